//! Reads the pages that nearly all writers make: plain values, and codes into a dictionary. The codes stay codes.

use bytes::{Buf, Bytes};
use parquet::basic::{Encoding, Type as Physical};
use parquet::column::page::{Page, PageReader};
use parquet::data_type::Int96;
use parquet::errors::{ParquetError, Result};
use parquet::schema::types::ColumnDescPtr;

use super::buffers::PageBuffer;
use super::dictionary::ColumnDictionary;
use super::runs::{Runs, cut_short};
use super::snappy;
use super::stored::StoredRows;
use super::values::StoredValues;
use crate::value::column::{Mask, ROWS};

/// A reader of one column of one row group.
pub struct UsualPages {
    reader: Box<dyn PageReader>,
    column: ColumnDescPtr,
    /// Whether `reader` gives pages that are still compressed by Snappy.
    is_snappy: bool,
    page: DataPage,
}

/// The page that is being read.
struct DataPage {
    rows_left: usize,
    /// Which rows have a value. `None` if all do.
    levels: Option<Runs>,
    content: PageValues,
}

/// The values that a page has left: as they are, or as codes.
enum PageValues {
    Plain(Bytes),
    Codes(Runs),
}

/// Why there are no more rows here.
pub enum PageError {
    /// The general reader must take over.
    RareEncoding,
    Fault(ParquetError),
}

impl From<ParquetError> for PageError {
    fn from(error: ParquetError) -> PageError {
        PageError::Fault(error)
    }
}

pub fn too_few_rows() -> ParquetError {
    ParquetError::EOF("a column has fewer rows than its group".to_owned())
}

impl UsualPages {
    /// Reads the dictionary into `entries`, if there is one.
    pub fn open(
        reader: Box<dyn PageReader>,
        column: ColumnDescPtr,
        is_snappy: bool,
        entries: &mut StoredValues,
    ) -> Result<UsualPages, PageError> {
        if column.physical_type() == Physical::BOOLEAN {
            return Err(PageError::RareEncoding);
        }
        let mut pages = UsualPages {
            reader,
            column,
            is_snappy,
            page: DataPage {
                rows_left: 0,
                levels: None,
                content: PageValues::Plain(Bytes::new()),
            },
        };
        let has_dictionary = pages
            .reader
            .peek_next_page()?
            .is_some_and(|page| page.is_dict);
        if has_dictionary
            && let Some(Page::DictionaryPage {
                buf, num_values, ..
            }) = pages.reader.get_next_page()?
        {
            let mut bytes = pages.decompress(buf)?;
            read_plain(&pages.column, &mut bytes, num_values as usize, entries)?;
        }
        Ok(pages)
    }

    /// Replaces the rows of `out` with the next so many.
    pub fn read(
        &mut self,
        rows: usize,
        dictionary: &ColumnDictionary,
        out: &mut StoredRows,
    ) -> Result<(), PageError> {
        out.clear();
        while out.len < rows {
            if self.page.rows_left == 0 {
                self.turn_page()?;
                continue;
            }
            let count = self.page.rows_left.min(rows - out.len);
            let present = match &mut self.page.levels {
                Some(levels) => {
                    levels.find(self.column.max_def_level() as u32, out.len..out.len + count)?
                }
                None => Mask::first(out.len + count) - Mask::first(out.len),
            };
            match &mut self.page.content {
                PageValues::Plain(bytes) => {
                    out.look_up_codes(dictionary)?;
                    read_plain(&self.column, bytes, present.len(), &mut out.values)?;
                }
                PageValues::Codes(runs) => runs.read(present.len(), &mut out.codes)?,
            }
            out.present |= present;
            out.len += count;
            self.page.rows_left -= count;
        }
        Ok(out.make_uniform(dictionary)?)
    }

    /// Whole pages are passed over without being decompressed. `scratch` is left with no meaning.
    pub fn skip(
        &mut self,
        mut rows: usize,
        dictionary: &ColumnDictionary,
        scratch: &mut StoredRows,
    ) -> Result<(), PageError> {
        while rows > 0 {
            if rows >= self.page.rows_left {
                rows -= std::mem::take(&mut self.page.rows_left);
                let next_rows = self
                    .reader
                    .peek_next_page()?
                    .and_then(|page| page.num_levels);
                match next_rows {
                    Some(next_rows) if next_rows <= rows => {
                        self.reader.skip_next_page()?;
                        rows -= next_rows;
                    }
                    _ => self.turn_page()?,
                }
            } else {
                let count = rows.min(ROWS);
                self.read(count, dictionary, scratch)?;
                rows -= count;
            }
        }
        Ok(())
    }

