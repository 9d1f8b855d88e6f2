//! One question: which records it takes, what it groups them by, what it keeps for each group, and the rows it gives.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use super::accumulator::{Accumulator, Key};
use super::measure::{Aggregate, Rank};
use super::operand::Named;
use super::program::{Op, Program};
use super::syntax::Arithmetic;
use crate::report::{Column, Kind};
use crate::value::cell::Type;
use crate::value::column::FieldId;

/// A question's place in its query.
pub type QuestionId = usize;

/// Text that goes with the values of a key, such as the name of a station.
pub type Notes = Arc<BTreeMap<String, Vec<String>>>;

/// Where a column of the result comes from. Numbers are the places of keys and accumulators.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum ColumnSource {
    Key(usize),
    /// The first of a key's notes, or all of them.
    Note {
        key: usize,
        notes: Notes,
        all: bool,
    },
    Count(usize),
    /// A sum or an extreme.
    Value(usize, Type),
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
    /// The leading measure of this question, which has no key, or only the key of `--per`.
    Whole(QuestionId),
    /// The leading measure in the period before the one that this column has.
    Previous(usize),
    /// A field of the shape's program, and how many decimals it is printed with at most.
    Computed(FieldId, Option<u32>),
    /// The running sum of the leading measure.
    Cumulative,
    /// The input turned out not to have it.
    Unknown,
}

/// One column that rows are ordered by.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Criterion {
    pub column: usize,
    pub descends: bool,
    /// Whether what does not exist is more than any value, rather than less.
    pub null_is_greatest: bool,
}

impl Criterion {
    /// With what does not exist at the end.
    pub fn new(column: usize, descends: bool) -> Criterion {
        Criterion {
            column,
            descends,
            null_is_greatest: !descends,
        }
    }
}

/// Which rows are shown, and in what order. Numbers are the places of columns.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Shape {
    /// It runs over batches of rows. What it reads are columns, each named by its place.
    pub program: Program,
    /// Conditions of that program, which must all hold.
    pub having: Vec<FieldId>,
    /// The measure that shares and changes are of.
    pub leading: usize,
    /// The measure that is drawn, and that a pivot holds.
    pub size: usize,
    /// So many rows are kept that come first by this.
    pub top: Option<(usize, Criterion)>,
    /// The key within whose values `top`, shares and running sums count.
    pub per: Option<usize>,
    /// Ties go by the keys.
    pub sort: Vec<Criterion>,
    /// Whether keys that are all numbers go in their order, rather than in that of their text.
    pub has_numeric_keys: bool,
    pub limit: Option<usize>,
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
    pub sources: Vec<ColumnSource>,
    /// The columns that only serve others.
    pub hidden: Vec<usize>,
    pub shape: Shape,
    pub cutoff: Option<Cutoff>,
    /// Whether it tells the two spans of `--versus` apart by itself.
    pub compares_spans: bool,
}

impl Question {
    pub fn by(keys: &[Named], program: &Program) -> Question {
        let mut question = Question::default();
        for key in keys {
            question.key(key, program);
        }
        question
    }

    /// The values that a field has, until there prove to be more than `most`.
    pub fn of_values(named: &Named, most: usize, program: &Program) -> Question {
        Question {
            filter: vec![named.field],
            cutoff: Some(Cutoff::Groups(most)),
            ..Question::by(std::slice::from_ref(named), program)
        }
    }

    /// The `min` and the `max` of a date or a time.
    pub fn of_span(moment: &Named, program: &mut Program) -> Question {
        let mut span = Question::default();
        for end in [Aggregate::Min, Aggregate::Max] {
            span.measure(&end.to_string(), Kind::Moment, end, moment, program);
        }
        span
    }

    pub fn key(&mut self, named: &Named, program: &Program) {
        self.keys.push(Key::new(named, program));
        self.column(
            &named.name,
            Kind::Key,
            ColumnSource::Key(self.keys.len() - 1),
        );
        if self.keys[self.keys.len() - 1].folds {
            // It weighs the spellings.
            self.accumulator(Accumulator::Count(None));
        }
    }

    /// Returns its place.
    pub fn column(&mut self, name: &str, kind: Kind, source: ColumnSource) -> usize {
        let place = self.columns.len();
        self.columns.push(Column::new(name, kind));
        self.sources.push(source);
        if !matches!(self.sources[place], ColumnSource::Computed(..)) {
            let of = self.type_of(place);
            self.shape.program.own(&place.to_string(), of);
        }
        place
    }

