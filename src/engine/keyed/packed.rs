//! The keys of one batch, packed and hashed column by column.

use super::key::{self, Hasher, Part, Writer};
use crate::simd::{Isa, vectorised};
use crate::value::cell::Type;
use crate::value::column::{Column, Mask, Numbers, ROWS, Selection, TextView};

/// The widest key, in words, that is packed without a branch on its length.
pub const WIDEST: usize = 8;
/// Each row has twice its key's width, since parts are written at a fixed width wherever they start.
/// What follows the last row spares the loops a check of their bounds.
const ROOM: usize = ROWS * 2 * WIDEST + 48;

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

#[repr(align(64))]
struct Room([u64; ROOM]);

pub struct PackedKeys {
    /// In words: 2, 4 or 8, as suits most of the batch.
    pub width: usize,
    /// The rows whose keys fit that width, and the others.
    pub short: Selection,
    pub long: Mask,
    pub hashes: [u32; ROWS],
    /// The short keys, padded with zeros.
    words: Box<Room>,
    long_words: Vec<u64>,
    long_starts: [u32; ROWS],
    writer: Writer,
}

impl Default for PackedKeys {
    fn default() -> PackedKeys {
        let words = Box::new(Room([0; ROOM]));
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
        let short = vectorised(
            #[inline(always)]
            |isa| self.choose_width(isa, columns, rows),
        );
        match self.width {
            2 => self.pack_short::<2, 16>(columns, short),
            4 => self.pack_short::<4, 32>(columns, short),
            _ => self.pack_short::<8, 64>(columns, short),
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
    fn choose_width(&mut self, isa: Isa, columns: &[KeyColumn], rows: Mask) -> Mask {
        let fixed =
            |column: &KeyColumn| if let KeyColumn::Number(_, width) = column { *width as u32 } else { 1 };
        let mut sizes = [1 + columns.iter().map(fixed).sum::<u32>(); ROWS];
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
    fn pack_short<const WORDS: usize, const BYTES: usize>(&mut self, columns: &[KeyColumn], rows: Mask) {
        let PackedKeys { short, words, hashes, .. } = self;
        vectorised(
            #[inline(always)]
            |isa| {
                let (short, words, hashes) = (&*short, &mut words.0, &mut *hashes);
                // How far each key has got. Its first byte comes last.
                let mut ends = [1; ROWS];
                // Text brings the zeros that follow it.
                if !columns.iter().any(|column| matches!(column, KeyColumn::Text(_))) {
                    short.each(
                        #[inline(always)]
                        |row| words[row * 2 * WORDS..][..WORDS].fill(0),
                    );
                }
                let bytes: &mut [u8] = bytemuck::cast_slice_mut(words);
                for column in columns {
                    match *column {
                        KeyColumn::Text(texts) => {
                            append_texts::<BYTES>(isa, texts, short, rows, bytes, &mut ends)
                        }
                        KeyColumn::Number(numbers, 4) => {
                            append_numbers::<4, BYTES>(numbers, short, rows, bytes, &mut ends)
                        }
                        KeyColumn::Number(numbers, 8) => {
                            append_numbers::<8, BYTES>(numbers, short, rows, bytes, &mut ends)
                        }
                        KeyColumn::Number(numbers, _) => {
                            append_numbers::<16, BYTES>(numbers, short, rows, bytes, &mut ends)
                        }
                    }
                }
                let hasher = *Hasher::get();
                for end in &mut ends {
                    *end = end.wrapping_add(7) >> 3;
                }
                short.each(
                    #[inline(always)]
                    |row| {
                        let key = &mut words[row * 2 * WORDS..][..WORDS];
                        key[0] = (u64::from_le(key[0]) & !0xFF | u64::from(ends[row])).to_le();
                        hashes[row] = hasher.hash(key);
                    },
                );
            },
        );
    }

    /// For each row, a short key with its padding and then room, given the batch's width.
    #[inline(always)]
    pub fn padded<const WORDS: usize>(&self) -> &[[[u64; WORDS]; 2]; ROWS] {
        self.words.0.as_chunks().0.as_chunks().0.first_chunk().expect("every row has room")
    }

    #[inline(always)]
    pub fn get(&self, row: usize) -> &[u64] {
        let words = if self.long.has(row) {
            &self.long_words[self.long_starts[row] as usize..]
        } else {
            &self.words.0[row * 2 * self.width..]
        };
        &words[..key::len(words)]
    }
}

#[inline(always)]
fn append_texts<const BYTES: usize>(
    isa: Isa,
    texts: TextView,
    short: &Selection,
    rows: Mask,
    bytes: &mut [u8],
    ends: &mut [u8; ROWS],
) {
    short.each(
        #[inline(always)]
        |row| {
            let (at, len) = (row * 2 * BYTES + usize::from(ends[row]), texts.lens[row] as u8);
            bytes[at] = len;
            isa.copy_first::<BYTES>(
                len,
                texts.window(row),
                bytes[at + 1..].first_chunk_mut().expect("every row has room"),
            );
        },
    );
    for row in rows - texts.present {
        bytes[row * 2 * BYTES + usize::from(ends[row])] = key::NO_TEXT;
    }
    for (end, &len) in ends.iter_mut().zip(texts.lens) {
        *end = end.wrapping_add(len as u8).wrapping_add(1);
    }
}

#[inline(always)]
fn append_numbers<const WIDTH: usize, const BYTES: usize>(
    numbers: &Numbers,
    short: &Selection,
    rows: Mask,
    bytes: &mut [u8],
    ends: &mut [u8; ROWS],
) {
    let mut write = |row: usize, number: i128| {
        bytes[row * 2 * BYTES + usize::from(ends[row])..][..WIDTH]
            .copy_from_slice(&number.to_le_bytes()[..WIDTH]);
    };
    let step =
        if WIDTH == 16 { crate::value::decimal::Decimal::scaled(1, numbers.scale).steps() as i64 } else { 1 };
    short.each(
        #[inline(always)]
        |row| write(row, i128::from(numbers.digits[row]) * i128::from(step)),
    );
    for row in rows - (numbers.present - numbers.wide) {
        if let Part::Number(number, _) = Part::of_number(numbers, row, WIDTH) {
            write(row, number);
        }
    }
    for end in ends {
        *end = end.wrapping_add(WIDTH as u8);
    }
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
