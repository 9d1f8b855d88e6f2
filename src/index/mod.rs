//! The hash index under every keyed operation, in the library and in the engine.
//!
//! Entries lie densely elsewhere, in the order of their arrival, and buckets of one cache line point at them. Unlike a
//! library's map, this lets a batch of look-ups fetch both levels ahead of time, and grows without moving entries.

use std::hint::select_unpredictable;
use std::ops::Range;

use crate::simd::{self, Isa, Ring, vectorised};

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
    (rayon::current_num_threads() * 4)
        .next_power_of_two()
        .min(128)
}

/// Which of so many parts a hash is in. It goes by the high bits, and an index by the low ones.
#[inline(always)]
pub fn part_of(hash: u32, parts: usize) -> usize {
    ((u64::from(hash) * parts as u64) >> 32) as usize
}

const SLOTS: usize = 8;
const BUCKET_WORDS: usize = size_of::<Bucket>() / 8;

/// Hashes, and then their ids. It fills from its first slot, and a hash of zero is a free one. What does not fit goes
/// to the next bucket.
type Bucket = [[u32; SLOTS]; 2];

/// A hash as it is stored.
#[inline(always)]
fn stored(hash: u32) -> u32 {
    hash.max(1)
}

/// A hash index from the hashes of keys to the ids of their entries, which are kept elsewhere.
pub struct Index {
    /// A power of two of buckets.
    words: simd::Words,
    len: usize,
}

/// An index for a loop that does not change it, which can then keep it in registers.
#[derive(Clone, Copy)]
pub struct IndexView<'a>(Ring<'a, Bucket>);

impl<'a> IndexView<'a> {
    /// Any number stands for a bucket, and a hash for its own.
    #[inline(always)]
    fn bucket(self, number: u32) -> &'a Bucket {
        self.0.get(number as usize)
    }

    #[inline(always)]
    pub fn prefetch(self, bucket: u32) {
        simd::prefetch(self.bucket(bucket));
    }

    /// The id that [`IndexView::find`] will most likely return, without a branch. It is zero, or has this hash.
    #[inline(always)]
    pub fn guess(self, isa: Isa, hash: u32) -> u32 {
        self.guess_in(isa, hash, hash)
    }

    /// A guess in fewer instructions, which gives any id for a hash that is not there.
    #[inline(always)]
    pub fn rough_guess(self, isa: Isa, hash: u32) -> u32 {
        let [hashes, ids] = self.bucket(hash);
        ids[isa.equal_lanes(hashes, hash).trailing_zeros() as usize % SLOTS]
    }

    /// The number of a hash's own bucket, or of the next if that is full.
    #[inline(always)]
    pub fn next_if_full(self, hash: u32) -> u32 {
        hash.wrapping_add((self.bucket(hash)[0][SLOTS - 1] != 0).into())
    }

    #[inline(always)]
    pub fn guess_in(self, isa: Isa, bucket: u32, hash: u32) -> u32 {
        let [hashes, ids] = self.bucket(bucket);
        let equal = isa.equal_lanes(hashes, hash);
        select_unpredictable(equal != 0, ids[equal.trailing_zeros() as usize % SLOTS], 0)
    }

    /// The id with this hash that `matches` accepts.
    #[inline(always)]
    pub fn find(self, isa: Isa, hash: u32, matches: impl Fn(u32) -> bool) -> Option<u32> {
        let mut number = stored(hash);
        loop {
            let [hashes, ids] = self.bucket(number);
            let mut equal = isa.equal_lanes(hashes, stored(hash));
            while equal != 0 {
                let id = ids[equal.trailing_zeros() as usize % SLOTS];
                if matches(id) {
                    return Some(id);
                }
                equal &= equal - 1;
            }
            if hashes[SLOTS - 1] == 0 {
                return None;
            }
            number = number.wrapping_add(1);
        }
    }
}

impl Default for Index {
    fn default() -> Index {
        Index {
            words: simd::Words::zeros(BUCKET_WORDS),
            len: 0,
        }
    }
}

impl Index {
    pub fn bytes(&self) -> usize {
        self.words.bytes()
    }

