//! The right table of a join, held in memory by key with only the fields that the query uses.

use anyhow::{Result, bail};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::memory::Budget;
use crate::engine::keyed::key::{Part, Parts};
use crate::engine::keyed::{Cell, Entries, Groups, PackedKeys, Table};
use crate::engine::map::Mapper;
use crate::question::Program;
use crate::value::cell::Type;
use crate::value::column::{Batch, Column, FieldId, Mask, ROWS};
use crate::value::numeric::Number;
use crate::value::tally::Tally;

#[derive(Serialize, Deserialize)]
pub struct Join {
    /// The fields of the left table that must equal the right one's key.
    on: Vec<FieldId>,
    /// The fields that the right table fills.
    joined: Vec<(FieldId, Type)>,
    keeps_unmatched: bool,
    right: RightTable,
}

#[derive(Serialize, Deserialize)]
struct RightTable {
    /// A key's cell has the place of one of its rows.
    keys: Table,
    /// A row's values are packed like a key. Its cell has the place of another row of the same key, or zero.
    rows: Entries,
    has_repeated_keys: bool,
}

/// A right table while it is read.
struct GrowingTable {
    keys: Table,
    /// Values such as a country repeat. While there are few, keys share one row for each, which then stays in the cache.
    rows: Table,
    has_repeated_keys: bool,
}

const MOST_SHARED_ROWS: usize = 1 << 15;

/// For each row of a batch, the right row that it is to be joined to next.
pub struct Matches {
    places: Groups,
    /// The rows that still have one, and at first those that are kept without.
    rows: Mask,
}

/// Reads a right table. Threads parse, pack and hash side by side, and take turns only to add their batches.
pub struct JoinBuilder<'a> {
    program: &'a Program,
    key: &'a [FieldId],
    values: &'a [FieldId],
    budget: Budget,
    /// `None` once it has become too large.
    right: Mutex<Option<GrowingTable>>,
}

impl<'a> JoinBuilder<'a> {
    pub fn new(
        program: &'a Program,
        key: &'a [FieldId],
        values: &'a [FieldId],
        memory: Option<u64>,
    ) -> Self {
        let right = Mutex::new(Some(GrowingTable {
            keys: Table::new(1),
            rows: Table::new(1),
            has_repeated_keys: false,
        }));
        JoinBuilder {
            program,
            key,
            values,
            budget: Budget(memory),
            right,
        }
    }

    /// What one thread gives its batches to.
    pub fn sink(&self) -> impl FnMut(&mut Batch, &[u8], &mut Tally) {
        let (mut mapper, mut values) = (Mapper::new(self.program), PackedKeys::default());
        move |batch, block, _| {
            mapper.start();
            // An empty key matches nothing.
            let rows = mapper.filled(self.key, batch, block);
            mapper.pack(self.values.iter().copied(), rows, batch, block);
            std::mem::swap(&mut values, &mut mapper.keys);
            mapper.pack(self.key.iter().copied(), rows, batch, block);
            let mut right = self.right.lock();
            right
                .iter_mut()
                .for_each(|right| right.add(&mapper.keys, &values, rows));
            right.take_if(|right| {
                self.budget.is_exhausted(right.bytes() / 2 * 3)
                    || right.rows.entries.is_nearly_full()
                    || right.keys.entries.is_nearly_full()
            });
        }
    }

    pub fn has_failed(&self) -> bool {
        self.right.lock().is_none()
    }

    pub fn check(&self) -> Result<()> {
        if self.has_failed() {
            bail!(
                "the table of --join does not fit in memory; make the smaller table the one that is joined, or use fewer of its columns"
            );
        }
        Ok(())
    }

