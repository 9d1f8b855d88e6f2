//! Entries with an index, looked up a batch at a time.
//!
//! Slots and entries are each fetched in a pass of their own, so that many cache misses overlap. A first guess at each
//! entry is checked without a branch, and only the rows that it fails for are probed one by one.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::entries::{Entries, Groups};
use super::key::Hasher;
use super::packed::{PackedKeys, WIDEST, first_bytes};
use crate::rdd::{Index, Slot};
use crate::simd::vectorised;
use crate::value::column::Selection;

pub struct Table {
    pub entries: Entries,
    index: Index,
}

impl Table {
    pub fn new(cells: usize) -> Table {
        Table { entries: Entries::new(cells), index: Index::default() }
    }

    pub fn bytes(&self) -> usize {
        self.entries.bytes() + self.index.bytes()
    }

    #[inline(always)]
    fn find(&self, hash: u32, key: &[u64]) -> Option<u32> {
        self.index.find(
            hash,
            #[inline(always)]
            |at| self.has_key(at, key),
        )
    }

    /// Keys open with their lengths, so the shorter one differs before it ends.
    #[inline(always)]
    fn has_key(&self, at: u32, key: &[u64]) -> bool {
        self.entries.key_onward(at).iter().zip(key).all(|(ours, theirs)| ours == theirs)
    }

    #[inline(always)]
    fn find_or_add(&mut self, hash: u32, key: &[u64]) -> u32 {
        self.find(hash, key).unwrap_or_else(
            #[inline(always)]
            || {
                let at = self.entries.push(key);
                self.index.insert(Slot::new(hash, at));
                at
            },
        )
    }

    /// The place of one key's entry, which is added if it is new.
    pub fn entry(&mut self, key: &[u64]) -> u32 {
        self.find_or_add(Hasher::get().hash(key), key)
    }

    /// The same for each key of a batch.
    #[inline(never)]
    pub fn locate(&mut self, keys: &PackedKeys, groups: &mut Groups) {
        for row in self.guess(keys, groups).rows().chain(keys.long) {
            groups[row] = self.find_or_add(keys.hashes[row], keys.get(row));
        }
    }

    /// The place of each key's entry, or zero.
    pub fn look_up(&self, keys: &PackedKeys, groups: &mut Groups) {
        for row in self.guess(keys, groups).rows().chain(keys.long) {
            groups[row] = self.find(keys.hashes[row], keys.get(row)).unwrap_or(0);
        }
    }

    /// Returns the short keys for which the guess was wrong.
    fn guess(&self, keys: &PackedKeys, groups: &mut Groups) -> Selection {
        match keys.width {
            2 => self.guess_short::<2, 16>(keys, groups),
            4 => self.guess_short::<4, 32>(keys, groups),
            _ => self.guess_short::<WIDEST, 64>(keys, groups),
        }
    }

    #[inline(never)]
    fn guess_short<const WORDS: usize, const BYTES: usize>(
        &self,
        keys: &PackedKeys,
        groups: &mut Groups,
    ) -> Selection {
        vectorised(
            #[inline(always)]
            |_| {
                if self.index.is_small() {
                    return Selection::of(
                        &keys.short,
                        #[inline(always)]
                        |row| {
                            groups[row] = self.index.guess(keys.hashes[row]);
                            self.differs::<WORDS, BYTES>(groups[row], keys.padded(row))
                        },
                    );
                }
                for row in keys.short.rows() {
                    self.index.prefetch(keys.hashes[row]);
                }
                keys.long.into_iter().for_each(|row| self.index.prefetch(keys.hashes[row]));
                for row in keys.short.rows() {
                    groups[row] = self.index.guess(keys.hashes[row]);
                    self.entries.prefetch(groups[row], WORDS);
                }
                keys.long
                    .into_iter()
                    .for_each(|row| self.entries.prefetch(self.index.guess(keys.hashes[row]), WIDEST));
                Selection::of(
                    &keys.short,
                    #[inline(always)]
                    |row| self.differs::<WORDS, BYTES>(groups[row], keys.padded(row)),
                )
            },
        )
    }

    #[inline(always)]
    fn differs<const WORDS: usize, const BYTES: usize>(&self, at: u32, padded: &[u64; WORDS]) -> bool {
        let (key, known): (&[u8], &[u8]) =
            (bytemuck::cast_slice(padded), bytemuck::cast_slice(&self.entries.key_onward(at)[..WORDS]));
        let known = first_bytes::<BYTES>(known.try_into().expect("the widths agree"), key[0].wrapping_mul(8));
        known[..] != *key
    }

    /// [`Table::locate`], for the keys of up to a batch of other entries.
    #[inline(never)]
    pub fn locate_entries(&mut self, source: &Entries, slots: &[Slot], groups: &mut Groups) {
        for slot in slots {
            self.index.prefetch(slot.hash());
            source.prefetch(slot.id(), 2);
        }
        for (slot, group) in slots.iter().zip(groups.iter_mut()) {
            *group = self.index.find(slot.hash(), |_| true).unwrap_or(0);
            self.entries.prefetch(*group, 2);
        }
        for (slot, group) in slots.iter().zip(groups) {
            let key = source.key(slot.id());
            if *group == 0 || !self.has_key(*group, key) {
                *group = self.find_or_add(slot.hash(), key);
            }
        }
    }
}

/// Hashes differ from process to process, so the index is made again.
impl Serialize for Table {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.entries.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Table {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Table, D::Error> {
        let mut table = Table { entries: Entries::deserialize(deserializer)?, index: Index::default() };
        table.entries.slots().into_iter().for_each(|slot| table.index.insert(slot));
        Ok(table)
    }
}
