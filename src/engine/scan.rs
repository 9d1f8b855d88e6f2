//! The scan that groups records, the same on one machine and in an executor.
//!
//! In go one or more queries whose plans have the same splits. Each block is read once, and each query gets the groups
//! and the summaries that it would have had from a scan of its own.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use anyhow::Result;

use super::join::Join;
use super::memory::Budget;
use super::pass::{BlockSink, PlannedQuery, read_all};
use super::pipeline::Pipeline;
use super::reduce_by_key::{Reducer, SharedTables};
use super::summary::{LimitStop, SplitSummary};
use crate::value::column::Batch;
use crate::value::tally::Tally;

/// What a scan gave, with the summary of each split.
pub struct Scanned<T> {
    pub outcome: T,
    /// One for each split that was scanned.
    pub summaries: Vec<SplitSummary>,
    /// Set if reading stopped at a limit.
    pub stop: Option<LimitStop>,
}

impl<T> Scanned<T> {
    pub fn new(outcome: T, summaries: Vec<SplitSummary>) -> Scanned<T> {
        Scanned {
            outcome,
            summaries,
            stop: None,
        }
    }

    pub fn map<U>(self, convert: impl FnOnce(T) -> U) -> Scanned<U> {
        Scanned {
            outcome: convert(self.outcome),
            summaries: self.summaries,
            stop: self.stop,
        }
    }
}

/// The numbers of the queries, in sets that one scan can serve.
pub fn shared_scans(queries: &[PlannedQuery]) -> Vec<Vec<usize>> {
    let mut scans: Vec<Vec<usize>> = Vec::new();
    for (number, planned) in queries.iter().enumerate() {
        let serves = |scan: &&mut Vec<usize>| planned.plan.has_blocks_of(queries[scan[0]].plan);
        match scans.iter_mut().find(serves) {
            Some(scan) => scan.push(number),
            None => scans.push(vec![number]),
        }
    }
    scans
}

/// Groups the records of some splits, on the current rayon pool. What goes wrong in a file is in its summary.
pub fn scan(
    queries: &[PlannedQuery],
    splits: Range<usize>,
    meter: &Arc<AtomicU64>,
) -> Result<Vec<Scanned<SharedTables>>> {
    let joins = queries.iter().flat_map(|planned| planned.joins);
    let budget = Budget(queries[0].plan.memory)
        .beside(joins.map(Join::bytes).sum())
        .divided(queries.len());
    let new_state = |planned: &PlannedQuery| SharedTables::new(planned.query, budget.0);
    let states = Vec::from_iter(queries.iter().map(new_state));
    let new_sink = |index: usize| -> Box<dyn BlockSink> {
        let mut pipeline = Pipeline::new(queries[index].query, queries[index].joins);
        let mut reducer = Reducer::new(&states[index]);
        Box::new(move |batch: &mut Batch, block: &[u8], tally: &mut Tally| {
            pipeline.run(batch, block, tally, &mut |mapper, batch, _| {
                reducer.take(mapper, batch, block);
                ControlFlow::Continue(())
            });
        })
    };
    let has_failed = || states.iter().any(SharedTables::has_failed);
    let summaries = read_all(queries, splits, meter, &new_sink, &has_failed)?;
    let mut scanned = Vec::new();
    for (state, summaries) in states.into_iter().zip(summaries) {
        state.check()?;
        scanned.push(Scanned::new(state, summaries));
    }
    Ok(scanned)
}
