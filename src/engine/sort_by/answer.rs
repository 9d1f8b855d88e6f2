//! The answer to one question, from which its job makes figures or a table.

use std::sync::Arc;

use anyhow::{Result, bail};
use hashbrown::HashMap;

use super::batch_cursor::{self, BatchCursor, Context, Lookups, NO_BLOCK};
use super::encoder::PrintedColumn;
use super::execute::execute;
use super::groups::FinishedGroups;
use super::output::PrintedRows;
use super::page::{Page, Pages};
use super::store::BlobStore;
use super::{pivot, spellings};
use crate::engine::keyed::Entries;
use crate::engine::keyed::key::KeyWriter;
use crate::engine::memory::Budget;
use crate::question::{Constant, Op, OutputColumn, Query, Question};
use crate::report::{Report, Table};
use crate::value::cell::{Type, Value};
use crate::value::column::FieldId;
use crate::value::numeric::{Number, OVERFLOWS};
use crate::value::period::Period;

/// The rows of one question's result.
#[derive(Default)]
pub struct Answer {
    pub question: Question,
    /// How many groups there were, before any was cut.
    pub groups: u64,
    query: Arc<Query>,
    budget: Budget,
    pages: Pages,
    lookups: Lookups,
    overflowed: Vec<FieldId>,
}

/// One for each of the query's questions, and then for each of those on its sessions. `memory` is what the user allows.
pub fn answers(
    query: &Query,
    mut finished: Vec<FinishedGroups>,
    memory: Option<u64>,
) -> Result<Vec<Answer>> {
    let of_sessions = finished.split_off(query.questions.len());
    let shared = Arc::new(query.clone());
    let budget = Budget(memory);
    let mut answers: Vec<Answer> = Vec::new();
    for (question, mut groups) in query.questions.iter().zip(finished) {
        // No records still make one row, where there is no key.
        if question.keys.is_empty() && groups.groups == 0 {
            let mut empty = Entries::new(question.accumulators.len());
            empty.push(KeyWriter::default().finish());
            groups = FinishedGroups::of(&empty, query, question, &[], &BlobStore::new(budget))?;
        }
        let mut lookups = Lookups::default();
        for key in 0..question.keys.len() {
            let counts = groups.spellings.iter().filter(|(part, _)| *part == key);
            let favourites = spellings::favourites(counts.map(|(_, counts)| counts));
            lookups.spellings.push(favourites);
        }
        for (op, _) in &question.program.fields {
            if let &Op::Subquery(other, _) = op {
                let values = answers[other].leading_by_keys()?;
                lookups.subqueries.insert(other, values);
            }
        }
        for &other in question.plan.unions() {
            let other_answer = std::mem::take(&mut answers[other]);
            groups.overflowed.extend(&other_answer.overflowed);
            lookups
                .unions
                .lock()
                .insert(other, other_answer.into_pages()?);
        }
        let mut question = question.clone();
        question.program.zone.clone_from(&query.program.zone);
        answers.push(Answer {
            pages: Pages::new(&question.program.group_fields(), groups.pages),
            question,
            groups: groups.groups,
            query: shared.clone(),
            budget,
            lookups,
            overflowed: groups.overflowed,
        });
    }
    if let Some(sessions) = &query.sessions {
        answers.extend(self::answers(&sessions.query, of_sessions, memory)?);
    }
    Ok(answers)
}

