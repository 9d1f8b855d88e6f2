//! From names on a command line to blocks of whole records, read by all cores at once.

mod assemble;
mod compression;
mod encoding;
mod feed;
mod framing;
#[cfg_attr(not(feature = "hdfs"), path = "no_hdfs.rs")]
pub mod hdfs;
mod locate;
mod network;
mod quotes;
mod source;
mod split;
mod storage;

use std::io;

pub use assemble::Block;
pub use encoding::Encoding;
pub use feed::Feed;
pub use framing::{Framing, lines, offset_after_lines};
pub use locate::locate;
pub use network::reach;
pub use quotes::{Position, QuoteRules, Quoting};
pub use source::{Opening, Sample, Source};
pub use split::Split;
pub use storage::{Place, ReadAt};

/// The longest record that is read. It bounds memory when a file has no line ends, or a quote stays open.
pub const MAX_RECORD: usize = 16 << 20;

/// Why a file cannot be read any further.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error, serde::Serialize, serde::Deserialize)]
pub enum Fault {
    #[error("{0}")]
    Unreadable(String),
    #[error("the file got shorter while it was being read; run again once it has been rotated")]
    Shrunk,
    #[error("this record is over the limit of 16 MiB; is the file text, with line ends?")]
    TooLong,
    #[error("a quote in this record is still open after 16 MiB, the limit for a record")]
    RunawayQuote,
    #[error("a quote in this record is never closed")]
    OpenQuote,
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Fault {
        Fault::Unreadable(error.to_string())
    }
}

/// A file that could not be found, opened or read.
#[derive(Debug, thiserror::Error)]
#[error("{name}: {cause}")]
pub struct Error {
    name: String,
    cause: io::Error,
}

impl Error {
    pub(crate) fn new(name: impl ToString, cause: io::Error) -> Error {
        Error { name: name.to_string(), cause }
    }

    /// The kind of the underlying I/O error, such as [`io::ErrorKind::NotFound`].
    pub fn kind(&self) -> io::ErrorKind {
        self.cause.kind()
    }
}
