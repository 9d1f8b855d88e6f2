//! The kernels for x86-64 processors since 2013.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::portable::PLACES;
use super::slices::Windows;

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
    let mut in_low = _mm256_setzero_si256();
    let mut in_high = _mm256_setzero_si256();
    for needle in needles {
        let needle = _mm256_set1_epi8(needle as i8);
        in_low = _mm256_or_si256(in_low, _mm256_cmpeq_epi8(low, needle));
        in_high = _mm256_or_si256(in_high, _mm256_cmpeq_epi8(high, needle));
    }
    mask(in_low, in_high)
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn find_in_half<const N: usize>(half: &[u8; 32], needles: [u8; N]) -> u32 {
    let mut found = _mm256_setzero_si256();
    for needle in needles {
        found = _mm256_or_si256(
            found,
            _mm256_cmpeq_epi8(cast(*half), _mm256_set1_epi8(needle as i8)),
        );
    }
    _mm256_movemask_epi8(found) as u32
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn unprintable_in_half(half: &[u8; 32]) -> u32 {
    // Once one is added, DEL and what is not ASCII are not positive.
    let raised = _mm256_add_epi8(cast(*half), _mm256_set1_epi8(1));
    _mm256_movemask_epi8(_mm256_cmpgt_epi8(_mm256_set1_epi8(b'!' as i8), raised)) as u32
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
    _mm_cvtsi128_si64(_mm_clmulepi64_si128::<0>(
        _mm_cvtsi64_si128(bits as i64),
        _mm_set1_epi8(-1),
    )) as u64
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

/// Ones in those of the 32 bytes from `first` on that come before `len`, which is at most 64.
#[inline]
#[target_feature(enable = "avx2")]
fn before(len: u8, first: usize) -> __m256i {
    let ranks: [u8; 32] = std::array::from_fn(|rank| (first + rank) as u8);
    _mm256_cmpgt_epi8(_mm256_set1_epi8(len as i8), cast(ranks))
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn copy_first<const N: usize>(len: u8, from: &[u8; N], to: &mut [u8; N]) {
    if let Ok(from) = <[u8; 16]>::try_from(&from[..]) {
        let kept = _mm_and_si128(cast(from), _mm256_castsi256_si128(before(len, 0)));
        to.copy_from_slice(&cast::<_, [u8; 16]>(kept));
        return;
    }
    for half in 0..N / 32 {
        let kept = _mm256_and_si256(cast(from.as_chunks::<32>().0[half]), before(len, 32 * half));
        to.as_chunks_mut::<32>().0[half] = cast(kept);
    }
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn first_differ(len: u8, a: &[u8; 32], b: &[u8; 32]) -> bool {
    _mm256_testz_si256(_mm256_xor_si256(cast(*a), cast(*b)), before(len, 0)) == 0
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn equal_words<const N: usize>(a: &[u64; N], b: &[u64; N]) -> u32 {
    if let (&[a, b], &[c, d]) = (&a[..], &b[..]) {
        return _mm_movemask_pd(_mm_castsi128_pd(_mm_cmpeq_epi64(
            cast([a, b]),
            cast([c, d]),
        ))) as u32;
    }
    let mut equal = 0;
    for half in 0..N / 4 {
        let lanes = _mm256_cmpeq_epi64(
            cast(a.as_chunks::<4>().0[half]),
            cast(b.as_chunks::<4>().0[half]),
        );
        equal |= (_mm256_movemask_pd(_mm256_castsi256_pd(lanes)) as u32) << (4 * half);
    }
    equal
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn equal_lanes(lanes: &[u32; 8], needle: u32) -> u32 {
    _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpeq_epi32(
        cast(*lanes),
        _mm256_set1_epi32(needle as i32),
    ))) as u32
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn half_products<const N: usize>(rows: [&[u64; N]; 4], seeds: &[u64; N]) -> [u64; 4] {
    let product = |words: [u64; 4], seeds: [u64; 4]| {
        let mixed = _mm256_xor_si256(cast(words), cast(seeds));
        _mm256_mul_epu32(mixed, _mm256_srli_epi64::<32>(mixed))
    };
    let add_neighbours =
        |a, b| _mm256_add_epi64(_mm256_unpacklo_epi64(a, b), _mm256_unpackhi_epi64(a, b));
    if N == 2 {
        let two = |a: &[u64; N], b: &[u64; N]| {
            product(
                [a[0], a[1], b[0], b[1]],
                [seeds[0], seeds[1], seeds[0], seeds[1]],
            )
        };
        return cast(add_neighbours(two(rows[0], rows[2]), two(rows[1], rows[3])));
    }
    let mut sums = [_mm256_setzero_si256(); 4];
    for (sum, row) in sums.iter_mut().zip(rows) {
        for half in 0..N / 4 {
            *sum = _mm256_add_epi64(
                *sum,
                product(row.as_chunks().0[half], seeds.as_chunks().0[half]),
            );
        }
    }
    let low = add_neighbours(sums[0], sums[1]);
    let high = add_neighbours(sums[2], sums[3]);
    cast(_mm256_add_epi64(
        _mm256_permute2x128_si256::<0x20>(low, high),
        _mm256_permute2x128_si256::<0x31>(low, high),
    ))
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn spans(offsets: &[u32], stride: usize, starts: &mut [[u32; 8]], lens: &mut [[u32; 8]]) {
    assert!(
        (8 * starts.len())
            .checked_mul(stride)
            .is_some_and(|last| offsets.len() > last)
    );
    assert!(stride > 0);
    let mut next = offsets.as_ptr();
    for (starts, lens) in starts.iter_mut().zip(lens) {
        // SAFETY: there is an offset one stride after the last row's, so each row has two.
        let pair = |row: usize| unsafe { next.add(row * stride).cast::<f64>().read_unaligned() };
        let low = _mm256_castpd_ps(_mm256_setr_pd(pair(0), pair(1), pair(4), pair(5)));
        let high = _mm256_castpd_ps(_mm256_setr_pd(pair(2), pair(3), pair(6), pair(7)));
        let befores = _mm256_castps_si256(_mm256_shuffle_ps::<0b10_00_10_00>(low, high));
        let ends = _mm256_castps_si256(_mm256_shuffle_ps::<0b11_01_11_01>(low, high));
        let firsts = _mm256_add_epi32(befores, _mm256_set1_epi32(1));
        *starts = cast(firsts);
        *lens = cast(_mm256_sub_epi32(ends, firsts));
        next = next.wrapping_add(8 * stride);
    }
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn unzip_words(rows: [&[u8; 16]; 4]) -> [[u64; 4]; 2] {
    let even = _mm256_setr_m128i(cast(*rows[0]), cast(*rows[2]));
    let odd = _mm256_setr_m128i(cast(*rows[1]), cast(*rows[3]));
    [
        cast(_mm256_unpacklo_epi64(even, odd)),
        cast(_mm256_unpackhi_epi64(even, odd)),
    ]
}

#[inline]
#[target_feature(enable = "avx2,popcnt")]
pub fn write_many_places(base: u32, bits: u64, out: &mut [u32; 72]) {
    let mut bases = _mm256_set1_epi32(base as i32);
    let mut at = 0;
    for shift in 0..8 {
        let eighth = usize::from((bits >> (8 * shift)) as u8);
        let places = _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(PLACES[eighth] as i64));
        out[at..at + 8].copy_from_slice(&cast::<_, [u32; 8]>(_mm256_add_epi32(places, bases)));
        bases = _mm256_add_epi32(bases, _mm256_set1_epi32(8));
        at += (eighth as u8).count_ones() as usize;
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn pairs(four: [u64; 4]) -> __m256i {
    _mm256_maddubs_epi16(cast(four), _mm256_set1_epi16(0x010A))
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn digit_pairs(eights: &mut [[u64; 8]]) {
    for four in eights.as_flattened_mut().as_chunks_mut().0 {
        *four = cast(pairs(*four));
    }
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn digit_values(eights: &mut [[u64; 8]]) {
    for four in eights.as_flattened_mut().as_chunks_mut().0 {
        let halves = _mm256_madd_epi16(pairs(*four), _mm256_set1_epi32(0x0001_0064));
        let high = _mm256_mul_epu32(halves, _mm256_set1_epi64x(10_000));
        *four = cast(_mm256_add_epi64(high, _mm256_srli_epi64::<32>(halves)));
    }
}

/// Each half of a vector loads the bytes of four values. A shuffle gives each lane its four bytes, and a shift its bits.
#[inline]
#[target_feature(enable = "avx2")]
pub fn unpack_bits(packed: &[u8], first_bit: usize, width: usize, eights: &mut [[u32; 8]]) {
    let high_start = (first_bit + 4 * width) / 8;
    let bits: [u32; 8] =
        std::array::from_fn(|lane| (first_bit + lane * width - lane / 4 * 8 * high_start) as u32);
    let shuffle = cast(bits.map(|bit| bit / 8 * 0x0101_0101 + 0x0302_0100));
    let shifts = cast(bits.map(|bit| bit % 8));
    let mask = _mm256_set1_epi32((1 << width) - 1);
    let halves = Windows::<u8, 16>::new(packed);
    let load = |at: usize| cast(*halves.get(at).expect("padding follows"));
    for (index, eight) in eights.iter_mut().enumerate() {
        let bytes = _mm256_set_m128i(load(index * width + high_start), load(index * width));
        let lanes = _mm256_srlv_epi32(_mm256_shuffle_epi8(bytes, shuffle), shifts);
        *eight = cast(_mm256_and_si256(lanes, mask));
    }
}
