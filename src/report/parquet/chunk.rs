//! Encodes one column of one row group, in memory, so that every thread can work on one.

use std::sync::Arc;

use bumpalo::Bump;
use bytes::Bytes;
use parquet::basic::{Compression, Encoding};
use parquet::column::page::{CompressedPage, Page, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::statistics::Statistics;
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::{ColumnDescriptor, ColumnPath};

use super::encodings::{self, DictionaryEncoder, Double, PlainValue, ShortText};
use super::types::StoredType;
use crate::report::packed::{self, Packed};
use crate::value::cell::Value;
use crate::value::date::Date;
use crate::value::decimal::{Decimal, PLACES, POWERS};
use crate::value::numeric::Number;

/// Longer text is left out of the statistics, which every reader loads.
const LONGEST_BOUND: usize = 64;

/// The compressed pages of a column chunk, with its metadata.
pub struct EncodedChunk {
    pub pages: Vec<u8>,
    pub closed: ColumnCloseResult,
}

/// A chunk before it is compressed.
#[derive(Default)]
struct ChunkDraft {
    rows: usize,
    nulls: Vec<usize>,
    /// Its page, and how many entries that has.
    dictionary: Option<(Vec<u8>, usize)>,
    /// The values that are not null, or their codes.
    data: Vec<u8>,
}

/// `column` has packed values, each of which the type `stored` must hold.
pub fn encode(column: &[u8], name: &str, stored: StoredType) -> Result<EncodedChunk> {
    let mut draft = ChunkDraft::default();
    let statistics = match stored {
        StoredType::Text => draft.write_texts(column),
        StoredType::Double => draft.write_doubles(column),
        StoredType::Boolean => draft.write_booleans(column),
        StoredType::Date => {
            let bounds = draft.write(column, |value| Date(digits(value, 0) as u32));
            let [least, most] = bounds.map(|bound| bound.map(|date| date.days() as i32));
            Statistics::int32(least, most, None, draft.null_count(), false)
        }
        StoredType::LongDecimal(scale) => {
            let bounds = draft.write(column, |value| digits(value, scale));
            let as_bytes = |digits: i128| digits.to_be_bytes().to_vec().into();
            let [least, most] = bounds.map(|bound| bound.map(as_bytes));
            Statistics::fixed_len_byte_array(least, most, None, draft.null_count(), false)
        }
        StoredType::Decimal(scale) => draft.write_integers(column, scale),
        StoredType::Integer | StoredType::Clock | StoredType::Instant => {
            draft.write_integers(column, 0)
        }
    };
    let descriptor =
        ColumnDescriptor::new(Arc::new(stored.field(name)?), 1, 0, ColumnPath::from(name));
    draft.compress(descriptor, statistics)
}

/// The least and the greatest value.
type MinMax<T> = [Option<T>; 2];

#[inline(always)]
fn widen<T: Ord + Copy>([least, most]: &mut MinMax<T>, value: T) {
    if least.is_none_or(|least| value < least) {
        *least = Some(value);
    }
    if most.is_none_or(|most| value > most) {
        *most = Some(value);
    }
}

impl ChunkDraft {
    /// Takes the next value that is not null off `column`, and counts the rows up to it.
    #[inline(always)]
    fn next_value<'a>(&mut self, column: &mut &'a [u8]) -> Option<Packed<'a>> {
        while !column.is_empty() {
            self.rows += 1;
            match packed::read(column) {
                Packed::Null => self.nulls.push(self.rows - 1),
                value => return Some(value),
            }
        }
        None
    }

    fn null_count(&self) -> Option<u64> {
        Some(self.nulls.len() as u64)
    }

    /// With a dictionary if that pays, and else plainly.
    #[inline(never)]
    fn write<'a, T: PlainValue>(
        &mut self,
        column: &'a [u8],
        convert: impl Fn(Packed<'a>) -> T,
    ) -> MinMax<T> {
        let mut bounds = [None; 2];
        let mut dictionary = DictionaryEncoder::new();
        let mut rest = column;
        while dictionary.pays()
            && let Some(value) = self.next_value(&mut rest)
        {
            dictionary.add(convert(value));
        }
        if dictionary.pays() && !dictionary.entries.is_empty() {
            for &entry in &dictionary.entries {
                widen(&mut bounds, entry);
            }
            dictionary.write_codes(&mut self.data);
            self.dictionary = Some((dictionary.page, dictionary.entries.len()));
            return bounds;
        }

        *self = ChunkDraft::default();
        let mut data = Vec::with_capacity(column.len());
        let mut rest = column;
        while let Some(value) = self.next_value(&mut rest) {
            let value = convert(value);
            widen(&mut bounds, value);
            value.write(&mut data);
        }
        self.data = data;
        bounds
    }

    fn write_booleans(&mut self, mut column: &[u8]) -> Statistics {
        let mut truths = Vec::new();
        let mut bounds = [None; 2];
        while let Some(value) = self.next_value(&mut column) {
            let truth = matches!(value, Packed::Boolean(true));
            widen(&mut bounds, truth);
            truths.push(truth.into());
        }
        encodings::write_bits(&truths, 1, &mut self.data);
        let [least, most] = bounds;
        Statistics::boolean(least, most, None, self.null_count(), false)
    }

    fn write_integers(&mut self, column: &[u8], scale: u32) -> Statistics {
        let [least, most] = self.write(
            column,
            #[inline(always)]
            |value| digits(value, scale) as i64,
        );
        Statistics::int64(least, most, None, self.null_count(), false)
    }

    fn write_doubles(&mut self, column: &[u8]) -> Statistics {
        let double = |value: Packed| Value::from(value).number().map_or(f64::NAN, Number::to_f64);
        let bounds = self.write(column, |value| Double::new(double(value)));
        let [least, most] = bounds.map(|bound| bound.map(Double::get));
        // The format wants a least zero to be the negative one.
        let least = least.map(|least| if least == 0.0 { -0.0 } else { least });
        Statistics::double(least, most, None, self.null_count(), false)
    }

    fn write_texts(&mut self, column: &[u8]) -> Statistics {
        let arena = Bump::new();
        let bounds = self.write(
            column,
            #[inline(always)]
            |value| match value {
                Packed::Text(text) => {
                    let start = text.as_ptr().addr() - column.as_ptr().addr();
                    ShortText::new(&column[start..], text.len())
                }
                other => spelt(other, &arena),
            },
        );
        let [least, most] = match bounds {
            [Some(least), Some(most)]
                if least.bytes.len().max(most.bytes.len()) <= LONGEST_BOUND =>
            {
                [least, most].map(|bound| Some(bound.bytes.to_vec().into()))
            }
            _ => [None, None],
        };
        Statistics::byte_array(least, most, None, self.null_count(), false)
    }

    fn compress(
        self,
        descriptor: ColumnDescriptor,
        statistics: Statistics,
    ) -> Result<EncodedChunk> {
        let mut sink = TrackedWrite::new(Vec::new());
        let mut writer = SerializedPageWriter::new(&mut sink);
        let mut encodings = vec![Encoding::PLAIN, Encoding::RLE];
        let mut uncompressed_len = 0;

        if let Some((bytes, entries)) = &self.dictionary {
            let page = Page::DictionaryPage {
                buf: snappy(bytes)?,
                num_values: *entries as u32,
                encoding: Encoding::PLAIN,
                is_sorted: false,
            };
            uncompressed_len += writer
                .write_page(CompressedPage::new(page, bytes.len()))?
                .uncompressed_size;
            encodings.push(Encoding::RLE_DICTIONARY);
        }
        let mut content = Vec::new();
        encodings::write_levels(self.rows, &self.nulls, &mut content);
        content.extend_from_slice(&self.data);
        let page = Page::DataPage {
            buf: snappy(&content)?,
            num_values: self.rows as u32,
            encoding: if self.dictionary.is_some() {
                Encoding::RLE_DICTIONARY
            } else {
                Encoding::PLAIN
            },
            def_level_encoding: Encoding::RLE,
            rep_level_encoding: Encoding::RLE,
            statistics: None,
        };
        let data_page = writer.write_page(CompressedPage::new(page, content.len()))?;
        uncompressed_len += data_page.uncompressed_size;
        let pages = sink.into_inner()?;

        let metadata = ColumnChunkMetaData::builder(Arc::new(descriptor))
            .set_compression(Compression::SNAPPY)
            .set_encodings(encodings)
            .set_num_values(self.rows as i64)
            .set_total_compressed_size(pages.len() as i64)
            .set_total_uncompressed_size(uncompressed_len as i64)
            .set_dictionary_page_offset(self.dictionary.is_some().then_some(0))
            .set_data_page_offset(data_page.offset as i64)
            .set_statistics(statistics)
            .build()?;
        let closed = ColumnCloseResult {
            bytes_written: pages.len() as u64,
            rows_written: self.rows as u64,
            metadata,
            bloom_filter: None,
            column_index: None,
            offset_index: None,
        };
        Ok(EncodedChunk { pages, closed })
    }
}

