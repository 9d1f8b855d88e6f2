//! Looks for bytes in a part of a line 64 at a time, by reading on into the text that follows the line.

use crate::simd::Isa;

#[derive(Clone, Copy)]
pub struct Finder<'a> {
    pub isa: Isa,
    /// The line, and whatever can be read after it.
    pub text: &'a [u8],
}

impl Finder<'_> {
    /// One bit for each of the first 64 bytes of `part` that is one of `needles`.
    #[inline(always)]
    pub fn bits<const N: usize>(self, part: &[u8], needles: [u8; N]) -> u64 {
        let start = part.as_ptr().addr().wrapping_sub(self.text.as_ptr().addr());
        match self.text.get(start..).and_then(<[u8]>::first_chunk) {
            Some(chunk) => self.isa.find(chunk, needles) & !u64::MAX.unbounded_shl(part.len().min(64) as u32),
            None => bits_one_by_one(part, &needles),
        }
    }

    /// The offset of the first of `needles` in `part`.
    #[inline(always)]
    pub fn find<const N: usize>(self, part: &[u8], needles: [u8; N]) -> Option<usize> {
        let mut at = 0;
        loop {
            match self.bits(part.get(at..)?, needles) {
                0 => at += 64,
                bits => return Some(at + bits.trailing_zeros() as usize),
            }
        }
    }
}

#[cold]
fn bits_one_by_one(part: &[u8], needles: &[u8]) -> u64 {
    part.iter().take(64).rev().fold(0, |bits, byte| bits << 1 | u64::from(needles.contains(byte)))
}
