//! The lines of a table that are not data: titles and headers that come round again, and rows of totals.

use super::fields::Row;
use super::layout::Layout;
use crate::value::tally::{Finding, Tally};
use crate::value::text;
use crate::value::{currency, number, swar};

const TOTALS: [&str; 9] =
    ["total", "totals", "totaux", "grand_total", "total_general", "sous_total", "subtotal", "somme", "sum"];

/// Whether the record is a title or header that has come round again, or a row of totals.
/// `refused` says that the job has no use for it either.
pub fn is_not_data(record: &[u8], row: Row, layout: &Layout, refused: bool, tally: &mut Tally) -> bool {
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
            tally.note(Finding::REORDERED_HEADER);
            return true;
        }
    }
    let totals = is_totals(row, refused);
    if totals {
        tally.note(Finding::TOTALS_ROW);
    }
    totals
}

/// A label such as `Total`, then only numbers, with gaps where the other rows have keys.
fn is_totals(row: Row, refused: bool) -> bool {
    let mut cells = row.filled();
    let Some(label @ [b't' | b'T' | b'g' | b'G' | b's' | b'S', ..]) = cells.next() else { return false };
    let figure = |cell: &[u8]| number::is_number(cell) || currency::is_currency(cell) || cell == b":";
    let gaps = row.filled().count() < row.filled_len();
    (refused || gaps) && cells.all(figure) && TOTALS.contains(&text::slug(&text::decode(label)).as_str())
}

/// A quick test for lines that may not be data, by how they start. A false alarm only costs a careful look.
pub struct Openings {
    first_bytes: [bool; 256],
    /// Up to eight bytes in lower case, with the mask of those that count.
    words: Vec<(u64, u64)>,
    /// One bit for each hash of those words' first three bytes.
    filter: [u64; 64],
}

impl Openings {
    const LOWER: u64 = swar::ONES * 0x20;

    pub fn of(layout: &Layout) -> Openings {
        let mut openings = Openings { first_bytes: [false; 256], words: Vec::new(), filter: [0; 64] };
        let delimiter = layout.delimiter.needles().mark;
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
    pub fn is_suspect(&self, text: &[u8], start: usize) -> bool {
        let Some(word) = swar::load(text, start) else { return true };
        let (lower, hash) = (word | Self::LOWER, Self::hash(word | Self::LOWER));
        self.first_bytes[usize::from(word as u8)]
            || self.filter[hash / 64] >> (hash % 64) & 1 != 0
                && self.words.iter().any(|&(w, mask)| lower & mask == w)
    }
}
