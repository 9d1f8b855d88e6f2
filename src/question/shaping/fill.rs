//! `--fill`: which rows the operator is to add, and what they hold.

use crate::question::group_value::GroupValue;
use crate::question::grouping::Question;
use crate::question::plan::{Fill, FillValue, Operator};
use crate::question::program::{Op, Program};
use crate::question::time_range::TimeRange;
use crate::question::timeline::Timeline;
use crate::question::usage::UsageError;
use crate::value::column::FieldId;

/// Has the plan open with a row for each period of `range` that has none.
pub fn add_periods(
    question: &mut Question,
    range: &TimeRange,
    records: &Program,
) -> Result<(), UsageError> {
    if Timeline::of(question, records).is_none() {
        return Err(UsageError(
            "--fill adds the periods that have no record; add one to --by, such as month or day (for a column, day:COLUMN)"
                .to_owned(),
        ));
    }
    fill_within(question, range, records);
    Ok(())
}

/// The same, between the first period that has a row and the last. The question must have all its measures.
pub fn fill_gaps(question: &mut Question, records: &Program) {
    fill_within(question, &TimeRange::default(), records);
}

/// It does nothing if no key is a period.
pub fn fill_within(question: &mut Question, range: &TimeRange, records: &Program) {
    let Some(timeline) = Timeline::of(question, records) else {
        return;
    };
    let keys = question.key_fields();
    let period_at = |second: Option<i64>| Some(timeline.grain.of_clock(second?).number);
    let fields = question.program.group_fields().into_iter();
    let fill = Fill {
        period: keys[timeline.period],
        series: timeline.others.iter().map(|&key| keys[key]).collect(),
        bounds: range.on_clock(records.zone()).map(period_at),
        fields: Vec::from_iter(fields.map(|field| (field, filler(field, question, &timeline)))),
    };
    question.plan.operators.insert(0, Operator::Fill(fill));
}

fn filler(field: FieldId, question: &Question, timeline: &Timeline) -> FillValue {
    let Op::Group(value) = question.program.op(field) else {
        return FillValue::Null;
    };
    match *value {
        GroupValue::Key(key) if key == timeline.period => FillValue::Period(timeline.grain),
        GroupValue::Key(key) => {
            let coarser = timeline.coarser.iter().find(|&&(other, _)| other == key);
            coarser.map_or(FillValue::OfSeries, |&(_, grain)| FillValue::Period(grain))
        }
        GroupValue::Note { .. } | GroupValue::KeyAs { .. } => FillValue::OfSeries,
        GroupValue::IsTotal { is_total, .. } => FillValue::Whole(is_total.into()),
        GroupValue::Count(_) => FillValue::Whole(0),
        _ if question.summed_in(field).is_some() => FillValue::Whole(0),
        _ => FillValue::Null,
    }
}
