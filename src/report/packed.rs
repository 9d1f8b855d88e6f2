//! Values as bytes that say their own type, for rows that cannot be written out as they come.

use crate::value::cell::Value;
use crate::value::date::{Date, DateUnit};
use crate::value::numeric::Number;
use crate::value::period::{Grain, Period};
use crate::value::swar;

const NULL: u8 = 0;
const TEXT: u8 = 1;
const DIGITS: u8 = 2;
const NUMBER: u8 = 3;
const DATE: u8 = 4;
const CLOCK: u8 = 5;
const INSTANT: u8 = 6;
const BOOLEAN: u8 = 7;
/// Where a row would start: several rows, column by column.
const BATCH: u8 = 8;

/// A value that has not been checked or widened since it was packed.
#[derive(Clone, Copy)]
pub enum Packed<'a> {
    Null,
    /// In UTF-8.
    Text(&'a [u8]),
    /// With so many decimals, of which the last may be zeros.
    Digits(i64, u8),
    Number(Number),
    Date(u32),
    Clock(i64),
    Instant(i64, i32),
    Boolean(bool),
}

#[inline]
pub fn write_text(text: &[u8], out: &mut Vec<u8>) {
    open_text(text.len() as u32, out);
    out.extend_from_slice(text);
}

/// So many bytes of UTF-8 must follow.
#[inline(always)]
pub fn open_text(len: u32, out: &mut Vec<u8>) {
    swar::append(u64::from(TEXT) | u64::from(len) << 8, 5, out);
}

#[inline(always)]
pub fn write_digits(digits: i64, places: u32, out: &mut Vec<u8>) {
    let [a, b, c, d, e, f, g, h] = digits.to_le_bytes();
    out.extend_from_slice(&[DIGITS, places as u8, a, b, c, d, e, f, g, h]);
}

/// For a whole day, rather than a month or a year.
#[inline(always)]
pub fn write_day(date: Date, out: &mut Vec<u8>) {
    swar::append(u64::from(DATE) | u64::from(date.0) << 8, 5, out);
}

/// What has no form of its own here, such as a month, is its text.
#[inline]
pub fn write(value: &Value, out: &mut Vec<u8>) {
    let mut tagged = |tag: u8, bytes: &[u8]| {
        out.push(tag);
        out.extend_from_slice(bytes);
    };
    match *value {
        Value::Null => out.push(NULL),
        Value::Text(ref text) => write_text(text.as_bytes(), out),
        Value::Count(count) => write(&Value::Number(count.into()), out),
        Value::Number(number) => match number.exact().and_then(|exact| exact.narrow()) {
            Some((digits, places)) => write_digits(digits, places, out),
            None => tagged(NUMBER, &number.to_bits().to_le_bytes()),
        },
        Value::Period(Period {
            grain: Grain::DAY,
            number,
        }) if Date(number as u32).has(DateUnit::Day) => {
            write_day(Date(number as u32), out);
        }
        Value::Period(Period {
            grain: Grain::YEAR,
            number,
        }) => write_digits(number >> 9, 0, out),
        Value::Clock(micros) => tagged(CLOCK, &micros.to_le_bytes()),
        Value::Instant(micros, east) => {
            tagged(INSTANT, &micros.to_le_bytes());
            out.extend_from_slice(&east.to_le_bytes());
        }
        Value::Boolean(truth) => tagged(BOOLEAN, &[truth.into()]),
        Value::Period(_) | Value::Duration(_) | Value::List(_) => {
            write_text(value.to_string().as_bytes(), out)
        }
    }
}

/// So many rows must follow, with a [`write_column`] for each of their columns.
pub fn open_batch(rows: usize, out: &mut Vec<u8>) {
    out.push(BATCH);
    out.extend_from_slice(&(rows as u32).to_le_bytes());
}

/// `write` must append one value for each row of the batch.
#[inline(always)]
pub fn write_column(out: &mut Vec<u8>, write: impl FnOnce(&mut Vec<u8>)) {
    out.extend_from_slice(&[0; 4]);
    let start = out.len();
    write(out);
    let len = (out.len() - start) as u32;
    out[start - 4..start].copy_from_slice(&len.to_le_bytes());
}

/// Takes a batch or a single row off `bytes`. Returns how many rows that is, and leaves their values in `columns`.
#[cfg(feature = "parquet")]
pub fn read_columns<'a>(bytes: &mut &'a [u8], columns: &mut [&'a [u8]]) -> usize {
    if bytes.first() != Some(&BATCH) {
        for column in columns {
            *column = split_value(bytes);
        }
        return 1;
    }
    let [_] = take(bytes);
    let rows = u32::from_le_bytes(take(bytes));
    for column in columns {
        let len = u32::from_le_bytes(take(bytes)) as usize;
        *column = bytes.split_off(..len).unwrap_or_default();
    }
    rows as usize
}

/// Takes the first value off `bytes`, and leaves it packed.
#[cfg(feature = "parquet")]
pub fn split_value<'a>(bytes: &mut &'a [u8]) -> &'a [u8] {
    let onward = *bytes;
    read(bytes);
    &onward[..onward.len() - bytes.len()]
}

#[inline(always)]
fn take<const N: usize>(bytes: &mut &[u8]) -> [u8; N] {
    let (taken, rest) = bytes
        .split_first_chunk()
        .expect("rows are read as they were packed");
    *bytes = rest;
    *taken
}

/// Takes the first value off `bytes`.
#[inline(always)]
pub fn read<'a>(bytes: &mut &'a [u8]) -> Packed<'a> {
    match take(bytes) {
        [TEXT] => {
            let len = u32::from_le_bytes(take(bytes)) as usize;
            Packed::Text(bytes.split_off(..len).unwrap_or_default())
        }
        [DIGITS] => {
            let [places] = take(bytes);
            Packed::Digits(i64::from_le_bytes(take(bytes)), places)
        }
        [NUMBER] => Packed::Number(Number::from_bits(i128::from_le_bytes(take(bytes)))),
        [DATE] => Packed::Date(u32::from_le_bytes(take(bytes))),
        [CLOCK] => Packed::Clock(i64::from_le_bytes(take(bytes))),
        [INSTANT] => Packed::Instant(
            i64::from_le_bytes(take(bytes)),
            i32::from_le_bytes(take(bytes)),
        ),
        [BOOLEAN] => Packed::Boolean(take(bytes) == [1]),
        _ => Packed::Null,
    }
}

impl<'a> From<Packed<'a>> for Value<'a> {
    fn from(packed: Packed<'a>) -> Value<'a> {
        match packed {
            Packed::Null => Value::Null,
            Packed::Text(text) => Value::Text(String::from_utf8_lossy(text)),
            Packed::Digits(digits, places) => Number::scaled(digits, places.into()).into(),
            Packed::Number(number) => number.into(),
            Packed::Date(date) => Period {
                grain: Grain::DAY,
                number: date.into(),
            }
            .into(),
            Packed::Clock(micros) => Value::Clock(micros),
            Packed::Instant(micros, east) => Value::Instant(micros, east),
            Packed::Boolean(truth) => Value::Boolean(truth),
        }
    }
}

/// The rows in `bytes`, each of so many values.
pub fn rows(mut bytes: &[u8], width: usize) -> impl Iterator<Item = Vec<Value<'_>>> {
    std::iter::from_fn(move || {
        (!bytes.is_empty()).then(|| (0..width).map(|_| read(&mut bytes).into()).collect())
    })
}
