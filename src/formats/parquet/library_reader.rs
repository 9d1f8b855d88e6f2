//! Reads a column in any encoding, through the library.

use parquet::column::page::PageReader;
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::DataType;
use parquet::errors::Result;
use parquet::schema::types::ColumnDescPtr;

use super::dictionary::TOO_LONG;
use super::pages::too_few_rows;
use super::values::StoredValues;
use crate::input::past_limit;
use crate::value::column::{Mask, ROWS};

/// A reader of one column chunk in any encoding.
pub struct LibraryReader {
    reader: ColumnReader,
    /// The level of a row that has a value.
    full_level: i16,
    levels: Vec<i16>,
    text_limit: u64,
}

impl LibraryReader {
    pub fn new(
        pages: Box<dyn PageReader>,
        column: ColumnDescPtr,
        text_limit: u64,
    ) -> LibraryReader {
        LibraryReader {
            full_level: column.max_def_level(),
            reader: get_column_reader(column, pages),
            levels: Vec::new(),
            text_limit,
        }
    }

    /// Reads so many rows into `values`. Returns those that are not null.
    pub fn read(&mut self, rows: usize, values: &mut StoredValues) -> Result<Mask> {
        let levels = &mut self.levels;
        values.clear();
        match &mut self.reader {
            ColumnReader::BoolColumnReader(reader) => values
                .integers
                .extend(read(reader, rows, levels)?.into_iter().map(i64::from)),
            ColumnReader::Int32ColumnReader(reader) => {
                values.extend_int32(read(reader, rows, levels)?.into_iter())
            }
            ColumnReader::Int64ColumnReader(reader) => {
                values.extend_int64(read(reader, rows, levels)?.into_iter())
            }
            ColumnReader::Int96ColumnReader(reader) => {
                for timestamp in read(reader, rows, levels)? {
                    values.integers.push(timestamp.to_micros());
                }
            }
            ColumnReader::FloatColumnReader(reader) => {
                for single in read(reader, rows, levels)? {
                    values.push_single(single);
                }
            }
            ColumnReader::DoubleColumnReader(reader) => values.floats = read(reader, rows, levels)?,
            ColumnReader::ByteArrayColumnReader(reader) => {
                push_all(&read(reader, rows, levels)?, self.text_limit, values)?;
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                push_all(&read(reader, rows, levels)?, self.text_limit, values)?;
            }
        }
        if values.len() == rows {
            return Ok(Mask::first(rows));
        }
        Ok(Mask::first(rows).filter(|row| self.levels[row] == self.full_level))
    }

    /// `scratch` is left with no meaning.
    pub fn skip(&mut self, rows: usize, scratch: &mut StoredValues) -> Result<()> {
        for first in (0..rows).step_by(ROWS) {
            self.read(ROWS.min(rows - first), scratch)?;
        }
        Ok(())
    }
}

fn read<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    rows: usize,
    levels: &mut Vec<i16>,
) -> Result<Vec<T::T>> {
    let mut values = Vec::with_capacity(rows);
    levels.clear();
    let (records, ..) = reader.read_records(rows, Some(levels), None, &mut values)?;
    if records < rows {
        return Err(too_few_rows());
    }
    Ok(values)
}

fn push_all(stored: &[impl AsRef<[u8]>], text_limit: u64, values: &mut StoredValues) -> Result<()> {
    let len: u64 = stored.iter().map(|bytes| bytes.as_ref().len() as u64).sum();
    if len > text_limit {
        return Err(past_limit(TOO_LONG).into());
    }
    for bytes in stored {
        values.push_bytes(bytes.as_ref());
    }
    Ok(())
}
