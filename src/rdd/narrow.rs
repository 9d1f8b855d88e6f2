//! Steps that need no shuffle. They wrap a partition's iterator, so a chain of them is one pass.

use std::sync::OnceLock;

use parking_lot::Mutex;

use super::plan::{
    ElementPosition, InMemory, PartitionRank, PartitionSink, PartitionSource, Rdd, RddPlan, Result,
};

impl<'a, T: Send + 'a> Rdd<'a, T> {
    /// Replaces each element by what `f` makes of it.
    pub fn map<U: Send + 'a>(&self, f: impl Fn(T) -> U + Send + Sync + 'a) -> Rdd<'a, U> {
        self.adapt(move |rank, items, sink| sink(rank, &mut items.map(&f)))
    }

    /// Replaces each element by any number of others.
    pub fn flat_map<I>(&self, f: impl Fn(T) -> I + Send + Sync + 'a) -> Rdd<'a, I::Item>
    where
        I: IntoIterator<Item: Send + 'a>,
    {
        self.adapt(move |rank, items, sink| sink(rank, &mut items.flat_map(&f)))
    }

    /// Keeps the elements that `keep` accepts.
    pub fn filter(&self, keep: impl Fn(&T) -> bool + Send + Sync + 'a) -> Rdd<'a, T> {
        self.adapt(move |rank, items, sink| sink(rank, &mut items.filter(&keep)))
    }

    /// Replaces each partition by what `f` makes of it, for work that has a cost to set up.
    ///
    /// ```
    /// let sums = rddtool::rdd::parallelize(1..=1000).map_partitions(|items| [items.sum::<u32>()]);
    /// assert_eq!(sums.reduce(|a, b| a + b)?, Some(500_500));
    /// # Ok::<(), rddtool::rdd::Error>(())
    /// ```
    pub fn map_partitions<I>(
        &self,
        f: impl Fn(&mut dyn Iterator<Item = T>) -> I + Send + Sync + 'a,
    ) -> Rdd<'a, I::Item>
    where
        I: IntoIterator<Item: Send + 'a>,
    {
        self.adapt(move |rank, items, sink| sink(rank, &mut f(items).into_iter()))
    }

    /// The elements of `self`, then those of `other`. Duplicates stay.
    pub fn union(&self, other: &Rdd<'a, T>) -> Rdd<'a, T> {
        Rdd::new(Union(self.clone(), other.clone()))
    }

    /// Keeps all the elements in memory once an action has computed them, for later actions and for clones.
    /// A computation that fails is not kept.
    pub fn cache(&self) -> Rdd<'a, T>
    where
        T: Clone + Sync,
    {
        Rdd::new(Cache {
            parent: self.clone(),
            filling: Mutex::new(()),
            partitions: OnceLock::new(),
        })
    }

    /// Each element with its index, from 0. The dataset is computed twice, first to count each partition, as in Spark; so
    /// [`Rdd::cache`] one that is costly, or that reads standard input.
    ///
    /// ```
    /// assert_eq!(rddtool::rdd::parallelize(['a', 'b']).zip_with_index().collect()?, [('a', 0), ('b', 1)]);
    /// # Ok::<(), rddtool::rdd::Error>(())
    /// ```
    pub fn zip_with_index(&self) -> Rdd<'a, (T, u64)> {
        Rdd::new(Indexed(self.clone()))
    }

    pub(super) fn positioned(&self) -> Rdd<'a, (ElementPosition, T)> {
        self.adapt(|rank, items, sink| {
            sink(
                rank,
                &mut items.enumerate().map(|(at, item)| ((rank, at), item)),
            )
        })
    }

    pub(super) fn adapt<U: Send + 'a>(
        &self,
        step: impl Fn(PartitionRank, &mut dyn Iterator<Item = T>, &mut PartitionSink<'_, U>)
        + Send
        + Sync
        + 'a,
    ) -> Rdd<'a, U> {
        Rdd::new(Narrow {
            parent: self.clone(),
            step: Box::new(step),
        })
    }
}

/// What a step does to the elements of one partition.
type NarrowStep<'a, T, U> = dyn Fn(PartitionRank, &mut dyn Iterator<Item = T>, &mut PartitionSink<'_, U>)
    + Send
    + Sync
    + 'a;

/// The plan of a step that needs no shuffle.
struct Narrow<'a, T, U> {
    parent: Rdd<'a, T>,
    step: Box<NarrowStep<'a, T, U>>,
}

