//! Lowers the flags that shape a question's rows to the fields of its program and the operators of its plan.
//!
//! | flag | becomes |
//! |---|---|
//! | `--derive`, `--select`, `--versus` | fields |
//! | `--share` | a division by a coarser question's measure |
//! | `--change`, `--cumulative` | calls of window functions |
//! | `--having`, `--top`, `--sort`, `--limit` | `Filter`, `TopN`, `Sort` and `Limit` |
//! | `--fill`, `--rollup` | `Fill`, and a `Union` with coarser questions |

mod fill;
mod order;
mod rollup;
mod scope;
mod series;

use self::order::Ordering;
use super::group_value::GroupValue;
use super::grouping::Question;
use super::plan::{Operator, Output, Pivot};
use super::program::Op;
use super::request::Request;
use super::results;
use super::syntax::{self, ParseMode};
use super::usage::Usage;
use super::versus::Spans;
use super::vocabulary::Vocabulary;
use super::window::Criterion;
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::period::Grain;
use crate::value::text;

pub use fill::fill_gaps;
pub use order::{DefaultOrder, sort_items};
pub use scope::{GroupScope, kind_of};

/// Cuts the `NAME=FORMULA` of `--let` or `--derive`.
pub fn definition<'d>(flag: &str, definition: &'d str) -> Result<(&'d str, &'d str), Usage> {
    let cut = definition
        .split_once('=')
        .map(|(name, formula)| (syntax::unquoted(name), formula));
    let cut = cut.filter(|(name, _)| !name.is_empty() && !name.contains(" over ("));
    cut.ok_or_else(|| {
        Usage(format!(
            "{flag} {}: write NAME=FORMULA",
            text::excerpt(definition.as_bytes())
        ))
    })
}

/// A question with its keys and measures, on its way to having a plan.
pub struct Shaper<'a> {
    pub scope: GroupScope<'a>,
    pub request: &'a Request,
    pub spans: Option<Spans>,
}

