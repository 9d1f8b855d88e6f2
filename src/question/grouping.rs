//! One question: which records it takes, what it groups them by, what it keeps for each group, and the rows it gives.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::expression::Expression;
use super::measure::{Function, Rank};
use super::program::Program;
use super::test::{Check, Matching, Test};
use super::vocabulary::Named;
use crate::report::{Column, Kind};
use crate::value::cell::Type;
use crate::value::column::FieldId;

/// A question's place in its query.
pub type QuestionId = usize;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Key {
    pub field: FieldId,
    pub of: Type,
    /// Whether spellings that differ only in case, spacing or the composition of accents are one.
    pub folds: bool,
}

impl Key {
    pub fn new(named: &Named, program: &Program) -> Key {
        let of = program.type_of(named.field);
        Key {
            field: named.field,
            of,
            folds: named.matching == Matching::Folded && of.is_text(),
        }
    }
}

/// What is kept for each group, in one cell beside its key. Each merges exactly and in any order.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Accumulator {
    /// Of all records, or of those in which a field is filled.
    Count(Option<FieldId>),
    Sum(FieldId),
    Min(FieldId),
    Max(FieldId),
    FirstText(FieldId),
    LastText(FieldId),
    /// The number of values, their sum and the sum of their squares.
    Moments(FieldId),
    /// Every value, until those at these ranks are picked.
    Values(FieldId, Vec<Rank>),
    /// A histogram of durations.
    Latency(FieldId),
    /// Counted once the scan is over, from a table of (group, value).
    Distinct(Key),
}

impl Accumulator {
    /// The field that it takes in during the scan.
    pub fn input(&self) -> Option<FieldId> {
        use Accumulator::*;
        match *self {
            Count(field) => field,
            Sum(field) | Min(field) | Max(field) | FirstText(field) | LastText(field) => {
                Some(field)
            }
            Moments(field) | Values(field, _) | Latency(field) => Some(field),
            Distinct(_) => None,
        }
    }
}

/// Text that goes with the values of a key, such as the name of a station.
pub type Notes = Arc<BTreeMap<String, Vec<String>>>;

/// Where a column of the result comes from. Numbers are the places of keys and accumulators.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Source {
    Key(usize),
    /// The first of a key's notes, or all of them.
    Note {
        key: usize,
        notes: Notes,
        all: bool,
    },
    Count(usize),
    Number(usize, Type),
    /// Counting the empty cells costs nothing where there are none.
    Mean {
        sum: usize,
        records: usize,
        empty: usize,
        places: u32,
    },
    Rank {
        values: usize,
        index: usize,
    },
    Deviation(usize),
    /// A percentile of durations.
    Latency(usize, u8),
    /// The two halves of the least [`super::program::Op::Dated`].
    DatedValue {
        least: usize,
        highest: bool,
    },
    DatedDay(usize),
    /// The leading measure over the same in this question, which has no key.
    Share(QuestionId),
    /// The leading measure against the period before, which this column has.
    Change(usize),
    /// From other columns.
    Derived(Expression<usize>),
    /// The input turned out not to have it.
    Unknown,
}

/// Which rows are shown, and in what order. Numbers are the places of columns.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Shape {
    /// All must hold, and each does if any of its tests does.
    pub having: Vec<Vec<(usize, Test)>>,
    /// The measure that shares and changes are of.
    pub leading: usize,
    /// The measure that says which rows are the largest.
    pub size: usize,
    /// Whether less is more, as with the coldest stations.
    pub least_first: bool,
    pub limit: Option<usize>,
    /// The limit holds within each value of this key.
    pub per: Option<usize>,
    /// Whether those values come before `sort`.
    pub per_first: bool,
    pub sort: usize,
    pub reverse: bool,
    pub pivot: Option<usize>,
}

/// When a question's answer will not be used, so that a thread need not go on with it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Cutoff {
    /// It has more groups than this.
    Groups(usize),
    /// The values of this field span so much or more.
    Span(FieldId, i64),
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Question {
    /// Of the records that the query keeps, it takes those in which all these are filled.
    pub filter: Vec<FieldId>,
    pub keys: Vec<Key>,
    pub accumulators: Vec<Accumulator>,
    pub columns: Vec<Column>,
    /// One for each column.
    pub sources: Vec<Source>,
    pub shape: Shape,
    pub cutoff: Option<Cutoff>,
}

impl Question {
    pub fn by(keys: &[Named], program: &Program) -> Question {
        let mut question = Question::default();
        keys.iter().for_each(|key| question.key(key, program));
        question
    }

    pub fn key(&mut self, named: &Named, program: &Program) {
        self.keys.push(Key::new(named, program));
        self.column(&named.name, Kind::Key, Source::Key(self.keys.len() - 1));
        if self.keys[self.keys.len() - 1].folds {
            // It weighs the spellings.
            self.accumulator(Accumulator::Count(None));
        }
    }

