//! The dictionary of one column of a row group. Codes go in, and cells come out; each entry is converted once for all its rows.

use parquet::errors::{ParquetError, Result};

use super::values::{ByteRange, StoredValues};
use crate::formats::bindings::TargetType;
use crate::input::past_limit;
use crate::simd::vectorised;
use crate::value::column::{Codes, Column, Mask, NARROW_BITS, Numbers, PADDING, ROWS, Texts};

pub const TOO_LONG: &str = "leave out the column that has such long values";

/// What the offsets of a column of text can reach.
pub const MOST_TEXT: u64 = i32::MAX as u64;

/// A larger dictionary of numbers is slow to look in, and most of its entries would be converted for one row or for none.
const MOST_ENTRIES: usize = 1 << 15;

/// The dictionary of a column chunk. It has no entries if the column has no dictionary.
pub struct ColumnDictionary {
    pub entries: StoredValues,
    /// The most text that a batch may have. A few bytes of codes can stand for a long value in every row.
    text_limit: u64,
    converted: ConvertedEntries,
}

/// The entries as cells have them.
enum ConvertedEntries {
    /// Too few rows have been asked for so far: a filter may keep far fewer than there are entries.
    NotYet {
        rows: usize,
    },
    Never,
    Numbers(NumberEntries),
    /// Where each entry is in the block, and then a null. `id` tells this dictionary from all the others of a run.
    Texts {
        ranges: Vec<ByteRange>,
        id: u64,
    },
}

impl ColumnDictionary {
    pub fn new(entries: StoredValues, text_limit: u64) -> ColumnDictionary {
        ColumnDictionary {
            entries,
            text_limit,
            converted: ConvertedEntries::NotYet { rows: 0 },
        }
    }

    /// Fails unless all of `codes` are in it, and stand for no more text than a batch may have.
    pub fn check(&self, codes: &[u32]) -> Result<()> {
        let highest = vectorised(
            #[inline(always)]
            |_| codes.iter().fold(0, |highest, &code| code.max(highest)),
        );
        if !codes.is_empty() && highest as usize >= self.entries.len() {
            return Err(ParquetError::General(
                "a code is not in its dictionary".to_owned(),
            ));
        }
        let may_pass_limit = self.entries.all_text_len() * ROWS as u64 > self.text_limit;
        if may_pass_limit && self.entries.text_len(codes) > self.text_limit {
            return Err(past_limit(TOO_LONG).into());
        }
        Ok(())
    }

    /// Gives the rows that are `present` the cells of their `codes`, if the entries are converted. Returns whether they are.
    /// Text goes into the `block` that batches are delivered with, for cells to point at.
    pub fn fill(
        &mut self,
        codes: &[u32],
        present: Mask,
        wanted: TargetType,
        block: &mut Vec<u8>,
        cells: &mut Column,
    ) -> Result<bool> {
        if let ConvertedEntries::NotYet { rows } = &mut self.converted {
            *rows += codes.len();
            if *rows > self.entries.len() / 8 {
                self.converted = self.convert(wanted, block);
            }
        }
        match &self.converted {
            ConvertedEntries::NotYet { .. } | ConvertedEntries::Never => return Ok(false),
            ConvertedEntries::Numbers(entries) => {
                self.check(codes)?;
                entries.fill(codes, present, cells.numbers_mut());
            }
            ConvertedEntries::Texts { ranges, id } => {
                self.check(codes)?;
                point_at_entries(*id, ranges, codes, present, cells.texts_mut());
            }
        }
        Ok(true)
    }

    fn convert(&self, wanted: TargetType, block: &mut Vec<u8>) -> ConvertedEntries {
        if self.entries.value_type.serves(wanted) {
            return NumberEntries::of(&self.entries, wanted)
                .map_or(ConvertedEntries::Never, ConvertedEntries::Numbers);
        }
        // No value but text is spelt in more bytes than this, a double with hundreds of zeros aside.
        let formatted_len = self.entries.all_text_len() + 48 * self.entries.len() as u64;
        if block.len() as u64 + formatted_len >= MOST_TEXT / 2 {
            return ConvertedEntries::Never;
        }
        let mut ranges = Vec::with_capacity(self.entries.len() + 1);
        self.entries.format_all(block, &mut ranges);
        ranges.push((0, 0));
        block.extend([0; PADDING]);
        ConvertedEntries::Texts {
            ranges,
            id: Codes::new_dictionary(),
        }
    }
}

/// Gives the rows that are `present` the `ranges` of their `codes`, and the others the last, which is that of a null.
fn point_at_entries(id: u64, ranges: &[ByteRange], codes: &[u32], present: Mask, out: &mut Texts) {
    let null = ranges.len() - 1;
    let mut of_rows = [null as u32; ROWS];
    present
        .select()
        .each_ranked(|rank, row| of_rows[row] = codes[rank]);
    out.reset();
    let cells = out.starts.iter_mut().zip(&mut out.lens);
    for ((start, len), &code) in cells.zip(&of_rows) {
        (*start, *len) = ranges[code as usize];
    }
    *out.set_codes(id, ranges.len()) = of_rows;
}

/// Numbers, dates or times, as a batch holds them.
struct NumberEntries {
    digits: Vec<i64>,
    scale: u32,
}

impl NumberEntries {
    /// `None` unless every entry is a small number at one scale.
    fn of(dictionary: &StoredValues, wanted: TargetType) -> Option<NumberEntries> {
        if !(1..=MOST_ENTRIES).contains(&dictionary.len()) {
            return None;
        }
        let codes = Vec::from_iter(0..dictionary.len() as u32);
        let mut values = StoredValues::new(dictionary.value_type);
        let mut cells = Column::default();
        let mut typed = NumberEntries {
            digits: Vec::with_capacity(codes.len()),
            scale: 0,
        };
        for codes in codes.chunks(ROWS) {
            let rows = Mask::first(codes.len());
            values.clear();
            values.extend_from(dictionary, codes);
            values.fill(rows, wanted, &mut cells);
            match &cells {
                Column::Numbers(numbers) if (numbers.present - numbers.wide) & rows == rows => {
                    typed.append(&numbers.digits[..codes.len()], numbers.scale)?;
                }
                _ => return None,
            }
        }
        Some(typed)
    }

    /// All the entries get the greater scale.
    fn append(&mut self, digits: &[i64], scale: u32) -> Option<()> {
        let known = self.digits.len();
        self.digits.extend_from_slice(digits);
        let (earlier, added) = self.digits.split_at_mut(known);
        let coarser = if scale < self.scale { added } else { earlier };
        if scale != self.scale {
            let factor = 10i64.checked_pow(scale.abs_diff(self.scale))?;
            for entry in coarser {
                *entry = entry
                    .checked_mul(factor)
                    .filter(|it| it.unsigned_abs() >> NARROW_BITS == 0)?;
            }
        }
        self.scale = self.scale.max(scale);
        Some(())
    }

    /// Gives the rows that are `present` the entries of their `codes`, which must all be in it.
    #[inline(never)]
    fn fill(&self, codes: &[u32], present: Mask, out: &mut Numbers) {
        let entries = self.digits.as_slice();
        for (digits, &code) in out.digits.iter_mut().zip(codes) {
            *digits = entries[code as usize];
        }
        out.spread(present);
        out.assume(self.scale, present);
    }
}
