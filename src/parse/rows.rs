//! Reads the rows of a delimited table from a block, and passes over what is not data.
//!
//! A line with no quote and the right number of delimiters is cut straight from the block's index. Any other,
//! and any that the job refuses, gets a second, careful look.

use super::fields::{Delimiter, Fields, Row};
use super::index::{Index, Structure, WINDOW};
use super::layout::{self, Layout};
use super::reason::Reason;
use super::tally::{Clue, Tally};
use super::{number, swar};
use crate::cpu::{Isa, Needles};
use crate::text;

/// A job's side of reading a table.
pub trait RowSink {
    /// Whether [`RowSink::row`] refuses headers, titles and totals by itself, for lack of a date or the like.
    const TYPED: bool;

    /// Takes in one row. It must add nothing if it fails, since the row may be offered again.
    fn row(&mut self, row: Row, tally: &mut Tally) -> Result<(), Reason>;
}

const TOTALS: [&str; 9] =
    ["total", "totals", "totaux", "grand_total", "total_general", "sous_total", "subtotal", "somme", "sum"];

/// Memory that is reused from block to block.
#[derive(Default)]
pub struct RowReader {
    index: Index,
    cuts: Vec<u32>,
    fields: Fields,
}

impl RowReader {
    pub fn read<S: RowSink>(&mut self, layout: &Layout, text: &[u8], sink: &mut S, tally: &mut Tally) {
        Isa::best().run(
            #[inline(always)]
            |isa| self.read_with(isa, layout, text, sink, tally),
        );
    }

    #[inline(always)]
    fn read_with<S: RowSink>(
        &mut self,
        isa: Isa,
        layout: &Layout,
        text: &[u8],
        sink: &mut S,
        tally: &mut Tally,
    ) {
        let (needles, spaced) = match layout.delimiter {
            Delimiter::Byte(mark) => (Needles { mark, specials: [b'"'; 2] }, false),
            Delimiter::Spaces => (Needles { mark: b' ', specials: [b'"', b'\t'] }, true),
        };
        let block = self.index.scan(isa, text, needles);
        self.cuts.resize(layout.width + 1, 0);
        let cuts = self.cuts.as_mut_slice();
        let openings = Openings::of(layout, S::TYPED);
        let always_careful = layout.padded && !S::TYPED;
        let (mut line, mut start) = (0, 0);
        while let Some(&end) = block.ends.get(line) {
            let stop = block.stop(start, end as usize);
            tally.lines = line as u64 + 1;
            let plain = !always_careful
                && !openings.is_suspect::<S>(text, start)
                && cut(&block, start, stop, spaced, cuts)
                && (layout.columns == layout.width
                    || cuts[layout.width] - cuts[layout.columns] == extra(layout));
            if plain && sink.row(Row { buffer: text, cuts }, tally).is_ok() {
                tally.records += 1;
                (line, start) = (line + 1, end as usize + 1);
            } else {
                line = careful(&block, line, start, layout, &mut self.fields, sink, tally);
                start = block.ends[line - 1] as usize + 1;
            }
        }
        tally.lines = block.ends.len() as u64;
    }
}

/// The length of the blank fields after the last column: one delimiter each.
#[inline(always)]
fn extra(layout: &Layout) -> u32 {
    (layout.width - layout.columns) as u32
}

/// Fills `cuts` if the line has just that many fields, no quote, and no empty field between spaces.
#[inline(always)]
fn cut(block: &Structure, start: usize, stop: usize, spaced: bool, cuts: &mut [u32]) -> bool {
    let [first, inner @ .., last] = cuts else { return false };
    (*first, *last) = (start as u32, stop as u32 + 1);
    let len = stop - start;
    if len > WINDOW {
        return cut_long(block, start, stop, inner)
            && !(spaced && cuts.windows(2).any(|two| two[1] - two[0] == 1));
    }
    let within = (1 << len) - 1;
    let mut marks = block.marks.from(start) & within;
    let empty_fields = (marks << 1 | 1) & (marks | 1 << len);
    let irregular = block.specials.from(start) & within | if spaced { empty_fields } else { 0 };
    if irregular != 0 || marks.count_ones() as usize != inner.len() {
        return false;
    }
    for cut in inner {
        *cut = start as u32 + marks.trailing_zeros() + 1;
        marks &= marks.wrapping_sub(1);
    }
    true
}

#[inline(always)]
fn cut_long(block: &Structure, start: usize, stop: usize, inner: &mut [u32]) -> bool {
    let mut inner = inner.iter_mut();
    for at in (start..stop).step_by(WINDOW) {
        let within = (1 << (stop - at).min(WINDOW)) - 1;
        let mut marks = block.marks.from(at) & within;
        if block.specials.from(at) & within != 0 {
            return false;
        }
        while marks != 0 {
            let Some(cut) = inner.next() else { return false };
            *cut = at as u32 + marks.trailing_zeros() + 1;
            marks &= marks - 1;
        }
    }
    inner.next().is_none()
}

/// Reads the record that starts on `line`, whatever it is, and returns the line after it.
#[inline(never)]
fn careful<S: RowSink>(
    block: &Structure,
    line: usize,
    start: usize,
    layout: &Layout,
    fields: &mut Fields,
    sink: &mut S,
    tally: &mut Tally,
) -> usize {
    let rest = text::without_bom(&block.text[start..]);
    let extent = fields.split(rest, layout.delimiter, layout.padded);
    let (record, stop) = (&rest[..extent.len], block.text.len() - rest.len() + extent.len);
    let lines =
        1 + block.ends[line..block.ends.len() - 1].iter().take_while(|&&end| (end as usize) < stop).count();
    let row = fields.row();
    let comment =
        record.starts_with(b"#") && (layout.hash_is_comment || layout::is_comment(row, layout.columns));
    let outcome = if lines > 1 && (extent.stray || comment) {
        Err(Reason::new(format!("a stray quote joins this line and the next {} into one record", lines - 1)))
    } else if comment || row.filled().next().is_none() {
        return line + lines;
    } else if !S::TYPED && is_furniture(record, row, layout, false, tally) {
        return line + lines;
    } else {
        fit(fields, layout).and_then(|()| sink.row(fields.row(), tally))
    };
    match outcome {
        Ok(()) => tally.records += 1,
        Err(_) if is_furniture(record, fields.row(), layout, S::TYPED, tally) => {}
        Err(reason) => tally.reject(record, reason),
    }
    line + lines
}

