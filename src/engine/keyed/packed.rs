//! The keys of one batch, packed and hashed column by column.

use super::hash::Hasher;
use super::key::{self, KeyValue, KeyWriter};
use crate::simd::{Isa, Windows, vectorised};
use crate::value::cell::Type;
use crate::value::column::{Column, Mask, Numbers, ROWS, Selection, TextView};

/// The widest key, in words, that is packed without a branch on its length.
pub const WIDEST: usize = 8;
/// Each row has twice its key's width, since parts are written at a fixed width wherever they start.
/// What follows the last row spares the loops a check of their bounds.
const ROOM: usize = ROWS * 2 * WIDEST + 48;

/// The column that one part of a key is packed from.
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

    fn part(&self, row: usize) -> KeyValue<'a> {
        match *self {
            KeyColumn::Text(texts) => {
                KeyValue::Text(texts.present.has(row).then(|| texts.get(row)))
            }
            KeyColumn::Number(numbers, width) => KeyValue::of_number(numbers, row, width),
        }
    }
}

#[repr(align(64))]
struct AlignedWords([u64; ROOM]);

/// The key of one row.
#[derive(Clone, Copy)]
pub struct RowKey<'a> {
    pub row: usize,
    pub hash: u32,
    pub words: &'a [u64],
}

/// Short keys lie side by side, by their rank in `short`, however few rows have passed a filter.
pub struct PackedKeys {
    /// In words: 2, 4 or 8, as suits most of the batch.
    pub width: usize,
    /// The rows whose keys fit that width.
    pub short: Selection,
    /// Their hashes, and their lengths in words.
    pub hashes: [u32; ROWS],
    pub lens: [u8; ROWS],
    /// Padded with zeros.
    words: Box<AlignedWords>,
    /// The row and hash of each other key, and where it starts in `long_words`.
    long: Vec<(usize, u32, usize)>,
    long_words: Vec<u64>,
    writer: KeyWriter,
}

