//! Detection: opens each file once, and yields plain values that say how to read it.

use std::sync::Arc;

use anyhow::{Context, Result, bail};
use parking_lot::RwLock;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::alike::{self, ModelPlan};
use super::files::{Files, ReadOptions};
use super::pushdown;
use super::totals::{self, TotalsCheck};
use crate::formats::table::detect::Hints;
use crate::formats::table::fields::Delimiter;
use crate::formats::{BlockReader, Dialect, ReadPlan};
use crate::input::{self, Block, Feed, OpenedPlace, Sample, Source, Split};
use crate::question::{DateUses, Query};
use crate::value::conventions::{Choice, Conventions, DateOrder, DecimalMark};
use crate::value::tally::Tally;

/// How many files stay open between detection and reading.
const HELD_OPEN: usize = 100;
/// How many read plans a file is tried with, before it is detected from scratch.
const MOST_MODELS: usize = 8;

/// Finds the fields of a query in a file.
pub trait Detect: Sync {
    /// What a good line looks like, for when there is none.
    fn expected(&self) -> &'static str;

    fn query(&self) -> &Query;

    /// `None` if the sample holds nothing but blank rows and comments.
    fn detect(&self, sample: &Sample, hints: &Hints) -> Result<Option<ReadPlan>>;

    /// Whether any part of a date could change the result.
    fn uses_dates(&self) -> bool {
        self.depends_on_date_order()
            || self
                .query()
                .program
                .inputs()
                .any(|(field, ..)| self.query().precision_of(field).is_some())
    }

    /// Whether swapping days and months could change the result.
    fn depends_on_date_order(&self) -> bool {
        let uses = DateUses::of(self.query());
        let mut inputs = self.query().program.inputs();
        inputs.any(|(field, ..)| uses.depends_on_order_of(field))
    }
}

/// What the plan says of one file.
#[derive(Serialize, Deserialize)]
pub struct FilePlan {
    /// `None` if it holds nothing.
    pub read_plan: Option<ReadPlan>,
    /// The lines before its first split.
    pub(super) skipped_lines: u64,
    #[serde(skip)]
    pub(super) totals: TotalsCheck,
}

/// All that a scan needs besides the job, on this machine or on another.
#[derive(Serialize, Deserialize)]
pub struct ScanPlan {
    pub sources: Arc<[Source]>,
    /// One for each source.
    pub files: Vec<FilePlan>,
    /// In the order of the files, and of the lines in each.
    pub splits: Vec<Split>,
    pub(super) strict: bool,
    pub(super) keep_rejects: bool,
    pub(super) partition_size: Option<usize>,
    pub memory: Option<u64>,
    /// The first records of the first file.
    #[serde(skip)]
    sample: Vec<u8>,
}

impl ScanPlan {
    pub fn new(job: &dyn Detect, files: Files) -> Result<ScanPlan> {
        let options = files.options.clone();
        let listing = job.query().listing.as_ref();
        let mut plan = ScanPlan {
            sources: Arc::default(),
            files: Vec::new(),
            splits: Vec::new(),
            strict: options.strict,
            // A listing that stops at its limit counts the bad lines up to there.
            keep_rejects: options.keep_rejects
                || listing.is_some_and(|listing| listing.stop_after().is_some()),
            partition_size: options.partition_size,
            memory: options.memory,
            sample: Vec::new(),
        };
        let mut sources = Vec::new();
        for planned in plan_each(job, files)? {
            if let Some(mut split) = planned.split {
                split.source = sources.len();
                plan.splits.push(split);
            }
            if let Some(records) = planned.records {
                plan.sample = records;
            }
            sources.push(planned.source);
            plan.files.push(planned.file);
        }
        plan.sources = sources.into();
        plan.audit_totals();
        Ok(plan)
    }

    /// Reads through the files that may have rows of totals, to find those. Each file that has a read plan has one split.
    fn audit_totals(&mut self) {
        let read_plans = self
            .files
            .iter_mut()
            .filter_map(|file| Some((file.totals, file.read_plan.as_mut()?)));
        let mut audits = Vec::new();
        for ((check, read_plan), split) in read_plans.zip(&self.splits) {
            if check == TotalsCheck::Whole {
                audits.push((split, read_plan));
            }
        }
        audits
            .into_par_iter()
            .for_each(|(split, read_plan)| totals::audit(&self.sources, split, read_plan));
    }

