//! Puts a request and a job's vocabulary together into a query.

use serde::{Deserialize, Serialize};

use super::condition::Condition;
use super::grouping::{Accumulator, Question, QuestionId, Source};
use super::measure::Function;
use super::program::{Op, Program};
use super::request::{self, Request};
use super::shaping::{self, Shaper, Usual};
use super::test::Test;
use super::usage::Usage;
use super::vocabulary::{Named, Purpose, Vocabulary};
use super::window::Span;
use crate::report::Kind;
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::date::Unit;
use crate::value::period::Grain;
use crate::value::{number, text};

/// All that a run computes.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Query {
    pub program: Program,
    /// A record is kept if all these are filled.
    pub filter: Vec<FieldId>,
    pub questions: Vec<Question>,
    /// For a page: the question of the `min` and `max` of the records' dates.
    pub period: Option<QuestionId>,
}

impl Query {
    /// The distinct rows of a table whose fields are texts with these names.
    pub fn of_distinct(names: &[&str]) -> Query {
        let mut query = Query::default();
        let keys: Vec<Named> = names
            .iter()
            .map(|name| Named::new(name, query.program.own(name, Type::Cell)))
            .collect();
        query.ask(Question::by(&keys, &query.program));
        query
    }

    /// Whether swapping days and months in a field could change the result.
    pub fn depends_on_order_of(&self, field: FieldId) -> bool {
        let is_extreme = |accumulator: &Accumulator| matches!(*accumulator, Accumulator::Min(of) | Accumulator::Max(of) if of == field);
        match self.program.type_of(field) {
            Type::Period(_) => {
                self.precision_of(field) > Some(Unit::Year)
                    || self
                        .questions
                        .iter()
                        .flat_map(|question| &question.accumulators)
                        .any(is_extreme)
            }
            of => of == Type::Instant,
        }
    }

    pub fn ask(&mut self, question: Question) -> QuestionId {
        self.questions.push(question);
        self.questions.len() - 1
    }

    /// How precise the dates of a field must be, for all that is made of them; `None` if nothing is.
    pub fn precision_of(&self, date: FieldId) -> Option<Unit> {
        let precision = |(op, _): &(Op, Type)| match *op {
            Op::PeriodOfDate(grain, of) if of == date => Some(grain.precision()),
            _ => None,
        };
        self.program.fields.iter().filter_map(precision).max()
    }
}

pub struct Builder<'a> {
    pub query: Query,
    request: &'a Request,
    vocabulary: &'a dyn Vocabulary,
    lets: Vec<Named>,
    /// The keys of `--by`, each with what the user typed.
    keys: Vec<(String, Named)>,
}

impl<'a> Builder<'a> {
    /// Takes in `--let`, and `--by` or else the `usual_keys`. `program` may have the fields that the job always reads.
    pub fn new(
        request: &'a Request,
        vocabulary: &'a dyn Vocabulary,
        program: Program,
        usual_keys: &[&str],
    ) -> Result<Self, Usage> {
        let query = Query {
            program,
            ..Query::default()
        };
        let mut builder = Builder {
            query,
            request,
            vocabulary,
            lets: Vec::new(),
            keys: Vec::new(),
        };
        request
            .lets
            .iter()
            .try_for_each(|definition| builder.define(definition))?;
        let typed = request::items(&request.by, |name| builder.knows_with_comma(name));
        let usual = usual_keys
            .iter()
            .map(|&name| name.to_owned())
            .filter(|_| request.by.is_empty());
        for name in typed.into_iter().chain(usual) {
            if name.is_empty() {
                return Err(Usage("--by: a column's name is empty".to_owned()));
            }
            let key = builder.find("--by", &name, Purpose::Key)?;
            if builder
                .keys
                .iter()
                .all(|(_, known)| known.field != key.field)
            {
                builder.keys.push((name, key));
            }
        }
        Ok(builder)
    }

    pub fn keys(&self) -> Vec<Named> {
        self.keys.iter().map(|(_, key)| key.clone()).collect()
    }

    pub fn typed_keys(&self) -> Vec<String> {
        self.keys.iter().map(|(typed, _)| typed.clone()).collect()
    }

    fn knows(&self, name: &str) -> bool {
        let name = request::unquoted(name);
        self.lets.iter().any(|defined| defined.name == name) || self.vocabulary.knows(name)
    }

    /// Names are matched loosely, so `a,b` would otherwise be taken for a column `a_b`.
    fn knows_with_comma(&self, name: &str) -> bool {
        let is_it = |known: &String| {
            known.contains(',') && name.to_lowercase().ends_with(&known.to_lowercase())
        };
        self.vocabulary.names().iter().any(is_it) && self.knows(name)
    }

