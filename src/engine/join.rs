//! The right table of a join, held in memory by key with only the fields that the query uses.

use anyhow::{Result, bail};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::memory::Budget;
use crate::engine::keyed::key::{self, KeyReader};
use crate::engine::keyed::{Entries, EntryPlaces, KeyTable, PackedKeys, StateCell};
use crate::engine::map::Mapper;
use crate::question::Query;
use crate::spin_wait;
use crate::value::cell::Type;
use crate::value::column::{Batch, Column, FieldId, Mask, ROWS};
use crate::value::tally::Tally;
use crate::value::zone::Zone;

/// A right table that has been read, with the fields that it fills.
#[derive(Serialize, Deserialize)]
pub struct Join {
    /// Those of the parts of its key.
    key_types: Vec<Type>,
    /// The fields that the right table fills.
    joined: Vec<(FieldId, Type)>,
    right: BuildTable,
}

/// The build side of a hash join.
#[derive(Serialize, Deserialize)]
struct BuildTable {
    /// A key's cell has the place of its last row, and [`REPEATED`] if it has others.
    keys: KeyTable,
    /// A row's values are packed like a key. Its cell has the place of another row of the same key, or zero.
    rows: Entries,
    has_repeated_keys: bool,
}

/// A right table while it is read.
struct GrowingTable {
    keys: KeyTable,
    /// Values such as a country repeat. While there are few, keys share one row for each, which then stays in the cache.
    rows: KeyTable,
    has_repeated_keys: bool,
}

const MOST_SHARED_ROWS: usize = 1 << 15;
/// A bit above those of a place.
const REPEATED: u64 = 1 << 32;

/// Reads a right table. Threads parse, pack and hash side by side, and take turns only to add their batches.
pub struct JoinBuilder<'a> {
    query: &'a Query,
    key: &'a [FieldId],
    values: &'a [FieldId],
    budget: Budget,
    /// `None` once it has become too large.
    right: Mutex<Option<GrowingTable>>,
}

impl<'a> JoinBuilder<'a> {
    pub fn new(
        query: &'a Query,
        key: &'a [FieldId],
        values: &'a [FieldId],
        memory: Option<u64>,
    ) -> Self {
        let right = Mutex::new(Some(GrowingTable {
            keys: KeyTable::new(1),
            rows: KeyTable::new(1),
            has_repeated_keys: false,
        }));
        JoinBuilder {
            query,
            key,
            values,
            budget: Budget(memory),
            right,
        }
    }

    /// What one thread gives its batches to.
    pub fn sink(&self) -> impl FnMut(&mut Batch, &[u8], &mut Tally) {
        let mut mapper = Mapper::new(&self.query.program, self.query);
        let mut values = PackedKeys::default();
        move |batch, block, _| {
            mapper.start();
            // An empty key matches nothing.
            let rows = mapper.filled(self.key, batch, block);
            mapper.pack(self.values.iter().copied(), rows, batch, block);
            std::mem::swap(&mut values, &mut mapper.keys);
            mapper.pack(self.key.iter().copied(), rows, batch, block);
            let mut right = spin_wait::lock(&self.right);
            if let Some(right) = right.as_mut() {
                right.add(&mapper.keys, &values, rows);
            }
            right.take_if(|right| {
                self.budget.is_exhausted(right.bytes() / 2 * 3)
                    || right.rows.entries.is_nearly_full()
                    || right.keys.entries.is_nearly_full()
            });
        }
    }

    pub fn has_failed(&self) -> bool {
        spin_wait::lock(&self.right).is_none()
    }

    pub fn check(&self) -> Result<()> {
        if self.has_failed() {
            bail!(
                "the table of --join does not fit in memory; make the smaller table the one that is joined, or use fewer of its columns"
            );
        }
        Ok(())
    }

    /// `joined` are the main query's fields for the values.
    pub fn finish(self, joined: Vec<(FieldId, Type)>) -> Result<Join> {
        self.check()?;
        let GrowingTable {
            keys,
            rows,
            has_repeated_keys,
        } = self.right.into_inner().expect("it has not failed");
        Ok(Join {
            key_types: self
                .key
                .iter()
                .map(|&field| self.query.program.type_of(field))
                .collect(),
            joined,
            right: BuildTable {
                keys,
                rows: rows.entries,
                has_repeated_keys,
            },
        })
    }
}

impl GrowingTable {
    fn bytes(&self) -> usize {
        self.keys.bytes() + self.rows.bytes()
    }

