//! The parallel pass, the same on one machine and in an executor.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use anyhow::Result;
use parking_lot::Mutex;

use super::join::Join;
use super::memory::Budget;
use super::origin::{LineCounter, OriginFields};
use super::pipeline::Pipeline;
use super::plan::Plan;
use super::reduce_by_key::{self, Reducer, State};
use super::sort_by::FinishedGroups;
use super::summary::{SplitSummary, Stop};
use crate::formats::Reader;
use crate::input::{Block, Feed};
use crate::question::{Program, Query};
use crate::rdd;
use crate::value::column::Batch;
use crate::value::tally::Tally;

/// About what a thread keeps for each field: its column, and the cells that it is read from or spelt into.
const FIELD_BYTES: usize = 5 << 10;

pub struct Scanned<T> {
    pub outcome: T,
    /// One for each split that was scanned.
    pub summaries: Vec<SplitSummary>,
    /// Set if reading stopped at a limit.
    pub stop: Option<Stop>,
}

impl<T> Scanned<T> {
    pub fn new(outcome: T, summaries: Vec<SplitSummary>) -> Scanned<T> {
        Scanned {
            outcome,
            summaries,
            stop: None,
        }
    }
}

/// Takes one thread's batches, block after block.
pub(super) trait BlockSink {
    fn start(&mut self, _block: &Block) {}
    fn take(&mut self, batch: &mut Batch, block: &[u8], tally: &mut Tally);
    fn end(&mut self, _block: &Block, _tally: &Tally) {}
}

impl<F: FnMut(&mut Batch, &[u8], &mut Tally)> BlockSink for F {
    fn take(&mut self, batch: &mut Batch, block: &[u8], tally: &mut Tally) {
        self(batch, block, tally);
    }
}

/// Groups the records of some of the plan's splits, on the current rayon pool. What goes wrong in a file is in its summary.
pub fn scan(
    query: &Query,
    joins: &[Join],
    plan: &Plan,
    splits: Range<usize>,
    meter: &Arc<AtomicU64>,
) -> Result<Scanned<State>> {
    let state = State::new(query, plan.memory).beside(joins.iter().map(Join::bytes).sum());
    let new_sink = || {
        let mut pipeline = Pipeline::new(query, joins);
        let mut reducer = Reducer::new(&state);
        move |batch: &mut Batch, block: &[u8], tally: &mut Tally| {
            pipeline.run(batch, block, tally, &mut |mapper, batch, _| {
                reducer.take(mapper, batch, block);
                ControlFlow::Continue(())
            });
        }
    };
    let summaries = read_all(plan, splits, meter, &query.program, new_sink, &|| {
        state.has_failed()
    })?;
    state.check()?;
    Ok(Scanned::new(state, summaries))
}

/// Scans the whole plan on this machine. The groups are finished only when they are asked for, once the scan stands.
pub fn answer_here<'q>(
    query: &'q Query,
    joins: &[Join],
    plan: &Plan,
    meter: &Arc<AtomicU64>,
) -> Result<Scanned<impl FnOnce() -> Result<Vec<FinishedGroups>> + use<'q>>> {
    let Scanned {
        outcome: state,
        summaries,
        ..
    } = scan(query, joins, plan, 0..plan.splits.len(), meter)?;
    Ok(Scanned::new(
        move || reduce_by_key::finish(&state, query, true),
        summaries,
    ))
}

/// Gives every batch to one of the sinks, of which each thread makes its own. It stops early once `is_over`.
pub(super) fn read_all<S: BlockSink>(
    plan: &Plan,
    splits: Range<usize>,
    meter: &Arc<AtomicU64>,
    program: &Program,
    new_sink: impl Fn() -> S + Sync,
    is_over: &(dyn Fn() -> bool + Sync),
) -> Result<Vec<SplitSummary>> {
    let feed = Feed::new(
        plan.sources.clone(),
        plan.splits[splits].to_vec(),
        plan.partition_size,
        meter.clone(),
    );
    let summaries: Vec<Mutex<SplitSummary>> =
        feed.splits().iter().map(|_| Mutex::default()).collect();
    let counters: Vec<LineCounter> = feed
        .splits()
        .iter()
        .map(|_| LineCounter::default())
        .collect();
    let origins = OriginFields::of(program);
    let read = |reader: &mut Reader, sink: &mut S, mut block: Block| {
        let split = &feed.splits()[block.split];
        let mut tally = Tally::new(0, plan.keep_rejects);
        sink.start(&block);
        if let Some(reading) = &plan.files[split.source].reading {
            let mut lines_before = split.lines_before;
            if origins.line_number.is_some() {
                let own_lines = reader.count_lines(reading, &mut block);
                lines_before += counters[block.split].lines_before(&block, own_lines);
            }
            reader.read(
                reading,
                &mut block,
                &mut tally,
                &mut |batch, text, tally| {
                    origins.fill(&plan.sources[split.source], lines_before, batch);
                    sink.take(batch, text, tally);
                },
            );
        }
        sink.end(&block, &tally);
        if is_over() {
            feed.abandon_from(0);
        } else if plan.strict && tally.skipped > 0 || block.fault.is_some() {
            feed.abandon_from(block.split);
        }
        summaries[block.split].lock().enter(&mut block, tally);
    };
    let start = || {
        let mut reader = Reader::new(program.fields.len());
        reader.line_field = origins.line;
        (reader, new_sink())
    };
    rdd::blocks(&feed).fold_on(
        Budget(plan.memory).threads_for(program.fields.len() * FIELD_BYTES),
        start,
        |(reader, sink), _, blocks| {
            for block in blocks {
                read(reader, sink, block);
            }
        },
        drop,
    )?;
    Ok(summaries.into_iter().map(Mutex::into_inner).collect())
}
