//! Decides which candidates are totals.
//!
//! Whether a row adds up depends on which others are totals too. So a few hypotheses are tested, each of which takes
//! whole families of rows for totals. Of those that hold, the one that explains most rows is kept.

use std::collections::BTreeMap;

use super::arithmetic::{self, Match, Search};
use super::entry::{Family, LabelKind, OutlineEntry, TotalCandidate};
use super::outline::{Outline, Trial};
use super::run::AuditCell;
use crate::formats::table::profile::ColumnRole;
use crate::value::left_out::Proof;

/// The place of each total among the entries, with its proof.
pub type ProvenTotals = BTreeMap<usize, Proof>;

/// Which rows are taken for totals.
#[derive(Clone, Copy)]
struct Hypothesis<'a> {
    labelled: &'a [usize],
    /// A family without labels.
    subtotals: &'a [usize],
    /// The first or the last row.
    edge: Option<usize>,
}

impl Hypothesis<'_> {
    fn has_in_family(&self, at: usize) -> bool {
        self.labelled.binary_search(&at).is_ok() || self.subtotals.binary_search(&at).is_ok()
    }
}

/// The rows that a sample suggests to be totals. Only the whole table can prove that.
pub fn suspected(outline: &Outline, trials: &[Trial]) -> ProvenTotals {
    let mut totals = ProvenTotals::new();
    for trial in trials {
        let is_labelled = trial.family == Family::Labelled;
        let has_run = trial.matches.iter().any(|(_, found)| found.is_of_several());
        if !trial.is_promising() || outline.is_category(trial) || !(has_run || is_labelled) {
            continue;
        }
        for &(at, found) in &trial.matches {
            if is_labelled || !found.has_own_cell() {
                totals.insert(at, Proof::Subtotal);
            }
        }
    }
    totals
}

pub fn proven(outline: &Outline, trials: &[Trial]) -> ProvenTotals {
    let mut labelled: Vec<&[usize]> = vec![&[]];
    let mut subtotals: Vec<&[usize]> = vec![&[]];
    for trial in trials {
        let members = trial.members.as_slice();
        match trial.family {
            _ if trial.is_hopeless() || outline.is_category(trial) => {}
            Family::Labelled => labelled.push(members),
            _ if subtotals.contains(&members) => {}
            _ => subtotals.push(members),
        }
    }
    let [first, last] = outline.edges();

    let mut best = ProvenTotals::new();
    for edge in [None, last, first] {
        for &subtotals in &subtotals {
            for &labelled in &labelled {
                let hypothesis = Hypothesis {
                    labelled,
                    subtotals,
                    edge,
                };
                let totals = test(outline, hypothesis).unwrap_or_default();
                if totals.len() > best.len() {
                    best = totals;
                }
            }
        }
    }
    for at in labels_without_keys(outline, &best) {
        best.insert(at, Proof::LabelWithoutKeys);
    }
    best
}

/// `None` if a part of the hypothesis fails.
fn test(outline: &Outline, hypothesis: Hypothesis) -> Option<ProvenTotals> {
    let Hypothesis {
        labelled,
        subtotals,
        edge,
    } = hypothesis;
    let mut totals = ProvenTotals::new();
    if let Some(edge) = edge {
        if hypothesis.has_in_family(edge) || !is_sum_of_all(outline, edge, hypothesis) {
            return None;
        }
        totals.insert(edge, Proof::SumOfAll);
    }
    let search = outline.search([labelled, subtotals], edge);
    if !labelled.is_empty() {
        // A last total may have summed the subtotals too. It is then no proof against them.
        let is_last_alone = matches!(*labelled, [only] if outline.edges()[1] == Some(only));
        match proven_labels(outline, labelled, &search) {
            Some(proven) => totals.extend(proven.into_iter().map(|at| (at, Proof::Labelled))),
            None if is_last_alone && outline.row(labelled[0]).gaps != 0 => {}
            None => return None,
        }
    }
    if !subtotals.is_empty() {
        if !are_subtotals(outline, subtotals, &search) {
            return None;
        }
        totals.extend(subtotals.iter().map(|&at| (at, Proof::Subtotal)));
    }
    Some(totals)
}