/// A value of another type, in a column of text.
#[cold]
fn spelt<'a>(value: Packed, arena: &'a Bump) -> ShortText<'a> {
    let text = arena.alloc_str(&Value::from(value).to_string());
    ShortText::new(text.as_bytes(), text.len())
}

fn snappy(bytes: &[u8]) -> Result<Bytes> {
    let compressed = snap::raw::Encoder::new().compress_vec(bytes);
    compressed
        .map(Bytes::from)
        .map_err(|error| ParquetError::External(error.into()))
}

/// The whole number that stands for a value. `scale` leaves out none of its decimals but zeros.
#[inline(always)]
fn digits(value: Packed, scale: u32) -> i128 {
    match value {
        Packed::Digits(digits, places) => match scale.checked_sub(places.into()) {
            Some(more) => i128::from(digits) * i128::from(POWERS[more as usize]),
            None => (digits / POWERS[usize::from(places) - scale as usize] as i64).into(),
        },
        Packed::Number(number) => {
            number.exact().map_or(0, Decimal::steps) / i128::from(POWERS[(PLACES - scale) as usize])
        }
        Packed::Date(date) => date.into(),
        Packed::Clock(micros) | Packed::Instant(micros, _) => micros.into(),
        Packed::Boolean(truth) => truth.into(),
        Packed::Null | Packed::Text(_) => 0,
    }
}
