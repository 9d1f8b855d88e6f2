//! Where an input file is.

use std::ffi::OsString;
use std::fmt;
use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::archive::ArchiveMember;
use super::fault::{Error, Fault};
use super::sample::ResultColumn;
use super::storage::{Access, ReadAt, Seekable};
use super::workbook::ChosenSheet;
use super::{hdfs, s3};

/// How much is asked of another machine at a time.
pub const REMOTE_READ: usize = 4 << 20;

/// Where an input file is: on standard input, on a disk, on a server, or inside an archive.
#[derive(Clone, Serialize, Deserialize)]
pub enum Place {
    Stdin,
    Local(#[serde(serialize_with = "absolute")] OsString),
    Hdfs(String),
    S3(s3::S3Object),
    /// A file in an archive.
    Member(Box<Place>, ArchiveMember),
    /// One of all the sheets of a workbook, until it is opened.
    #[serde(skip)]
    Sheet(Box<Place>, ChosenSheet),
    /// What came from the pipe of this name, and could not be read in order.
    #[serde(skip)]
    Spooled(String, Seekable),
    /// The rows of another question's result, as JSON lines, under the name that messages call it.
    #[serde(skip)]
    Result(String, Seekable, Arc<[ResultColumn]>),
}

/// Whoever reads a serialised path has another working folder.
fn absolute<S: serde::Serializer>(path: &OsString, serializer: S) -> Result<S::Ok, S::Error> {
    std::path::absolute(path)
        .map_err(serde::ser::Error::custom)?
        .into_os_string()
        .serialize(serializer)
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Place::Stdin => f.write_str("<stdin>"),
            Place::Local(path) => Path::new(path).display().fmt(f),
            Place::Hdfs(name) | Place::Spooled(name, _) | Place::Result(name, ..) => {
                f.write_str(name)
            }
            Place::Sheet(book, sheet) => write!(f, "{book}[{}]", sheet.name),
            Place::S3(object) => f.write_str(object.url()),
            Place::Member(archive, member) => write!(f, "{archive}/{}", member.name),
        }
    }
}

impl Place {
    pub fn is_stdin(&self) -> bool {
        matches!(self, Place::Stdin)
    }

    /// Whether it is on another machine, where executors can read it too.
    pub fn is_remote(&self) -> bool {
        matches!(self.outermost(), Place::Hdfs(_) | Place::S3(_))
    }

    /// Whether it can only be read once.
    pub fn is_pipe(&self) -> bool {
        match self {
            Place::Local(path) => std::fs::metadata(path).is_ok_and(|file| !file.is_file()),
            other => other.is_stdin(),
        }
    }

    /// A copy of what a pipe brings, in the temporary folder.
    pub fn spooled(&self) -> Result<Place, Error> {
        let copy = self.open().and_then(|opened| match opened {
            Access::Seekable(file) | Access::Unfinished(file) => Ok(file),
            Access::Stream { stream, .. } | Access::Pipe(stream) => Seekable::spool(stream),
        });
        let copy = copy.map_err(|cause| Error::new(self, cause))?;
        Ok(Place::Spooled(self.to_string(), copy))
    }

    /// Its archive, if it is in one.
    pub fn outermost(&self) -> &Place {
        if let Place::Member(archive, _) = self {
            archive
        } else {
            self
        }
    }

    pub(super) fn open(&self) -> io::Result<Access> {
        match self {
            Place::Stdin => {
                // A wider pipe spares its two ends most of their waits for each other. What is no pipe refuses.
                #[cfg(target_os = "linux")]
                let _ = rustix::pipe::fcntl_setpipe_size(io::stdin(), 1 << 20);
                Ok(Access::Pipe(Box::new(io::stdin())))
            }
            Place::Local(path) => {
                let file = File::open(path)?;
                let metadata = file.metadata()?;
                // Files under /proc claim to be empty, so a length of zero is checked.
                let sized =
                    metadata.is_file() && (metadata.len() > 0 || file.fill_at(&mut [0], 0)? == 0);
                Ok(if sized {
                    Access::Seekable(Seekable {
                        file: Arc::new(file),
                        len: metadata.len(),
                    })
                } else {
                    Access::Pipe(Box::new(file))
                })
            }
            Place::Sheet(book, _) => book.open(),
            Place::Hdfs(url) => hdfs::open(url),
            Place::S3(object) => Ok(Access::Seekable(object.open())),
            Place::Spooled(_, copy) | Place::Result(_, copy, _) => {
                Ok(Access::Seekable(copy.clone()))
            }
            Place::Member(archive, member) => match archive.open()? {
                Access::Seekable(file) => Ok(Access::Stream {
                    stream: member.open(&file, archive.read_size())?,
                    len: member.len,
                }),
                _ => Err(io::Error::other(Fault::Shrunk)),
            },
        }
    }

    /// How much to read at a time: what fits a core's cache, or what makes a round trip worth while.
    pub fn read_size(&self) -> usize {
        if matches!(self, Place::Hdfs(_) | Place::S3(_)) {
            REMOTE_READ
        } else {
            128 << 10
        }
    }
}
