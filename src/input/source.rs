//! One opened file: how it is packed and encoded, and a sample of its text for detection.

use std::io::{self, BufReader, Cursor, Read};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::compression::{self, Compression};
use super::encoding::{self, Utf16Reader};
use super::storage::{Metered, Opened, ReadAt, Sequential, Stream};
use super::{Encoding, Error, Fault, MAX_RECORD, Place, framing};
use crate::value::text;

const SAMPLE_BYTES: usize = 128 << 10;

/// What the user said about opening files.
#[derive(Clone, Debug, Default)]
pub struct Opening {
    pub encoding: Option<Encoding>,
}

impl Opening {
    /// Without what is true of the main input alone.
    pub fn for_other_files(&self) -> Opening {
        Opening::default()
    }
}

/// A file that is known to be text. It is a plain value, so an executor can open it again.
#[derive(Serialize, Deserialize)]
pub struct Source {
    /// What messages call it.
    pub name: String,
    pub place: Place,
    /// Its length when it was opened; what is appended later is not read. A pipe has none.
    pub len: Option<u64>,
    pub encoding: Encoding,
    /// Whether that is a poor guess.
    pub looks_foreign: bool,
    compression: Option<Compression>,
    /// Kept open, so that a rename during the run changes nothing.
    #[serde(skip)]
    file: Option<Arc<dyn ReadAt>>,
    #[serde(skip)]
    pipe: Mutex<Option<Stream>>,
}

/// The first lines of a file.
pub struct Sample {
    raw: Vec<u8>,
    /// Whole lines, decoded like the blocks that will follow, without a byte-order mark.
    pub text: Vec<u8>,
    /// Whether that is all of the file.
    pub complete: bool,
}

impl Sample {
    /// The offset in the file's text after its byte-order mark and first `count` lines.
    pub fn offset_after(&self, count: usize) -> u64 {
        let body = text::without_bom(&self.raw);
        (self.raw.len() - body.len() + framing::offset_after_lines(body, count)) as u64
    }
}

impl Source {
    /// Opens `place` and samples it. Bytes read from storage are added to `meter` if they are not read again.
    pub fn open(place: Place, opening: &Opening, meter: &Arc<AtomicU64>) -> Result<(Source, Sample), Error> {
        let name = place.to_string();
        Source::sniff(place, opening.encoding, meter).map_err(|cause| Error::new(name, cause))
    }

    fn sniff(place: Place, named: Option<Encoding>, meter: &Arc<AtomicU64>) -> io::Result<(Source, Sample)> {
        let (mut stream, file, len): (Stream, _, _) = match place.open()? {
            Opened::Seekable { file, len } => {
                (Box::new(Sequential { file: file.clone(), offset: 0, len }), Some(file), Some(len))
            }
            Opened::Pipe(pipe) => (Box::new(Metered(pipe, meter.clone())), None, None),
        };
        let mut head = Vec::new();
        let mut complete = read_more(&mut stream, &mut head)?;
        let compression = Compression::of(&head);
        if let Some(compression) = compression {
            stream = compression.decoder(BufReader::with_capacity(64 << 10, rewound(&mut head, stream)))?;
            complete = read_more(&mut stream, &mut head)?;
        }
        let encoding = Encoding::of(&head, named);
        if let Encoding::Utf16 { big_endian } = encoding {
            stream = Box::new(Utf16Reader::new(rewound(&mut head, stream), big_endian));
            complete = read_more(&mut stream, &mut head)?;
        }
        if let Some(advice) = compression::refusal(&head) {
            return Err(io::Error::new(io::ErrorKind::InvalidData, advice));
        }
        let says_something =
            |line: &&[u8]| !line.starts_with(b"#") && line.iter().any(u8::is_ascii_alphanumeric);
        while !complete
            && head.len() <= MAX_RECORD
            && framing::lines(&head).filter(says_something).nth(8).is_none()
        {
            complete = read_more(&mut stream, &mut head)?;
        }
        let whole = if complete { head.len() } else { framing::after_last_line(&head).unwrap_or(0) };
        if whole == 0 && !complete {
            return Err(io::Error::new(io::ErrorKind::InvalidData, format!("line 1: {}", Fault::TooLong)));
        }
        let raw = head[..whole].to_vec();
        let body = text::without_bom(&raw);
        let text = encoding.transcode(body).unwrap_or_else(|| body.to_vec());
        // A terminal would wait for a second end of input.
        let rest = if complete { Box::new(io::empty()) } else { stream };
        let pipe = Mutex::new(file.is_none().then(|| rewound(&mut head, rest)));
        let looks_foreign = named.is_none() && encoding::looks_foreign(body);
        let source =
            Source { name: place.to_string(), place, len, encoding, looks_foreign, compression, file, pipe };
        Ok((source, Sample { raw, text, complete }))
    }

    /// Closes the file until it is read, for runs over more files than a process may hold open.
    pub fn release(&mut self) {
        self.file = None;
    }

    /// Its length, if any part of it can be read without reading what comes before.
    pub fn splittable_len(&self) -> Option<u64> {
        self.len.filter(|_| self.compression.is_none() && !matches!(self.encoding, Encoding::Utf16 { .. }))
    }

    /// Whether it is a local file that this machine cannot open.
    pub fn is_missing_here(&self) -> bool {
        matches!(self.place, Place::Local(_)) && self.place.open().is_err()
    }

    pub fn describe(&self) -> String {
        let packing = self.compression.map(|compression| format!("{}, ", compression.name()));
        format!("{}{}", packing.unwrap_or_default(), self.encoding)
    }

    pub(super) fn file(&self) -> io::Result<Arc<dyn ReadAt>> {
        match &self.file {
            Some(file) => Ok(file.clone()),
            None => match self.place.open()? {
                Opened::Seekable { file, .. } => Ok(file),
                Opened::Pipe(_) => Err(io::Error::other(Fault::Shrunk)),
            },
        }
    }

    /// The file's text from its start, decompressed and in an encoding that keeps ASCII as it is.
    pub(super) fn stream(&self, meter: &Arc<AtomicU64>) -> io::Result<Stream> {
        let Some(len) = self.len else {
            let pipe = self.pipe.lock().take();
            return pipe.ok_or_else(|| io::Error::other("a pipe can only be read once"));
        };
        let mut stream: Stream =
            Box::new(Metered(Sequential { file: self.file()?, offset: 0, len }, meter.clone()));
        if let Some(compression) = self.compression {
            stream = compression.decoder(BufReader::with_capacity(self.place.read_size(), stream))?;
        }
        if let Encoding::Utf16 { big_endian } = self.encoding {
            stream =
                Box::new(Utf16Reader::new(Box::new(BufReader::with_capacity(1 << 20, stream)), big_endian));
        }
        Ok(stream)
    }
}

/// Doubles `head`, and says whether the stream has ended.
fn read_more(stream: &mut Stream, head: &mut Vec<u8>) -> io::Result<bool> {
    let wanted = head.len().max(SAMPLE_BYTES);
    Ok(stream.take(wanted as u64).read_to_end(head)? < wanted)
}

/// Puts `head` back in front of the rest of its stream.
fn rewound(head: &mut Vec<u8>, rest: Stream) -> Stream {
    Box::new(Cursor::new(std::mem::take(head)).chain(rest))
}
