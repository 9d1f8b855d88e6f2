//! Work that is shared among threads, each of which keeps its own memory from one morsel to the next.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use anyhow::Result;
use rayon::prelude::*;

/// Hands out the numbers below some count to whichever thread asks next, a morsel at a time: a run of neighbours.
pub struct Morsels {
    next: AtomicUsize,
    count: usize,
    morsel: usize,
}

impl Morsels {
    /// Calls `work` on as many threads as have a use, and returns what each gave.
    pub fn share<T: Send>(
        count: usize,
        morsel: usize,
        work: impl Fn(&Morsels) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let morsels = Morsels {
            next: 0.into(),
            count,
            morsel,
        };
        let work = |_| {
            // After a failure, the other threads get nothing more.
            work(&morsels).inspect_err(|_| morsels.next.store(count, Relaxed))
        };
        match count.div_ceil(morsel).min(rayon::current_num_threads()) {
            0 => Ok(Vec::new()),
            1 => Ok(vec![work(0)?]),
            threads => (0..threads).into_par_iter().map(work).collect(),
        }
    }

    /// Calls `work` on each morsel, with what `start` made for its thread. The results are in order.
    pub fn map<S, T: Send>(
        count: usize,
        morsel: usize,
        start: impl Fn() -> S + Sync,
        work: impl Fn(&mut S, Range<usize>) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let by_thread = Morsels::share(count, morsel, |morsels| {
            let mut state = start();
            let mut results = Vec::new();
            for range in morsels.ranges() {
                results.push((range.start, work(&mut state, range)?));
            }
            Ok(results)
        })?;
        let mut results = Vec::from_iter(by_thread.into_iter().flatten());
        results.sort_unstable_by_key(|&(start, _)| start);
        Ok(results.into_iter().map(|(_, result)| result).collect())
    }

    pub fn ranges(&self) -> impl Iterator<Item = Range<usize>> {
        std::iter::from_fn(|| {
            let start = self.next.fetch_add(self.morsel, Relaxed);
            (start < self.count).then(|| start..self.count.min(start + self.morsel))
        })
    }
}
