//! Chooses between the vector kernels and the portable ones.

#[cfg(target_arch = "x86_64")]
use super::avx2 as native;
#[cfg(target_arch = "aarch64")]
use super::neon as native;
use super::portable;

/// An instruction set. Holding one that has vectors proves that this processor has them.
#[derive(Clone, Copy, Debug)]
pub struct Isa {
    #[cfg_attr(not(any(target_arch = "x86_64", target_arch = "aarch64")), allow(dead_code))]
    vectors: bool,
}

/// Returns the native kernel's result, if the instruction set has one.
macro_rules! prefer_native {
    ($has_vectors:expr, $call:expr) => {
        #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
        if $has_vectors {
            // SAFETY: `native::is_available` has found every feature that the kernels enable.
            #[allow(unused_unsafe, reason = "some kernels of one processor are the portable ones")]
            return unsafe { $call };
        }
    };
}

/// Runs `work` compiled for the best instruction set of this processor. Only what is inlined into it benefits, which
/// is why hot loops and their closures are marked `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce(Isa) -> R) -> R {
    prefer_native!(
        native::is_available(),
        native::run(
            #[inline(always)]
            || work(Isa { vectors: true })
        )
    );
    fallback(work)
}

#[cold]
#[inline(never)]
fn fallback<R>(work: impl FnOnce(Isa) -> R) -> R {
    work(Isa::PORTABLE)
}

/// For any `len` up to 64: so many bytes of ones, and then zeros.
#[inline(always)]
fn first_bytes<const N: usize>(len: u8) -> &'static [u8; N] {
    static ONES_THEN_ZEROS: [u8; 320] = {
        let mut bytes = [0; 320];
        bytes.split_at_mut(64).0.copy_from_slice(&[0xFF; 64]);
        bytes
    };
    ONES_THEN_ZEROS[usize::from(64u8.wrapping_sub(len))..]
        .first_chunk()
        .expect("no mask is wider than 64 bytes")
}

impl Isa {
    pub const PORTABLE: Isa = Isa { vectors: false };

    /// Where any of `needles` is: bit `i` stands for byte `i`.
    #[inline(always)]
    pub fn find<const N: usize>(self, chunk: &[u8; 64], needles: [u8; N]) -> u64 {
        prefer_native!(self.vectors, native::find(chunk, needles));
        needles.iter().fold(0, |found, &needle| found | portable::find(chunk, needle))
    }

    /// The high bit of each byte.
    #[inline(always)]
    pub fn high_bits(self, bytes: &[u8; 64]) -> u64 {
        prefer_native!(self.vectors, native::high_bits(bytes));
        portable::high_bits(bytes)
    }

    /// Which of the words are zero.
    #[inline(always)]
    pub fn zero_words(self, words: &[u64; 64]) -> u64 {
        prefer_native!(self.vectors, native::zero_words(words));
        portable::zero_words(words)
    }

    /// Copies the first `len` of 16, 32 or 64 bytes, and zeros after them.
    #[inline(always)]
    pub fn copy_first<const N: usize>(self, len: u8, from: &[u8; N], to: &mut [u8; N]) {
        prefer_native!(self.vectors, native::copy_masked(from, first_bytes(len), to));
        portable::copy_masked(from, first_bytes(len), to)
    }

    /// Whether the first `len` of 16, 32 or 64 bytes differ.
    #[inline(always)]
    pub fn first_differ<const N: usize>(self, len: u8, a: &[u8; N], b: &[u8; N]) -> bool {
        prefer_native!(self.vectors, native::differ(a, b, first_bytes(len)));
        portable::differ(a, b, first_bytes(len))
    }

    /// Writes `base` plus the place of each bit, and anything after those. It is fastest for up to `USUAL` bits.
    #[inline(always)]
    pub fn write_places<const USUAL: usize>(self, base: u32, bits: u64, out: &mut [u32; 72]) {
        if USUAL <= 12 {
            return portable::write_places::<USUAL>(base, bits, out);
        }
        prefer_native!(self.vectors, native::write_many_places(base, bits, out));
        portable::write_many_places(base, bits, out)
    }

