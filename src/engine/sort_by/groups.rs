//! From the complete groups of a hash table to pages, one part of the table at a time.

use std::io;

use anyhow::Result;
use hashbrown::HashSet;
use serde::{Deserialize, Serialize};

use super::batch_cursor::{self, Context, Lookups};
use super::page::{Page, Relation};
use super::store::BlobStore;
use super::top_n;
use crate::engine::keyed::key::{self, KeyReader};
use crate::engine::keyed::{Entries, Extra, StateCell};
use crate::question::{GroupValue, MeasureResult, Op, Operator, Overflow, Query, Question, Scalar};
use crate::value::column::{Column, FieldId, Mask, Numbers, ROWS};
use crate::value::numeric::Number;
use crate::value::text;

/// The complete groups of one question that its result can show.
#[derive(Default, Serialize, Deserialize)]
pub struct FinishedGroups {
    /// Their columns are the question's [`crate::question::Program::group_fields`].
    pub pages: Vec<Page>,
    /// How many groups there were.
    pub groups: u64,
    /// The fields that overflow in some group, and are missing there.
    pub overflowed: Vec<FieldId>,
    /// For a part of the key, the number of records with each (folded name, spelling).
    pub spellings: Vec<(usize, Entries)>,
}

impl FinishedGroups {
    /// The records of an ungrouped question.
    pub fn of_pages(pages: Vec<Page>) -> FinishedGroups {
        FinishedGroups {
            pages,
            ..FinishedGroups::default()
        }
    }

    /// For a result that is wanted in two orders. Pages that have been spilled are shared.
    pub fn try_clone(&self) -> Result<FinishedGroups> {
        Ok(FinishedGroups {
            pages: self.pages.clone(),
            groups: self.groups,
            overflowed: self.overflowed.clone(),
            spellings: postcard::from_bytes(&postcard::to_stdvec(&self.spellings)?)?,
        })
    }

    /// Keeps those of some complete groups that pass the `pruning` operators.
    pub fn of(
        entries: &Entries,
        query: &Query,
        question: &Question,
        pruning: &[Operator],
        store: &BlobStore,
    ) -> Result<FinishedGroups> {
        let context = Context {
            program: &question.program,
            query,
            lookups: &Lookups::default(),
            budget: store.budget,
        };
        let mut groups = GroupBatches::new(entries, question);
        let fields = question.program.group_fields();
        let mut overflowed = Vec::new();
        if entries.may_overflow() {
            overflowed.extend(fields.iter().filter(|&&field| groups.overflows(field)));
        }
        for operator in pruning {
            match operator {
                Operator::Filter(conditions) => {
                    batch_cursor::filter(context, &mut groups, conditions)?
                }
                Operator::TopN(top) => top_n::keep(context, &mut groups, top)?,
                _ => unreachable!("no other operator prunes"),
            }
        }
        groups.close_gaps();
        Ok(FinishedGroups {
            pages: batch_cursor::project(context, &groups, &fields, store)?,
            groups: entries.len() as u64,
            overflowed,
            spellings: Vec::new(),
        })
    }

    /// Whether some groups have been dropped.
    pub fn is_pruned(&self) -> bool {
        let kept: usize = self.pages.iter().map(Page::len).sum();
        (kept as u64) < self.groups
    }

    /// The texts that one of the question's keys has.
    pub fn names(&self, question: &Question, key: usize) -> io::Result<HashSet<Vec<u8>>> {
        let field = question.key_fields()[key];
        let fields = question.program.group_fields();
        let place = fields.partition_point(|&other| other < field);
        let mut names = HashSet::new();
        let mut column = Column::default();
        for page in &self.pages {
            page.read(place, &mut Vec::new(), &mut column)?;
            let texts = column.texts().view(&[]);
            names.extend((0..page.len()).map(|row| texts.get(row).to_vec()));
        }
        Ok(names)
    }

    /// For groups that were received.
    pub fn move_to(&mut self, store: &BlobStore) -> io::Result<()> {
        self.pages
            .iter_mut()
            .try_for_each(|page| page.move_to(store))
    }

