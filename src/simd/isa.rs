//! Chooses between the vector kernels and the portable ones.

use std::sync::LazyLock;

#[cfg(target_arch = "aarch64")]
use super::neon as native;
use super::portable;
#[cfg(target_arch = "x86_64")]
use super::{avx2 as native, avx512};

/// An instruction set. Holding one proves that this processor has it.
#[derive(Clone, Copy, Debug)]
pub struct Isa(IsaLevel);

/// The instruction sets, from the least capable up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum IsaLevel {
    Portable,
    /// AVX2 or NEON.
    Native,
    Avx512,
}

/// The best that this processor has. `RDDTOOL_SIMD` lowers it, so that one machine can test them all.
static LEVEL: LazyLock<IsaLevel> =
    LazyLock::new(|| match std::env::var("RDDTOOL_SIMD").as_deref() {
        Ok("none") => IsaLevel::Portable,
        Ok("avx2") => best_level().min(IsaLevel::Native),
        _ => best_level(),
    });

fn best_level() -> IsaLevel {
    #[cfg(target_arch = "x86_64")]
    if avx512::is_available() {
        return IsaLevel::Avx512;
    }
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    if native::is_available() {
        return IsaLevel::Native;
    }
    IsaLevel::Portable
}

/// Returns the native kernel's result, if the instruction set has one.
macro_rules! prefer_native {
    ($level:expr, $call:expr) => {
        #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
        if $level >= IsaLevel::Native {
            #[allow(
                unused_unsafe,
                reason = "some kernels of one processor are the portable ones"
            )]
            // SAFETY: `native::is_available` has found every feature that the kernels enable.
            return unsafe { $call };
        }
    };
}

macro_rules! prefer_avx512 {
    ($level:expr, $call:expr) => {
        #[cfg(target_arch = "x86_64")]
        if $level == IsaLevel::Avx512 {
            // SAFETY: `avx512::is_available` has found every feature that the kernels enable.
            return unsafe { $call };
        }
    };
}

/// Runs `work` compiled for the best instruction set of this processor. Only what is inlined into it benefits, which
/// is why hot loops and their closures are marked `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce(Isa) -> R) -> R {
    let level = *LEVEL;
    prefer_avx512!(
        level,
        avx512::run(
            #[inline(always)]
            || work(Isa(IsaLevel::Avx512))
        )
    );
    prefer_native!(
        level,
        native::run(
            #[inline(always)]
            || work(Isa(IsaLevel::Native))
        )
    );
    fallback(work)
}

#[cold]
#[inline(never)]
fn fallback<R>(work: impl FnOnce(Isa) -> R) -> R {
    work(Isa::PORTABLE)
}

impl Isa {
    pub const PORTABLE: Isa = Isa(IsaLevel::Portable);

    /// All that this processor has.
    #[cfg(test)]
    pub fn all() -> impl Iterator<Item = Isa> {
        [IsaLevel::Portable, IsaLevel::Native, IsaLevel::Avx512]
            .into_iter()
            .filter(|&level| level <= best_level())
            .map(Isa)
    }

    /// Where any of `needles` is: bit `i` stands for byte `i`.
    #[inline(always)]
    pub fn find<const N: usize>(self, chunk: &[u8; 64], needles: [u8; N]) -> u64 {
        prefer_avx512!(self.0, avx512::find(chunk, needles));
        prefer_native!(self.0, native::find(chunk, needles));
        needles
            .iter()
            .fold(0, |found, &needle| found | portable::find(chunk, needle))
    }

    /// Which of the bytes are not printable ASCII.
    #[inline(always)]
    pub fn unprintable_in_half(self, half: &[u8; 32]) -> u32 {
        prefer_native!(self.0, native::unprintable_in_half(half));
        portable::unprintable_in_half(half)
    }

    /// [`Isa::find`], for 32 bytes.
    #[inline(always)]
    pub fn find_in_half<const N: usize>(self, half: &[u8; 32], needles: [u8; N]) -> u32 {
        prefer_native!(self.0, native::find_in_half(half, needles));
        portable::find_in_half(half, needles)
    }

    /// The high bit of each byte.
    #[inline(always)]
    pub fn high_bits(self, bytes: &[u8; 64]) -> u64 {
        prefer_avx512!(self.0, avx512::high_bits(bytes));
        prefer_native!(self.0, native::high_bits(bytes));
        portable::high_bits(bytes)
    }

    /// Which of the words are zero.
    #[inline(always)]
    pub fn zero_words(self, words: &[u64; 64]) -> u64 {
        prefer_avx512!(self.0, avx512::zero_words(words));
        prefer_native!(self.0, native::zero_words(words));
        portable::zero_words(words)
    }

