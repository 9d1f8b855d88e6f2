//! The right table of a join, held in memory by key with only the cells that the question uses.

use std::borrow::Cow;
use std::str::FromStr;

use anyhow::Result;
use hashbrown::HashMap;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::binding::{self, Datum, Dialect};
use super::question::Question;
use crate::engine::{Reader, Reading};
use crate::formats::table::detect::Hints;
use crate::formats::table::fields::Row;
use crate::formats::table::rows::{RowReader, RowSink};
use crate::input::Block;
use crate::question::folds::Folds;
use crate::question::parts::{self, KeyBuilder};
use crate::value::reason::Reason;
use crate::value::tally::Tally;
use crate::value::text::{self, counted};

/// One item of `--on`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct On {
    pub(super) left: String,
    pub(super) right: String,
}

impl FromStr for On {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<On, Self::Err> {
        match text.split_once('=').unwrap_or((text, text)) {
            ("", _) | (_, "") => Err("write LEFT=RIGHT, or one name that both tables have"),
            (left, right) => Ok(On { left: left.trim().to_owned(), right: right.trim().to_owned() }),
        }
    }
}

/// Each key's rows, one after another, each with one datum for every input.
type Rows = HashMap<Vec<u8>, Vec<Datum>>;

#[derive(Serialize, Deserialize)]
pub struct Join {
    pub(super) name: String,
    pub(super) on: Vec<On>,
    pub(super) keeps_unmatched: bool,
    dialect: Dialect,
    rows: Rows,
}

impl Join {
    pub fn new(
        name: String,
        on: Vec<On>,
        keeps_unmatched: bool,
        dialect: Dialect,
        rows: Mutex<Rows>,
    ) -> Join {
        Join { name, on, keeps_unmatched, dialect, rows: rows.into_inner() }
    }

    pub(super) fn has(&self, input: usize) -> bool {
        self.dialect.columns[input].is_some()
    }

    pub(super) fn name_of(&self, input: usize) -> Option<&str> {
        self.dialect.name_of(input)
    }

    pub(super) fn matches(&self, key: &[u8]) -> Option<std::slice::ChunksExact<'_, Datum>> {
        Some(self.rows.get(key)?.chunks_exact(self.dialect.columns.len()))
    }

    pub(super) fn describe(&self) -> String {
        format!("{} has: {}", self.name, self.dialect.layout.header.as_deref().unwrap_or_default().join(", "))
    }

    /// A warning, if any key has several rows.
    pub(super) fn repeats(&self) -> Option<String> {
        let repeated = || {
            self.rows.iter().filter(|(_, data)| data.len() > self.dialect.columns.len()).map(|(key, _)| key)
        };
        let example = parts::split(repeated().min()?, self.on.len()).collect::<Vec<_>>().join(&b", "[..]);
        let (keys, example) = (counted(repeated().count() as u64, "repeated key"), text::excerpt(&example));
        Some(format!(
            "{}: {keys}, such as {example}; a row that matches one is counted once for each match",
            self.name
        ))
    }
}

/// Builds a row's key for the join, in UTF-8, since the two tables may differ in encoding.
#[derive(Default)]
pub struct JoinKey {
    builder: KeyBuilder,
    folds: Folds,
}

impl JoinKey {
    /// `None` if a part is empty: such a key matches nothing.
    pub fn of(&mut self, row: Row, columns: &[usize], ignore_case: bool) -> Option<&[u8]> {
        self.builder.clear();
        for (index, &column) in columns.iter().enumerate() {
            let cell = Some(row.get(column)).filter(|cell| !cell.trim_ascii().is_empty())?;
            self.builder
                .push(comparable(cell, ignore_case, &mut self.folds).as_bytes(), index + 1 < columns.len());
        }
        Some(self.builder.finish().0)
    }
}

/// A cell's text in the form in which equal texts have equal bytes.
pub fn comparable<'a>(cell: &'a [u8], ignore_case: bool, folds: &'a mut Folds) -> Cow<'a, str> {
    if ignore_case { folds.of(cell).into() } else { text::decode(cell) }
}

pub struct RightTable<'q> {
    pub question: &'q Question,
    pub on: &'q [On],
}

impl Reader for RightTable<'_> {
    type Dialect = Dialect;
    type State = Mutex<Rows>;
    type Worker<'a>
        = (&'a Mutex<Rows>, RowReader)
    where
        Self: 'a;

    const EXPECTED: &'static str = "a delimited table to join";

    fn detect(&self, sample: &[u8], _: Hints) -> Result<Option<Reading<Dialect>>> {
        binding::right(self.question, self.on, sample)
    }

    fn new_state(&self) -> Self::State {
        Mutex::default()
    }

    fn worker<'a>(&'a self, state: &'a Self::State) -> Self::Worker<'a> {
        (state, RowReader::default())
    }

    fn read(
        &self,
        (rows, reader): &mut (&Mutex<Rows>, RowReader),
        reading: &Reading<Dialect>,
        block: &Block,
        tally: &mut Tally,
    ) {
        let data = vec![Datum::Missing; self.question.inputs.len()];
        let mut sink =
            Sink { question: self.question, reading, rows: &mut rows.lock(), key: JoinKey::default(), data };
        reader.read(&reading.dialect.layout, block.text(), &mut sink, tally);
    }

    fn depends_on_date_order(&self) -> bool {
        self.question.depends_on_date_order()
    }
}

struct Sink<'a> {
    question: &'a Question,
    reading: &'a Reading<Dialect>,
    rows: &'a mut Rows,
    key: JoinKey,
    data: Vec<Datum>,
}

impl RowSink for Sink<'_> {
    const TYPED: bool = false;

    fn row(&mut self, row: Row, tally: &mut Tally) -> Result<(), Reason> {
        let Reading { dialect, conventions, .. } = self.reading;
        dialect.read(&self.question.inputs, row, *conventions, &mut self.data, tally)?;
        if let Some(key) = self.key.of(row, &dialect.on, self.question.ignore_case) {
            let owned = |datum: &Datum| {
                if let Datum::InRow(column) = *datum {
                    Datum::Text(row.get(column).into())
                } else {
                    datum.clone()
                }
            };
            let rows = self.rows.entry_ref(key).or_insert_with(|| Vec::with_capacity(self.data.len()));
            rows.extend(self.data.iter().map(owned));
        }
        Ok(())
    }
}
