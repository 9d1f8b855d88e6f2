//! How the parts of a key lie in words.
//!
//! A key opens with its length in words. Text follows its own length, and a number takes a fixed width by its type.
//! Zeros fill the last word. So two keys are equal if their words are, whatever their parts.

use crate::value::cell::Type;
use crate::value::column::{Column, Mask, Numbers};
use crate::value::numeric::Number;

/// In place of a key's length or a text's: the real one is in the next four bytes.
const LONG_KEY: u8 = 0x7F;
const LONG_TEXT: u8 = 0xFF;
/// In place of a text's length.
pub const NO_TEXT: u8 = 0xFE;
/// Set in the first byte of a key whose entry has been removed.
pub const REMOVED: u8 = 0x80;

/// How many bytes a value of this type takes; `None` for text.
pub fn width(of: Type) -> Option<usize> {
    use crate::value::period::Grain::{Hour, Minute};
    match of {
        Type::Cell | Type::Label => None,
        Type::Number | Type::Duration => Some(16),
        Type::Instant | Type::Clock | Type::Period(Hour | Minute) => Some(8),
        Type::Whole | Type::Period(_) | Type::Boolean | Type::Condition => Some(4),
    }
}

/// The number that stands for a missing one: the least of its width.
pub fn absent(width: usize) -> i128 {
    i128::MIN >> (128 - 8 * width)
}

/// One part of a key: text, or a number with its width in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum KeyValue<'a> {
    Text(Option<&'a [u8]>),
    /// The bits of a [`Number`], or any other number as it is, and its width.
    Number(i128, usize),
}

impl<'a> KeyValue<'a> {
    pub fn of_number(numbers: &Numbers, row: usize, width: usize) -> KeyValue<'a> {
        match width {
            _ if !numbers.present.has(row) => KeyValue::Number(absent(width), width),
            16 => KeyValue::Number(numbers.get(row).to_bits(), width),
            _ => KeyValue::Number(numbers.digits[row].into(), width),
        }
    }

    /// Empty for a number.
    #[inline]
    pub fn text(self) -> &'a [u8] {
        if let KeyValue::Text(Some(text)) = self {
            text
        } else {
            &[]
        }
    }
}

/// The length in words of the key that `words` start with.
#[inline(always)]
pub fn len(words: &[u64]) -> usize {
    match words[0].to_ne_bytes() {
        [first, a, b, c, d, ..] if first & !REMOVED == LONG_KEY => {
            u32::from_le_bytes([a, b, c, d]) as usize
        }
        [first, ..] => usize::from(first & !REMOVED),
    }
}

/// Reads the parts of a key in order.
pub struct KeyReader<'a>(&'a [u8]);

impl<'a> KeyReader<'a> {
    #[inline(always)]
    pub fn of(key: &'a [u64]) -> KeyReader<'a> {
        let bytes: &[u8] = bytemuck::cast_slice(key);
        KeyReader(
            &bytes[if bytes[0] & !REMOVED == LONG_KEY {
                5
            } else {
                1
            }..],
        )
    }

    #[inline(always)]
    fn take<const N: usize>(&mut self) -> [u8; N] {
        let (taken, rest) = self
            .0
            .split_first_chunk()
            .expect("a key is read by the types that it was written by");
        self.0 = rest;
        *taken
    }

    #[inline(always)]
    pub fn next(&mut self, of: Type) -> KeyValue<'a> {
        let len = match width(of) {
            Some(4) => return KeyValue::Number(i32::from_le_bytes(self.take()).into(), 4),
            Some(8) => return KeyValue::Number(i64::from_le_bytes(self.take()).into(), 8),
            Some(_) => return KeyValue::Number(i128::from_le_bytes(self.take()), 16),
            None => match self.take() {
                [NO_TEXT] => return KeyValue::Text(None),
                [LONG_TEXT] => u32::from_le_bytes(self.take()) as usize,
                [len] => len.into(),
            },
        };
        KeyValue::Text(self.0.split_off(..len))
    }
}

