//! All that a run computes.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::functions::{self, Function};
use super::grouping::Question;
use super::listing::Listing;
use super::operand::NamedField;
use super::plan::Operator;
use super::program::{Constant, Op, Program, QuestionId};
use super::session_window::SessionWindow;
use super::versus::{Comparisons, Spans};
use crate::report::ReportColumn;
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::date::DateUnit;

/// A tally has a bit for each.
const MOST_EQUALITIES: usize = 64;

/// All that one command computes in its scan: the fields, the joins, the filter and the questions.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Query {
    pub program: Program,
    pub joins: Vec<JoinKey>,
    /// A record is kept if all these are filled.
    pub filter: Vec<FieldId>,
    pub questions: Vec<Question>,
    /// If it is set, there are no questions.
    pub listing: Option<Listing>,
    /// The question of `--by` and `--agg`, if one was asked.
    pub rows: Option<QuestionId>,
    pub comparisons: Comparisons,
    /// For a page: the question of the `min` and `max` of the records' dates.
    pub period: Option<QuestionId>,
    pub right_sums: Vec<RightSum>,
    pub equalities: Vec<Equality>,
    pub sessions: Option<Box<Sessions>>,
    /// What the user should know about how the command was understood.
    pub warnings: Vec<String>,
    /// The job's own functions. An executor is given those of every job.
    #[serde(skip)]
    pub functions: Vec<&'static Function>,
}

/// A second query, whose records are the sessions of the first one's. Its answers follow those of the first.
#[derive(Clone, Serialize, Deserialize)]
pub struct Sessions {
    pub window: SessionWindow,
    pub query: Query,
    /// Whether the user's flags are about them, rather than about the records that are read.
    pub are_result: bool,
}

/// The left side of a join.
#[derive(Clone, Serialize, Deserialize)]
pub struct JoinKey {
    pub parts: Vec<KeyPart>,
    pub keeps_unmatched: bool,
}

/// A field that must equal a column of the right table, which is read as the field's type.
#[derive(Clone, Serialize, Deserialize)]
pub struct KeyPart {
    pub field: FieldId,
    pub column: String,
    /// For text: whether spellings that differ only in case or spacing are one.
    pub folds: bool,
}

/// A sum of a right table's column, which is too large if one of its rows matches several records of a group.
#[derive(Clone, Serialize, Deserialize)]
pub struct RightSum {
    pub join: usize,
    pub column: String,
    /// The question whose one row has the greatest number of such records, as its last value.
    pub uses: QuestionId,
}

impl RightSum {
    /// The name of the input that tells a right table's rows apart.
    pub const LINE: &str = "its line";
}

