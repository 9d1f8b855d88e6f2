//! The keys of one batch, packed and hashed column by column.

use super::key::{self, Hasher, Part, Writer};
use crate::simd::{Isa, vectorised};
use crate::value::cell::Type;
use crate::value::column::{Column, Mask, Numbers, ROWS, Selection, TextView};

/// The widest key, in words, that is packed without a branch on its length.
pub const WIDEST: usize = 8;
/// Each row has twice its key's width, since parts are written at a fixed width wherever they start.
const ROOM: usize = ROWS * 2 * WIDEST * 8;

/// For each length up to 64, from `[64 - length]` on: so many bytes of ones, and then zeros.
static KEPT: [u8; 320] = {
    let mut kept = [0; 320];
    let mut at = 0;
    while at < 64 {
        kept[at] = 0xFF;
        at += 1;
    }
    kept
};

/// The first `len` of some bytes, and then zeros.
#[inline(always)]
pub fn first_bytes<const N: usize>(bytes: &[u8; N], len: u8) -> [u8; N] {
    let kept: &[u8; N] =
        KEPT[usize::from(64u8.wrapping_sub(len))..].first_chunk().expect("no key is wider than 64 bytes");
    let mut first = *bytes;
    for at in 0..N {
        first[at] &= kept[at];
    }
    first
}

#[derive(Clone, Copy)]
pub enum KeyColumn<'a> {
    Text(TextView<'a>),
    /// With the width of each.
    Number(&'a Numbers, usize),
}

impl<'a> KeyColumn<'a> {
    pub fn new(column: &'a Column, of: Type, block: &'a [u8]) -> KeyColumn<'a> {
        match key::width(of) {
            None => KeyColumn::Text(column.texts().view(block)),
            Some(width) => KeyColumn::Number(column.numbers(), width),
        }
    }

    fn part(&self, row: usize) -> Part<'a> {
        match *self {
            KeyColumn::Text(texts) => Part::Text(texts.present.has(row).then(|| texts.get(row))),
            KeyColumn::Number(numbers, width) => Part::of_number(numbers, row, width),
        }
    }
}

pub struct PackedKeys {
    /// In words: 2, 4 or 8, as suits most of the batch.
    pub width: usize,
    /// The rows whose keys fit that width, and the others.
    pub short: Selection,
    pub long: Mask,
    pub hashes: [u32; ROWS],
    /// The short keys, padded with zeros.
    words: Box<[u64; ROOM / 8 + 2 * WIDEST]>,
    long_words: Vec<u64>,
    long_starts: [u32; ROWS],
    writer: Writer,
}

impl Default for PackedKeys {
    fn default() -> PackedKeys {
        let words = vec![0; ROOM / 8 + 2 * WIDEST].try_into().expect("it has that length");
        let (long_words, writer) = Default::default();
        PackedKeys {
            width: 2,
            short: Selection::EMPTY,
            long: Mask::NONE,
            hashes: [0; ROWS],
            words,
            long_words,
            long_starts: [0; ROWS],
            writer,
        }
    }
}

impl PackedKeys {
    pub fn pack(&mut self, columns: &[KeyColumn], rows: Mask) {
        let mut sizes = [0; ROWS];
        let short = vectorised(
            #[inline(always)]
            |isa| self.choose_width(isa, columns, rows, &mut sizes),
        );
        match self.width {
            2 => self.pack_short::<2, 16>(columns, short, &sizes),
            4 => self.pack_short::<4, 32>(columns, short, &sizes),
            _ => self.pack_short::<8, 64>(columns, short, &sizes),
        }
        self.long_words.clear();
        for row in self.long {
            columns.iter().for_each(|column| self.writer.push(column.part(row)));
            let key = self.writer.finish();
            (self.hashes[row], self.long_starts[row]) =
                (Hasher::get().hash(key), self.long_words.len() as u32);
            self.long_words.extend_from_slice(key);
        }
    }

    /// Takes the least width that all but a few keys fit, and returns the rows of those that do.
    #[inline(always)]
    fn choose_width(&mut self, isa: Isa, columns: &[KeyColumn], rows: Mask, sizes: &mut [u32; ROWS]) -> Mask {
        let fixed =
            |column: &KeyColumn| if let KeyColumn::Number(_, width) = column { *width as u32 } else { 1 };
        *sizes = [1 + columns.iter().map(fixed).sum::<u32>(); ROWS];
        for column in columns {
            if let KeyColumn::Text(texts) = column {
                sizes.iter_mut().zip(texts.lens).for_each(
                    #[inline(always)]
                    |(size, &len)| *size = size.wrapping_add(len.min(1000)),
                );
            }
        }
        for width in [2, 4, WIDEST] {
            (self.width, self.long) = (
                width,
                rows.having(
                    isa,
                    #[inline(always)]
                    |row| sizes[row] > 8 * width as u32,
                ),
            );
            if self.long.len() * 32 <= rows.len() {
                break;
            }
        }
        self.short = (rows - self.long).select();
        rows - self.long
    }

