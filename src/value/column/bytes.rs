//! A column as compact bytes, and back. They are private to one run, and never stored.

use super::batch::{Column, Truths};
use super::mask::{Mask, ROWS};
use super::numbers::Numbers;
use super::texts::{TextView, Texts};
use crate::value::numeric::Number;

const TEXTS: u8 = 0;
const NUMBERS: u8 = 1;
const TRUTHS: u8 = 2;

impl Column {
    /// Appends these `rows`, which become the first ones.
    pub fn write_bytes(&self, rows: Mask, block: &[u8], out: &mut Vec<u8>) {
        match self {
            Column::Texts(texts) => write_texts(texts.view(block), rows, out),
            Column::Numbers(numbers) => write_numbers(numbers, rows, out),
            Column::Truths(truths) => {
                out.push(TRUTHS);
                write_mask(truths.holds, rows, out);
                write_mask(truths.fails, rows, out);
            }
            Column::Unset => unreachable!("a field is computed before it is kept"),
        }
    }

    /// Becomes the column of so many rows that [`Column::write_bytes`] wrote.
    pub fn read_bytes(&mut self, mut bytes: &[u8], len: usize) {
        let bytes = &mut bytes;
        match take(bytes, 1)[0] {
            TEXTS => read_texts(bytes, len, self.texts_mut()),
            NUMBERS => read_numbers(bytes, len, self.numbers_mut()),
            _ => {
                let holds = read_mask(bytes, len);
                let fails = read_mask(bytes, len);
                *self = Column::Truths(Truths { holds, fails });
            }
        }
    }
}

fn take<'a>(bytes: &mut &'a [u8], len: usize) -> &'a [u8] {
    let taken = bytes.split_off(..len);
    taken.expect("a column is read as it was written")
}

fn take_words<'a, const N: usize>(bytes: &mut &'a [u8], count: usize) -> &'a [[u8; N]] {
    take(bytes, count * N).as_chunks().0
}

/// Most masks have none of the rows or all of them, and take one byte.
const NO_ROW: u8 = 0;
const EVERY_ROW: u8 = 1;
const SOME_ROWS: u8 = 2;

fn write_mask(mask: Mask, rows: Mask, out: &mut Vec<u8>) {
    if (mask & rows).is_empty() {
        out.push(NO_ROW);
    } else if mask & rows == rows {
        out.push(EVERY_ROW);
    } else {
        out.push(SOME_ROWS);
        for word in mask.packed(rows).words() {
            out.extend_from_slice(&word.to_le_bytes());
        }
    }
}

fn read_mask(bytes: &mut &[u8], len: usize) -> Mask {
    match take(bytes, 1)[0] {
        NO_ROW => Mask::NONE,
        EVERY_ROW => Mask::first(len),
        _ => {
            let words = take_words(bytes, ROWS / 64);
            Mask::of_words(std::array::from_fn(|at| u64::from_le_bytes(words[at])))
        }
    }
}

/// The `values` of these rows, at the start of `buffer`.
fn gather<'a, T: Copy>(values: &[T; ROWS], rows: Mask, buffer: &'a mut [T; ROWS]) -> &'a mut [T] {
    let rows = rows.select();
    if rows.is_dense() {
        *buffer = *values;
    } else {
        rows.each_ranked(|rank, row| buffer[rank] = values[row]);
    }
    &mut buffer[..rows.len()]
}

fn write_numbers(numbers: &Numbers, rows: Mask, out: &mut Vec<u8>) {
    let mut buffer = [0; ROWS];
    let digits = gather(&numbers.digits, rows, &mut buffer);
    for absent in (rows - numbers.present).packed(rows) {
        digits[absent] = 0;
    }
    let magnitudes = digits.iter().fold(0, |bits, &one| bits | one ^ one >> 63);
    let is_short = magnitudes <= i32::MAX.into();

    out.extend_from_slice(&[NUMBERS, numbers.scale as u8, is_short.into()]);
    write_mask(numbers.present, rows, out);
    write_mask(numbers.wide, rows, out);
    if is_short {
        out.extend(digits.iter().flat_map(|&one| (one as i32).to_le_bytes()));
    } else {
        out.extend(digits.iter().flat_map(|one| one.to_le_bytes()));
    }
    for row in rows & numbers.wide {
        out.extend_from_slice(&numbers.get(row).to_bits().to_le_bytes());
    }
}

fn read_numbers(bytes: &mut &[u8], len: usize, numbers: &mut Numbers) {
    let [scale, is_short] = take_words(bytes, 1)[0];
    numbers.assume(scale.into(), read_mask(bytes, len));
    let wide = read_mask(bytes, len);
    if is_short == 1 {
        for (digits, &word) in numbers.digits.iter_mut().zip(take_words(bytes, len)) {
            *digits = i32::from_le_bytes(word).into();
        }
    } else {
        for (digits, &word) in numbers.digits.iter_mut().zip(take_words(bytes, len)) {
            *digits = i64::from_le_bytes(word);
        }
    }
    for (row, &bits) in wide.into_iter().zip(take_words(bytes, wide.len())) {
        numbers.widen(row, Number::from_bits(i128::from_le_bytes(bits)));
    }
}

fn write_texts(texts: TextView, rows: Mask, out: &mut Vec<u8>) {
    let mut buffer = [0; ROWS];
    let lens = gather(texts.lens, rows, &mut buffer);
    let width = match lens.iter().fold(0, |bits, len| bits | len) {
        0 => 0,
        1..=0xFF => 1,
        _ => 4,
    };

    out.extend_from_slice(&[TEXTS, width]);
    write_mask(texts.present, rows, out);
    if width == 0 {
        return;
    } else if width == 1 {
        out.extend(lens.iter().map(|&len| len as u8));
    } else {
        out.extend(lens.iter().flat_map(|len| len.to_le_bytes()));
    }
    // As a local, its length can stay in a register.
    let mut bytes = std::mem::take(out);
    for row in rows.select().rows() {
        texts.append_to(row, &mut bytes);
    }
    *out = bytes;
}

fn read_texts(bytes: &mut &[u8], len: usize, texts: &mut Texts) {
    let width = take(bytes, 1)[0];
    texts.blank();
    texts.present = read_mask(bytes, len);
    if width == 1 {
        for (len, &byte) in texts.lens.iter_mut().zip(take(bytes, len)) {
            *len = byte.into();
        }
    } else if width == 4 {
        for (len, &word) in texts.lens.iter_mut().zip(take_words(bytes, len)) {
            *len = u32::from_le_bytes(word);
        }
    }
    let mut end = 0;
    for (start, len) in texts.starts.iter_mut().zip(&texts.lens[..len]) {
        *start = end;
        end += len;
    }
    texts.own.extend_from_slice(bytes);
    texts.pad();
}