    /// Whether it and its entries stay near the core, so that nothing need be fetched ahead.
    #[inline(always)]
    pub fn is_small(&self) -> bool {
        self.len <= 1 << 12
    }

    #[inline(always)]
    pub fn view(&self) -> IndexView<'_> {
        IndexView(Ring::new(self.buckets()))
    }

    #[inline(always)]
    fn buckets(&self) -> &[Bucket] {
        bytemuck::cast_slice(self.words.as_chunks::<BUCKET_WORDS>().0)
    }

    #[inline(always)]
    fn buckets_mut(&mut self) -> &mut [Bucket] {
        bytemuck::cast_slice_mut(self.words.as_chunks_mut::<BUCKET_WORDS>().0)
    }

    /// Adds what [`IndexView::find`] did not find.
    #[inline(always)]
    pub fn insert(&mut self, isa: Isa, slot: Slot) {
        self.len += 1;
        // With five slots of eight in use, one key in forty is not in its own bucket.
        if self.len > self.buckets().len() * 5 {
            self.grow();
        }
        self.place(isa, slot, 0..0);
    }

    /// Returns whether it found room before it came to one of the buckets that are `closed`.
    #[inline(always)]
    fn place(&mut self, isa: Isa, slot: Slot, closed: Range<usize>) -> bool {
        let buckets = self.buckets_mut();
        let hash = stored(slot.hash());
        let mask = buckets.len() - 1;
        let mut number = hash as usize & mask;
        while !closed.contains(&number) {
            let [hashes, ids] = &mut buckets[number];
            let free = isa.equal_lanes(hashes, 0).trailing_zeros() as usize;
            if free < SLOTS {
                hashes[free] = hash;
                ids[free] = slot.id();
                return true;
            }
            number = (number + 1) & mask;
        }
        false
    }

    /// Doubles it where it is, since new memory costs more than moving its slots does.
    #[inline(never)]
    fn grow(&mut self) {
        const AT_ONCE: usize = 32;
        let before = self.buckets().len();
        let mut waiting = Vec::new();
        self.words.grow(self.words.len() * 2);
        vectorised(
            #[inline(always)]
            |isa| {
                for start in (0..before).step_by(AT_ONCE) {
                    let end = before.min(start + AT_ONCE);
                    let buckets = &mut self.buckets_mut()[start..end];
                    // Closing the gaps first spares a branch that could not be predicted. Going slot by slot spares
                    // each the wait for the one before, which would have gone to the same bucket.
                    let mut taken = [Slot::default(); AT_ONCE * SLOTS];
                    let mut count = 0;
                    for slot in 0..SLOTS {
                        for [hashes, ids] in &*buckets {
                            taken[count % taken.len()] = Slot::new(hashes[slot], ids[slot]);
                            count += usize::from(hashes[slot] != 0);
                        }
                    }
                    buckets.fill(Bucket::default());
                    for &slot in &taken[..count] {
                        // No slot may pass a bucket that is yet to be emptied.
                        if !self.place(isa, slot, end..before) {
                            waiting.push(slot);
                        }
                    }
                }
                for slot in waiting {
                    self.place(isa, slot, 0..0);
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_id_is_found_however_hashes_collide() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (isa, kept) in
            Isa::all().flat_map(|isa| [0, 0xF, 0xFF00_0000, !0x3, u32::MAX].map(|kept| (isa, kept)))
        {
            // So that crowds form in the last buckets too.
            let flipped = if rng.bool() { u32::MAX } else { 0 };
            let mut index = Index::default();
            let hashes = Vec::from_iter((0..700).map(|_| rng.u32(..) & kept ^ flipped));
            for (id, &hash) in (1..).zip(&hashes) {
                assert_eq!(index.view().find(isa, hash, |other| other == id), None);
                index.insert(isa, Slot::new(hash, id));
            }
            for (id, &hash) in (1..).zip(&hashes) {
                assert_eq!(index.view().find(isa, hash, |other| other == id), Some(id));
                let guess = index.view().guess(isa, hash) as usize;
                assert!(guess == 0 || stored(hashes[guess - 1]) == stored(hash));
            }
        }
    }
}
