//! For unit tests: runs a question over records that are in memory.

use super::map::Mapper;
use super::reduce_by_key::{self, Reducer, SharedTables};
use super::sort_by;
use crate::question::{NamedField, Program, Query, Question};
use crate::value::cell::Type;
use crate::value::column::{Batch, FieldId, Mask};
use crate::value::conventions::Choice;
use crate::value::number;
use crate::value::tally::Tally;

pub const KEY: FieldId = 0;
pub const NUMBER: FieldId = 1;
pub const TEXT: FieldId = 2;

/// A key, and a value that is read both as a number and as text. An empty one is missing.
pub type Record<'a> = (&'a str, &'a str);

/// A query with the three fields, and a question of it that has the key.
pub fn by_key() -> (Query, Question) {
    let mut program = Program::default();
    program.own("key", Type::Cell);
    program.own("number", Type::Number);
    program.own("text", Type::Label);
    let question = Question::by(&[NamedField::new("key", KEY)], &program);
    (
        Query {
            program,
            ..Query::default()
        },
        question,
    )
}

/// Gives each batch to a reducer of its own, so that all but the first have to be merged.
pub fn reduce(query: &Query, batches: &[&[Record]], memory: Option<u64>) -> SharedTables {
    let state = SharedTables::new(query, memory);
    for records in batches {
        let mut batch = Batch::new(query.program.fields.len());
        batch.rows = Mask::first(records.len());
        let keys = batch.columns[KEY].texts_mut();
        keys.write_each(batch.rows, |row, out| out.extend(records[row].0.bytes()));
        let texts = batch.columns[TEXT].texts_mut();
        texts.write_each(batch.rows, |row, out| out.extend(records[row].1.bytes()));
        let numbers = batch.columns[NUMBER].numbers_mut();
        numbers.reset();
        for (row, (_, value)) in records.iter().enumerate() {
            if let Ok(number) = number::parse(
                "",
                value.as_bytes(),
                Choice::default(),
                &mut Tally::default(),
            ) {
                numbers.set(row, number);
            }
        }
        numbers.align();
        Reducer::new(&state).take(&mut Mapper::new(&query.program, query), &mut batch, &[]);
    }
    state
}

/// The rows of the query's last question, with spaces between their cells and `-` for what is missing.
pub fn rows(query: &Query, state: &SharedTables) -> Vec<String> {
    let groups = reduce_by_key::finish(state, query, true).unwrap();
    let answer = sort_by::answers(query, groups, None)
        .unwrap()
        .pop()
        .unwrap();
    let mut rows = Vec::new();
    for row in answer.table("", "").unwrap().all_rows().unwrap() {
        let cells = row.iter().map(|value| match value {
            crate::value::cell::Value::Null => "-".to_owned(),
            value => value.to_string(),
        });
        rows.push(cells.collect::<Vec<_>>().join(" "));
    }
    rows
}
