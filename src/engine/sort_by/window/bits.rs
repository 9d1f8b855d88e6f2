//! One bit for each row of a relation.

use std::ops::Range;

use crate::value::column::Mask;

/// One bit for each row of a relation.
#[derive(Default)]
pub struct RowBits {
    words: Vec<u64>,
    len: usize,
}

impl RowBits {
    /// Adds so many rows, of which those in `mask` are set.
    pub fn append(&mut self, mask: Mask, len: usize) {
        let first = self.len / 64;
        let shift = (self.len % 64) as u32;
        let words = mask.words();
        self.words.resize(first + words.len() + 1, 0);
        for (index, word) in words.into_iter().enumerate() {
            self.words[first + index] |= word << shift;
            self.words[first + index + 1] |= word.unbounded_shr(64 - shift);
        }
        self.len += len;
    }

    /// The first row from `start` on that is set, or else the number of rows.
    #[inline]
    pub fn next_set(&self, start: usize) -> usize {
        let mut index = start / 64;
        let mut wanted = u64::MAX << (start % 64);
        while let Some(&word) = self.words.get(index) {
            if word & wanted != 0 {
                return index * 64 + (word & wanted).trailing_zeros() as usize;
            }
            index += 1;
            wanted = u64::MAX;
        }
        self.len
    }

    /// The last row up to and with `row` that is set. The first must be.
    #[inline]
    pub fn last_set(&self, row: usize) -> usize {
        let mut index = row / 64;
        let mut word = self.words[index] & u64::MAX >> (63 - row % 64);
        while word == 0 {
            index -= 1;
            word = self.words[index];
        }
        index * 64 + word.ilog2() as usize
    }

    pub fn count_set(&self, rows: Range<usize>) -> usize {
        let before =
            |row: usize| (self.words[row / 64] & ((1 << (row % 64)) - 1)).count_ones() as usize;
        let words = self.words[rows.start / 64..rows.end / 64].iter();
        words.map(|word| word.count_ones() as usize).sum::<usize>() + before(rows.end)
            - before(rows.start)
    }
}
