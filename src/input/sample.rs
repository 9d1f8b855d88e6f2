//! The start of a file, for detection.

use std::io::{self, Cursor, Read};
use std::sync::Arc;

use super::encoding::Encoding;
use super::fault::{Fault, MAX_RECORD, invalid};
use super::framing;
use super::storage::{Seekable, Stream, fill};
use crate::value::text;

pub(super) const SAMPLE_BYTES: usize = 128 << 10;

/// What the text of a sample is.
#[derive(Default)]
pub enum Form {
    #[default]
    Text,
    /// The rows of a sheet, as CSV.
    Sheet,
    /// There is none. The format reads the file by itself, `read_size` bytes at a time.
    Parquet { file: Seekable, read_size: usize },
    /// The rows of a result that has these columns, as JSON lines.
    Result(Arc<[ResultColumn]>),
}

/// What the rows of a result cannot say of one of its columns.
pub struct ResultColumn {
    pub name: String,
    /// Whether its numbers are lengths of time, so that `500ms` has a meaning beside them.
    pub holds_seconds: bool,
}

/// The first lines of a file.
#[derive(Default)]
pub struct Sample {
    pub(super) raw: Vec<u8>,
    /// Whole lines, decoded like the blocks that will follow, without a byte-order mark.
    pub text: Vec<u8>,
    /// Whether that is all of the file.
    pub complete: bool,
    pub form: Form,
    /// What messages call the file.
    pub name: String,
    /// What a command calls it, unless it is a pipe or inside another.
    pub path: Option<String>,
}

impl Sample {
    /// The offset in the file's text after its byte-order mark and first `count` lines.
    pub fn offset_after(&self, count: usize) -> u64 {
        let body = text::without_bom(&self.raw);
        (self.raw.len() - body.len() + framing::offset_after_lines(body, count)) as u64
    }
}

/// A stream, of which the start has been read already.
pub(super) struct Peeked {
    pub head: Vec<u8>,
    rest: Stream,
    pub has_ended: bool,
}

impl Peeked {
    pub fn new(rest: Stream) -> io::Result<Peeked> {
        let mut peeked = Peeked {
            head: Vec::new(),
            rest,
            has_ended: false,
        };
        peeked.read_more().map(|()| peeked)
    }

    /// Doubles the head.
    pub fn read_more(&mut self) -> io::Result<()> {
        let wanted = self.head.len().max(SAMPLE_BYTES);
        let mut more = vec![0; wanted];
        let len = fill(&mut self.rest, &mut more)?;
        more.truncate(len);
        self.has_ended = len < wanted;
        if self.head.is_empty() {
            self.head = more;
        } else {
            self.head.append(&mut more);
        }
        Ok(())
    }

    /// The whole stream again.
    pub fn rewound(self) -> Stream {
        // A terminal would wait for a second end of input.
        let rest = if self.has_ended {
            Box::new(io::empty())
        } else {
            self.rest
        };
        Box::new(Cursor::new(self.head).chain(rest))
    }

    /// Reads on until there are enough lines to go by.
    pub fn sample(&mut self, encoding: Encoding, form: Form) -> io::Result<Sample> {
        // `#1001` is the number of an order.
        let is_comment = |line: &[u8]| matches!(line, [b'#', rest @ ..] if !rest.first().is_some_and(u8::is_ascii_digit));
        let says_something =
            |line: &&[u8]| !is_comment(line) && line.iter().any(u8::is_ascii_alphanumeric);
        while !self.has_ended
            && self.head.len() <= MAX_RECORD
            && framing::lines(&self.head)
                .filter(says_something)
                .nth(8)
                .is_none()
        {
            self.read_more()?;
        }
        let whole = if self.has_ended {
            self.head.len()
        } else {
            framing::after_last_line(&self.head).unwrap_or(0)
        };
        if whole == 0 && !self.has_ended {
            return Err(invalid(format!("line 1: {}", Fault::TooLong)));
        }
        let raw = self.head[..whole].to_vec();
        let body = text::without_bom(&raw);
        let text = encoding.transcode(body).unwrap_or_else(|| body.to_vec());
        Ok(Sample {
            raw,
            text,
            complete: self.has_ended,
            form,
            ..Sample::default()
        })
    }
}