    /// Adds a column that is not shown, and returns its field in the shape's program.
    pub fn hidden_column(&mut self, source: ColumnSource) -> FieldId {
        let place = self.column("", Kind::Moment, source);
        self.hidden.push(place);
        self.field_of(place)
    }

    /// The fields of a record that it takes in.
    pub fn fields(&self) -> impl Iterator<Item = FieldId> {
        let taken = self.accumulators.iter().filter_map(Accumulator::field);
        let keys = self.keys.iter().map(|key| key.field);
        let span = match self.cutoff {
            Some(Cutoff::Span(field, _)) => Some(field),
            _ => None,
        };
        keys.chain(taken)
            .chain(self.filter.iter().copied())
            .chain(span)
    }

    pub fn type_of(&self, column: usize) -> Type {
        match self.sources[column] {
            ColumnSource::Key(key) => self.keys[key].of,
            ColumnSource::Value(_, of) => of,
            ColumnSource::Note { .. } => Type::Label,
            ColumnSource::Computed(field, _) => self.shape.program.type_of(field),
            _ => Type::Number,
        }
    }

    /// A column's field in the shape's program.
    pub fn field_of(&self, column: usize) -> FieldId {
        if let ColumnSource::Computed(field, _) = self.sources[column] {
            return field;
        }
        let name = column.to_string();
        let mut inputs = self.shape.program.inputs();
        inputs
            .find(|(_, input, _)| input.name == name)
            .expect("a column is read when it is added")
            .0
    }

    /// The column that a field of the shape's program reads.
    pub fn column_read_by(&self, field: FieldId) -> Option<usize> {
        match self.shape.program.op(field) {
            Op::Read(input) => input.name.parse().ok(),
            _ => None,
        }
    }

    /// How many decimals a column is printed with at most. Its true value has more.
    pub fn places(&self, column: usize) -> Option<u32> {
        match self.sources[column] {
            ColumnSource::Mean { places, .. } => Some(places),
            ColumnSource::Deviation(_) => Some(6),
            ColumnSource::Computed(_, places) => places,
            ColumnSource::Cumulative => self.places(self.shape.leading),
            _ => None,
        }
    }

