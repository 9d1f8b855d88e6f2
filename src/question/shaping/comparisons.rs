//! The flags that set the leading measure beside another figure: `--versus` and `--share`.

use super::ResultPlanner;
use super::scope::GroupScope;
use crate::question::request::Request;
use crate::question::usage::UsageError;
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::period::Grain;

impl ResultPlanner<'_> {
    /// Fails if the flags that compare the leading measure have nothing to compare.
    pub(super) fn check_leading(&self) -> Result<(), UsageError> {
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
            return Err(UsageError(format!(
                "--share, --change and --cumulative need a number, and {name} is not one; choose with --sort"
            )));
        }
        if share && !question.is_made_of_measures(field) {
            return Err(UsageError(format!(
                "--share needs a measure of the records alone, and {name} is not one; choose with --sort"
            )));
        }
        Ok(())
    }

    /// Returns the field of the size of the difference.
    pub(super) fn add_versus(&mut self) -> Result<Option<FieldId>, UsageError> {
        let Some(spans) = self.spans else {
            return Ok(None);
        };
        let GroupScope {
            question, query, ..
        } = &mut self.scope;
        let name = question.name_of(question.leading).to_owned();
        let is_number = question.type_of(question.leading).is_quantity();
        if self.request.change {
            return Err(UsageError(
                "--change and --versus each give change_percent; choose one".to_owned(),
            ));
        } else if !is_number || !question.is_made_of_measures(question.field_of(question.leading)) {
            return Err(UsageError(format!(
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

    pub(super) fn add_share(&mut self, per: Option<usize>) {
        let GroupScope {
            question, query, ..
        } = &mut self.scope;
        let whole = question.leading_by(per.as_slice(), &mut query.program);
        question.add_share(query.ask(whole), per.as_slice());
    }
}
