//! Where bytes are kept, and positioned reads from there.

use std::ffi::OsString;
use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use serde::{Deserialize, Serialize};

/// One input file.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Place {
    Stdin,
    Local(#[serde(serialize_with = "absolute")] OsString),
    Hdfs(String),
}

/// Whoever reads a serialised path has another working folder.
fn absolute<S: serde::Serializer>(path: &OsString, serializer: S) -> Result<S::Ok, S::Error> {
    std::path::absolute(path).map_err(serde::ser::Error::custom)?.into_os_string().serialize(serializer)
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Place::Stdin => f.write_str("<stdin>"),
            Place::Local(path) => Path::new(path).display().fmt(f),
            Place::Hdfs(url) => f.write_str(url),
        }
    }
}

pub type Stream = Box<dyn Read + Send>;

/// Positioned reads rather than a memory map: a file cut by log rotation is then an error, not a SIGBUS.
pub trait ReadAt: Send + Sync {
    /// Fills `buffer`, or as much of it as the file has.
    fn fill_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize>;
}

pub enum Opened {
    Seekable { file: Arc<dyn ReadAt>, len: u64 },
    Pipe(Stream),
}

impl Place {
    pub fn is_stdin(&self) -> bool {
        *self == Place::Stdin
    }

    pub(super) fn open(&self) -> io::Result<Opened> {
        match self {
            Place::Stdin => Ok(Opened::Pipe(Box::new(io::stdin()))),
            Place::Local(path) => {
                let file = File::open(path)?;
                let metadata = file.metadata()?;
                // Files under /proc claim to be empty, so a length of zero is checked.
                let sized = metadata.is_file() && (metadata.len() > 0 || file.fill_at(&mut [0], 0)? == 0);
                Ok(match sized {
                    true => Opened::Seekable { file: Arc::new(file), len: metadata.len() },
                    false => Opened::Pipe(Box::new(file)),
                })
            }
            Place::Hdfs(url) => super::hdfs::open(url),
        }
    }

    /// How much to read at a time: what fits a core's cache, or what makes a round trip worth while.
    pub(super) fn read_size(&self) -> usize {
        if matches!(self, Place::Hdfs(_)) { 4 << 20 } else { 128 << 10 }
    }
}

impl ReadAt for File {
    fn fill_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        #[cfg(unix)]
        let read_at = std::os::unix::fs::FileExt::read_at;
        #[cfg(windows)]
        let read_at = std::os::windows::fs::FileExt::seek_read;
        fill_with(buffer, |rest, done| read_at(self, rest, offset + done as u64))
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

/// A seekable file read from its start, for a decoder.
pub struct Sequential {
    pub file: Arc<dyn ReadAt>,
    pub offset: u64,
    pub len: u64,
}

impl Read for Sequential {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = (self.len - self.offset).min(buffer.len() as u64) as usize;
        if self.file.fill_at(&mut buffer[..wanted], self.offset)? < wanted {
            return Err(io::Error::other(super::Fault::Shrunk));
        }
        self.offset += wanted as u64;
        Ok(wanted)
    }
}

/// Adds what passes through it to a progress counter.
pub struct Metered<R>(pub R, pub Arc<AtomicU64>);

impl<R: Read> Read for Metered<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&count| _ = self.1.fetch_add(count as u64, Ordering::Relaxed))
    }
}
