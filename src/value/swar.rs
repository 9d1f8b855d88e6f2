//! Eight bytes of text at a time, in one integer. The first byte is the lowest.

pub const ONES: u64 = 0x0101_0101_0101_0101;
pub const ZEROS: u64 = ONES * b'0' as u64;
const HIGH_BITS: u64 = ONES * 0x80;

#[inline(always)]
pub fn load(bytes: &[u8], at: usize) -> Option<u64> {
    Some(u64::from_le_bytes(bytes.get(at..at.checked_add(8)?)?.try_into().ok()?))
}

/// Given text xor [`ZEROS`], the high bit of each byte that was not a digit.
#[inline(always)]
pub fn non_digits(values: u64) -> u64 {
    (((values & !HIGH_BITS) + ONES * 0x76) | values) & HIGH_BITS
}

/// Each byte becomes ten times itself plus the next: two-digit numbers, given digit values.
#[inline(always)]
pub fn pairs(values: u64) -> u64 {
    values.wrapping_mul(10).wrapping_add(values >> 8)
}

/// The number that eight digit values spell.
#[inline(always)]
pub fn value(values: u64) -> u64 {
    const LOW_BYTES: u64 = 0x0000_00FF_0000_00FF;
    let twos = pairs(values);
    let fours = (twos & LOW_BYTES) * 100 + (twos >> 16 & LOW_BYTES);
    (fours & 0xFFFF_FFFF) * 10_000 + (fours >> 32)
}

/// The number that `digits` spell, if they are one to nineteen ASCII digits.
#[inline]
pub fn unsigned(digits: &[u8]) -> Option<u64> {
    let digit = |total: u64, byte: &u8| byte.is_ascii_digit().then(|| total * 10 + u64::from(byte - b'0'));
    if matches!(digits.len(), 1..=19) { digits.iter().try_fold(0, digit) } else { None }
}

/// The offset of the first `byte`. In a field of a few bytes it is found before a vector search would have started.
#[inline(always)]
pub fn find(text: &[u8], byte: u8) -> Option<usize> {
    let mut at = 0;
    while let Some(word) = load(text, at) {
        let others = word ^ (ONES * u64::from(byte));
        match others.wrapping_sub(ONES) & !others & HIGH_BITS {
            0 => at += 8,
            found => return Some(at + found.trailing_zeros() as usize / 8),
        }
    }
    text[at..].iter().position(|&other| other == byte).map(|offset| at + offset)
}

/// The same for the first space or control character.
#[inline(always)]
pub fn find_blank(text: &[u8]) -> Option<usize> {
    let mut at = 0;
    while let Some(word) = load(text, at) {
        match word.wrapping_sub(ONES * 0x21) & !word & HIGH_BITS {
            0 => at += 8,
            found => return Some(at + found.trailing_zeros() as usize / 8),
        }
    }
    text[at..].iter().position(|&byte| byte <= b' ').map(|offset| at + offset)
}
