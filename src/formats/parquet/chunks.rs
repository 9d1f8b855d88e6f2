//! Serves the library's many small reads from a few large ones.

use std::io::{BufReader, Cursor, Read};

use bytes::Bytes;
use parking_lot::Mutex;
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::{ChunkReader, Length};

use crate::input::Seekable;

/// Enough for the header of nearly any page.
const HEADER: usize = 4096;

/// One column of one row group, or the whole file for its footer.
pub struct Chunks {
    /// Its length is where the reading must stop.
    file: Seekable,
    read_size: usize,
    /// The last bytes read, and their offset.
    held: Mutex<(u64, Bytes)>,
}

impl Chunks {
    pub fn new(file: Seekable, read_size: usize) -> Chunks {
        Chunks { file, read_size, held: Mutex::default() }
    }

    fn left(&self, start: u64) -> usize {
        self.file.len.saturating_sub(start) as usize
    }
}

impl Length for Chunks {
    fn len(&self) -> u64 {
        self.file.len
    }
}

impl ChunkReader for Chunks {
    type T = Box<dyn Read>;

    fn get_read(&self, start: u64) -> Result<Self::T> {
        let head = self.get_bytes(start, HEADER.min(self.left(start)))?;
        let rest = self.file.reader_from(start + head.len() as u64);
        Ok(Box::new(Cursor::new(head).chain(BufReader::new(rest))))
    }

    fn get_bytes(&self, start: u64, len: usize) -> Result<Bytes> {
        if len > self.left(start) {
            return Err(ParquetError::EOF("a page passes the end of its column".to_owned()));
        }
        let (offset, held) = &mut *self.held.lock();
        if start < *offset || start + len as u64 > *offset + held.len() as u64 {
            let mut bytes = vec![0; (len + HEADER).max(self.read_size).min(self.left(start))];
            self.file.reader_from(start).read_exact(&mut bytes)?;
            (*offset, *held) = (start, bytes.into());
        }
        Ok(held.slice((start - *offset) as usize..).slice(..len))
    }
}
