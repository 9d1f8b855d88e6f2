//! The kernels for x86-64 processors since 2013.

use std::arch::x86_64::*;
use std::sync::LazyLock;

use bytemuck::cast;

use super::portable::PLACES;

#[inline(always)]
pub fn is_available() -> bool {
    static IS_AVAILABLE: LazyLock<bool> = LazyLock::new(has_all_features);
    *IS_AVAILABLE
}

fn has_all_features() -> bool {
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
    cast(*chunk)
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

#[inline]
#[target_feature(enable = "avx2")]
pub fn zero_words(words: &[u64; 64]) -> u64 {
    let mut zeros = 0;
    for (at, four) in words.as_chunks::<4>().0.iter().enumerate() {
        let equal = _mm256_cmpeq_epi64(cast(*four), _mm256_setzero_si256());
        zeros |= (_mm256_movemask_pd(_mm256_castsi256_pd(equal)) as u64) << (4 * at);
    }
    zeros
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn copy_masked<const N: usize>(from: &[u8; N], mask: &[u8; N], to: &mut [u8; N]) {
    if let (Ok(from), Ok(mask)) = (<[u8; 16]>::try_from(&from[..]), <[u8; 16]>::try_from(&mask[..])) {
        return to.copy_from_slice(&cast::<_, [u8; 16]>(_mm_and_si128(cast(from), cast(mask))));
    }
    for ((from, mask), to) in
        from.as_chunks::<32>().0.iter().zip(mask.as_chunks::<32>().0).zip(to.as_chunks_mut::<32>().0)
    {
        *to = cast(_mm256_and_si256(cast(*from), cast(*mask)));
    }
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn differ<const N: usize>(a: &[u8; N], b: &[u8; N], mask: &[u8; N]) -> bool {
    if let (Ok(a), Ok(b), Ok(mask)) =
        (<[u8; 16]>::try_from(&a[..]), <[u8; 16]>::try_from(&b[..]), <[u8; 16]>::try_from(&mask[..]))
    {
        return _mm_testz_si128(_mm_xor_si128(cast(a), cast(b)), cast(mask)) == 0;
    }
    let mut differences = _mm256_setzero_si256();
    for ((a, b), mask) in
        a.as_chunks::<32>().0.iter().zip(b.as_chunks::<32>().0).zip(mask.as_chunks::<32>().0)
    {
        differences =
            _mm256_or_si256(differences, _mm256_and_si256(_mm256_xor_si256(cast(*a), cast(*b)), cast(*mask)));
    }
    _mm256_testz_si256(differences, differences) == 0
}

#[inline]
#[target_feature(enable = "avx2,popcnt")]
pub fn write_many_places(base: u32, bits: u64, out: &mut [u32; 72]) {
    let (mut bases, mut at) = (_mm256_set1_epi32(base as i32), 0);
    for shift in 0..8 {
        let eighth = usize::from((bits >> (8 * shift)) as u8);
        let places = _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(PLACES[eighth] as i64));
        out[at..at + 8].copy_from_slice(&cast::<_, [u32; 8]>(_mm256_add_epi32(places, bases)));
        (bases, at) =
            (_mm256_add_epi32(bases, _mm256_set1_epi32(8)), at + (eighth as u8).count_ones() as usize);
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn pairs(four: [u64; 4]) -> __m256i {
    _mm256_maddubs_epi16(cast(four), _mm256_set1_epi16(0x010A))
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn digit_pairs(fours: &mut [[u64; 4]]) {
    for four in fours {
        *four = cast(pairs(*four));
    }
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn digit_values(fours: &mut [[u64; 4]]) {
    for four in fours {
        let halves = _mm256_madd_epi16(pairs(*four), _mm256_set1_epi32(0x0001_0064));
        let high = _mm256_mul_epu32(halves, _mm256_set1_epi64x(10_000));
        *four = cast(_mm256_add_epi64(high, _mm256_srli_epi64::<32>(halves)));
    }
}
