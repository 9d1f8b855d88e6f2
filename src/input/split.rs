//! Ranges of files that can be read on their own.

use serde::{Deserialize, Serialize};

use super::framing::lines_with_ends;
use super::quotes::Position;
use super::{Error, Framing, Source};

/// How far before a cut quotes are followed, to tell whether a line end there is inside a field.
const LOOK_BEHIND: u64 = 64 << 10;

/// A part of one file's text that starts and ends between records.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Split {
    /// The index of the file among the run's sources.
    pub source: usize,
    pub start: u64,
    /// `None` for the end of the file.
    pub end: Option<u64>,
    pub framing: Framing,
    /// The directive in force at `start`.
    pub directive: Option<Vec<u8>>,
}

impl Split {
    pub fn to_end(source: usize, start: u64, framing: Framing) -> Split {
        Split { source, start, end: None, framing, directive: None }
    }

    /// How many bytes of storage it covers, where that is known.
    pub fn stored_len(&self, source: &Source) -> Option<u64> {
        match source.splittable_len() {
            Some(len) => Some(self.end.unwrap_or(len) - self.start),
            None => source.len,
        }
    }

    /// Cuts the split into parts of about `size` bytes, without reading it all.
    ///
    /// So a cut is a well-founded guess. If it falls inside a very long quoted field, the part before it ends
    /// with [`super::Fault::OpenQuote`], and the caller joins the two and reads them again.
    pub fn divide(self, source: &Source, size: u64) -> Result<Vec<Split>, Error> {
        let Some(len) = source.splittable_len().filter(|len| len - self.start > size) else {
            return Ok(vec![self]);
        };
        let failed = |cause| Error::new(&source.name, cause);
        let file = source.file().map_err(failed)?;
        let mut window = vec![0; LOOK_BEHIND as usize];
        let mut parts = vec![self.clone()];
        for target in (self.start..len).step_by(size as usize).skip(1) {
            let previous = parts.last_mut().expect("the first part is there from the start");
            let from = target.saturating_sub(LOOK_BEHIND).max(previous.start);
            let count = file.fill_at(&mut window[..(target - from) as usize], from).map_err(failed)?;
            let seen = &window[..count];
            let first_line = lines_with_ends(seen).next().map(<[u8]>::len);
            let Some(skip) = (from == previous.start).then_some(0).or(first_line) else { continue };
            let Some(boundary) = self.framing.pass(Position::Opening, &seen[skip..]).boundary else {
                continue;
            };
            let cut = from + (skip + boundary) as u64;
            let directive = self.framing.last_directive(&seen[skip..skip + boundary]).map(<[u8]>::to_vec);
            let directive = directive.or_else(|| previous.directive.clone());
            previous.end = Some(cut);
            parts.push(Split { start: cut, directive, ..self.clone() });
        }
        Ok(parts)
    }
}
