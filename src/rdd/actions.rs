//! What makes a dataset run. Each action returns the first I/O error that it meets.

use super::plan::{Rdd, Result};
use super::select::LeastN;

impl<'a, T: Send + 'a> Rdd<'a, T> {
    /// The number of elements.
    pub fn count(&self) -> Result<u64> {
        let counts = self.fold_per_thread(
            || 0,
            |count, _, items| *count += items.count() as u64,
            |count| count,
        )?;
        Ok(counts.into_iter().sum())
    }

    /// All the elements, in order.
    pub fn collect(&self) -> Result<Vec<T>> {
        Ok(self
            .per_partition(|items| items.collect::<Vec<_>>())?
            .into_iter()
            .flatten()
            .collect())
    }

    /// The first `n` elements. Partitions are computed one by one, and no further than needed.
    pub fn take(&self, n: usize) -> Result<Vec<T>> {
        let partitions = self.plan.open()?;
        let mut taken = Vec::new();
        let mut more = true;
        while more && taken.len() < n {
            more = partitions.pull(&mut |_, items| taken.extend(items.take(n - taken.len())))?;
        }
        Ok(taken)
    }

    /// The first element, if there is one.
    ///
    /// ```
    /// assert_eq!(rddtool::rdd::parallelize(1..100).filter(|n| n % 7 == 0).first()?, Some(7));
    /// # Ok::<(), rddtool::rdd::Error>(())
    /// ```
    pub fn first(&self) -> Result<Option<T>> {
        Ok(self.take(1)?.pop())
    }

    /// The `n` largest elements, largest first, the earliest among equals. Memory is `2n` elements a thread.
    ///
    /// ```
    /// assert_eq!(rddtool::rdd::parallelize([3, 9, 1, 7]).top(2)?, [9, 7]);
    /// # Ok::<(), rddtool::rdd::Error>(())
    /// ```
    pub fn top(&self, n: usize) -> Result<Vec<T>>
    where
        T: Ord,
    {
        let by_thread = self.fold_per_thread(
            || LeastN::new(n, Ord::cmp),
            |best, rank, items| {
                let ranked = |(at, item)| (std::cmp::Reverse(item), rank, at);
                best.extend(items.enumerate().map(ranked));
            },
            LeastN::into_sorted,
        )?;
        let mut best = LeastN::new(n, Ord::cmp);
        best.extend(by_thread.into_iter().flatten());
        Ok(best
            .into_sorted()
            .into_iter()
            .map(|(item, ..)| item.0)
            .collect())
    }

    /// Reduces the elements with `f`, which must be associative; `None` if there are none.
    pub fn reduce(&self, f: impl Fn(T, T) -> T + Sync) -> Result<Option<T>> {
        Ok(self
            .per_partition(|items| items.reduce(&f))?
            .into_iter()
            .flatten()
            .reduce(&f))
    }

    /// Like [`Rdd::reduce`], from a `zero` that `f` leaves anything unchanged by.
    ///
    /// ```
    /// assert_eq!(rddtool::rdd::parallelize(1..=5).fold(1, |a, b| a * b)?, 120);
    /// # Ok::<(), rddtool::rdd::Error>(())
    /// ```
    pub fn fold(&self, zero: T, f: impl Fn(T, T) -> T + Sync) -> Result<T> {
        Ok(self.reduce(&f)?.into_iter().fold(zero, f))
    }

    /// Folds each partition from `zero` with `add`, then joins the results in order with `merge`.
    /// `zero` must change nothing when merged. Memory is one `A` a partition.
    ///
    /// ```
    /// let words = rddtool::rdd::parallelize(["map", "reduce"]);
    /// assert_eq!(words.aggregate(0, |letters, word| letters + word.len(), |a, b| a + b)?, 9);
    /// # Ok::<(), rddtool::rdd::Error>(())
    /// ```
    pub fn aggregate<A: Clone + Send + Sync>(
        &self,
        zero: A,
        add: impl Fn(A, T) -> A + Sync,
        merge: impl Fn(A, A) -> A + Sync,
    ) -> Result<A> {
        Ok(self
            .per_partition(|items| items.fold(zero.clone(), &add))?
            .into_iter()
            .fold(zero, merge))
    }

    /// Calls `f` on every element, from several threads and in no set order.
    pub fn for_each(&self, f: impl Fn(T) + Sync) -> Result<()> {
        self.fold_per_thread(|| (), |(), _, items| items.for_each(&f), |()| ())
            .map(drop)
    }
}