fn fit(fields: &mut Fields, layout: &Layout) -> Result<(), Reason> {
    let row = fields.row();
    if row.len() == layout.width && layout.width == layout.columns
        || layout.ragged && row.len() >= layout.width
    {
        return Ok(());
    }
    if row.len() < layout.columns || row.filled_len() > layout.columns {
        let expected = text::counted(layout.columns as u64, "field");
        return Err(Reason::new(format!(
            "expected {expected} separated by {}, found {}",
            layout.delimiter,
            row.len()
        )));
    }
    fields.fit(layout.width);
    Ok(())
}

/// Whether the record is a title or header that has come round again, or a row of totals.
/// `refused` says that the job has no use for it either.
fn is_furniture(record: &[u8], row: Row, layout: &Layout, refused: bool, tally: &mut Tally) -> bool {
    if layout.preamble.iter().any(|line| line == record) {
        return true;
    }
    if let Some(header) = layout.header.as_ref().filter(|header| row.len() >= header.len()) {
        let same = |field: &[u8], name: &String| text::decode(field).trim().eq_ignore_ascii_case(name);
        if row.iter().zip(header).all(|(field, name)| same(field, name)) {
            return true;
        }
        let is_name = |field| header.iter().any(|name| same(field, name));
        if header.len() > 1
            && row.iter().all(is_name)
            && header.iter().all(|name| row.iter().any(|f| same(f, name)))
        {
            tally.note(Clue::REORDERED_HEADER);
            return true;
        }
    }
    let totals = is_totals(row, refused);
    if totals {
        tally.note(Clue::TOTALS_ROW);
    }
    totals
}

/// A label such as `Total`, then only numbers, with gaps where the other rows have keys.
fn is_totals(row: Row, refused: bool) -> bool {
    let mut cells = row.filled();
    let Some(label @ [b't' | b'T' | b'g' | b'G' | b's' | b'S', ..]) = cells.next() else { return false };
    let figure = |cell: &[u8]| number::is_number(cell) || number::is_currency(cell) || cell == b":";
    let gaps = row.filled().count() < row.filled_len();
    (refused || gaps) && cells.all(figure) && TOTALS.contains(&text::slug(&text::decode(label)).as_str())
}

/// A quick test for lines that may not be data, by how they start. A false alarm only costs a careful look.
struct Openings {
    first_bytes: [bool; 256],
    /// Up to eight bytes in lower case, with the mask of those that count.
    words: Vec<(u64, u64)>,
    /// One bit for each hash of those words' first three bytes.
    filter: [u64; 64],
}

impl Openings {
    const LOWER: u64 = swar::ONES * 0x20;

    fn of(layout: &Layout, typed: bool) -> Openings {
        let mut openings = Openings { first_bytes: [false; 256], words: Vec::new(), filter: [0; 64] };
        if typed {
            return openings;
        }
        let delimiter = if let Delimiter::Byte(byte) = layout.delimiter { byte } else { b' ' };
        for byte in [b'#', b' ', b'\t', b'\r', b'\n', text::BOM[0], delimiter] {
            openings.first_bytes[usize::from(byte)] = true;
        }
        for name in layout.header.iter().flatten() {
            let ascii = name.bytes().take_while(u8::is_ascii);
            let whole = name.is_ascii() && layout.width > 1;
            openings.add(&ascii.chain(whole.then_some(delimiter)).collect::<Vec<u8>>());
        }
        layout.preamble.iter().for_each(|line| openings.add(line));
        TOTALS.iter().for_each(|label| openings.add(label.split('_').next().unwrap_or(label).as_bytes()));
        openings
    }

    fn add(&mut self, start: &[u8]) {
        let len = start.len().min(8);
        if len < 3 {
            let cases = start.first().map(|first| [first.to_ascii_lowercase(), first.to_ascii_uppercase()]);
            cases.into_iter().flatten().for_each(|first| self.first_bytes[usize::from(first)] = true);
            return;
        }
        let mut bytes = [0; 8];
        bytes[..len].copy_from_slice(&start[..len]);
        let (word, mask) = (u64::from_le_bytes(bytes) | Self::LOWER, u64::MAX >> (64 - 8 * len));
        self.words.push((word & mask, mask));
        self.filter[Self::hash(word) / 64] |= 1 << (Self::hash(word) % 64);
    }

    #[inline(always)]
    fn hash(word: u64) -> usize {
        ((word as u32) << 8).wrapping_mul(0x9E37_79B1) as usize >> 20
    }

    #[inline(always)]
    fn is_suspect<S: RowSink>(&self, text: &[u8], start: usize) -> bool {
        if S::TYPED {
            return text[start] == b'#';
        }
        let Some(word) = swar::load(text, start) else { return true };
        let (lower, hash) = (word | Self::LOWER, Self::hash(word | Self::LOWER));
        self.first_bytes[usize::from(word as u8)]
            || self.filter[hash / 64] >> (hash % 64) & 1 != 0
                && self.words.iter().any(|&(w, mask)| lower & mask == w)
    }
}
