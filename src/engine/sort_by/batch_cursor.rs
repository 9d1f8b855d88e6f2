//! One batch of a relation at a time, with any field of the program computed on demand.

use anyhow::{Result, bail};
use hashbrown::HashMap;
use parking_lot::Mutex;

use super::morsels::Morsels;
use super::page::{Page, Relation};
use super::position::RowPosition;
use super::sort_key;
use super::store::BlobStore;
use crate::engine::map::Mapper;
use crate::engine::memory::Budget;
use crate::question::{Criterion, Op, Program, Query, QuestionId};
use crate::value::column::{Batch, Column, FieldId, Mask, PADDING};
use crate::value::numeric::{Number, OVERFLOWS};

/// A frame's text is in its columns' own bytes, so it needs only the padding of a block.
pub const NO_BLOCK: &[u8] = &[0; PADDING];

/// A thread takes so many batches at a time.
pub const MORSEL: usize = 32;

/// What some fields need that is known only once all the groups are.
#[derive(Default)]
pub struct Lookups {
    /// For each key, the most frequent spelling of those folded names that are not their own.
    pub spellings: Vec<HashMap<Vec<u8>, String>>,
    /// The leading measure of other questions, by what [`BatchCursor::write_identity`] makes of their keys.
    pub subqueries: HashMap<QuestionId, HashMap<Vec<u8>, Number>>,
    /// The rows of other questions, until a `Union` takes them.
    pub unions: Mutex<HashMap<QuestionId, Vec<Page>>>,
}

/// What all the operators of one plan share.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub program: &'a Program,
    /// It has the functions that the program calls.
    pub query: &'a Query,
    pub lookups: &'a Lookups,
    pub budget: Budget,
}

/// One thread's view of a relation: the batch that it has open, with the fields that have been loaded.
pub struct BatchCursor<'a> {
    context: Context<'a>,
    relation: &'a dyn Relation,
    /// Which of its batches this is.
    index: usize,
    pub mapper: Mapper<'a>,
    /// Its rows may only become fewer.
    pub batch: Batch,
    is_loaded: Vec<bool>,
    buffer: Vec<u8>,
}

impl<'a> BatchCursor<'a> {
    pub fn new(context: Context<'a>, relation: &'a dyn Relation) -> BatchCursor<'a> {
        let fields = context.program.fields.len();
        BatchCursor {
            context,
            relation,
            index: 0,
            mapper: Mapper::new(context.program, context.query),
            batch: Batch::new(fields),
            is_loaded: vec![false; fields],
            buffer: Vec::new(),
        }
    }

    /// Moves to a batch. Returns whether it has any rows.
    pub fn open(&mut self, index: usize) -> bool {
        self.index = index;
        self.batch.rows = self.relation.rows(index);
        self.is_loaded.fill(false);
        self.mapper.start();
        !self.batch.rows.is_empty()
    }

    /// A number that tells a row from all the others, and follows their order.
    #[inline]
    pub fn position(&self, row: usize) -> RowPosition {
        RowPosition::new(self.index, row)
    }

    /// Fills a field's column for the rows that are left.
    pub fn load(&mut self, field: FieldId) -> Result<&Column> {
        self.prepare(field)?;
        self.mapper.compute(field, &mut self.batch, NO_BLOCK);
        if !self.mapper.overflowed.is_empty() {
            bail!("a column that is computed from the others {OVERFLOWS}");
        }
        Ok(&self.batch.columns[field])
    }

    pub fn load_all(&mut self, fields: impl IntoIterator<Item = FieldId>) -> Result<()> {
        for field in fields {
            self.load(field)?;
        }
        Ok(())
    }

    /// Fills the columns that the mapper cannot compute, of all that a field needs.
    fn prepare(&mut self, field: FieldId) -> Result<()> {
        if std::mem::replace(&mut self.is_loaded[field], true) {
            return Ok(());
        }
        let Context {
            program, lookups, ..
        } = self.context;
        if self.relation.has(field) {
            let out = &mut self.batch.columns[field];
            self.relation
                .read(self.index, field, self.batch.rows, &mut self.buffer, out)?;
            self.mapper.provide(field);
            return Ok(());
        }
        match program.op(field) {
            &Op::Respell(key, folded) => self.respell(field, folded, &lookups.spellings[key])?,
            Op::Subquery(question, keys) => {
                self.look_up(field, keys, &lookups.subqueries[question])?
            }
            op => {
                debug_assert!(!op.is_given(), "a plan keeps what it still needs");
                for &operand in op.operands() {
                    self.prepare(operand)?;
                }
            }
        }
        Ok(())
    }

    fn respell(
        &mut self,
        field: FieldId,
        folded: FieldId,
        spellings: &HashMap<Vec<u8>, String>,
    ) -> Result<()> {
        self.load(folded)?;
        let (earlier, later) = self.batch.columns.split_at_mut(field);
        let names = earlier[folded].texts().view(NO_BLOCK);
        let out = later[0].texts_mut();
        out.write_each(self.batch.rows, |row, out| {
            match spellings.get(names.get(row)) {
                Some(spelling) => out.extend_from_slice(spelling.as_bytes()),
                None => names.append_to(row, out),
            }
        });
        out.present = names.present;
        Ok(())
    }

    fn look_up(
        &mut self,
        field: FieldId,
        keys: &[FieldId],
        values: &HashMap<Vec<u8>, Number>,
    ) -> Result<()> {
        self.load_all(keys.iter().copied())?;
        let mut column = std::mem::take(&mut self.batch.columns[field]);
        let numbers = column.numbers_mut();
        numbers.reset();
        match values.get(&[][..]) {
            Some(&only) => numbers.fill(only),
            None => {
                let mut identity = Vec::new();
                for row in self.batch.rows {
                    identity.clear();
                    self.write_identity(keys, row, &mut identity);
                    if let Some(&value) = values.get(&identity) {
                        numbers.set(row, value);
                    }
                }
                numbers.align();
            }
        }
        self.batch.columns[field] = column;
        Ok(())
    }

    /// Appends bytes that are equal just where the values of these fields are. They must have been loaded.
    #[inline]
    pub fn write_identity(&self, fields: &[FieldId], row: usize, out: &mut Vec<u8>) {
        for &field in fields {
            let criterion = Criterion::of_key(field, false);
            sort_key::write(&self.batch.columns[field], row, NO_BLOCK, criterion, out);
        }
    }

    /// Appends bytes that compare as the row does in an order, whose fields must have been loaded.
    #[inline]
    pub fn write_key(&self, order: &[Criterion], row: usize, out: &mut Vec<u8>) {
        for &criterion in order {
            let column = &self.batch.columns[criterion.field];
            sort_key::write(column, row, NO_BLOCK, criterion, out);
        }
    }

    /// The page of these fields, for the rows that are left.
    pub fn page(&mut self, fields: &[FieldId], store: &BlobStore) -> Result<Page> {
        self.load_all(fields.iter().copied())?;
        let columns = fields.iter().map(|&field| &self.batch.columns[field]);
        let rows = self.batch.rows;
        Ok(Page::of(columns, rows, NO_BLOCK, store, &mut self.buffer)?)
    }
}