    /// Turns each word of eight digit values into four numbers of two digits, 16 bits each.
    #[inline(always)]
    pub fn digit_pairs(self, fours: &mut [[u64; 4]]) {
        prefer_native!(self.vectors, native::digit_pairs(fours));
        portable::digit_pairs(fours)
    }

    /// Turns each word of eight digit values into the number that they spell.
    #[inline(always)]
    pub fn digit_values(self, fours: &mut [[u64; 4]]) {
        prefer_native!(self.vectors, native::digit_values(fours));
        portable::digit_values(fours)
    }

    /// Each bit becomes the parity of those up to it: given quotes, what is inside them.
    #[inline(always)]
    pub fn running_parity(self, bits: u64) -> u64 {
        prefer_native!(self.vectors, native::running_parity(bits));
        portable::running_parity(bits)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kernel_equals_a_plain_loop() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..1000 {
            let bytes: [u8; 64] = std::array::from_fn(|_| rng.u8(..) & 0x83);
            let bits =
                |holds: &dyn Fn(usize) -> bool| (0..64).fold(0, |bits, at| bits | u64::from(holds(at)) << at);
            let high = bits(&|at| bytes[at] >= 0x80);
            let parity = bits(&|at| (high << (63 - at)).count_ones() % 2 == 1);
            let expected = (bits(&|at| matches!(bytes[at], 1 | 0x82)), high, parity);
            let kernels =
                |isa: Isa| (isa.find(&bytes, [1, 0x82]), isa.high_bits(&bytes), isa.running_parity(high));
            assert_eq!((vectorised(kernels), kernels(Isa::PORTABLE)), (expected, expected));
        }
    }

    #[test]
    fn the_kernels_for_words_and_digits_do_too() {
        fn masks<const N: usize>(isa: Isa, rng: &mut fastrand::Rng) {
            let (from, len, at): ([u8; N], _, _) =
                (std::array::from_fn(|_| rng.u8(1..)), rng.usize(..=N), rng.usize(..N));
            let (mut copy, mut other) = ([7; N], from);
            other[at] ^= 1;
            isa.copy_first(len as u8, &from, &mut copy);
            assert_eq!((&copy[..len], &copy[len..]), (&from[..len], &[0; N][len..]));
            assert_eq!(isa.first_differ(len as u8, &from, &other), at < len);
        }
        let check = |isa: Isa, rng: &mut fastrand::Rng| {
            [masks::<16>, masks::<32>, masks::<64>].into_iter().for_each(|masks| masks(isa, rng));
            let (number, mut written) = (rng.u64(..100_000_000), [[0; 72]; 2]);
            let digits: [u8; 8] = std::array::from_fn(|at| (number / 10u64.pow(7 - at as u32) % 10) as u8);
            let (mut values, mut pairs) =
                ([[u64::from_le_bytes(digits); 4]], [[u64::from_le_bytes(digits); 4]]);
            isa.digit_values(&mut values);
            isa.digit_pairs(&mut pairs);

            assert_eq!((values[0][3], pairs[0][1] >> 48), (number, number % 100));
            let zeros = rng.u64(..);
            isa.write_places::<4>(640, zeros, &mut written[0]);
            isa.write_places::<64>(640, zeros, &mut written[1]);
            let places: Vec<u32> = (640..704).filter(|at| zeros >> (at % 64) & 1 == 1).collect();
            assert!(written.iter().all(|written| written.starts_with(&places)));
            assert_eq!(isa.zero_words(&std::array::from_fn(|at| !zeros & 1 << at)), zeros);
        };
        for rng in &mut Vec::from_iter((0..1000).map(fastrand::Rng::with_seed)) {
            vectorised(|isa| check(isa, rng));
            check(Isa::PORTABLE, rng);
        }
    }
}