impl Shaper<'_> {
    /// `leading` is the measure that `--top` goes by, unless `--sort` names another.
    pub fn shape(mut self, leading: usize, default: DefaultOrder) -> Result<(), Usage> {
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
        selected: &[Output],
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

        // People expect 9 before 10. Where the order decides which rows there are, or a figure, every format has it so.
        let reads_numbers = request.is_for_people
            || request.order.limit.is_some()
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
    fn add_rows(self, pivot: Option<usize>) -> Result<(), Usage> {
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

    fn expect_totals(&mut self, pivot: Option<usize>) -> Result<(), Usage> {
        if self.scope.question.keys.is_empty() {
            return Err(Usage(
                "--rollup adds the totals over the keys of --by; add --by".to_owned(),
            ));
        }
        self.scope.question.expect_totals();
        rollup::mark_keys(self.scope.question, pivot);
        Ok(())
    }

    fn key(&self, flag: &str, name: Option<&str>) -> Result<Option<usize>, Usage> {
        let Some(name) = name else { return Ok(None) };
        let question = &self.scope.question;
        let found = self.scope.results().place(name);
        let found = found.filter(|&column| question.plan.columns[column].key.is_some());
        found.map(Some).ok_or_else(|| {
            let names = question.key_names();
            let nearest = text::suggestion(name, names.clone());
            Usage(format!(
                "{flag}: \"{name}\" is not among the keys of --by ({}){nearest}",
                names.join(", ")
            ))
        })
    }

    fn per(&self) -> Result<Option<usize>, Usage> {
        let Request {
            order,
            share,
            cumulative,
            ..
        } = self.request;
        let per = self.key("--per", order.per.as_deref())?;
        if per.is_some() && order.top.is_none() && !share && !cumulative {
            return Err(Usage(
                "--per says within what --top, --bottom, --share or --cumulative counts; add one"
                    .to_owned(),
            ));
        }
        Ok(per)
    }

    /// The measure that `--sort` opens with, if it does, and if that needs no later flag.
    fn sorted_measure(&mut self, sort: &[(String, Option<bool>)]) -> Option<usize> {
        let (first, _) = sort.first()?;
        let question = &self.scope.question;
        if let Some(column) = self.scope.results().place(first) {
            return question.kind_of(column).is_measure().then_some(column);
        }
        // On copies, since a name that is unknown so far may yet be a column.
        let mut trial = GroupScope {
            question: &mut Question::clone(question),
            query: &mut self.scope.query.clone(),
            ..self.scope
        };
        let output = trial.column("--sort", first, ParseMode::NameFirst).ok()?;
        if !trial.question.is_made_of_measures(output.field)
            || !trial.question.has_measures(output.field)
        {
            return None;
        }
        self.sort_column(first, &[]).ok()
    }

    /// The column of an item of `--sort`. A formula that no column has gets one that is not printed.
    fn sort_column(&mut self, item: &str, selected: &[Output]) -> Result<usize, Usage> {
        let renamed = selected.iter().find(|output| output.column.name == item);
        let output = match (renamed, self.scope.results().place(item)) {
            (Some(output), _) => output.clone(),
            (None, Some(column)) => return Ok(column),
            (None, None) => self.scope.column("--sort", item, ParseMode::NameFirst)?,
        };
        let columns = &mut self.scope.question.plan.columns;
        let known = columns.iter().position(|known| known.field == output.field);
        Ok(known.unwrap_or_else(|| {
            columns.push(Output {
                is_hidden: true,
                key: None,
                ..output
            });
            columns.len() - 1
        }))
    }

    fn sorted(
        &mut self,
        sort: &[(String, Option<bool>)],
        selected: &[Output],
    ) -> Result<Vec<(usize, Option<bool>)>, Usage> {
        let mut sorted = Vec::new();
        for (item, descends) in sort {
            sorted.push((self.sort_column(item, selected)?, *descends));
        }
        Ok(sorted)
    }

    /// Fails if the flags that compare the leading measure have nothing to compare.
    fn check_leading(&self) -> Result<(), Usage> {
        let Request {
            share,
            change,
            cumulative,
            ..
        } = *self.request;
        let question = &self.scope.question;
        let name = question.name_of(question.leading);
        let field = question.field_of(question.leading);
        if (share || change || cumulative) && !question.type_of(question.leading).is_quantity() {
            return Err(Usage(format!(
                "--share, --change and --cumulative need a number, and {name} is not one; choose with --sort"
            )));
        }
        if share && !question.is_made_of_measures(field) {
            return Err(Usage(format!(
                "--share needs a measure of the records alone, and {name} is not one; choose with --sort"
            )));
        }
        Ok(())
    }

    /// Returns the field of the size of the difference.
    fn add_versus(&mut self) -> Result<Option<FieldId>, Usage> {
        let Some(spans) = self.spans else {
            return Ok(None);
        };
        let GroupScope {
            question, query, ..
        } = &mut self.scope;
        let name = question.name_of(question.leading).to_owned();
        let is_number = question.type_of(question.leading).is_quantity();
        if self.request.change {
            return Err(Usage(
                "--change and --versus each give change_percent; choose one".to_owned(),
            ));
        } else if !is_number || !question.is_made_of_measures(question.field_of(question.leading)) {
            return Err(Usage(format!(
                "--versus needs a number, and {name} is not one; choose with --sort"
            )));
        }
        let is_dated = |&key: &usize| matches!(question.type_of(key), Type::Period(grain) if grain != Grain::Weekday);
        if let Some(key) = question.key_columns().find(is_dated) {
            query.warnings.push(format!(
                "--versus: each {} lies in one span only; --change compares a period with the one before",
                question.name_of(key)
            ));
        }
        query.compare_total(&format!("Change of {name}"), question, spans);
        if self.request.is_page && !question.keys.is_empty() {
            query.compare_keys(question, 10, spans);
        }
        Ok(Some(spans.compare(question, &mut query.program)))
    }

    fn add_share(&mut self, per: Option<usize>) {
        let GroupScope {
            question, query, ..
        } = &mut self.scope;
        let whole = question.leading_by(per.as_slice(), &mut query.program);
        question.add_share(query.ask(whole), per.as_slice());
    }

    fn add_derived(&mut self) -> Result<(), Usage> {
        for text in &self.request.derives {
            let (name, formula) = definition("--derive", text)?;
            if self
                .scope
                .results()
                .names()
                .iter()
                .any(|known| known == name)
            {
                return Err(Usage(format!(
                    "--derive: there is a column \"{name}\" already"
                )));
            }
            let mut output = self.scope.column("--derive", formula, ParseMode::Formula)?;
            name.clone_into(&mut output.column.name);
            self.scope.question.plan.columns.push(output);
        }
        Ok(())
    }

    /// The columns of `--select`.
    fn selected(&mut self, cumulative: Option<&Output>) -> Result<Vec<Output>, Usage> {
        let names = self.scope.results().names();
        let is_name = |item: &str| names.iter().any(|known| known == item);
        let mut selected = Vec::new();
        for item in syntax::items(&self.request.select, is_name) {
            let (name, formula) = syntax::split_name(&item)
                .filter(|_| !is_name(&item))
                .unzip();
            let formula = formula.unwrap_or(&item).trim();
            let question = &self.scope.question;
            if formula == "*" {
                selected.extend(question.plan.shown().chain(cumulative).cloned());
                continue;
            }
            let mut output = match (self.scope.results().place(formula), cumulative) {
                (Some(column), _) => question.plan.columns[column].clone(),
                (None, Some(sum)) if sum.column.name == formula => sum.clone(),
                (None, _) => self
                    .scope
                    .column("--select", formula, ParseMode::NameFirst)?,
            };
            if let Some(name) = name {
                name.clone_into(&mut output.column.name);
            }
            selected.push(output);
        }
        Ok(selected)
    }

    /// The names that `--select` gave can be used too, unless they are those of other columns.
    fn having(&mut self, selected: &[Output]) -> Result<Vec<FieldId>, Usage> {
        let columns = self.scope.question.plan.columns.len();
        let named = selected.iter().map(|output| Output {
            key: None,
            ..output.clone()
        });
        self.scope.question.plan.columns.extend(named);
        let mut conditions = Vec::new();
        for text in &self.request.having {
            conditions.extend(
                self.scope
                    .bind("--having", |binder| binder.bind_conditions(text))?,
            );
        }
        self.scope.question.plan.columns.truncate(columns);
        Ok(conditions)
    }

    /// Hides all but the columns of `--select`, if there are any.
    fn show_only(&mut self, selected: Vec<Output>) {
        if selected.is_empty() {
            return;
        }
        let columns = &mut self.scope.question.plan.columns;
        for output in columns.iter_mut() {
            output.is_hidden = true;
        }
        for mut output in selected {
            let is_taken = |name: &str| {
                columns
                    .iter()
                    .any(|known| !known.is_hidden && known.column.name == name)
            };
            output.column.name = text::first_free(&output.column.name, is_taken);
            columns.push(Output {
                key: None,
                ..output
            });
        }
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

/// The other keys stay, with their notes.
fn pivot_on(key: usize, question: &Question, reads_numbers: bool, limit: Option<usize>) -> Pivot {
    let columns = &question.plan.columns;
    let key_of = |output: &Output| match question.program.op(output.field) {
        Op::Group(GroupValue::Note { key, .. }) if !output.column.kind.is_measure() => Some(*key),
        _ => output.key,
    };
    let stays = |&column: &usize| {
        key_of(&columns[column]).is_some_and(|other| Some(other) != columns[key].key)
    };
    Pivot {
        key,
        measure: question.size,
        staying: (0..columns.len()).filter(stays).collect(),
        is_total: None,
        reads_numbers,
        limit,
    }
}
