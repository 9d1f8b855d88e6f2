//! Decodes one column of one row group into cells.
//!
//! Rows are loaded a window at a time, as they are stored. Those that the filter may keep are gathered into a batch, and only
//! a batch is converted.

use std::ops::Range;
use std::sync::Arc;

use parquet::basic::Compression;
use parquet::column::page::PageReader;
use parquet::errors::Result;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::serialized_reader::SerializedPageReader;

use super::dictionary::{ColumnDictionary, MOST_TEXT, TOO_LONG};
use super::filter::ColumnFilter;
use super::library_reader::LibraryReader;
use super::pages::{PageError, UsualPages};
use super::range_reader::RangeReader;
use super::stored::StoredRows;
use super::value_type::ValueType;
use super::values::StoredValues;
use crate::formats::bindings::TargetType;
use crate::formats::pushdown::SlotCondition;
use crate::input::{Seekable, expansion_limit, past_limit};
use crate::value::column::{Column, Mask};

/// The stored bytes of one column of one row group.
pub struct ColumnChunk<'a> {
    pub file: &'a Seekable,
    pub read_size: usize,
    pub metadata: &'a ColumnChunkMetaData,
    pub rows: usize,
    pub value_type: ValueType,
    /// Whether the file says how its statistics are ordered, as those of older writers do not.
    pub is_ordered: bool,
}

impl ColumnChunk<'_> {
    /// Its pages, which the library decompresses as `metadata` says.
    fn pages(&self, metadata: &ColumnChunkMetaData) -> Result<Box<dyn PageReader>> {
        let (start, len) = metadata.byte_range();
        let chunks = RangeReader::of_column(self.file, start.saturating_add(len), self.read_size);
        Ok(Box::new(SerializedPageReader::new(
            Arc::new(chunks),
            metadata,
            self.rows,
            None,
        )?))
    }

    fn quick_reader(&self, entries: &mut StoredValues) -> Result<UsualPages, PageError> {
        let is_snappy = self.metadata.compression() == Compression::SNAPPY;
        let pages = if is_snappy {
            let as_stored = self
                .metadata
                .clone()
                .into_builder()
                .set_compression(Compression::UNCOMPRESSED);
            self.pages(&as_stored.build()?)?
        } else {
            self.pages(self.metadata)?
        };
        UsualPages::open(pages, self.metadata.column_descr_ptr(), is_snappy, entries)
    }

    fn text_limit(&self) -> u64 {
        expansion_limit(self.file.len).min(MOST_TEXT)
    }

    fn general_reader(&self) -> Result<ValueReader> {
        let general = LibraryReader::new(
            self.pages(self.metadata)?,
            self.metadata.column_descr_ptr(),
            self.text_limit(),
        );
        Ok(ValueReader::General(Box::new(general)))
    }
}

/// Reads one column chunk into cells, a batch at a time.
pub struct ColumnDecoder<'a> {
    chunk: ColumnChunk<'a>,
    wanted: TargetType,
    reader: ValueReader,
    dictionary: ColumnDictionary,
    filters: Vec<ColumnFilter<'a>>,
    /// The row that the reader has come to, which is the end of the window.
    position: usize,
    window: Box<StoredRows>,
    batch: Box<StoredRows>,
}

/// The quick reader of usual pages, or the library's for any other.
enum ValueReader {
    Pages(UsualPages),
    General(Box<LibraryReader>),
}

impl<'a> ColumnDecoder<'a> {
    pub fn new(chunk: ColumnChunk<'a>, wanted: TargetType) -> Result<ColumnDecoder<'a>> {
        let mut entries = StoredValues::new(chunk.value_type);
        let reader = match chunk.quick_reader(&mut entries) {
            Ok(pages) => ValueReader::Pages(pages),
            Err(PageError::RareEncoding) => chunk.general_reader()?,
            Err(PageError::Fault(error)) => return Err(error),
        };
        Ok(ColumnDecoder {
            dictionary: ColumnDictionary::new(entries, chunk.text_limit()),
            window: Box::new(StoredRows::new(chunk.value_type)),
            batch: Box::new(StoredRows::new(chunk.value_type)),
            chunk,
            wanted,
            reader,
            filters: Vec::new(),
            position: 0,
        })
    }

    #[cfg(test)]
    pub fn general(chunk: ColumnChunk<'a>, wanted: TargetType) -> ColumnDecoder<'a> {
        let reader = chunk.general_reader().unwrap();
        ColumnDecoder {
            reader,
            ..ColumnDecoder::new(chunk, wanted).unwrap()
        }
    }

    /// Has [`ColumnDecoder::filter`] apply a condition, if the stored values can show it.
    pub fn add_condition(&mut self, condition: &'a SlotCondition) {
        self.filters.extend(ColumnFilter::new(
            condition,
            self.wanted,
            &self.dictionary.entries,
        ));
    }

    /// Those of the `kept` rows of a window that may meet the column's conditions.
    pub fn filter(&mut self, window: &Range<usize>, mut kept: Mask) -> Result<Mask> {
        if !self.filters.is_empty() {
            self.load(window)?;
        }
        for filter in &self.filters {
            kept &= filter.passing(&self.window);
        }
        Ok(kept)
    }

    /// Makes a whole window the batch, which must be empty.
    pub fn keep_all(&mut self, window: &Range<usize>) -> Result<()> {
        self.load(window)?;
        std::mem::swap(&mut self.batch, &mut self.window);
        Ok(())
    }

    /// Adds some `rows` of a window to the batch.
    pub fn keep(&mut self, window: &Range<usize>, rows: &[u8]) -> Result<()> {
        self.load(window)?;
        self.batch
            .extend_from(&self.window, rows, &self.dictionary)?;
        if self.batch.values.all_text_len() > MOST_TEXT {
            return Err(past_limit(TOO_LONG).into());
        }
        Ok(())
    }

    /// Converts the batch into `cells`, and empties it. The text of a dictionary goes into `block`, which stays padded.
    pub fn fill(&mut self, block: &mut Vec<u8>, cells: &mut Column) -> Result<()> {
        let batch = &mut *self.batch;
        batch.make_uniform(&self.dictionary)?;
        let is_filled = !batch.codes.is_empty()
            && self
                .dictionary
                .fill(&batch.codes, batch.present, self.wanted, block, cells)?;
        if !is_filled {
            batch.look_up_codes(&self.dictionary)?;
            batch.values.fill(batch.present, self.wanted, cells);
        }
        batch.clear();
        Ok(())
    }

    /// Reads a window, unless it was the last one read. Windows must come in order.
    fn load(&mut self, window: &Range<usize>) -> Result<()> {
        if self.position == window.end {
            return Ok(());
        }
        let passed_over = window.start - self.position;
        let out = &mut *self.window;
        let outcome = match &mut self.reader {
            ValueReader::Pages(pages) => pages
                .skip(passed_over, &self.dictionary, out)
                .and_then(|()| pages.read(window.len(), &self.dictionary, out)),
            ValueReader::General(general) => {
                out.clear();
                general.skip(passed_over, &mut out.values)?;
                out.present = general.read(window.len(), &mut out.values)?;
                out.len = window.len();
                Ok(())
            }
        };
        match outcome {
            Ok(()) => self.position = window.end,
            Err(PageError::Fault(error)) => return Err(error),
            Err(PageError::RareEncoding) => {
                self.reader = self.chunk.general_reader()?;
                self.position = 0;
                self.load(window)?;
            }
        }
        Ok(())
    }
}