/// Reads the next part of each row's key into a column. `rows` are those that `keys` has.
pub fn unpack(keys: &mut [(usize, KeyReader)], of: Type, rows: Mask, column: &mut Column) {
    if of.is_text() {
        let texts = column.texts_mut();
        texts.blank();
        texts.present = if of == Type::Cell { rows } else { Mask::ALL };
        for (row, parts) in keys {
            match parts.next(of) {
                KeyValue::Text(Some(text)) => texts.append(*row, text),
                _ => texts.present.set(*row, of != Type::Cell),
            }
        }
        texts.pad();
        return;
    }
    let numbers = column.numbers_mut();
    numbers.reset();
    for (row, parts) in keys {
        match parts.next(of) {
            KeyValue::Number(number, width) if number == absent(width) => {}
            KeyValue::Number(bits, 16) => numbers.set(*row, Number::from_bits(bits)),
            KeyValue::Number(number, _) => numbers.set_scaled(*row, number as i64, 0),
            KeyValue::Text(_) => {}
        }
    }
    numbers.align();
}

/// Puts in `out` the key that the first parts of `key` make, given their types.
#[inline]
pub fn prefix(key: &[u64], types: impl Iterator<Item = Type>, out: &mut Vec<u64>) {
    let mut parts = KeyReader::of(key);
    out.clear();
    if key.len() >= LONG_KEY.into() {
        let mut writer = KeyWriter::default();
        for of in types {
            writer.push(parts.next(of));
        }
        out.extend_from_slice(writer.finish());
        return;
    }
    for of in types {
        parts.next(of);
    }
    let bytes = key.len() * 8 - parts.0.len();
    let len = bytes.div_ceil(8);
    let spare = bytes.next_multiple_of(8) - bytes;
    for &word in &key[..len] {
        out.push(word);
    }
    out[len - 1] &= (u64::MAX >> (8 * spare)).to_le();
    out[0] = (u64::from_le(out[0]) & !0xFF | len as u64).to_le();
}

/// Writes keys one by one, in memory that is reused.
#[derive(Default)]
pub struct KeyWriter {
    bytes: Vec<u8>,
    words: Vec<u64>,
}

impl KeyWriter {
    #[inline]
    pub fn push(&mut self, part: KeyValue) {
        match part {
            KeyValue::Number(number, width) => {
                self.bytes.extend_from_slice(&number.to_le_bytes()[..width])
            }
            KeyValue::Text(None) => self.bytes.push(NO_TEXT),
            KeyValue::Text(Some(text)) => {
                if text.len() < NO_TEXT.into() {
                    self.bytes.push(text.len() as u8);
                } else {
                    self.bytes.push(LONG_TEXT);
                    self.bytes
                        .extend_from_slice(&(text.len() as u32).to_le_bytes());
                }
                self.bytes.extend_from_slice(text);
            }
        }
    }

    /// The key of the parts that were pushed since the last one.
    #[inline]
    pub fn finish(&mut self) -> &[u64] {
        let head = if (1 + self.bytes.len()).div_ceil(8) < LONG_KEY.into() {
            1
        } else {
            5
        };
        let len = (head + self.bytes.len()).div_ceil(8);
        self.words.clear();
        self.words.resize(len, 0);
        let out: &mut [u8] = bytemuck::cast_slice_mut(&mut self.words);
        out[0] = len.min(LONG_KEY.into()) as u8;
        if head > 1 {
            out[1..head].copy_from_slice(&(len as u32).to_le_bytes());
        }
        out[head..][..self.bytes.len()].copy_from_slice(&self.bytes);
        self.bytes.clear();
        &self.words
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_prefix_is_the_key_of_the_first_parts() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut writer = KeyWriter::default();
        let mut found = Vec::new();
        for longest in [3, 20, 700].repeat(300) {
            let text = vec![b'x'; longest];
            let parts = [(); 3].map(|()| match rng.u8(..4) {
                0 => (Type::Whole, KeyValue::Number(rng.i32(..).into(), 4)),
                _ => (
                    Type::Cell,
                    KeyValue::Text(Some(&text[..rng.usize(..longest)])),
                ),
            });
            let mut key_of = |parts: &[(Type, KeyValue)]| {
                for &(_, part) in parts.iter() {
                    writer.push(part);
                }
                writer.finish().to_vec()
            };
            let first = &parts[..rng.usize(..=3)];
            prefix(&key_of(&parts), first.iter().map(|&(of, _)| of), &mut found);
            assert_eq!(found, key_of(first));
        }
    }
}