/// Beside a word or a date of its own, a label may be a name, and a short sum chance.
fn bears_out_label(found: &Match) -> bool {
    found.is_long() || found.own_words == 0 && !found.has_own_date
}

/// Those of the `labelled` rows that add up. The label is a name unless all of them do, or half do with more than zeros.
fn proven_labels(outline: &Outline, labelled: &[usize], search: &Search) -> Option<Vec<usize>> {
    let match_of = |at: usize| search.matches[at].filter(bears_out_label);
    let all_add_up = labelled.iter().all(|&at| match_of(at).is_some());
    let mut proven = Vec::new();
    let mut with_amounts = 0;
    let mut has_several_terms = false;
    let mut has_sum = false;
    let mut is_any_set_apart = false;
    for &at in labelled {
        let Some(found) = match_of(at) else {
            continue;
        };
        // Where some labelled rows are records, a short sum may be chance, or may have skipped one of those.
        let row = outline.row(at);
        let is_unlike_records = row.gaps != 0 || row.has_label(LabelKind::Keyed);
        if !(all_add_up || found.is_long() || is_unlike_records && !found.is_interrupted) {
            continue;
        }
        if found.measures > 0 {
            let is_set_apart =
                row.gaps != 0 || row.has_label(LabelKind::Keyed) && !proven.is_empty();
            is_any_set_apart |= is_set_apart && !found.has_own_number;
            has_several_terms |= found.is_of_several();
            has_sum |= !found.are_means;
            with_amounts += 1;
        }
        proven.push(at);
    }
    let is_more_than_one_mean = has_sum || with_amounts > 1;
    let is_telling = match all_add_up {
        true => has_several_terms || is_any_set_apart,
        false => has_several_terms && is_more_than_one_mean && with_amounts * 2 >= labelled.len(),
    };
    is_telling.then_some(proven)
}

/// Whether the `members` cut the whole table into runs, and each adds up its own.
fn are_subtotals(outline: &Outline, members: &[usize], search: &Search) -> bool {
    let plain_match = |&at: &usize| search.matches[at].filter(|found| !found.has_own_cell());
    let Some(matches) = members
        .iter()
        .map(plain_match)
        .collect::<Option<Vec<Match>>>()
    else {
        return false;
    };
    // A report with headings gives a last group of one row no subtotal.
    let has_headings = outline
        .entries
        .iter()
        .any(|entry| matches!(entry, OutlineEntry::Blank));
    let is_one_excused = has_headings && matches.iter().all(|found| found.measures > 1);
    let covers_table = search
        .uncovered
        .is_some_and(|rows| rows <= u64::from(is_one_excused));

    // Zeros add up wherever they stand.
    let with_amounts = matches.iter().filter(|found| found.measures > 0).count();
    let is_telling = with_amounts * 2 > matches.len() && matches.iter().any(Match::is_of_several);

    // `Subtotal fruit` is a word of the row's own, unless several such rows agree.
    let rows = members.iter().map(|&at| outline.row(at));
    let phrases: Vec<&TotalCandidate> = rows
        .filter(|row| row.has_label(LabelKind::Phrase))
        .collect();
    let has_own_gaps = |row: &&TotalCandidate| {
        row.gaps != 0 && outline.rows_lacking(row.gaps) <= members.len() as u64
    };
    let are_set_apart = phrases.iter().all(has_own_gaps) || matches.iter().any(Match::is_long);
    let are_phrases_labels = phrases.len() != 1 && are_set_apart;

    // An empty number is a missing key only if the sums are beyond chance.
    let lack_keys = members.iter().all(|&at| outline.row(at).gaps != 0)
        || matches.iter().filter(|found| found.is_long()).count() > 1;

    lack_keys
        && covers_table
        && is_telling
        && are_phrases_labels
        && !outnumber_records(outline, members)
}

/// Each level of subtotals has gaps of its own, and at most one row for each record.
fn outnumber_records(outline: &Outline, members: &[usize]) -> bool {
    let records = outline.rows_but(|at| members.binary_search(&at).is_ok());
    let mut levels: BTreeMap<u64, u64> = BTreeMap::new();
    for &at in members {
        *levels.entry(outline.row(at).gaps).or_default() += 1;
    }
    levels.values().any(|&rows| rows > records.rows)
}