    pub fn column(&mut self, name: &str, kind: Kind, source: Source) {
        self.columns.push(Column::new(name, kind));
        self.sources.push(source);
    }

    /// The place of an accumulator, which is added if it is new.
    pub fn accumulator(&mut self, accumulator: Accumulator) -> usize {
        self.accumulators
            .iter()
            .position(|known| *known == accumulator)
            .unwrap_or_else(|| {
                self.accumulators.push(accumulator);
                self.accumulators.len() - 1
            })
    }

    /// Adds a column that counts all records, or those in which a field is filled.
    pub fn count(&mut self, name: &str, filled: Option<FieldId>) {
        let cell = self.accumulator(Accumulator::Count(filled));
        self.column(name, Kind::Count, Source::Count(cell));
    }

    pub fn measure(
        &mut self,
        name: &str,
        kind: Kind,
        function: Function,
        of: &Named,
        program: &mut Program,
    ) {
        let field = of.field;
        let source = match function {
            Function::Count => Source::Count(self.accumulator(Accumulator::Count(Some(field)))),
            Function::Distinct => {
                Source::Count(self.accumulator(Accumulator::Distinct(Key::new(of, program))))
            }
            Function::Sum => {
                Source::Number(self.accumulator(Accumulator::Sum(field)), Type::Number)
            }
            Function::Min => Source::Number(
                self.accumulator(Accumulator::Min(field)),
                program.type_of(field),
            ),
            Function::Max => Source::Number(
                self.accumulator(Accumulator::Max(field)),
                program.type_of(field),
            ),
            Function::Deviation => Source::Deviation(self.accumulator(Accumulator::Moments(field))),
            Function::Rank(rank) => self.rank(field, rank),
            Function::Mean(places) => Source::Mean {
                sum: self.accumulator(Accumulator::Sum(field)),
                records: self.accumulator(Accumulator::Count(None)),
                empty: self.accumulator(Accumulator::Count(Some(
                    program.holds(Check::Empty.into(), field),
                ))),
                places,
            },
        };
        self.column(name, kind, source);
    }

    /// All the ranks of one field share its values.
    fn rank(&mut self, field: FieldId, rank: Rank) -> Source {
        for (values, accumulator) in self.accumulators.iter_mut().enumerate() {
            if let Accumulator::Values(known, ranks) = accumulator
                && *known == field
            {
                ranks.push(rank);
                return Source::Rank {
                    values,
                    index: ranks.len() - 1,
                };
            }
        }
        Source::Rank {
            values: self.accumulator(Accumulator::Values(field, vec![rank])),
            index: 0,
        }
    }

    /// The place of a column that the job itself added.
    pub fn place_of(&self, name: &str) -> usize {
        self.columns
            .iter()
            .position(|column| column.name == name)
            .expect("a job knows its own columns")
    }

    /// Keeps the `top` rows that have the most of a measure, or all for zero, and shows the largest first.
    pub fn ranked(mut self, measure: &str, top: usize) -> Question {
        let size = self.place_of(measure);
        self.shape = Shape {
            leading: size,
            size,
            sort: size,
            limit: Some(top).filter(|&top| top > 0),
            ..Shape::default()
        };
        self
    }

    /// The question of its leading measure over all its records, with the same columns and no key.
    pub fn whole(&self) -> Question {
        let kept = self.sources[self.shape.leading].clone();
        let needed = match kept {
            Source::Mean {
                sum,
                records,
                empty,
                ..
            } => vec![sum, records, empty],
            Source::Count(cell)
            | Source::Number(cell, _)
            | Source::Rank { values: cell, .. }
            | Source::Deviation(cell)
            | Source::Latency(cell, _) => vec![cell],
            _ => (0..self.accumulators.len()).collect(),
        };
        let mut whole = Question {
            keys: Vec::new(),
            shape: Shape::default(),
            ..self.clone()
        };
        (0..self.accumulators.len())
            .filter(|cell| !needed.contains(cell))
            .for_each(|cell| whole.accumulators[cell] = Accumulator::Count(None));
        whole.sources.fill(Source::Unknown);
        whole.sources[self.shape.leading] = kept;
        whole
    }

    /// The names of the keys.
    pub fn key_names(&self) -> Vec<&str> {
        self.columns
            .iter()
            .filter(|column| column.kind == Kind::Key)
            .map(|column| column.name.as_str())
            .collect()
    }

    /// Whether a part of the groups is enough to tell which of them cannot be shown.
    pub fn can_prune(&self) -> bool {
        let needs_all = |source: &Source| matches!(source, Source::Change(_) | Source::Share(_));
        let from_all = self
            .sources
            .iter()
            .position(needs_all)
            .unwrap_or(usize::MAX);
        let tested = self
            .shape
            .having
            .iter()
            .flatten()
            .map(|&(column, _)| column);
        let has_change = self
            .sources
            .iter()
            .any(|source| matches!(source, Source::Change(_)));
        !has_change
            && tested
                .chain([self.shape.size])
                .all(|column| column < from_all)
    }
}
