//! Lowers the flags that shape a question's rows to the fields of its program and the operators of its plan.
//!
//! | flag | becomes |
//! |---|---|
//! | `--derive`, `--select`, `--versus` | fields |
//! | `--share` | a division by a coarser question's measure |
//! | `--change`, `--cumulative` | calls of window functions |
//! | `--having`, `--top`, `--sort`, `--limit` | `Filter`, `TopN`, `Sort` and `Limit` |
//! | `--fill`, `--rollup` | `Fill`, and a `Union` with coarser questions |

mod columns;
mod comparisons;
mod fill;
mod order;
mod pivot;
mod rollup;
mod scope;
mod series;

use self::order::Ordering;
use self::pivot::pivot_on;
use super::catalog::Catalog;
use super::grouping::Question;
use super::plan::{Operator, OutputColumn};
use super::request::Request;
use super::results;
use super::syntax;
use super::usage::UsageError;
use super::versus::Spans;
use super::window::Criterion;
use crate::value::column::FieldId;
use crate::value::text;

pub use fill::fill_gaps;
pub use order::{DefaultOrder, sort_items};
pub use scope::{GroupScope, kind_of};

/// Cuts the `NAME=FORMULA` of `--let` or `--derive`.
pub fn definition<'d>(flag: &str, definition: &'d str) -> Result<(&'d str, &'d str), UsageError> {
    let cut = definition
        .split_once('=')
        .map(|(name, formula)| (syntax::unquoted(name), formula));
    let cut = cut.filter(|(name, _)| !name.is_empty() && !name.contains(" over ("));
    cut.ok_or_else(|| {
        UsageError(format!(
            "{flag} {}: write NAME=FORMULA",
            text::excerpt(definition.as_bytes())
        ))
    })
}

/// A question with its keys and measures, on its way to having a plan.
pub struct ResultPlanner<'a> {
    pub scope: GroupScope<'a>,
    pub request: &'a Request,
    pub spans: Option<Spans>,
}