    /// `on` and `joined` are the left table's fields for the key and the values.
    pub fn finish(
        self,
        on: Vec<FieldId>,
        joined: Vec<(FieldId, Type)>,
        keeps_unmatched: bool,
    ) -> Result<Join> {
        self.check()?;
        let GrowingTable {
            keys,
            rows,
            has_repeated_keys,
        } = self.right.into_inner().expect("it has not failed");
        Ok(Join {
            on,
            joined,
            keeps_unmatched,
            right: RightTable {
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
        let (mut key_places, mut row_places) = ([0; ROWS], [0; ROWS]);
        self.keys.locate(keys, &mut key_places);
        let are_shared = self.rows.entries.len() < MOST_SHARED_ROWS;
        if are_shared {
            self.rows.locate(values, &mut row_places);
        } else {
            self.rows.entries.push_all(values, &mut row_places);
        }
        let (keys, entries) = (&mut self.keys.entries, &mut self.rows.entries);
        for row in rows {
            let (earlier, mut place) = (keys.cell(key_places[row], 0), row_places[row]);
            if earlier != Cell::EMPTY {
                // It leads to the key's earlier row, so it must be the key's own.
                if are_shared {
                    let values = entries.key(place).to_vec();
                    place = entries.push(&values);
                }
                entries.set(place, 0, earlier);
                self.has_repeated_keys = true;
            }
            keys.set(key_places[row], 0, Cell::count(place.into()));
        }
    }
}

impl Join {
    pub fn bytes(&self) -> usize {
        self.right.keys.bytes() + self.right.rows.bytes()
    }

    /// The parts of each key that has several rows.
    pub fn repeated_keys(&self) -> impl Iterator<Item = Vec<&[u8]>> {
        let RightTable {
            keys: Table { entries: keys, .. },
            rows,
            has_repeated_keys,
        } = &self.right;
        let places = keys
            .iter()
            .take(if *has_repeated_keys { usize::MAX } else { 0 });
        places
            .filter(|&at| rows.cell(keys.cell(at, 0).payload() as u32, 0) != Cell::EMPTY)
            .map(|at| {
                let mut parts = Parts::of(keys.key(at));
                self.on
                    .iter()
                    .map(|_| parts.next(Type::Label).text())
                    .collect()
            })
    }

    pub(super) fn probe(
        &self,
        mapper: &mut Mapper,
        batch: &mut Batch,
        block: &[u8],
        tally: &mut Tally,
    ) -> Matches {
        let (mut places, keyed) = ([0; ROWS], mapper.filled(&self.on, batch, block));
        mapper.pack(self.on.iter().copied(), keyed, batch, block);
        self.right.keys.look_up(&mapper.keys, &mut places);
        for place in &mut places {
            *place = self.right.keys.entries.cell(*place, 0).payload() as u32;
            self.right.rows.prefetch(*place, 2);
        }
        let matched = crate::simd::vectorised(|isa| keyed.having(isa, |row| places[row] != 0));
        tally.unmatched += (batch.rows - matched).len() as u64;
        Matches {
            places,
            rows: if self.keeps_unmatched {
                batch.rows
            } else {
                matched
            },
        }
    }

    /// Makes the batch the rows that have a further match, with its fields. Returns whether there is any.
    pub(super) fn next_matches(&self, matches: &mut Matches, batch: &mut Batch) -> bool {
        batch.rows = matches.rows;
        if batch.rows.is_empty() {
            return false;
        }
        let (rows, places) = (&self.right.rows, &mut matches.places);
        let matched = if self.keeps_unmatched {
            batch.rows.filter(|row| places[row] != 0)
        } else {
            batch.rows
        };
        let mut values: Vec<(usize, Parts)> = matched
            .select()
            .rows()
            .map(|row| (row, Parts::of(rows.key_onward(places[row]))))
            .collect();
        for &(field, of) in &self.joined {
            unpack(&mut values, of, matched, &mut batch.columns[field]);
        }
        let has_another = |row: usize| {
            places[row] = rows.cell(places[row], 0).payload() as u32;
            places[row] != 0
        };
        matches.rows = if self.right.has_repeated_keys {
            matched.filter(has_another)
        } else {
            Mask::NONE
        };
        true
    }
}

/// Reads the next part of each row's values into a column.
fn unpack(values: &mut [(usize, Parts)], of: Type, rows: Mask, column: &mut Column) {
    let parts = values.iter_mut().map(|(row, parts)| (*row, parts.next(of)));
    if of.is_text() {
        let texts = column.texts_mut();
        texts.blank();
        parts.for_each(|(row, part)| texts.append(row, part.text()));
        texts.pad();
        texts.present = if of == Type::Cell { rows } else { Mask::ALL };
        return;
    }
    let numbers = column.numbers_mut();
    numbers.reset();
    for (row, part) in parts {
        match part {
            Part::Number(number, width) if number == crate::engine::keyed::key::absent(width) => {}
            Part::Number(bits, 16) => numbers.set(row, Number::from_bits(bits)),
            Part::Number(number, _) => numbers.set_scaled(row, number as i64, 0),
            Part::Text(_) => {}
        }
    }
    numbers.align();
}
