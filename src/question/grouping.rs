//! One question: which records it takes, what it groups them by, what it keeps for each group, and the rows it gives.

use serde::{Deserialize, Serialize};

use super::accumulator::{Accumulator, Accumulators, GroupKey};
use super::group_value::{GroupValue, KeyNotes};
use super::measures::Aggregate;
use super::operand::NamedField;
use super::plan::{Operator, OutputColumn, ResultPlan, TopN};
use super::program::{Op, Program, QuestionId};
use super::syntax::Arithmetic;
use super::window::Criterion;
use crate::report::{Kind, ReportColumn};
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::predicate::Predicate;
use crate::value::rounding::Rounding;

/// When a question's answer will not be used, so that a thread need not go on with it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Cutoff {
    /// It has more groups than this.
    Groups(usize),
    /// The values of this field span so much or more.
    Span(FieldId, i64),
}

/// One `group by`: its filter, its keys, its accumulators and the plan of its result.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Question {
    /// Of the records that the query keeps, it takes those in which all these are filled.
    pub filter: Vec<FieldId>,
    pub keys: Vec<GroupKey>,
    /// Whether it keeps the keys of each record as a row of its own. It then has no accumulators.
    pub is_ungrouped: bool,
    pub accumulators: Accumulators,
    pub cutoff: Option<Cutoff>,
    /// It runs over the rows of the result, and reads their groups. The plan's fields are its own.
    pub program: Program,
    pub plan: ResultPlan,
    /// The column that shares and changes are of.
    pub leading: usize,
    /// The column that is drawn.
    pub size: usize,
    /// If it has rows of totals: for each key, the field that says whether a row is a total over it.
    pub rolled_up: Vec<FieldId>,
}

impl Question {
    pub fn by(keys: &[NamedField], records: &Program) -> Question {
        let mut question = Question::default();
        for key in keys {
            question.key(key, records);
        }
        question
    }

    /// The place of a field among its keys, which it is added to if need be.
    pub fn keep(&mut self, field: FieldId, records: &Program) -> usize {
        let known = self.keys.iter().position(|key| key.field == field);
        known.unwrap_or_else(|| {
            self.key(&NamedField::new("", field), records);
            self.keys.len() - 1
        })
    }

    /// The values that a field has, until there prove to be more than `most`.
    pub fn of_values(named: &NamedField, most: usize, records: &Program) -> Question {
        Question {
            filter: vec![named.field],
            cutoff: Some(Cutoff::Groups(most)),
            ..Question::by(std::slice::from_ref(named), records)
        }
    }

    /// The `min` and the `max` of a date or a time.
    pub fn of_span(moment: &NamedField, records: &mut Program) -> Question {
        let mut span = Question::default();
        for end in [Aggregate::Min, Aggregate::Max] {
            span.measure(&end.to_string(), Kind::Moment, end, moment, records);
        }
        span
    }

    pub fn key(&mut self, named: &NamedField, records: &Program) {
        self.add_key(&named.name, GroupKey::new(named, records));
    }

    fn add_key(&mut self, name: &str, key: GroupKey) {
        let place = self.keys.len();
        self.keys.push(key);
        let mut field = self.program.group(GroupValue::Key(place), key.of);
        if key.folds {
            // The records are counted to weigh the spellings.
            self.accumulators.place(Accumulator::Count(None));
            field = self.program.add(Op::Respell(place, field), key.of);
        }
        let column = self.column(name, Kind::Key, field);
        self.plan.columns[column].key = Some(place);
    }

    /// Adds a column with the first of the last key's notes, or with all of them.
    pub fn note(&mut self, name: &str, notes: &KeyNotes, all: bool) {
        let note = GroupValue::Note {
            key: self.keys.len() - 1,
            notes: notes.clone(),
            all,
        };
        let field = self.program.group(note, Type::Label);
        self.column(name, Kind::Note, field);
    }

    /// Returns its place.
    pub fn column(&mut self, name: &str, kind: Kind, field: FieldId) -> usize {
        self.rounded_column(name, kind, field, None)
    }

    pub fn rounded_column(
        &mut self,
        name: &str,
        kind: Kind,
        field: FieldId,
        rounding: Option<Rounding>,
    ) -> usize {
        self.plan.columns.push(OutputColumn {
            rounding,
            ..OutputColumn::new(ReportColumn::new(name, kind), field)
        });
        self.plan.columns.len() - 1
    }

