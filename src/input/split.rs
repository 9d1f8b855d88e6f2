//! Ranges of files that can be read on their own.

use serde::{Deserialize, Serialize};

use super::fault::Error;
use super::framing::{Framing, lines_with_ends};
use super::quotes::QuoteState;
use super::source::Source;

/// How far before a cut quotes are followed, to tell whether a line end there is inside a field.
const LOOK_BEHIND: u64 = 64 << 10;

/// What a format that is not text reads at a time, such as a row group.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FilePart {
    pub index: usize,
    pub bytes: u64,
}

/// A part of one file's text that starts and ends between records.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Split {
    /// The index of the file among the run's sources.
    pub source: usize,
    pub start: u64,
    /// `None` for the end of the file.
    pub end: Option<u64>,
    /// The lines of the file before `start`. It is kept right only for a query that uses the numbers of lines.
    pub lines_before: u64,
    pub framing: Framing,
    /// The directive in force at `start`.
    pub directive: Option<Vec<u8>>,
    /// If set, it is these rather than a range of text.
    pub parts: Option<Vec<FilePart>>,
}

impl Split {
    pub fn to_end(source: usize, start: u64, framing: Framing) -> Split {
        Split {
            source,
            start,
            end: None,
            lines_before: 0,
            framing,
            directive: None,
            parts: None,
        }
    }

    /// How many bytes of storage it covers, where that is known.
    pub fn stored_len(&self, source: &Source) -> Option<u64> {
        match (&self.parts, source.splittable_len()) {
            (Some(parts), _) => Some(parts.iter().map(|part| part.bytes).sum()),
            (None, Some(len)) => Some(self.end.unwrap_or(len) - self.start),
            (None, None) => source.len,
        }
    }

    /// Cuts the split into parts of about `size` bytes, without reading it all.
    ///
    /// So a cut is a well-founded guess. If it falls inside a very long quoted field, the part before it ends
    /// with [`super::Fault::OpenQuote`], and the caller joins the two and reads them again.
    pub fn divide(self, source: &Source, size: u64) -> Result<Vec<Split>, Error> {
        if let Some(parts) = self.parts.as_ref().filter(|parts| !parts.is_empty()) {
            let usual = self.stored_len(source).unwrap_or(0) / parts.len() as u64;
            return Ok(parts
                .chunks((size / usual.max(1)).max(1) as usize)
                .map(|parts| Split {
                    parts: Some(parts.to_vec()),
                    ..self.clone()
                })
                .collect());
        }
        let Some(len) = source
            .splittable_len()
            .filter(|len| len - self.start > size)
        else {
            return Ok(vec![self]);
        };
        let failed = |cause| Error::new(&source.name, cause);
        let file = source.seekable().map_err(failed)?.file;
        let mut window = vec![0; LOOK_BEHIND as usize];
        let mut parts = vec![self.clone()];
        for target in (self.start..len).step_by(size as usize).skip(1) {
            let previous = parts
                .last_mut()
                .expect("the first part is there from the start");
            let from = target.saturating_sub(LOOK_BEHIND).max(previous.start);
            let count = file
                .fill_at(&mut window[..(target - from) as usize], from)
                .map_err(failed)?;
            let seen = &window[..count];
            let first_line = lines_with_ends(seen).next().map(<[u8]>::len);
            let Some(skip) = (from == previous.start).then_some(0).or(first_line) else {
                continue;
            };
            let Some(boundary) = self
                .framing
                .pass(QuoteState::Opening, &seen[skip..])
                .boundary
            else {
                continue;
            };
            let boundary @ 1.. = self.framing.finished_len(&seen[skip..skip + boundary]) else {
                continue;
            };
            let cut = from + (skip + boundary) as u64;
            let directive = self
                .framing
                .last_directive(&seen[skip..skip + boundary])
                .map(<[u8]>::to_vec);
            let directive = directive.or_else(|| previous.directive.clone());
            previous.end = Some(cut);
            parts.push(Split {
                start: cut,
                directive,
                ..self.clone()
            });
        }
        Ok(parts)
    }
}
