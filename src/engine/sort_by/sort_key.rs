//! Values written as bytes that compare as the values do, so that rows are ordered without a look at their types.
//!
//! No value's bytes are the start of another's, so those of several can follow each other in one key.

use crate::question::Criterion;
use crate::value::column::{Column, TextView};
use crate::value::conventions::Choice;
use crate::value::decimal::{PLACES, POWERS};
use crate::value::numeric::Number;
use crate::value::tally::Tally;
use crate::value::{number, swar, text};

/// UTF-8 leaves room for two bytes below it: one is for what does not exist, and one ends a text.
const NULL: u8 = 0;
const END_OF_TEXT: u8 = 1;
const TEXT_SHIFT: u8 = 2;

/// Appends the value of one row.
#[inline(always)]
pub fn write(column: &Column, row: usize, block: &[u8], criterion: Criterion, out: &mut Vec<u8>) {
    // For a descending order, every bit is flipped.
    let flip = if criterion.descends { u64::MAX } else { 0 };
    let is_written = match column {
        Column::Numbers(numbers) if numbers.present.has(row) && !numbers.wide.has(row) => {
            write_digits(numbers.digits[row], numbers.scale, flip, out);
            true
        }
        Column::Texts(texts) if texts.lens[row] > 0 && !criterion.reads_numbers => {
            write_ascii(texts.view(block), row, flip, out)
        }
        _ => false,
    };
    if !is_written {
        // By value, so that a caller can keep the vector in registers.
        *out = write_any(column, row, block, criterion, std::mem::take(out));
    }
}

/// The general way. The quick ones write the same bytes.
#[inline(never)]
fn write_any(
    column: &Column,
    row: usize,
    block: &[u8],
    criterion: Criterion,
    mut bytes: Vec<u8>,
) -> Vec<u8> {
    let out = &mut bytes;
    let start = out.len();
    let empty_follows_null = criterion.has_empty_value && !criterion.null_is_greatest;
    match column {
        Column::Texts(texts) if texts.lens[row] > 0 => {
            let cell = texts.view(block).get(row);
            if criterion.reads_numbers
                && let Some(number) = spelt_number(cell)
            {
                write_number(number, out);
            }
            out.extend(text::decode(cell).bytes().map(|byte| byte + TEXT_SHIFT));
            out.push(END_OF_TEXT);
        }
        Column::Texts(texts) if texts.present.has(row) && empty_follows_null => {
            out.push(END_OF_TEXT)
        }
        Column::Numbers(numbers) if numbers.present.has(row) => write_number(numbers.get(row), out),
        _ => out.push(if criterion.null_is_greatest {
            !NULL
        } else {
            NULL
        }),
    }
    if criterion.descends {
        for byte in &mut out[start..] {
            *byte = !*byte;
        }
    }
    bytes
}

pub fn spelt_number(cell: &[u8]) -> Option<Number> {
    let digits = Some(cell)
        .filter(|cell| cell.len() <= 16)
        .and_then(swar::unsigned);
    let parsed = || number::parse("", cell, Choice::default(), &mut Tally::default()).ok();
    digits.map(Number::from).or_else(parsed)
}

/// Eight bytes at a time. It writes nothing, and returns false, unless the text is ASCII.
#[inline(always)]
fn write_ascii(texts: TextView, row: usize, flip: u64, out: &mut Vec<u8>) -> bool {
    const SHIFTS: u64 = u64::from_le_bytes([TEXT_SHIFT; 8]);
    let start = out.len();
    let len = texts.lens[row] as usize;
    let onward = &texts.bytes[texts.starts[row] as usize..];
    let (whole, last) = onward[..len / 8 * 8 + 8].as_chunks().0.split_at(len / 8);
    let mut bits = 0;
    for &word in whole {
        let word = u64::from_le_bytes(word);
        bits |= word;
        out.extend_from_slice(&(word.wrapping_add(SHIFTS) ^ flip).to_le_bytes());
    }
    let rest_bits = 8 * (len % 8);
    let is_text = (1 << rest_bits) - 1;
    let word = u64::from_le_bytes(last[0]) & is_text;
    let ended = word.wrapping_add(SHIFTS & is_text) | u64::from(END_OF_TEXT) << rest_bits;
    swar::append(ended ^ flip, (len % 8 + 1) as u32, out);

    let is_ascii = (bits | word) & swar::HIGH_BITS == 0;
    if !is_ascii {
        out.truncate(start);
    }
    is_ascii
}

