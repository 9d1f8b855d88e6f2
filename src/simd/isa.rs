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
}