    /// Adds a column that counts all records, or those in which a field is filled.
    pub fn count(&mut self, name: &str, filled: Option<FieldId>) {
        let cell = self.accumulators.place(Accumulator::Count(filled));
        let field = self.program.group(GroupValue::Count(cell), Type::Number);
        self.column(name, Kind::Count, field);
    }

    pub fn measure(
        &mut self,
        name: &str,
        kind: Kind,
        function: Aggregate,
        of: &NamedField,
        records: &mut Program,
    ) -> usize {
        let field = self.aggregate(function, of, records);
        self.rounded_column(name, kind, field, function.rounding())
    }

    /// Adds a measure that has no column, and returns its field.
    pub fn aggregate(
        &mut self,
        function: Aggregate,
        of: &NamedField,
        records: &mut Program,
    ) -> FieldId {
        let arguments = std::slice::from_ref(of);
        self.accumulators
            .measure(function, arguments, records, &mut self.program)
    }

    /// The fields of a record that it takes in.
    pub fn fields(&self) -> impl Iterator<Item = FieldId> {
        let taken = self.accumulators.iter().flat_map(Accumulator::fields);
        let keys = self.keys.iter().map(|key| key.field);
        let span = match self.cutoff {
            Some(Cutoff::Span(field, _)) => Some(field),
            _ => None,
        };
        keys.chain(taken.chain(&self.filter).copied()).chain(span)
    }

    pub fn name_of(&self, column: usize) -> &str {
        &self.plan.columns[column].column.name
    }

    pub fn kind_of(&self, column: usize) -> Kind {
        self.plan.columns[column].column.kind
    }

    pub fn field_of(&self, column: usize) -> FieldId {
        self.plan.columns[column].field
    }

    /// The field that a column's rows are ordered and told apart by.
    pub fn sort_field(&self, column: usize) -> FieldId {
        self.program.without_spelling(self.field_of(column))
    }

    pub fn type_of(&self, column: usize) -> Type {
        self.program.type_of(self.field_of(column))
    }