    /// Cuts it into pieces that are each small enough to send.
    pub fn into_pieces(mut self) -> impl Iterator<Item = FinishedGroups> {
        const PAGES: usize = 64;
        let mut pages = std::mem::take(&mut self.pages).into_iter().peekable();
        let pages = std::iter::from_fn(move || {
            pages.peek()?;
            Some(FinishedGroups::of_pages(
                pages.by_ref().take(PAGES).collect(),
            ))
        });
        let spellings = std::mem::take(&mut self.spellings).into_iter();
        let spellings = spellings.map(|counts| FinishedGroups {
            spellings: vec![counts],
            ..FinishedGroups::default()
        });
        pages.chain(spellings).chain([self])
    }

    /// Adds other groups of the same question.
    pub fn append(&mut self, other: FinishedGroups) {
        self.pages.extend(other.pages);
        self.spellings.extend(other.spellings);
        self.overflowed.extend(other.overflowed);
        self.groups += other.groups;
    }
}

/// Groups as batches. They stay packed, and a column is unpacked only for the rows that need it.
struct GroupBatches<'a> {
    entries: &'a Entries,
    question: &'a Question,
    /// Where each group is among the entries.
    places: Vec<u32>,
    rows: Vec<Mask>,
}

impl<'a> GroupBatches<'a> {
    fn new(entries: &'a Entries, question: &'a Question) -> GroupBatches<'a> {
        let mut places = Vec::with_capacity(entries.len());
        places.extend(entries.iter());
        GroupBatches {
            entries,
            question,
            rows: full_batches(&places),
            places,
        }
    }

    /// Moves the groups that are left to the first batches.
    fn close_gaps(&mut self) {
        if self.len() < self.places.len() {
            let batches = self.places.chunks(ROWS).zip(&self.rows);
            let kept = batches.flat_map(|(places, &rows)| rows.into_iter().map(|row| places[row]));
            self.places = kept.collect();
            self.rows = full_batches(&self.places);
        }
    }

    fn value_of(&self, field: FieldId) -> Option<&'a GroupValue> {
        match self.question.program.op(field) {
            Op::Group(value) => Some(value),
            _ => None,
        }
    }

    fn overflows(&self, field: FieldId) -> bool {
        let overflows_in = |value| self.places.iter().any(|&at| self.get(at, value).is_err());
        self.value_of(field).is_some_and(overflows_in)
    }

    /// The parts of a group's key, from one on.
    #[inline]
    fn parts_from(&self, at: u32, first: usize) -> KeyReader<'a> {
        let mut parts = KeyReader::of(self.entries.key_onward(at));
        for earlier in &self.question.keys[..first] {
            parts.next(earlier.of);
        }
        parts
    }

    /// Any value but a key.
    fn get(&self, at: u32, value: &GroupValue) -> MeasureResult {
        let entries = self.entries;
        let count = |cell: usize| entries.cell(at, cell).payload() as u64;
        let number = match *value {
            GroupValue::Key(_) | GroupValue::Missing => None,
            GroupValue::IsTotal { is_total, .. } => Some(u64::from(is_total).into()),
            GroupValue::Note {
                key,
                ref notes,
                all,
            } => {
                let part = self.parts_from(at, key).next(self.question.keys[key].of);
                let found = notes.get(&*text::decode(part.text()));
                let text = found.map(|found| found[..if all { found.len() } else { 1 }].join(" "));
                return Ok(text.map(Scalar::Text));
            }
            GroupValue::Count(cell) => Some(count(cell).into()),
            GroupValue::Value(cell) | GroupValue::KeyAs { cell, .. } => {
                return self.value(at, cell);
            }
            GroupValue::Mean {
                sum,
                records,
                empty,
            } => {
                let count = count(records) - count(empty);
                match (entries.cell(at, sum), entries.extra(at, sum)) {
                    (StateCell::EMPTY, _) => None,
                    (_, Some(Extra::Total(total))) => Some(total.mean(count).ok_or(Overflow)?),
                    (narrow, _) => Number::from(narrow.decimal()).over_count(count),
                }
            }
            GroupValue::Rank { values, index } => match entries.extra(at, values) {
                Some(Extra::Picked(numbers)) => numbers.get(index).copied(),
                _ => None,
            },
            GroupValue::Latency(cell, percent) => match entries.extra(at, cell) {
                Some(Extra::Latency(latency)) => latency
                    .percentile(percent)
                    .and_then(|nanoseconds| Number::from_parts(nanoseconds.into(), -9)),
                _ => None,
            },
        };
        Ok(number.map(Scalar::Number))
    }

    fn value(&self, at: u32, cell: usize) -> MeasureResult {
        let number = match (self.entries.cell(at, cell), self.entries.extra(at, cell)) {
            (StateCell::EMPTY, _) => None,
            (narrow, None) => Some(Number::Exact(narrow.decimal())),
            (_, Some(Extra::Total(total))) => Some(total.sum().ok_or(Overflow)?),
            (_, Some(Extra::Least(least))) => least.0,
            (_, Some(Extra::Greatest(greatest))) => greatest.0,
            (_, Some(Extra::FirstText(first))) => return Ok(first.0.clone().map(Scalar::Text)),
            (_, Some(Extra::LastText(last))) => return Ok(last.0.clone().map(Scalar::Text)),
            (_, Some(Extra::State(state))) => return state.result(),
            (_, Some(_)) => unreachable!("no other state has one value"),
        };
        Ok(number.map(Scalar::Number))
    }

    fn read_numbers(&self, places: &[u32], value: &GroupValue, rows: Mask, out: &mut Numbers) {
        if let &GroupValue::Count(cell) = value {
            for row in rows.select().rows() {
                out.digits[row] = self.entries.cell(places[row], cell).payload();
            }
            out.assume(0, rows);
            return;
        }
        out.reset();
        for row in rows.select().rows() {
            if let &GroupValue::Value(cell) = value
                && let narrow = self.entries.cell(places[row], cell)
                && narrow != StateCell::EMPTY
                && narrow.place().is_none()
            {
                out.set_scaled(row, narrow.payload(), narrow.scale());
            } else if let Ok(Some(Scalar::Number(number))) = self.get(places[row], value) {
                out.set(row, number);
            }
        }
        out.align();
    }
}

