//! Keyed state for jobs: `combine_by_key` with borrowed keys, which can also be sent through a shuffle.

use hashbrown::HashSet;
use parking_lot::Mutex;
use rayon::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::key::{Hasher, Key, OwnedKey, Probes};
use super::shard::{Batch, Shard};
use super::table::{shard_count, shard_of};
use crate::lanes::{Column, LANES, Lanes};
use crate::simd::Isa;

/// What is kept for one key. It starts as the default; adding and merging are exact, and their order is of no
/// consequence, so that threads and executors all arrive at the same bytes.
pub trait Combine: Default + Send + Sync + Serialize + DeserializeOwned {
    type Input;

    /// `detail` is the part of an input that has no fixed size.
    fn add(&mut self, input: Self::Input, detail: &[u8]);

    fn merge(&mut self, other: Self);
}

impl Combine for u64 {
    type Input = u64;

    #[inline(always)]
    fn add(&mut self, count: u64, _: &[u8]) {
        *self += count;
    }

    fn merge(&mut self, other: u64) {
        *self += other;
    }
}

/// A `V` for each key, in shards by hash. Threads add to it through their own [`Combiner`]s.
pub struct Keyed<V> {
    shards: Vec<Mutex<Shard<V>>>,
    /// How many keys [`Keyed::keep_only`] let go.
    pub(super) dropped: u64,
}

impl<V> Default for Keyed<V> {
    fn default() -> Self {
        Keyed { shards: (0..shard_count()).map(|_| Mutex::default()).collect(), dropped: 0 }
    }
}

impl<V: Combine> Keyed<V> {
    pub fn combiner(&self) -> Combiner<'_, V> {
        let (hasher, batches) = (Hasher::get().clone(), vec![Batch::default()]);
        Combiner {
            shared: self,
            hasher,
            own: Shard::default(),
            direct: true,
            batches,
            probes: Box::default(),
            isa: Isa::best(),
        }
    }

    pub fn merge(&self, key: Key, value: V) {
        let hasher = Hasher::get();
        let packed = hasher.pack(key, &[]);
        let hash = hasher.hash(packed);
        self.shards[shard_of(hash, self.shards.len())]
            .lock()
            .value_mut(hash, packed, packed.excess(key.text))
            .merge(value);
    }

    pub fn shards(&mut self) -> Vec<&Shard<V>> {
        self.shards.iter_mut().map(|shard| &*shard.get_mut()).collect()
    }

    pub fn iter(&mut self) -> impl Iterator<Item = (Key<'_>, &V)> {
        self.shards().into_iter().flat_map(Shard::iter)
    }

    /// How many keys there are, with those that were dropped.
    pub fn distinct(&mut self) -> u64 {
        self.dropped + self.shards().iter().map(|shard| shard.len() as u64).sum::<u64>()
    }

    /// All the values, merged.
    pub fn total(&mut self) -> V
    where
        V: Clone,
    {
        let sum = |mut total: V, value: V| {
            total.merge(value);
            total
        };
        let of_shard =
            |shard: &Shard<V>| shard.iter().map(|(_, value)| value.clone()).fold(V::default(), sum);
        self.shards().into_par_iter().map(of_shard).reduce(V::default, sum)
    }

    /// Moves each value to the key that `rename` gives, if it gives one, merging those that meet.
    /// Work such as decoding is thus done once a distinct key instead of once a line.
    pub fn rekey(&mut self, rename: impl Fn(Key) -> Option<OwnedKey> + Sync) {
        let moved: Vec<_> =
            self.shards.par_iter_mut().flat_map_iter(|shard| shard.get_mut().extract(&rename)).collect();
        moved.into_par_iter().for_each(|(key, value)| self.merge(key.borrow(), value));
    }

    /// Drops the values of all other keys, which still count as distinct.
    pub fn keep_only(&mut self, keys: Vec<OwnedKey>) {
        let keys: HashSet<Key> = keys.iter().map(OwnedKey::borrow).collect();
        let mut kept = Keyed::default();
        let before = self.distinct();
        std::mem::take(&mut self.shards).into_par_iter().for_each(|shard| {
            shard.into_inner().drain(|key, value| {
                if keys.contains(&key) {
                    kept.merge(key, value);
                }
            });
        });
        kept.dropped = before - kept.distinct();
        *self = kept;
    }
}

