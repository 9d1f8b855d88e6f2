//! How the parts of a key lie in words, and their hash.
//!
//! A key opens with its length in words. Text follows its own length, and a number takes a fixed width by its type.
//! Zeros fill the last word. So two keys are equal if their words are, whatever their parts.

use std::hash::BuildHasher;
use std::sync::LazyLock;

use crate::value::cell::{Type, Value};
use crate::value::column::Numbers;
use crate::value::decimal::Decimal;
use crate::value::text;
use crate::value::zone::Zone;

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
        Type::Number => Some(16),
        Type::Instant | Type::Period(Hour | Minute) => Some(8),
        Type::Whole | Type::Period(_) => Some(4),
    }
}

/// The number that stands for a missing one: the least of its width.
pub fn absent(width: usize) -> i128 {
    i128::MIN >> (128 - 8 * width)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Part<'a> {
    Text(Option<&'a [u8]>),
    /// A decimal's steps, or any other number as it is, and its width.
    Number(i128, usize),
}

impl<'a> Part<'a> {
    pub fn of_number(numbers: &Numbers, row: usize, width: usize) -> Part<'a> {
        match width {
            _ if !numbers.present.has(row) => Part::Number(absent(width), width),
            16 => Part::Number(numbers.get(row).steps(), width),
            _ => Part::Number(numbers.digits[row].into(), width),
        }
    }

    /// Empty for a number.
    #[inline]
    pub fn text(self) -> &'a [u8] {
        if let Part::Text(Some(text)) = self { text } else { &[] }
    }

    #[inline]
    pub fn value(self, of: Type, zone: &Zone) -> Value<'a> {
        match self {
            Part::Text(None) => Value::Null,
            Part::Text(Some([])) if of == Type::Label => Value::Null,
            Part::Text(Some(bytes)) => Value::Text(text::decode(bytes)),
            Part::Number(number, width) if number == absent(width) => Value::Null,
            Part::Number(steps, 16) => Decimal::from_steps(steps).into(),
            Part::Number(number, _) => of.value(number as i64, zone),
        }
    }
}

/// The length in words of the key that `words` start with.
#[inline(always)]
pub fn len(words: &[u64]) -> usize {
    match words[0].to_ne_bytes() {
        [first, a, b, c, d, ..] if first & !REMOVED == LONG_KEY => u32::from_le_bytes([a, b, c, d]) as usize,
        [first, ..] => usize::from(first & !REMOVED),
    }
}

/// Reads the parts of a key in order.
pub struct Parts<'a>(&'a [u8]);

impl<'a> Parts<'a> {
    #[inline(always)]
    pub fn of(key: &'a [u64]) -> Parts<'a> {
        let bytes: &[u8] = bytemuck::cast_slice(key);
        Parts(&bytes[if bytes[0] & !REMOVED == LONG_KEY { 5 } else { 1 }..])
    }

    #[inline(always)]
    fn take<const N: usize>(&mut self) -> [u8; N] {
        let (taken, rest) =
            self.0.split_first_chunk().expect("a key is read by the types that it was written by");
        self.0 = rest;
        *taken
    }

    #[inline(always)]
    pub fn next(&mut self, of: Type) -> Part<'a> {
        let len = match width(of) {
            Some(4) => return Part::Number(i32::from_le_bytes(self.take()).into(), 4),
            Some(8) => return Part::Number(i64::from_le_bytes(self.take()).into(), 8),
            Some(_) => return Part::Number(i128::from_le_bytes(self.take()), 16),
            None => match self.take() {
                [NO_TEXT] => return Part::Text(None),
                [LONG_TEXT] => u32::from_le_bytes(self.take()) as usize,
                [len] => len.into(),
            },
        };
        Part::Text(self.0.split_off(..len))
    }
}

/// Writes keys one by one, in memory that is reused.
#[derive(Default)]
pub struct Writer {
    bytes: Vec<u8>,
    words: Vec<u64>,
}

impl Writer {
    #[inline]
    pub fn push(&mut self, part: Part) {
        match part {
            Part::Number(number, width) => self.bytes.extend_from_slice(&number.to_le_bytes()[..width]),
            Part::Text(None) => self.bytes.push(NO_TEXT),
            Part::Text(Some(text)) => {
                if text.len() < NO_TEXT.into() {
                    self.bytes.push(text.len() as u8);
                } else {
                    self.bytes.push(LONG_TEXT);
                    self.bytes.extend_from_slice(&(text.len() as u32).to_le_bytes());
                }
                self.bytes.extend_from_slice(text);
            }
        }
    }

    /// The key of the parts that were pushed since the last one.
    #[inline]
    pub fn finish(&mut self) -> &[u64] {
        let head = if (1 + self.bytes.len()).div_ceil(8) < LONG_KEY.into() { 1 } else { 5 };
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

/// Zero words after a key do not change its hash, so a batch can hash all its keys at one width.
#[derive(Clone, Copy)]
pub struct Hasher([u64; 8]);

impl Hasher {
    /// The same on every machine, so that all executors send a key to the same reducer.
    pub const STABLE: Hasher = Hasher([
        0x243F_6A88_85A3_08D3,
        0x1319_8A2E_0370_7345,
        0xA409_3822_299F_31D1,
        0x082E_FA98_EC4E_6C89,
        0x4528_21E6_38D0_1377,
        0xBE54_66CF_34E9_0C6D,
        0xC0AC_29B7_C97C_50DD,
        0x3F84_D5B5_B547_0917,
    ]);

    /// Random for each process, so that no file can be made to collide.
    pub fn get() -> &'static Hasher {
        static HASHER: LazyLock<Hasher> = LazyLock::new(|| {
            let random = std::hash::RandomState::new();
            Hasher(std::array::from_fn(|index| random.hash_one(index) | 1))
        });
        &HASHER
    }

    #[inline(always)]
    pub fn hash(&self, key: &[u64]) -> u32 {
        const ODD: u64 = 0x9E37_79B9_7F4A_7C15;
        let fold = |a: u64, b: u64| {
            let product = u128::from(a) * u128::from(b);
            product as u64 ^ (product >> 64) as u64
        };
        // A pair of zeros adds nothing. For a short key, all that is subtracted here is worked out once a batch.
        let add = |mut sum: u64, eight: &[u64]| {
            for (words, seeds) in eight.chunks(2).zip(self.0.as_chunks::<2>().0) {
                let pair = fold(words[0] ^ seeds[0], words.get(1).unwrap_or(&0) ^ seeds[1]);
                sum = sum.wrapping_add(pair).wrapping_sub(fold(seeds[0], seeds[1]));
            }
            sum
        };
        let (first, rest) = key.split_at(key.len().min(8));
        let sum = rest.chunks(8).fold(add(0, first), |sum, eight| add(fold(sum, ODD), eight));
        (sum.wrapping_mul(ODD) >> 32) as u32
    }
}
