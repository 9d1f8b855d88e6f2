//! Looks for bytes in a part of a line 64 at a time, by reading on into the text that follows the line.

use super::lockstep::{LOCKSTEP_LINES, LineCursors};
use crate::simd::{Isa, Windows};

/// Searches the parts of one line.
#[derive(Clone, Copy)]
pub struct Finder<'a> {
    pub isa: Isa,
    /// It has the line, and whatever can be read after it.
    pub text: &'a [u8],
}

impl Finder<'_> {
    /// One bit for each of the first 64 bytes of `part` that is one of `needles`.
    #[inline(always)]
    pub fn bits<const N: usize>(self, part: &[u8], needles: [u8; N]) -> u64 {
        let start = self.start_of(part);
        match self.text.get(start..).and_then(<[u8]>::first_chunk) {
            Some(chunk) => {
                self.isa.find(chunk, needles) & !u64::MAX.unbounded_shl(part.len().min(64) as u32)
            }
            None => bits_one_by_one(part, needles),
        }
    }

    /// The offset in the text of the first of `needles` from `at` to `stop`.
    #[inline(always)]
    pub fn next<const N: usize>(
        self,
        mut at: usize,
        stop: usize,
        needles: [u8; N],
    ) -> Option<usize> {
        // Most fields are short, and half a chunk is half as likely to lie in two cache lines.
        if let Some(half) = Windows::new(self.text).get(at) {
            match self.isa.find_in_half(half, needles) {
                0 => at += 32,
                bits => {
                    return Some(at + bits.trailing_zeros() as usize).filter(|&found| found < stop);
                }
            }
        }
        self.next_far(at, stop, needles)
    }

    /// [`Finder::next`], for a byte that is likely to be more than 32 bytes away.
    #[inline(always)]
    pub fn next_far<const N: usize>(
        self,
        mut at: usize,
        stop: usize,
        needles: [u8; N],
    ) -> Option<usize> {
        while at < stop {
            let bits = match Windows::new(self.text).get(at) {
                Some(chunk) => self.isa.find(chunk, needles),
                None => bits_one_by_one(&self.text[at..], needles),
            };
            if bits != 0 {
                return Some(at + bits.trailing_zeros() as usize).filter(|&found| found < stop);
            }
            at += 64;
        }
        None
    }

    /// For each of `starts`, the next of `needles`. It is at or after its line's stop if the line has none.
    #[inline(always)]
    pub fn next_in_lockstep<const N: usize>(
        self,
        starts: &[u32; LOCKSTEP_LINES],
        stops: &[u32; LOCKSTEP_LINES],
        needles: [u8; N],
    ) -> [u32; LOCKSTEP_LINES] {
        let chunks = Windows::new(self.text);
        let mut found = [0; LOCKSTEP_LINES];
        for row in 0..LOCKSTEP_LINES {
            let bits = match chunks.get(starts[row] as usize) {
                Some(chunk) => self.isa.find(chunk, needles),
                None => 0,
            };
            found[row] = starts[row] + bits.trailing_zeros();
        }
        for row in LineCursors::each(LineCursors::rows_where(|row| {
            found[row] - starts[row] == 64
        })) {
            let far = self.next_far(starts[row] as usize, stops[row] as usize, needles);
            found[row] = far.map_or(stops[row], |far| far as u32);
        }
        found
    }

    /// Like [`Finder::next`], within a `part` of the text.
    #[inline(always)]
    pub fn find<const N: usize>(self, part: &[u8], needles: [u8; N]) -> Option<usize> {
        let start = self.start_of(part);
        Some(self.next_far(start, start.wrapping_add(part.len()), needles)? - start)
    }

    /// It is past the end of the text for a `part` that lies elsewhere.
    #[inline(always)]
    fn start_of(self, part: &[u8]) -> usize {
        part.as_ptr().addr().wrapping_sub(self.text.as_ptr().addr())
    }
}

#[cold]
#[inline(never)]
fn bits_one_by_one<const N: usize>(part: &[u8], needles: [u8; N]) -> u64 {
    part.iter().take(64).rev().fold(0, |bits, byte| {
        bits << 1 | u64::from(needles.contains(byte))
    })
}
