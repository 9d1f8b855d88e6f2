//! `--agg`: the columns that a question gains beside its job's own.

use super::QueryBuilder;
use crate::question::binder::measure_argument;
use crate::question::catalog::Catalog;
use crate::question::grouping::Question;
use crate::question::measures::Aggregate;
use crate::question::plan::OutputColumn;
use crate::question::results::RequestedColumn;
use crate::question::shaping::{self, GroupScope};
use crate::question::syntax::{self, ParseMode};
use crate::question::usage::UsageError;
use crate::report::ReportColumn;
use crate::value::text;

impl QueryBuilder<'_> {
    /// Adds the columns of `--agg` to `question`, and returns the place of the first.
    pub fn aggregate(&mut self, question: &mut Question) -> Result<Option<usize>, UsageError> {
        if self.request.rollup {
            question.expect_totals();
        }
        for item in self.items(&self.request.aggregates) {
            let (name, formula) = match self.split_name(&item) {
                Some((name, formula)) => (Some(name), formula),
                None => (None, item.as_str()),
            };
            let mut output = match simple_measure(formula.trim())? {
                Some(simple) => self.bind_simple(formula.trim(), simple, question)?,
                None => self.bind_formula(formula, question)?,
            };
            let name = name.unwrap_or(&output.column.name);
            let is_same = |&column: &usize| {
                question.name_of(column) == name && question.field_of(column) == output.field
            };
            let known = question.shown_columns().find(is_same);
            let column = known.unwrap_or(question.plan.columns.len());
            if known.is_none() {
                output.column.name = unused_name(name, question);
                question.plan.columns.push(output);
            }
            self.measures.push(RequestedColumn {
                column,
                text: formula.trim().to_owned(),
                operand: None,
            });
        }
        Ok(self.measures.first().map(|first| first.column))
    }

    /// The column is named after the function and its argument, as in `sum_amount`.
    fn bind_simple(
        &mut self,
        item: &str,
        simple: SimpleMeasure,
        question: &mut Question,
    ) -> Result<OutputColumn, UsageError> {
        let SimpleMeasure { function, argument } = simple;
        let mut name = function.to_string();
        let mut arguments = Vec::new();
        if let Some((typed, mode)) = argument {
            let operand = self.bind("--agg", |binder| binder.bind(typed, mode))?;
            let parameter = function.parameters()[0];
            let field = measure_argument(&operand, parameter, &mut self.query.program);
            arguments.push(field.map_err(|cause| UsageError(format!("--agg '{item}': {cause}")))?);
            name = format!("{name}_{}", self.typed_name(typed, operand.name()));
        }
        let records = &mut self.query.program;
        let field =
            question
                .accumulators
                .measure(function, &arguments, records, &mut question.program);
        Ok(OutputColumn {
            rounding: function.rounding(),
            ..OutputColumn::new(
                ReportColumn::new(name, shaping::kind_of(field, &question.program)),
                field,
            )
        })
    }

    /// A field that goes by several names keeps the one that was typed.
    fn typed_name<'n>(&self, typed: &'n str, usual: &'n str) -> &'n str {
        let typed = syntax::unquoted(typed);
        let is_word = typed
            .chars()
            .all(|c| c.is_alphanumeric() || "_ ".contains(c));
        let is_name = is_word && typed.parse::<usize>().is_err() && self.scope.knows(typed);
        if is_name && text::slug(typed) != text::slug(usual) {
            typed
        } else {
            usual
        }
    }

    fn bind_formula(
        &mut self,
        formula: &str,
        question: &mut Question,
    ) -> Result<OutputColumn, UsageError> {
        let typed = self.typed_columns(question);
        let mut scope = GroupScope {
            question,
            typed: &typed,
            records: &self.scope,
            query: &mut self.query,
        };
        let output = scope.column("--agg", formula, ParseMode::Formula)?;
        if !question.has_measures(output.field) {
            return Err(UsageError(format!(
                "--agg '{formula}': there is no measure in it; write one such as sum(x), or make it a key with --by"
            )));
        }
        Ok(output)
    }
}

/// One measure of one expression, or `count` alone.
struct SimpleMeasure<'a> {
    function: Aggregate,
    argument: Option<(&'a str, ParseMode)>,
}

/// Takes `FUNCTION:EXPRESSION` or `FUNCTION(EXPRESSION)` apart. `None` for any other formula.
fn simple_measure(item: &str) -> Result<Option<SimpleMeasure<'_>>, UsageError> {
    let mistake = |cause: String| UsageError(format!("--agg '{item}': {cause}"));
    let (name, rest) = item.split_at(item.find([':', '(']).unwrap_or(item.len()));
    let is_formula = name.contains(['+', '-', '*', '/', '%', '<', '>', '=']);
    let mut function = match name.trim().to_lowercase().parse::<Aggregate>() {
        Ok(function) => function,
        Err(_) if is_formula || rest.starts_with('(') => return Ok(None),
        Err(cause) => return Err(mistake(cause)),
    };
    let argument = match (rest.strip_prefix(':'), syntax::bracketed(rest)) {
        _ if function == Aggregate::Count && matches!(rest, "" | "(*)" | "()") => None,
        (None, Some(_)) if function.parameters().len() > 1 => return Ok(None),
        _ if function.parameters().len() > 1 && !rest.starts_with('(') => {
            return Err(mistake(format!("write {}", function.usage())));
        }
        _ if rest.is_empty() => {
            return Err(mistake(format!(
                "write {function}(FIELD) or {function}:FIELD"
            )));
        }
        (Some(typed), _) => Some((typed, ParseMode::NameFirst)),
        (None, Some(inner)) => match after_distinct(inner).filter(|_| function == Aggregate::Count)
        {
            Some(counted) => {
                function = Aggregate::Distinct;
                Some((counted, ParseMode::Formula))
            }
            None => Some((inner, ParseMode::Formula)),
        },
        (None, None) => return Ok(None),
    };
    Ok(Some(SimpleMeasure { function, argument }))
}

/// The `x` of `distinct x` or `distinct(x)`.
fn after_distinct(text: &str) -> Option<&str> {
    let (word, rest) = text.trim().split_at_checked("distinct".len())?;
    let is_keyword = word.eq_ignore_ascii_case("distinct") && rest.starts_with([' ', '(']);
    if !is_keyword {
        return None;
    }
    let counted = rest.trim_start();
    Some(syntax::bracketed(counted).unwrap_or(counted))
}

/// `sum_v`, or `sum_v_2` if a measure has that name already.
fn unused_name(name: &str, question: &Question) -> String {
    let columns = question.plan.columns.iter().map(|output| &output.column);
    let measures = columns.filter(|column| column.kind.is_measure());
    text::first_free(name, |name| {
        measures.clone().any(|column| column.name == name)
    })
}
