//! Bytes, wherever they are kept: streams, and positioned reads.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::fault::Fault;

/// Bytes that can only be read in order.
pub type Stream = Box<dyn Read + Send>;

/// Positioned reads rather than a memory map: a file cut by log rotation is then an error, not a SIGBUS.
pub trait ReadAt: Send + Sync {
    /// Fills `buffer`, or as much of it as the file has.
    fn fill_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize>;
}

/// An open file of which any part can be read.
#[derive(Clone)]
pub struct Seekable {
    pub file: Arc<dyn ReadAt>,
    pub len: u64,
}

/// A file that has been opened: one that can be read at any position, or a stream.
pub enum Access {
    Seekable(Seekable),
    /// The whole lines of a file whose writer has more that cannot be seen yet.
    #[cfg_attr(not(feature = "hdfs"), expect(dead_code))]
    Unfinished(Seekable),
    /// It can be opened again, but only read in order.
    Stream {
        stream: Stream,
        len: u64,
    },
    Pipe(Stream),
}

/// Says where an error happened, and what to do about it.
pub fn in_temporary_folder(error: io::Error) -> io::Error {
    let folder = std::env::temp_dir();
    io::Error::other(format!(
        "cannot use the temporary folder {}: {error}; make room there, or set TMPDIR to another folder",
        folder.display()
    ))
}

impl Seekable {
    /// A copy of `stream` in the temporary folder. It has no name there, so nothing is left behind.
    pub fn spool(mut stream: impl Read) -> io::Result<Seekable> {
        let named = |error: io::Error| match error.raw_os_error() {
            Some(_) => in_temporary_folder(error),
            None => error,
        };
        let mut file = tempfile::tempfile().map_err(named)?;
        let len = io::copy(&mut stream, &mut file).map_err(named)?;
        Ok(Seekable {
            file: Arc::new(file),
            len,
        })
    }

    pub fn reader_from(&self, offset: u64) -> Sequential {
        Sequential {
            whole: self.clone(),
            offset,
        }
    }
}

impl ReadAt for File {
    fn fill_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        #[cfg(unix)]
        let read_at = std::os::unix::fs::FileExt::read_at;
        #[cfg(windows)]
        let read_at = std::os::windows::fs::FileExt::seek_read;
        fill_with(buffer, |rest, done| {
            read_at(self, rest, offset + done as u64)
        })
    }
}

/// Reads until `buffer` is full or `stream` ends.
pub fn fill(stream: &mut dyn Read, buffer: &mut [u8]) -> io::Result<usize> {
    fill_with(buffer, |rest, _| stream.read(rest))
}

fn fill_with(
    buffer: &mut [u8],
    mut read: impl FnMut(&mut [u8], usize) -> io::Result<usize>,
) -> io::Result<usize> {
    let mut done = 0;
    while done < buffer.len() {
        match read(&mut buffer[done..], done) {
            Ok(0) => break,
            Ok(count) => done += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(done)
}

/// A seekable file with a position of its own, for a decoder.
pub struct Sequential {
    whole: Seekable,
    offset: u64,
}

impl Read for Sequential {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = self
            .whole
            .len
            .saturating_sub(self.offset)
            .min(buffer.len() as u64) as usize;
        if wanted > 0
            && self
                .whole
                .file
                .fill_at(&mut buffer[..wanted], self.offset)?
                < wanted
        {
            return Err(io::Error::other(Fault::Shrunk));
        }
        self.offset += wanted as u64;
        Ok(wanted)
    }
}

impl Seek for Sequential {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let offset = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::End(step) => self.whole.len.checked_add_signed(step),
            SeekFrom::Current(step) => self.offset.checked_add_signed(step),
        };
        self.offset = offset.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.offset)
    }
}

/// Adds what passes through it to a progress counter.
pub struct Metered<R>(pub R, pub Arc<AtomicU64>);

impl<R: Read> Read for Metered<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0
            .read(buffer)
            .inspect(|&count| _ = self.1.fetch_add(count as u64, Ordering::Relaxed))
    }
}
