//! One thread's way from batches into the shared state.

use super::measures;
use super::state::SharedTables;
use super::tables::TableId;
use super::targets::Targets;
use crate::engine::keyed::key::KeyWriter;
use crate::engine::keyed::{CodedPlaces, EntryPlaces, KeyTable, RangeCoder};
use crate::engine::map::Mapper;
use crate::engine::sort_by::Page;
use crate::index::Slot;
use crate::question::{Accumulator, Cutoff, GroupKey};
use crate::value::column::{Batch, Mask, ROWS};

/// What the keys and cells of the threads' own tables may take, for each question and for all threads together.
/// Extras count only against the budget, since they are slow to hand over.
const OWN_BYTES: usize = 32 << 20;
/// How much a thread gathers before it hands entries over: enough for each shard, and still in its core's cache.
const OUTBOX_BYTES: usize = 192 << 10;

/// All that it took in is in the state once it is dropped.
pub struct Reducer<'a> {
    state: &'a SharedTables,
    partials: Vec<Partial>,
    groups: EntryPlaces,
    sorted: Vec<Slot>,
    buffer: Vec<u8>,
}

/// A thread's own part of one table.
///
/// If most records turn out to bring a new key, grouping them here gains nothing. Each then gets an entry of its own, on
/// its way to the shared shards, so that very many keys are held once rather than once a thread.
struct Partial {
    id: TableId,
    table: KeyTable,
    coded: CodedPlaces,
    /// For each part of the key that is a small whole number.
    ranges: Vec<Option<RangeCoder>>,
    /// For how many batches codes are not tried, since the last were of no use.
    uncoded: u32,
    records: usize,
    /// Those entries, once it has come to that.
    outbox: Option<Vec<Slot>>,
    /// The least and the greatest value of the field of a cutoff.
    span: (i64, i64),
    is_cut_off: bool,
}

impl<'a> Reducer<'a> {
    pub fn new(state: &'a SharedTables) -> Reducer<'a> {
        let scanned = state
            .designs
            .iter()
            .enumerate()
            .filter(|(_, design)| design.filter.is_some());
        let span = (i64::MAX, i64::MIN);
        let partials = scanned
            .map(|(id, design)| Partial {
                id,
                table: design.table(),
                coded: CodedPlaces::default(),
                ranges: design
                    .keys
                    .iter()
                    .map(|key| RangeCoder::of(key.of))
                    .collect(),
                uncoded: 0,
                records: 0,
                outbox: None,
                span,
                is_cut_off: false,
            })
            .collect();
        Reducer {
            state,
            partials,
            groups: [0; ROWS],
            sorted: Vec::new(),
            buffer: Vec::new(),
        }
    }

    pub fn take(&mut self, mapper: &mut Mapper, batch: &mut Batch, block: &[u8]) {
        for partial in 0..self.partials.len() {
            if !self.partials[partial].is_cut_off {
                self.update(partial, mapper, batch, block);
            }
        }
    }

    fn update(&mut self, partial: usize, mapper: &mut Mapper, batch: &mut Batch, block: &[u8]) {
        let Reducer {
            state,
            partials,
            groups,
            sorted,
            buffer,
        } = self;
        let partial = &mut partials[partial];
        let design = &state.designs[partial.id];
        let rows = mapper.filled(design.filter.as_deref().unwrap_or_default(), batch, block);
        if rows.is_empty() {
            return;
        }
        if design.is_ungrouped {
            for key in &design.keys {
                mapper.compute(key.field, batch, block);
            }
            let columns = design.keys.iter().map(|key| &batch.columns[key.field]);
            let page = Page::of(columns, rows, block, &state.page_store, buffer);
            state.add_page(partial.id, page);
            return;
        }
        for &field in design.accumulators.iter().flat_map(Accumulator::inputs) {
            mapper.compute(field, batch, block);
        }
        let targets = if design.keys.is_empty() {
            let only = partial.table.entries.iter().next();
            Targets::One(only.unwrap_or_else(|| partial.table.entry(KeyWriter::default().finish())))
        } else {
            let fields = design.keys.iter().map(|key| key.field);
            for field in fields.clone() {
                mapper.compute(field, batch, block);
            }
            let unknown = partial.look_up_codes(&design.keys, batch, rows, groups);
            if !unknown.is_empty() {
                mapper.pack(fields, unknown, batch, block);
                partial.locate(mapper, groups);
                partial.coded.remember(unknown, groups);
            }
            Targets::Each(groups)
        };
        for (cell, accumulator) in design.accumulators.iter().enumerate() {
            measures::update(
                accumulator,
                cell,
                (&batch.columns, block),
                rows,
                targets,
                &mut partial.table.entries,
            );
        }
        partial.records += rows.len();
        match design.cutoff {
            Some(Cutoff::Groups(most)) => {
                partial.is_cut_off = partial.table.entries.len() > most;
                return;
            }
            Some(Cutoff::Span(field, limit)) => {
                let filled = mapper.filled(&[field], batch, block) & rows;
                let values = filled
                    .into_iter()
                    .map(|row| batch.columns[field].numbers().digits[row]);
                partial.span = values.fold(partial.span, |(least, most), value| {
                    (value.min(least), value.max(most))
                });
                partial.is_cut_off = partial.span.1.saturating_sub(partial.span.0) >= limit;
            }
            None => {}
        }
        if partial.is_full(state) {
            partial.hand_over(state, sorted);
        }
    }
}

impl Partial {
    /// Gives their `groups` to those of `rows` whose keys it knows by their codes, and returns the others.
    fn look_up_codes(
        &mut self,
        keys: &[GroupKey],
        batch: &Batch,
        rows: Mask,
        groups: &mut EntryPlaces,
    ) -> Mask {
        const REST: u32 = 64;
        let columns = keys.iter().map(|key| &batch.columns[key.field]);
        let mut parts = columns.clone().zip(&self.ranges);
        let may_have_codes =
            parts.all(|(column, range)| range.is_some() || column.codes().is_some());
        let is_tried = may_have_codes && self.uncoded == 0 && self.outbox.is_none();
        self.uncoded = self.uncoded.saturating_sub(1);
        let mut parts = columns.clone().zip(&mut self.ranges);
        let are_coded = is_tried
            && parts.all(|(column, range)| {
                range
                    .as_mut()
                    .is_none_or(|range| range.encode(column.numbers(), rows))
            });
        let codes = columns
            .zip(&self.ranges)
            .map(|(column, range)| match range {
                _ if !are_coded => None,
                Some(range) => Some(&range.codes),
                None => column.codes(),
            });
        let unknown = self.coded.look_up(codes, rows, groups);
        if is_tried && !self.coded.has_codes() {
            // Records in the order of time may soon have a narrower range.
            self.uncoded = REST;
            for range in self.ranges.iter_mut().flatten() {
                range.forget();
            }
        }
        unknown
    }