/// Calls `work` on each batch that has rows, on all threads. The results are in order, each with its batch's place.
pub fn map_batches<T: Send>(
    context: Context,
    relation: &dyn Relation,
    work: impl Fn(&mut BatchCursor) -> Result<T> + Sync,
) -> Result<Vec<(usize, T)>> {
    let start = || BatchCursor::new(context, relation);
    let morsels = Morsels::map(relation.batches(), MORSEL, start, |cursor, batches| {
        let mut results = Vec::new();
        for batch in batches {
            if cursor.open(batch) {
                results.push((batch, work(cursor)?));
            }
        }
        Ok(results)
    })?;
    Ok(morsels.into_iter().flatten().collect())
}

/// Drops the rows in which one of the conditions does not hold.
pub fn filter(context: Context, relation: &mut dyn Relation, conditions: &[FieldId]) -> Result<()> {
    let passing = |cursor: &mut BatchCursor| -> Result<Mask> {
        for &condition in conditions {
            let rows = cursor.batch.rows;
            cursor.batch.rows = cursor.load(condition)?.filled(rows);
        }
        Ok(cursor.batch.rows)
    };
    for (batch, rows) in map_batches(context, relation, passing)? {
        relation.set_rows(batch, rows);
    }
    Ok(())
}

/// Writes these fields of the rows that are left.
pub fn project(
    context: Context,
    relation: &dyn Relation,
    fields: &[FieldId],
    store: &BlobStore,
) -> Result<Vec<Page>> {
    let pages = map_batches(context, relation, |cursor| cursor.page(fields, store))?;
    Ok(pages.into_iter().map(|(_, page)| page).collect())
}

/// The least and the greatest value of a field of periods, if it has any.
pub fn span(context: Context, relation: &dyn Relation, field: FieldId) -> Result<Option<[i64; 2]>> {
    let spans = map_batches(context, relation, |cursor| {
        let rows = cursor.batch.rows;
        let periods = cursor.load(field)?.numbers();
        let values = (rows & periods.present)
            .into_iter()
            .map(|row| periods.digits[row]);
        Ok(values.clone().min().zip(values.max()))
    })?;
    let spans = spans.into_iter().filter_map(|(_, span)| span);
    let whole = spans.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
    Ok(whole.map(Into::into))
}
