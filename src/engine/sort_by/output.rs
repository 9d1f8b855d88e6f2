//! The pages that a plan ends with, as the rows of a report's table.

use std::io;

use anyhow::Result;

use super::batch_cursor::{Context, Lookups, NO_BLOCK};
use super::encoder::{PrintedColumn, RowEncoder};
use super::execute::execute;
use super::page::{Pages, Relation};
use crate::engine::memory::Budget;
use crate::question::{Operator, OutputColumn, Query};
use crate::report::{Report, RowSource, RowWriter, Table};
use crate::value::cell::Value;
use crate::value::column::Batch;

/// A thread formats so many pages at a time.
const MORSEL: usize = 16;

/// The pages of a finished result, with the columns to print.
pub struct PrintedRows {
    pages: Pages,
    columns: Vec<PrintedColumn>,
    /// How many fields the program has.
    fields: usize,
}

impl PrintedRows {
    /// Runs the operators, and keeps these columns of what is left.
    pub fn of<'o>(
        context: Context,
        pages: Pages,
        operators: &[Operator],
        columns: impl Iterator<Item = &'o OutputColumn>,
    ) -> Result<PrintedRows> {
        let mut program = context.program.clone();
        let outputs = Vec::from_iter(columns.map(|output| output.rounded(&mut program)));
        let fields = Vec::from_iter(outputs.iter().flat_map(OutputColumn::fields));
        let context = Context {
            program: &program,
            ..context
        };
        let printed = |output| PrintedColumn::new(output, &program);
        Ok(PrintedRows {
            pages: execute(context, pages, operators, &fields)?,
            columns: outputs.iter().map(printed).collect(),
            fields: program.fields.len(),
        })
    }

    fn for_each_batch(&self, stretch: usize, mut take: impl FnMut(&Batch)) -> io::Result<()> {
        let mut batch = Batch::new(self.fields);
        let mut buffer = Vec::new();
        for index in (stretch * MORSEL..self.pages.batches()).take(MORSEL) {
            batch.rows = self.pages.rows(index);
            if batch.rows.is_empty() {
                continue;
            }
            for field in self.columns.iter().flat_map(PrintedColumn::fields) {
                let out = &mut batch.columns[field];
                self.pages
                    .read(index, field, batch.rows, &mut buffer, out)?;
            }
            take(&batch);
        }
        Ok(())
    }
}

impl RowSource for PrintedRows {
    fn len(&self) -> usize {
        self.pages.len()
    }

    fn stretches(&self) -> usize {
        self.pages.batches().div_ceil(MORSEL)
    }

    fn visit(&self, stretch: usize, visit: &mut dyn FnMut(&[Value])) -> io::Result<()> {
        self.for_each_batch(stretch, |batch| {
            let mut values = Vec::with_capacity(self.columns.len());
            for row in batch.rows {
                values.clear();
                for column in &self.columns {
                    values.push(column.value(batch, row, NO_BLOCK));
                }
                visit(&values);
            }
        })
    }

    fn encode(&self, stretch: usize, writer: &RowWriter, out: &mut Vec<u8>) -> io::Result<()> {
        let mut encoder = RowEncoder::new(&self.columns, writer);
        self.for_each_batch(stretch, |batch| {
            encoder.spell(batch, NO_BLOCK).write_all(batch.rows, out)
        })
    }
}

/// The table of a listing whose records had to be set aside.
pub fn records_table(query: &Query, pages: Pages, budget: Budget) -> Result<Table> {
    let plan = &query
        .listing
        .as_ref()
        .expect("the query lists records")
        .plan;
    let context = Context {
        program: &query.program,
        query,
        lookups: &Lookups::default(),
        budget,
    };
    let rows = PrintedRows::of(context, pages, &plan.operators, plan.shown())?;
    let columns = plan.shown().map(|output| output.column.clone()).collect();
    Ok(Table::new(Report::ROWS, "Records", columns, rows))
}
