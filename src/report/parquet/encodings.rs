//! How Parquet lays values out in a page.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use hashbrown::HashMap;

use crate::value::date::Date;
use crate::value::swar;

/// Past this a column's values repeat too little for a dictionary to pay.
const DICTIONARY_BYTES: usize = 64 << 10;

/// A value of one of Parquet's physical types.
pub trait PlainValue: Copy + Ord + Hash {
    fn write(self, out: &mut Vec<u8>);
}

/// As its days since 1970.
impl PlainValue for Date {
    fn write(self, out: &mut Vec<u8>) {
        out.extend_from_slice(&(self.days() as i32).to_le_bytes());
    }
}

impl PlainValue for i64 {
    fn write(self, out: &mut Vec<u8>) {
        out.extend_from_slice(&self.to_le_bytes());
    }
}

/// As sixteen bytes of a decimal.
impl PlainValue for i128 {
    fn write(self, out: &mut Vec<u8>) {
        out.extend_from_slice(&self.to_be_bytes());
    }
}

/// A double, in the order of [`f64::total_cmp`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Double(u64);

impl Double {
    pub fn new(double: f64) -> Double {
        Double(double.to_bits())
    }

    pub fn get(self) -> f64 {
        f64::from_bits(self.0)
    }
}

impl Ord for Double {
    fn cmp(&self, other: &Self) -> Ordering {
        self.get().total_cmp(&other.get())
    }
}

impl PartialOrd for Double {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PlainValue for Double {
    fn write(self, out: &mut Vec<u8>) {
        out.extend_from_slice(&self.0.to_le_bytes());
    }
}

const HEAD: usize = 32;

/// Text with its first bytes at hand, so that a short one is hashed, compared and copied with no branch on its length.
#[derive(Clone, Copy, Eq)]
pub struct ShortText<'a> {
    /// Padded with zeros.
    head: [u64; HEAD / 8],
    pub bytes: &'a [u8],
}

impl<'a> ShortText<'a> {
    /// The first `len` bytes of `onward`.
    #[inline(always)]
    pub fn new(onward: &'a [u8], len: usize) -> ShortText<'a> {
        static ONES_THEN_ZEROS: [[u8; HEAD]; 2] = [[0xFF; HEAD], [0; HEAD]];
        let kept = len.min(HEAD);
        let mut head: [u64; HEAD / 8] = match onward.first_chunk::<HEAD>() {
            Some(&window) => bytemuck::cast(window),
            None => padded(onward),
        };
        let mask = &ONES_THEN_ZEROS.as_flattened()[HEAD - kept..][..HEAD];
        for (word, &mask) in head.iter_mut().zip(mask.as_chunks().0) {
            *word &= u64::from_ne_bytes(mask);
        }
        ShortText {
            head,
            bytes: &onward[..len],
        }
    }
}

#[cold]
fn padded(short: &[u8]) -> [u64; HEAD / 8] {
    let mut head = [0; HEAD];
    head[..short.len()].copy_from_slice(short);
    bytemuck::cast(head)
}

impl PartialEq for ShortText<'_> {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        let len = self.bytes.len();
        let mut difference = (len ^ other.bytes.len()) as u64;
        for (own, theirs) in self.head.iter().zip(&other.head) {
            difference |= own ^ theirs;
        }
        difference == 0 && (len <= HEAD || self.bytes == other.bytes)
    }
}

impl Hash for ShortText<'_> {
    #[inline(always)]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        for word in self.head {
            hasher.write_u64(word);
        }
        if self.bytes.len() > HEAD {
            hasher.write(&self.bytes[HEAD..]);
        }
    }
}

impl Ord for ShortText<'_> {
    #[inline(always)]
    fn cmp(&self, other: &Self) -> Ordering {
        let opening = |text: &ShortText| (text.head[0].to_be(), text.head[1].to_be());
        let by_opening = opening(self).cmp(&opening(other));
        by_opening.then_with(|| self.bytes.cmp(other.bytes))
    }
}

impl PartialOrd for ShortText<'_> {
    #[inline(always)]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PlainValue for ShortText<'_> {
    #[inline(always)]
    fn write(self, out: &mut Vec<u8>) {
        let len = self.bytes.len();
        swar::append(len as u64, 4, out);
        if len <= HEAD {
            out.extend_from_slice(&bytemuck::cast::<_, [u8; HEAD]>(self.head));
            out.truncate(out.len() - HEAD + len);
        } else {
            out.extend_from_slice(self.bytes);
        }
    }
}

