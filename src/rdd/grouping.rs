//! Operations on pairs that are made of the others.

use std::hash::Hash;

use super::plan::{ElementPosition, Rdd, Result};

impl<'a, T: Hash + Eq + Send + 'a> Rdd<'a, T> {
    /// How often each element occurs, in the order of their first appearance.
    ///
    /// ```
    /// assert_eq!(rddtool::rdd::parallelize(['b', 'a', 'b']).count_by_value()?, [('b', 2), ('a', 1)]);
    /// # Ok::<(), rddtool::rdd::Error>(())
    /// ```
    pub fn count_by_value(&self) -> Result<Vec<(T, u64)>> {
        self.map(|item| (item, ())).count_by_key()
    }
}

impl<'a, K: Send + 'a, V: Send + 'a> Rdd<'a, (K, V)> {
    /// The key of each pair.
    ///
    /// ```
    /// assert_eq!(rddtool::rdd::parallelize([("a", 1), ("a", 2)]).keys().collect()?, ["a", "a"]);
    /// # Ok::<(), rddtool::rdd::Error>(())
    /// ```
    pub fn keys(&self) -> Rdd<'a, K> {
        self.map(|(key, _)| key)
    }

    /// The value of each pair.
    ///
    /// ```
    /// assert_eq!(rddtool::rdd::parallelize([("a", 1), ("a", 2)]).values().collect()?, [1, 2]);
    /// # Ok::<(), rddtool::rdd::Error>(())
    /// ```
    pub fn values(&self) -> Rdd<'a, V> {
        self.map(|(_, value)| value)
    }

    /// Replaces each value by what `f` makes of it.
    pub fn map_values<W: Send + 'a>(
        &self,
        f: impl Fn(V) -> W + Send + Sync + 'a,
    ) -> Rdd<'a, (K, W)> {
        self.map(move |(key, value)| (key, f(value)))
    }

    /// Replaces each value by any number of others, under the same key.
    ///
    /// ```
    /// let words = rddtool::rdd::parallelize([(1, "to be")]).flat_map_values(|line| line.split(' '));
    /// assert_eq!(words.collect()?, [(1, "to"), (1, "be")]);
    /// # Ok::<(), rddtool::rdd::Error>(())
    /// ```
    pub fn flat_map_values<I: IntoIterator<Item: Send + 'a>>(
        &self,
        f: impl Fn(V) -> I + Send + Sync + 'a,
    ) -> Rdd<'a, (K, I::Item)>
    where
        K: Clone,
    {
        self.flat_map(move |(key, value)| {
            f(value).into_iter().map(move |value| (key.clone(), value))
        })
    }
}

impl<'a, K: Hash + Eq + Send + 'a, V: Send + 'a> Rdd<'a, (K, V)> {
    /// How many pairs each key has, in the order of their first appearance.
    ///
    /// ```
    /// assert_eq!(rddtool::rdd::parallelize([("b", 7), ("a", 8), ("b", 9)]).count_by_key()?, [("b", 2), ("a", 1)]);
    /// # Ok::<(), rddtool::rdd::Error>(())
    /// ```
    pub fn count_by_key(&self) -> Result<Vec<(K, u64)>> {
        self.map_values(|_| 1).reduce_by_key(|a, b| a + b).collect()
    }

    /// Each key with its values, in their order. All are held in memory, which [`Rdd::reduce_by_key`] avoids.
    ///
    /// ```
    /// let groups = rddtool::rdd::parallelize([("b", 7), ("a", 8), ("b", 9)]).group_by_key();
    /// assert_eq!(groups.collect()?, [("b", vec![7, 9]), ("a", vec![8])]);
    /// # Ok::<(), rddtool::rdd::Error>(())
    /// ```
    pub fn group_by_key(&self) -> Rdd<'a, (K, Vec<V>)> {
        fn extended<T>(mut all: Vec<T>, more: impl IntoIterator<Item = T>) -> Vec<T> {
            all.extend(more);
            all
        }
        let placed = self
            .positioned()
            .map(|(at, (key, value))| (key, (at, value)));
        let groups = placed.combine_by_key(
            |first| vec![first],
            |all, next| extended(all, [next]),
            extended,
        );
        groups.map_values(|mut values: Vec<(ElementPosition, V)>| {
            values.sort_by_key(|&(at, _)| at);
            values.into_iter().map(|(_, value)| value).collect()
        })
    }

    /// The inner join: one pair for each two values that share a key. Keys come in their order in `self`, and
    /// values in their own. Both sides are held in memory.
    ///
    /// ```
    /// use rddtool::rdd::parallelize;
    ///
    /// let joined = parallelize([(1, 'a'), (2, 'b')]).join(&parallelize([(1, "x"), (1, "y")]));
    /// assert_eq!(joined.collect()?, [(1, ('a', "x")), (1, ('a', "y"))]);
    /// # Ok::<(), rddtool::rdd::Error>(())
    /// ```
    pub fn join<W: Clone + Send + 'a>(&self, other: &Rdd<'a, (K, W)>) -> Rdd<'a, (K, (V, W))>
    where
        K: Clone,
        V: Clone,
    {
        self.left_outer_join(other)
            .flat_map(|(key, (left, right))| Some((key, (left, right?))))
    }

    /// Like [`Rdd::join`], but a value of `self` that has no match is kept, beside `None`.
    ///
    /// ```
    /// use rddtool::rdd::parallelize;
    ///
    /// let joined = parallelize([(1, 'a'), (2, 'b')]).left_outer_join(&parallelize([(1, "x")]));
    /// assert_eq!(joined.collect()?, [(1, ('a', Some("x"))), (2, ('b', None))]);
    /// # Ok::<(), rddtool::rdd::Error>(())
    /// ```
    pub fn left_outer_join<W: Clone + Send + 'a>(
        &self,
        other: &Rdd<'a, (K, W)>,
    ) -> Rdd<'a, (K, (V, Option<W>))>
    where
        K: Clone,
        V: Clone,
    {
        let sides = self
            .map_values(|left| (Some(left), None))
            .union(&other.map_values(|right| (None, Some(right))));
        sides.group_by_key().flat_map_values(|values| {
            let (lefts, mut rights): (Vec<Option<V>>, Vec<Option<W>>) = values.into_iter().unzip();
            rights.retain(Option::is_some);
            rights.resize(rights.len().max(1), None);
            lefts.into_iter().flatten().flat_map(move |left| {
                rights
                    .clone()
                    .into_iter()
                    .map(move |right| (left.clone(), right))
            })
        })
    }
}