fn full_batches(places: &[u32]) -> Vec<Mask> {
    let lens = places.chunks(ROWS).map(<[u32]>::len);
    lens.map(Mask::first).collect()
}

impl Relation for GroupBatches<'_> {
    fn batches(&self) -> usize {
        self.rows.len()
    }

    fn rows(&self, batch: usize) -> Mask {
        self.rows[batch]
    }

    fn set_rows(&mut self, batch: usize, rows: Mask) {
        self.rows[batch] = rows;
    }

    fn has(&self, field: FieldId) -> bool {
        self.value_of(field).is_some()
    }

    fn read(
        &self,
        batch: usize,
        field: FieldId,
        rows: Mask,
        _: &mut Vec<u8>,
        out: &mut Column,
    ) -> io::Result<()> {
        let places = &self.places[batch * ROWS..];
        let of = self.question.program.type_of(field);
        match self.value_of(field).expect("it is a field of the groups") {
            &GroupValue::Key(key) => {
                let parts = |row: usize| (row, self.parts_from(places[row], key));
                let mut keys = Vec::from_iter(rows.select().rows().map(parts));
                key::unpack(&mut keys, of, rows, out);
            }
            GroupValue::Missing if of.is_text() => {
                out.texts_mut().fill(b"");
                out.texts_mut().present = Mask::NONE;
            }
            value if of.is_text() => out.texts_mut().write_each(rows, |row, out| {
                if let Ok(Some(Scalar::Text(text))) = self.get(places[row], value) {
                    out.extend_from_slice(text.as_bytes());
                }
            }),
            value => self.read_numbers(places, value, rows, out.numbers_mut()),
        }
        Ok(())
    }
}
