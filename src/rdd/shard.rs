//! One table of byte keys, and the batches that update it without waiting for memory.

use super::key::{Hasher, Key, OwnedKey, Packed, Probes, Stored};
use super::table::Table;
use crate::lanes::{Column, Lanes};
use crate::simd;

/// Most are one cache line.
#[repr(C, align(64))]
struct Entry<V> {
    key: Stored,
    value: V,
}

pub struct Shard<V> {
    table: Table<Entry<V>>,
    /// The text of long keys.
    arena: Vec<u8>,
}

impl<V> Default for Shard<V> {
    fn default() -> Self {
        Shard { table: Table::default(), arena: Vec::new() }
    }
}

impl<V: Default> Shard<V> {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.table.entries().len()
    }

    /// The memory that its keys and values take, roughly.
    pub fn bytes(&self) -> usize {
        size_of_val(self.table.entries()) + self.arena.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = (Key<'_>, &V)> {
        self.table.entries().iter().map(|entry| (entry.key.key(&self.arena), &entry.value))
    }

    pub fn drain(self, mut take: impl FnMut(Key, V)) {
        for Entry { key, value } in self.table.into_entries() {
            take(key.key(&self.arena), value);
        }
    }

    /// Removes the entries that `rename` gives a new key for, and returns them under those keys.
    pub(super) fn extract(&mut self, rename: impl Fn(Key) -> Option<OwnedKey>) -> Vec<(OwnedKey, V)> {
        let (mut moved, mut stays) = (Vec::new(), Vec::with_capacity(self.len()));
        for id in 0..self.len() {
            let entry = &mut self.table.entries_mut()[id];
            let renamed = rename(entry.key.key(&self.arena));
            stays.push(renamed.is_none());
            moved.extend(renamed.map(|key| (key, std::mem::take(&mut entry.value))));
        }
        if !moved.is_empty() {
            let mut stays = stays.into_iter();
            std::mem::take(self).drain_packed(|hash, key, text, value| {
                if stays.next() == Some(true) {
                    *self.value_mut(hash, key, text) = value;
                }
            });
        }
        moved
    }

    /// Like [`Shard::drain`], with what a [`Batch`] needs: each key's hash, packed form and spilled text.
    pub(super) fn drain_packed(self, mut take: impl FnMut(u64, Packed, &[u8], V)) {
        let hasher = Hasher::get();
        for Entry { key, value } in self.table.into_entries() {
            let key = key.packed();
            take(hasher.hash(key.unplaced()), key, key.spilled(&self.arena), value);
        }
    }

    /// The value of a key, which starts as the default. `text` is empty unless the key is spilled.
    #[inline(always)]
    pub(super) fn value_mut(&mut self, hash: u64, key: Packed, text: &[u8]) -> &mut V {
        let id = match self.table.find(
            hash,
            #[inline(always)]
            |entry| entry.key.equals(&self.arena, &key, text),
        ) {
            Some(id) => id,
            None => {
                let key = key.keep_in(&mut self.arena, text).store();
                self.table.insert(hash, Entry { key, value: V::default() })
            }
        };
        &mut self.table.entries_mut()[id].value
    }

    /// Adds the input of each of `lanes` to its key. Slots, entries and long keys are each fetched in a pass of
    /// their own, so that many cache misses overlap.
    #[inline(always)]
    pub(super) fn update_all(
        &mut self,
        lanes: Lanes,
        spilled: Lanes,
        texts: &Column,
        probes: &mut Probes,
        update: impl Fn(&mut V, usize),
    ) {
        let Probes { keys, hashes, guesses } = probes;
        if self.table.is_sparse() {
            self.table.prefetch_first_entries(hashes, guesses);
        } else {
            lanes.into_iter().for_each(|lane| self.table.prefetch_slot(hashes[lane]));
            lanes.into_iter().for_each(|lane| guesses[lane] = self.table.prefetch_entry(hashes[lane]));
        }
        spilled.into_iter().for_each(|lane| self.prefetch_text(guesses[lane]));
        let (mut missed, entries) = (spilled, self.table.entries_mut());
        for lane in lanes - spilled {
            match entries.get_mut(guesses[lane] as usize) {
                Some(entry) if entry.key.equals(&[], &keys[lane], &[]) => update(&mut entry.value, lane),
                _ => missed.set(lane, true),
            }
        }
        for lane in missed {
            update(
                self.guessed_mut(
                    guesses[lane],
                    hashes[lane],
                    &keys[lane],
                    keys[lane].excess(texts.get(lane)),
                ),
                lane,
            );
        }
    }

    #[inline(always)]
    fn prefetch_text(&self, guess: u32) {
        if let Some(entry) = self.table.entries().get(guess as usize) {
            let text = entry.key.packed().spilled(&self.arena).as_ptr_range();
            simd::prefetch(text.start);
            simd::prefetch(text.end);
        }
    }

    /// [`Shard::value_mut`], with no probing if the guess of the entry's id was right.
    #[inline(always)]
    fn guessed_mut(&mut self, guess: u32, hash: u64, key: &Packed, text: &[u8]) -> &mut V {
        match self.table.entries().get(guess as usize) {
            Some(entry) if entry.key.equals(&self.arena, key, text) => {
                &mut self.table.entries_mut()[guess as usize].value
            }
            _ => self.unguessed_mut(hash, key, text),
        }
    }

    #[inline(never)]
    fn unguessed_mut(&mut self, hash: u64, key: &Packed, text: &[u8]) -> &mut V {
        self.value_mut(hash, *key, text)
    }

    /// Empties `batch` into the table, in the same passes as [`Shard::update_all`].
    #[inline(never)]
    pub(super) fn apply<I>(&mut self, batch: &mut Batch<I>, update: impl Fn(&mut V, I, &[u8])) {
        batch.pending.iter().for_each(|pending| self.table.prefetch_slot(pending.hash));
        batch.pending.iter_mut().for_each(|pending| pending.guess = self.table.prefetch_entry(pending.hash));
        if !batch.arena.is_empty() {
            batch.pending.iter().for_each(|pending| self.prefetch_text(pending.guess));
        }
        let mut details = batch.details.as_slice();
        for Pending { hash, key, input, guess, detail_len } in batch.pending.drain(..) {
            let detail;
            (detail, details) = details.split_at(detail_len as usize);
            update(self.guessed_mut(guess, hash, &key, key.spilled(&batch.arena)), input, detail);
        }
        batch.arena.clear();
        batch.details.clear();
    }
}