    #[inline(never)]
    fn pack_short<const WORDS: usize, const BYTES: usize>(
        &mut self,
        columns: &[KeyColumn],
        rows: Mask,
        sizes: &[u32; ROWS],
    ) {
        let PackedKeys { short, words, hashes, .. } = self;
        vectorised(
            #[inline(always)]
            |_| {
                let mut ends = [0; ROWS];
                for (row, end) in ends.iter_mut().enumerate() {
                    *end = (row * 2 * BYTES + 1) as u16;
                }
                // Text brings the zeros that follow it.
                let has_text = columns.iter().any(|column| matches!(column, KeyColumn::Text(_)));
                let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut words[..]);
                for row in short.rows() {
                    if !has_text {
                        bytes[row * 2 * BYTES..][..BYTES].fill(0);
                    }
                    bytes[row * 2 * BYTES] = sizes[row].div_ceil(8) as u8;
                }
                for column in columns {
                    match *column {
                        KeyColumn::Text(texts) => {
                            append_texts::<BYTES>(&texts, short, rows, bytes, &mut ends)
                        }
                        KeyColumn::Number(numbers, 4) => {
                            append_numbers::<4>(numbers, short, rows, bytes, &mut ends)
                        }
                        KeyColumn::Number(numbers, 8) => {
                            append_numbers::<8>(numbers, short, rows, bytes, &mut ends)
                        }
                        KeyColumn::Number(numbers, _) => {
                            append_numbers::<16>(numbers, short, rows, bytes, &mut ends)
                        }
                    }
                }
                let hasher = *Hasher::get();
                for row in short.rows() {
                    hashes[row] = hasher.hash(&words[row * 2 * WORDS..][..WORDS]);
                }
            },
        );
    }

    /// A short key with its padding, given the batch's width.
    #[inline(always)]
    pub fn padded<const WORDS: usize>(&self, row: usize) -> &[u64; WORDS] {
        self.words[row * 2 * WORDS..].first_chunk().expect("every row has room")
    }

    #[inline(always)]
    pub fn get(&self, row: usize) -> &[u64] {
        let words = if self.long.has(row) {
            &self.long_words[self.long_starts[row] as usize..]
        } else {
            &self.words[row * 2 * self.width..]
        };
        &words[..key::len(words)]
    }
}

#[inline(always)]
fn append_texts<const BYTES: usize>(
    texts: &TextView,
    short: &Selection,
    rows: Mask,
    bytes: &mut [u8],
    ends: &mut [u16; ROWS],
) {
    for row in short.rows() {
        let (at, len) = (usize::from(ends[row]) % ROOM, texts.lens[row] as u8);
        let masked = first_bytes(texts.window::<BYTES>(row), len);
        bytes[at] = len;
        bytes[at + 1..][..BYTES].copy_from_slice(&masked);
        ends[row] += 1 + u16::from(len);
    }
    for row in rows - texts.present {
        bytes[usize::from(ends[row]) - 1] = key::NO_TEXT;
    }
}

#[inline(always)]
fn append_numbers<const WIDTH: usize>(
    numbers: &Numbers,
    short: &Selection,
    rows: Mask,
    bytes: &mut [u8],
    ends: &mut [u16; ROWS],
) {
    let mut write = |row: usize, number: i128| {
        bytes[usize::from(ends[row]) % ROOM..][..WIDTH].copy_from_slice(&number.to_le_bytes()[..WIDTH]);
    };
    let step =
        if WIDTH == 16 { crate::value::decimal::Decimal::scaled(1, numbers.scale).steps() as i64 } else { 1 };
    for row in short.rows() {
        write(row, i128::from(numbers.digits[row]) * i128::from(step));
    }
    for row in rows - (numbers.present - numbers.wide) {
        if let Part::Number(number, _) = Part::of_number(numbers, row, WIDTH) {
            write(row, number);
        }
    }
    ends.iter_mut().for_each(
        #[inline(always)]
        |end| *end += WIDTH as u16,
    );
}

#[cfg(test)]
mod tests {
    use super::key::Parts;
    use super::*;
    use crate::value::column::Texts;
    use crate::value::decimal::Decimal;

    #[test]
    fn a_batch_packs_the_keys_that_the_writer_does() {
        let (mut rng, mut keys, mut writer) =
            (fastrand::Rng::with_seed(1), PackedKeys::default(), Writer::default());
        for _ in 0..300 {
            let (mut texts, mut numbers, mut wholes) =
                (Texts::default(), Numbers::default(), Numbers::default());
            let longest = [3, 9, 30, 1200][rng.usize(..4)];
            for row in 0..ROWS {
                texts.set(row, &vec![rng.u8(..); rng.usize(..longest)], &[]);
                numbers.set(row, Decimal::scaled(rng.i64(..) >> rng.u8(..64), rng.u32(..12)));
                wholes.digits[row] = rng.i64(0..1000);
            }
            texts.set(0, b"x", &[]);
            texts.seal(Mask::ALL, &[]);
            texts.present = Mask::ALL.filter(|row| texts.lens[row] > 0 || rng.bool());
            numbers.align();
            wholes.assume(0, Mask::ALL.filter(|_| rng.bool()));
            let choices = [
                (Type::Cell, KeyColumn::Text(texts.view(&[]))),
                (Type::Number, KeyColumn::Number(&numbers, 16)),
                (Type::Whole, KeyColumn::Number(&wholes, 4)),
            ];
            let (types, columns): (Vec<_>, Vec<_>) =
                (0..rng.usize(..4)).map(|_| choices[rng.usize(..3)]).unzip();
            let rows = Mask::ALL.filter(|_| rng.u8(..4) > 0);
            keys.pack(&columns, rows);
            for row in rows {
                columns.iter().for_each(|column| writer.push(column.part(row)));
                let (key, mut parts) = (writer.finish(), Parts::of(keys.get(row)));
                assert_eq!((keys.get(row), keys.hashes[row]), (key, Hasher::get().hash(key)));
                assert!(types.iter().zip(&columns).all(|(&of, column)| parts.next(of) == column.part(row)));
            }
        }
    }
}
