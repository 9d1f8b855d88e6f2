//! Puts a request and a job's catalog together into a query.

mod joins;
mod listing;
mod measures;
mod spans;

use std::ops::Range;

use super::binder::Binder;
use super::catalog::{Catalog, Purpose};
use super::grouping::Question;
use super::operand::{NamedField, Operand};
use super::plan::OutputColumn;
use super::program::{Op, Program, QuestionId, ReadMode};
use super::query::Query;
use super::request::Request;
use super::results::RequestedColumn;
use super::scope::Scope;
use super::shaping::{self, DefaultOrder, GroupScope, ResultPlanner};
use super::syntax::{self, ParseMode};
use super::unpivot::Unpivot;
use super::usage::UsageError;
use super::versus::Spans;
use crate::value::column::FieldId;

/// A query while its job adds questions to it.
pub struct QueryBuilder<'a> {
    pub query: Query,
    request: &'a Request,
    catalog: &'a dyn Catalog,
    scope: Scope<'a>,
    /// The keys of `--by`, each with what the user typed and what that stands for.
    keys: Vec<(String, Operand, NamedField)>,
    /// The measures of `--agg`.
    measures: Vec<RequestedColumn>,
    spans: Option<Spans>,
    /// The fields that `--let` added.
    defined: Range<FieldId>,
}

impl<'a> QueryBuilder<'a> {
    /// Takes in `--unpivot`, the joins, `--let`, and `--by` or else the `usual_keys`. `program` may have the fields that the job
    /// always reads.
    pub fn new(
        request: &'a Request,
        catalog: &'a dyn Catalog,
        mut program: Program,
        usual_keys: &[&str],
    ) -> Result<Self, UsageError> {
        program.zone.clone_from(&request.zone);
        let mut builder = QueryBuilder {
            query: Query {
                program,
                functions: catalog.functions().to_vec(),
                ..Query::default()
            },
            request,
            catalog,
            scope: Scope::new(request, catalog),
            keys: Vec::new(),
            measures: Vec::new(),
            spans: None,
            defined: 0..0,
        };
        let unpivot = Unpivot::new(&request.unpivot, catalog);
        builder.scope.unpivot =
            unpivot.map_err(|cause| UsageError(format!("--unpivot: {cause}")))?;
        if let Some(unpivot) = &builder.scope.unpivot {
            // Even a question that uses neither field counts the rows.
            unpivot.headings(&mut builder.query.program);
        }
        builder.add_joins()?;
        builder.defined.start = builder.query.program.fields.len();
        for definition in &request.lets {
            builder.define(definition)?;
        }
        builder.defined.end = builder.query.program.fields.len();
        for item in builder.items(&request.by) {
            if item.is_empty() {
                return Err(UsageError("--by: a column's name is empty".to_owned()));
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

    pub fn keys(&self) -> Vec<NamedField> {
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
        bind: impl FnOnce(&mut Binder) -> Result<T, UsageError>,
    ) -> Result<T, UsageError> {
        let mut binder = Binder::new(flag, &self.scope, &mut self.query.program);
        let bound = bind(&mut binder)?;
        let Binder {
            warnings,
            equalities,
            ..
        } = binder;
        self.query.note(warnings, equalities);
        Ok(bound)
    }

    fn split_name<'i>(&self, item: &'i str) -> Option<(&'i str, &'i str)> {
        syntax::split_name(item).filter(|_| !self.scope.names().iter().any(|known| known == item))
    }

    /// An expression, which may have a name before it.
    fn named_item(&mut self, flag: &str, item: &str) -> Result<Operand, UsageError> {
        match self.split_name(item) {
            Some((name, formula)) => Ok(self.find(flag, formula)?.renamed(name)),
            None => self.find(flag, item),
        }
    }

    pub fn find(&mut self, flag: &str, name: &str) -> Result<Operand, UsageError> {
        self.bind(flag, |binder| binder.bind(name, ParseMode::NameFirst))
    }

    /// A field of the job, whatever else has its name.
    fn own_operand(&mut self, name: &str) -> Result<Operand, UsageError> {
        let found = self
            .catalog
            .field(name, Purpose::Shown, &mut self.query.program)
            .map_err(UsageError)?;
        found.ok_or_else(|| UsageError(format!("there is no field \"{name}\"")))
    }

    pub fn own_key(&mut self, name: &str) -> Result<NamedField, UsageError> {
        let operand = self.own_operand(name)?;
        Ok(operand.named(operand.key(&mut self.query.program)))
    }

    fn define(&mut self, definition: &str) -> Result<(), UsageError> {
        let (name, formula) = shaping::definition("--let", definition)?;
        let defined = self.bind("--let", |binder| binder.bind_formula(formula))?;
        if self.scope.names().iter().any(|known| known == name) {
            return Err(UsageError(format!(
                "--let: there is a field \"{name}\" already; choose another name"
            )));
        }
        // A column that is given a name is its values, and no longer its text.
        let program = &mut self.query.program;
        let defined = match defined.type_of(program) {
            Some(of) if !of.is_text() => {
                Operand::Field(defined.named(defined.as_type(of, program).map_err(UsageError)?))
            }
            _ => defined,
        };
        self.scope
            .lets
            .push((name.to_owned(), defined.renamed(name)));
        Ok(())
    }

    /// Takes in `--where`, and `--rows`, which takes the place of all the questions.
    pub fn finish(mut self) -> Result<Query, UsageError> {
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
                if question.accumulators.condition.is_none() {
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
            if input.mode != ReadMode::Own
                && !self.catalog.knows(&input.name)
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
        let period = Question::of_span(&NamedField::new("", date), program);
        self.query.period = Some(self.query.ask(period));
    }

    /// Gives the question of `--by` the shape that was asked for, and asks it. `leading` is the column that `--top` goes
    /// by, unless `--sort` names another.
    pub fn ask_rows(
        &mut self,
        mut question: Question,
        leading: usize,
        order: DefaultOrder,
    ) -> Result<QuestionId, UsageError> {
        for column in Vec::from_iter(question.key_columns()) {
            let clashes = |question: &Question| {
                let mut others = question.plan.columns.iter().enumerate();
                others.any(|(at, OutputColumn { column: other, .. })| {
                    other.name == question.name_of(column)
                        && (at < column || other.kind.is_measure())
                })
            };
            while clashes(&question) {
                question.plan.columns[column].column.name += "_key";
            }
        }
        let shaper = ResultPlanner {
            scope: GroupScope {
                typed: &self.typed_columns(&question),
                question: &mut question,
                records: &self.scope,
                query: &mut self.query,
            },
            request: self.request,
            spans: self.spans,
        };
        shaper.shape(leading, order)?;
        let rows = self.query.ask(question);
        self.query.rows = Some(rows);
        Ok(rows)
    }

    /// The keys and the measures so far, each under all that the user has typed for it.
    fn typed_columns(&self, question: &Question) -> Vec<RequestedColumn> {
        let mut typed = self.measures.clone();
        for (column, (text, operand, key)) in question.key_columns().zip(&self.keys) {
            // `--sort ville` is as good as `--sort city`.
            for text in self
                .other_names_of(key.field)
                .into_iter()
                .chain([text.clone()])
            {
                typed.push(RequestedColumn {
                    column,
                    text,
                    operand: Some(operand.clone()),
                });
            }
        }
        typed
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
