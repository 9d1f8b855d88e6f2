//! The span of time that a question keeps, and the one that it is compared with.

use super::QueryBuilder;
use crate::question::binder::Binder;
use crate::question::grouping::Question;
use crate::question::operand::{NamedField, Operand};
use crate::question::program::{Op, Program, QuestionId};
use crate::question::request::Request;
use crate::question::span::Span;
use crate::question::syntax::{Node, ParseMode};
use crate::question::time_range::{TimeRange, Versus};
use crate::question::usage::UsageError;
use crate::question::versus::{ComparedSpans, Spans};
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::period::Grain;
use crate::value::predicate::Predicate;
use crate::value::time::MICROS;

impl QueryBuilder<'_> {
    /// The column that the first period among the keys is of.
    pub fn dated_key(&mut self) -> Option<Operand> {
        let is_period =
            |key: &NamedField| matches!(self.query.program.type_of(key.field), Type::Period(_));
        let (typed, ..) = self.keys.iter().find(|(.., key)| is_period(key))?;
        let formula = self
            .split_name(typed)
            .map_or(typed.as_str(), |(_, formula)| formula)
            .to_owned();
        let argument =
            |binder: &mut Binder| match &binder.parse(&formula, ParseMode::NameFirst)?.node {
                Node::Call(_, arguments) if arguments.len() == 1 => {
                    binder.bind_parsed(&arguments[0]).map(Some)
                }
                _ => Ok(None),
            };
        self.bind("--by", argument).ok().flatten()
    }

    /// Takes in `--year`, `--since`, `--until` and `--versus`, which go by the field that `when` gives.
    pub fn keep_time_range(
        &mut self,
        when: impl FnOnce(&mut QueryBuilder) -> Result<Operand, UsageError>,
    ) -> Result<(), UsageError> {
        let Request {
            time_range, versus, ..
        } = self.request;
        if time_range.is_open() {
            return match versus {
                Some(_) => Err(UsageError(
                    "--versus needs a span to compare: add --year, --since or --until".to_owned(),
                )),
                None => Ok(()),
            };
        }
        let when = when(self)?;
        let program = &mut self.query.program;
        let now = within(time_range, &when, program)?;
        let Some(versus) = *versus else {
            self.query.filter.extend(now);
            return Ok(());
        };
        let has_times = when.type_of(program).is_some_and(Type::is_time);
        let present = time_range.as_span(Span::now(program.zone()), has_times);
        let needs_start = |word: &str| {
            UsageError(format!(
                "--versus {word} needs a start: add --since or --year"
            ))
        };
        let earlier = match versus {
            Versus::Span(span) => span,
            Versus::Previous => present.ok_or_else(|| needs_start("previous"))?.previous(),
            Versus::YearAgo => present.ok_or_else(|| needs_start("year-ago"))?.year_ago(),
        };
        let before = within(&TimeRange::of(earlier), &when, program)?;

        let is_by_time = has_times && !time_range.is_in_whole_days();
        let dates = if is_by_time {
            when.time(program)
        } else {
            when.date(program)
        };
        let until_end = time_range.until.iter().min_by_key(|span| span.end);
        let present_name = match (present, until_end) {
            (Some(present), _) => present.describe(),
            (None, until) => format!("up to {}", until.map(Span::to_string).unwrap_or_default()),
        };
        let [now, before] = [now, before].map(|bounds| program.condition(Op::All(bounds)));
        self.query.comparisons.spans = Some(ComparedSpans {
            names: [present_name, earlier.describe()],
            spans: [present, Some(earlier)],
            dates: dates.map_err(UsageError)?,
            now,
        });
        self.query
            .filter
            .push(program.condition(Op::Any(vec![now, before])));
        self.spans = Some(Spans { now, before });
        Ok(())
    }

    /// With `--versus`, has the report show the change of a measure over all records.
    pub fn compare_total(&mut self, title: &str, question: &Question, measure: &str) {
        if let Some(spans) = self.spans {
            let mut question = question.clone();
            question.leading = question.place_of(measure);
            self.query.compare_total(title, &question, spans);
        }
    }

    /// With `--versus`, has the report show the `top` keys of a ranking that moved most.
    pub fn compare_ranking(&mut self, ranking: QuestionId, top: usize) {
        if let Some(spans) = self.spans {
            let ranking = self.query.questions[ranking].clone();
            self.query.compare_keys(&ranking, top, spans);
        }
    }
}

/// The conditions under which a date or a time lies in a range. A bound with no offset is on the local clock.
fn within(
    time_range: &TimeRange,
    when: &Operand,
    program: &mut Program,
) -> Result<Vec<FieldId>, UsageError> {
    let has_times = when.type_of(program).is_some_and(Type::is_time);
    let is_instant = matches!(when, Operand::Field(_)) && has_times;
    if !has_times || !is_instant && time_range.is_in_whole_days() {
        let Some(days) = time_range.days()? else {
            return Ok(Vec::new());
        };
        let period = when
            .period(Grain::Date(days.unit), program)
            .map_err(UsageError)?;
        let range = Predicate::between(Some(days.first.0.into()), Some(days.last.0.into()));
        return Ok(vec![program.test(range, period)]);
    }
    let starts = time_range
        .since
        .iter()
        .chain(&time_range.recent)
        .map(|span| (span, Some(span.start * MICROS), None));
    let ends = time_range
        .until
        .iter()
        .map(|span| (span, None, Some(span.end * MICROS - 1)));
    let mut conditions = Vec::new();
    for (span, first, last) in starts.chain(ends) {
        let time = match (span.offset, when) {
            (None, _) => when.as_type(Type::Clock, program),
            (Some(_), Operand::Column(_)) => when.as_type(Type::Instant, program),
            (Some(_), _) => when.time(program),
        };
        let shifted =
            |bound: Option<i64>| bound.map(|bound| bound - span.offset.unwrap_or(0) * MICROS);
        conditions.push(program.test(
            Predicate::between(shifted(first), shifted(last)),
            time.map_err(UsageError)?,
        ));
    }
    Ok(conditions)
}