    fn look_up(&mut self, name: &str, purpose: Purpose) -> Result<Result<Named, String>, Usage> {
        let name = request::unquoted(name);
        let defined = self
            .lets
            .iter()
            .find(|defined| defined.name == name)
            .cloned();
        let found = if defined.is_some() {
            defined
        } else {
            self.vocabulary
                .field(name, purpose, &mut self.query.program)?
        };
        Ok(found.ok_or_else(|| self.unknown(name)))
    }

    fn unknown(&self, name: &str) -> String {
        let mut names = self.vocabulary.names();
        names.extend(self.lets.iter().map(|defined| defined.name.clone()));
        let nearest = text::suggestion(name, names.iter().map(String::as_str));
        format!(
            "unknown field \"{name}\"; use one of: {}{nearest}",
            names.join(", ")
        )
    }

    pub fn find(&mut self, flag: &str, name: &str, purpose: Purpose) -> Result<Named, Usage> {
        self.look_up(name, purpose)?
            .map_err(|cause| Usage(format!("{flag}: {cause}")))
    }

    fn define(&mut self, definition: &str) -> Result<(), Usage> {
        let (name, formula) = shaping::define("--let", definition, |name| {
            if !self.knows(name) {
                return Err(self.unknown(name));
            }
            let field = self
                .look_up(name, Purpose::Arithmetic)
                .map_err(|Usage(cause)| cause)??
                .field;
            if self.query.program.type_of(field).is_quantity() {
                Ok(field)
            } else {
                Err(format!("{name} is not a number"))
            }
        })?;
        if self
            .lets
            .iter()
            .map(|defined| &defined.name)
            .chain(&self.vocabulary.names())
            .any(|known| *known == name)
        {
            return Err(Usage(format!(
                "--let: there is a field \"{name}\" already; choose another name"
            )));
        }
        let field = self.query.program.compute(&formula);
        self.lets.push(Named::new(&name, field));
        Ok(())
    }

    /// Takes in `--where`. It comes after the measures, since how a column is aggregated says how it compares.
    pub fn finish(mut self) -> Result<Query, Usage> {
        for text in &self.request.conditions {
            let alternatives = Condition::alternatives("--where", text, |name| self.knows(name))?;
            let tests = alternatives
                .into_iter()
                .map(|condition| self.test(condition))
                .collect::<Result<Vec<_>, _>>()?;
            let holds = if let [only] = tests[..] {
                only
            } else {
                self.query.program.add(Op::Any(tests), Type::Whole)
            };
            self.query.filter.push(holds);
        }
        let date = self
            .query
            .program
            .inputs()
            .find(|(.., of)| matches!(of, Type::Period(_) | Type::Instant))
            .map(|(field, ..)| Named::new("", field));
        if let Some(date) = date.filter(|_| self.request.is_page) {
            let mut period = Question::default();
            [Function::Min, Function::Max].into_iter().for_each(|end| {
                period.measure(
                    &end.to_string(),
                    Kind::Moment,
                    end,
                    &date,
                    &mut self.query.program,
                )
            });
            self.query.period = Some(self.query.ask(period));
        }
        Ok(self.query)
    }

    fn test(&mut self, condition: Condition) -> Result<FieldId, Usage> {
        let condition = self.vocabulary.spell_out(condition)?;
        let Named {
            field, matching, ..
        } = self.find("--where", &condition.field, Purpose::Test(&condition))?;
        let value = &condition.value;
        let is_literal = number::is_number(value.as_bytes())
            || value.parse::<Span>().is_ok()
            || self.vocabulary.names().is_empty();
        if condition.operator.is_ordering() && !is_literal && self.knows(value) {
            let (left, right) = (&condition.field, value);
            let advice = format!(
                "the right side is a value; to compare two fields, write --let 'gap={left}-{right}' and compare gap with 0"
            );
            return Err(condition.mistake("--where", advice));
        }
        let test = Test::new(&condition, self.query.program.type_of(field), matching)
            .map_err(|cause| condition.mistake("--where", cause))?;
        Ok(self.query.program.holds(test, field))
    }

    /// Takes in `--year`, `--since` and `--until` for records that have a date, whose field `date` gives.
    pub fn keep_days(&mut self, date: impl FnOnce(&mut Program) -> FieldId) -> Result<(), Usage> {
        if let Some(days) = self.request.window.days()? {
            let program = &mut self.query.program;
            let date = date(program);
            let period = program.add(
                Op::PeriodOfDate(Grain::Date(days.unit), date),
                Type::Period(Grain::Date(days.unit)),
            );
            self.query.filter.push(program.holds(
                Test::between(Some(days.first.0.into()), Some(days.last.0.into())),
                period,
            ));
        }
        Ok(())
    }

