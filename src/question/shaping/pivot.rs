//! `--pivot`: which columns stay, and which become its cells.

use crate::question::group_value::GroupValue;
use crate::question::grouping::Question;
use crate::question::plan::{OutputColumn, Pivot};
use crate::question::program::Op;

/// The other keys stay, with their notes.
pub(super) fn pivot_on(
    key: usize,
    question: &Question,
    reads_numbers: bool,
    limit: Option<usize>,
) -> Pivot {
    let columns = &question.plan.columns;
    let key_of = |output: &OutputColumn| match question.program.op(output.field) {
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
