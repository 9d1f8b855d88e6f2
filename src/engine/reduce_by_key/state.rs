//! The keyed tables that all threads share. Each is cut by hash into shards, and spills them when memory runs short.

use std::io;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use anyhow::Result;
use parking_lot::Mutex;
use rayon::prelude::*;

use super::settle::KeyNormaliser;
use super::spill::{self, Spill};
use super::tables::{self, TableDesign, TableId};
use crate::engine::keyed::key;
use crate::engine::keyed::{Entries, Hasher, KeyTable};
use crate::engine::memory::Budget;
use crate::engine::sort_by::{self, Page};
use crate::index::{Slot, shard_count};
use crate::question::Query;
use crate::spin_wait;

/// The keyed tables of a query, which all threads add to.
pub struct SharedTables {
    pub(super) designs: Vec<TableDesign>,
    stores: Vec<ShardedTable>,
    pub(super) budget: Budget,
    /// Where the pages of ungrouped questions are.
    pub(super) page_store: sort_by::BlobStore,
    /// The memory of all the shards.
    used: AtomicUsize,
    /// Why spilling failed. Entries have been lost since.
    failure: Mutex<Option<io::Error>>,
}

/// One keyed table, cut by hash into shards.
struct ShardedTable {
    /// Made when they are first needed.
    shards: Vec<Mutex<Option<KeyTable>>>,
    spill: Spill,
    /// Whether the keys in its shards are still as they were written.
    is_raw: AtomicBool,
    /// All that an ungrouped question has, in no order.
    pages: Mutex<Vec<Page>>,
}

impl SharedTables {
    /// For a scan. `memory` is what the user allows.
    pub fn new(query: &Query, memory: Option<u64>) -> SharedTables {
        let designs = tables::design(query);
        let store = |design: &TableDesign| ShardedTable {
            shards: (0..shard_count()).map(|_| Mutex::default()).collect(),
            spill: Spill::default(),
            is_raw: (design.filter.is_some() && design.keys.iter().any(|key| key.of.is_text()))
                .into(),
            pages: Mutex::default(),
        };
        SharedTables {
            stores: designs.iter().map(store).collect(),
            designs,
            budget: Budget(memory),
            page_store: sort_by::BlobStore::new(Budget(memory)),
            used: 0.into(),
            failure: Mutex::default(),
        }
    }

    /// For what other states have exported.
    pub fn for_imports(query: &Query, memory: Option<u64>) -> SharedTables {
        let state = SharedTables::new(query, memory);
        for store in &state.stores {
            store.is_raw.store(false, Relaxed);
        }
        state
    }

    pub(super) fn has_spilled(&self, table: TableId) -> bool {
        self.stores[table].spill.is_used()
    }

    pub fn has_failed(&self) -> bool {
        self.failure.lock().is_some()
    }

    pub fn check(&self) -> Result<()> {
        Ok(self.failure.lock().take().map_or(Ok(()), Err)?)
    }

    pub(super) fn add_page(&self, table: TableId, page: io::Result<Page>) {
        match page {
            Ok(page) => self.stores[table].pages.lock().push(page),
            Err(error) => _ = self.failure.lock().get_or_insert(error),
        }
    }

    /// The records that an ungrouped question has kept. Any other has none.
    pub fn take_pages(&self, table: TableId) -> Vec<Page> {
        std::mem::take(&mut self.stores[table].pages.lock())
    }

