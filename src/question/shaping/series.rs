//! `--change` and `--cumulative`, as calls of window functions.

use crate::question::functions;
use crate::question::grouping::Question;
use crate::question::plan::OutputColumn;
use crate::question::program::{Op, Program};
use crate::question::syntax::Comparator;
use crate::question::timeline::Timeline;
use crate::question::usage::UsageError;
use crate::question::versus;
use crate::question::window::{Criterion, FrameBound, Window, WindowFrame, WindowFunction};
use crate::report::ReportColumn;

/// The frame of `--change`, which no user can write.
pub const EARLIER_PERIODS: WindowFrame = WindowFrame::up_to(FrameBound::BeforePeers);

/// Adds `change_percent`: the leading measure against that of the period before, for the same other keys. A total is
/// compared with totals of its own level.
///
/// A week that spans New Year has two rows if the year is a key too. Both look back past each other, and the next week
/// finds the later one.
pub fn add_change(question: &mut Question, records: &Program) -> Result<(), UsageError> {
    let advice = "--change compares periods; add one to --by, such as year or month (for a column, year:COLUMN)";
    let timeline = Timeline::of(question, records).ok_or_else(|| UsageError(advice.to_owned()))?;
    let keys = question.key_fields();
    let period = keys[timeline.period];
    let now = question.field_of(question.leading);
    let others = timeline.others.iter().map(|&key| keys[key]);
    let window = Window {
        partition: others.chain(question.rolled_up.iter().copied()).collect(),
        order: vec![Criterion::of_key(period, false)],
        ..Window::default()
    };

    let program = &mut question.program;
    let last = WindowFunction::LastValue {
        ignores_nulls: false,
    };
    let earlier_period = program.over(last, &[period], &window, EARLIER_PERIODS);
    let earlier_measure = program.over(last, &[now], &window, EARLIER_PERIODS);
    let wanted_period = functions::PERIOD_BEFORE.apply(&[period], program);
    let is_adjacent = Op::Compare(Comparator::Equal, [earlier_period, wanted_period]);
    let is_adjacent = program.condition(is_adjacent);
    let before = program.only_where(is_adjacent, earlier_measure);
    versus::add_change(question, now, before);
    Ok(())
}

/// The column `cumulative`: the running sum of the leading measure as the rows are printed, anew for each value of the
/// column `per`.
pub fn cumulative(question: &mut Question, per: Option<usize>) -> OutputColumn {
    let mut partition = question.rolled_up.clone();
    partition.extend(per.map(|column| question.sort_field(column)));
    let window = Window {
        partition,
        order: Vec::new(),
        is_over_chosen_rows: true,
    };
    let leading = &question.plan.columns[question.leading];
    let so_far = WindowFrame::up_to(FrameBound::Rows(0));
    let sum = question
        .program
        .over(WindowFunction::Sum, &[leading.field], &window, so_far);
    OutputColumn {
        rounding: leading.rounding,
        ..OutputColumn::new(ReportColumn::new("cumulative", leading.column.kind), sum)
    }
}
