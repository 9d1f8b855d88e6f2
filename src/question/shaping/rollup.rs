//! `--rollup`: rows of totals, which are the groups of the same question with fewer keys.
//!
//! `--by a,b` gains the questions by `a` and by nothing. With `--pivot p`, each of the three is asked with and without `p`.

use super::fill;
use crate::question::group_value::GroupValue;
use crate::question::grouping::Question;
use crate::question::plan::{Operator, OutputColumn, ResultPlan, TopN};
use crate::question::program::{Op, Program};
use crate::question::query::Query;
use crate::question::syntax::Arithmetic;
use crate::question::time_range::TimeRange;
use crate::question::window::{Criterion, FrameBound, Window, WindowFrame, WindowFunction};
use crate::report::{Kind, ReportColumn};
use crate::value::column::FieldId;
use crate::value::predicate::Predicate;
use crate::value::text;

/// The places of the keys that tell rows apart: all but that of the `pivot` column.
fn row_keys(question: &Question, pivot: Option<usize>) -> Vec<usize> {
    let pivot_key = pivot.and_then(|column| question.plan.columns[column].key);
    (0..question.keys.len())
        .filter(|&key| Some(key) != pivot_key)
        .collect()
}

/// A field with how many of these keys a row is a total over.
fn level(question: &mut Question, keys: &[usize]) -> FieldId {
    let mut level = question.program.number(0.into());
    for &key in keys {
        level = question
            .program
            .arithmetic(Arithmetic::Add, level, question.rolled_up[key]);
    }
    level
}

fn between(field: FieldId, least: usize, most: usize, program: &mut Program) -> FieldId {
    let [least, most] = [least, most].map(|end| i64::try_from(end).ok());
    program.test(Predicate::between(least, most), field)
}

/// Says from which level on each key's column reads `Total`.
pub fn mark_keys(question: &mut Question, pivot: Option<usize>) {
    let keys = row_keys(question, pivot);
    for output in &mut question.plan.columns {
        let rank = keys.iter().position(|&key| Some(key) == output.key);
        output.column.total_from = rank.map(|rank| (keys.len() - rank) as u64);
    }
}

/// Applies `--having` and `--top` to the groups. Totals stay those of all the records, but one is left out if none of its
/// groups is shown.
pub fn choose_groups(
    question: &mut Question,
    pivot: Option<usize>,
    conditions: Vec<FieldId>,
    top: Option<TopN>,
) {
    if conditions.is_empty() && top.is_none() {
        return;
    }
    let all_keys = row_keys(question, None);
    let rolled_keys = level(question, &all_keys);
    let is_total = between(rolled_keys, 1, usize::MAX, &mut question.program);
    let keep_totals_and = |condition: FieldId, question: &mut Question| {
        let is_kept = question
            .program
            .condition(Op::Any(vec![is_total, condition]));
        filter(is_kept, question);
    };
    for condition in conditions {
        keep_totals_and(condition, question);
    }
    if let Some(top) = top {
        let window = Window {
            partition: top.partition.into_iter().chain([rolled_keys]).collect(),
            order: top.order,
            is_over_chosen_rows: true,
        };
        let frame = WindowFrame::up_to(FrameBound::Peers);
        let place = question
            .program
            .over(WindowFunction::RowNumber, &[], &window, frame);
        let is_on_top = between(place, 1, top.count, &mut question.program);
        keep_totals_and(is_on_top, question);
    }

    let keys = row_keys(question, pivot);
    let key_fields = question.key_fields();
    let level = level(question, &keys);
    let program = &mut question.program;
    let mut kept = vec![
        between(level, keys.len(), keys.len(), program),
        between(rolled_keys, 0, 0, program),
    ];
    for len in 1..keys.len() + usize::from(pivot.is_some()) {
        let window = Window {
            partition: keys[..len].iter().map(|&key| key_fields[key]).collect(),
            order: Vec::new(),
            is_over_chosen_rows: true,
        };
        let fewest = program.over(
            WindowFunction::Min,
            &[rolled_keys],
            &window,
            WindowFrame::up_to(FrameBound::Unbounded),
        );
        let has_groups = between(fewest, 0, 0, program);
        let is_of_these_keys = between(level, keys.len() - len, keys.len() - len, program);
        kept.push(program.condition(Op::All(vec![is_of_these_keys, has_groups])));
    }
    let is_kept = program.condition(Op::Any(kept));
    filter(is_kept, question);
}

