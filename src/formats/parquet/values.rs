//! Stored values of one column, and the cells that they become.

use std::io::Write;

use super::value_type::ValueType;
use crate::formats::bindings::TargetType;
use crate::simd::{self, vectorised};
use crate::value::column::{Column, Mask, Numbers, Texts, doubles};
use crate::value::date::Date;
use crate::value::time::{DAY, MICROS};
use crate::value::{swar, text};

/// Where a text starts, and its length.
pub type ByteRange = (u32, u32);

/// The values of a batch or of a dictionary, without the nulls. One of the lists has them all.
pub struct StoredValues {
    pub value_type: ValueType,
    pub integers: Vec<i64>,
    /// Integers, if any needs more than 64 bits.
    wide: Vec<i128>,
    pub floats: Vec<f64>,
    /// Within `bytes`.
    texts: Vec<ByteRange>,
    bytes: Vec<u8>,
}

impl StoredValues {
    pub fn new(value_type: ValueType) -> StoredValues {
        StoredValues {
            value_type,
            integers: Vec::new(),
            wide: Vec::new(),
            floats: Vec::new(),
            texts: Vec::new(),
            bytes: Vec::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.integers.len() + self.wide.len() + self.floats.len() + self.texts.len()
    }

    pub fn clear(&mut self) {
        self.integers.clear();
        self.wide.clear();
        self.floats.clear();
        self.texts.clear();
        self.bytes.clear();
    }

    pub fn extend_int32(&mut self, stored: impl Iterator<Item = i32>) {
        if self.value_type == ValueType::Unsigned {
            self.integers
                .extend(stored.map(|value| i64::from(value as u32)));
        } else {
            self.integers.extend(stored.map(i64::from));
        }
    }

    pub fn extend_int64(&mut self, stored: impl Iterator<Item = i64>) {
        if self.value_type != ValueType::Unsigned {
            self.integers.extend(stored);
            return;
        }
        for value in stored {
            self.push_integer((value as u64).into());
        }
    }

    /// By way of its shortest spelling, or 0.1 would become 0.10000000149.
    pub fn push_single(&mut self, single: f32) {
        let mut spelling = zmij::Buffer::new();
        self.floats
            .push(spelling.format(single).parse().unwrap_or(f64::NAN));
    }

    #[inline]
    pub fn push_bytes(&mut self, stored: &[u8]) {
        if let ValueType::Decimal(_) = self.value_type {
            self.push_integer(big_endian(stored));
            return;
        }
        self.texts
            .push((self.bytes.len() as u32, stored.len() as u32));
        self.bytes.extend_from_slice(stored);
    }

    /// Takes so many values that each follow their length, and returns how many bytes they are. `None` if there
    /// are fewer.
    pub fn extend_prefixed(&mut self, stored: &[u8], count: usize) -> Option<usize> {
        // Each has at least its length, so no more room is made than the page accounts for.
        if count > stored.len() / 4 {
            return None;
        }
        let base = self.bytes.len();
        let known = self.texts.len();
        self.texts.resize(known + count, (0, 0));
        let mut end = 0;
        for span in &mut self.texts[known..] {
            let len = u32::from_le_bytes(*stored.get(end..)?.first_chunk()?);
            *span = ((base + end + 4) as u32, len);
            end += 4 + len as usize;
            // Each length is found from the last, so the processor cannot fetch ahead by itself.
            simd::prefetch(stored.as_ptr().wrapping_add(end + 1024));
        }
        // One copy of it all, lengths included, is quicker than one for each text.
        self.bytes.extend_from_slice(stored.get(..end)?);
        if let ValueType::Decimal(_) = self.value_type {
            for rank in 0..count {
                self.push_integer(big_endian(self.text(rank)));
            }
            self.texts.clear();
            self.bytes.clear();
        }
        Some(end)
    }

    #[inline]
    fn push_integer(&mut self, integer: i128) {
        match i64::try_from(integer) {
            Ok(narrow) if self.wide.is_empty() => self.integers.push(narrow),
            _ => {
                self.wide.extend(self.integers.drain(..).map(i128::from));
                self.wide.push(integer);
            }
        }
    }

    /// Whether they are integers, of which some need more than 64 bits.
    pub fn are_wide(&self) -> bool {
        !self.wide.is_empty()
    }

    fn integer(&self, rank: usize) -> i128 {
        if self.wide.is_empty() {
            self.integers[rank].into()
        } else {
            self.wide[rank]
        }
    }

    pub fn text(&self, rank: usize) -> &[u8] {
        let (start, len) = self.texts[rank];
        &self.bytes[start as usize..][..len as usize]
    }

    pub fn all_text_len(&self) -> u64 {
        self.bytes.len() as u64
    }

    /// How much text these entries of a dictionary have.
    pub fn text_len(&self, codes: &[u32]) -> u64 {
        let texts = codes
            .iter()
            .filter_map(|&code| self.texts.get(code as usize));
        texts.map(|&(_, len)| u64::from(len)).sum()
    }

    /// Appends the values of these `ranks` in `source`.
    pub fn extend_from<R: Copy + Into<u32>>(&mut self, source: &StoredValues, ranks: &[R]) {
        let indexes = ranks.iter().map(|&rank| rank.into() as usize);
        if !source.floats.is_empty() {
            look_up(&source.floats, indexes, &mut self.floats);
        } else if !source.texts.is_empty() {
            for index in indexes {
                let (start, len) = source.texts[index];
                self.texts.push((self.bytes.len() as u32, len));
                text::append_first(
                    &source.bytes[start as usize..],
                    len as usize,
                    &mut self.bytes,
                );
            }
        } else if source.wide.is_empty() && self.wide.is_empty() {
            look_up(&source.integers, indexes, &mut self.integers);
        } else {
            for index in indexes {
                self.push_integer(source.integer(index));
            }
        }
    }

    /// Makes them the cells of the `present` rows: typed if they are what is wanted, and else as text.
    pub fn fill(&mut self, present: Mask, wanted: TargetType, cells: &mut Column) {
        let is_typed = self.wide.is_empty()
            && self.value_type.serves(wanted)
            && self.fill_typed(present, wanted, cells.numbers_mut());
        if !is_typed {
            self.fill_texts(present, cells.texts_mut());
        }
    }

    /// Returns whether all the values have a place in such a column.
    fn fill_typed(&self, present: Mask, wanted: TargetType, out: &mut Numbers) -> bool {
        if self.value_type == ValueType::Float {
            return doubles::read(&self.floats, present, out);
        }
        out.digits[..self.integers.len()].copy_from_slice(&self.integers);
        out.spread(present);
        match (self.value_type, wanted) {
            (ValueType::Timestamp(steps), TargetType::Time) => as_times(steps, present, out),
            (ValueType::Date | ValueType::Timestamp(_), _) => {
                as_dates(self.value_type, present, out)
            }
            (value_type, _) => {
                let scale = if let ValueType::Decimal(scale) = value_type {
                    scale
                } else {
                    0
                };
                vectorised(
                    #[inline(always)]
                    |isa| out.check(isa, scale, present),
                );
                true
            }
        }
    }

    fn fill_texts(&mut self, present: Mask, out: &mut Texts) {
        out.blank();
        let mut formatted = Vec::new();
        let ranges = if self.value_type == ValueType::Text {
            std::mem::swap(&mut out.own, &mut self.bytes);
            &self.texts
        } else {
            self.format_all(&mut out.own, &mut formatted);
            &formatted
        };
        present
            .select()
            .each_ranked(|rank, row| (out.starts[row], out.lens[row]) = ranges[rank]);
        out.pad();
    }

    /// Appends every value as a CSV would have it, and where each is to `ranges`.
    pub fn format_all(&self, out: &mut Vec<u8>, ranges: &mut Vec<ByteRange>) {
        match self.value_type {
            ValueType::Text => {
                let base = out.len() as u32;
                out.extend_from_slice(&self.bytes);
                ranges.extend(self.texts.iter().map(|&(start, len)| (base + start, len)));
            }
            ValueType::Decimal(0) if self.wide.is_empty() => {
                format_integers(&self.integers, out, ranges)
            }
            _ => ranges.extend((0..self.len()).map(|rank| self.format(rank, out))),
        }
    }

    #[inline]
    fn format(&self, rank: usize, out: &mut Vec<u8>) -> ByteRange {
        let start = out.len();
        match self.value_type {
            ValueType::Uuid => write_uuid(self.text(rank), out),
            ValueType::Float if self.floats[rank].is_nan() => {}
            // Adding zero takes the sign off a zero.
            ValueType::Float => _ = write!(out, "{}", self.floats[rank] + 0.0),
            value_type => value_type.write(self.integer(rank), out),
        }
        (start as u32, (out.len() - start) as u32)
    }
}

#[inline(never)]
fn look_up<T: Copy>(source: &[T], indexes: impl Iterator<Item = usize>, out: &mut Vec<T>) {
    out.extend(indexes.map(|index| source[index]));
}

/// Gives each integer a slot of one width, at whose end its digits are, so that none waits for the length of the last.
#[inline(never)]
fn format_integers(integers: &[i64], out: &mut Vec<u8>, ranges: &mut Vec<ByteRange>) {
    /// A word holds the digits of any number below this.
    const WORD: u64 = 100_000_000;
    const SLOT: usize = 24;
    let base = out.len();
    out.resize(base + SLOT * integers.len(), 0);
    let slots = out[base..].as_chunks_mut::<SLOT>().0.iter_mut().enumerate();
    ranges.extend(slots.zip(integers).map(|((index, slot), &integer)| {
        let mut left = integer.unsigned_abs();
        let mut start = 0;
        for at in [16, 8, 0] {
            let digits = swar::digits(left % WORD);
            slot[at..at + 8].copy_from_slice(&(digits | swar::ZEROS).to_le_bytes());
            start = at + (digits.trailing_zeros() as usize / 8).min(7);
            left /= WORD;
            if left == 0 {
                break;
            }
        }
        slot[start - 1] = b'-';
        start -= usize::from(integer < 0);
        ((base + SLOT * index + start) as u32, (SLOT - start) as u32)
    }));
}

/// Returns whether all are within the years that a date can have.
fn as_dates(value_type: ValueType, present: Mask, out: &mut Numbers) -> bool {
    out.assume(0, present);
    match value_type {
        ValueType::Date => {}
        // The usual unit has a loop of its own, in which the division is by a constant.
        ValueType::Timestamp(MICROS) => {
            out.digits = out.digits.map(|micros| micros.div_euclid(DAY * MICROS))
        }
        _ => out.digits = out.digits.map(|steps| value_type.days(steps)),
    }
    vectorised(
        #[inline(always)]
        |isa| {
            let unusual = present.keep(
                isa,
                #[inline(always)]
                |row| !Date::USUAL_DAYS.contains(&out.digits[row]),
            );
            for days in &mut out.digits {
                *days = Date::of_usual_day(*days as i32).0.into();
            }
            unusual.is_empty()
        },
    )
}

/// From so many `steps` in a second. Returns whether all are within the years that a date can have.
fn as_times(steps: i64, present: Mask, out: &mut Numbers) -> bool {
    const USUAL: std::ops::Range<i64> =
        Date::USUAL_DAYS.start * DAY * MICROS..Date::USUAL_DAYS.end * DAY * MICROS;
    match steps {
        MICROS => {}
        1_000 => out.digits = out.digits.map(|millis| millis.saturating_mul(1000)),
        _ => out.digits = out.digits.map(|nanos| nanos.div_euclid(1000)),
    }
    vectorised(
        #[inline(always)]
        |isa| {
            out.check(isa, 0, present);
            let unusual = present.keep(
                isa,
                #[inline(always)]
                |row| !USUAL.contains(&out.digits[row]),
            );
            unusual.is_empty()
        },
    )
}

fn write_uuid(bytes: &[u8], out: &mut Vec<u8>) {
    for (at, byte) in bytes.iter().enumerate() {
        if matches!(at, 4 | 6 | 8 | 10) {
            out.push(b'-');
        }
        let _ = write!(out, "{byte:02x}");
    }
}

#[inline]
fn big_endian(bytes: &[u8]) -> i128 {
    let mut digits = -i128::from(bytes.first().is_some_and(|&first| first >= 0x80));
    for &byte in bytes {
        digits = digits << 8 | i128::from(byte);
    }
    digits
}
