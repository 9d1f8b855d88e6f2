//! All that a run computes.

use serde::{Deserialize, Serialize};

use super::functions::{self, Function};
use super::grouping::{Accumulator, Question, QuestionId};
use super::listing::Listing;
use super::operand::Named;
use super::program::{Op, Program};
use super::versus::Comparisons;
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::date::Unit;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Query {
    pub program: Program,
    pub joins: Vec<JoinKey>,
    /// A record is kept if all these are filled.
    pub filter: Vec<FieldId>,
    pub questions: Vec<Question>,
    /// If it is set, there are no questions.
    pub listing: Option<Listing>,
    pub comparisons: Comparisons,
    /// For a page: the question of the `min` and `max` of the records' dates.
    pub period: Option<QuestionId>,
    pub equalities: Vec<Equality>,
    /// What the user should know about how the command was understood.
    pub warnings: Vec<String>,
    /// The job's own functions. An executor is given those of every job.
    #[serde(skip)]
    pub functions: Vec<&'static Function>,
}

/// The left side of a join.
#[derive(Clone, Serialize, Deserialize)]
pub struct JoinKey {
    /// Each must equal a column of the right table, with or without folding.
    pub fields: Vec<(FieldId, bool)>,
    pub keeps_unmatched: bool,
}

/// An `=` or `!=` on text. If no record has the text, that may be a slip.
#[derive(Clone, Serialize, Deserialize)]
pub struct Equality {
    /// It holds where the record has the text.
    pub condition: FieldId,
    pub subject: FieldId,
    pub name: String,
    pub value: String,
    /// What may have been meant, as far as the value itself tells.
    pub advice: Option<String>,
}

impl Query {
    /// The distinct rows of a table whose fields are texts with these names.
    pub fn of_distinct(names: &[&str]) -> Query {
        let mut query = Query::default();
        let key = |name: &&str| Named::new(name, query.program.own(name, Type::Cell));
        let keys: Vec<Named> = names.iter().map(key).collect();
        query.ask(Question::by(&keys, &query.program));
        query
    }

    pub fn ask(&mut self, question: Question) -> QuestionId {
        self.questions.push(question);
        self.questions.len() - 1
    }

    pub fn function(&self, name: &str) -> &'static Function {
        let own = self
            .functions
            .iter()
            .copied()
            .find(|function| function.name() == name);
        own.or_else(|| functions::find(name))
            .expect("a job lists the functions that it calls")
    }

    /// Whether more is made of a field than its periods.
    pub fn uses_whole(&self, field: FieldId) -> bool {
        let takes = |accumulator: &Accumulator| match accumulator {
            Accumulator::Distinct(key) => key.field == field,
            _ => accumulator.input() == Some(field),
        };
        let is_in = |question: &Question| {
            question.keys.iter().any(|key| key.field == field)
                || question.accumulators.iter().any(takes)
        };
        let computes =
            |(op, _): &(Op, Type)| !matches!(op, Op::Period(..)) && op.operands().contains(&field);
        let is_listed = self
            .listing
            .iter()
            .flat_map(Listing::fields)
            .any(|listed| listed == field);
        is_listed || self.program.fields.iter().any(computes) || self.questions.iter().any(is_in)
    }

    /// Whether swapping days and months in a field could change the result.
    pub fn depends_on_order_of(&self, field: FieldId) -> bool {
        match self.program.type_of(field) {
            Type::Period(_) => {
                self.precision_of(field) > Some(Unit::Year) || self.uses_whole(field)
            }
            of => of.is_time(),
        }
    }

    /// How precise the dates of a field must be, for all that is made of them; `None` if nothing is.
    pub fn precision_of(&self, date: FieldId) -> Option<Unit> {
        let precision = |op: &Op| match *op {
            Op::Period(grain, _) => Some(grain.precision()),
            _ => None,
        };
        self.program.computed_from(date).filter_map(precision).max()
    }
}