impl Default for PackedKeys {
    fn default() -> PackedKeys {
        PackedKeys {
            width: 2,
            short: Selection::EMPTY,
            hashes: [0; ROWS],
            lens: [0; ROWS],
            words: Box::new(AlignedWords([0; ROOM])),
            long: Vec::new(),
            long_words: Vec::new(),
            writer: KeyWriter::default(),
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
        self.long.clear();
        self.long_words.clear();
        for row in rows - short {
            for column in columns.iter() {
                self.writer.push(column.part(row));
            }
            let key = self.writer.finish();
            self.long
                .push((row, Hasher::get().hash(key), self.long_words.len()));
            self.long_words.extend_from_slice(key);
        }
    }

    /// Takes the least width that all but a few keys fit, and returns the rows of those that do.
    #[inline(always)]
    fn choose_width(&mut self, isa: Isa, columns: &[KeyColumn], rows: Mask) -> Mask {
        let fixed = |column: &KeyColumn| {
            if let KeyColumn::Number(_, width) = column {
                *width as u32
            } else {
                1
            }
        };
        let mut sizes = [1 + columns.iter().map(fixed).sum::<u32>(); ROWS];
        for column in columns {
            if let KeyColumn::Text(texts) = column {
                for (size, &len) in sizes.iter_mut().zip(texts.lens) {
                    *size = size.wrapping_add(len.min(1000));
                }
            }
        }
        let mut long = Mask::NONE;
        for width in [2, 4, WIDEST] {
            self.width = width;
            long = rows.keep(
                isa,
                #[inline(always)]
                |row| sizes[row] > 8 * width as u32,
            );
            if long.len() * 32 <= rows.len() {
                break;
            }
        }
        self.short = (rows - long).select();
        rows - long
    }

    #[inline(never)]
    fn pack_short<const WORDS: usize, const BYTES: usize>(
        &mut self,
        columns: &[KeyColumn],
        rows: Mask,
    ) {
        let PackedKeys {
            short,
            words,
            hashes,
            lens,
            ..
        } = self;
        vectorised(
            #[inline(always)]
            |isa| {
                let short = &*short;
                let words = &mut words.0;
                let hashes = &mut *hashes;
                let lens = &mut *lens;
                // How far each row's key has got. Its first byte comes last.
                let mut ends = [1; ROWS];
                // Text brings the zeros that follow it.
                if !columns
                    .iter()
                    .any(|column| matches!(column, KeyColumn::Text(_)))
                {
                    for room in words.chunks_exact_mut(2 * WORDS).take(short.len()) {
                        room[..WORDS].fill(0);
                    }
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
                for end in &mut ends {
                    *end = end.wrapping_add(7) >> 3;
                }
                *lens = ends;
                if !short.is_dense() {
                    for (len, row) in lens.iter_mut().zip(short.rows()) {
                        *len = ends[row];
                    }
                }
                for (room, &len) in bytes.chunks_exact_mut(2 * BYTES).zip(&lens[..short.len()]) {
                    room[0] = len;
                }
                let hasher = Hasher::get();
                let eights = words.as_chunks::<WORDS>().0.as_chunks().0.as_chunks().0;
                for (hashes, keys) in hashes
                    .as_chunks_mut()
                    .0
                    .iter_mut()
                    .zip(&eights[..short.len().div_ceil(8)])
                {
                    *hashes = hasher.hash_eight(isa, keys);
                }
            },
        );
    }

    /// Each short key with its padding and then room, given the batch's width.
    #[inline(always)]
    pub fn padded<const WORDS: usize>(&self) -> &[[[u64; WORDS]; 2]; ROWS] {
        debug_assert_eq!(
            WORDS, self.width,
            "keys are read at the width that they were packed at"
        );
        self.words
            .0
            .as_chunks()
            .0
            .as_chunks()
            .0
            .first_chunk()
            .expect("every row has room")
    }

    #[inline(always)]
    pub fn short_key(&self, rank: usize) -> RowKey<'_> {
        debug_assert!(
            rank < self.short.len(),
            "later ranks hold keys of earlier batches"
        );
        let words = &self.words.0[rank * 2 * self.width..][..self.lens[rank].into()];
        RowKey {
            row: self.short[rank].into(),
            hash: self.hashes[rank],
            words,
        }
    }

    #[inline(always)]
    pub fn long_keys(&self) -> impl Iterator<Item = RowKey<'_>> + Clone {
        self.long.iter().map(|&(row, hash, start)| {
            let words = &self.long_words[start..];
            RowKey {
                row,
                hash,
                words: &words[..key::len(words)],
            }
        })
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
    let windows = Windows::<u8, BYTES>::new(texts.bytes);
    short.each_ranked(
        #[inline(always)]
        |rank, row| {
            let at = rank * 2 * BYTES + usize::from(ends[row]);
            let len = texts.lens[row] as u8;
            let text = windows
                .get(texts.starts[row] as usize)
                .expect("text has padding after it");
            debug_assert!(
                usize::from(ends[row]) + usize::from(len) < BYTES,
                "a short key fits its width"
            );
            bytes[at] = len;
            isa.copy_first(
                len,
                text,
                bytes[at + 1..]
                    .first_chunk_mut()
                    .expect("every row has room"),
            );
        },
    );
    for row in rows - texts.present {
        bytes[rows.rank(row) * 2 * BYTES + usize::from(ends[row])] = key::NO_TEXT;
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
    let mut write = |rank: usize, row: usize, number: i128| {
        bytes[rank * 2 * BYTES + usize::from(ends[row])..][..WIDTH]
            .copy_from_slice(&number.to_le_bytes()[..WIDTH]);
    };
    let step = if WIDTH == 16 {
        crate::value::decimal::Decimal::scaled(1, numbers.scale).steps() as i64
    } else {
        1
    };
    short.each_ranked(
        #[inline(always)]
        |rank, row| {
            write(
                rank,
                row,
                i128::from(numbers.digits[row]) * i128::from(step),
            )
        },
    );
    for row in rows - (numbers.present - numbers.wide) {
        if let KeyValue::Number(number, _) = KeyValue::of_number(numbers, row, WIDTH) {
            write(rows.rank(row), row, number);
        }
    }
    for end in ends {
        *end = end.wrapping_add(WIDTH as u8);
    }
}

#[cfg(test)]
mod tests {
    use super::key::KeyReader;
    use super::*;
    use crate::value::column::Texts;
    use crate::value::decimal::Decimal;

    #[test]
    fn a_batch_packs_the_keys_that_the_writer_does() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut keys = PackedKeys::default();
        let mut writer = KeyWriter::default();
        for _ in 0..300 {
            let mut texts = Texts::default();
            let mut numbers = Numbers::default();
            let mut wholes = Numbers::default();
            let longest = [3, 9, 30, 1200][rng.usize(..4)];
            for row in 0..ROWS {
                texts.set(row, &vec![rng.u8(..); rng.usize(..longest)], &[]);
                numbers.set(
                    row,
                    Decimal::scaled(rng.i64(..) >> rng.u8(..64), rng.u32(..12)).into(),
                );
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
            let packed = || {
                (0..keys.short.len())
                    .map(|rank| keys.short_key(rank))
                    .chain(keys.long_keys())
            };
            assert_eq!(packed().count(), rows.len());
            for row in rows {
                let RowKey { words, hash, .. } = packed().find(|key| key.row == row).unwrap();
                for column in columns.iter() {
                    writer.push(column.part(row));
                }
                let key = writer.finish();
                let mut parts = KeyReader::of(words);
                assert_eq!((words, hash), (key, Hasher::get().hash(key)));
                assert!(
                    types
                        .iter()
                        .zip(&columns)
                        .all(|(&of, column)| parts.next(of) == column.part(row))
                );
            }
        }
    }
}
