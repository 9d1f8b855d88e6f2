//! The parallel pass, the same on one machine and in an executor.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use anyhow::Result;
use parking_lot::Mutex;

use super::join::Join;
use super::pipeline::Pipeline;
use super::plan::Plan;
use super::reduce_by_key::{self, Reducer, State};
use super::sort_by::Kept;
use super::summary::SplitSummary;
use crate::formats::Reader;
use crate::input::Feed;
use crate::question::{Program, Query};
use crate::rdd;
use crate::value::column::Batch;
use crate::value::tally::Tally;

pub struct Scanned<T> {
    pub outcome: T,
    /// One for each split that was scanned.
    pub summaries: Vec<SplitSummary>,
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
                reducer.take(mapper, batch, block)
            });
        }
    };
    let summaries = read_all(plan, splits, meter, &query.program, new_sink, &|| {
        state.has_failed()
    })?;
    state.check()?;
    Ok(Scanned {
        outcome: state,
        summaries,
    })
}

/// Scans the whole plan on this machine. The groups are finished only when they are asked for, once the scan stands.
pub fn answer_here<'q>(
    query: &'q Query,
    joins: &[Join],
    plan: &Plan,
    meter: &Arc<AtomicU64>,
) -> Result<Scanned<impl FnOnce() -> Result<Vec<Kept>> + use<'q>>> {
    let Scanned {
        outcome: state,
        summaries,
    } = scan(query, joins, plan, 0..plan.splits.len(), meter)?;
    Ok(Scanned {
        outcome: move || reduce_by_key::finish(&state, query, true),
        summaries,
    })
}

/// Gives every batch to one of the sinks, of which each thread makes its own. It stops early once `has_failed`.
pub(super) fn read_all<S: FnMut(&mut Batch, &[u8], &mut Tally)>(
    plan: &Plan,
    splits: Range<usize>,
    meter: &Arc<AtomicU64>,
    program: &Program,
    new_sink: impl Fn() -> S + Sync,
    has_failed: &(dyn Fn() -> bool + Sync),
) -> Result<Vec<SplitSummary>> {
    let feed = Feed::new(
        plan.sources.clone(),
        plan.splits[splits].to_vec(),
        plan.partition_size,
        meter.clone(),
    );
    let summaries: Vec<Mutex<SplitSummary>> =
        feed.splits().iter().map(|_| Mutex::default()).collect();
    rdd::blocks(&feed).fold_per_thread(
        || (Reader::new(program.fields.len()), new_sink()),
        |(reader, sink), _, blocks| {
            for mut block in blocks {
                let mut tally = Tally::new(0, plan.keep_rejects);
                if let Some(reading) = &plan.files[feed.splits()[block.split].source].reading {
                    reader.read(reading, &mut block, &mut tally, sink);
                }
                if has_failed() {
                    feed.abandon_from(0);
                } else if plan.strict && tally.skipped > 0 || block.fault.is_some() {
                    feed.abandon_from(block.split);
                }
                summaries[block.split].lock().enter(&mut block, tally);
            }
        },
        drop,
    )?;
    Ok(summaries.into_iter().map(Mutex::into_inner).collect())
}