fn filter(condition: FieldId, question: &mut Question) {
    question.plan.add_windows(&[condition], &question.program);
    question
        .plan
        .operators
        .push(Operator::Filter(vec![condition]));
}

/// Keeps the rows of each leading set of keys together, with their total after them. Within that, they go by `order`.
pub fn with_totals_last(
    question: &Question,
    pivot: Option<usize>,
    order: &[Criterion],
) -> Vec<Criterion> {
    let keys = row_keys(question, pivot);
    let key_fields = question.key_fields();
    let mut criteria = Vec::new();
    for (rank, &key) in keys.iter().enumerate() {
        criteria.push(Criterion::of_key(question.rolled_up[key], false));
        if rank + 1 < keys.len() {
            criteria.extend(
                order
                    .iter()
                    .find(|criterion| criterion.field == key_fields[key]),
            );
        }
    }
    criteria.extend(order);
    question.order(&criteria)
}

/// Adds the column `level`, and asks the coarser questions. The question must have all its measures.
pub fn add_totals(
    question: &mut Question,
    pivot: Option<usize>,
    fill: Option<&TimeRange>,
    query: &mut Query,
) {
    let keys = row_keys(question, pivot);
    let pivot_key = pivot.and_then(|column| question.plan.columns[column].key);
    add_level_column(question, &keys, pivot_key);

    let mut totals = Vec::new();
    for len in (0..=keys.len()).rev() {
        let mut key_sets = vec![keys[..len].to_vec()];
        key_sets.extend(pivot_key.map(|pivot_key| [&keys[..len], &[pivot_key]].concat()));
        for mut kept in key_sets
            .into_iter()
            .filter(|kept| kept.len() < question.keys.len())
        {
            kept.sort_unstable();
            let mut coarser = with_keys(question, &kept);
            if let Some(range) = fill {
                fill::fill_within(&mut coarser, range, &query.program);
            }
            totals.push(query.questions.len());
            query.questions.push(coarser);
        }
    }
    question.plan.operators.insert(0, Operator::Union(totals));
}

fn add_level_column(question: &mut Question, keys: &[usize], pivot_key: Option<usize>) {
    let is_taken = |name: &str| {
        question
            .plan
            .shown()
            .any(|output| output.column.name == name)
    };
    let name = text::first_free("level", is_taken);
    let level = level(question, keys);
    let level = question.column(&name, Kind::Level, level);
    if let Some(key) = pivot_key {
        let is_total = question.column("", Kind::Count, question.rolled_up[key]);
        if let Some(pivot) = &mut question.plan.pivot {
            pivot.staying.push(level);
            pivot.is_total = Some(is_total);
        }
    }
}

/// The same question with only some of its keys. Its groups have the same fields, so its rows can join the other's.
fn with_keys(question: &Question, kept: &[usize]) -> Question {
    let new_place = |key: usize| kept.iter().position(|&other| other == key);
    let mut coarser = Question {
        keys: kept.iter().map(|&key| question.keys[key]).collect(),
        plan: ResultPlan::default(),
        ..question.clone()
    };
    for output in &question.plan.columns {
        if let Some(key) = output.key.and_then(new_place) {
            coarser.plan.columns.push(OutputColumn {
                key: Some(key),
                ..OutputColumn::new(ReportColumn::new("", Kind::Key), output.field)
            });
        }
    }
    for (op, _) in &mut coarser.program.fields {
        let Op::Group(value) = op else { continue };
        match value {
            GroupValue::IsTotal { key, is_total } => *is_total = new_place(*key).is_none(),
            GroupValue::Key(key) | GroupValue::KeyAs { key, .. } | GroupValue::Note { key, .. } => {
                match new_place(*key) {
                    Some(place) => *key = place,
                    None => *value = GroupValue::Missing,
                }
            }
            _ => {}
        }
    }
    coarser
}
