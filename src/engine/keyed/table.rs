//! Entries with an index, looked up a batch at a time.
//!
//! Slots and entries are each fetched in a pass of their own, so that many cache misses overlap. A first guess at each
//! entry is checked without a branch, and only the rows that it fails for are probed one by one.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::entries::{Entries, Groups};
use super::key::Hasher;
use super::packed::{PackedKeys, WIDEST};
use crate::rdd::{Index, Slot};
use crate::simd::vectorised;
use crate::value::column::Mask;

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
        match (self.entries.key_onward(at), key) {
            ([a, b, ..], [c, d]) => (a ^ c) | (b ^ d) == 0,
            (ours, _) => ours.iter().zip(key).all(|(ours, theirs)| ours == theirs),
        }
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
        for row in self.guess(keys, groups) | keys.long {
            groups[row] = self.find_or_add(keys.hashes[row], keys.get(row));
        }
    }

    /// The place of each key's entry, or zero.
    pub fn look_up(&self, keys: &PackedKeys, groups: &mut Groups) {
        for row in self.guess(keys, groups) | keys.long {
            groups[row] = self.find(keys.hashes[row], keys.get(row)).unwrap_or(0);
        }
    }

    /// Returns the short keys for which the guess was wrong.
    fn guess(&self, keys: &PackedKeys, groups: &mut Groups) -> Mask {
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
    ) -> Mask {
        vectorised(
            #[inline(always)]
            |isa| {
                let (index, known, padded, hashes, short) = (
                    self.index.view(),
                    self.entries.keys(),
                    keys.padded::<WORDS>(),
                    &keys.hashes,
                    &keys.short,
                );
                if self.index.is_small() {
                    short.each(
                        #[inline(always)]
                        |row| groups[row] = index.guess(hashes[row]),
                    );
                } else {
                    short.each(
                        #[inline(always)]
                        |row| index.prefetch(hashes[row]),
                    );
                    keys.long.into_iter().for_each(|row| index.prefetch(hashes[row]));
                    short.each(
                        #[inline(always)]
                        |row| {
                            groups[row] = index.guess(hashes[row]);
                            self.entries.prefetch(groups[row], WORDS);
                        },
                    );
                    keys.long
                        .into_iter()
                        .for_each(|row| self.entries.prefetch(index.guess(hashes[row]), WIDEST));
                }
                Mask::of(
                    isa,
                    short,
                    #[inline(always)]
                    |row| {
                        let bytes = |words| {
                            <&[u8; BYTES]>::try_from(bytemuck::cast_slice::<u64, u8>(words))
                                .expect("the widths agree")
                        };
                        let (key, at) = (bytes(&padded[row][0]), groups[row] as usize);
                        isa.first_differ(key[0].wrapping_mul(8), key, bytes(&known[at..at + WORDS]))
                    },
                )
            },
        )
    }

    /// [`Table::locate`], for the keys of up to a batch of other entries.
    #[inline(never)]
    pub fn locate_entries(&mut self, source: &Entries, slots: &[Slot], groups: &mut Groups) {
        let index = self.index.view();
        slots.iter().for_each(|slot| index.prefetch(slot.hash()));
        for (slot, group) in slots.iter().zip(groups.iter_mut()) {
            *group = index.guess(slot.hash());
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
