//! Lets a job make its own fields from a table's cells, where they are coded in a way that only the job knows.

use serde::{Deserialize, Serialize};

use super::convert::{Converter, NamedSlot};
use crate::value::column::{Column, Mask};

/// A job's own way from some cells of a batch to some of its fields.
#[derive(Debug)]
pub struct JobDecoder {
    /// What an executor finds it by.
    pub name: &'static str,
    /// Fills its fields, and refuses the rows that it cannot read. Returns those that are sound, but of no use to the job.
    pub decode: fn(&Sources, &mut Converter, &mut [Column]) -> Mask,
    /// The warning for a line on which it has noted [`Finding::OF_JOB`](crate::value::tally::Finding::OF_JOB).
    pub notice: Option<&'static str>,
}

/// The columns that a decoder reads, in an order of its own. One that is not read in this file is `None`.
pub type Sources = [Option<NamedSlot>];

/// A decoder, with its columns in one file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct JobBinding {
    name: String,
    sources: Vec<Option<NamedSlot>>,
    #[serde(skip)]
    decoder: Option<&'static JobDecoder>,
}

impl JobBinding {
    pub fn new(decoder: &'static JobDecoder, sources: Vec<Option<NamedSlot>>) -> JobBinding {
        JobBinding {
            name: decoder.name.to_owned(),
            sources,
            decoder: Some(decoder),
        }
    }

    /// Finds its decoder again, after it has been sent to an executor.
    pub fn link(&mut self, mut decoders: impl Iterator<Item = &'static JobDecoder>) {
        self.decoder = decoders.find(|decoder| decoder.name == self.name);
    }

    pub fn notice(&self) -> Option<&'static str> {
        self.decoder?.notice
    }

    pub fn decode(&self, converter: &mut Converter, fields: &mut [Column]) -> Mask {
        let decoder = self.decoder.expect("an executor links every binding");
        (decoder.decode)(&self.sources, converter, fields)
    }
}
