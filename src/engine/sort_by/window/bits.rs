//! One bit for each row of a relation.

use crate::value::column::Mask;

#[derive(Default)]
pub struct Bits {
    words: Vec<u64>,
    len: usize,
}

impl Bits {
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

    pub fn count_set(&self) -> usize {
        self.words
            .iter()
            .map(|word| word.count_ones() as usize)
            .sum()
    }
}
