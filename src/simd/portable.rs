//! The kernels without vector instructions, which the others are tested against.

#[inline(always)]
pub fn find(chunk: &[u8; 64], needle: u8) -> u64 {
    high_bits(&chunk.map(|byte| if byte == needle { 0xFF } else { 0 }))
}

#[inline(always)]
pub fn high_bits(bytes: &[u8; 64]) -> u64 {
    let gather =
        |eight| (u64::from_le_bytes(eight) & 0x8080_8080_8080_8080).wrapping_mul(0x0002_0408_1020_4081) >> 56;
    bytes.as_chunks().0.iter().rev().fold(0, |bits, &eight| bits << 8 | gather(eight))
}

#[inline(always)]
pub fn running_parity(bits: u64) -> u64 {
    [1, 2, 4, 8, 16, 32].iter().fold(bits, |parity, shift| parity ^ parity << shift)
}
