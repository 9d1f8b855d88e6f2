//! `--versus`: a question's leading measure in two spans of time, from one scan.

use serde::{Deserialize, Serialize};

use super::functions;
use super::grouping::{Accumulator, ColumnSource, Criterion, Question, QuestionId};
use super::program::{Op, Program};
use super::syntax::Arithmetic;
use crate::value::cell::Type;
use crate::value::column::FieldId;

/// What a report leads with.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Comparisons {
    /// Questions with no key, each with the title of its figures.
    pub totals: Vec<(String, QuestionId)>,
    /// Questions whose top rows are those that moved most.
    pub movers: Vec<QuestionId>,
}

/// The conditions under which a record is in each span. It may be in both.
#[derive(Clone, Copy)]
pub struct Spans {
    pub now: FieldId,
    pub before: FieldId,
}

impl Spans {
    /// Keeps a question's measures to the present span, and adds `before`, `difference` and `change_percent`. Returns the
    /// column of the size of the difference.
    pub fn compare(self, question: &mut Question, program: &mut Program) -> usize {
        question.compares_spans = true;
        let leading = question.shape.leading;
        let is_sum = |&cell: &usize| matches!(question.accumulators[cell], Accumulator::Sum(_));
        let is_total =
            matches!(&question.sources[leading], ColumnSource::Value(cell, _) if is_sum(cell));
        let unmasked = question.accumulators.clone();
        for accumulator in &mut question.accumulators {
            restrict(accumulator, self.now, program);
        }
        let mut before = question.sources[leading].clone();
        for cell in before.cells_mut() {
            let mut accumulator = unmasked[*cell].clone();
            restrict(&mut accumulator, self.before, program);
            *cell = question.accumulator(accumulator);
        }
        // Spellings are weighed by the records of both.
        question.accumulator(Accumulator::Count(None));

        let kind = question.columns[leading].kind;
        let before = question.column("before", kind, before);
        let mut sides = [leading, before].map(|column| question.field_of(column));
        if is_total {
            // A key with no records in a span has no total there, but its change is from nothing or to nothing.
            for (side, span) in sides.iter_mut().zip([self.now, self.before]) {
                let records = question.accumulator(Accumulator::Count(Some(span)));
                let records = question.hidden_column(ColumnSource::Count(records));
                let shape = &mut question.shape.program;
                let zero = shape.number(0.into());
                let has_none = shape.condition(Op::Compare(
                    super::syntax::Comparator::Equal,
                    [records, zero],
                ));
                *side = shape.add(Op::Choose(vec![has_none, zero, *side]), Type::Number);
            }
        }
        let [now, before] = sides;
        let difference = question
            .shape
            .program
            .arithmetic(Arithmetic::Subtract, now, before);
        question.column(
            "difference",
            kind,
            ColumnSource::Computed(difference, question.places(leading)),
        );
        add_change(question, now, before);
        let size = absolute(difference, &mut question.shape.program);
        question.hidden_column(ColumnSource::Computed(size, None));
        question.columns.len() - 1
    }
}

/// Adds `change_percent`, from two fields of the shape's program.
pub fn add_change(question: &mut Question, now: FieldId, before: FieldId) {
    let program = &mut question.shape.program;
    let difference = program.arithmetic(Arithmetic::Subtract, now, before);
    let size = absolute(before, program);
    question.add_percent("change_percent", difference, size);
}

fn absolute(field: FieldId, program: &mut Program) -> FieldId {
    functions::find("abs")
        .expect("it is built in")
        .apply(&[field], program)
}

/// Has an accumulator take only the records in which `span` holds.
fn restrict(accumulator: &mut Accumulator, span: FieldId, program: &mut Program) {
    use Accumulator::*;
    match accumulator {
        Count(field @ None) => *field = Some(span),
        Distinct(key) => key.field = program.only_where(span, key.field),
        Count(Some(field))
        | Sum(field)
        | Min(field)
        | Max(field)
        | FirstText(field)
        | LastText(field)
        | Moments(field)
        | Values(field, _)
        | Latency(field) => *field = program.only_where(span, *field),
    }
}

impl Comparisons {
    /// Adds the change of a question's leading measure over all its records.
    pub fn add_total(
        &mut self,
        title: &str,
        of: &Question,
        spans: Spans,
        questions: &mut Vec<Question>,
        program: &mut Program,
    ) {
        let mut total = of.leading_by(&[]);
        spans.compare(&mut total, program);
        self.totals.push((title.to_owned(), questions.len()));
        questions.push(total);
    }

    /// Adds the `top` keys of a question by how much their leading measure moved.
    pub fn add_movers(
        &mut self,
        of: &Question,
        top: usize,
        spans: Spans,
        questions: &mut Vec<Question>,
        program: &mut Program,
    ) {
        let mut movers = of.leading_by(&Vec::from_iter(of.key_columns()));
        let size = Criterion::new(spans.compare(&mut movers, program), true);
        movers.shape.sort = vec![size];
        movers.shape.top = (top > 0).then_some((top, size));
        movers.shape.size = movers.place_of("difference");
        self.movers.push(questions.len());
        questions.push(movers);
    }
}
