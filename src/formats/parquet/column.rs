//! Decodes one column of one row group into cells, a batch at a time.

use std::io::Write;
use std::sync::Arc;

use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::{ByteArray, DataType};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::RowGroupMetaData;
use parquet::file::serialized_reader::SerializedPageReader;

use super::chunks::Chunks;
use super::meaning::Meaning;
use crate::formats::bindings::Wanted;
use crate::input::{Seekable, expansion_limit, past_limit};
use crate::simd::vectorised;
use crate::value::column::{Column, Mask, Numbers, Texts};
use crate::value::date::Date;
use crate::value::decimal::POWERS;
use crate::value::time::{DAY, MICROS};

/// What the offsets of [`Texts`] can reach.
const MOST_TEXT: u64 = i32::MAX as u64;

pub struct Decoder {
    reader: ColumnReader,
    meaning: Meaning,
    /// The most text that a batch may have. With a dictionary, a few bytes can stand for a long value in every row.
    text_limit: u64,
    /// The level of a row that has a value, and each row's.
    full_level: i16,
    levels: Vec<i16>,
    present: Mask,
    /// The values of the rows that are present are in one of these.
    integers: Vec<i64>,
    wide: Vec<i128>,
    floats: Vec<f64>,
    bytes: Vec<ByteArray>,
}

fn read<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    rows: usize,
    levels: &mut Vec<i16>,
    values: &mut Vec<T::T>,
) -> Result<()> {
    levels.clear();
    values.clear();
    let (records, ..) = reader.read_records(rows, Some(levels), None, values)?;
    if records == rows {
        Ok(())
    } else {
        Err(ParquetError::EOF(
            "a column has fewer rows than its group".to_owned(),
        ))
    }
}

fn read_new<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    rows: usize,
    levels: &mut Vec<i16>,
) -> Result<std::vec::IntoIter<T::T>> {
    let mut values = Vec::with_capacity(rows);
    read(reader, rows, levels, &mut values).map(|()| values.into_iter())
}

impl Decoder {
    pub fn new(
        file: &Seekable,
        read_size: usize,
        group: &RowGroupMetaData,
        leaf: usize,
        meaning: Meaning,
    ) -> Result<Decoder> {
        let column = group.column(leaf);
        let (start, len) = column.byte_range();
        let chunks = Chunks::of_column(file, start.saturating_add(len), read_size);
        let pages =
            SerializedPageReader::new(Arc::new(chunks), column, group.num_rows() as usize, None)?;
        let (levels, integers, wide, floats, bytes) = Default::default();
        let (reader, full_level) = (
            get_column_reader(column.column_descr_ptr(), Box::new(pages)),
            column.column_descr().max_def_level(),
        );
        Ok(Decoder {
            reader,
            meaning,
            text_limit: expansion_limit(file.len).min(MOST_TEXT),
            full_level,
            levels,
            present: Mask::NONE,
            integers,
            wide,
            floats,
            bytes,
        })
    }

    /// Fills `cells` with the next `rows`: typed if they are what is wanted, and else as text.
    pub fn next(&mut self, rows: usize, wanted: Wanted, cells: &mut Column) -> Result<()> {
        self.decode(rows)?;
        let is_typed = match (wanted, self.meaning) {
            _ if !self.wide.is_empty() => false,
            (Wanted::Number, Meaning::Decimal(scale @ ..=18)) => {
                self.fill_numbers(scale, cells.numbers_mut())
            }
            (Wanted::Number, Meaning::Float) => self
                .scale_floats()
                .is_some_and(|scale| self.fill_numbers(scale, cells.numbers_mut())),
            (Wanted::Date, Meaning::Date | Meaning::Timestamp(_)) => {
                self.fill_dates(cells.numbers_mut())
            }
            (Wanted::Time, Meaning::Timestamp(steps)) => {
                self.fill_times(steps, cells.numbers_mut())
            }
            _ => false,
        };
        if !is_typed {
            if self
                .bytes
                .iter()
                .map(|value| value.len() as u64)
                .sum::<u64>()
                > self.text_limit
            {
                return Err(past_limit("leave out the column that has such long values").into());
            }
            self.fill_texts(cells.texts_mut());
        }
        Ok(())
    }