    /// The start of the first file, however it is cut into blocks, and how to read it.
    pub(super) fn first_block(&self) -> Option<(&ReadPlan, Block)> {
        let split = self.splits.first()?;
        let read_plan = self.files[split.source].read_plan.as_ref()?;
        let block = match split.parts {
            Some(_) => Feed::new(
                self.sources.clone(),
                vec![split.clone()],
                None,
                Arc::default(),
            )
            .next_block()?,
            None => Block::of(&self.sample),
        };
        Some((read_plan, block))
    }

    /// Gives up its own files for those of `other`, if they are the same and were opened in the same way. Both then
    /// read the same bytes, even of a log that grows. Returns whether it did.
    pub fn take_sources_of(&mut self, other: &ScanPlan) -> bool {
        let mut pairs = self.sources.iter().zip(other.sources.iter());
        let are_same = self.sources.len() == other.sources.len()
            && pairs.all(|(own, other)| own.is_opened_like(other));
        if are_same {
            self.sources = other.sources.clone();
        }
        are_same
    }

    /// Closes its files until they are read, unless another plan has them too.
    pub fn release_sources(&mut self) {
        for source in Arc::get_mut(&mut self.sources).into_iter().flatten() {
            source.release();
        }
    }

    /// Whether one scan can serve both.
    pub fn has_blocks_of(&self, other: &ScanPlan) -> bool {
        Arc::ptr_eq(&self.sources, &other.sources) && self.splits == other.splits
    }

    /// The bytes of storage to be read, unless some come from a pipe.
    pub fn stored_len(&self) -> Option<u64> {
        self.splits
            .iter()
            .map(|split| split.stored_len(&self.sources[split.source]))
            .sum()
    }

    /// Cuts the splits to about `size` bytes each.
    pub fn divide(&mut self, size: u64) -> Result<()> {
        let sources = &self.sources;
        let parts = self.splits.par_drain(..).map(|split| {
            let source = &sources[split.source];
            split.divide(source, size)
        });
        self.splits = parts.collect::<Result<Vec<_>, _>>()?.concat();
        Ok(())
    }
}

/// One file, with its part of the plan.
struct PlannedFile {
    source: Source,
    file: FilePlan,
    split: Option<Split>,
    /// The sampled records, of the first file alone.
    records: Option<Vec<u8>>,
}

/// Opens and detects the files side by side.
fn plan_each(job: &dyn Detect, files: Files) -> Result<Vec<PlannedFile>> {
    let Files {
        places,
        options,
        opened,
        mut read_plan,
    } = files;
    if read_plan.is_none()
        && let Some((_, sample)) = opened.last()
    {
        // A failure comes again below, in its turn and under the file's name.
        read_plan = job.detect(sample, &options.hints).unwrap_or_default();
    }
    let planner = Planner {
        job,
        options: &options,
        models: RwLock::default(),
    };
    if let (Some(first), Some((_, sample))) = (&read_plan, opened.last()) {
        planner.offer_as_model(first, sample);
    }

    let opened_count = opened.len();
    let mut opened = opened.into_iter();
    let mut tasks = Vec::new();
    for (rank, place) in places.into_iter().enumerate() {
        let known = read_plan.take_if(|_| rank + 1 == opened_count);
        tasks.push((rank, place, opened.next().map(Box::new), known));
    }
    let outcomes = tasks.into_par_iter().map(|(rank, place, opened, known)| {
        let found = match opened {
            Some(file) => OpenedPlace::File(file),
            None => input::open(place, &options.opening, &options.meter)?,
        };
        planner.plan(found, known, rank)
    });
    // Collected whole first, so that the error shown is always the first file's.
    let outcomes: Vec<Result<Vec<PlannedFile>>> = outcomes.collect();
    let mut planned = Vec::new();
    for outcome in outcomes {
        planned.extend(outcome?);
    }
    Ok(planned)
}

/// Detects how each file of a run is read.
struct Planner<'a> {
    job: &'a dyn Detect,
    options: &'a ReadOptions,
    /// Read plans that may serve for other files. There are several where an export's columns changed on the way.
    models: RwLock<Vec<ModelPlan>>,
}

