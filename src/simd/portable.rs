//! The kernels without vector instructions, which the others are tested against.

#[inline(always)]
pub fn find(chunk: &[u8; 64], needle: u8) -> u64 {
    high_bits(&chunk.map(|byte| if byte == needle { 0xFF } else { 0 }))
}

#[inline(always)]
pub fn find_in_half<const N: usize>(half: &[u8; 32], needles: [u8; N]) -> u32 {
    high_bits(&half.map(|byte| if needles.contains(&byte) { 0xFF } else { 0 })) as u32
}

#[inline(always)]
pub fn unprintable_in_half(half: &[u8; 32]) -> u32 {
    high_bits(&half.map(|byte| if matches!(byte, b' '..=b'~') { 0 } else { 0xFF })) as u32
}

#[inline(always)]
pub fn high_bits(bytes: &[u8]) -> u64 {
    let gather = |eight| {
        (u64::from_le_bytes(eight) & 0x8080_8080_8080_8080).wrapping_mul(0x0002_0408_1020_4081)
            >> 56
    };
    bytes
        .as_chunks()
        .0
        .iter()
        .rev()
        .fold(0, |bits, &eight| bits << 8 | gather(eight))
}

#[inline(always)]
pub fn running_parity(bits: u64) -> u64 {
    [1, 2, 4, 8, 16, 32]
        .iter()
        .fold(bits, |parity, shift| parity ^ parity << shift)
}

#[inline(always)]
pub fn zero_words(words: &[u64; 64]) -> u64 {
    words
        .iter()
        .rev()
        .fold(0, |zeros, &word| zeros << 1 | u64::from(word == 0))
}

#[inline(always)]
pub fn copy_first<const N: usize>(len: u8, from: &[u8; N], to: &mut [u8; N]) {
    for at in 0..N {
        to[at] = from[at] & u8::from((at as u8) < len).wrapping_neg();
    }
}

#[inline(always)]
pub fn first_differ(len: u8, a: &[u8; 32], b: &[u8; 32]) -> bool {
    let difference = |at: usize| (a[at] ^ b[at]) & u8::from((at as u8) < len).wrapping_neg();
    (0..32).fold(0, |differences, at| differences | difference(at)) != 0
}

#[inline(always)]
pub fn equal_words<const N: usize>(a: &[u64; N], b: &[u64; N]) -> u32 {
    (0..N).fold(0, |equal, at| equal | u32::from(a[at] == b[at]) << at)
}

#[inline(always)]
pub fn equal_lanes(lanes: &[u32; 8], needle: u32) -> u32 {
    (0..8).fold(0, |equal, at| equal | u32::from(lanes[at] == needle) << at)
}

/// A word's low half times its high half.
#[inline(always)]
pub const fn half_product(word: u64) -> u64 {
    (word & 0xFFFF_FFFF) * (word >> 32)
}

#[inline(always)]
pub fn half_products<const N: usize>(rows: [&[u64; N]; 4], seeds: &[u64; N]) -> [u64; 4] {
    rows.map(|row| {
        (0..N).fold(0u64, |sum, at| {
            sum.wrapping_add(half_product(row[at] ^ seeds[at]))
        })
    })
}

#[inline(always)]
pub fn spans(offsets: &[u32], stride: usize, starts: &mut [[u32; 8]], lens: &mut [[u32; 8]]) {
    for (row, (start, len)) in starts
        .as_flattened_mut()
        .iter_mut()
        .zip(lens.as_flattened_mut())
        .enumerate()
    {
        *start = offsets[row * stride].wrapping_add(1);
        *len = offsets[row * stride + 1].wrapping_sub(*start);
    }
}

#[inline(always)]
pub fn unzip_words(rows: [&[u8; 16]; 4]) -> [[u64; 4]; 2] {
    [0, 1].map(|half| rows.map(|row| u64::from_le_bytes(row.as_chunks().0[half])))
}

/// The places of each byte's bits, one to a byte.
pub static PLACES: [u64; 256] = {
    let mut places = [0; 256];
    let mut bits = 1;
    while bits < 256 {
        places[bits] = places[bits & (bits - 1)] << 8 | bits.trailing_zeros() as u64;
        bits += 1;
    }
    places
};

/// Writes `N` places whether or not there are so many: that is cheaper than a branch that cannot be predicted.
#[inline(always)]
pub fn write_places<const N: usize>(base: u32, mut bits: u64, out: &mut [u32; 72]) {
    let count = bits.count_ones() as usize;
    let mut write = |place: &mut u32| {
        // SAFETY: a reference is valid for a write. It is volatile so that these are not gathered into a vector first.
        unsafe { std::ptr::write_volatile(place, base + bits.trailing_zeros()) };
        bits &= bits.wrapping_sub(1);
    };
    out[..N].iter_mut().for_each(&mut write);
    if count > N {
        out[N..count].iter_mut().for_each(write);
    }
}

#[inline(always)]
pub fn write_many_places(base: u32, bits: u64, out: &mut [u32; 72]) {
    write_places::<16>(base, bits, out);
}

#[inline(always)]
fn pairs(word: u64) -> u64 {
    word.wrapping_mul(10).wrapping_add(word >> 8) & 0x00FF_00FF_00FF_00FF
}

#[inline(always)]
pub fn digit_pairs(eights: &mut [[u64; 8]]) {
    for word in eights.as_flattened_mut().iter_mut() {
        *word = pairs(*word);
    }
}

#[inline(always)]
pub fn digit_values(eights: &mut [[u64; 8]]) {
    for word in eights.as_flattened_mut() {
        let halves = (pairs(*word) * 100 + (pairs(*word) >> 16)) & 0xFFFF_0000_FFFF;
        *word = (halves & 0xFFFF) * 10_000 + (halves >> 32);
    }
}

/// How many bytes [`unpack_bits`] may load after the values that it is asked for.
#[cfg_attr(not(feature = "parquet"), allow(dead_code))]
pub const UNPACK_PADDING: usize = 32;

#[inline(always)]
pub fn unpack_bits(packed: &[u8], first_bit: usize, width: usize, eights: &mut [[u32; 8]]) {
    let mask = (1u64 << width) - 1;
    for (rank, value) in eights.as_flattened_mut().iter_mut().enumerate() {
        let bit = first_bit + rank * width;
        let word = packed[bit / 8..].first_chunk().expect("padding follows");
        *value = (u64::from_le_bytes(*word) >> (bit % 8) & mask) as u32;
    }
}
