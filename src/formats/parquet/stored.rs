//! Up to a batch of one column's rows, as the file stores them: as values, or as codes into its dictionary.

use parquet::errors::Result;

use super::dictionary::ColumnDictionary;
use super::runs::CodeList;
use super::value_type::ValueType;
use super::values::StoredValues;
use crate::simd::vectorised;
use crate::value::column::{Mask, ROWS};

/// The rows that are not null have the `values` in turn, and then the `codes`. A value's place among those is its rank.
pub struct StoredRows {
    pub len: usize,
    pub present: Mask,
    pub values: StoredValues,
    pub codes: CodeList,
}

impl StoredRows {
    pub fn new(value_type: ValueType) -> StoredRows {
        StoredRows {
            len: 0,
            present: Mask::NONE,
            values: StoredValues::new(value_type),
            codes: CodeList::EMPTY,
        }
    }

    pub fn clear(&mut self) {
        self.len = 0;
        self.present = Mask::NONE;
        self.values.clear();
        self.codes.clear();
    }

    pub fn has_nulls(&self) -> bool {
        self.present != Mask::first(self.len)
    }

    /// Replaces the codes with the values that they stand for.
    pub fn look_up_codes(&mut self, dictionary: &ColumnDictionary) -> Result<()> {
        if !self.codes.is_empty() {
            dictionary.check(&self.codes)?;
            self.values.extend_from(&dictionary.entries, &self.codes);
            self.codes.clear();
        }
        Ok(())
    }

    /// Leaves it with values only, or with codes only.
    pub fn make_uniform(&mut self, dictionary: &ColumnDictionary) -> Result<()> {
        match self.values.len() {
            0 => Ok(()),
            _ => self.look_up_codes(dictionary),
        }
    }

    /// Appends some `rows` of a `source` that is uniform.
    pub fn extend_from(
        &mut self,
        source: &StoredRows,
        rows: &[u8],
        dictionary: &ColumnDictionary,
    ) -> Result<()> {
        let added = Mask::first(self.len + rows.len()) - Mask::first(self.len);
        let mut buffer;
        let ranks = if source.has_nulls() {
            buffer = [0; ROWS];
            let count = self.add_nullable(source.present, rows, &mut buffer);
            &buffer[..count]
        } else {
            self.present |= added;
            rows
        };
        self.len += rows.len();
        if source.codes.is_empty() && !ranks.is_empty() {
            self.look_up_codes(dictionary)?;
            self.values.extend_from(&source.values, ranks);
        } else {
            self.codes.extend_from(&source.codes, ranks);
        }
        Ok(())
    }

    /// Notes which of `rows` are `present` in their source, and lists their `ranks` there. Returns how many are.
    fn add_nullable(&mut self, present: Mask, rows: &[u8], ranks: &mut [u8; ROWS]) -> usize {
        vectorised(
            #[inline(always)]
            |_| {
                let words = present.words();
                let mut before = [0; ROWS / 64];
                for word in 1..before.len() {
                    before[word] = before[word - 1] + words[word - 1].count_ones();
                }
                let mut count = 0;
                for (place, &row) in (self.len..).zip(rows) {
                    let word = usize::from(row / 64);
                    let bit = 1 << (row % 64);
                    ranks[count % ROWS] =
                        (before[word] + (words[word] & (bit - 1)).count_ones()) as u8;
                    let is_present = words[word] & bit != 0;
                    self.present.set(place, is_present);
                    count += usize::from(is_present);
                }
                count
            },
        )
    }
}
