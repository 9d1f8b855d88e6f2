//! The files of a run, before they are planned. A job looks at the first to learn what its fields are.

use std::ffi::OsString;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use anyhow::{Context, Result};
use hashbrown::HashSet;
use rayon::prelude::*;

use crate::formats::table::detect::{Hints, Schema};
use crate::formats::{self, ReadPlan, SampledTable};
use crate::input::{
    self, Block, Feed, Framing, OpenOptions, OpenedPlace, Place, Sample, Source, Split,
};
use crate::value::conventions::{DateOrder, DecimalMark};

/// What the user said about reading.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    pub hints: Hints,
    pub opening: OpenOptions,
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
pub fn locate(names: &[OsString], opening: &OpenOptions) -> Result<Vec<Place>> {
    Ok(names
        .iter()
        .map(|name| input::locate(name, opening))
        .collect::<Result<Vec<_>, _>>()?
        .concat())
}

/// The files of one command.
pub struct Files {
    pub places: Vec<Place>,
    pub options: ReadOptions,
    /// The first few, which have been opened already. A pipe cannot be opened again.
    pub(super) opened: Vec<(Source, Sample)>,
    /// How to read the last of those, if the job has said so already.
    pub(super) read_plan: Option<ReadPlan>,
}

impl Files {
    pub fn new(places: Vec<Place>, mut options: ReadOptions) -> Files {
        options.hints.has_other_files =
            places.len() > 1 || options.opening.sheet.as_deref() == Some(input::ALL_SHEETS);
        Files {
            places,
            options,
            opened: Vec::new(),
            read_plan: None,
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
                    OpenedPlace::File(file) => self.opened.push(*file),
                    OpenedPlace::Archive(members) => _ = self.places.splice(index..=index, members),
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
    pub fn sample_table(&mut self, schema: &dyn Schema) -> Result<Option<SampledTable>> {
        self.first(|sample, hints| SampledTable::of(sample, hints, schema))
    }

    /// The members of the JSON file that was sampled last, if it is longer than its sample and can be read again.
    /// The search ends once there are `most`.
    pub fn all_members(&self, most: usize) -> Result<Vec<String>> {
        let is_long =
            |(source, sample): &&(Source, Sample)| !sample.complete && source.len.is_some();
        let Some((source, _)) = self.opened.last().filter(is_long) else {
            return Ok(Vec::new());
        };
        let meter = Arc::default();
        let OpenedPlace::File(file) =
            input::open(source.place.clone(), &self.options.opening, &meter)?
        else {
            return Ok(Vec::new());
        };
        let feed = Feed::new(
            [file.0].into(),
            vec![Split::to_end(0, 0, Framing::Lines)],
            None,
            meter,
        );
        let mut members = Vec::new();
        let mut known = HashSet::new();
        while members.len() < most {
            let blocks: Vec<Block> = std::iter::from_fn(|| feed.next_block()).take(32).collect();
            if blocks.is_empty() {
                break;
            }
            let found: Vec<Vec<String>> = blocks
                .par_iter()
                .map(|block| formats::member_names(block.text()))
                .collect();
            members.extend(
                found
                    .into_iter()
                    .flatten()
                    .filter(|name| known.insert(name.clone())),
            );
        }
        members.truncate(most);
        Ok(members)
    }

    /// Keeps what `read` makes of the `sampled_table` of the first table, so that the plan does not sample it again.
    pub fn keep_read_plan(
        &mut self,
        sampled_table: Option<SampledTable>,
        read: impl FnOnce(SampledTable, &Hints) -> Result<ReadPlan>,
    ) -> Result<()> {
        if let (Some(sampled_table), Some((source, _))) = (sampled_table, self.opened.last()) {
            self.read_plan =
                Some(read(sampled_table, &self.options.hints).with_context(|| source.context())?);
        }
        Ok(())
    }
}
