//! Puts a request and a job's vocabulary together into a query.

mod joins;
mod spans;

use std::ops::Range;

use super::binder::Binder;
use super::grouping::{ColumnSource, Question, QuestionId};
use super::listing::Listing;
use super::measure::Aggregate;
use super::operand::{Named, Operand};
use super::program::{Mode, Op, Program};
use super::query::Query;
use super::request::{ListRequest, Request};
use super::results::Typed;
use super::scope::Scope;
use super::shaping::{self, DefaultOrder, Shaper};
use super::syntax::{self, ParseMode};
use super::usage::Usage;
use super::versus::Spans;
use super::vocabulary::{Purpose, Vocabulary};
use crate::report::Kind;
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::text;

/// A tally has a bit for each.
const MOST_EQUALITIES: usize = 64;

pub struct Builder<'a> {
    pub query: Query,
    request: &'a Request,
    vocabulary: &'a dyn Vocabulary,
    scope: Scope<'a>,
    /// The keys of `--by`, each with what the user typed and what that stands for.
    keys: Vec<(String, Operand, Named)>,
    /// The measures of `--agg`.
    measures: Vec<Typed>,
    spans: Option<Spans>,
    /// The fields that `--let` added.
    defined: Range<FieldId>,
}

impl<'a> Builder<'a> {
    /// Takes in the joins, `--let`, and `--by` or else the `usual_keys`. `program` may have the fields that the job
    /// always reads.
    pub fn new(
        request: &'a Request,
        vocabulary: &'a dyn Vocabulary,
        mut program: Program,
        usual_keys: &[&str],
    ) -> Result<Self, Usage> {
        program.zone.clone_from(&request.zone);
        let mut builder = Builder {
            query: Query {
                program,
                functions: vocabulary.functions().to_vec(),
                ..Query::default()
            },
            request,
            vocabulary,
            scope: Scope::new(request, vocabulary, request.joins.len()),
            keys: Vec::new(),
            measures: Vec::new(),
            spans: None,
            defined: 0..0,
        };
        builder.add_joins()?;
        builder.defined.start = builder.query.program.fields.len();
        for definition in &request.lets {
            builder.define(definition)?;
        }
        builder.defined.end = builder.query.program.fields.len();
        for item in builder.items(&request.by) {
            if item.is_empty() {
                return Err(Usage("--by: a column's name is empty".to_owned()));
            }
            let key = builder.named_item("--by", &item)?;
            builder.add_key(item, key);
        }
        for name in usual_keys.iter().filter(|_| request.by.is_empty()) {
            let key = builder.own_operand(name)?;
            builder.add_key(name.to_string(), key);
        }
        Ok(builder)
    }

    fn add_key(&mut self, typed: String, operand: Operand) {
        let key = operand.named(operand.key(&mut self.query.program));
        if self.keys.iter().all(|(.., known)| known.field != key.field) {
            self.keys.push((typed, operand, key));
        }
    }

    pub fn keys(&self) -> Vec<Named> {
        self.keys.iter().map(|(.., key)| key.clone()).collect()
    }

    /// Names are matched loosely, so `a,b` would otherwise be taken for a column `a_b`.
    fn items(&self, lists: &[String]) -> Vec<String> {
        let names = self.scope.names();
        syntax::items(lists, |item| {
            let name = item.split_once(':').map_or(item, |(_, name)| name.trim());
            let is_it = |known: &String| {
                known.contains(',') && [item, name].iter().any(|it| it.eq_ignore_ascii_case(known))
            };
            names.iter().any(is_it)
        })
    }

    /// Binds some text in the scope of a record.
    fn bind<T>(
        &mut self,
        flag: &str,
        bind: impl FnOnce(&mut Binder) -> Result<T, Usage>,
    ) -> Result<T, Usage> {
        let mut binder = Binder::new(flag, &self.scope, &mut self.query.program);
        let bound = bind(&mut binder)?;
        self.query.warnings.append(&mut binder.warnings);
        self.query.equalities.append(&mut binder.equalities);
        self.query.equalities.truncate(MOST_EQUALITIES);
        Ok(bound)
    }

