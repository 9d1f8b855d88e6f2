//! The hash table under every keyed operation.
//!
//! Entries lie densely in the order of their arrival, and an open-addressed index points at them. Unlike a
//! library's map, this lets a batch of look-ups fetch both levels ahead of time, and grows without moving entries.

use crate::simd;

pub struct Table<E> {
    /// The hash's upper half, then the entry's id plus one; zero where free. Its length is a power of two.
    slots: Vec<u64>,
    entries: Vec<E>,
}

impl<E> Default for Table<E> {
    fn default() -> Self {
        Table { slots: vec![0], entries: Vec::new() }
    }
}

/// How many parts keyed state is cut into, so that threads merge them side by side and seldom want the same one.
pub fn shard_count() -> usize {
    (rayon::current_num_threads() * 4).next_power_of_two().min(256)
}

/// Uses the hash's low bits, which the table itself does not.
#[inline(always)]
pub fn shard_of(hash: u64, shards: usize) -> usize {
    hash as usize & (shards - 1)
}

impl<E> Table<E> {
    #[inline(always)]
    pub fn entries(&self) -> &[E] {
        &self.entries
    }

    pub fn into_entries(self) -> Vec<E> {
        self.entries
    }

    #[inline(always)]
    pub fn entries_mut(&mut self) -> &mut [E] {
        &mut self.entries
    }

    /// A small index is kept sparse: it is in cache anyway, and most keys are then in the first slot tried.
    #[inline(always)]
    pub fn is_sparse(&self) -> bool {
        self.slots.len() < 1 << 17
    }

    #[inline(always)]
    fn home(&self, hash: u64) -> usize {
        (hash >> 32) as usize & (self.slots.len() - 1)
    }

    /// The id of the entry with this hash that `matches` accepts.
    #[inline(always)]
    pub fn find(&self, hash: u64, matches: impl Fn(&E) -> bool) -> Option<usize> {
        self.probe(
            hash,
            #[inline(always)]
            |id| matches(&self.entries[id]),
        )
    }

    #[inline(always)]
    fn probe(&self, hash: u64, accept: impl Fn(usize) -> bool) -> Option<usize> {
        let mut at = self.home(hash);
        loop {
            let slot = self.slots[at];
            let id = (slot as u32).checked_sub(1)? as usize;
            if (slot ^ hash) >> 32 == 0 && accept(id) {
                return Some(id);
            }
            at = (at + 1) & (self.slots.len() - 1);
        }
    }

    /// Adds an entry that `find` did not find, and returns its id.
    #[inline(never)]
    pub fn insert(&mut self, hash: u64, entry: E) -> usize {
        let id = self.entries.len();
        let spread = if self.is_sparse() { 8 } else { 2 };
        if (id + 1) * spread > self.slots.len() {
            self.grow_index();
        }
        if id == self.entries.capacity() {
            self.grow_entries();
        }
        self.entries.push(entry);
        let number = u32::try_from(id + 1).expect("memory runs out before one shard has 2^32 keys");
        self.place(hash >> 32 << 32 | u64::from(number));
        id
    }

    fn place(&mut self, slot: u64) {
        let mut at = self.home(slot);
        while self.slots[at] != 0 {
            at = (at + 1) & (self.slots.len() - 1);
        }
        self.slots[at] = slot;
    }

    /// Growing copies all the entries, while room that is never used takes no memory. So steps are long.
    fn grow_entries(&mut self) {
        let (len, mut larger) = (self.entries.len(), Vec::new());
        if larger.try_reserve_exact(if len < 4096 { 4 * len + 4 } else { 16 * len }).is_err() {
            larger.reserve_exact(2 * len);
        }
        simd::prefer_huge_pages(&mut larger);
        larger.append(&mut self.entries);
        self.entries = larger;
    }

    fn grow_index(&mut self) {
        let mut larger = vec![0; (self.slots.len() * 2).max(16)];
        simd::prefer_huge_pages(&mut larger);
        let old = std::mem::replace(&mut self.slots, larger);
        old.into_iter().filter(|&slot| slot != 0).for_each(|slot| self.place(slot));
    }

    #[inline(always)]
    pub fn prefetch_slot(&self, hash: u64) {
        simd::prefetch(self.slots.as_ptr().wrapping_add(self.home(hash)));
    }

    /// Fetches the entry that `find` will most likely return, and gives its id; `u32::MAX` if there is none.
    #[inline(always)]
    pub fn prefetch_entry(&self, hash: u64) -> u32 {
        self.probe(hash, |_| true).map_or(u32::MAX, |id| self.prefetch(id as u32))
    }

    /// The same for the entry in the first slot of each hash, without a branch.
    #[inline(always)]
    pub fn prefetch_first_entries(&self, hashes: &[u64], ids: &mut [u32]) {
        let Some(mask) = self.slots.len().checked_sub(1) else { return };
        for (id, hash) in ids.iter_mut().zip(hashes) {
            *id = (self.slots[(hash >> 32) as usize & mask] as u32).wrapping_sub(1);
        }
        ids.iter().for_each(|&id| _ = self.prefetch(id));
    }

    #[inline(always)]
    fn prefetch(&self, id: u32) -> u32 {
        let entry = self.entries.as_ptr().wrapping_add(id as usize).cast::<u8>();
        (0..size_of::<E>()).step_by(64).for_each(|line| simd::prefetch(entry.wrapping_add(line)));
        id
    }
}
