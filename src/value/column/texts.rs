//! A column of text, which stays where it is in the block unless it had to be rewritten.

use super::mask::{Mask, ROWS};
use crate::simd::{self, Isa};

/// How many bytes can be read past the end of any text. Kernels load a fixed width and mask off the excess.
pub const PADDING: usize = 64;

/// Marks a start as being in the column's own bytes, until the column is sealed.
const OWN: u32 = 1 << 31;

#[derive(Clone)]
pub struct Texts {
    pub starts: [u32; ROWS],
    pub lens: [u32; ROWS],
    /// The rows that have a value, if only an empty one. The others have a length of zero.
    pub present: Mask,
    /// Where all the text is, unless this is empty: then it is in the block.
    pub own: Vec<u8>,
}

impl Default for Texts {
    fn default() -> Texts {
        Texts {
            starts: [0; ROWS],
            lens: [0; ROWS],
            present: Mask::ALL,
            own: Vec::new(),
        }
    }
}

impl Texts {
    /// Makes it ready for [`Texts::set`], which [`Texts::seal`] must follow.
    #[inline]
    pub fn reset(&mut self) {
        self.own.clear();
        self.present = Mask::ALL;
    }

    /// Gives all rows empty text.
    pub fn blank(&mut self) {
        self.reset();
        (self.starts, self.lens) = ([0; ROWS], [0; ROWS]);
    }

    /// Only text that is not a part of `block` is copied.
    #[inline(always)]
    pub fn set(&mut self, row: usize, text: &[u8], block: &[u8]) {
        let start = text.as_ptr().addr().wrapping_sub(block.as_ptr().addr());
        self.lens[row] = text.len() as u32;
        self.starts[row] = if start < block.len() {
            start as u32
        } else if text.is_empty() {
            0
        } else {
            self.keep(text) | OWN
        };
    }

    #[inline(never)]
    fn keep(&mut self, text: &[u8]) -> u32 {
        self.own.extend_from_slice(text);
        (self.own.len() - text.len()) as u32
    }

    /// Brings the text of `rows` to one place, if some of it is not in the block. Other rows become empty.
    #[inline]
    pub fn seal(&mut self, rows: Mask, block: &[u8]) {
        if !self.own.is_empty() {
            self.gather(rows, block);
        }
    }

    fn gather(&mut self, rows: Mask, block: &[u8]) {
        for row in Mask::ALL - rows {
            (self.starts[row], self.lens[row]) = (0, 0);
        }
        for row in rows {
            let start = self.starts[row];
            self.starts[row] = match start & OWN {
                0 => self.keep(&block[start as usize..][..self.lens[row] as usize]),
                _ => start - OWN,
            };
        }
        self.pad();
    }

    /// For a column that has all its text in its own bytes. [`Texts::pad`] must follow.
    #[inline]
    pub fn append(&mut self, row: usize, text: &[u8]) {
        (self.starts[row], self.lens[row]) = (self.own.len() as u32, text.len() as u32);
        self.own.extend_from_slice(text);
    }

    pub fn pad(&mut self) {
        self.own.extend_from_slice(&[0; PADDING]);
    }

    pub fn copy_from(&mut self, other: &Texts) {
        (self.starts, self.lens, self.present) = (other.starts, other.lens, other.present);
        self.own.clone_from(&other.own);
    }

    pub(super) fn gather_from(&mut self, other: &Texts, picked: &[u8]) {
        self.blank();
        self.own.clone_from(&other.own);
        for (row, &from) in picked.iter().enumerate() {
            let from = usize::from(from);
            self.starts[row] = other.starts[from];
            self.lens[row] = other.lens[from];
            self.present.set(row, other.present.has(from));
        }
    }

    /// Gives all rows one text.
    pub fn fill(&mut self, text: &[u8]) {
        self.blank();
        self.own.extend_from_slice(text);
        self.lens = [text.len() as u32; ROWS];
        self.pad();
    }

    /// Gives each of `rows` the text that `write` appends for it. Other rows become empty.
    #[inline]
    pub fn write_each(&mut self, rows: Mask, mut write: impl FnMut(usize, &mut Vec<u8>)) {
        self.blank();
        for row in rows {
            let start = self.own.len();
            write(row, &mut self.own);
            self.starts[row] = start as u32;
            self.lens[row] = (self.own.len() - start) as u32;
        }
        self.pad();
    }

    /// `block` must have its padding.
    #[inline(always)]
    pub fn view<'a>(&'a self, block: &'a [u8]) -> TextView<'a> {
        let bytes = if self.own.is_empty() {
            block
        } else {
            &self.own
        };
        TextView {
            bytes,
            starts: &self.starts,
            lens: &self.lens,
            present: self.present,
        }
    }
}

/// A column of text, with the bytes that it refers to.
#[derive(Clone, Copy)]
pub struct TextView<'a> {
    pub bytes: &'a [u8],
    pub starts: &'a [u32; ROWS],
    pub lens: &'a [u32; ROWS],
    pub present: Mask,
}

impl<'a> TextView<'a> {
    #[inline(always)]
    pub fn get(&self, row: usize) -> &'a [u8] {
        &self.bytes[self.starts[row] as usize..][..self.lens[row] as usize]
    }

    /// The `N` bytes from the start of a row's text, for up to [`PADDING`].
    #[inline(always)]
    pub fn window<const N: usize>(&self, row: usize) -> &'a [u8; N] {
        let start = self.starts[row] as usize;
        self.bytes[start..start + N]
            .try_into()
            .expect("the range has that length")
    }

    /// For each of the first `count` rows, the eight bytes that it starts with, and the eight after those.
    #[inline(always)]
    pub fn openings(&self, isa: Isa, count: usize, words: [&mut [u64]; 2]) {
        simd::gather_pairs(
            isa,
            self.bytes,
            &self.starts.as_chunks().0[..count.div_ceil(4)],
            words,
        );
    }

    /// For each of the first `count` rows, the eight bytes at the offset that `at` makes of its start and length.
    #[inline(always)]
    pub fn words(&self, count: usize, at: impl Fn(u32, u32) -> u32, words: &mut [u64; ROWS]) {
        let mut offsets = [0; ROWS];
        for (row, offset) in offsets.iter_mut().enumerate() {
            *offset = at(self.starts[row], self.lens[row]);
        }
        simd::gather(self.bytes, &offsets[..count], words);
    }
}
