//! The files of a run, before they are planned. A job looks at the first to learn what its fields are.

use std::ffi::OsString;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use anyhow::{Context, Result};

use crate::formats::table::detect::{Hints, Schema};
use crate::formats::{Reading, Survey};
use crate::input::{self, Found, Opening, Place, Sample, Source};
use crate::value::conventions::{DateOrder, DecimalMark};

/// What the user said about reading.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub hints: Hints,
    pub opening: Opening,
    pub date_order: Option<DateOrder>,
    pub decimal: Option<DecimalMark>,
    pub strict: bool,
    pub keep_rejects: bool,
    pub partition_size: Option<usize>,
    pub memory: Option<u64>,
    /// Counts the bytes read.
    pub meter: Arc<AtomicU64>,
}

/// The files that `names` stand for, in order.
pub fn locate(names: &[OsString], opening: &Opening) -> Result<Vec<Place>> {
    Ok(names
        .iter()
        .map(|name| input::locate(name, opening))
        .collect::<Result<Vec<_>, _>>()?
        .concat())
}

pub struct Files {
    pub places: Vec<Place>,
    pub options: Options,
    /// The first few, which have been opened already. A pipe cannot be opened again.
    pub(super) opened: Vec<(Source, Sample)>,
    /// How to read the last of those, if the job has said so already.
    pub(super) reading: Option<Reading>,
}

impl Files {
    pub fn new(places: Vec<Place>, options: Options) -> Files {
        Files {
            places,
            options,
            opened: Vec::new(),
            reading: None,
        }
    }

    /// What `look` makes of the first file in which it finds anything.
    pub fn first<T>(
        &mut self,
        look: impl Fn(&Sample, &Hints) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        for index in 0.. {
            while index == self.opened.len() {
                let Some(place) = self.places.get(index) else {
                    return Ok(None);
                };
                match input::open(place.clone(), &self.options.opening, &self.options.meter)? {
                    Found::File(file) => self.opened.push(*file),
                    Found::Archive(members) => _ = self.places.splice(index..=index, members),
                }
            }
            let (source, sample) = &mut self.opened[index];
            if let Some(found) =
                look(sample, &self.options.hints).with_context(|| source.context())?
            {
                return Ok(Some(found));
            }
            source.release();
        }
        Ok(None)
    }

    /// The first table.
    pub fn survey(&mut self, schema: &dyn Schema) -> Result<Option<Survey>> {
        self.first(|sample, hints| Survey::of(sample, hints, schema))
    }

    /// Keeps what `read` makes of the `survey` of the first table, so that the plan does not survey it again.
    pub fn keep_reading(
        &mut self,
        survey: Option<Survey>,
        read: impl FnOnce(Survey, &Hints) -> Result<Reading>,
    ) -> Result<()> {
        if let (Some(survey), Some((source, _))) = (survey, self.opened.last()) {
            self.reading =
                Some(read(survey, &self.options.hints).with_context(|| source.context())?);
        }
        Ok(())
    }
}
