//! Look-up tables, which are read whole on this machine before the main input.

use std::ffi::OsStr;

use anyhow::{Result, bail};

use super::files::{Files, ReadOptions};
use super::join::{Join, JoinBuilder};
use super::pass::{self, BlockSink, PlannedQuery};
use super::plan::{Detect, ScanPlan};
use super::reduce_by_key;
use super::review::{self, ScanReport};
use super::scan::{self, Scanned};
use super::sort_by;
use crate::formats::table::detect::Hints;
use crate::input::{OpenOptions, Place};
use crate::value::cell::Type;
use crate::value::column::FieldId;

/// Finds the files behind the name of a table, or refuses them.
pub type Locate<'a> = dyn Fn(&OsStr, &OpenOptions) -> Result<Vec<Place>> + 'a;

/// Reads the look-up tables of a command.
pub struct Loader<'a> {
    pub options: &'a ReadOptions,
    pub locate: &'a Locate<'a>,
    /// One for each table that has been read.
    pub scan_reports: &'a mut Vec<ScanReport>,
}

impl Loader<'_> {
    /// A look-up table has a layout and an encoding of its own, whatever the user said of the main input.
    pub fn open(&self, name: &OsStr, sheet: Option<String>) -> Result<Files> {
        let hints = Hints {
            marks: self.options.hints.marks.clone(),
            keeps_totals: self.options.hints.keeps_totals,
            ..Hints::default()
        };
        let options = ReadOptions {
            hints,
            opening: self.options.opening.for_other_file(sheet),
            meter: Default::default(),
            ..self.options.clone()
        };
        let places = (self.locate)(name, &options.opening)?;
        Ok(Files::new(places, options))
    }

    /// The rows of a table whose query is of `N` distinct texts, in order. It must not be empty.
    pub fn distinct_rows<const N: usize>(
        &mut self,
        table: &dyn Detect,
        name: &OsStr,
    ) -> Result<Vec<[String; N]>> {
        let mut plan = ScanPlan::new(table, self.open(name, None)?)?;
        if plan.files.iter().all(|file| file.read_plan.is_none()) {
            bail!(
                "{}: it is empty; expected {}",
                name.display(),
                table.expected()
            );
        }
        let query = table.query();
        let (state, scan_report) = review::run(table, &mut plan, |plan| {
            let planned = PlannedQuery {
                query,
                joins: &[],
                plan,
            };
            let splits = 0..plan.splits.len();
            Ok(scan::scan(&[planned], splits, &Default::default())?.swap_remove(0))
        })?;
        self.scan_reports.push(scan_report);
        let groups = reduce_by_key::finish(&state, query, true)?;
        let rows = sort_by::answers(query, groups, plan.memory)?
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
        let mut plan = ScanPlan::new(table, files)?;
        let (builder, scan_report) = review::run(table, &mut plan, |plan| {
            let builder = JoinBuilder::new(table.query(), key, values, plan.memory);
            let planned = PlannedQuery {
                query: table.query(),
                joins: &[],
                plan,
            };
            let read = || {
                pass::read_all(
                    &[planned],
                    0..plan.splits.len(),
                    &Default::default(),
                    &|_| Box::new(builder.sink()) as Box<dyn BlockSink>,
                    &|| builder.has_failed(),
                )
            };
            let mut summaries = if keeps_order {
                rayon::ThreadPoolBuilder::new()
                    .num_threads(1)
                    .build()?
                    .install(read)?
            } else {
                read()?
            };
            builder.check()?;
            Ok(Scanned::new(builder, summaries.swap_remove(0)))
        })?;
        self.scan_reports.push(scan_report);
        builder.finish(joined)
    }
}
