//! Look-up tables, which are read whole on this machine before the main input.

use std::ffi::OsStr;

use anyhow::{Result, bail};

use super::files::{self, Files, Options};
use super::join::{Join, JoinBuilder};
use super::plan::{Detect, Plan};
use super::review::{self, ScanReport};
use super::scan::{self, Scanned};
use super::sort_by;
use crate::formats::table::detect::Hints;
use crate::input::Place;
use crate::value::cell::Type;
use crate::value::column::FieldId;

pub struct Loader<'a> {
    pub options: &'a Options,
    /// Sees each table's files before they are opened.
    pub check: &'a dyn Fn(&[Place]) -> Result<()>,
    /// One for each table that has been read.
    pub scan_reports: Vec<ScanReport>,
}

impl Loader<'_> {
    /// A look-up table has a layout and an encoding of its own, whatever the user said of the main input.
    pub fn open(&self, name: &OsStr, sheet: Option<String>) -> Result<Files> {
        let hints = Hints {
            marks: self.options.hints.marks.clone(),
            keeps_totals: self.options.hints.keeps_totals,
            ..Hints::default()
        };
        let options = Options {
            hints,
            opening: self.options.opening.for_other_file(sheet),
            meter: Default::default(),
            ..self.options.clone()
        };
        let places = files::locate(&[name.to_owned()], &options.opening)?;
        (self.check)(&places)?;
        Ok(Files::new(places, options))
    }

    /// The rows of a table whose query is of `N` distinct texts, in order. It must not be empty.
    pub fn distinct_rows<const N: usize>(
        &mut self,
        table: &dyn Detect,
        name: &OsStr,
    ) -> Result<Vec<[String; N]>> {
        let mut plan = Plan::new(table, self.open(name, None)?)?;
        if plan.files.iter().all(|file| file.reading.is_none()) {
            bail!(
                "{}: it is empty; expected {}",
                name.display(),
                table.expected()
            );
        }
        let (kept, scan_report) = review::run(table, &mut plan, |plan| {
            scan::answer_here(table.query(), &[], plan, &Default::default())
        })?;
        self.scan_reports.push(scan_report);
        let rows = sort_by::answers(table.query(), kept()?, plan.memory)?
            .swap_remove(0)
            .table("", "")?;
        Ok(rows
            .all_rows()?
            .into_iter()
            .map(|row| std::array::from_fn(|column| row[column].to_string()))
            .collect())
    }

    /// Reads the right table of a join, whose query has the fields `key` and `values`. With `keeps_order`, the
    /// rows of a key stay in the order of the file.
    pub fn join(
        &mut self,
        table: &dyn Detect,
        files: Files,
        (key, values): (&[FieldId], &[FieldId]),
        joined: Vec<(FieldId, Type)>,
        keeps_order: bool,
    ) -> Result<Join> {
        let program = &table.query().program;
        let mut plan = Plan::new(table, files)?;
        let (builder, scan_report) = review::run(table, &mut plan, |plan| {
            let builder = JoinBuilder::new(table.query(), key, values, plan.memory);
            let read = || {
                scan::read_all(
                    plan,
                    0..plan.splits.len(),
                    &Default::default(),
                    program,
                    || builder.sink(),
                    &|| builder.has_failed(),
                )
            };
            let summaries = if keeps_order {
                rayon::ThreadPoolBuilder::new()
                    .num_threads(1)
                    .build()?
                    .install(read)?
            } else {
                read()?
            };
            builder.check()?;
            Ok(Scanned::new(builder, summaries))
        })?;
        self.scan_reports.push(scan_report);
        builder.finish(joined)
    }
}