/// Whether the first or last row is the sum of all the others. The more it is like them, the longer that must be.
fn is_sum_of_all(outline: &Outline, edge: usize, hypothesis: Hypothesis) -> bool {
    let row = outline.row(edge);
    let others = outline.rows_but(|at| at == edge || hypothesis.has_in_family(at));
    let Some(found) =
        arithmetic::compare(row, &others, outline.profile).filter(Match::is_of_several)
    else {
        return false;
    };
    if row.belongs_to(Family::Labelled) {
        return bears_out_label(&found);
    }
    if found.has_own_date || found.has_own_number {
        return false;
    }
    let is_phrase = row.has_label(LabelKind::Phrase);
    let is_only_one = outline.has_unique_gaps(row);
    let own_words = found.own_words + u32::from(is_phrase);
    if is_only_one && (own_words == 0 || own_words == 1 && !outline.has_key(row)) && !is_phrase {
        return true;
    }

    // Its word may be one for total in a language that is not known here.
    if !found.exceeds_terms || !has_unique_text(outline, row) {
        return false;
    }
    let is_labelled_apart = is_only_one && own_words == 1 && found.terms > 2;
    let keyed = hypothesis
        .labelled
        .iter()
        .filter(|&&at| outline.row(at).has_label(LabelKind::Keyed));
    let has_subtotals = keyed.count() + hypothesis.subtotals.len() > 1;
    found.is_beyond_chance()
        || is_labelled_apart && (is_phrase || found.is_long() || row.gaps.count_ones() > 1)
        || own_words == 1 && (has_subtotals || is_phrase && found.is_long())
}

/// A row of numbers alone has nothing against it either.
fn has_unique_text(outline: &Outline, row: &TotalCandidate) -> bool {
    let mut counts = Vec::new();
    for cell in &row.cells {
        if let AuditCell::Text(hash) = cell {
            counts.push(outline.text_counts.get(hash).copied().unwrap_or(0));
        }
    }
    counts.is_empty() || counts.iter().any(|&count| count < 2)
}

/// One bit for each key that some record lacks.
fn optional_keys(outline: &Outline, totals: &ProvenTotals) -> u64 {
    let mut counts = outline.gap_counts.clone();
    for (&at, _) in totals
        .iter()
        .filter(|&(_, &proof)| proof == Proof::Subtotal)
    {
        if let Some(count) = counts.get_mut(&outline.row(at).gaps) {
            *count = count.saturating_sub(1);
        }
    }
    counts.retain(|_, count| *count > 0);
    counts.keys().fold(0, |all, gaps| all | gaps)
}

/// The rows that have a word for total and no key at all, and so cannot be records though they do not add up.
fn labels_without_keys(outline: &Outline, totals: &ProvenTotals) -> Vec<usize> {
    let is_bare_label =
        |row: &TotalCandidate| row.belongs_to(Family::Labelled) && !outline.has_key(row);
    let records = outline.rows_but(|at| totals.contains_key(&at) || is_bare_label(outline.row(at)));
    let optional = optional_keys(outline, totals);
    let mut found = Vec::new();
    for (at, entry) in outline.entries.iter().enumerate() {
        let Some(row) = entry
            .candidate()
            .filter(|row| row.has_label(LabelKind::Whole))
        else {
            continue;
        };
        if totals.contains_key(&at) || outline.has_key(row) || records.rows == 0 {
            continue;
        }
        let label = row.label.as_ref().expect("it has a whole label");
        let stands_for_date = outline.profile.role(label.column) == ColumnRole::Dates;
        let lacks_key = row.gaps & !optional & !(1 << label.column) != 0;
        let ends_block = outline.ends_block(at);
        let sizes: Vec<(usize, f64)> = outline.sizes(row).collect();
        let is_large = |&(column, size): &(usize, f64)| records.is_outweighed_by(column, size);
        let is_as_large_as_rest =
            records.rows > 1 && !sizes.is_empty() && sizes.iter().all(is_large);
        if stands_for_date || lacks_key && ends_block && is_as_large_as_rest && !label.is_mean {
            found.push(at);
        }
    }
    found
}