impl Answer {
    fn context(&self) -> Context<'_> {
        Context {
            program: &self.question.program,
            query: &self.query,
            lookups: &self.lookups,
            budget: self.budget,
        }
    }

    /// Fails if any of `fields` is made from a measure that overflows.
    fn check(&self, fields: &[FieldId]) -> Result<()> {
        if self.overflowed.is_empty() {
            return Ok(());
        }
        let is_needed = self.question.program.needed_for(fields);
        let needed = self.overflowed.iter().filter(|&&field| is_needed[field]);
        let Some(&field) = needed.min() else {
            return Ok(());
        };
        let mut columns = self.question.plan.columns.iter();
        let column = columns.find(|output| output.field == field);
        let name = column.map_or("a measure", |output| &output.column.name);
        bail!("{name} {OVERFLOWS}")
    }

    /// Its rows, with the fields of their groups.
    fn into_pages(mut self) -> Result<Vec<Page>> {
        let pages = std::mem::take(&mut self.pages);
        let rows = execute(self.context(), pages, &self.question.plan.operators, &[])?;
        Ok(rows.pages)
    }

    /// The leading measure of each group that has it, by the identity of its keys.
    fn leading_by_keys(&self) -> Result<HashMap<Vec<u8>, Number>> {
        let keys = self.question.key_fields();
        let leading = self.question.field_of(self.question.leading);
        self.check(&[leading])?;
        let batches = batch_cursor::map_batches(self.context(), &self.pages, |cursor| {
            cursor.load_all(keys.iter().copied().chain([leading]))?;
            let column = &cursor.batch.columns[leading];
            let mut values = Vec::new();
            for row in column.filled(cursor.batch.rows) {
                let mut identity = Vec::new();
                cursor.write_identity(&keys, row, &mut identity);
                values.push((identity, column.numbers().get(row)));
            }
            Ok(values)
        })?;
        Ok(batches.into_iter().flat_map(|(_, values)| values).collect())
    }

    /// A column of the one row of a question that has no key.
    pub fn figure(&self, name: &str) -> Result<Value<'static>> {
        let output = &self.question.plan.columns[self.question.place_of(name)];
        self.check(&[output.field])?;
        let mut cursor = BatchCursor::new(self.context(), &self.pages);
        cursor.open(0);
        cursor.load(output.field)?;
        let printed = PrintedColumn::new(output, &self.question.program);
        Ok(
            match (printed.value(&cursor.batch, 0, NO_BLOCK), output.rounding) {
                (Value::Number(number), Some(rounding)) => rounding.apply(number).into(),
                (value, _) => value.into_owned(),
            },
        )
    }

    pub fn count(&self, name: &str) -> Result<u64> {
        Ok(if let Value::Count(count) = self.figure(name)? {
            count
        } else {
            0
        })
    }

    pub fn has(&self, name: &str) -> bool {
        let mut columns = self.question.plan.columns.iter();
        columns.any(|output| output.column.name == name)
    }

    /// How many periods there are from the first value of its one key to the last, counting no further than `most`.
    pub fn periods_spanned(&self, most: u64) -> Result<u64> {
        let key = self.question.field_of(0);
        let span = batch_cursor::span(self.context(), &self.pages, key)?;
        let (Type::Period(grain), Some(span)) = (self.question.type_of(0), span) else {
            return Ok(0);
        };
        let [first, last] = span.map(|number| Period { grain, number });
        Ok(first.through(last).take(most as usize).count() as u64)
    }

    /// Makes any measure of this name `null`, since the input does not have what it measures.
    pub fn unknown(&mut self, name: &str) {
        let Question { plan, program, .. } = &mut self.question;
        for OutputColumn { column, field, .. } in &plan.columns {
            if column.name == name && column.kind.is_measure() {
                program.fields[*field].0 = Op::Constant(Constant::Null);
                self.pages.forget(*field);
            }
        }
    }

    pub fn hide(&mut self, name: &str) {
        let column = self.question.place_of(name);
        self.question.plan.columns[column].is_hidden = true;
    }

    pub fn table(mut self, name: &'static str, title: &str) -> Result<Table> {
        let pages = std::mem::take(&mut self.pages);
        let plan = &self.question.plan;
        let shown = match &plan.pivot {
            Some(pivot) => [
                &pivot.staying[..],
                &[pivot.key, pivot.measure],
                pivot.is_total.as_slice(),
            ]
            .concat(),
            None => self.question.shown_columns().collect(),
        };
        let outputs = shown.iter().map(|&column| &plan.columns[column]);
        self.check(&plan.fields())?;

        let rows = PrintedRows::of(self.context(), pages, &plan.operators, outputs.clone())?;
        let columns = outputs.map(|output| output.column.clone()).collect();
        let mut table = Table::new(name, title, columns, rows);
        if let Some(pivot) = &plan.pivot {
            return pivot::pivot(table, pivot);
        }
        let size = self.question.size;
        // `--select` shows copies of columns, which have the same fields.
        let is_it = |&column: &usize| {
            plan.columns[column].field == plan.columns[size].field
                && plan.columns[column].column.kind.is_measure()
        };
        let drawn = shown
            .iter()
            .position(|&column| column == size && is_it(&column));
        let drawn = drawn.or_else(|| shown.iter().position(is_it));
        table.drawn = drawn.unwrap_or(table.drawn);
        if size == self.question.leading && self.question.accumulators.condition.is_some() {
            let before = table
                .columns
                .iter()
                .position(|column| column.name == "before");
            table.before = before.filter(|_| drawn.is_some());
        }
        Ok(table)
    }

    /// The `rows` of a grouped result, titled after `what` they count.
    pub fn rows(self, what: &str) -> Result<Table> {
        let keys = self.question.key_names();
        let title = if keys.is_empty() {
            what.to_owned()
        } else {
            format!("{what} by {}", keys.join(" and "))
        };
        self.table(Report::ROWS, &title)
    }
}