    fn locate(&mut self, mapper: &Mapper, groups: &mut EntryPlaces) {
        let keys = &mapper.keys;
        let Some(outbox) = &mut self.outbox else {
            self.table.locate(keys, groups);
            return;
        };
        self.table.entries.push_all(keys, groups);
        outbox.extend(
            keys.short
                .rows()
                .zip(keys.hashes)
                .map(|(row, hash)| Slot::new(hash, groups[row])),
        );
        outbox.extend(
            keys.long_keys()
                .map(|key| Slot::new(key.hash, groups[key.row])),
        );
    }

    fn keys_repeat(&self) -> bool {
        self.records >= 2 * self.table.entries.len()
    }

    fn is_full(&self, state: &SharedTables) -> bool {
        if let Some(outbox) = &self.outbox {
            return self.table.entries.used_bytes() + outbox.len() * 8 > OUTBOX_BYTES;
        }
        let threads = rayon::current_num_threads();
        let share = (OWN_BYTES / threads).max(OUTBOX_BYTES);
        let bytes = self.table.bytes();
        let tables = threads * state.designs.len();
        bytes - self.table.entries.extra_bytes() > share
            || state.budget.is_passed(bytes, 4 * tables)
    }

    fn hand_over(&mut self, state: &SharedTables, sorted: &mut Vec<Slot>) {
        let design = &state.designs[self.id];
        self.coded.forget();
        if let Some(outbox) = &mut self.outbox {
            state.absorb(self.id, &mut self.table.entries, outbox, sorted);
            outbox.clear();
            self.table.entries.clear();
            return;
        }
        if !self.keys_repeat() && !design.keys.is_empty() {
            self.outbox = Some(Vec::new());
        }
        let entries = std::mem::replace(&mut self.table, design.table()).entries;
        self.records = 0;
        state.absorb_all(self.id, entries);
    }
}

impl Drop for Reducer<'_> {
    fn drop(&mut self) {
        for partial in &mut self.partials {
            partial.hand_over(self.state, &mut self.sorted);
        }
    }
}