    /// Merges the entries at `slots` into a table. `sorted` is memory to reuse.
    pub(super) fn absorb(
        &self,
        table: TableId,
        source: &mut Entries,
        slots: &[Slot],
        sorted: &mut Vec<Slot>,
    ) {
        let shards = &self.stores[table].shards;
        let ends = spill::sort_into_parts(slots, shards.len(), sorted);
        let starts = std::iter::once(0).chain(ends.iter().copied());
        let mut waiting: Vec<_> = shards
            .iter()
            .zip(starts.zip(&ends).map(|(start, &end)| &sorted[start..end]))
            .filter(|(_, slots)| !slots.is_empty())
            .collect();
        // A shard that is busy is come back to. Only when all that are left are busy is one waited for.
        while !waiting.is_empty() {
            let free = waiting
                .iter()
                .enumerate()
                .find_map(|(at, (shard, _))| Some((at, shard.try_lock()?)));
            let (at, mut shard) = free.unwrap_or_else(|| (0, spin_wait::lock(waiting[0].0)));
            self.merge_into(table, &mut shard, source, waiting.swap_remove(at).1);
        }
    }

    pub fn absorb_all(&self, table: TableId, mut entries: Entries) {
        let slots = entries.slots();
        self.absorb(table, &mut entries, &slots, &mut Vec::new());
    }

    fn merge_into(
        &self,
        table: TableId,
        shard: &mut Option<KeyTable>,
        source: &mut Entries,
        slots: &[Slot],
    ) {
        let design = &self.designs[table];
        let before = shard.as_ref().map_or(0, KeyTable::bytes);
        let merged = shard.get_or_insert_with(|| design.table());
        design.merge(source, slots, merged);
        let growth = merged.bytes().wrapping_sub(before);
        let used = self.used.fetch_add(growth, Relaxed).wrapping_add(growth);
        // Some shard always has its share, and spilling a small one would free little.
        let has_its_share = merged.bytes() * 2 * shard_count() * self.stores.len() >= used;
        if self.budget.is_passed(used, 1) && has_its_share || merged.entries.is_nearly_full() {
            self.spill(table, shard);
        }
    }

    fn take(&self, shard: &mut Option<KeyTable>) -> Option<Entries> {
        let table = shard.take()?;
        self.used.fetch_sub(table.bytes(), Relaxed);
        Some(table.entries)
    }

    fn spill(&self, table: TableId, shard: &mut Option<KeyTable>) {
        let Some(mut entries) = self.take(shard).filter(|_| !self.has_failed()) else {
            return;
        };
        let store = &self.stores[table];
        let mut outcome = Ok(());
        if store.is_raw.load(Relaxed) {
            outcome = store.spill.write(self.settle_entries(table, &mut entries));
        }
        if let Err(error) = outcome.and_then(|()| store.spill.write(entries)) {
            self.failure.lock().get_or_insert(error);
        }
    }

    fn spill_all(&self, table: TableId) {
        self.stores[table]
            .shards
            .par_iter()
            .for_each(|shard| self.spill(table, &mut shard.lock()));
    }

    /// Returns the entries whose keys changed.
    fn settle_entries(&self, table: TableId, entries: &mut Entries) -> Entries {
        let design = &self.designs[table];
        let mut normaliser = KeyNormaliser::default();
        for &(part, spellings) in &design.spellings {
            self.absorb_all(spellings, normaliser.count_spellings(design, part, entries));
        }
        normaliser.settle(design, entries)
    }

    /// After the scan: brings all keys to their final form. `is_whole` says that no other state will meet this one.
    pub fn settle(&self, is_whole: bool) {
        for (table, store) in self
            .stores
            .iter()
            .enumerate()
            .filter(|(_, store)| store.is_raw.load(Relaxed))
        {
            let design = &self.designs[table];
            let has_changes = |shard: &Mutex<Option<KeyTable>>| {
                let mut normaliser = KeyNormaliser::default();
                shard
                    .lock()
                    .as_ref()
                    .is_some_and(|KeyTable { entries, .. }| {
                        entries
                            .iter()
                            .any(|at| normaliser.changes(design, entries.key(at)))
                    })
            };
            let needs_spellings = !is_whole && !design.spellings.is_empty();
            let is_needed = store.spill.is_used()
                || needs_spellings
                || store.shards.par_iter().any(has_changes);
            // Entries that move are held twice for a while.
            if is_needed
                && (store.spill.is_used() || self.budget.is_passed(self.used.load(Relaxed), 3))
            {
                self.spill_all(table);
            }
            let settle = |shard: &Mutex<Option<KeyTable>>| {
                let mut shard = shard.lock();
                let settled = shard.as_mut().filter(|_| is_needed)?;
                let before = settled.bytes();
                let moved = self.settle_entries(table, &mut settled.entries);
                self.used.fetch_sub(before - settled.bytes(), Relaxed);
                Some(moved)
            };
            let moved: Vec<Entries> = store.shards.par_iter().filter_map(settle).collect();
            store.is_raw.store(false, Relaxed);
            moved
                .into_par_iter()
                .for_each(|moved| self.absorb_all(table, moved));
        }
    }

