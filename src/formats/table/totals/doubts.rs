//! Finds the rows that are counted for want of proof, but that a person would look at twice.

use super::arithmetic::{self, Match};
use super::entry::{Family, LabelKind};
use super::outline::{Outline, Trial};
use super::proofs::ProvenTotals;
use super::run::RowRun;
use crate::formats::table::added_rows::Doubt;
use crate::formats::table::profile::ColumnRole;

/// So many rows with the value `Total` need not add up to show that it is no name.
const MANY_TOTALS: u64 = 5;
const MOST_LEVELS: u32 = 4;

/// Each with the text of its row.
pub fn find<'o>(
    outline: &'o Outline,
    trials: &[Trial],
    totals: &ProvenTotals,
) -> Vec<(&'o [u8], Doubt)> {
    let mut doubtful = Vec::new();
    for trial in trials.iter().filter(|trial| !outline.is_category(trial)) {
        if trial.family == Family::Labelled {
            let rows = labelled(outline, trial, totals);
            doubtful.extend(rows.into_iter().map(|at| (at, Doubt::Labelled)));
        } else {
            doubtful.extend(unlabelled(trial).map(|at| (at, Doubt::AddsUp)));
        }
    }
    for edge in outline.edges().into_iter().flatten() {
        if is_near_sum_of_all(outline, edge, totals) {
            doubtful.push((edge, Doubt::AddsUp));
        }
    }
    doubtful.retain(|(at, _)| !totals.contains_key(at));
    let text = |(at, doubt)| (outline.row(at).record.as_slice(), doubt);
    doubtful.into_iter().map(text).collect()
}

fn labelled(outline: &Outline, trial: &Trial, totals: &ProvenTotals) -> Vec<usize> {
    let is_member = |at: usize| trial.members.binary_search(&at).is_ok();
    let records = outline.rows_but(|at| totals.contains_key(&at) || is_member(at));
    let is_large = |(column, size)| records.is_outweighed_by(column, size);
    let are_others_totals = trial.members.iter().any(|at| totals.contains_key(at));
    let mut members = RowRun::default();
    for &at in &trial.members {
        members.add(&outline.row(at).cells);
    }
    let sums_levels = repeats_levels(outline, &members, &records);
    let mut doubtful = trial.members.clone();
    doubtful.retain(|&at| {
        let row = outline.row(at);
        let is_sum = row.label.as_ref().is_some_and(|label| !label.is_mean);
        let is_at_edge = at == 0 || outline.ends_block(at);
        let is_placed_as_total = is_sum && (is_at_edge || row.gaps != 0 && !outline.has_key(row));
        are_others_totals
            || row.has_label(LabelKind::Keyed)
            || is_placed_as_total && (sums_levels || outline.sizes(row).any(is_large))
    });
    for &(at, found) in &trial.matches {
        let is_placed_as_total = trial.is_promising() && outline.ends_block(at);
        if found.is_long() || is_placed_as_total && found.is_of_several() && found.exceeds_terms {
            doubtful.push(at);
        }
    }
    doubtful
}

/// Whether the `records` add up to the `labelled` rows once, or once for each level of a pivot table whose subtotals
/// have no label.
fn repeats_levels(outline: &Outline, labelled: &RowRun, records: &RowRun) -> bool {
    let columns = labelled.columns.iter().zip(&records.columns);
    columns
        .zip(outline.profile.roles())
        .any(|((own, all), role)| {
            let most_levels = if own.greatest > all.greatest {
                MOST_LEVELS
            } else {
                1
            };
            let is_met = |levels: u32| (own.sum * f64::from(levels) - all.sum).abs() <= all.noise();
            role == ColumnRole::Measure && own.sum > 0.0 && (1..=most_levels).any(is_met)
        })
}

/// The first that adds up, if most of the family do, and too well for chance.
fn unlabelled(trial: &Trial) -> Option<usize> {
    let is_telling = |(_, found): &&(usize, Match)| found.is_of_several() && found.exceeds_terms;
    let telling: Vec<&(usize, Match)> = trial.matches.iter().filter(is_telling).collect();
    let are_most = telling.len() * 2 >= trial.members.len();
    let are_several = telling
        .iter()
        .filter(|(_, found)| !found.has_own_cell())
        .count()
        > 1;
    let is_long = telling.iter().any(|(_, found)| found.is_long());
    let all_add_up = trial.matches.len() == trial.members.len();
    (are_most && are_several || (are_most || all_add_up) && is_long).then(|| telling[0].0)
}

fn is_near_sum_of_all(outline: &Outline, edge: usize, totals: &ProvenTotals) -> bool {
    let row = outline.row(edge);
    let others = outline.rows_but(|at| at == edge || totals.contains_key(&at));
    if outline.has_unique_gaps(row) && arithmetic::has_sum(row, &others, outline.profile) {
        return true;
    }
    arithmetic::compare(row, &others, outline.profile).is_some_and(|found| {
        let is_set_apart = row.label.is_some() || outline.has_unique_gaps(row);
        let is_telling = found.is_long() || found.is_of_several() && is_set_apart;
        let is_mean_without_keys = found.are_means && row.gaps != 0 && !outline.has_key(row);
        let stands_out = found.exceeds_terms || is_mean_without_keys;
        is_telling && stands_out && !found.has_own_date
    })
}

/// The first row of each column in which `Total` is a value among others, and stands for those together.
pub fn categories<'o>(
    outline: &'o Outline,
    trials: &[Trial],
    totals: &ProvenTotals,
) -> Vec<(&'o [u8], Doubt)> {
    let labelled = trials.iter().find(|trial| trial.family == Family::Labelled);
    if labelled.is_some_and(|trial| trial.members.iter().any(|at| totals.contains_key(at))) {
        return Vec::new();
    }
    let adds_up = labelled.is_some_and(|trial| {
        let of_several = trial
            .matches
            .iter()
            .filter(|(_, found)| found.is_of_several());
        trial.is_promising() && of_several.count() > 1
    });
    let least = if adds_up { 2 } else { MANY_TOTALS };
    let all = outline.rows_but(|at| totals.contains_key(&at));
    let mut found = Vec::new();
    for (&column, (rows, first)) in &outline.whole_labels {
        if rows.rows >= least && outweighs_others(outline, rows, &all) {
            found.push((first.as_slice(), Doubt::Category(column)));
        }
    }
    found
}

/// Whether some `rows` have much of a measure, and each more than the rest of `all` have.
fn outweighs_others(outline: &Outline, rows: &RowRun, all: &RowRun) -> bool {
    let columns = rows.columns.iter().zip(&all.columns);
    columns
        .zip(outline.profile.roles())
        .any(|((own, all), role)| {
            let other_sum = all.sum - own.sum;
            let other_mean = other_sum / all.numbers.saturating_sub(own.numbers) as f64;
            let own_mean = own.sum / own.numbers as f64;
            let is_much = other_sum >= all.greatest
                && own.sum * 3.0 > other_sum
                && own.greatest == all.greatest;
            role == ColumnRole::Measure && is_much && own_mean > other_mean * 1.8
        })
}