/// An `=` or `!=` on text. If no record has the text, that may be a typo.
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
        let key = |name: &&str| NamedField::new(name, query.program.own(name, Type::Cell));
        let keys: Vec<NamedField> = names.iter().map(key).collect();
        query.ask(Question::by(&keys, &query.program));
        query
    }

    /// The query that the user's flags are about, and how many answers come before its own.
    pub fn shown_with_offset(&self) -> (&Query, usize) {
        match &self.sessions {
            Some(sessions) if sessions.are_result => (&sessions.query, self.questions.len()),
            _ => (self, 0),
        }
    }

    pub fn shown(&self) -> &Query {
        self.shown_with_offset().0
    }

    pub fn ask(&mut self, mut question: Question) -> QuestionId {
        question.ensure_order();
        question.shrink_to_fit();
        self.questions.push(question);
        self.questions.len() - 1
    }

    /// Has the report show the change of a question's leading measure over all its records.
    pub fn compare_total(&mut self, title: &str, of: &Question, spans: Spans) {
        let total = spans.total(of, &mut self.program);
        let total = self.ask(total);
        self.comparisons.totals.push((title.to_owned(), total));
    }

    /// Has the report show the `top` keys of a question whose leading measure moved most.
    pub fn compare_keys(&mut self, of: &Question, top: usize, spans: Spans) {
        let movers = spans.movers(of, top, &mut self.program);
        let movers = self.ask(movers);
        self.comparisons.movers.push(movers);
    }

    /// Takes in what a binder found in an expression on records.
    pub fn note(&mut self, warnings: Vec<String>, equalities: Vec<Equality>) {
        self.warnings.extend(warnings);
        for equality in equalities {
            // They are looked for during the scan, before any window is computed.
            let has_window = self
                .program
                .windows_in(&[equality.condition])
                .next()
                .is_some();
            if !has_window && self.equalities.len() < MOST_EQUALITIES {
                self.equalities.push(equality);
            }
        }
    }

    pub fn function(&self, name: &str) -> &'static Function {
        let own = self
            .functions
            .iter()
            .copied()
            .chain([&functions::PERIOD_BEFORE])
            .find(|function| function.name() == name);
        own.or_else(|| functions::find(name))
            .expect("a job lists the functions that it calls")
    }

    /// The same query with its rows in the order that people expect: keys that are all numbers have 9 before 10. It
    /// takes the same groups.
    pub fn for_people(&self) -> Query {
        let mut query = self.clone();
        if let Some(sessions) = &mut query.sessions {
            sessions.query = sessions.query.for_people();
        }
        let Some(rows) = query.rows else { return query };
        let Question { plan, program, .. } = &mut query.questions[rows];
        for operator in &mut plan.operators {
            let Operator::Sort(order) = operator else {
                continue;
            };
            for criterion in order {
                criterion.reads_numbers = program.is_key(criterion.field);
            }
        }
        if let Some(pivot) = &mut plan.pivot {
            pivot.reads_numbers = true;
        }
        query
    }

    /// None unless it lists records.
    pub fn listed_columns(&self) -> Vec<ReportColumn> {
        let shown = self.listing.iter().flat_map(|listing| listing.plan.shown());
        shown.map(|output| output.column.clone()).collect()
    }

    /// Whether its scan gives records, which may be as many as the input has.
    pub fn keeps_records(&self) -> bool {
        self.listing.is_some() || self.sessions.is_some()
    }

    pub fn lists_all_columns(&self) -> bool {
        self.listing
            .as_ref()
            .is_some_and(|listing| listing.wants_all)
    }

    pub(super) fn join_keys(&self) -> impl Iterator<Item = FieldId> {
        self.joins
            .iter()
            .flat_map(|join| &join.parts)
            .map(|part| part.field)
    }

    /// For each field, whether the result depends on it, if the `ignored` questions are left aside.
    pub fn used_fields(&self, ignored: &[QuestionId]) -> Vec<bool> {
        let mut used = self.filter.clone();
        used.extend(self.join_keys());
        used.extend(self.comparisons.spans.as_ref().map(|spans| spans.dates));
        used.extend(
            self.listing
                .iter()
                .flat_map(|listing| listing.plan.fields()),
        );
        for (id, question) in self.questions.iter().enumerate() {
            if !ignored.contains(&id) {
                used.extend(question.fields());
            }
        }
        self.program.needed_for(&used)
    }

    /// Replaces those of `fields` that nothing uses with missing values, so that no record is refused for their sake.
    /// Those that are `kept` stay.
    pub fn drop_unused(&mut self, fields: Range<FieldId>, is_kept: impl Fn(&Op) -> bool) {
        let used = self.used_fields(&[]);
        let is_root = |&field: &FieldId| {
            used[field] || !fields.contains(&field) || is_kept(self.program.op(field))
        };
        let roots: Vec<FieldId> = (0..used.len()).filter(is_root).collect();
        let needed = self.program.needed_for(&roots);
        self.equalities
            .retain(|equality| needed[equality.condition]);
        for field in fields.filter(|&field| !needed[field]) {
            self.program.fields[field].0 = Op::Constant(Constant::Null);
        }
    }

    /// How precise the dates of a field must be, for all that is made of them; `None` if nothing is.
    pub fn precision_of(&self, date: FieldId) -> Option<DateUnit> {
        let precision = |op: &Op| match *op {
            Op::Period(grain, _) => Some(grain.precision()),
            _ => None,
        };
        self.program.computed_from(date).filter_map(precision).max()
    }
}
