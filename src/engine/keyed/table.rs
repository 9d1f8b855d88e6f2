//! Entries with an index, looked up a batch at a time.
//!
//! Slots and entries are each fetched in a pass of their own, so that many cache misses overlap. A first guess at each
//! entry is checked without a branch, and only the rows that it fails for are probed one by one.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::entries::{Entries, EntryPlaces};
use super::hash::Hasher;
use super::packed::{PackedKeys, RowKey, WIDEST};
use crate::index::{Index, Slot};
use crate::simd::{Isa, Windows, vectorised};
use crate::value::column::{Mask, ROWS};

/// A hash table of groups.
pub struct KeyTable {
    pub entries: Entries,
    index: Index,
}

impl KeyTable {
    pub fn new(cells: usize) -> KeyTable {
        KeyTable {
            entries: Entries::new(cells),
            index: Index::default(),
        }
    }

    pub fn bytes(&self) -> usize {
        self.entries.bytes() + self.index.bytes()
    }

    #[inline(always)]
    fn find(&self, isa: Isa, hash: u32, key: &[u64]) -> Option<u32> {
        self.index.view().find(
            isa,
            hash,
            #[inline(always)]
            |at| starts_with(self.entries.key_onward(at), key),
        )
    }

    #[inline(always)]
    fn find_or_add(&mut self, isa: Isa, hash: u32, key: &[u64]) -> u32 {
        if let Some(at) = self.find(isa, hash, key) {
            return at;
        }
        let at = self.entries.push(key);
        self.index.insert(isa, Slot::new(hash, at));
        at
    }

    /// The place of one key's entry, which is added if it is new.
    pub fn entry(&mut self, key: &[u64]) -> u32 {
        vectorised(
            #[inline(always)]
            |isa| self.find_or_add(isa, Hasher::get().hash(key), key),
        )
    }

    /// The place of each of a batch's keys. Those that are new are added.
    #[inline(never)]
    pub fn locate(&mut self, keys: &PackedKeys, groups: &mut EntryPlaces) {
        let others = self.guess(keys, groups);
        vectorised(
            #[inline(always)]
            |isa| {
                self.prefetch_overflow(isa, others.clone().map(|key| key.hash));
                for key in others {
                    groups[key.row] = self.find_or_add(isa, key.hash, key.words);
                }
            },
        );
    }

    /// The place of each key's entry, or zero.
    #[inline(never)]
    pub fn look_up(&self, keys: &PackedKeys, groups: &mut EntryPlaces) {
        let others = self.guess(keys, groups);
        vectorised(
            #[inline(always)]
            |isa| {
                self.prefetch_overflow(isa, others.clone().map(|key| key.hash));
                for key in others {
                    groups[key.row] = self.find(isa, key.hash, key.words).unwrap_or(0);
                }
            },
        );
    }

