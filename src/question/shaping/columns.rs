//! The flags that take expressions on a result's columns: `--derive`, `--select`, `--having` and `--sort`.

use super::scope::GroupScope;
use super::{ResultPlanner, definition};
use crate::question::catalog::Catalog;
use crate::question::grouping::Question;
use crate::question::plan::OutputColumn;
use crate::question::syntax::{self, ParseMode};
use crate::question::usage::UsageError;
use crate::value::column::FieldId;
use crate::value::text;

impl ResultPlanner<'_> {
    pub(super) fn add_derived(&mut self) -> Result<(), UsageError> {
        for text in &self.request.derives {
            let (name, formula) = definition("--derive", text)?;
            if self
                .scope
                .results()
                .names()
                .iter()
                .any(|known| known == name)
            {
                return Err(UsageError(format!(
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
    pub(super) fn selected(
        &mut self,
        cumulative: Option<&OutputColumn>,
    ) -> Result<Vec<OutputColumn>, UsageError> {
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
    pub(super) fn having(&mut self, selected: &[OutputColumn]) -> Result<Vec<FieldId>, UsageError> {
        let columns = self.scope.question.plan.columns.len();
        let named = selected.iter().map(|output| OutputColumn {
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
    pub(super) fn show_only(&mut self, selected: Vec<OutputColumn>) {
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
            columns.push(OutputColumn {
                key: None,
                ..output
            });
        }
    }

    /// The measure that `--sort` opens with, if it does, and if that needs no later flag.
    pub(super) fn sorted_measure(&mut self, sort: &[(String, Option<bool>)]) -> Option<usize> {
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

    pub(super) fn sorted(
        &mut self,
        sort: &[(String, Option<bool>)],
        selected: &[OutputColumn],
    ) -> Result<Vec<(usize, Option<bool>)>, UsageError> {
        let mut sorted = Vec::new();
        for (item, descends) in sort {
            sorted.push((self.sort_column(item, selected)?, *descends));
        }
        Ok(sorted)
    }

    /// The column of an item of `--sort`. A formula that no column has gets one that is not printed.
    fn sort_column(&mut self, item: &str, selected: &[OutputColumn]) -> Result<usize, UsageError> {
        let renamed = selected.iter().find(|output| output.column.name == item);
        let output = match (renamed, self.scope.results().place(item)) {
            (Some(output), _) => output.clone(),
            (None, Some(column)) => return Ok(column),
            (None, None) => self.scope.column("--sort", item, ParseMode::NameFirst)?,
        };
        let columns = &mut self.scope.question.plan.columns;
        let known = columns.iter().position(|known| known.field == output.field);
        Ok(known.unwrap_or_else(|| {
            columns.push(OutputColumn {
                is_hidden: true,
                key: None,
                ..output
            });
            columns.len() - 1
        }))
    }
}