/// The partitions of such a step.
struct NarrowPartitions<'p, T, U> {
    parent: Box<dyn PartitionSource<T> + 'p>,
    step: &'p NarrowStep<'p, T, U>,
}

impl<T, U> RddPlan<U> for Narrow<'_, T, U> {
    fn open(&self) -> Result<Box<dyn PartitionSource<U> + '_>> {
        Ok(Box::new(NarrowPartitions {
            parent: self.parent.plan.open()?,
            step: &*self.step,
        }))
    }
}

impl<T, U> PartitionSource<U> for NarrowPartitions<'_, T, U> {
    fn segments(&self) -> usize {
        self.parent.segments()
    }

    fn pull(&self, sink: &mut PartitionSink<'_, U>) -> Result<bool> {
        self.parent
            .pull(&mut |rank, items| (self.step)(rank, items, sink))
    }
}

/// The plan of a dataset whose elements are numbered.
struct Indexed<'a, T>(Rdd<'a, T>);

/// The partitions of such a dataset. With the index of each partition's first element.
struct Numbered<'p, T>(Box<dyn PartitionSource<T> + 'p>, Vec<(PartitionRank, u64)>);

impl<'a, T: Send + 'a> RddPlan<(T, u64)> for Indexed<'a, T> {
    fn open(&self) -> Result<Box<dyn PartitionSource<(T, u64)> + '_>> {
        let counts = self
            .0
            .per_ranked_partition(|rank, items| (rank, items.count() as u64))?;
        let mut firsts = Vec::new();
        let mut total = 0;
        for (rank, count) in counts {
            firsts.push((rank, total));
            total += count;
        }
        Ok(Box::new(Numbered(self.0.plan.open()?, firsts)))
    }
}

impl<T> PartitionSource<(T, u64)> for Numbered<'_, T> {
    fn segments(&self) -> usize {
        self.0.segments()
    }

    fn pull(&self, sink: &mut PartitionSink<'_, (T, u64)>) -> Result<bool> {
        self.0.pull(&mut |rank, items| {
            let counted = self.1[..self.1.partition_point(|&(known, _)| known <= rank)].last();
            let first = counted.map_or(0, |&(_, first)| first);
            sink(rank, &mut items.zip(first..))
        })
    }
}

/// The plan of one dataset followed by another.
struct Union<'a, T>(Rdd<'a, T>, Rdd<'a, T>);

/// The partitions of one dataset, and then those of another.
struct Chained<'p, T>(
    Box<dyn PartitionSource<T> + 'p>,
    Box<dyn PartitionSource<T> + 'p>,
);

impl<T> RddPlan<T> for Union<'_, T> {
    fn open(&self) -> Result<Box<dyn PartitionSource<T> + '_>> {
        Ok(Box::new(Chained(self.0.plan.open()?, self.1.plan.open()?)))
    }
}

impl<T> PartitionSource<T> for Chained<'_, T> {
    fn segments(&self) -> usize {
        self.0.segments() + self.1.segments()
    }

    fn pull(&self, sink: &mut PartitionSink<'_, T>) -> Result<bool> {
        let shifted = |rank: PartitionRank| PartitionRank {
            segment: rank.segment + self.0.segments(),
            ..rank
        };
        Ok(self.0.pull(sink)? || self.1.pull(&mut |rank, items| sink(shifted(rank), items))?)
    }
}

/// The plan of a dataset that keeps its partitions once it has been run.
struct Cache<'a, T> {
    parent: Rdd<'a, T>,
    filling: Mutex<()>,
    partitions: OnceLock<Vec<Vec<T>>>,
}

impl<'a, T: Clone + Send + Sync + 'a> RddPlan<T> for Cache<'a, T> {
    fn open(&self) -> Result<Box<dyn PartitionSource<T> + '_>> {
        let _filling = self.filling.lock();
        let partitions = match self.partitions.get() {
            Some(partitions) => partitions,
            None => {
                let computed = isolated(|| self.parent.per_partition(|items| items.collect()))?;
                self.partitions.get_or_init(|| computed)
            }
        };
        Ok(Box::new(InMemory::new(
            partitions.iter().map(|part| part.iter().cloned()),
        )))
    }
}

/// Runs `work` on a pool of its own, as wide as the current one. A rayon thread that waits takes up other tasks,
/// and one of those could be an action on the cache whose lock that very thread holds.
fn isolated<R: Send>(work: impl FnOnce() -> R + Send) -> R {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(rayon::current_num_threads())
        .build();
    let Ok(pool) = pool else { return work() };
    let outcome = std::thread::scope(|scope| scope.spawn(|| pool.install(work)).join());
    outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