    fn add(&mut self, keys: &PackedKeys, values: &PackedKeys, rows: Mask) {
        let mut key_places = [0; ROWS];
        let mut row_places = [0; ROWS];
        self.keys.locate(keys, &mut key_places);
        let are_shared = self.rows.entries.len() < MOST_SHARED_ROWS;
        if are_shared {
            self.rows.locate(values, &mut row_places);
        } else {
            self.rows.entries.push_all(values, &mut row_places);
        }
        let keys = &mut self.keys.entries;
        let entries = &mut self.rows.entries;
        for row in rows {
            let earlier = keys.cell(key_places[row], 0);
            let mut place = row_places[row];
            if earlier != StateCell::EMPTY {
                // It leads to the key's earlier row, so it must be the key's own.
                if are_shared {
                    let values = entries.key(place).to_vec();
                    place = entries.push(&values);
                }
                entries.set(place, 0, earlier);
                self.has_repeated_keys = true;
            }
            let repeated = if earlier == StateCell::EMPTY {
                0
            } else {
                REPEATED
            };
            keys.set(
                key_places[row],
                0,
                StateCell::count(u64::from(place) | repeated),
            );
        }
    }
}

impl Join {
    pub fn bytes(&self) -> usize {
        self.right.keys.bytes() + self.right.rows.bytes()
    }

    /// How many keys have several rows, and the parts of the least of those, as text.
    pub fn repeated_keys(&self) -> Option<(u64, Vec<Vec<u8>>)> {
        if !self.right.has_repeated_keys {
            return None;
        }
        let keys = &self.right.keys.entries;
        let mut count = 0;
        let mut least = Vec::new();
        let mut spelt = vec![Vec::new(); self.key_types.len()];
        for at in keys
            .iter()
            .filter(|&at| keys.cell(at, 0).payload() as u64 & REPEATED != 0)
        {
            self.format_key(keys.key(at), &mut spelt);
            if count == 0 || spelt < least {
                least.clone_from(&spelt);
            }
            count += 1;
        }
        Some((count, least))
    }

    fn format_key(&self, key: &[u64], texts: &mut [Vec<u8>]) {
        let mut parts = [(0, KeyReader::of(key))];
        for (&of, text) in self.key_types.iter().zip(texts) {
            text.clear();
            if of.is_text() {
                text.extend_from_slice(parts[0].1.next(of).text());
            } else {
                let mut column = Column::default();
                key::unpack(&mut parts, of, Mask::first(1), &mut column);
                column.value(0, of, &Zone::Fixed(0), &[]).write(text);
            }
        }
    }

    pub(super) fn has_repeated_keys(&self) -> bool {
        self.right.has_repeated_keys
    }

    /// Gives each row that `keys` has the place of its last row in the right table, or zero.
    pub(super) fn probe(&self, keys: &PackedKeys) -> EntryPlaces {
        let mut places = [0; ROWS];
        self.right.keys.look_up(keys, &mut places);
        for place in &mut places {
            *place = self.right.keys.entries.cell(*place, 0).payload() as u32;
            self.right.rows.prefetch(*place, 2);
        }
        places
    }

    /// The places of all its rows, if they are so few that one batch holds them, and so small that it is quick to copy.
    pub(super) fn few_rows(&self) -> Option<Vec<u32>> {
        const MOST_BYTES: usize = 16 << 10;
        let rows = &self.right.rows;
        if rows.len() >= ROWS || rows.used_bytes() > MOST_BYTES {
            return None;
        }
        Some(rows.iter().collect())
    }

    pub(super) fn fields(&self) -> impl Iterator<Item = FieldId> {
        self.joined.iter().map(|&(field, _)| field)
    }

    /// Asks for the rows of a batch's keys, given the place of the last of each. Each row leads to the one before it, so all
    /// the keys take one step together, and their waits for memory overlap.
    pub(super) fn prefetch_matches(&self, last_places: &EntryPlaces) {
        /// More rows for each key would not stay in the cache.
        const MOST_STEPS: usize = 16;
        let rows = &self.right.rows;
        let mut places = *last_places;
        let mut count = ROWS;
        for _ in 0..MOST_STEPS {
            for index in 0..std::mem::take(&mut count) {
                let earlier = rows.cell(places[index], 0).payload() as u32;
                rows.prefetch(earlier, 2);
                places[count] = earlier;
                count += usize::from(earlier != 0);
            }
        }
    }

    /// Appends the places of all the rows of a key, in their order, given that of the last.
    pub(super) fn matches(&self, mut place: u32, places: &mut Vec<u32>) {
        let start = places.len();
        while place != 0 {
            places.push(place);
            place = self.right.rows.cell(place, 0).payload() as u32;
        }
        places[start..].reverse();
    }

    /// Gives the `matched` rows of a batch's `columns` the fields of the right rows at their `places`.
    pub(super) fn unpack(&self, places: &EntryPlaces, matched: Mask, columns: &mut [Column]) {
        let row_values = |row: usize| (row, KeyReader::of(self.right.rows.key_onward(places[row])));
        let mut values: Vec<(usize, KeyReader)> = matched.select().rows().map(row_values).collect();
        for &(field, of) in &self.joined {
            key::unpack(&mut values, of, matched, &mut columns[field]);
        }
    }
}
