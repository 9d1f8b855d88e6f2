//! The lines of a table that are not data: titles and headers that come round again, totals and notes.

use super::added_rows::{AddedRow, Doubt};
use super::fields::{Delimiter, RecordRow};
use super::layout::Layout;
use super::totals::labels;
use crate::simd::{self, Isa};
use crate::value::column::{Mask, ROWS};
use crate::value::left_out::Proof;
use crate::value::tally::{Finding, Tally};
use crate::value::{number, swar, text};

/// Whether the record is a title or header that has come round again, or a row that is left out, which it then
/// counts. The answer is the same whatever the question.
pub fn is_not_data(record: &[u8], row: RecordRow, layout: &Layout, tally: &mut Tally) -> bool {
    if let Some(record) = layout.without_formula_mark(record) {
        tally.leave_out(record, Proof::Formula);
        return true;
    }
    let is_in_preamble = layout.preamble.iter().any(|line| line == record);
    if layout.is_list_of_words {
        // It may as well be a value, so it is not passed over in silence.
        if is_in_preamble && !layout.keeps_totals {
            tally.leave_out(record, Proof::RepeatsHeader);
            return true;
        }
    } else if is_in_preamble || is_header(row, layout, tally) {
        return true;
    }
    match layout
        .added_rows
        .get(record)
        .or_else(|| by_its_label(row, layout))
    {
        Some(AddedRow::LeftOut(proof)) => {
            tally.leave_out(record, proof);
            true
        }
        Some(AddedRow::Doubtful(doubt)) => {
            tally.note(doubt.finding());
            false
        }
        None => false,
    }
}

fn is_header(row: RecordRow, layout: &Layout, tally: &mut Tally) -> bool {
    let Some(header) = layout
        .header
        .as_ref()
        .filter(|header| row.len() >= header.len())
    else {
        return false;
    };
    let same = |field: &[u8], name: &String| text::decode(field).trim().eq_ignore_ascii_case(name);
    if row
        .iter()
        .zip(header)
        .all(|(field, name)| same(field, name))
    {
        return true;
    }
    let is_name = |field| header.iter().any(|name| same(field, name));
    let is_field = |name| row.iter().any(|field| same(field, name));
    let is_reordered = header.len() > 1 && row.iter().all(is_name) && header.iter().all(is_field);
    if is_reordered {
        tally.note(Finding::REORDERED_HEADER);
    }
    is_reordered
}

/// Judges a row of a word for total and figures by itself, where no audit has: it is left out if it cannot be a record.
fn by_its_label(row: RecordRow, layout: &Layout) -> Option<AddedRow> {
    let is_total = || labels::is_bare_total(row) && row.filled().any(number::is_number);
    if layout.keeps_totals || row.len() < 2 || !is_total() {
        return None;
    }
    let left_out = Some(AddedRow::LeftOut(Proof::LabelWithoutKeys));
    let doubtful = Some(AddedRow::Doubtful(Doubt::Labelled));
    let is_short = row.len() < layout.columns;
    let is_spaced = layout.syntax.delimiter == Delimiter::Spaces;
    match &layout.profile {
        _ if layout.first_column_is_typed && !row.get(0).trim_ascii().is_empty() => left_out,
        None if is_short => left_out,
        None => doubtful,
        Some(profile) if is_short && (is_spaced || !profile.has_amount(row)) => left_out,
        Some(_) if layout.is_audited => None,
        Some(profile) => match (profile.lacks_key(row), profile.stands_out(row, &[])) {
            (true, true) => left_out,
            (false, false) => None,
            _ => doubtful,
        },
    }
}

/// A quick test for lines that may not be data, by how they start. A false alarm only costs a careful look.
pub struct LineStartFilter {
    first_bytes: [bool; 256],
    /// Up to eight bytes in lower case, with the mask of those that count.
    words: Vec<(u64, u64)>,
    /// For each hash of three bytes, whether one of those words starts so.
    filter: [bool; 1 << 12],
}

impl LineStartFilter {
    const LOWER: u64 = swar::ONES * 0x20;

    pub fn of(layout: &Layout) -> LineStartFilter {
        let mut openings = LineStartFilter {
            first_bytes: [false; 256],
            words: Vec::new(),
            filter: [false; 1 << 12],
        };
        let delimiter = layout.syntax.delimiter.byte();
        for byte in [
            b'#',
            b'"',
            b' ',
            b'\t',
            b'\r',
            b'\n',
            text::BOM[0],
            delimiter,
        ] {
            openings.first_bytes[usize::from(byte)] = true;
        }
        for name in layout.header.iter().flatten() {
            let ascii = name.bytes().take_while(u8::is_ascii);
            let whole = name.is_ascii() && layout.width > 1;
            for end in [delimiter, b'"'] {
                openings.add(
                    &ascii
                        .clone()
                        .chain(whole.then_some(end))
                        .collect::<Vec<u8>>(),
                );
            }
        }
        for line in &layout.preamble {
            openings.add(line.strip_prefix(b"\"").unwrap_or(line));
        }
        for label in labels::OPENINGS {
            openings.add(label.as_bytes());
        }
        openings
    }

    fn add(&mut self, start: &[u8]) {
        let len = start.len().min(8);
        if len < 2 {
            let cases = start
                .first()
                .map(|first| [first.to_ascii_lowercase(), first.to_ascii_uppercase()]);
            for first in cases.into_iter().flatten() {
                self.first_bytes[usize::from(first)] = true;
            }
            return;
        }
        let mut bytes = [0; 8];
        bytes[..len].copy_from_slice(&start[..len]);
        let word = u64::from_le_bytes(bytes) | Self::LOWER;
        let mask = u64::MAX >> (64 - 8 * len);
        self.words.push((word & mask, mask));
        if len > 2 {
            self.filter[Self::hash(word)] = true;
            return;
        }
        // A heading of one letter, with its delimiter.
        for third in 0..=255 {
            self.filter[Self::hash(word | third << 16)] = true;
        }
    }

    #[inline(always)]
    fn hash(word: u64) -> usize {
        ((word as u32) << 8).wrapping_mul(0x9E37_79B1) as usize >> 20
    }

    /// Given where each row starts in the padded `block`, those that may not be data.
    #[inline(always)]
    pub fn suspects(&self, isa: Isa, block: &[u8], starts: &mut [u32], has_quotes: bool) -> Mask {
        let rows = Mask::first(starts.len());
        let mut words = [0; ROWS];
        simd::gather(block, starts, &mut words);
        let is_quoted = |word: u64| word as u8 == b'"';
        if has_quotes && words.iter().fold(false, |any, &word| any | is_quoted(word)) {
            for (start, &word) in starts.iter_mut().zip(&words) {
                *start += u32::from(is_quoted(word));
            }
            simd::gather(block, starts, &mut words);
        }
        let by_first_byte = |row: usize| self.first_bytes[usize::from(words[row] as u8)];
        let likely = rows.keep(
            isa,
            #[inline(always)]
            |row| by_first_byte(row) | self.filter[Self::hash(words[row] | Self::LOWER)],
        );
        likely.filter(|row| {
            by_first_byte(row)
                || self
                    .words
                    .iter()
                    .any(|&(word, mask)| (words[row] | Self::LOWER) & mask == word)
        })
    }
}
