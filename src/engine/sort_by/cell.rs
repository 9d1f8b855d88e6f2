//! The values of one row as bytes, for while rows are moved one by one.
//!
//! A number is one word: 0 if it is missing, else its digits above its scale plus one. A number too long for that is
//! [`WIDE`] and sixteen more bytes. Text is its length plus one, or 0 if it is missing, and then its bytes.

use crate::value::cell::Type;
use crate::value::column::{Column, FieldId, Mask, NARROW_BITS, Truths};
use crate::value::numeric::Number;

const TAG_BITS: u32 = 6;
const WIDE: i64 = (1 << TAG_BITS) - 1;

/// In place of a length: the real one is in the next four bytes.
const LONG: u8 = 0xFF;

#[inline(always)]
pub fn write_len(len: usize, out: &mut Vec<u8>) {
    if len < LONG.into() {
        out.push(len as u8);
    } else {
        out.push(LONG);
        out.extend_from_slice(&(len as u32).to_le_bytes());
    }
}

/// Reads a length at an offset, and moves that past it.
#[inline(always)]
pub fn read_len(bytes: &[u8], at: &mut usize) -> usize {
    match take(bytes, at) {
        [LONG] => u32::from_le_bytes(take(bytes, at)) as usize,
        [len] => len.into(),
    }
}

/// [`write_len`] for each, in one step if none is long.
#[inline(always)]
pub fn write_lens([a, b, c]: [usize; 3], out: &mut Vec<u8>) {
    if a.max(b).max(c) < LONG.into() {
        out.extend_from_slice(&[a as u8, b as u8, c as u8]);
        return;
    }
    for len in [a, b, c] {
        write_len(len, out);
    }
}

#[inline(always)]
pub fn read_lens(bytes: &[u8], at: &mut usize) -> [usize; 3] {
    let short: [u8; 3] = take(bytes, &mut { *at });
    if short[0].max(short[1]).max(short[2]) == LONG {
        return [(); 3].map(|()| read_len(bytes, at));
    }
    *at += short.len();
    short.map(usize::from)
}

#[inline(always)]
pub fn take<const N: usize>(bytes: &[u8], at: &mut usize) -> [u8; N] {
    let taken = bytes[*at..*at + N].try_into();
    *at += N;
    taken.expect("the range has that length")
}

#[inline(always)]
pub fn write_digits(digits: i64, scale: u32, out: &mut Vec<u8>) {
    if digits.unsigned_abs() >> NARROW_BITS == 0 {
        out.extend_from_slice(&(digits << TAG_BITS | i64::from(scale + 1)).to_le_bytes());
    } else {
        write_number(Number::scaled(digits, scale), out);
    }
}

#[inline(always)]
pub fn write_number(number: Number, out: &mut Vec<u8>) {
    out.extend_from_slice(&WIDE.to_le_bytes());
    out.extend_from_slice(&number.to_bits().to_le_bytes());
}

#[inline(always)]
pub fn write_null(of: Type, out: &mut Vec<u8>) {
    match of {
        Type::Cell | Type::Label | Type::Condition => out.push(0),
        _ => out.extend_from_slice(&[0; 8]),
    }
}

#[inline(always)]
pub fn write(column: &Column, row: usize, block: &[u8], out: &mut Vec<u8>) {
    match column {
        Column::Numbers(numbers) if !numbers.present.has(row) => write_null(Type::Number, out),
        Column::Numbers(numbers) if numbers.wide.has(row) => write_number(numbers.get(row), out),
        Column::Numbers(numbers) => write_digits(numbers.digits[row], numbers.scale, out),
        Column::Texts(texts) => {
            let len = texts.lens[row] as usize;
            write_len(len + usize::from(len > 0 || texts.present.has(row)), out);
            texts.view(block).append_to(row, out);
        }
        Column::Truths(truths) => {
            out.push(u8::from(truths.holds.has(row)) | u8::from(truths.fails.has(row)) << 1)
        }
        Column::Unset => unreachable!("a field is computed before it is kept"),
    }
}

#[inline(always)]
pub fn write_row(
    columns: &[Column],
    fields: &[FieldId],
    row: usize,
    block: &[u8],
    out: &mut Vec<u8>,
) {
    for &field in fields {
        write(&columns[field], row, block, out);
    }
}