struct Pending<I> {
    hash: u64,
    key: Packed,
    input: I,
    guess: u32,
    detail_len: u32,
}

/// Updates that wait to be applied together.
pub(super) struct Batch<I> {
    pending: Vec<Pending<I>>,
    arena: Vec<u8>,
    details: Vec<u8>,
}

impl<I> Default for Batch<I> {
    fn default() -> Self {
        Batch { pending: Vec::new(), arena: Vec::new(), details: Vec::new() }
    }
}

impl<I> Batch<I> {
    /// Enough to hide the latency of memory, and few enough that what was fetched is still in the first cache.
    const FULL: usize = 128;

    /// Returns whether the batch is now full.
    #[inline(always)]
    pub fn push(&mut self, hash: u64, key: Packed, text: &[u8], input: I, detail: &[u8]) -> bool {
        let key = key.keep_in(&mut self.arena, text);
        if !detail.is_empty() {
            self.details.extend_from_slice(detail);
        }
        self.pending.push(Pending { hash, key, input, guess: 0, detail_len: detail.len() as u32 });
        self.pending.len() >= Self::FULL
    }

    /// Whether it is time to wait for a shard's lock rather than go on filling.
    pub fn is_overdue(&self) -> bool {
        self.pending.len() >= 2 * Self::FULL
    }
}