    fn decode(&mut self, rows: usize) -> Result<()> {
        let (levels, is_unsigned) = (&mut self.levels, self.meaning == Meaning::Unsigned);
        self.integers.clear();
        self.wide.clear();
        match &mut self.reader {
            ColumnReader::BoolColumnReader(reader) => self
                .integers
                .extend(read_new(reader, rows, levels)?.map(i64::from)),
            ColumnReader::Int32ColumnReader(reader) => {
                self.integers
                    .extend(read_new(reader, rows, levels)?.map(|stored| {
                        if is_unsigned {
                            i64::from(stored as u32)
                        } else {
                            stored.into()
                        }
                    }))
            }
            ColumnReader::Int64ColumnReader(reader) => {
                read(reader, rows, levels, &mut self.integers)?
            }
            ColumnReader::Int96ColumnReader(reader) => self
                .integers
                .extend(read_new(reader, rows, levels)?.map(|stored| stored.to_micros())),
            // By way of its shortest spelling, or 0.1 would become 0.10000000149.
            ColumnReader::FloatColumnReader(reader) => {
                self.floats = read_new(reader, rows, levels)?
                    .map(|stored| stored.to_string().parse().unwrap_or(f64::NAN))
                    .collect()
            }
            ColumnReader::DoubleColumnReader(reader) => {
                read(reader, rows, levels, &mut self.floats)?
            }
            ColumnReader::ByteArrayColumnReader(reader) => {
                read(reader, rows, levels, &mut self.bytes)?
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                self.bytes = read_new(reader, rows, levels)?
                    .map(ByteArray::from)
                    .collect()
            }
        }
        if is_unsigned {
            self.wide.extend(
                self.integers
                    .iter()
                    .map(|&stored| i128::from(stored as u64)),
            );
        } else if matches!(self.meaning, Meaning::Decimal(_)) && !self.bytes.is_empty() {
            self.wide
                .extend(self.bytes.iter().map(|stored| big_endian(stored.data())));
            self.integers.extend(
                self.wide
                    .iter()
                    .map_while(|&digits| i64::try_from(digits).ok()),
            );
            self.wide.retain(|_| self.integers.len() < self.bytes.len());
        }
        let is_full = self
            .levels
            .iter()
            .fold(true, |all, &level| all & (level == self.full_level));
        self.present = if is_full {
            Mask::first(rows)
        } else {
            Mask::first(rows).filter(|row| self.levels[row] == self.full_level)
        };
        Ok(())
    }

    /// Puts the floats among the integers, if each is the nearest to a decimal of a few places. Returns how many.
    fn scale_floats(&mut self) -> Option<u32> {
        [2, 6].into_iter().find(|&scale| {
            let power = POWERS[scale as usize] as f64;
            self.integers.clear();
            self.integers.extend(
                self.floats
                    .iter()
                    .map(|float| (float * power + 0.5f64.copysign(*float)) as i64),
            );
            self.integers
                .iter()
                .zip(&self.floats)
                .all(|(&digits, &float)| {
                    digits.unsigned_abs() < 1 << 49 && digits as f64 / power == float
                })
        })
    }

    fn spread(&self, out: &mut Numbers) {
        if self.present.end() == self.integers.len() {
            out.digits[..self.integers.len()].copy_from_slice(&self.integers);
        } else {
            self.present
                .into_iter()
                .zip(&self.integers)
                .for_each(|(row, &digits)| out.digits[row] = digits);
        }
    }

    fn fill_numbers(&self, scale: u32, out: &mut Numbers) -> bool {
        self.spread(out);
        vectorised(
            #[inline(always)]
            |isa| out.check(isa, scale, self.present),
        );
        true
    }

    /// Returns whether all are within the years that a date can have.
    fn fill_dates(&self, out: &mut Numbers) -> bool {
        self.spread(out);
        out.assume(0, self.present);
        if self.meaning != Meaning::Date {
            self.present
                .into_iter()
                .for_each(|row| out.digits[row] = self.meaning.days(out.digits[row]));
        }
        vectorised(
            #[inline(always)]
            |isa| {
                let unusual = self.present.having(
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
    fn fill_times(&self, steps: i64, out: &mut Numbers) -> bool {
        self.spread(out);
        for stored in &mut out.digits {
            *stored = match steps {
                1_000 => stored.saturating_mul(1000),
                1_000_000 => *stored,
                _ => stored.div_euclid(1000),
            };
        }
        vectorised(|isa| out.check(isa, 0, self.present));
        let is_usual =
            |row: usize| Date::USUAL_DAYS.contains(&out.digits[row].div_euclid(DAY * MICROS));
        self.present.into_iter().all(is_usual)
    }

    fn fill_texts(&self, out: &mut Texts) {
        out.blank();
        for (at, row) in self.present.select().rows().enumerate() {
            let (start, text) = (out.own.len(), &mut out.own);
            match self.meaning {
                Meaning::Text => match self.bytes[at].data() {
                    &[byte] => text.push(byte),
                    longer => text.extend_from_slice(longer),
                },
                Meaning::Uuid => {
                    for (at, byte) in self.bytes[at].data().iter().enumerate() {
                        let _ = write!(
                            text,
                            "{}{byte:02x}",
                            if matches!(at, 4 | 6 | 8 | 10) {
                                "-"
                            } else {
                                ""
                            }
                        );
                    }
                }
                // pandas has it for a missing value.
                Meaning::Float if self.floats[at].is_nan() => {}
                // Adding zero takes the sign off a zero.
                Meaning::Float => _ = write!(text, "{}", self.floats[at] + 0.0),
                meaning => meaning.write(
                    self.wide
                        .get(at)
                        .copied()
                        .unwrap_or_else(|| self.integers[at].into()),
                    text,
                ),
            }
            (out.starts[row], out.lens[row]) = (start as u32, (out.own.len() - start) as u32);
        }
        out.pad();
    }
}

fn big_endian(bytes: &[u8]) -> i128 {
    let sign = -i128::from(bytes.first().is_some_and(|&first| first >= 0x80));
    bytes
        .iter()
        .fold(sign, |digits, &byte| digits << 8 | i128::from(byte))
}
