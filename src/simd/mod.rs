//! Everything that depends on the processor, and all of the crate's `unsafe`.
//!
//! One binary is shipped to executors of unknown make, so vector code is chosen at run time.
#![allow(unsafe_code)]

/// The bytes that a scan looks for, besides line ends.
#[derive(Clone, Copy, Debug)]
pub struct Needles {
    pub mark: u8,
    pub specials: [u8; 2],
}

/// Where each kind of byte is among 64 bytes: bit `i` stands for byte `i`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Masks {
    pub line_feeds: u64,
    pub returns: u64,
    pub marks: u64,
    pub specials: u64,
}

/// An instruction set. Holding one that says AVX2 proves that this processor has it.
#[derive(Clone, Copy, Debug)]
pub struct Isa {
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    avx2: bool,
}

impl Isa {
    pub const PORTABLE: Isa = Isa { avx2: false };

    pub fn best() -> Isa {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt")
        {
            return Isa { avx2: true };
        }
        Isa::PORTABLE
    }

    /// Runs `work` compiled for this instruction set. Only what is inlined into it benefits, which is
    /// why hot loops and their closures are marked `#[inline(always)]`.
    #[inline(always)]
    pub fn run<R>(self, work: impl FnOnce(Isa) -> R) -> R {
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            // SAFETY: `avx2` is only set by `best`, which found every feature that the callee enables.
            return unsafe { avx2::run(work) };
        }
        work(Isa::PORTABLE)
    }

    #[inline(always)]
    pub fn masks(self, chunk: &[u8; 64], needles: Needles) -> Masks {
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            // SAFETY: as in `run`.
            return unsafe { avx2::masks(chunk, needles) };
        }
        Masks {
            line_feeds: portable_mask(chunk, b'\n'),
            returns: portable_mask(chunk, b'\r'),
            marks: portable_mask(chunk, needles.mark),
            specials: portable_mask(chunk, needles.specials[0]) | portable_mask(chunk, needles.specials[1]),
        }
    }
}

#[inline(always)]
fn portable_mask(chunk: &[u8; 64], needle: u8) -> u64 {
    high_bits(&chunk.map(|byte| if byte == needle { 0xFF } else { 0 }))
}

/// The high bit of each byte.
#[inline(always)]
pub fn high_bits(bytes: &[u8; 64]) -> u64 {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{_mm_loadu_si128, _mm_movemask_epi8};
        // SAFETY: the load is of the array's sixteen bytes, and SSE2 is part of x86-64.
        let gather =
            |sixteen: &[u8; 16]| unsafe { _mm_movemask_epi8(_mm_loadu_si128(sixteen.as_ptr().cast())) };
        bytes.as_chunks().0.iter().rev().fold(0, |bits, sixteen| bits << 16 | gather(sixteen) as u64)
    }
    #[cfg(not(target_arch = "x86_64"))]
    high_bits_by_multiplying(bytes)
}

#[cfg(any(test, not(target_arch = "x86_64")))]
#[inline(always)]
fn high_bits_by_multiplying(bytes: &[u8; 64]) -> u64 {
    let gather =
        |eight| (u64::from_le_bytes(eight) & 0x8080_8080_8080_8080).wrapping_mul(0x0002_0408_1020_4081) >> 56;
    bytes.as_chunks().0.iter().rev().fold(0, |bits, &eight| bits << 8 | gather(eight))
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use super::{Isa, Masks, Needles};

    #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
    pub fn run<R>(work: impl FnOnce(Isa) -> R) -> R {
        work(Isa { avx2: true })
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    pub fn masks(chunk: &[u8; 64], needles: Needles) -> Masks {
        // SAFETY: both types are 64 bytes long, and any bit pattern is valid in either.
        let [low, high] = unsafe { std::mem::transmute::<[u8; 64], [__m256i; 2]>(*chunk) };
        let equal = |half, byte: u8| _mm256_cmpeq_epi8(half, _mm256_set1_epi8(byte as i8));
        let bits = |half| u64::from(_mm256_movemask_epi8(half) as u32);
        let find = |byte| bits(equal(low, byte)) | bits(equal(high, byte)) << 32;
        let special =
            |half| _mm256_or_si256(equal(half, needles.specials[0]), equal(half, needles.specials[1]));
        Masks {
            line_feeds: find(b'\n'),
            returns: find(b'\r'),
            marks: find(needles.mark),
            specials: bits(special(low)) | bits(special(high)) << 32,
        }
    }
}

/// The eight bytes at each offset, if `text` has them all. One check for all takes a third of the instructions.
#[inline(always)]
pub fn gather(text: &[u8], offsets: &[u32; 64], words: &mut [u64; 64]) -> Option<()> {
    let furthest = offsets.iter().fold(0, |most, &offset| offset.max(most));
    text.get(furthest as usize..)?.get(..8)?;
    for (word, &offset) in words.iter_mut().zip(offsets) {
        // SAFETY: `text` has eight bytes at the largest offset, and so at any other.
        *word = u64::from_le(unsafe { text.as_ptr().add(offset as usize).cast::<u64>().read_unaligned() });
    }
    Some(())
}

/// Asks for the cache line at `address`, which need not be valid.
#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and SSE is part of x86-64.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// Asks Linux to back a large table with huge pages: random access otherwise misses the TLB every time.
pub fn prefer_huge_pages<T>(table: &mut Vec<T>) {
    #[cfg(target_os = "linux")]
    {
        let bytes = table.capacity() * size_of::<T>();
        if bytes >= 2 << 20 {
            let start = table.as_mut_ptr().cast::<u8>();
            let lead = start.addr() % rustix::param::page_size();
            let advice = rustix::mm::Advice::LinuxHugepage;
            // SAFETY: the pages are mapped, since the vector lies in them, and this advice changes no byte.
            let _ = unsafe { rustix::mm::madvise(start.wrapping_sub(lead).cast(), lead + bytes, advice) };
        }
    }
    #[cfg(not(target_os = "linux"))]
    let _ = table;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_ways_gather_the_high_bits() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..1000 {
            let bytes: [u8; 64] = std::array::from_fn(|_| rng.u8(..));
            let expected = (0..64).fold(0, |bits, at| bits | u64::from(bytes[at] >> 7) << at);
            assert_eq!((high_bits(&bytes), high_bits_by_multiplying(&bytes)), (expected, expected));
        }
    }
}