/// The distinct values of a column chunk so far, and the code of each row.
pub struct DictionaryEncoder<T> {
    pub entries: Vec<T>,
    /// Those, as a page has them.
    pub page: Vec<u8>,
    known: HashMap<T, u32>,
    codes: Vec<u32>,
}

impl<T: PlainValue> DictionaryEncoder<T> {
    pub fn new() -> DictionaryEncoder<T> {
        DictionaryEncoder {
            entries: Vec::new(),
            page: Vec::new(),
            known: HashMap::new(),
            codes: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn add(&mut self, value: T) {
        let code = match self.known.get(&value) {
            Some(&code) => code,
            None => self.add_entry(value),
        };
        self.codes.push(code);
    }

    #[cold]
    fn add_entry(&mut self, value: T) -> u32 {
        let code = self.entries.len() as u32;
        self.known.insert(value, code);
        self.entries.push(value);
        value.write(&mut self.page);
        code
    }

    /// Whether the values so far repeat enough.
    #[inline(always)]
    pub fn pays(&self) -> bool {
        self.page.len() <= DICTIONARY_BYTES
    }

    /// It must have an entry.
    pub fn write_codes(&self, out: &mut Vec<u8>) {
        let width = (self.entries.len() - 1).max(1).ilog2() + 1;
        out.push(width as u8);
        write_packed_run(&self.codes, width, out);
    }
}

/// Which of so many `rows` have a value, given those that are `null`.
pub fn write_levels(rows: usize, nulls: &[usize], out: &mut Vec<u8>) {
    let mut runs = Vec::new();
    if nulls.is_empty() {
        write_varint(rows << 1, &mut runs);
        runs.push(1);
    } else {
        let mut levels = vec![1; rows];
        for &row in nulls {
            levels[row] = 0;
        }
        write_packed_run(&levels, 1, &mut runs);
    }
    out.extend_from_slice(&(runs.len() as u32).to_le_bytes());
    out.extend_from_slice(&runs);
}

fn write_packed_run(values: &[u32], width: u32, out: &mut Vec<u8>) {
    write_varint(values.len().div_ceil(8) << 1 | 1, out);
    write_bits(values, width, out);
}

/// Values of up to 16 bits each, from the low bits up, in whole groups of eight.
pub fn write_bits(values: &[u32], width: u32, out: &mut Vec<u8>) {
    debug_assert!(width <= 16);
    for eight in values.chunks(8) {
        let mut bits = 0u128;
        for &value in eight.iter().rev() {
            bits = bits << (width % 32) | u128::from(value);
        }
        let end = out.len() + width as usize;
        out.extend_from_slice(&bits.to_le_bytes());
        out.truncate(end);
    }
}

fn write_varint(mut value: usize, out: &mut Vec<u8>) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bits_are_packed_as_in_the_example_of_the_format() {
        let mut out = Vec::new();
        write_packed_run(&[0, 1, 2, 3, 4, 5, 6, 7], 3, &mut out);
        assert_eq!(out, [3, 0b1000_1000, 0b1100_0110, 0b1111_1010]);
    }

    #[test]
    fn only_values_that_repeat_get_a_dictionary() {
        let mut dictionary = DictionaryEncoder::new();
        for value in 0..100_000i64 {
            dictionary.add(value % 3);
        }
        assert!(dictionary.pays() && dictionary.entries == [0, 1, 2]);
        for value in 0..100_000 {
            dictionary.add(value);
        }
        assert!(!dictionary.pays());
    }

    #[test]
    fn texts_compare_and_are_written_as_their_bytes() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let shared = vec![b'a'; rng.usize(..40)];
            let [a, b] = [(); 2].map(|()| {
                let end =
                    Vec::from_iter((0..rng.usize(..50)).map(|_| [0, b'a', 0xC3][rng.usize(..3)]));
                [&shared[..], &end].concat()
            });
            let [a, b] = [&a, &b].map(|onward| {
                ShortText::new(onward, onward.len().min(shared.len() + rng.usize(..3)))
            });
            assert_eq!(
                (a.cmp(&b), a == b),
                (a.bytes.cmp(b.bytes), a.bytes == b.bytes)
            );

            let mut written = Vec::new();
            a.write(&mut written);
            assert_eq!(
                written,
                [&(a.bytes.len() as u32).to_le_bytes(), a.bytes].concat()
            );
        }
    }
}
