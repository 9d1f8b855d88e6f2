//! Makes a row of each record for each of the columns that `--unpivot` names.

use super::map::Mapper;
use crate::question::{Op, Query};
use crate::value::column::{Batch, Column, FieldId, Mask, ROWS};

/// Makes one thread's batches of unpivoted rows.
pub struct Unpivoter<'a> {
    /// Each field that differs among a record's rows, with the field that it takes in each.
    stacked: Vec<(FieldId, &'a [FieldId])>,
    /// The fields that every row has as its record does.
    repeated: Vec<FieldId>,
    /// While a batch is unpivoted, its records.
    records: Batch,
    /// For each row that is still to be made, the last first: its record, and the place of its column.
    pending: Vec<(u8, usize)>,
}

impl<'a> Unpivoter<'a> {
    /// `None` if the query unpivots nothing.
    pub fn new(query: &'a Query) -> Option<Unpivoter<'a>> {
        let program = &query.program;
        let stacked =
            Vec::from_iter(
                (0..program.fields.len()).filter_map(|field| match program.op(field) {
                    Op::Unpivot(columns) => Some((field, &columns[..])),
                    _ => None,
                }),
            );
        if stacked.is_empty() {
            return None;
        }
        let mut is_repeated = Vec::from_iter(program.fields.iter().map(|(op, _)| match op {
            Op::Read(input) => input.table == 0,
            other => matches!(other, Op::Origin(_)),
        }));
        for &column in stacked.iter().flat_map(|&(_, columns)| columns) {
            is_repeated[column] = false;
        }
        Some(Unpivoter {
            stacked,
            repeated: (0..program.fields.len())
                .filter(|&field| is_repeated[field])
                .collect(),
            records: Batch::new(program.fields.len()),
            pending: Vec::new(),
        })
    }

    /// Sets the batch's records aside. [`Unpivoter::end`] gives them back.
    pub fn start(&mut self, mapper: &mut Mapper, batch: &mut Batch, block: &[u8]) {
        for &column in self.stacked.iter().flat_map(|&(_, columns)| columns) {
            mapper.compute(column, batch, block);
        }
        let columns = 0..self.stacked[0].1.len();
        self.pending.clear();
        for record in batch.rows {
            self.pending
                .extend(columns.clone().map(|column| (record as u8, column)));
        }
        self.pending.reverse();
        self.records.lines = batch.lines;
        std::mem::swap(&mut self.records.columns, &mut batch.columns);
    }

    /// Fills the batch with the next rows. Returns whether there were any.
    pub fn next(&mut self, batch: &mut Batch, block: &[u8]) -> bool {
        let first = self.pending.len().saturating_sub(ROWS);
        let rows = Vec::from_iter(self.pending.drain(first..).rev());
        let records = Vec::from_iter(rows.iter().map(|&(record, _)| record));
        batch.rows = Mask::first(rows.len());
        for (line, &record) in batch.lines.iter_mut().zip(&records) {
            *line = self.records.lines[usize::from(record)];
        }
        for &field in &self.repeated {
            batch.columns[field].gather(&self.records.columns[field], &records);
        }
        for &(field, columns) in self.stacked.iter().filter(|_| !rows.is_empty()) {
            let cell = |&(record, column): &(u8, usize)| {
                (&self.records.columns[columns[column]], usize::from(record))
            };
            stack(rows.iter().map(cell), block, &mut batch.columns[field]);
        }
        !rows.is_empty()
    }

    pub fn end(&mut self, batch: &mut Batch) {
        batch.lines = self.records.lines;
        std::mem::swap(&mut self.records.columns, &mut batch.columns);
    }
}

/// Makes a column of these cells, each of which is a row of some column. All are of one type.
fn stack<'c>(cells: impl Iterator<Item = (&'c Column, usize)>, block: &[u8], out: &mut Column) {
    let mut cells = cells.enumerate().peekable();
    if let Some((_, (Column::Texts(_), _))) = cells.peek() {
        let out = out.texts_mut();
        out.blank();
        for (row, (column, from)) in cells {
            let texts = column.texts().view(block);
            out.append(row, texts.get(from));
            out.present.set(row, texts.present.has(from));
        }
        out.pad();
        return;
    }
    let out = out.numbers_mut();
    out.reset();
    for (row, (column, from)) in cells {
        if column.numbers().present.has(from) {
            out.set_from(row, column.numbers(), from);
        }
    }
    out.align();
}