    fn decompress(&self, stored: Bytes) -> Result<Bytes> {
        // A page of nulls may have no stream at all.
        if !self.is_snappy || stored.is_empty() {
            return Ok(stored);
        }
        let corrupt = || ParquetError::General("a page is not valid Snappy".to_owned());
        let (len, elements) = snappy::split(&stored).ok_or_else(corrupt)?;
        let mut buffer = PageBuffer::new(len);
        snappy::decompress(elements, buffer.bytes_mut()).ok_or_else(corrupt)?;
        Ok(buffer.freeze())
    }

    /// Returns the bytes of a page's levels, and of its values.
    fn sections(&self, page: &Page) -> Result<(Bytes, Bytes), PageError> {
        let mut bytes = page.buffer().clone();
        match *page {
            Page::DataPage { .. } if self.column.max_def_level() == 0 => {
                Ok((Bytes::new(), self.decompress(bytes)?))
            }
            Page::DataPage {
                def_level_encoding: Encoding::RLE,
                ..
            } => {
                bytes = self.decompress(bytes)?;
                let levels_len = bytes.try_get_u32_le().map_err(|_| cut_short())?;
                Ok((take(&mut bytes, levels_len as usize)?, bytes))
            }
            // In the second version the levels are never compressed.
            Page::DataPageV2 {
                def_levels_byte_len,
                rep_levels_byte_len: 0,
                is_compressed,
                ..
            } => {
                let levels = take(&mut bytes, def_levels_byte_len as usize)?;
                if is_compressed {
                    bytes = self.decompress(bytes)?;
                }
                Ok((levels, bytes))
            }
            _ => Err(PageError::RareEncoding),
        }
    }

    fn turn_page(&mut self) -> Result<(), PageError> {
        // This sets the last page's buffer free, to serve again while it is still in the cache.
        self.page.levels = None;
        self.page.content = PageValues::Plain(Bytes::new());
        let full = self.column.max_def_level() as u32;
        let page = self.reader.get_next_page()?.ok_or_else(too_few_rows)?;
        let (levels, mut bytes) = self.sections(&page)?;
        let levels = match full {
            0 => None,
            _ => Some(Runs::new(levels, full.ilog2() as u8 + 1)?),
        };
        let content = match page.encoding() {
            Encoding::PLAIN => PageValues::Plain(bytes),
            Encoding::PLAIN_DICTIONARY | Encoding::RLE_DICTIONARY => {
                // A page of nulls may lack even the width.
                let width = bytes.try_get_u8().unwrap_or(0);
                PageValues::Codes(Runs::new(bytes, width)?)
            }
            _ => return Err(PageError::RareEncoding),
        };
        self.page = DataPage {
            rows_left: page.num_values() as usize,
            levels,
            content,
        };
        Ok(())
    }
}

fn take(bytes: &mut Bytes, len: usize) -> Result<Bytes> {
    if len > bytes.len() {
        return Err(cut_short());
    }
    Ok(bytes.split_to(len))
}

fn each<const N: usize>(bytes: &[u8]) -> impl Iterator<Item = [u8; N]> {
    bytes.as_chunks().0.iter().copied()
}

fn read_plain(
    column: &ColumnDescPtr,
    bytes: &mut Bytes,
    count: usize,
    values: &mut StoredValues,
) -> Result<()> {
    let mut take_each = |width: usize| take(bytes, count.saturating_mul(width));
    match column.physical_type() {
        Physical::INT32 => values.extend_int32(each(&take_each(4)?).map(i32::from_le_bytes)),
        Physical::INT64 => values.extend_int64(each(&take_each(8)?).map(i64::from_le_bytes)),
        Physical::DOUBLE => values
            .floats
            .extend(each(&take_each(8)?).map(f64::from_le_bytes)),
        Physical::FLOAT => {
            for single in each(&take_each(4)?) {
                values.push_single(f32::from_le_bytes(single));
            }
        }
        Physical::INT96 => {
            for stored in each::<12>(&take_each(12)?) {
                let [low, high, day] = bytemuck::cast::<_, [u32; 3]>(stored).map(u32::from_le);
                let mut timestamp = Int96::new();
                timestamp.set_data(low, high, day);
                values.integers.push(timestamp.to_micros());
            }
        }
        Physical::FIXED_LEN_BYTE_ARRAY => {
            let width = column.type_length().max(1) as usize;
            for stored in take_each(width)?.chunks_exact(width) {
                values.push_bytes(stored);
            }
        }
        Physical::BYTE_ARRAY => {
            let len = values.extend_prefixed(bytes, count).ok_or_else(cut_short)?;
            bytes.advance(len);
        }
        Physical::BOOLEAN => unreachable!("booleans go to the general reader"),
    }
    Ok(())
}
