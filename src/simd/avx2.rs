//! The kernels for x86-64 processors since 2013.

use std::arch::x86_64::*;

pub fn is_available() -> bool {
    is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("lzcnt")
        && is_x86_feature_detected!("popcnt")
        && is_x86_feature_detected!("pclmulqdq")
}

#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt,pclmulqdq")]
pub fn run<R>(work: impl FnOnce() -> R) -> R {
    work()
}

#[inline]
#[target_feature(enable = "avx2")]
fn halves(chunk: &[u8; 64]) -> [__m256i; 2] {
    // SAFETY: both types are 64 bytes long, and any bit pattern is valid in either.
    unsafe { std::mem::transmute::<[u8; 64], [__m256i; 2]>(*chunk) }
}

#[inline]
#[target_feature(enable = "avx2")]
fn mask(low: __m256i, high: __m256i) -> u64 {
    u64::from(_mm256_movemask_epi8(low) as u32) | u64::from(_mm256_movemask_epi8(high) as u32) << 32
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn find<const N: usize>(chunk: &[u8; 64], needles: [u8; N]) -> u64 {
    let [low, high] = halves(chunk);
    let (mut in_low, mut in_high) = (_mm256_setzero_si256(), _mm256_setzero_si256());
    for needle in needles {
        let needle = _mm256_set1_epi8(needle as i8);
        in_low = _mm256_or_si256(in_low, _mm256_cmpeq_epi8(low, needle));
        in_high = _mm256_or_si256(in_high, _mm256_cmpeq_epi8(high, needle));
    }
    mask(in_low, in_high)
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn high_bits(bytes: &[u8; 64]) -> u64 {
    let [low, high] = halves(bytes);
    mask(low, high)
}

#[inline]
#[target_feature(enable = "pclmulqdq")]
pub fn running_parity(bits: u64) -> u64 {
    _mm_cvtsi128_si64(_mm_clmulepi64_si128::<0>(_mm_cvtsi64_si128(bits as i64), _mm_set1_epi8(-1))) as u64
}