    fn split_name<'i>(&self, item: &'i str) -> Option<(&'i str, &'i str)> {
        syntax::split_name(item).filter(|_| !self.scope.names().iter().any(|known| known == item))
    }

    /// An expression, which may have a name before it.
    fn named_item(&mut self, flag: &str, item: &str) -> Result<Operand, Usage> {
        match self.split_name(item) {
            Some((name, formula)) => Ok(self.find(flag, formula)?.renamed(name)),
            None => self.find(flag, item),
        }
    }

    pub fn find(&mut self, flag: &str, name: &str) -> Result<Operand, Usage> {
        self.bind(flag, |binder| binder.bind(name, ParseMode::NameFirst))
    }

    /// A field of the job, whatever else has its name.
    fn own_operand(&mut self, name: &str) -> Result<Operand, Usage> {
        let found = self
            .vocabulary
            .field(name, Purpose::Shown, &mut self.query.program)
            .map_err(Usage)?;
        found.ok_or_else(|| Usage(format!("there is no field \"{name}\"")))
    }

    pub fn own_key(&mut self, name: &str) -> Result<Named, Usage> {
        let operand = self.own_operand(name)?;
        Ok(operand.named(operand.key(&mut self.query.program)))
    }

    fn define(&mut self, definition: &str) -> Result<(), Usage> {
        let (name, formula) = shaping::definition("--let", definition)?;
        let defined = self.bind("--let", |binder| binder.bind_formula(formula))?;
        if self.scope.names().iter().any(|known| known == name) {
            return Err(Usage(format!(
                "--let: there is a field \"{name}\" already; choose another name"
            )));
        }
        // A column that is given a name is its values, and no longer its text.
        let program = &mut self.query.program;
        let defined = match defined.type_of(program) {
            Some(of) if !of.is_text() => {
                Operand::Field(defined.named(defined.as_type(of, program).map_err(Usage)?))
            }
            _ => defined,
        };
        self.scope
            .lets
            .push((name.to_owned(), defined.renamed(name)));
        Ok(())
    }

    /// Takes in `--where`, and `--rows`, which takes the place of all the questions.
    pub fn finish(mut self) -> Result<Query, Usage> {
        for text in &self.request.conditions {
            let conditions = self.bind("--where", |binder| binder.bind_conditions(text))?;
            self.query.filter.extend(conditions);
        }
        if let Some(request) = &self.request.list {
            self.query.listing = Some(self.list(request)?);
            self.query.questions.clear();
        }
        if let Some(spans) = self.spans {
            for question in &mut self.query.questions {
                if !question.compares_spans {
                    question.filter.push(spans.now);
                }
            }
        }
        self.ask_right_sums();
        // A name that no table has is still a mistake, which each file reports.
        let unknown = self.unknown_columns();
        let is_unknown = |op: &Op| matches!(op, Op::Read(input) if unknown.contains(&input.name));
        self.query.drop_unused(self.defined.clone(), is_unknown);
        if self.request.is_page && self.query.listing.is_none() {
            self.ask_period();
        }
        Ok(self.query)
    }

    /// The columns of the main input that are read so far, but that its sample does not show.
    fn unknown_columns(&self) -> Vec<String> {
        let mut names = Vec::new();
        for (_, input, _) in self.query.program.inputs() {
            if input.mode != Mode::Own
                && !self.vocabulary.knows(&input.name)
                && !names.contains(&input.name)
            {
                names.push(input.name.clone());
            }
        }
        names
    }

    /// A page says which span of time its records cover.
    fn ask_period(&mut self) {
        let program = &mut self.query.program;
        let Some((date, ..)) = program.inputs().find(|(.., of)| of.is_dated()) else {
            return;
        };
        let period = Question::of_span(&Named::new("", date), program);
        self.query.period = Some(self.query.ask(period));
    }

    fn list(&mut self, request: &ListRequest) -> Result<Listing, Usage> {
        let items = self.items(&request.select);
        let wants_all = items.is_empty() || items.iter().any(|item| item == "*");
        let mut shown = Vec::new();
        for item in items {
            match item.as_str() {
                "*" => shown.extend(self.scope.record(&mut self.query.program)),
                _ => shown.push(self.named_item("--select", &item)?),
            }
        }
        if request.select.is_empty() {
            shown = self.scope.record(&mut self.query.program);
        }
        let mut listing = Listing {
            limit: request.order.limit,
            format: request.format,
            wants_all,
            ..Listing::default()
        };
        for operand in &shown {
            listing.add(operand, &mut self.query.program);
        }
        let names = self.scope.names();
        let is_known = |name: &str| names.iter().any(|known| known == name);
        for (item, descends) in shaping::sort_items(&request.order.sort, is_known) {
            let operand = match shown.iter().find(|operand| operand.name() == item) {
                Some(selected) => selected.clone(),
                None => self.find("--sort", &item)?,
            };
            let descends = descends.unwrap_or(false) != request.order.reverse;
            listing.sort_by(&operand, descends, &mut self.query.program);
        }
        // A member that only comes late is known from the question.
        for name in self.unknown_columns().iter().filter(|_| wants_all) {
            if shown.iter().all(|operand| operand.name() != name) {
                listing.add(&self.own_operand(name)?, &mut self.query.program);
            }
        }
        Ok(listing)
    }

    /// Adds the columns of `--agg` to `question`, and returns the place of the first.
    pub fn aggregate(&mut self, question: &mut Question) -> Result<Option<usize>, Usage> {
        for item in self.items(&self.request.aggregates) {
            let (name, measure) = self
                .split_name(&item)
                .map_or((None, item.as_str()), |(name, of)| (Some(name), of));
            let (usual_name, kind, source) = self.measure(measure.trim(), question)?;
            let name = name.unwrap_or(&usual_name);
            let is_same = |&column: &usize| {
                question.columns[column].name == name && question.sources[column] == source
            };
            let known = question.shown_columns().find(is_same);
            let column = match known {
                Some(column) => column,
                None => question.column(&unused_name(name, question), kind, source),
            };
            self.measures.push(Typed {
                column,
                text: measure.to_owned(),
                operand: None,
            });
        }
        Ok(self.measures.first().map(|first| first.column))
    }

    /// `FUNCTION:EXPRESSION` or `FUNCTION(EXPRESSION)`, with the name that it has by default.
    fn measure(
        &mut self,
        item: &str,
        question: &mut Question,
    ) -> Result<(String, Kind, ColumnSource), Usage> {
        let mistake = |cause: String| Usage(format!("--agg '{item}': {cause}"));
        let (function, rest) = item.split_at(item.find([':', '(']).unwrap_or(item.len()));
        let function: Aggregate = function.trim().to_lowercase().parse().map_err(mistake)?;
        if function == Aggregate::Count && matches!(rest, "" | "(*)" | "()") {
            let records = question.sources[question.place_of("count")].clone();
            return Ok(("count".to_owned(), Kind::Count, records));
        }
        let (function, typed, mode) = match (rest.strip_prefix(':'), syntax::bracketed(rest)) {
            (Some(typed), _) => (function, typed, ParseMode::NameFirst),
            (_, Some(inner)) => match inner.trim().split_once(' ') {
                Some((word, of))
                    if function == Aggregate::Count && word.eq_ignore_ascii_case("distinct") =>
                {
                    (Aggregate::Distinct, of, ParseMode::Formula)
                }
                _ => (function, inner, ParseMode::Formula),
            },
            _ if rest.is_empty() => {
                return Err(mistake(format!(
                    "write {function}(FIELD) or {function}:FIELD"
                )));
            }
            _ => {
                let advice =
                    "write FUNCTION(EXPRESSION); to combine measures, name each, and use --derive";
                return Err(mistake(advice.to_owned()));
            }
        };
        let operand = self.bind("--agg", |binder| binder.bind(typed, mode))?;
        let program = &mut self.query.program;
        let field = match (function, operand.type_of(program)) {
            (Aggregate::Count | Aggregate::Distinct, _) => Ok(operand.filled(program)),
            (Aggregate::Min | Aggregate::Max, Some(Type::Condition)) => Ok(operand.key(program)),
            (Aggregate::Min | Aggregate::Max, Some(of)) => operand.as_type(of, program),
            _ => operand.number(program),
        };
        let source = question.source(function, &operand.named(field.map_err(mistake)?), program);
        let kind = match source {
            ColumnSource::Count(_) => Kind::Count,
            ColumnSource::Value(_, of) => shaping::kind_of(of),
            _ => Kind::Number(0),
        };
        // A field that goes by several names keeps the one that was typed.
        let typed = syntax::unquoted(typed);
        let is_name = typed
            .chars()
            .all(|c| c.is_alphanumeric() || "_ ".contains(c))
            && typed.parse::<usize>().is_err();
        let is_other_name =
            is_name && self.scope.knows(typed) && text::slug(typed) != text::slug(operand.name());
        let name = if is_other_name { typed } else { operand.name() };
        Ok((format!("{function}_{name}"), kind, source))
    }

    /// Gives the question of `--by` the shape that was asked for, and asks it. `leading` is the column that `--top` goes
    /// by, unless `--sort` names another.
    pub fn ask_rows(
        &mut self,
        mut question: Question,
        leading: usize,
        order: DefaultOrder,
    ) -> Result<QuestionId, Usage> {
        let mut typed = self.measures.clone();
        let key_columns: Vec<usize> = question.key_columns().collect();
        for (&column, (text, operand, key)) in key_columns.iter().zip(&self.keys) {
            let clashes = |question: &Question| {
                let name = &question.columns[column].name;
                let mut others = question.columns.iter().enumerate();
                others.any(|(at, other)| {
                    other.name == *name && (at < column || other.kind.is_measure())
                })
            };
            while clashes(&question) {
                question.columns[column].name += "_key";
            }
            // `--sort ville` is as good as `--sort city`.
            for text in self
                .other_names_of(key.field)
                .into_iter()
                .chain([text.clone()])
            {
                typed.push(Typed {
                    column,
                    text,
                    operand: Some(operand.clone()),
                });
            }
        }
        let shaper = Shaper {
            question,
            request: self.request,
            typed: &typed,
            query: &mut self.query,
            spans: self.spans,
        };
        let question = shaper.shape(leading, order)?;
        Ok(self.query.ask(question))
    }

    /// The words of `--sort`, `--per` and `--pivot` that stand for a field.
    fn other_names_of(&self, field: FieldId) -> Vec<String> {
        let Request { order, pivot, .. } = self.request;
        let sorted = shaping::sort_items(&order.sort, |name| self.scope.knows(name));
        let words = sorted
            .into_iter()
            .map(|(name, _)| name)
            .chain(order.per.clone())
            .chain(pivot.clone());
        let stands_for_it = |name: &String| {
            let mut trial = self.query.program.clone();
            let found = self
                .scope
                .field(name, Purpose::Shown, &mut trial)
                .ok()
                .flatten();
            found.is_some_and(|found| found.key(&mut trial) == field)
        };
        words.filter(stands_for_it).collect()
    }
}

/// `sum_v`, or `sum_v_2` if a measure has that name already.
fn unused_name(name: &str, question: &Question) -> String {
    let measures = question
        .columns
        .iter()
        .filter(|column| column.kind.is_measure());
    text::first_free(name, |name| {
        measures.clone().any(|column| column.name == name)
    })
}
