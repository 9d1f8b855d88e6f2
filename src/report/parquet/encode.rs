//! Encodes one row group, in memory, so that every thread can work on one.

use bytes::Bytes;
use parquet::column::writer::{ColumnCloseResult, ColumnWriter, get_column_writer};
use parquet::data_type::{ByteArray, FixedLenByteArray};
use parquet::errors::Result;
use parquet::file::properties::WriterPropertiesPtr;
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::SchemaDescriptor;

use super::types::Stored;
use crate::report::packed::{self, Packed};
use crate::value::cell::Value;
use crate::value::date::Date;
use crate::value::decimal::{Decimal, POWERS};
use crate::value::numeric::Number;

/// So many rows are turned into columns at a time, which keeps them in the cache.
const STRETCH: usize = 1024;

/// The pages of each column, from packed `rows`.
pub fn row_group(
    rows: &Bytes,
    types: &[Stored],
    schema: &SchemaDescriptor,
    properties: &WriterPropertiesPtr,
) -> Result<Vec<(Bytes, ColumnCloseResult)>> {
    let mut sinks: Vec<_> = types
        .iter()
        .map(|_| TrackedWrite::new(Vec::new()))
        .collect();
    let mut writers = Vec::new();
    for (column, sink) in schema.columns().iter().zip(&mut sinks) {
        writers.push(get_column_writer(
            column.clone(),
            properties.clone(),
            Box::new(SerializedPageWriter::new(sink)),
        ));
    }
    let mut columns = vec![Vec::with_capacity(STRETCH); types.len()];
    let mut rest = &rows[..];
    while !rest.is_empty() {
        while !rest.is_empty() && columns[0].len() < STRETCH {
            for column in &mut columns {
                column.push(packed::read(&mut rest));
            }
        }
        for ((column, writer), &stored) in columns.iter_mut().zip(&mut writers).zip(types) {
            write(column, stored, rows, writer)?;
            column.clear();
        }
    }
    let closed: Vec<ColumnCloseResult> = writers
        .into_iter()
        .map(ColumnWriter::close)
        .collect::<Result<_>>()?;
    let pages = sinks
        .into_iter()
        .map(|sink| sink.into_inner().map(Bytes::from));
    pages
        .zip(closed)
        .map(|(pages, closed)| Ok((pages?, closed)))
        .collect()
}

fn write(
    values: &[Packed],
    stored: Stored,
    rows: &Bytes,
    writer: &mut ColumnWriter,
) -> Result<usize> {
    fn present<T>(values: &[Packed], convert: impl Fn(Packed) -> T) -> Vec<T> {
        let mut converted = Vec::with_capacity(values.len());
        converted.extend(
            values
                .iter()
                .filter(|value| !matches!(value, Packed::Null))
                .map(|&value| convert(value)),
        );
        converted
    }
    let levels: Vec<i16> = values
        .iter()
        .map(|value| i16::from(!matches!(value, Packed::Null)))
        .collect();
    let levels = Some(&levels[..]);
    let scale = match stored {
        Stored::Decimal(scale) | Stored::LongDecimal(scale) => scale,
        _ => 0,
    };
    match writer {
        ColumnWriter::ByteArrayColumnWriter(writer) => {
            let text = |value: Packed| match value {
                Packed::Text(text) => ByteArray::from(rows.slice_ref(text)),
                other => ByteArray::from(Value::from(other).to_string().into_bytes()),
            };
            writer.write_batch(&present(values, text), levels, None)
        }
        ColumnWriter::FixedLenByteArrayColumnWriter(writer) => {
            let digits = |value: Packed| {
                FixedLenByteArray::from(digits(value, scale).to_be_bytes().to_vec())
            };
            writer.write_batch(&present(values, digits), levels, None)
        }
        ColumnWriter::Int64ColumnWriter(writer) => writer.write_batch(
            &present(values, |value| digits(value, scale) as i64),
            levels,
            None,
        ),
        ColumnWriter::Int32ColumnWriter(writer) => writer.write_batch(
            &present(values, |value| digits(value, 0) as i32),
            levels,
            None,
        ),
        ColumnWriter::BoolColumnWriter(writer) => writer.write_batch(
            &present(values, |value| digits(value, 0) != 0),
            levels,
            None,
        ),
        ColumnWriter::DoubleColumnWriter(writer) => {
            let double =
                |value: Packed| Value::from(value).number().map_or(f64::NAN, Number::to_f64);
            writer.write_batch(&present(values, double), levels, None)
        }
        ColumnWriter::Int96ColumnWriter(_) | ColumnWriter::FloatColumnWriter(_) => {
            unreachable!("no column has that type")
        }
    }
}

/// The whole number that Parquet has for a value. `scale` is at least its own.
#[inline(always)]
fn digits(value: Packed, scale: u32) -> i128 {
    match value {
        Packed::Digits(digits, places) => {
            i128::from(digits) * i128::from(POWERS[scale as usize - usize::from(places)])
        }
        Packed::Number(number) => {
            number.exact().map_or(0, Decimal::steps) / i128::from(POWERS[18 - scale as usize])
        }
        Packed::Date(date) => Date(date).days().into(),
        Packed::Clock(micros) | Packed::Instant(micros, _) => micros.into(),
        Packed::Boolean(truth) => truth.into(),
        Packed::Null | Packed::Text(_) => 0,
    }
}
