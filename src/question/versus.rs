//! `--versus`: a question's leading measure in two spans of time, from one scan.

use serde::{Deserialize, Serialize};

use super::accumulator::Accumulator;
use super::functions;
use super::group_value::GroupValue;
use super::grouping::Question;
use super::program::{Op, Program, QuestionId};
use super::span::Span;
use super::syntax::{Arithmetic, Comparator};
use super::window::Criterion;
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::rounding::Rounding;

/// What a report leads with.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Comparisons {
    /// Questions with no key, each with the title of its figures.
    pub totals: Vec<(String, QuestionId)>,
    /// Questions whose top rows are those that moved most.
    pub movers: Vec<QuestionId>,
    pub spans: Option<ComparedSpans>,
}

/// The present span, and then the one that it is compared with.
#[derive(Clone, Serialize, Deserialize)]
pub struct ComparedSpans {
    pub names: [String; 2],
    /// `None` for one that has no start.
    pub spans: [Option<Span>; 2],
    /// The field that says when a record was. The scan notes its first and its last value, before any filter.
    pub dates: FieldId,
    /// The condition under which a record is in the present span.
    pub now: FieldId,
}

impl ComparedSpans {
    pub fn describe(&self) -> String {
        self.names.join(" against ")
    }
}

/// The conditions under which a record is in each span. It may be in both.
#[derive(Clone, Copy)]
pub struct Spans {
    pub now: FieldId,
    pub before: FieldId,
}

impl Spans {
    /// Keeps a question's measures to the present span, and adds `before`, `difference` and `change_percent`. Returns the
    /// field of the size of the difference.
    pub fn compare(self, question: &mut Question, records: &mut Program) -> FieldId {
        let unrestricted = question.clone();
        let leading = &unrestricted.plan.columns[question.leading];
        question.accumulators.restrict(self.now, records);
        question.accumulators.condition = Some(self.before);
        let before = question.copy_measure(&unrestricted, leading.field, records);
        question.accumulators.condition = Some(self.now);
        // Spellings are weighed by the records of both.
        question.accumulators.place(Accumulator::Count(None));

        let kind = leading.column.kind;
        question.rounded_column("before", kind, before, leading.rounding);
        let mut sides = [leading.field, before];
        if unrestricted.summed_in(leading.field).is_some() {
            for (side, span) in sides.iter_mut().zip([self.now, self.before]) {
                *side = zero_without_records(*side, span, question);
            }
        }
        let [now, before] = sides;
        let program = &mut question.program;
        let difference = program.arithmetic(Arithmetic::Subtract, now, before);
        let rounding = leading.rounding.map(Rounding::of_computed);
        question.rounded_column("difference", kind, difference, rounding);
        add_change(question, now, before);
        absolute(difference, &mut question.program)
    }

    /// The change of a question's leading measure over all its records.
    pub fn total(self, of: &Question, records: &mut Program) -> Question {
        let mut total = of.leading_by(&[], records);
        self.compare(&mut total, records);
        total
    }

    /// The `top` keys of a question by how much their leading measure moved.
    pub fn movers(self, of: &Question, top: usize, records: &mut Program) -> Question {
        let mut movers = of.leading_by(&Vec::from_iter(of.key_columns()), records);
        let size = self.compare(&mut movers, records);
        movers.size = movers.place_of("difference");
        movers.ranked_by(Criterion::new(size, true), top)
    }
}

/// A key with no records in a span has no total there, but its change is from nothing or to nothing.
fn zero_without_records(total: FieldId, span: FieldId, question: &mut Question) -> FieldId {
    let cell = question.accumulators.place(Accumulator::Count(Some(span)));
    let program = &mut question.program;
    let records = program.group(GroupValue::Count(cell), Type::Number);
    let zero = program.number(0.into());
    let has_none = program.condition(Op::Compare(Comparator::Equal, [records, zero]));
    program.add(Op::Choose(vec![has_none, zero, total]), Type::Number)
}

/// Adds `change_percent`, from two fields of the question's program.
pub fn add_change(question: &mut Question, now: FieldId, before: FieldId) {
    let program = &mut question.program;
    let difference = program.arithmetic(Arithmetic::Subtract, now, before);
    let size = absolute(before, program);
    question.add_percent("change_percent", difference, size);
}

fn absolute(field: FieldId, program: &mut Program) -> FieldId {
    functions::find("abs")
        .expect("it is built in")
        .apply(&[field], program)
}