impl Planner<'_> {
    /// `known` is its read plan, if the job has made that already. `rank` is its place among the run's files.
    fn plan(
        &self,
        found: OpenedPlace,
        known: Option<ReadPlan>,
        rank: usize,
    ) -> Result<Vec<PlannedFile>> {
        let options = self.options;
        let (mut source, sample) = match found {
            OpenedPlace::File(file) => *file,
            OpenedPlace::Archive(members) => {
                let mut planned = Vec::new();
                for member in members {
                    let found = input::open(member, &options.opening, &options.meter)?;
                    planned.extend(self.plan(found, None, usize::MAX)?);
                }
                return Ok(planned);
            }
        };
        let read_plan = self
            .detect(&sample, known)
            .with_context(|| source.context())?;
        let totals = match &read_plan {
            Some(read_plan) => totals::needed(&mut source, &sample, read_plan)?,
            None => TotalsCheck::Nothing,
        };
        let most_open = if source.is_heavy() { 1 } else { HELD_OPEN };
        if rank >= most_open {
            source.release();
        }
        let skipped = read_plan.as_ref().map_or_else(
            || input::lines(&sample.text).count(),
            |found| found.preamble_rows,
        );
        let split = read_plan.as_ref().map(|found| Split {
            parts: found.parts.clone(),
            lines_before: skipped as u64,
            ..Split::to_end(0, sample.offset_after(found.preamble_lines), found.framing)
        });
        let first = read_plan.as_ref().filter(|_| rank == 0);
        let records = first.map(|found| {
            sample.text[input::offset_after_lines(&sample.text, found.preamble_lines)..].to_vec()
        });
        let file = FilePlan {
            read_plan,
            skipped_lines: skipped as u64,
            totals,
        };
        Ok(vec![PlannedFile {
            source,
            file,
            split,
            records,
        }])
    }

    fn detect(&self, sample: &Sample, known: Option<ReadPlan>) -> Result<Option<ReadPlan>> {
        let detected = match known {
            Some(known) => Some(known),
            None => {
                let models = self.models.read();
                if let Some(read_plan) = models.iter().find_map(|model| self.like(model, sample)) {
                    return Ok(Some(read_plan));
                }
                drop(models);
                let detected = self.job.detect(sample, &self.options.hints)?;
                detected.inspect(|read_plan| self.offer_as_model(read_plan, sample))
            }
        };
        let Some(mut read_plan) = detected else {
            if !sample.complete {
                bail!(
                    "its first 16 MiB hold no data; expected {}",
                    self.job.expected()
                );
            }
            return Ok(None);
        };
        read_plan.conventions = self.first_conventions(&read_plan);
        // A trial run on the sample settles the conventions of most files.
        if read_plan.delimiter().is_some() {
            let body =
                &sample.text[input::offset_after_lines(&sample.text, read_plan.preamble_lines)..];
            let trial = self.try_out(&read_plan, body);
            read_plan.conventions.adopt(&trial.findings);
        }
        if let Dialect::Parquet(_, bindings) = &mut read_plan.dialect {
            bindings.pushdown = pushdown::of(self.job.query(), bindings);
        }
        Ok(Some(read_plan))
    }

    fn offer_as_model(&self, read_plan: &ReadPlan, sample: &Sample) {
        let is_wanted = |models: &[ModelPlan]| {
            let is_other = |known: &ModelPlan| known.read_plan.description != read_plan.description;
            models.len() < MOST_MODELS && models.iter().all(is_other)
        };
        if !alike::can_be_model(read_plan) || !is_wanted(&self.models.read()) {
            return;
        }
        // Another thread may have offered the same meanwhile.
        let mut models = self.models.write();
        if is_wanted(&models) {
            models.push(ModelPlan::of(read_plan, sample));
        }
    }

    fn like(&self, model: &ModelPlan, sample: &Sample) -> Option<ReadPlan> {
        let rows = alike::first_rows(model, sample)?;
        let mut read_plan = model.read_plan.clone();
        read_plan.order_elsewhere = None;
        if let Dialect::Table(layout, _) = &mut read_plan.dialect {
            layout.is_audited = false;
        }
        read_plan.conventions = self.first_conventions(&read_plan);
        let trial = self.try_out(&read_plan, rows);
        read_plan.conventions.adopt(&trial.findings);
        alike::fits(&model.read_plan, &trial).then_some(read_plan)
    }

    /// Before any of the file's values has been seen.
    fn first_conventions(&self, read_plan: &ReadPlan) -> Conventions {
        // Spreadsheets use semicolons just where the comma is the decimal mark.
        let usual = if read_plan.delimiter() == Some(Delimiter::Byte(b';')) {
            DecimalMark::Comma
        } else {
            DecimalMark::Point
        };
        Conventions {
            date_order: Choice::new(
                self.options.date_order,
                read_plan.order_elsewhere.unwrap_or(DateOrder::DayFirst),
            ),
            decimal: Choice::new(self.options.decimal.or(read_plan.decimal_mark), usual),
        }
    }

    fn try_out(&self, read_plan: &ReadPlan, rows: &[u8]) -> Tally {
        let mut tally = Tally::default();
        let mut reader = BlockReader::new(self.job.query().program.fields.len());
        reader.read(
            read_plan,
            &mut Block::of(rows),
            &mut tally,
            &mut |_, _, _| {},
        );
        tally
    }
}
