//! What can go wrong with a file.

use std::io;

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

/// A file that could not be found, opened, read or written.
#[derive(Debug, thiserror::Error)]
#[error("{name}: {cause}")]
pub struct Error {
    name: String,
    cause: io::Error,
}

impl Error {
    pub(crate) fn new(name: impl ToString, cause: io::Error) -> Error {
        Error {
            name: name.to_string(),
            cause,
        }
    }

    /// The kind of the underlying I/O error, such as [`io::ErrorKind::NotFound`].
    pub fn kind(&self) -> io::ErrorKind {
        self.cause.kind()
    }
}

/// An error that the file's content is to blame for.
pub fn invalid(message: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, message.into())
}