    /// Copies the first `len` of 16, 32 or 64 bytes, and zeros after them.
    #[inline(always)]
    pub fn copy_first<const N: usize>(self, len: u8, from: &[u8; N], to: &mut [u8; N]) {
        prefer_native!(self.0, native::copy_first(len, from, to));
        portable::copy_first(len, from, to)
    }

    /// Whether the first `len` bytes differ.
    #[inline(always)]
    pub fn first_differ(self, len: u8, a: &[u8; 32], b: &[u8; 32]) -> bool {
        prefer_native!(self.0, native::first_differ(len, a, b));
        portable::first_differ(len, a, b)
    }

    /// Which of 2, 4 or 8 words are equal.
    #[inline(always)]
    pub fn equal_words<const N: usize>(self, a: &[u64; N], b: &[u64; N]) -> u32 {
        prefer_native!(self.0, native::equal_words(a, b));
        portable::equal_words(a, b)
    }

    /// Which of the lanes are `needle`.
    #[inline(always)]
    pub fn equal_lanes(self, lanes: &[u32; 8], needle: u32) -> u32 {
        prefer_native!(self.0, native::equal_lanes(lanes, needle));
        portable::equal_lanes(lanes, needle)
    }

    /// For each row of 2, 4 or 8 words, the sum of the [`half_product`](super::half_product) of each xor its seed.
    #[inline(always)]
    pub fn half_products<const N: usize>(self, rows: [&[u64; N]; 4], seeds: &[u64; N]) -> [u64; 4] {
        prefer_native!(self.0, native::half_products(rows, seeds));
        portable::half_products(rows, seeds)
    }

    /// Where the text between an offset and the next starts, and its length, for offsets that are `stride` apart.
    /// There must be one a stride after the last.
    #[inline(always)]
    pub fn spans(
        self,
        offsets: &[u32],
        stride: usize,
        starts: &mut [[u32; 8]],
        lens: &mut [[u32; 8]],
    ) {
        prefer_native!(self.0, native::spans(offsets, stride, starts, lens));
        portable::spans(offsets, stride, starts, lens)
    }

    /// The first word of each row, and the second.
    #[inline(always)]
    pub fn unzip_words(self, rows: [&[u8; 16]; 4]) -> [[u64; 4]; 2] {
        prefer_native!(self.0, native::unzip_words(rows));
        portable::unzip_words(rows)
    }

    /// Writes `base` plus the place of each bit, and anything after those. It is fastest for up to `USUAL` bits.
    #[inline(always)]
    pub fn write_places<const USUAL: usize>(self, base: u32, bits: u64, out: &mut [u32; 72]) {
        prefer_avx512!(self.0, avx512::write_places::<USUAL>(base, bits, out));
        if USUAL <= 12 {
            portable::write_places::<USUAL>(base, bits, out);
            return;
        }
        prefer_native!(self.0, native::write_many_places(base, bits, out));
        portable::write_many_places(base, bits, out)
    }

    /// Turns each word of eight digit values into four numbers of two digits, 16 bits each.
    #[inline(always)]
    pub fn digit_pairs(self, eights: &mut [[u64; 8]]) {
        prefer_avx512!(self.0, avx512::digit_pairs(eights));
        prefer_native!(self.0, native::digit_pairs(eights));
        portable::digit_pairs(eights)
    }

    /// Turns each word of eight digit values into the number that they spell.
    #[inline(always)]
    pub fn digit_values(self, eights: &mut [[u64; 8]]) {
        prefer_avx512!(self.0, avx512::digit_values(eights));
        prefer_native!(self.0, native::digit_values(eights));
        portable::digit_values(eights)
    }

    /// Unpacks integers of `width` bits, lowest bit first, from `first_bit` of the first byte on. Eight of them take `width`
    /// bytes, and [`UNPACK_PADDING`](super::UNPACK_PADDING) must follow the last.
    #[inline(always)]
    #[cfg_attr(not(feature = "parquet"), allow(dead_code))]
    pub fn unpack_bits(
        self,
        packed: &[u8],
        first_bit: usize,
        width: usize,
        eights: &mut [[u32; 8]],
    ) {
        // A wider one may not lie within four bytes.
        if width <= 25 {
            prefer_native!(
                self.0,
                native::unpack_bits(packed, first_bit, width, eights)
            );
        }
        portable::unpack_bits(packed, first_bit, width, eights)
    }

    /// Each bit becomes the parity of those up to it: given quotes, what is inside them.
    #[inline(always)]
    pub fn running_parity(self, bits: u64) -> u64 {
        prefer_native!(self.0, native::running_parity(bits));
        portable::running_parity(bits)
    }
}
