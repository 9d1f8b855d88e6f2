//! A column of text, which stays where it is in the block unless it had to be rewritten.

use std::sync::atomic::{AtomicU64, Ordering};

use super::mask::{Mask, ROWS};
use crate::simd::{self, Isa, Windows};
use crate::value::text;

/// How many bytes can be read past the end of any text. Kernels load a fixed width and mask off the excess.
pub const PADDING: usize = 64;

/// Marks a start as being in the column's own bytes, until the column is sealed.
const OWN: u32 = 1 << 31;

/// A column of text: where each row's bytes are, in the block or in its own memory.
#[derive(Clone)]
pub struct Texts {
    pub starts: [u32; ROWS],
    pub lens: [u32; ROWS],
    /// The rows that have a value, if only an empty one. The others have a length of zero.
    pub present: Mask,
    /// Where all the text is, unless this is empty: then it is in the block.
    pub own: Vec<u8>,
    codes: Codes,
}

/// Which rows have the same value, where a dictionary says so: one of a Parquet file, or one that the engine keeps.
#[derive(Clone, Default)]
pub struct Codes {
    /// No two dictionaries of a run have the same.
    pub dictionary: u64,
    /// Every code is below this.
    pub count: usize,
    /// One for each row. Empty if the column has no codes.
    pub of_rows: Vec<u32>,
}

impl Codes {
    /// A number that no other dictionary of the run has.
    pub fn new_dictionary() -> u64 {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        NEXT.fetch_add(1, Ordering::Relaxed)
    }

    /// Says that codes have a new meaning from now on, and are below `count`.
    pub fn start_dictionary(&mut self, count: usize) {
        self.dictionary = Codes::new_dictionary();
        self.count = count;
    }

    /// The code of each row, to be filled in.
    pub fn rows_mut(&mut self) -> &mut [u32; ROWS] {
        self.of_rows.resize(ROWS, 0);
        self.of_rows
            .first_chunk_mut()
            .expect("there is one for each row")
    }
}

impl Default for Texts {
    fn default() -> Texts {
        Texts {
            starts: [0; ROWS],
            lens: [0; ROWS],
            present: Mask::ALL,
            own: Vec::new(),
            codes: Codes::default(),
        }
    }
}

impl Texts {
    /// Makes it ready for [`Texts::set`], which [`Texts::seal`] must follow.
    #[inline]
    pub fn reset(&mut self) {
        self.own.clear();
        self.codes.of_rows.clear();
        self.present = Mask::ALL;
    }

