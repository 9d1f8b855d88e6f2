//! Detection: opens each file once, and yields plain values that say how to read it.

use std::sync::Arc;

use anyhow::{Context, Result, bail};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Options, Reader};
use crate::formats::table::fields::Delimiter;
use crate::formats::table::layout::Layout;
use crate::input::{self, Block, Framing, Place, Sample, Source, Split};
use crate::value::conventions::{Choice, Conventions, DateOrder, DecimalMark};
use crate::value::tally::Tally;

/// How many files stay open between detection and reading.
const HELD_OPEN: usize = 100;

/// How one file is read.
#[derive(Serialize, Deserialize)]
pub struct Reading<D> {
    pub dialect: D,
    pub conventions: Conventions,
    pub(super) framing: Framing,
    pub(super) delimiter: Option<Delimiter>,
    pub(super) description: String,
    pub(super) warning: Option<String>,
    preamble_lines: usize,
}

impl<D> Reading<D> {
    pub fn lines(dialect: D, framing: Framing, description: impl Into<String>) -> Self {
        let (conventions, description) = (Conventions::default(), description.into());
        Reading {
            dialect,
            conventions,
            framing,
            delimiter: None,
            description,
            warning: None,
            preamble_lines: 0,
        }
    }

    /// `dialect` makes the job's dialect around the layout.
    pub fn table(layout: Layout, dialect: impl FnOnce(Layout) -> D) -> Self {
        let framing = match layout.delimiter {
            Delimiter::Byte(delimiter) => Framing::Quoted { delimiter },
            Delimiter::Spaces => Framing::Lines,
        };
        let (delimiter, preamble_lines, description) =
            (Some(layout.delimiter), layout.preamble.len(), layout.describe());
        Reading { delimiter, preamble_lines, ..Reading::lines(dialect(layout), framing, description) }
    }

    /// Adds something that the user should know about this reading.
    pub fn warn(self, warning: Option<String>) -> Self {
        Reading { warning, ..self }
    }
}

#[derive(Serialize, Deserialize)]
pub struct File<D> {
    /// `None` if it holds nothing.
    pub reading: Option<Reading<D>>,
    /// The lines before its first split.
    pub(super) skipped_lines: u64,
}

/// All that a scan needs besides the job, on this machine or on another.
#[derive(Serialize, Deserialize)]
pub struct Plan<D> {
    pub sources: Arc<[Source]>,
    /// One for each source.
    pub files: Vec<File<D>>,
    /// In the order of the files, and of the lines in each.
    pub splits: Vec<Split>,
    pub(super) strict: bool,
    pub(super) keep_rejects: bool,
    pub(super) partition_size: Option<usize>,
}

impl<D: Send> Plan<D> {
    pub fn new<R: Reader<Dialect = D>>(reader: &R, places: Vec<Place>, options: &Options) -> Result<Plan<D>> {
        let open = |(index, place): (usize, Place)| {
            let (mut source, sample) = Source::open(place, options.encoding, &options.meter)?;
            if index >= HELD_OPEN {
                source.release();
            }
            let reading = detect(reader, &sample, options).with_context(|| source.name.clone())?;
            let skipped = reading
                .as_ref()
                .map_or_else(|| input::lines(&sample.text).count(), |found| found.preamble_lines);
            let split = reading
                .as_ref()
                .map(|found| Split::to_end(index, sample.offset_after(skipped), found.framing));
            Ok((source, (File { reading, skipped_lines: skipped as u64 }, split)))
        };
        // Collected whole first, so that the error shown is always the first file's.
        let opened: Vec<Result<_>> = places.into_par_iter().enumerate().map(open).collect();
        let (sources, (files, splits)): (Vec<_>, (Vec<_>, Vec<_>)) =
            opened.into_iter().collect::<Result<_>>()?;
        Ok(Plan {
            sources: sources.into(),
            files,
            splits: splits.into_iter().flatten().collect(),
            strict: options.strict,
            keep_rejects: options.keep_rejects,
            partition_size: options.partition_size,
        })
    }

    pub fn first_dialect(&self) -> Option<&D> {
        self.files.iter().find_map(|file| Some(&file.reading.as_ref()?.dialect))
    }

    /// The bytes of storage to be read, unless some come from a pipe.
    pub fn stored_len(&self) -> Option<u64> {
        self.splits.iter().map(|split| split.stored_len(&self.sources[split.source])).sum()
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

fn detect<R: Reader>(reader: &R, sample: &Sample, options: &Options) -> Result<Option<Reading<R::Dialect>>> {
    let Some(mut reading) = reader.detect(&sample.text, options.hints)? else {
        if !sample.complete {
            bail!("its first 16 MiB hold no data; expected {}", R::EXPECTED);
        }
        return Ok(None);
    };
    // Spreadsheets use semicolons just where the comma is the decimal mark.
    let usual = if reading.delimiter == Some(Delimiter::Byte(b';')) {
        DecimalMark::Comma
    } else {
        DecimalMark::Point
    };
    reading.conventions = Conventions {
        date_order: Choice::new(options.date_order, DateOrder::DayFirst),
        decimal: Choice::new(options.decimal, usual),
    };
    // A trial run on the sample settles the conventions of most files.
    if reading.delimiter.is_some() {
        let body = &sample.text[input::offset_after_lines(&sample.text, reading.preamble_lines)..];
        let (state, mut tally) = (reader.new_state(), Tally::default());
        reader.read(&mut reader.worker(&state), &reading, &Block::of(body), &mut tally);
        reading.conventions.adopt(&tally.findings);
    }
    Ok(Some(reading))
}
