//! The hash index under every keyed operation, in the library and in the engine.
//!
//! Entries lie densely elsewhere, in the order of their arrival, and open-addressed slots point at them. Unlike a
//! library's map, this lets a batch of look-ups fetch both levels ahead of time, and grows without moving entries.

use crate::simd;

/// A key's hash, and the id of its entry, which is never zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Slot(u64);

impl Slot {
    #[inline(always)]
    pub fn new(hash: u32, id: u32) -> Slot {
        Slot(u64::from(hash) << 32 | u64::from(id))
    }

    #[inline(always)]
    pub fn hash(self) -> u32 {
        (self.0 >> 32) as u32
    }

    #[inline(always)]
    pub fn id(self) -> u32 {
        self.0 as u32
    }
}

/// How many parts keyed state is cut into, so that threads merge them side by side and seldom want the same one.
pub fn shard_count() -> usize {
    (rayon::current_num_threads() * 4).next_power_of_two().min(128)
}

/// Which of so many parts a hash is in. It goes by the high bits, and an index by the low ones.
#[inline(always)]
pub fn part_of(hash: u32, parts: usize) -> usize {
    ((u64::from(hash) * parts as u64) >> 32) as usize
}

pub struct Index {
    /// A power of two of them, and one more that stays free so that any slot has a next.
    slots: Vec<u64>,
    len: usize,
}

impl Default for Index {
    fn default() -> Index {
        Index { slots: vec![0; 2], len: 0 }
    }
}

impl Index {
    pub fn bytes(&self) -> usize {
        size_of_val(self.slots.as_slice())
    }

    /// A small index is kept sparse: it is in cache anyway, and most keys are then in the first slot tried.
    #[inline(always)]
    pub fn is_small(&self) -> bool {
        self.slots.len() < 1 << 15
    }

    #[inline(always)]
    fn mask(&self) -> usize {
        self.slots.len() - 2
    }

    #[inline(always)]
    pub fn prefetch(&self, hash: u32) {
        simd::prefetch(self.slots.as_ptr().wrapping_add(hash as usize & self.mask()));
    }

    /// The id that [`Index::find`] will most likely return, without a branch. It may be another key's, or zero.
    #[inline(always)]
    pub fn guess(&self, hash: u32) -> u32 {
        let home = hash as usize & self.mask();
        let (second, first) = (Slot(self.slots[home + 1]), Slot(self.slots[home]));
        std::hint::select_unpredictable(first.hash() == hash, first.id(), second.id())
    }

    /// The id with this hash that `matches` accepts.
    #[inline(always)]
    pub fn find(&self, hash: u32, matches: impl Fn(u32) -> bool) -> Option<u32> {
        let mut at = hash as usize & self.mask();
        loop {
            match Slot(self.slots[at]) {
                Slot(0) => return None,
                slot if slot.hash() == hash && matches(slot.id()) => return Some(slot.id()),
                _ => at = (at + 1) & self.mask(),
            }
        }
    }

    /// Adds what `find` did not find.
    #[inline]
    pub fn insert(&mut self, slot: Slot) {
        self.len += 1;
        if self.len * if self.is_small() { 4 } else { 2 } >= self.slots.len() {
            self.grow();
        }
        self.place(slot);
    }

    #[inline(always)]
    fn place(&mut self, slot: Slot) {
        let mut at = slot.hash() as usize & self.mask();
        while self.slots[at] != 0 {
            at = (at + 1) & self.mask();
        }
        self.slots[at] = slot.0;
    }

    #[inline(never)]
    fn grow(&mut self) {
        let mut larger = vec![0; ((self.mask() + 1) * 2).max(16) + 1];
        simd::prefer_huge_pages(&mut larger, 0);
        let mut old = std::mem::replace(&mut self.slots, larger);
        // Closing the gaps first spares a branch that could not be predicted.
        let mut taken = 0;
        for at in 0..old.len() {
            old[taken] = old[at];
            taken += usize::from(old[at] != 0);
        }
        old[..taken].iter().for_each(|&slot| self.place(Slot(slot)));
    }
}
