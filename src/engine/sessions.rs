//! The second stage of a query that has a session window: the records that its scan kept go in, and the groups or the
//! listed rows of the query on their sessions come out.

use std::ops::ControlFlow;

use anyhow::{Result, bail};

use super::join::Join;
use super::list::Collector;
use super::map::Mapper;
use super::memory::Budget;
use super::pipeline::Pipeline;
use super::reduce_by_key::{self, Reducer, SharedTables};
use super::review::ScanReport;
use super::sort_by::{self, BlobStore, FinishedGroups, MORSEL, Morsels, NO_BLOCK, Pages, Relation};
use crate::question::{Query, Sessions};
use crate::report::Table;
use crate::value::column::Batch;
use crate::value::numeric::OVERFLOWS;
use crate::value::tally::{Finding, Tally};

/// Appends the groups of the questions on sessions to those of the scan. Returns the sessions themselves, if they are
/// listed. Where they are the result, what filters and `joins` showed of them goes into the scan report.
pub fn answer_sessions(
    (query, sessions): (&Query, &Sessions),
    joins: &[Join],
    memory: Option<u64>,
    groups: &mut Vec<FinishedGroups>,
    scan_report: &mut ScanReport,
) -> Result<Option<Table>> {
    let budget = Budget(memory);
    let events = std::mem::take(&mut groups[sessions.window.events]).pages;
    let stage = SessionStage {
        pages: sort_by::sessionize(query, sessions, events, &BlobStore::new(budget))?,
        sessions,
        joins: if sessions.are_result { joins } else { &[] },
    };
    let query = &sessions.query;
    let (tally, listed) = match &query.listing {
        Some(listing) => {
            let collector = Collector::new(listing, &query.program, budget);
            let tally = stage.run(&|| {
                let mut collector_sink = collector.collector_sink();
                Box::new(move |page, mapper, batch| {
                    collector_sink.start_at((0, page as u64));
                    collector_sink.take(mapper, batch, NO_BLOCK);
                })
            })?;
            collector.check()?;
            let table = sort_by::records_table(query, collector.into_pages(), budget)?;
            (tally, Some(table))
        }
        None => {
            let state = SharedTables::new(query, memory);
            let tally = stage.run(&|| {
                let mut reducer = Reducer::new(&state);
                Box::new(move |_, mapper, batch| reducer.take(mapper, batch, NO_BLOCK))
            })?;
            groups.extend(reduce_by_key::finish(&state, query, true)?);
            (tally, None)
        }
    };
    if sessions.are_result {
        scan_report.unmatched = tally.unmatched;
        scan_report.has_match = tally.has_match;
        scan_report.dates = tally.dates;
    }
    Ok(listed)
}

/// Takes one thread's batches that pass the filters, each with the number of its page.
type SessionSink<'s> = Box<dyn FnMut(usize, &mut Mapper, &mut Batch) + 's>;

/// The sessions of a query, ready to be scanned as records are.
struct SessionStage<'a> {
    sessions: &'a Sessions,
    joins: &'a [Join],
    pages: Pages,
}

impl SessionStage<'_> {
    /// Does for the pages what a scan does for the blocks of a file, and then frees them.
    fn run<'s>(self, new_sink: &(dyn Fn() -> SessionSink<'s> + Sync)) -> Result<Tally> {
        let Sessions { window, query, .. } = self.sessions;
        let tallies = Morsels::share(self.pages.batches(), MORSEL, |morsels| {
            let mut sink = new_sink();
            let mut pipeline = Pipeline::new(query, self.joins);
            let mut batch = Batch::new(query.program.fields.len());
            let mut tally = Tally::default();
            let mut buffer = Vec::new();
            for page in morsels.ranges().flatten() {
                batch.rows = self.pages.rows(page);
                for &(field, _) in &window.outputs {
                    let out = &mut batch.columns[field];
                    self.pages.read(page, field, batch.rows, &mut buffer, out)?;
                }
                pipeline.run(&mut batch, NO_BLOCK, &mut tally, &mut |mapper, batch, _| {
                    sink(page, mapper, batch);
                    ControlFlow::Continue(())
                });
            }
            Ok(tally)
        })?;
        let mut all = Tally::default();
        for tally in &tallies {
            all.append(tally);
        }
        if all.findings.first(Finding::OVERFLOW).is_some() {
            bail!("a computed field {OVERFLOWS}");
        }
        if all.findings.first(Finding::DAMAGED_GEOIP).is_some() {
            bail!("--geoip: a database is damaged: an address could not be looked up in it");
        }
        Ok(all)
    }
}
