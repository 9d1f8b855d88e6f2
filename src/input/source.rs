//! One opened file: how it is packed and encoded, and how to get at its content again.

use std::io::{self, BufReader, Read};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::compression::Compression;
use super::encoding::{Encoding, Utf16Reader};
use super::fault::Fault;
use super::guard::{self, expansion_limit};
use super::json_array::ObjectLines;
use super::json_records::RecordsArray;
use super::place::Place;
use super::storage::{Access, Metered, Seekable, Stream};
use super::workbook::Sheet;

/// What is done to a file to get lines out of it.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) enum LineConversion {
    JsonArray,
    /// The array at a path, which the user may have chosen.
    JsonRecords {
        path: String,
        is_chosen: bool,
    },
    Sheet(Sheet),
}

/// One opened file: where it is, and how it is packed and encoded. It is a plain value, so an executor can open it again.
#[derive(Serialize, Deserialize)]
pub struct Source {
    /// What messages call it.
    pub name: String,
    pub place: Place,
    /// Its length when it was opened; what is appended later is not read. A pipe has none.
    pub len: Option<u64>,
    pub encoding: Encoding,
    /// What the user should know about how it was opened.
    pub warning: Option<String>,
    pub(super) compression: Option<Compression>,
    pub(super) conversion: Option<LineConversion>,
    /// Kept open, so that a rename during the run changes nothing.
    #[serde(skip)]
    pub(super) file: Option<Seekable>,
    /// Its text from the start, if that is impossible or slow to get again.
    #[serde(skip)]
    pub(super) started: Mutex<Option<Stream>>,
    /// The text of a sheet or a pipe, if all of it has been put in the temporary folder.
    #[serde(skip)]
    pub(super) spooled: Option<Seekable>,
}

impl Source {
    pub(super) fn new(
        place: Place,
        len: Option<u64>,
        file: Option<Seekable>,
        compression: Option<Compression>,
    ) -> Source {
        Source {
            name: place.to_string(),
            place,
            len,
            encoding: Encoding::Utf8,
            warning: None,
            compression,
            conversion: Default::default(),
            file,
            started: Default::default(),
            spooled: None,
        }
    }

    /// Closes the file until it is read, for runs over more files than a process may hold open.
    pub fn release(&mut self) {
        self.file = None;
        self.spooled.take_if(|_| self.len.is_some());
        self.started.get_mut().take_if(|_| self.len.is_some());
    }

    /// Whether both are one file, and give the same text.
    pub fn is_opened_like(&self, other: &Source) -> bool {
        self.name == other.name
            && self.encoding == other.encoding
            && self.compression == other.compression
            && self.conversion == other.conversion
            && self.warning == other.warning
    }

    /// What an error about it opens with. How it was opened may be the cause.
    pub fn context(&self) -> String {
        match &self.warning {
            Some(warning) => format!("{} ({warning})", self.name),
            None => self.name.clone(),
        }
    }

    pub fn sheet_name(&self) -> Option<&str> {
        match &self.conversion {
            Some(LineConversion::Sheet(sheet)) => sheet.name.as_deref(),
            _ => None,
        }
    }

    /// An open workbook holds all its texts in memory.
    pub fn is_heavy(&self) -> bool {
        matches!(self.conversion, Some(LineConversion::Sheet(_))) && self.spooled.is_none()
    }

    /// Puts what a pipe brings in the temporary folder, so that it can be read twice.
    pub fn make_rereadable(&mut self) -> io::Result<()> {
        if self.len.is_none() {
            self.spooled = Some(Seekable::spool(self.stream(&Arc::default())?)?);
        }
        Ok(())
    }

    /// Its last few lines, unless only reading all of it would lead there. A sheet is converted for this, once.
    pub fn last_lines(&mut self) -> io::Result<Option<Vec<u8>>> {
        const LEN: u64 = 16 << 10;
        if self.is_heavy() {
            self.spooled = Some(Seekable::spool(self.stream(&Arc::default())?)?);
        }
        let is_plain = self.is_stored_as_is() && self.conversion.is_none();
        let Some(file) = self
            .spooled
            .as_ref()
            .or(self.file.as_ref().filter(|_| is_plain))
        else {
            return Ok(None);
        };
        // An even offset keeps the units of UTF-16 whole.
        let mut end = Vec::new();
        file.reader_from(file.len.saturating_sub(LEN) & !1)
            .read_to_end(&mut end)?;
        if let Encoding::Utf16 { big_endian } = self.encoding {
            let unit = if big_endian {
                u16::from_be_bytes
            } else {
                u16::from_le_bytes
            };
            let units: Vec<u16> = end.as_chunks().0.iter().map(|&bytes| unit(bytes)).collect();
            end = String::from_utf16_lossy(&units).into_bytes();
        }
        Ok(Some(end))
    }

