//! One vector pass over a block that finds its line ends and the bytes that give lines their structure.

use crate::cpu::{Isa, Needles};

/// How many bytes one look at a [`Bitmap`] covers.
pub const WINDOW: usize = 56;

/// One bit for each byte of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bitmap<'a>(&'a [u8]);

impl Bitmap<'_> {
    /// The bits from byte `at` on. Only the first [`WINDOW`] are certain to be there.
    #[inline(always)]
    pub fn from(self, at: usize) -> u64 {
        super::swar::load(self.0, at / 8).unwrap_or(0) >> (at % 8)
    }

    /// The first set bit in `at..end`.
    #[inline(always)]
    pub fn next(self, mut at: usize, end: usize) -> Option<usize> {
        while at < end {
            let bits = self.from(at);
            if bits != 0 {
                return Some(at + bits.trailing_zeros() as usize).filter(|&found| found < end);
            }
            at += WINDOW;
        }
        None
    }
}

/// What was found in a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Structure<'a> {
    pub text: &'a [u8],
    /// The offset of each line's last byte: an LF, or a CR with no LF after it.
    pub ends: &'a [u32],
    pub marks: Bitmap<'a>,
    pub specials: Bitmap<'a>,
}

impl Structure<'_> {
    /// Where the text of the line from `start` to its last byte `end` stops.
    #[inline(always)]
    pub fn stop(&self, start: usize, end: usize) -> usize {
        end - usize::from(end > start && self.text[end - 1] == b'\r')
    }
}

/// The memory of a [`Structure`], reused from block to block.
#[derive(Default)]
pub struct Index {
    ends: Vec<u32>,
    marks: Vec<[u8; 8]>,
    specials: Vec<[u8; 8]>,
}

impl Index {
    #[inline(always)]
    pub fn scan<'a>(&'a mut self, isa: Isa, text: &'a [u8], needles: Needles) -> Structure<'a> {
        let (chunks, rest) = text.as_chunks::<64>();
        let mut tail = [0; 64];
        tail[..rest.len()].copy_from_slice(rest);
        // One word for the tail, and one so that a window can start at any byte.
        self.marks.resize(chunks.len() + 2, [0; 8]);
        self.specials.resize(chunks.len() + 2, [0; 8]);
        (self.marks[chunks.len() + 1], self.specials[chunks.len() + 1]) = ([0; 8], [0; 8]);

        let mut lines = 0;
        let words = self.marks.iter_mut().zip(&mut self.specials).take(chunks.len() + 1);
        for (number, (marks, specials)) in words.enumerate() {
            let base = number * 64;
            let masks = isa.masks(chunks.get(number).unwrap_or(&tail), needles);
            (*marks, *specials) = (masks.marks.to_le_bytes(), masks.specials.to_le_bytes());
            let mut ends = masks.line_feeds;
            if masks.returns != 0 {
                let next_is_feed = u64::from(text.get(base + 64) == Some(&b'\n'));
                ends |= masks.returns & !(masks.line_feeds >> 1 | next_is_feed << 63);
            }
            if self.ends.len() < lines + 64 {
                self.ends.resize(lines * 2 + 64, 0);
            }
            lines += write_offsets(&mut self.ends[lines..lines + 64], base as u32, ends);
        }
        let (marks, specials) = (Bitmap(self.marks.as_flattened()), Bitmap(self.specials.as_flattened()));
        Structure { text, ends: &self.ends[..lines], marks, specials }
    }
}

/// Writes three offsets whether or not there are so many: that is cheaper than a branch that cannot be predicted.
#[inline(always)]
fn write_offsets(out: &mut [u32], base: u32, mut bits: u64) -> usize {
    let count = bits.count_ones() as usize;
    let mut write = |slot: &mut u32| {
        *slot = base + bits.trailing_zeros();
        bits &= bits.wrapping_sub(1);
    };
    out[..3].iter_mut().for_each(&mut write);
    if count > 3 {
        out[3..count].iter_mut().for_each(write);
    }
    count
}