    /// Empties a table that has been settled, and gives `take` its entries in parts, each with all there is of its keys.
    pub(super) fn drain<T: Send>(
        &self,
        table: TableId,
        take: impl Fn(Entries) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let store = &self.stores[table];
        if !store.spill.is_used() {
            self.check()?;
            let parts = store
                .shards
                .par_iter()
                .filter_map(|shard| self.take(&mut shard.lock()));
            return parts.map(&take).collect();
        }
        self.spill_all(table);
        if self.budget.is_passed(self.used.load(Relaxed), 2) {
            for other in 0..self.stores.len() {
                self.spill_all(other);
            }
        }
        self.check()?;
        let parts: Vec<Vec<T>> = (0..spill::PARTS)
            .into_par_iter()
            .map(|part| self.drain_spilled(table, part, &take))
            .collect::<Result<_>>()?;
        Ok(parts.into_iter().flatten().collect())
    }

    /// A part that is too large for a thread's share of memory is read several times, for some of its keys each time.
    fn drain_spilled<T>(
        &self,
        table: TableId,
        part: usize,
        take: impl Fn(Entries) -> Result<T>,
    ) -> Result<Vec<T>> {
        let design = &self.designs[table];
        let spill = &self.stores[table].spill;
        let pieces = spill.pieces(part);
        let share = (self.budget.bytes() / 4 / rayon::current_num_threads()).max(256 << 10);
        let passes = pieces
            .iter()
            .map(|piece| piece.memory)
            .sum::<usize>()
            .div_ceil(share)
            .min(64);
        let pass = |pass: usize| {
            let mut merged = design.table();
            for &piece in &pieces {
                let mut entries = spill.read(piece)?;
                let mut slots = entries.slots();
                slots.retain(|slot| {
                    crate::index::part_of(slot.hash().wrapping_mul(spill::PARTS as u32), passes)
                        == pass
                });
                design.merge(&mut entries, &slots, &mut merged);
                if self.budget.is_exhausted(merged.bytes()) {
                    anyhow::bail!(
                        "the values of one group do not fit in memory; add a key to --by, or round them with --let"
                    );
                }
            }
            take(merged.entries)
        };
        (0..passes).map(pass).collect()
    }

    /// Cuts all the tables for so many reducers, by a hash that is the same on every machine.
    pub fn export(
        &self,
        reducers: usize,
        emit: &(dyn Fn(usize, TableId, &Entries) -> io::Result<()> + Sync),
    ) -> Result<()> {
        self.settle(false);
        for (table, design) in self.designs.iter().enumerate() {
            self.drain(table, |entries| {
                let mut shuffled = Vec::new();
                let slot = |at: u32| {
                    let types = design.keys[..design.shuffled_by].iter().map(|key| key.of);
                    key::prefix(entries.key(at), types, &mut shuffled);
                    Slot::new(Hasher::STABLE.hash(&shuffled), at)
                };
                let slots = entries.iter().map(slot).collect();
                Ok(spill::cut(entries, slots, reducers, |reducer, piece| {
                    emit(reducer, table, piece)
                })?)
            })?;
        }
        Ok(())
    }
}
