//! The kernels for 64-bit ARM.

use std::arch::aarch64::*;

// These need nothing that the compiler does not choose by itself.
pub use super::portable::{
    copy_first, digit_pairs, digit_values, equal_words, first_differ, half_products, spans,
    unpack_bits, unprintable_in_half, unzip_words, write_many_places, zero_words,
};

pub fn is_available() -> bool {
    std::arch::is_aarch64_feature_detected!("neon")
}

#[target_feature(enable = "neon")]
pub fn run<R>(work: impl FnOnce() -> R) -> R {
    work()
}

#[inline]
#[target_feature(enable = "neon")]
fn quarters(chunk: &[u8; 64]) -> [uint8x16_t; 4] {
    // SAFETY: both types are 64 bytes long, and any bit pattern is valid in either.
    unsafe { std::mem::transmute::<[u8; 64], [uint8x16_t; 4]>(*chunk) }
}

/// NEON cannot move one bit of each byte out. So each byte keeps the bit of its place, and neighbours are added up.
#[inline]
#[target_feature(enable = "neon")]
fn mask([a, b, c, d]: [uint8x16_t; 4]) -> u64 {
    let places = vreinterpretq_u8_u64(vdupq_n_u64(0x8040_2010_0804_0201));
    let first = vpaddq_u8(vandq_u8(a, places), vandq_u8(b, places));
    let second = vpaddq_u8(vandq_u8(c, places), vandq_u8(d, places));
    let both = vpaddq_u8(first, second);
    vgetq_lane_u64::<0>(vreinterpretq_u64_u8(vpaddq_u8(both, both)))
}

#[inline]
#[target_feature(enable = "neon")]
pub fn find<const N: usize>(chunk: &[u8; 64], needles: [u8; N]) -> u64 {
    let mut found = [vdupq_n_u8(0); 4];
    for needle in needles {
        for (found, quarter) in found.iter_mut().zip(quarters(chunk)) {
            *found = vorrq_u8(*found, vceqq_u8(quarter, vdupq_n_u8(needle)));
        }
    }
    mask(found)
}

#[inline]
#[target_feature(enable = "neon")]
pub fn find_in_half<const N: usize>(half: &[u8; 32], needles: [u8; N]) -> u32 {
    find(&bytemuck::cast([*half; 2]), needles) as u32
}

#[inline]
#[target_feature(enable = "neon")]
pub fn high_bits(bytes: &[u8; 64]) -> u64 {
    let mut negative = quarters(bytes);
    for quarter in &mut negative {
        *quarter = vcltzq_s8(vreinterpretq_s8_u8(*quarter));
    }
    mask(negative)
}

#[inline]
#[target_feature(enable = "neon")]
pub fn equal_lanes(lanes: &[u32; 8], needle: u32) -> u32 {
    // SAFETY: both types are 32 bytes long, and any bit pattern is valid in either.
    let [low, high] = unsafe { std::mem::transmute::<[u32; 8], [uint32x4_t; 2]>(*lanes) };
    let equal = |four| vmovn_u32(vceqq_u32(four, vdupq_n_u32(needle)));
    let bytes = vmovn_u16(vcombine_u16(equal(low), equal(high)));
    vaddv_u8(vand_u8(bytes, vcreate_u8(0x8040_2010_0804_0201))).into()
}

/// Carry-less multiplication is optional on ARM, and its shifts are free.
#[inline]
#[target_feature(enable = "neon")]
pub fn running_parity(bits: u64) -> u64 {
    super::portable::running_parity(bits)
}
