//! How a dataset is run: every thread pulls partitions from it until none is left.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::Mutex;
use rayon::prelude::*;

use crate::input::{Block, Error};

/// The outcome of an action.
pub type Result<T> = std::result::Result<T, Error>;

/// A recipe for a sequence of `T`, computed in partitions when an action asks for it.
///
/// Cloning one is cheap, and each action computes it afresh unless [`Rdd::cache`] was called. Its closures
/// may borrow anything that lives for `'a`.
#[must_use = "a dataset does nothing until an action is called on it"]
pub struct Rdd<'a, T> {
    pub(super) plan: Arc<dyn RddPlan<T> + 'a>,
}

impl<T> Clone for Rdd<'_, T> {
    fn clone(&self) -> Self {
        Rdd {
            plan: self.plan.clone(),
        }
    }
}

impl<T> std::fmt::Debug for Rdd<'_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Rdd").finish_non_exhaustive()
    }
}

/// A partition's place in its dataset. A segment is a run of partitions whose length is not known in advance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct PartitionRank {
    pub segment: usize,
    pub index: u64,
}

impl PartitionRank {
    pub fn of_block(block: &Block) -> PartitionRank {
        PartitionRank {
            segment: block.split,
            index: block.number,
        }
    }
}

/// An element's place in its dataset.
pub type ElementPosition = (PartitionRank, usize);

/// Takes the elements of one partition.
pub type PartitionSink<'s, T> = dyn FnMut(PartitionRank, &mut dyn Iterator<Item = T>) + 's;

/// A dataset that has yet to be run.
pub trait RddPlan<T>: Send + Sync {
    /// Starts one computation, which first finishes any shuffle that it depends on.
    fn open(&self) -> Result<Box<dyn PartitionSource<T> + '_>>;
}

/// A running dataset, from which threads pull partitions.
pub trait PartitionSource<T>: Sync {
    fn segments(&self) -> usize;

    /// Passes a partition to `sink`, or returns `false`. A lone caller gets them in order.
    fn pull(&self, sink: &mut PartitionSink<'_, T>) -> Result<bool>;
}

impl<'a, T: Send + 'a> Rdd<'a, T> {
    pub(super) fn new(plan: impl RddPlan<T> + 'a) -> Self {
        Rdd {
            plan: Arc::new(plan),
        }
    }

    /// The dataset that `compute` returns whole, each time that it is needed: the far side of a shuffle.
    pub(super) fn deferred(compute: impl Fn() -> Result<Vec<T>> + Send + Sync + 'a) -> Self {
        Rdd::new(Deferred(Box::new(compute)))
    }

    /// Folds partitions into one accumulator a thread, which `finish` then takes on that same thread.
    /// Every action but `take` is built on this.
    pub(super) fn fold_per_thread<A, R: Send>(
        &self,
        start: impl Fn() -> A + Sync,
        fold: impl Fn(&mut A, PartitionRank, &mut dyn Iterator<Item = T>) + Sync,
        finish: impl Fn(A) -> R + Sync,
    ) -> Result<Vec<R>> {
        self.fold_on(rayon::current_num_threads(), start, fold, finish)
    }

    /// [`Rdd::fold_per_thread`] on so many of the threads.
    pub(crate) fn fold_on<A, R: Send>(
        &self,
        threads: usize,
        start: impl Fn() -> A + Sync,
        fold: impl Fn(&mut A, PartitionRank, &mut dyn Iterator<Item = T>) + Sync,
        finish: impl Fn(A) -> R + Sync,
    ) -> Result<Vec<R>> {
        let partitions = self.plan.open()?;
        let failed = AtomicBool::new(false);
        let work = |_| {
            let mut accumulator = start();
            let mut sink =
                |rank, items: &mut dyn Iterator<Item = T>| fold(&mut accumulator, rank, items);
            let mut more = true;
            while more && !failed.load(Ordering::Relaxed) {
                more = partitions
                    .pull(&mut sink)
                    .inspect_err(|_| failed.store(true, Ordering::Relaxed))?;
            }
            Ok(finish(accumulator))
        };
        (0..threads)
            .into_par_iter()
            .with_max_len(1)
            .map(work)
            .collect()
    }

    /// One result a partition, in order.
    pub(super) fn per_partition<R: Send>(
        &self,
        compute: impl Fn(&mut dyn Iterator<Item = T>) -> R + Sync,
    ) -> Result<Vec<R>> {
        self.per_ranked_partition(|_, items| compute(items))
    }

    pub(super) fn per_ranked_partition<R: Send>(
        &self,
        compute: impl Fn(PartitionRank, &mut dyn Iterator<Item = T>) -> R + Sync,
    ) -> Result<Vec<R>> {
        let by_thread = self.fold_per_thread(
            Vec::new,
            |done, rank, items| done.push((rank, compute(rank, items))),
            |done| done,
        )?;
        let mut results: Vec<_> = by_thread.into_iter().flatten().collect();
        results.sort_unstable_by_key(|&(rank, _)| rank);
        Ok(results.into_iter().map(|(_, result)| result).collect())
    }
}

/// How many elements go in each partition of a collection. It depends on nothing but the length.
pub fn partition_len(len: usize) -> usize {
    len.div_ceil(128).max(1)
}

/// Partitions that are in memory, each an iterator.
pub struct InMemory<I>(Mutex<std::iter::Zip<std::ops::RangeFrom<u64>, I>>);

impl<I: Iterator> InMemory<I> {
    pub fn new(partitions: I) -> Self {
        InMemory(Mutex::new((0..).zip(partitions)))
    }
}

impl<T, I: Iterator<Item: IntoIterator<Item = T>> + Send> PartitionSource<T> for InMemory<I> {
    fn segments(&self) -> usize {
        1
    }

    fn pull(&self, sink: &mut PartitionSink<'_, T>) -> Result<bool> {
        let Some((index, items)) = self.0.lock().next() else {
            return Ok(false);
        };
        sink(PartitionRank { segment: 0, index }, &mut items.into_iter());
        Ok(true)
    }
}

/// A dataset whose elements are computed when it is run.
struct Deferred<'a, T>(Box<dyn Fn() -> Result<Vec<T>> + Send + Sync + 'a>);

impl<T: Send> RddPlan<T> for Deferred<'_, T> {
    fn open(&self) -> Result<Box<dyn PartitionSource<T> + '_>> {
        let mut items = self.0()?.into_iter();
        let len = partition_len(items.len());
        let next = move || {
            Some(items.by_ref().take(len).collect::<Vec<T>>()).filter(|part| !part.is_empty())
        };
        Ok(Box::new(InMemory::new(std::iter::from_fn(next))))
    }
}
