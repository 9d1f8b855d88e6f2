//! The parallel pass, the same on one machine and in an executor.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use anyhow::Result;
use parking_lot::Mutex;

use super::{Plan, Reader, SplitSummary};
use crate::input::Feed;
use crate::rdd;
use crate::value::tally::Tally;

pub struct Scanned<S> {
    pub state: S,
    /// One for each split that was scanned.
    pub summaries: Vec<SplitSummary>,
}

/// Reads some of the plan's splits on the current rayon pool. What goes wrong in a file is in its summary.
pub fn scan<R: Reader>(
    reader: &R,
    plan: &Plan<R::Dialect>,
    splits: Range<usize>,
    meter: &Arc<AtomicU64>,
) -> Result<Scanned<R::State>> {
    let feed =
        Feed::new(plan.sources.clone(), plan.splits[splits].to_vec(), plan.partition_size, meter.clone());
    let summaries: Vec<Mutex<SplitSummary>> = feed.splits().iter().map(|_| Mutex::default()).collect();
    let state = reader.new_state();
    rdd::blocks(&feed).fold_per_thread(
        || reader.worker(&state),
        |worker, _, blocks| {
            for mut block in blocks {
                let mut tally = Tally::new(0, plan.keep_rejects);
                if let Some(reading) = &plan.files[feed.splits()[block.split].source].reading {
                    reader.read(worker, reading, &block, &mut tally);
                }
                if plan.strict && tally.skipped > 0 {
                    feed.abandon_from(block.split);
                }
                summaries[block.split].lock().enter(&mut block, tally);
            }
        },
        drop,
    )?;
    Ok(Scanned { state, summaries: summaries.into_iter().map(Mutex::into_inner).collect() })
}
