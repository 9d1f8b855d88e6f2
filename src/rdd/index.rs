//! The hash index under every keyed operation, in the library and in the engine.
//!
//! Entries lie densely elsewhere, in the order of their arrival, and open-addressed slots point at them. Unlike a
//! library's map, this lets a batch of look-ups fetch both levels ahead of time, and grows without moving entries.

use std::hint::select_unpredictable;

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
    /// A power of two of them.
    slots: simd::Words,
    len: usize,
}

/// An index for a loop that does not change it, which can then keep it in registers.
#[derive(Clone, Copy)]
pub struct View<'a>(&'a [u64]);

impl View<'_> {
    #[inline(always)]
    fn home(self, hash: u32) -> usize {
        hash as usize & (self.0.len() - 1)
    }

    #[inline(always)]
    pub fn prefetch(self, hash: u32) {
        simd::prefetch(self.0.as_ptr().wrapping_add(self.home(hash)));
    }

    /// The id that [`Index::find`] will most likely return, without a branch. It is zero, or has this hash.
    #[inline(always)]
    pub fn guess(self, hash: u32) -> u32 {
        assert!(!self.0.is_empty());
        let (second, first) = (Slot(self.0[self.home(hash.wrapping_add(1))]), Slot(self.0[self.home(hash)]));
        let likely = select_unpredictable(first.hash() == hash, first, second);
        select_unpredictable(likely.hash() == hash, likely.id(), 0)
    }
}

impl Default for Index {
    fn default() -> Index {
        Index { slots: simd::Words::zeros(2), len: 0 }
    }
}

impl Index {
    pub fn bytes(&self) -> usize {
        self.slots.bytes()
    }

    /// Whether it stays in the first cache, so that nothing need be fetched ahead.
    #[inline(always)]
    pub fn is_small(&self) -> bool {
        self.slots.len() <= 1 << 11
    }

    #[inline(always)]
    fn mask(&self) -> usize {
        self.slots.len() - 1
    }

    #[inline(always)]
    pub fn view(&self) -> View<'_> {
        View(&self.slots)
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
        // It is kept sparse while that costs little, since nearly all keys are then in the two slots that are tried first.
        let room = match self.slots.len() {
            ..=2048 => 8,
            2049..=131_072 => 4,
            _ => 2,
        };
        if self.len * room >= self.slots.len() {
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
        let larger = simd::Words::zeros((self.slots.len() * 2).max(16));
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
