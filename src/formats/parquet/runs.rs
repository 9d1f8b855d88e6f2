//! Parquet's encoding of small integers, such as the codes of a dictionary: runs of one value, and bit-packed runs.

use std::ops::{Deref, Range};

use bytes::{Buf, Bytes};
use parquet::errors::{ParquetError, Result};

use crate::simd::{UNPACK_PADDING, vectorised};
use crate::value::column::{Mask, ROWS};
use crate::value::swar;

/// The codes of up to a batch of rows.
pub struct CodeList {
    /// With room to write eight at a time.
    codes: [u32; ROWS + 8],
    len: usize,
}

impl CodeList {
    pub const EMPTY: CodeList = CodeList {
        codes: [0; ROWS + 8],
        len: 0,
    };

    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Appends the codes of these `ranks` in another list.
    pub fn extend_from(&mut self, other: &CodeList, ranks: &[u8]) {
        for (code, &rank) in self.codes[self.len..].iter_mut().zip(ranks) {
            *code = other.codes[usize::from(rank)];
        }
        self.len += ranks.len();
    }
}

impl Deref for CodeList {
    type Target = [u32];

    #[inline(always)]
    fn deref(&self) -> &[u32] {
        &self.codes[..self.len]
    }
}

/// A reader of one page's runs.
pub struct Runs {
    /// From the start of the current run if it is packed, and else from the next run.
    bytes: Bytes,
    width: usize,
    run: CurrentRun,
    /// How many values the current run has left.
    left: usize,
}

/// The run that is being read.
enum CurrentRun {
    Repeated(u32),
    /// With the rank of its next value, and its length in bytes.
    Packed {
        next: usize,
        len: usize,
    },
}

pub fn cut_short() -> ParquetError {
    ParquetError::EOF("a page ends before its values do".to_owned())
}

impl Runs {
    /// Each value has `width` bits.
    pub fn new(bytes: Bytes, width: u8) -> Result<Runs> {
        if width > 32 {
            return Err(ParquetError::General(format!("a code has {width} bits")));
        }
        Ok(Runs {
            bytes,
            width: width.into(),
            run: CurrentRun::Repeated(0),
            left: 0,
        })
    }

    /// Reads a value for each of these `rows` of a batch, and returns the rows whose value is `wanted`.
    pub fn find(&mut self, wanted: u32, rows: Range<usize>) -> Result<Mask> {
        /// One load has so many flags, wherever in a byte the first is.
        const STEP: usize = 56;
        if self.left >= rows.len()
            && matches!(self.run, CurrentRun::Repeated(value) if value == wanted)
        {
            self.left -= rows.len();
            return Ok(Mask::first(rows.end) - Mask::first(rows.start));
        }
        let mut words = [0; ROWS / 64 + 1];
        let mut row = rows.start;
        while row < rows.end {
            while self.left == 0 {
                self.start_run()?;
            }
            let taken = (rows.end - row).min(self.left).min(STEP);
            let flags = match &mut self.run {
                CurrentRun::Repeated(value) => {
                    if *value == wanted {
                        u64::MAX
                    } else {
                        0
                    }
                }
                CurrentRun::Packed { next, .. } => {
                    *next += taken;
                    find_packed(&self.bytes, self.width, *next - taken..*next, wanted)?
                }
            };
            let placed = u128::from(flags & ((1 << taken) - 1)) << (row % 64);
            words[row / 64] |= placed as u64;
            words[row / 64 + 1] |= (placed >> 64) as u64;
            self.left -= taken;
            row += taken;
        }
        Ok(Mask::of_words(std::array::from_fn(|word| words[word])))
    }

    /// Appends the next `count` values.
    pub fn read(&mut self, mut count: usize, out: &mut CodeList) -> Result<()> {
        while count > 0 {
            while self.left == 0 {
                self.start_run()?;
            }
            let taken = count.min(self.left);
            match &mut self.run {
                CurrentRun::Repeated(value) => out.codes[out.len..][..taken].fill(*value),
                CurrentRun::Packed { next, .. } => {
                    unpack(
                        &self.bytes,
                        self.width,
                        *next..*next + taken,
                        &mut out.codes[out.len..],
                    )?;
                    *next += taken;
                }
            }
            out.len += taken;
            self.left -= taken;
            count -= taken;
        }
        Ok(())
    }

    fn start_run(&mut self) -> Result<()> {
        if let CurrentRun::Packed { len, .. } = self.run {
            self.bytes.advance(len.min(self.bytes.len()));
        }
        let header = self.varint()?;
        if header & 1 == 1 {
            let groups_of_eight = header >> 1;
            self.run = CurrentRun::Packed {
                next: 0,
                len: groups_of_eight * self.width,
            };
            self.left = groups_of_eight * 8;
        } else {
            let value = self
                .bytes
                .try_get_uint_le(self.width.div_ceil(8))
                .map_err(|_| cut_short())?;
            self.run = CurrentRun::Repeated(value as u32);
            self.left = header >> 1;
        }
        Ok(())
    }

    fn varint(&mut self) -> Result<usize> {
        let mut value = 0;
        for shift in [0, 7, 14, 21, 28] {
            let byte = self.bytes.try_get_u8().map_err(|_| cut_short())?;
            value |= usize::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(cut_short())
    }
}

/// One bit for each of up to 56 `ranks` in a packed run, which is set if its value is `wanted`. Higher bits mean nothing.
#[inline(always)]
fn find_packed(bytes: &[u8], width: usize, ranks: Range<usize>, wanted: u32) -> Result<u64> {
    // The levels of a column that is not nested are such bits already.
    if width == 1
        && wanted == 1
        && let Some(word) = swar::load(bytes, ranks.start / 8)
    {
        return Ok(word >> (ranks.start % 8));
    }
    let mut values = [0; 64];
    unpack(bytes, width, ranks, &mut values)?;
    Ok(values
        .iter()
        .rfold(0, |flags, &value| flags << 1 | u64::from(value == wanted)))
}

/// Writes the values of these `ranks` in a packed run, and up to seven more that mean nothing.
fn unpack(bytes: &[u8], width: usize, ranks: Range<usize>, out: &mut [u32]) -> Result<()> {
    if ranks.end * width > bytes.len() * 8 {
        return Err(cut_short());
    }
    let first_bit = ranks.start * width;
    let eights = &mut out.as_chunks_mut().0[..ranks.len().div_ceil(8)];
    let rest = &bytes[first_bit / 8..];
    let needed = eights.len() * width + UNPACK_PADDING;
    let padded;
    let packed = if rest.len() >= needed {
        rest
    } else {
        padded = [rest, &vec![0; needed - rest.len()]].concat();
        &padded
    };
    vectorised(
        #[inline(always)]
        |isa| isa.unpack_bits(packed, first_bit % 8, width, eights),
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_kinds_of_run_are_read_across_calls() {
        // Three fives, then 0 to 7 packed as in the format's own example.
        let bytes = Bytes::from_static(&[6, 5, 3, 0b1000_1000, 0b1100_0110, 0b1111_1010]);
        let mut runs = Runs::new(bytes, 3).unwrap();
        let mut values = CodeList::EMPTY;
        assert_eq!(runs.find(5, 0..1).unwrap(), Mask::first(1));
        runs.read(4, &mut values).unwrap();
        assert_eq!(Vec::from_iter(runs.find(3, 70..73).unwrap()), [71]);
        runs.read(3, &mut values).unwrap();
        assert_eq!(*values, [5, 5, 0, 1, 5, 6, 7]);
        assert!(runs.read(1, &mut values).is_err());
    }
}