/// A fraction is below 2^60, so this bit makes its first byte more than the zero that stands for none.
const HAS_FRACTION: u64 = 1 << 63;

/// Says a whole part's sign, and how many bytes it takes.
#[inline(always)]
fn opening(is_negative: bool, len: u32) -> u8 {
    if is_negative {
        0x7F - len as u8
    } else {
        0x80 + len as u8
    }
}

#[inline(always)]
fn write_digits(digits: i64, scale: u32, flip: u64, out: &mut Vec<u8>) {
    let (whole, fraction) = match POWERS[scale as usize] as i64 {
        1 => (digits, 0),
        one => (digits.div_euclid(one), digits.rem_euclid(one) as u64),
    };
    let len = (64 - (whole ^ whole >> 63).leading_zeros()).div_ceil(8);
    out.push(opening(whole < 0, len) ^ flip as u8);
    let whole = (whole as u64).unbounded_shl(64 - 8 * len);
    swar::append(whole.swap_bytes() ^ flip, len, out);
    if scale > 0 {
        let steps = fraction * POWERS[(PLACES - scale) as usize];
        let len = if fraction == 0 { 0 } else { 8 };
        swar::append((steps | HAS_FRACTION).swap_bytes() ^ flip, len, out);
    }
    out.push(flip as u8);
}

/// The whole part takes only the bytes that it needs. A double has the decimal below it, and then its own bits.
fn write_number(number: Number, out: &mut Vec<u8>) {
    let one = i128::from(POWERS[PLACES as usize]);
    let steps = number.decimal_below().steps();
    let whole = steps.div_euclid(one);
    let fraction = steps.wrapping_sub(whole.wrapping_mul(one)) as u64;
    let len = (128 - (whole ^ whole >> 127).leading_zeros()).div_ceil(8);
    out.push(opening(whole < 0, len));
    out.extend_from_slice(&whole.to_be_bytes()[16 - len as usize..]);
    if fraction != 0 || number.exact().is_none() {
        out.extend_from_slice(&(fraction | HAS_FRACTION).to_be_bytes());
    }
    match number {
        Number::Exact(_) => out.push(0),
        Number::Double(double) => {
            let bits = double.to_bits();
            out.push(1);
            out.extend_from_slice(&if double < 0.0 { !bits } else { bits | 1 << 63 }.to_be_bytes());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::column::Mask;

    #[test]
    fn keys_compare_as_their_numbers_do() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut draw = || match rng.u8(..3) {
            0 => Number::scaled(rng.i64(..) >> rng.u8(..64), rng.u32(..=18)),
            1 => Number::scaled(rng.i64(-300..300), 0),
            _ => Number::from_f64((rng.f64() - 0.5) * 10f64.powi(rng.i32(-30..30))).unwrap(),
        };
        let key = |number| {
            let mut bytes = Vec::new();
            write_number(number, &mut bytes);
            bytes
        };
        for _ in 0..50_000 {
            let [a, b] = [draw(), draw()];
            assert_eq!(key(a).cmp(&key(b)), a.cmp(&b), "{a} {b}");
        }
    }

    #[test]
    fn the_quick_ways_write_what_the_general_one_does() {
        let mut rng = fastrand::Rng::with_seed(2);
        let row = Mask::first(1);
        for _ in 0..50_000 {
            let mut column = Column::default();
            if rng.bool() {
                let numbers = column.numbers_mut();
                numbers.digits[0] = rng.i64(..) >> rng.u8(8..64);
                numbers.assume(rng.u32(..=18) * u32::from(rng.bool()), row);
            } else {
                let bytes = (0..rng.usize(..20)).map(|_| rng.u8(..130));
                let text = Vec::from_iter(bytes);
                column
                    .texts_mut()
                    .write_each(row, |_, out| out.extend(&text));
            }
            let criterion = Criterion::new(0, rng.bool());
            let mut quick = Vec::new();
            write(&column, 0, &[], criterion, &mut quick);
            assert_eq!(quick, write_any(&column, 0, &[], criterion, Vec::new()));
        }
    }
}