/// Reads a whole number that is not missing, such as a time, and moves the offset past it.
#[inline(always)]
pub fn read_whole(bytes: &[u8], at: &mut usize) -> i64 {
    let word = i64::from_le_bytes(take(bytes, at));
    if word & WIDE != WIDE {
        return word >> TAG_BITS;
    }
    let wide = Number::from_bits(i128::from_le_bytes(take(bytes, at)));
    wide.whole().unwrap_or_default()
}

/// The text in the bytes of one value.
pub fn text(value: &[u8]) -> &[u8] {
    let mut start = 0;
    read_len(value, &mut start);
    &value[start..]
}

/// The bytes of one value of a row whose values have these types.
#[inline(always)]
pub fn nth<'a>(row: &'a [u8], types: &[Type], place: usize) -> &'a [u8] {
    let mut start = 0;
    let mut end = 0;
    for &of in &types[..=place] {
        start = end;
        let len = match of {
            Type::Cell | Type::Label => read_len(row, &mut end).saturating_sub(1),
            Type::Condition => 1,
            _ if i64::from(row[end]) & WIDE == WIDE => 24,
            _ => 8,
        };
        end += len;
    }
    &row[start..end]
}

/// Reads up to a batch of rows, which start at these `offsets`, into a column for each of the `types`. Text stays where it
/// is, so `bytes` becomes the block of the columns.
pub fn read_rows(bytes: &[u8], offsets: &mut [usize], types: &[Type], columns: &mut Vec<Column>) {
    columns.resize_with(types.len(), Column::default);
    for (&of, column) in types.iter().zip(columns) {
        read_column(bytes, offsets, of, column);
    }
}

/// [`read_rows`] for the next value of each row. It moves the offsets past those.
pub fn read_column(bytes: &[u8], offsets: &mut [usize], of: Type, column: &mut Column) {
    match of {
        Type::Cell | Type::Label => read_texts(bytes, offsets, column),
        Type::Condition => read_truths(bytes, offsets, column),
        _ => read_numbers(bytes, offsets, column),
    }
}

fn read_texts(bytes: &[u8], offsets: &mut [usize], column: &mut Column) {
    let texts = column.texts_mut();
    texts.reset();
    for (row, at) in offsets.iter_mut().enumerate() {
        let len = read_len(bytes, at).checked_sub(1);
        if len.is_none() {
            texts.present.set(row, false);
        }
        texts.starts[row] = *at as u32;
        texts.lens[row] = len.unwrap_or(0) as u32;
        *at += len.unwrap_or(0);
    }
}

fn read_truths(bytes: &[u8], offsets: &mut [usize], column: &mut Column) {
    let mut truths = Truths::default();
    for (row, at) in offsets.iter_mut().enumerate() {
        let [bits] = take(bytes, at);
        truths.holds.set(row, bits & 1 != 0);
        truths.fails.set(row, bits & 2 != 0);
    }
    *column = Column::Truths(truths);
}

fn read_numbers(bytes: &[u8], offsets: &mut [usize], column: &mut Column) {
    let numbers = column.numbers_mut();
    // Most often all the rows have one scale, and nothing has to be aligned.
    let tag_at = |at: usize| i64::from(bytes[at]) & WIDE;
    let first_tag = offsets.first().map_or(0, |&at| tag_at(at));
    if first_tag != 0 && first_tag != WIDE && offsets.iter().all(|&at| tag_at(at) == first_tag) {
        for (digits, at) in numbers.digits.iter_mut().zip(offsets.iter_mut()) {
            *digits = i64::from_le_bytes(take(bytes, at)) >> TAG_BITS;
        }
        numbers.assume(first_tag as u32 - 1, Mask::first(offsets.len()));
        return;
    }
    numbers.reset();
    for (row, at) in offsets.iter_mut().enumerate() {
        let word = i64::from_le_bytes(take(bytes, at));
        match word & WIDE {
            0 => {}
            WIDE => numbers.set(row, Number::from_bits(i128::from_le_bytes(take(bytes, at)))),
            tag => numbers.set_scaled(row, word >> TAG_BITS, tag as u32 - 1),
        }
    }
    numbers.align();
}