    /// The same for records that have an instant. A bound with no offset of its own is on the local clock.
    pub fn keep_times(&mut self, time: impl Fn(&mut Program) -> FieldId) {
        let (window, program) = (&self.request.window, &mut self.query.program);
        let starts = window
            .since
            .iter()
            .chain(&window.recent)
            .map(|span| (span, Some(span.start), None));
        for (span, first, last) in starts.chain(
            window
                .until
                .iter()
                .map(|span| (span, None, Some(span.end - 1))),
        ) {
            let time = time(program);
            let clock = if span.offset.is_some() {
                time
            } else {
                program.add(Op::LocalTime(time), Type::Instant)
            };
            let shifted = |bound: Option<i64>| bound.map(|bound| bound - span.offset.unwrap_or(0));
            self.query
                .filter
                .push(program.holds(Test::between(shifted(first), shifted(last)), clock));
        }
    }

    /// Adds the columns of `--agg` to `question`, and returns the place of the first.
    pub fn aggregate(&mut self, question: &mut Question) -> Result<Option<usize>, Usage> {
        let mut first = None;
        let is_whole = |item: &str| {
            item.split_once(':')
                .is_some_and(|(_, name)| self.knows_with_comma(name.trim()))
        };
        for item in request::items(&self.request.aggregates, is_whole) {
            let column = if item == "count" {
                question.place_of("count")
            } else {
                self.add_measure(&item, question)?
            };
            first = first.or(Some(column));
        }
        Ok(first)
    }

    fn add_measure(&mut self, item: &str, question: &mut Question) -> Result<usize, Usage> {
        let mistake = |cause: String| Usage(format!("--agg '{item}': {cause}"));
        let (function, name) = item.split_once(':').unwrap_or(("", item));
        let function: Function = function.trim().parse().map_err(mistake)?;
        let purpose = match function {
            Function::Distinct | Function::Count => Purpose::Count,
            Function::Min | Function::Max => Purpose::Extreme,
            _ => Purpose::Arithmetic,
        };
        let of = self.find("--agg", name, purpose)?;
        let kind = match (purpose, self.query.program.type_of(of.field)) {
            (Purpose::Count, _) => Kind::Count,
            (_, Type::Number | Type::Whole) => Kind::Number(0),
            (Purpose::Extreme, Type::Period(_) | Type::Instant) => Kind::Moment,
            _ => return Err(mistake(format!("{} is not a number", of.name))),
        };
        // A field that goes by several names keeps the one that was typed.
        let typed = request::unquoted(name);
        let is_other_name = !typed.contains(':')
            && typed.parse::<usize>().is_err()
            && text::slug(typed) != text::slug(&of.name);
        let name = format!(
            "{function}_{}",
            if is_other_name { typed } else { &of.name }
        );
        Ok(question
            .columns
            .iter()
            .position(|column| column.name == name && column.kind != Kind::Key)
            .unwrap_or_else(|| {
                question.measure(&name, kind, function, &of, &mut self.query.program);
                question.columns.len() - 1
            }))
    }

    /// Gives the question of `--by` the shape that was asked for, and asks it. `leading` is the column that `--top` goes
    /// by, unless `--sort` names another.
    pub fn ask_rows(
        &mut self,
        mut question: Question,
        leading: usize,
        usual: Usual,
    ) -> Result<QuestionId, Usage> {
        for key in (0..question.columns.len())
            .filter(|&column| matches!(question.sources[column], Source::Key(_)))
        {
            while question.columns.iter().enumerate().any(|(at, other)| {
                other.name == question.columns[key].name && (at < key || other.kind.is_measure())
            }) {
                question.columns[key].name += "_key";
            }
        }

        let request = self.with_usual_names();
        let question = Shaper {
            question,
            request: &request,
            keys: &self.keys,
        }
        .shape(leading, usual, self.query.questions.len())?;
        if request.share {
            self.query.ask(question.whole());
        }
        Ok(self.query.ask(question))
    }

    /// The request, in which `--sort ville` has become `--sort city`.
    fn with_usual_names(&self) -> Request {
        let mut request = self.request.clone();
        for name in [
            &mut request.order.sort,
            &mut request.order.per,
            &mut request.pivot,
        ]
        .into_iter()
        .flatten()
        {
            let found = self
                .vocabulary
                .field(name, Purpose::Key, &mut self.query.program.clone())
                .ok()
                .flatten();
            let key =
                found.and_then(|found| self.keys.iter().find(|(_, key)| key.field == found.field));
            if let Some((_, key)) = key.filter(|_| self.vocabulary.knows(name)) {
                name.clone_from(&key.name);
            }
        }
        request
    }
}