    /// One object a line, from JSON in any other form.
    pub(super) fn converted(&self, text: Stream) -> Stream {
        match &self.conversion {
            Some(LineConversion::JsonArray) => Box::new(ObjectLines::new(text)),
            Some(LineConversion::JsonRecords { path, is_chosen }) => Box::new(ObjectLines::new(
                Box::new(RecordsArray::new(text, path.clone(), *is_chosen)),
            )),
            _ => text,
        }
    }

    fn is_stored_as_is(&self) -> bool {
        self.compression.is_none() && !matches!(self.place, Place::Member(..))
    }

    /// Its length, if any part of it can be read without reading what comes before.
    pub fn splittable_len(&self) -> Option<u64> {
        self.len.filter(|_| {
            self.is_stored_as_is()
                && self.conversion.is_none()
                && !matches!(self.encoding, Encoding::Utf16 { .. })
        })
    }

    /// Whether starting on it before the files ahead of it are done would decompress those twice.
    pub fn follows_others(&self) -> bool {
        matches!(&self.place, Place::Member(_, member) if member.follows_others())
    }

    pub fn is_pipe(&self) -> bool {
        self.len.is_none()
            || matches!(
                self.place.outermost(),
                Place::Spooled(..) | Place::Result(..)
            )
    }

    /// Whether it is a local file that this machine cannot open.
    pub fn is_missing_here(&self) -> bool {
        matches!(self.place.outermost(), local @ Place::Local(_) if local.open().is_err())
    }

    pub fn describe(&self) -> String {
        let packing = self
            .compression
            .map(|compression| format!("{}, ", compression.name()));
        match self.conversion {
            Some(LineConversion::Sheet(_)) => "a workbook".to_owned(),
            _ => format!("{}{}", packing.unwrap_or_default(), self.encoding),
        }
    }

    fn stored(&self) -> io::Result<Access> {
        match self
            .file
            .clone()
            .map_or_else(|| self.place.open(), |file| Ok(Access::Seekable(file)))?
        {
            Access::Seekable(now) | Access::Unfinished(now) => Ok(Access::Seekable(Seekable {
                len: self.len.unwrap_or(now.len),
                ..now
            })),
            Access::Pipe(_) => Err(io::Error::other(Fault::Shrunk)),
            stream => Ok(stream),
        }
    }

    /// Its content, for reading in any order. What is compressed goes through the temporary folder.
    pub(super) fn seekable(&self) -> io::Result<Seekable> {
        match self.is_stored_as_is().then(|| self.stored()).transpose()? {
            Some(Access::Seekable(file)) => Ok(file),
            _ => Seekable::spool(guard::bounded(
                self.decompressed(&Arc::default())?,
                expansion_limit(self.len.unwrap_or(0)),
            )),
        }
    }

    fn decompressed(&self, meter: &Arc<AtomicU64>) -> io::Result<Stream> {
        let stored: Stream = match self.stored()? {
            Access::Seekable(file) | Access::Unfinished(file) => Box::new(file.reader_from(0)),
            Access::Stream { stream, .. } | Access::Pipe(stream) => stream,
        };
        self.decompress(
            Box::new(Metered(stored, meter.clone())),
            self.place.read_size(),
        )
    }

    pub(super) fn decompress(&self, stored: Stream, read_size: usize) -> io::Result<Stream> {
        match (self.compression, &self.place) {
            (None, _) => Ok(stored),
            (Some(compression), Place::Member(_, member)) => Ok(guard::bounded(
                compression.decoder(stored, read_size)?,
                member.limit,
            )),
            (Some(compression), _) => compression.decoder(stored, read_size),
        }
    }

    /// The file's text from its start, decompressed and in an encoding that keeps ASCII as it is.
    pub(super) fn stream(&self, meter: &Arc<AtomicU64>) -> io::Result<Stream> {
        if let Some(started) = self.started.lock().take() {
            return Ok(started);
        } else if let Some(spooled) = &self.spooled {
            return Ok(Box::new(spooled.reader_from(0)));
        } else if self.len.is_none() {
            return Err(io::Error::other("a pipe can only be read once"));
        } else if let Some(LineConversion::Sheet(sheet)) = &self.conversion {
            return Ok(sheet.read(self.seekable()?)?.1);
        }
        let mut stream = self.decompressed(meter)?;
        if self.compression.is_none() {
            stream = Box::new(BufReader::with_capacity(self.place.read_size(), stream));
        }
        if let Encoding::Utf16 { big_endian } = self.encoding {
            stream = Box::new(Utf16Reader::new(stream, big_endian));
        }
        Ok(self.converted(stream))
    }
}