    pub fn shown_columns(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.plan.columns.len()).filter(|&column| !self.plan.columns[column].is_hidden)
    }

    /// One for each key, in their order.
    pub fn key_columns(&self) -> impl Iterator<Item = usize> {
        (0..self.plan.columns.len()).filter(|&column| self.plan.columns[column].key.is_some())
    }

    /// The field of each key, as groups are told apart by it.
    pub fn key_fields(&self) -> Vec<FieldId> {
        let field = |column| self.sort_field(column);
        self.key_columns().map(field).collect()
    }

    pub fn key_names(&self) -> Vec<&str> {
        let name = |column| self.name_of(column);
        self.key_columns().map(name).collect()
    }

    /// The place of a measure that the job itself added. A key may have the same name.
    pub fn place_of(&self, name: &str) -> usize {
        let is_it = |output: &OutputColumn| output.column.name == name && output.key.is_none();
        let place = self.plan.columns.iter().position(is_it);
        place.expect("a job knows its own columns")
    }

    /// An order that opens with `first`, and in which ties go by the keys.
    pub fn order(&self, first: &[Criterion]) -> Vec<Criterion> {
        let by_key = |field| Criterion::of_key(field, false);
        let mut order: Vec<Criterion> = Vec::new();
        for criterion in first
            .iter()
            .copied()
            .chain(self.key_fields().into_iter().map(by_key))
        {
            if order.iter().all(|known| known.field != criterion.field) {
                order.push(criterion);
            }
        }
        order
    }

    /// Puts the rows in the order of their keys, unless they have one already.
    pub fn ensure_order(&mut self) {
        let is_sort = |operator: &Operator| matches!(operator, Operator::Sort(_));
        if !self.keys.is_empty() && !self.plan.operators.iter().any(is_sort) {
            self.plan.operators.push(Operator::Sort(self.order(&[])));
        }
    }

    /// A wide table has tens of thousands of small questions.
    pub fn shrink_to_fit(&mut self) {
        self.keys.shrink_to_fit();
        self.program.fields.shrink_to_fit();
        self.plan.operators.shrink_to_fit();
        self.plan.columns.shrink_to_fit();
    }

    /// Keeps the `top` rows that have the most of a measure, or all for zero, and shows the largest first.
    pub fn ranked(mut self, measure: &str, top: usize) -> Question {
        self.leading = self.place_of(measure);
        self.size = self.leading;
        let first = Criterion::new(self.field_of(self.leading), true);
        self.ranked_by(first, top)
    }

    pub fn ranked_by(mut self, first: Criterion, top: usize) -> Question {
        let order = self.order(&[first]);
        if top > 0 {
            self.plan.operators.push(Operator::TopN(TopN {
                count: top,
                partition: None,
                order: order.clone(),
            }));
        }
        self.plan.operators.push(Operator::Sort(order));
        self
    }

    /// Adds `share_percent`. `whole` is the place of what [`Question::leading_by`] makes of the same `key_columns`.
    ///
    /// The whole is measured from the records. A sum over the rows would not do for a mean or a distinct count, and it
    /// would need all the groups where only the top few are kept.
    pub fn add_share(&mut self, whole: QuestionId, key_columns: &[usize]) {
        let keys = key_columns
            .iter()
            .map(|&column| self.sort_field(column))
            .collect();
        let mut whole = self.program.add(Op::Subquery(whole, keys), Type::Number);
        // A total over one of those keys is a part of no one whole.
        for key in key_columns
            .iter()
            .filter_map(|&column| self.plan.columns[column].key)
        {
            if let Some(&is_total) = self.rolled_up.get(key) {
                let has_key = self
                    .program
                    .test(Predicate::between(None, Some(0)), is_total);
                whole = self.program.only_where(has_key, whole);
            }
        }
        self.add_percent("share_percent", self.field_of(self.leading), whole);
    }

    pub fn add_percent(&mut self, name: &str, part: FieldId, whole: FieldId) {
        let hundred = self.program.number(100.into());
        let scaled = self.program.arithmetic(Arithmetic::Multiply, part, hundred);
        let percent = self.program.arithmetic(Arithmetic::Divide, scaled, whole);
        self.rounded_column(name, Kind::Percent, percent, Some(Rounding::Fixed(2)));
    }

    /// The question of some of its key columns, and then the leading measure alone.
    pub fn leading_by(&self, key_columns: &[usize], records: &mut Program) -> Question {
        let mut question = Question {
            filter: self.filter.clone(),
            ..Question::default()
        };
        question.program.zone.clone_from(&self.program.zone);
        for &column in key_columns {
            if let Some(key) = self.plan.columns[column].key {
                question.add_key(self.name_of(column), self.keys[key]);
            }
        }
        let leading = &self.plan.columns[self.leading];
        let field = question.copy_measure(self, leading.field, records);
        let ReportColumn { name, kind, .. } = &leading.column;
        question.leading = question.rounded_column(name, *kind, field, leading.rounding);
        question
    }

    /// Whether a field is made of measures alone, so that it has a meaning for any set of records.
    pub fn is_made_of_measures(&self, field: FieldId) -> bool {
        !self.program.depends_on(&[field], |op| match op {
            Op::Group(value) => !value.is_measure(),
            _ => op.is_given(),
        })
    }

    /// Whether a field takes anything from the records of groups, besides their keys.
    pub fn has_measures(&self, field: FieldId) -> bool {
        self.program.depends_on(&[field], |op| match op {
            Op::Group(value) => value.is_measure(),
            _ => matches!(op, Op::Window(_)),
        })
    }

    /// Says that its rows will have totals among them. It must have all its keys.
    pub fn expect_totals(&mut self) {
        let field = |key| {
            let is_total = GroupValue::IsTotal {
                key,
                is_total: false,
            };
            self.program.group(is_total, Type::Number)
        };
        self.rolled_up = (0..self.keys.len()).map(field).collect();
    }

    /// Computes here what a field of `other` computes there. It must be made of measures.
    pub fn copy_measure(
        &mut self,
        other: &Question,
        field: FieldId,
        records: &mut Program,
    ) -> FieldId {
        let needed = other.program.needed_for(&[field]);
        let mut copies = vec![0; needed.len()];
        for original in (0..=field).filter(|&original| needed[original]) {
            let (mut op, of) = other.program.fields[original].clone();
            for operand in op.operands_mut() {
                *operand = copies[*operand];
            }
            if let Op::Group(value) = &mut op {
                for cell in value.cells_mut() {
                    let accumulator = other.accumulators[*cell].clone();
                    *cell = self.accumulators.add(accumulator, records);
                }
            }
            copies[original] = self.program.add(op, of);
        }
        copies[field]
    }

    /// The field of the records that a field of the result is the sum of.
    pub fn summed_in(&self, field: FieldId) -> Option<FieldId> {
        match *self.program.op(field) {
            Op::Group(GroupValue::Value(cell)) => match self.accumulators[cell] {
                Accumulator::Sum(summed) => Some(summed),
                _ => None,
            },
            _ => None,
        }
    }
}