    /// Gives all rows empty text.
    pub fn blank(&mut self) {
        self.reset();
        self.starts = [0; ROWS];
        self.lens = [0; ROWS];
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
            self.starts[row] = 0;
            self.lens[row] = 0;
        }
        // As a local, its length can stay in a register.
        let mut own = std::mem::take(&mut self.own);
        for row in rows.select().rows() {
            let start = self.starts[row];
            if start & OWN == 0 {
                self.starts[row] = own.len() as u32;
                text::append_first(&block[start as usize..], self.lens[row] as usize, &mut own);
            } else {
                self.starts[row] = start - OWN;
            }
        }
        self.own = own;
        self.pad();
    }

    /// For a column that has all its text in its own bytes. [`Texts::pad`] must follow.
    #[inline]
    pub fn append(&mut self, row: usize, text: &[u8]) {
        self.starts[row] = self.own.len() as u32;
        self.lens[row] = text.len() as u32;
        self.own.extend_from_slice(text);
    }

    pub fn pad(&mut self) {
        self.own.extend_from_slice(&[0; PADDING]);
    }

    /// It leaves out any codes, since the caller may go on to change some rows.
    pub fn copy_from(&mut self, other: &Texts) {
        self.starts = other.starts;
        self.lens = other.lens;
        self.present = other.present;
        self.own.clone_from(&other.own);
        self.codes.of_rows.clear();
    }

    /// Gives some rows other text, in a column that is complete. Only these `rows` are sure to be kept.
    pub fn replace<'t>(
        &mut self,
        texts: impl Iterator<Item = (usize, &'t [u8])>,
        rows: Mask,
        block: &[u8],
    ) {
        self.codes.of_rows.clear();
        if self.own.is_empty() {
            for (row, text) in texts {
                self.set(row, text, block);
            }
            self.seal(rows, block);
        } else {
            for (row, text) in texts {
                self.append(row, text);
            }
            self.pad();
        }
    }

    /// For a column in which each text follows from that of the same row of `source` alone.
    pub fn keep_codes_of(&mut self, source: TextView) {
        self.codes.of_rows.clear();
        if let Some(codes) = source.codes {
            self.set_codes(codes.dictionary, codes.count)
                .copy_from_slice(&codes.of_rows);
        }
    }

    /// Returns the code of each row, to be filled in. Rows with equal codes must have equal text.
    pub fn set_codes(&mut self, dictionary: u64, count: usize) -> &mut [u32; ROWS] {
        self.codes.dictionary = dictionary;
        self.codes.count = count;
        self.codes.rows_mut()
    }

    pub(super) fn gather_from(&mut self, other: &Texts, picked: &[u8]) {
        self.blank();
        self.own.clone_from(&other.own);
        let cells = self.starts.iter_mut().zip(&mut self.lens);
        for ((start, len), &from) in cells.zip(picked) {
            *start = other.starts[usize::from(from)];
            *len = other.lens[usize::from(from)];
        }
        self.present = other.present.gather(picked) | (Mask::ALL - Mask::first(picked.len()));
        if let Some(theirs) = other.codes.of_rows.first_chunk::<ROWS>() {
            let codes = self.set_codes(other.codes.dictionary, other.codes.count);
            for (code, &from) in codes.iter_mut().zip(picked) {
                *code = theirs[usize::from(from)];
            }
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
    pub fn write_each(&mut self, rows: Mask, write: impl FnMut(usize, &mut Vec<u8>)) {
        self.blank();
        self.append_each(rows, write);
        self.pad();
    }

    /// One step of [`Texts::write_each`], which leaves the other rows alone. [`Texts::pad`] must follow.
    #[inline(always)]
    pub fn append_each(&mut self, rows: Mask, mut write: impl FnMut(usize, &mut Vec<u8>)) {
        if rows.is_empty() {
            return;
        }
        let mut own = std::mem::take(&mut self.own);
        for row in rows.select().rows() {
            let start = own.len();
            write(row, &mut own);
            self.starts[row] = start as u32;
            self.lens[row] = (own.len() - start) as u32;
        }
        self.own = own;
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
            codes: (!self.codes.of_rows.is_empty()).then_some(&self.codes),
        }
    }
}

/// A column of text, with the bytes that it refers to.
#[derive(Clone, Copy)]
pub struct TextView<'a> {
    pub bytes: &'a [u8],
    pub starts: &'a [u32; ROWS],
    pub lens: &'a [u32; ROWS],
    pub codes: Option<&'a Codes>,
    pub present: Mask,
}

impl<'a> TextView<'a> {
    #[inline(always)]
    pub fn get(&self, row: usize) -> &'a [u8] {
        &self.bytes[self.starts[row] as usize..][..self.lens[row] as usize]
    }

    /// Appends a row's text. For a short one, that is quicker than by way of [`TextView::get`].
    #[inline(always)]
    pub fn append_to(&self, row: usize, out: &mut Vec<u8>) {
        text::append_first(
            &self.bytes[self.starts[row] as usize..],
            self.lens[row] as usize,
            out,
        );
    }

    /// Those of `rows` whose text is all printable ASCII, with none of `specials` in it.
    #[inline(always)]
    pub fn printable_without<const N: usize>(
        &self,
        isa: Isa,
        rows: Mask,
        specials: [u8; N],
    ) -> Mask {
        let windows = Windows::<u8, 32>::new(self.bytes);
        let mut has_odd_byte = [false; ROWS];
        for row in rows.select().rows() {
            let mut start = self.starts[row] as usize;
            let mut left = self.lens[row];
            loop {
                let half = windows.get(start).expect("text has padding after it");
                let odd = isa.find_in_half(half, specials) | isa.unprintable_in_half(half);
                has_odd_byte[row] = odd.trailing_zeros() < left.min(32);
                if left <= 32 || has_odd_byte[row] {
                    break;
                }
                start += 32;
                left -= 32;
            }
        }
        rows.keep(
            isa,
            #[inline(always)]
            |row| !has_odd_byte[row],
        )
    }

    /// Those of `rows` that have text, and whose first byte is accepted. `accepts` should have no branch.
    #[inline(always)]
    pub fn starting_with(&self, isa: Isa, rows: Mask, accepts: impl Fn(u8) -> bool) -> Mask {
        let mut words = [0; ROWS];
        self.words(rows.end(), |start, _| start, &mut words);
        rows.keep(
            isa,
            #[inline(always)]
            |row| (self.lens[row] > 0) & accepts(words[row] as u8),
        )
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