/// One thread's way into a [`Keyed`]. What it holds arrives there when it is dropped.
///
/// It starts with a table of its own, updated directly while that fits in cache and in batches afterwards.
/// Past [`Combiner::OWN_BYTES`] it sends batches to the shared shards instead, so that very many keys are held
/// once rather than once a thread.
pub struct Combiner<'k, V: Combine> {
    shared: &'k Keyed<V>,
    hasher: Hasher,
    own: Shard<V>,
    direct: bool,
    /// One for `own`, or one for each shared shard.
    batches: Vec<Batch<V::Input>>,
    probes: Box<Probes>,
    isa: Isa,
}

impl<V: Combine> Combiner<'_, V> {
    const DIRECT_KEYS: usize = 4096;
    const OWN_BYTES: usize = 6 << 20;

    /// Faster if the key's text is a part of `buffer`.
    #[inline(always)]
    pub fn add(&mut self, key: Key, buffer: &[u8], input: V::Input) {
        self.add_detailed(key, buffer, input, &[]);
    }

    #[inline(always)]
    pub fn add_detailed(&mut self, key: Key, buffer: &[u8], input: V::Input, detail: &[u8]) {
        let packed = self.hasher.pack(key, buffer);
        let hash = self.hasher.hash(packed);
        if self.direct {
            self.own.value_mut(hash, packed, packed.excess(key.text)).add(input, detail);
            self.direct = self.own.len() < Self::DIRECT_KEYS;
        } else {
            let index = shard_of(hash, self.batches.len());
            if self.batches[index].push(hash, packed, key.text, input, detail) {
                self.flush(index);
            }
        }
    }

    /// Adds the text, tag and input of each of `lanes`.
    #[inline(always)]
    pub fn add_all(
        &mut self,
        lanes: Lanes,
        texts: &Column,
        tags: &[u32; LANES],
        input: impl Fn(usize) -> V::Input,
    ) {
        // Each step is a function of its own, which leaves its loops all the registers.
        let (isa, probes) = (self.isa, &mut *self.probes);
        let spilled = isa.run(
            #[inline(always)]
            |_| self.hasher.pack_all(lanes, texts, tags, probes),
        );
        if let shards @ 2.. = self.batches.len() {
            for lane in lanes {
                let (key, hash) = (probes.keys[lane], probes.hashes[lane]);
                let (index, text) =
                    (shard_of(hash, shards), if spilled.has(lane) { texts.get(lane) } else { &[] });
                if self.batches[index].push(hash, key, text, input(lane), &[]) {
                    offer(&self.shared.shards[index], &mut self.batches[index], V::add);
                }
            }
        } else {
            isa.run(
                #[inline(always)]
                |_| {
                    self.own.update_all(
                        lanes,
                        spilled,
                        texts,
                        probes,
                        #[inline(always)]
                        |value, lane| value.add(input(lane), &[]),
                    )
                },
            );
            self.share_if_large();
        }
    }

    #[inline(never)]
    fn flush(&mut self, index: usize) {
        if let [batch] = self.batches.as_mut_slice() {
            self.own.apply(batch, V::add);
            self.share_if_large();
        } else {
            offer(&self.shared.shards[index], &mut self.batches[index], V::add);
        }
    }

    fn share_if_large(&mut self) {
        if self.own.bytes() > Self::OWN_BYTES {
            self.hand_over();
            self.direct = false;
            self.batches.resize_with(self.shared.shards.len(), Batch::default);
        }
    }

    fn hand_over(&mut self) {
        self.own.apply(&mut self.batches[0], V::add);
        let shards = &self.shared.shards;
        let merge = |whole: &mut V, part: V, _: &[u8]| whole.merge(part);
        let mut batches: Vec<Batch<V>> = shards.iter().map(|_| Batch::default()).collect();
        std::mem::take(&mut self.own).drain_packed(|hash, key, text, value| {
            let index = shard_of(hash, shards.len());
            if batches[index].push(hash, key, text, value, &[]) {
                offer(&shards[index], &mut batches[index], merge);
            }
        });
        shards.iter().zip(&mut batches).for_each(|(shard, batch)| shard.lock().apply(batch, merge));
    }
}

/// Applies a full batch, unless the shard is busy and the batch can still grow.
fn offer<V: Default, I>(shard: &Mutex<Shard<V>>, batch: &mut Batch<I>, update: impl Fn(&mut V, I, &[u8])) {
    if let Some(mut shard) = if batch.is_overdue() { Some(shard.lock()) } else { shard.try_lock() } {
        shard.apply(batch, update);
    }
}

impl<V: Combine> Drop for Combiner<'_, V> {
    fn drop(&mut self) {
        if self.batches.len() == 1 {
            self.hand_over();
        } else {
            let shards = self.shared.shards.iter();
            shards.zip(&mut self.batches).for_each(|(shard, batch)| shard.lock().apply(batch, V::add));
        }
    }
}