    /// Returns the keys that are left to look for.
    #[inline(always)]
    fn guess<'k>(
        &self,
        keys: &'k PackedKeys,
        groups: &mut EntryPlaces,
    ) -> impl Iterator<Item = RowKey<'k>> + Clone + use<'k> {
        let mut guesses = [0; ROWS];
        self.guess_places(keys, &mut guesses);
        let wrong = match keys.width {
            2 => self.check::<2>(keys, &guesses),
            4 => self.check::<4>(keys, &guesses),
            _ => self.check::<WIDEST>(keys, &guesses),
        };
        keys.short
            .each_ranked(|rank, row| groups[row] = guesses[rank]);
        wrong
            .into_iter()
            .map(|rank| keys.short_key(rank))
            .chain(keys.long_keys())
    }

    /// For each short key, the likeliest place by its hash alone.
    #[inline(never)]
    fn guess_places(&self, keys: &PackedKeys, guesses: &mut [u32; ROWS]) {
        vectorised(
            #[inline(always)]
            |isa| {
                let index = self.index.view();
                let hashes = &keys.hashes[..keys.short.len()];
                if self.index.is_small() {
                    for (guess, &hash) in guesses.iter_mut().zip(hashes) {
                        *guess = index.rough_guess(isa, hash);
                    }
                    return;
                }
                for key in keys.long_keys() {
                    index.prefetch(key.hash);
                }
                for &hash in hashes.iter() {
                    index.prefetch(hash);
                }
                let prefetch = self.entries.prefetcher(keys.width);
                for (guess, &hash) in guesses.iter_mut().zip(hashes) {
                    *guess = index.guess(isa, hash);
                    prefetch(*guess);
                }
                for key in keys.long_keys() {
                    self.entries
                        .prefetch(index.guess(isa, key.hash), key.words.len());
                }
            },
        );
    }

    /// Returns the ranks of the short keys that are not at the places guessed.
    #[inline(never)]
    fn check<const WORDS: usize>(&self, keys: &PackedKeys, guesses: &[u32; ROWS]) -> Mask {
        vectorised(
            #[inline(always)]
            |isa| {
                let known = Windows::new(self.entries.keys());
                let padded = keys.padded::<WORDS>();
                let mut equal = [0u8; ROWS];
                let count = keys.short.len().min(ROWS);
                for rank in 0..count {
                    let theirs = known
                        .get(guesses[rank] as usize)
                        .expect("entries have room after them");
                    equal[rank] = isa.equal_words(&padded[rank][0], theirs) as u8;
                }
                // What follows a key is another entry, so only its own words count.
                Mask::first(count).keep(
                    isa,
                    #[inline(always)]
                    |rank| {
                        (!u32::from(equal[rank]))
                            .wrapping_shl(32u32.wrapping_sub(keys.lens[rank].into()))
                            != 0
                    },
                )
            },
        )
    }

    /// Asks for what a look-up needs of the keys that did not fit in their own buckets.
    #[inline(always)]
    fn prefetch_overflow(&self, isa: Isa, hashes: impl Iterator<Item = u32> + Clone) {
        let index = self.index.view();
        if !self.index.is_small() {
            for hash in hashes.clone() {
                index.prefetch(index.next_if_full(hash));
            }
            for hash in hashes {
                self.entries
                    .prefetch(index.guess_in(isa, index.next_if_full(hash), hash), 2);
            }
        }
    }

    /// Asks for the part of the index that [`KeyTable::locate_entries`] will need for `slots`.
    pub fn prefetch(&self, slots: &[Slot]) {
        let index = self.index.view();
        for slot in slots.iter() {
            index.prefetch(slot.hash());
        }
    }

    /// [`KeyTable::locate`], for the keys of up to a batch of other entries. Meanwhile it prefetches for those that are `next`.
    pub fn locate_entries(
        &mut self,
        source: &Entries,
        [slots, next]: [&[Slot]; 2],
        groups: &mut EntryPlaces,
    ) {
        // Comparing more words than keys have would fetch cache lines for nothing.
        match slots
            .iter()
            .take(8)
            .map(|slot| source.key(slot.id()).len())
            .max()
        {
            None | Some(..=2) => self.locate_by_width::<2>(source, [slots, next], groups),
            Some(..=4) => self.locate_by_width::<4>(source, [slots, next], groups),
            Some(_) => self.locate_by_width::<WIDEST>(source, [slots, next], groups),
        }
    }

    #[inline(never)]
    fn locate_by_width<const WORDS: usize>(
        &mut self,
        source: &Entries,
        [slots, next]: [&[Slot]; 2],
        groups: &mut EntryPlaces,
    ) {
        vectorised(
            #[inline(always)]
            |isa| {
                let index = self.index.view();
                let prefetch = self.entries.prefetcher(WORDS);
                for (slot, group) in slots.iter().zip(groups.iter_mut()) {
                    *group = index.guess(isa, slot.hash());
                    prefetch(*group);
                }
                let ours = Windows::<u64, WORDS>::new(self.entries.keys());
                let theirs = Windows::new(source.keys());
                let mut wrong = [0u8; ROWS];
                let mut count = 0;
                for (rank, (slot, &group)) in slots.iter().zip(&*groups).enumerate() {
                    index.prefetch(next.get(rank).unwrap_or(slot).hash());
                    let both = theirs.get(slot.id() as usize).zip(ours.get(group as usize));
                    let (key, known) = both.expect("entries have room after them");
                    let len = u32::from(key[0].to_ne_bytes()[0]);
                    wrong[count % ROWS] = rank as u8;
                    count += usize::from(isa.equal_words(key, known).trailing_ones() < len);
                }
                let wrong = wrong[..count].iter().map(|&rank| usize::from(rank));
                self.prefetch_overflow(isa, wrong.clone().map(|rank| slots[rank].hash()));
                for rank in wrong {
                    groups[rank] =
                        self.find_or_add(isa, slots[rank].hash(), source.key(slots[rank].id()));
                }
            },
        );
    }
}

/// Keys open with their lengths, so the shorter one differs before it ends.
#[inline(always)]
fn starts_with(words: &[u64], key: &[u64]) -> bool {
    match (words, key) {
        ([a, b, ..], [c, d]) => (a ^ c) | (b ^ d) == 0,
        _ => words.iter().zip(key).all(|(ours, theirs)| ours == theirs),
    }
}

/// Hashes differ from process to process, so the index is made again.
impl Serialize for KeyTable {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.entries.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for KeyTable {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<KeyTable, D::Error> {
        let mut table = KeyTable {
            entries: Entries::deserialize(deserializer)?,
            index: Index::default(),
        };
        let slots = table.entries.slots();
        vectorised(
            #[inline(always)]
            |isa| {
                for slot in slots {
                    table.index.insert(isa, slot);
                }
            },
        );
        Ok(table)
    }
}