    pub fn shown_columns(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.columns.len()).filter(|column| !self.hidden.contains(column))
    }

    pub fn key_columns(&self) -> impl Iterator<Item = usize> {
        (0..self.columns.len())
            .filter(|&column| matches!(self.sources[column], ColumnSource::Key(_)))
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
        self.column(name, Kind::Count, ColumnSource::Count(cell));
    }

    pub fn measure(
        &mut self,
        name: &str,
        kind: Kind,
        function: Aggregate,
        of: &Named,
        program: &mut Program,
    ) -> usize {
        let source = self.source(function, of, program);
        self.column(name, kind, source)
    }

    /// Adds the accumulators that a measure needs.
    pub fn source(
        &mut self,
        function: Aggregate,
        of: &Named,
        program: &mut Program,
    ) -> ColumnSource {
        let field = of.field;
        let own_type = program.type_of(field);
        let mut cell = |accumulator| self.accumulator(accumulator);
        match function {
            Aggregate::Count => ColumnSource::Count(cell(Accumulator::Count(Some(field)))),
            Aggregate::Distinct => {
                ColumnSource::Count(cell(Accumulator::Distinct(Key::new(of, program))))
            }
            Aggregate::Sum => ColumnSource::Value(cell(Accumulator::Sum(field)), Type::Number),
            Aggregate::Min if own_type.is_text() => {
                ColumnSource::Value(cell(Accumulator::FirstText(field)), Type::Label)
            }
            Aggregate::Max if own_type.is_text() => {
                ColumnSource::Value(cell(Accumulator::LastText(field)), Type::Label)
            }
            Aggregate::Min => ColumnSource::Value(cell(Accumulator::Min(field)), own_type),
            Aggregate::Max => ColumnSource::Value(cell(Accumulator::Max(field)), own_type),
            Aggregate::Deviation => ColumnSource::Deviation(cell(Accumulator::Moments(field))),
            Aggregate::Mean(places) => ColumnSource::Mean {
                sum: cell(Accumulator::Sum(field)),
                records: cell(Accumulator::Count(None)),
                empty: cell(Accumulator::Count(Some(
                    program.condition(Op::IsNull(field)),
                ))),
                places,
            },
            Aggregate::Rank(rank) => self.rank(field, rank),
        }
    }

    /// All the ranks of one field share its values.
    fn rank(&mut self, field: FieldId, rank: Rank) -> ColumnSource {
        for (values, accumulator) in self.accumulators.iter_mut().enumerate() {
            if let Accumulator::Values(known, ranks) = accumulator
                && *known == field
            {
                ranks.push(rank);
                return ColumnSource::Rank {
                    values,
                    index: ranks.len() - 1,
                };
            }
        }
        ColumnSource::Rank {
            values: self.accumulator(Accumulator::Values(field, vec![rank])),
            index: 0,
        }
    }

    /// The place of a measure that the job itself added. A key may have the same name.
    pub fn place_of(&self, name: &str) -> usize {
        let is_it = |column: &Column| column.name == name && column.kind != Kind::Key;
        self.columns
            .iter()
            .position(is_it)
            .expect("a job knows its own columns")
    }

    /// Keeps the `top` rows that have the most of a measure, or all for zero, and shows the largest first.
    pub fn ranked(self, measure: &str, top: usize) -> Question {
        let size = self.place_of(measure);
        self.ranked_by(Criterion::new(size, true), top)
    }

    pub fn ranked_by(mut self, first: Criterion, top: usize) -> Question {
        self.shape.leading = first.column;
        self.shape.size = first.column;
        self.shape.sort = vec![first];
        self.shape.top = (top > 0).then_some((top, first));
        self
    }

    /// Adds `share_percent`, given the place of the question that [`Question::whole`] makes.
    pub fn add_share(&mut self, whole: QuestionId) {
        let part = self.field_of(self.shape.leading);
        let whole = self.hidden_column(ColumnSource::Whole(whole));
        self.add_percent("share_percent", part, whole);
    }

    pub fn add_percent(&mut self, name: &str, part: FieldId, whole: FieldId) {
        let program = &mut self.shape.program;
        let hundred = program.number(100.into());
        let scaled = program.arithmetic(Arithmetic::Multiply, part, hundred);
        let percent = program.arithmetic(Arithmetic::Divide, scaled, whole);
        self.column(
            name,
            Kind::Percent,
            ColumnSource::Computed(percent, Some(2)),
        );
    }

    /// The question whose last column is the leading measure over all the records, or over each value of `--per`.
    pub fn whole(&self) -> Question {
        self.leading_by(self.shape.per.as_slice())
    }

    /// The question of some of its key columns, and then the leading measure alone.
    pub fn leading_by(&self, key_columns: &[usize]) -> Question {
        let mut question = Question {
            filter: self.filter.clone(),
            ..Question::default()
        };
        for &column in key_columns {
            if let ColumnSource::Key(key) = self.sources[column] {
                question.keys.push(self.keys[key]);
                question.column(
                    &self.columns[column].name,
                    Kind::Key,
                    ColumnSource::Key(question.keys.len() - 1),
                );
                question.accumulator(Accumulator::Count(None));
            }
        }
        let mut leading = self.sources[self.shape.leading].clone();
        for cell in leading.cells_mut() {
            *cell = question.accumulator(self.accumulators[*cell].clone());
        }
        let column = &self.columns[self.shape.leading];
        question.shape.leading = question.column(&column.name, column.kind, leading);
        question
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
        let mut deciding = self.shape.having.clone();
        deciding.extend(self.shape.top.map(|(_, first)| self.field_of(first.column)));
        let needed = self.shape.program.needed_for(&deciding);
        let needs_others = |(column, source): (usize, &ColumnSource)| match source {
            ColumnSource::Previous(_) => true,
            ColumnSource::Whole(_) => needed[self.field_of(column)],
            _ => false,
        };
        !deciding.is_empty() && !self.sources.iter().enumerate().any(needs_others)
    }
}

impl ColumnSource {
    /// The places of the accumulators that it is made from.
    pub fn cells_mut(&mut self) -> Vec<&mut usize> {
        match self {
            ColumnSource::Mean {
                sum,
                records,
                empty,
                ..
            } => vec![sum, records, empty],
            ColumnSource::Count(cell)
            | ColumnSource::Value(cell, _)
            | ColumnSource::Rank { values: cell, .. }
            | ColumnSource::Deviation(cell)
            | ColumnSource::Latency(cell, _) => vec![cell],
            _ => Vec::new(),
        }
    }
}
