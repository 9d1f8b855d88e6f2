//! Steps that shuffle: by key, or into order.

use std::hash::{BuildHasher, Hash};

use foldhash::quality::RandomState;
use rayon::prelude::*;

use super::plan::{ElementPosition, Rdd, Result};
use crate::index::{Index, Slot, part_of, shard_count};
use crate::simd::vectorised;

impl<'a, T: Send + 'a> Rdd<'a, T> {
    /// Sorts by `key`, ascending; wrap it in [`std::cmp::Reverse`] to descend. Equal elements keep their order.
    /// All the elements are held in memory.
    pub fn sort_by<K: Ord + Send>(&self, key: impl Fn(&T) -> K + Send + Sync + 'a) -> Rdd<'a, T> {
        self.sorted(move |items| items.par_sort_by_cached_key(&key))
    }

    /// Keeps the first of each set of equal elements. Those are held in memory.
    pub fn distinct(&self) -> Rdd<'a, T>
    where
        T: Hash + Eq,
    {
        self.map(|item| (item, ()))
            .reduce_by_key(|(), ()| ())
            .map(|(item, ())| item)
    }

    fn sorted(&self, sort: impl Fn(&mut [T]) + Send + Sync + 'a) -> Rdd<'a, T> {
        let parent = self.clone();
        Rdd::deferred(move || {
            let mut items = parent.collect()?;
            sort(&mut items);
            Ok(items)
        })
    }
}

impl<'a, K: Send + 'a, V: Send + 'a> Rdd<'a, (K, V)> {
    /// Sorts by key, ascending. Pairs with equal keys keep their order. All the pairs are held in memory.
    pub fn sort_by_key(&self) -> Rdd<'a, (K, V)>
    where
        K: Ord,
    {
        self.sorted(|pairs| pairs.par_sort_by(|a, b| a.0.cmp(&b.0)))
    }
}

impl<'a, K: Hash + Eq + Send + 'a, V: Send + 'a> Rdd<'a, (K, V)> {
    /// Combines the values of each key. Keys come out in the order of their first appearance.
    ///
    /// On each thread, `create` takes a key's first value and `add` the others; `merge` then joins what the
    /// threads hold. The outcome must not depend on the order or grouping of values, which rules out sums of
    /// floats. Memory is one `C` for each key on each thread.
    ///
    /// ```
    /// let means = rddtool::rdd::parallelize([("a", 1), ("b", 5), ("a", 3)])
    ///     .combine_by_key(|v| (v, 1), |(sum, n), v| (sum + v, n + 1), |a, b| (a.0 + b.0, a.1 + b.1))
    ///     .map_values(|(sum, n)| sum / n);
    /// assert_eq!(means.collect()?, [("a", 2), ("b", 5)]);
    /// # Ok::<(), rddtool::rdd::Error>(())
    /// ```
    pub fn combine_by_key<C: Send + 'a>(
        &self,
        create: impl Fn(V) -> C + Send + Sync + 'a,
        add: impl Fn(C, V) -> C + Send + Sync + 'a,
        merge: impl Fn(C, C) -> C + Send + Sync + 'a,
    ) -> Rdd<'a, (K, C)> {
        let parent = self.clone();
        Rdd::deferred(move || parent.combine(&create, &add, &merge))
    }

    /// Reduces the values of each key with `f`, which must be associative and commutative.
    /// Keys come out in the order of their first appearance.
    pub fn reduce_by_key(&self, f: impl Fn(V, V) -> V + Send + Sync + 'a) -> Rdd<'a, (K, V)> {
        let parent = self.clone();
        Rdd::deferred(move || parent.combine(|value| value, &f, &f))
    }

    fn combine<C: Send>(
        &self,
        create: impl Fn(V) -> C + Sync,
        add: impl Fn(C, V) -> C + Sync,
        merge: impl Fn(C, C) -> C + Sync,
    ) -> Result<Vec<(K, C)>> {
        let hasher = RandomState::default();
        let shards = shard_count();
        let by_thread = self.fold_per_thread(
            || {
                (0..shards)
                    .map(|_| GroupTable::default())
                    .collect::<Vec<_>>()
            },
            |tables, rank, pairs| {
                for (at, (key, value)) in pairs.enumerate() {
                    let hash = hasher.hash_one(&key) as u32;
                    let group = KeyGroup {
                        hash,
                        first: (rank, at),
                        key,
                        value: Some(value),
                    };
                    group.add_to(&mut tables[part_of(hash, shards)], &create, &add);
                }
            },
            |tables| tables,
        )?;
        let mut by_shard: Vec<Vec<_>> = (0..shards).map(|_| Vec::new()).collect();
        for tables in by_thread {
            for (parts, table) in by_shard.iter_mut().zip(tables) {
                parts.push(table);
            }
        }
        let merge_shard = |parts: Vec<GroupTable<K, C>>| {
            let mut parts = parts.into_iter();
            let mut merged = parts.next().unwrap_or_default();
            for group in parts.flat_map(|table| table.groups) {
                group.add_to(&mut merged, |whole| whole, &merge);
            }
            merged.groups
        };
        let mut groups: Vec<_> = by_shard
            .into_par_iter()
            .flat_map_iter(merge_shard)
            .collect();
        groups.par_sort_unstable_by_key(|group| group.first);
        Ok(groups
            .into_iter()
            .filter_map(|group| Some((group.key, group.value?)))
            .collect())
    }
}

/// A hash table of such groups.
struct GroupTable<K, V> {
    index: Index,
    groups: Vec<KeyGroup<K, V>>,
}

impl<K, V> Default for GroupTable<K, V> {
    fn default() -> Self {
        GroupTable {
            index: Index::default(),
            groups: Vec::new(),
        }
    }
}

/// One key, with its value so far.
struct KeyGroup<K, V> {
    hash: u32,
    first: ElementPosition,
    key: K,
    /// Empty only while a function that takes it by value runs.
    value: Option<V>,
}

impl<K: Eq, V> KeyGroup<K, V> {
    fn add_to<C>(
        self,
        table: &mut GroupTable<K, C>,
        create: impl Fn(V) -> C,
        add: impl Fn(C, V) -> C,
    ) {
        let KeyGroup {
            hash,
            first,
            key,
            value,
        } = self;
        let GroupTable { index, groups } = table;
        let found = vectorised(
            #[inline(always)]
            |isa| {
                index
                    .view()
                    .find(isa, hash, |id| groups[id as usize - 1].key == key)
            },
        );
        let Some(id) = found else {
            groups.push(KeyGroup {
                hash,
                first,
                key,
                value: value.map(create),
            });
            let id = u32::try_from(groups.len())
                .expect("memory runs out before one shard has 2^32 keys");
            vectorised(
                #[inline(always)]
                |isa| index.insert(isa, Slot::new(hash, id)),
            );
            return;
        };
        let known = &mut groups[id as usize - 1];
        known.value = known
            .value
            .take()
            .zip(value)
            .map(|(whole, part)| add(whole, part));
        if first < known.first {
            known.first = first;
            known.key = key;
        }
    }
}