impl ResultPlanner<'_> {
    /// `leading` is the measure that `--top` goes by, unless `--sort` names another.
    pub fn shape(mut self, leading: usize, default: DefaultOrder) -> Result<(), UsageError> {
        let request = self.request;
        let own_columns = self.scope.question.plan.columns.len();
        let sort = sort_items(&request.order.sort, |name| self.scope.results().knows(name));
        self.scope.question.leading = self.sorted_measure(&sort).unwrap_or(leading);
        let per = self.per()?;
        let pivot = self.key("--pivot", request.pivot.as_deref())?;

        if request.rollup {
            self.expect_totals(pivot)?;
        }

        let moved = self.add_versus()?;
        self.check_leading()?;
        if request.share {
            self.add_share(per);
        }
        if request.change {
            series::add_change(self.scope.question, &self.scope.query.program)?;
        }
        self.add_derived()?;
        let cumulative = request
            .cumulative
            .then(|| series::cumulative(self.scope.question, per));
        let selected = self.selected(cumulative.as_ref())?;
        // The running sum depends on which rows are chosen, so they cannot be chosen by it.
        let mut usable = selected.clone();
        usable.retain(|output| {
            cumulative
                .as_ref()
                .is_none_or(|sum| sum.field != output.field)
        });
        let conditions = self.having(&usable)?;
        let ordering = Ordering {
            flags: &request.order,
            default,
            sorted: self.sorted(&sort, &usable)?,
            per,
            moved,
        };

        self.add_operators(&ordering, conditions, &usable, pivot);
        if let Some(sum) = cumulative {
            let question = &mut *self.scope.question;
            question.plan.add_windows(&[sum.field], &question.program);
            question.plan.columns.push(sum);
        }
        self.note_what_is_not_shown(own_columns);
        self.show_only(selected);
        self.add_rows(pivot)
    }

    /// Adds the operators that choose the rows and put them in order.
    fn add_operators(
        &mut self,
        ordering: &Ordering,
        conditions: Vec<FieldId>,
        selected: &[OutputColumn],
        pivot: Option<usize>,
    ) {
        let request = self.request;
        let question = &mut *self.scope.question;
        question.size = ordering.size(question);
        let mut fields = [question.plan.fields(), conditions.clone()].concat();
        fields.extend(selected.iter().map(|output| output.field));
        let frames = Vec::from_iter(
            question
                .program
                .windows_in(&fields)
                .map(|(_, call)| call.frame),
        );

        // Where the order decides which rows there are, or a figure, every format has the one that people expect.
        let reads_numbers = request.order.limit.is_some()
            || request.cumulative
            || frames.iter().any(|&frame| frame != series::EARLIER_PERIODS);
        let sort = |mut order: Vec<Criterion>, question: &mut Question| {
            for criterion in &mut order {
                criterion.reads_numbers = reads_numbers && question.program.is_key(criterion.field);
            }
            question.plan.operators.push(Operator::Sort(order));
        };
        if !frames.is_empty() {
            sort(question.order(&[]), question);
            question.plan.add_windows(&fields, &question.program);
        }

        let top = ordering.top(question);
        let mut order = ordering.order(question);
        if request.rollup {
            rollup::choose_groups(question, pivot, conditions, top);
            order = rollup::with_totals_last(question, pivot, &order);
        } else {
            if !conditions.is_empty() {
                question.plan.operators.push(Operator::Filter(conditions));
            }
            question.plan.operators.extend(top.map(Operator::TopN));
        }
        sort(order, question);
        let limit = request.order.limit;
        match pivot {
            Some(key) => question.plan.pivot = Some(pivot_on(key, question, reads_numbers, limit)),
            None => question.plan.operators.extend(limit.map(Operator::Limit)),
        }
    }

    /// Has the plan open with the rows of `--fill` and `--rollup`. They need to know every field, so this comes last.
    fn add_rows(self, pivot: Option<usize>) -> Result<(), UsageError> {
        let GroupScope {
            question,
            typed,
            query,
            ..
        } = self.scope;
        results::link_keys(question, typed, &mut query.program);
        let fill = self.request.fill.then_some(&self.request.time_range);
        if self.request.rollup {
            rollup::add_totals(question, pivot, fill, query);
        }
        fill.map_or(Ok(()), |range| {
            fill::add_periods(question, range, &query.program)
        })
    }

    fn expect_totals(&mut self, pivot: Option<usize>) -> Result<(), UsageError> {
        if self.scope.question.keys.is_empty() {
            return Err(UsageError(
                "--rollup adds the totals over the keys of --by; add --by".to_owned(),
            ));
        }
        self.scope.question.expect_totals();
        rollup::mark_keys(self.scope.question, pivot);
        Ok(())
    }

    fn key(&self, flag: &str, name: Option<&str>) -> Result<Option<usize>, UsageError> {
        let Some(name) = name else { return Ok(None) };
        let question = &self.scope.question;
        let found = self.scope.results().place(name);
        let found = found.filter(|&column| question.plan.columns[column].key.is_some());
        found.map(Some).ok_or_else(|| {
            let names = question.key_names();
            let nearest = text::suggestion(name, names.clone());
            UsageError(format!(
                "{flag}: \"{name}\" is not among the keys of --by ({}){nearest}",
                names.join(", ")
            ))
        })
    }

    fn per(&self) -> Result<Option<usize>, UsageError> {
        let Request {
            order,
            share,
            cumulative,
            ..
        } = self.request;
        let per = self.key("--per", order.per.as_deref())?;
        if per.is_some() && order.top.is_none() && !share && !cumulative {
            return Err(UsageError(
                "--per says within what --top, --bottom, --share or --cumulative counts; add one"
                    .to_owned(),
            ));
        }
        Ok(per)
    }

    /// `own_columns` is how many there were before any flag here added one.
    fn note_what_is_not_shown(&mut self, own_columns: usize) {
        let Request {
            share,
            change,
            cumulative,
            ..
        } = *self.request;
        let GroupScope {
            question,
            query,
            typed,
            ..
        } = &mut self.scope;
        let size = question.name_of(question.size);
        let mut derived = self
            .request
            .derives
            .iter()
            .filter_map(|text| definition("", text).ok());
        if (share || change || cumulative) && derived.any(|(name, _)| name == size) {
            query.warnings.push(format!(
                "--share, --change and --cumulative are of {}, and not of the derived {size}",
                question.name_of(question.leading)
            ));
        }

        let is_asked_for = |&column: &usize| {
            let is_typed = typed
                .iter()
                .any(|typed| typed.column == column && typed.operand.is_none());
            is_typed || column >= own_columns && question.name_of(column) != "before"
        };
        let left_out = question.shown_columns().filter(is_asked_for);
        let left_out = left_out.filter(|&column| column != question.size);
        let left_out = Vec::from_iter(left_out.map(|column| question.name_of(column)));
        if question.plan.pivot.is_some()
            && let [first, ..] = &left_out[..]
        {
            query.warnings.push(format!(
                "--pivot holds one measure, {size}, and leaves out {}; --sort {first} chooses that instead",
                left_out.join(", ")
            ));
        }
    }
}
