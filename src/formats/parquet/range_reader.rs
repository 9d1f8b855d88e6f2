//! Serves the library's many small reads from a few large ones.

use std::io::{BufReader, Cursor, Read};

use bytes::Bytes;
use parking_lot::Mutex;
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::{ChunkReader, Length};

use super::buffers::PageBuffer;
use crate::input::{Seekable, expansion_limit, past_limit};

/// Enough for the header of nearly any page.
const HEADER: usize = 4096;

/// A reader of one column of one row group, or of the whole file for its footer.
pub struct RangeReader {
    /// Its length is where the reading must stop.
    file: Seekable,
    read_size: usize,
    /// The most that a page may decompress to. A footer has no pages.
    page_limit: Option<u64>,
    /// The last bytes read, and their offset.
    held: Mutex<(u64, Bytes)>,
}

impl RangeReader {
    pub fn of_footer(file: &Seekable) -> RangeReader {
        RangeReader {
            file: file.clone(),
            read_size: 0,
            page_limit: None,
            held: Mutex::default(),
        }
    }

    /// The column ends at `end`.
    pub fn of_column(file: &Seekable, end: u64, read_size: usize) -> RangeReader {
        let column = Seekable {
            len: file.len.min(end),
            ..file.clone()
        };
        RangeReader {
            file: column,
            read_size,
            page_limit: Some(expansion_limit(file.len)),
            held: Mutex::default(),
        }
    }

    fn left(&self, start: u64) -> usize {
        self.file.len.saturating_sub(start) as usize
    }
}

/// A page's header starts with two 32-bit fields in Thrift's compact form: its type, then this.
fn decompressed_len(header: &[u8]) -> Option<u64> {
    const NEXT_I32: u8 = 0x15;
    let [NEXT_I32, _, NEXT_I32, varint @ ..] = header else {
        return None;
    };
    let last = varint.iter().take(5).position(|&byte| byte < 0x80)?;
    let zigzag = varint[..=last]
        .iter()
        .rfold(0, |value, &byte| value << 7 | u64::from(byte & 0x7f));
    Some(zigzag / 2)
}

impl Length for RangeReader {
    fn len(&self) -> u64 {
        self.file.len
    }
}

impl ChunkReader for RangeReader {
    type T = Box<dyn Read>;

    fn get_read(&self, start: u64) -> Result<Self::T> {
        let head = self.get_bytes(start, HEADER.min(self.left(start)))?;
        // The library is about to read a page's header here, and allocates whatever size that states.
        if self
            .page_limit
            .zip(decompressed_len(&head))
            .is_some_and(|(limit, len)| len > limit)
        {
            return Err(past_limit("if it is not corrupt, write it with smaller pages").into());
        }
        let rest = self.file.reader_from(start + head.len() as u64);
        Ok(Box::new(Cursor::new(head).chain(BufReader::new(rest))))
    }

    fn get_bytes(&self, start: u64, len: usize) -> Result<Bytes> {
        if len > self.left(start) {
            return Err(ParquetError::EOF(
                "a page passes the end of its column".to_owned(),
            ));
        }
        let (offset, held) = &mut *self.held.lock();
        if start < *offset || start + len as u64 > *offset + held.len() as u64 {
            // This may set the last buffer free, to serve again.
            *held = Bytes::new();
            let mut buffer =
                PageBuffer::new((len + HEADER).max(self.read_size).min(self.left(start)));
            self.file
                .reader_from(start)
                .read_exact(buffer.bytes_mut())?;
            *offset = start;
            *held = buffer.freeze();
        }
        Ok(held.slice((start - *offset) as usize..).slice(..len))
    }
}
