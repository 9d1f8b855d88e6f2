//! Whether a row adds up a run of rows, and which run that is.

use super::entry::{Family, LabelKind, OutlineEntry, TotalCandidate};
use super::run::{AuditCell, Cardinality, ColumnSummary, RowRun};
use crate::formats::table::profile::{ColumnRole, Profile, ShownNumber};

/// A sum of so many steps is seldom met by chance, and one of [`VERY_LONG`] hardly ever.
const LONG: f64 = 40.0;
const VERY_LONG: f64 = 1000.0;
/// Nor is a row often as large as so many others together.
const MANY_ROWS: u64 = 10;

/// Rounding for show moves a figure by no more than this share of it. Whole numbers are seldom rounded at all.
const ROUNDING: f64 = 5e-3;
const ROUNDING_OF_WHOLE_SUMS: f64 = 1e-4;

/// A search ends once so many more rows have failed than have added up, or after [`MOST_FAILURES`].
const PATIENCE: usize = 8;
const MOST_FAILURES: usize = 256;

/// How a row adds up a run.
#[derive(Clone, Copy, Debug, Default)]
pub struct Match {
    /// How many of its measures do, not counting zeros.
    pub measures: u32,
    /// The most values other than zero that one of those takes in.
    pub terms: u64,
    /// The longest of those sums, in [`ColumnSummary::steps`].
    steps: f64,
    /// Whether one of them is greater than each of its terms.
    pub exceeds_terms: bool,
    /// They are means. Among many rows, one often is near the mean of others.
    pub are_means: bool,
    /// The run goes past a blank row or another supposed total.
    pub is_interrupted: bool,
    /// How many of its texts, dates and ordinals are not the run's.
    pub own_words: u32,
    pub has_own_date: bool,
    pub has_own_number: bool,
    /// That of the run's cells in the column of the row's label.
    pub fingerprint: u64,
}

impl Match {
    /// The total of one row proves little.
    pub fn is_of_several(&self) -> bool {
        self.terms > 1
    }

    pub fn is_long(&self) -> bool {
        self.is_of_several() && self.steps >= LONG && !self.are_means
    }

    pub fn is_beyond_chance(&self) -> bool {
        self.exceeds_terms && self.terms > 2 && (self.steps >= VERY_LONG || self.terms >= MANY_ROWS)
    }

    pub fn has_own_cell(&self) -> bool {
        self.own_words > 0 || self.has_own_date || self.has_own_number
    }

    fn count(&mut self, amount: ShownNumber, summary: &ColumnSummary) {
        if amount.value != 0.0 {
            self.measures += 1;
            self.terms = self.terms.max(summary.nonzero);
            self.steps = self.steps.max(summary.steps());
            self.exceeds_terms |= amount.value.abs() > summary.greatest;
        }
    }
}

/// Below a label, each of the rows may have been rounded for show too.
fn is_sum(amount: ShownNumber, summary: &ColumnSummary, is_labelled: bool) -> bool {
    let rounding = match is_labelled {
        true => ShownNumber::rounding(amount.places) + summary.rounding(),
        false if amount.places < summary.places => ShownNumber::rounding(amount.places),
        false => 0.0,
    };
    let share = match is_labelled && summary.places > 0 {
        true => ROUNDING,
        false => ROUNDING_OF_WHOLE_SUMS,
    };
    let rounding = rounding.min(amount.value.abs() * share);
    (amount.value - summary.sum).abs() <= rounding + summary.noise()
}

/// Whether it would be the sum, had the rows not been rounded: `100.0%` below three of `33.3%`.
fn is_sum_of_rounded(amount: ShownNumber, summary: &ColumnSummary) -> bool {
    let rounding = ShownNumber::rounding(summary.places) + summary.rounding();
    summary.places > 0 && (amount.value - summary.sum).abs() <= rounding + summary.noise()
}

fn is_mean(amount: ShownNumber, summary: &ColumnSummary) -> bool {
    let mean = summary.sum / summary.numbers as f64;
    let rounding = ShownNumber::rounding(amount.places).min(amount.value.abs() * ROUNDING);
    (amount.value - mean).abs() <= rounding + summary.noise()
}

/// Whether any one of the row's measures is the sum of several of the run's, whatever the others are.
pub fn has_sum(row: &TotalCandidate, run: &RowRun, profile: &Profile) -> bool {
    let mut columns = row.cells.iter().zip(&run.columns).zip(profile.roles());
    columns.any(|((cell, summary), role)| match (*cell, role) {
        (AuditCell::Number(amount), ColumnRole::Measure) => {
            amount.value.abs() > summary.greatest
                && summary.steps() >= LONG
                && is_sum(amount, summary, false)
        }
        _ => false,
    })
}

/// `None` unless the row's measures are the sums of the run's. Beside one that is exact, others may be off by rounding.
/// A labelled row may have means among them, and sums that are long, or are most of its figures, excuse some of another
/// kind, such as a rate.
pub fn compare(row: &TotalCandidate, run: &RowRun, profile: &Profile) -> Option<Match> {
    let is_labelled = row.belongs_to(Family::Labelled);
    let wants_means = row.label.as_ref().is_some_and(|label| label.is_mean);
    let label_column = row.label.as_ref().map(|label| label.column);
    let mut found = Match {
        are_means: wants_means,
        ..Match::default()
    };
    let mut amounts = 0;
    let mut inexact = 0;
    let mut misses = 0;
    for (column, (&cell, summary)) in row.cells.iter().zip(&run.columns).enumerate() {
        let is_repeated = cell.identity().map(Cardinality::One) == Some(summary.values);
        match (cell, profile.role(column)) {
            _ if label_column == Some(column) => found.fingerprint = summary.fingerprint,
            (AuditCell::Empty, _) => {}
            (AuditCell::Number(amount), ColumnRole::Measure) => {
                amounts += 1;
                let adds_up = match wants_means {
                    true => summary.values == Cardinality::Many && is_mean(amount, summary),
                    false => is_sum(amount, summary, is_labelled),
                };
                if adds_up {
                    found.count(amount, summary);
                } else if is_labelled && is_mean(amount, summary)
                    || !wants_means && is_sum_of_rounded(amount, summary)
                {
                    inexact += 1;
                } else {
                    misses += 1;
                }
            }
            _ if is_repeated => {}
            (AuditCell::Number(amount), _) => {
                found.has_own_number |= !is_sum(amount, summary, is_labelled)
            }
            (AuditCell::Text(_), ColumnRole::Dates) if row.gaps >> column & 1 == 0 => {
                found.has_own_date = true
            }
            (AuditCell::Text(_), _) => found.own_words += 1,
        }
    }
    let is_telling = found.is_long() || found.exceeds_terms && found.measures > misses;
    let are_misses_excused = is_labelled && is_telling && misses <= found.measures;
    let adds_up = found.measures > 0 || amounts > 0 && inexact == 0;
    (adds_up && (misses == 0 || are_misses_excused)).then_some(found)
}

/// What came of looking for the run that each of some rows adds up.
pub struct Search {
    /// One for each entry.
    pub matches: Vec<Option<Match>>,
    /// How many records lie in no run of a row without a label. `None` unless the runs are all above their rows or
    /// all below, but for that of a total at the other end.
    pub uncovered: Option<u64>,
}

/// The rows between two bounds, or all those that a total has taken in.
struct RowSpan {
    run: RowRun,
    uncovered: u64,
}

/// What a candidate is taken for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CandidateStatus {
    Record,
    Total,
    /// The total of all the rows, which needs no search.
    Aside,
}

/// There is one of `standings` for each entry.
pub fn search(
    entries: &[OutlineEntry],
    standings: &[CandidateStatus],
    profile: &Profile,
) -> Search {
    let mut searcher = RunSearcher {
        entries,
        standings,
        profile,
        matches: vec![None; entries.len()],
    };
    let above = searcher.walk((0..entries.len()).collect());
    let below = searcher.walk((0..entries.len()).rev().collect());
    Search {
        matches: searcher.matches,
        uncovered: above.into_iter().chain(below).min(),
    }
}

/// Looks for the run of rows that a candidate adds up.
struct RunSearcher<'a> {
    entries: &'a [OutlineEntry],
    standings: &'a [CandidateStatus],
    profile: &'a Profile,
    matches: Vec<Option<Match>>,
}

impl RunSearcher<'_> {
    /// Tries each total on the rows that come before it in `order`. Returns how many are left uncovered, or
    /// `None` if a total without a label has rows before it that it does not add up.
    fn walk(&mut self, order: Vec<usize>) -> Option<u64> {
        let is_data = |&at: &usize| {
            self.entries[at].has_rows() && self.standings[at] == CandidateStatus::Record
        };
        let last_data = order.iter().rposition(is_data).unwrap_or(0);
        let mut spans = Vec::new();
        let mut open = RowRun::default();
        let mut successes = 0;
        let mut failures = 0;
        let mut are_on_this_side = true;
        for (rank, at) in order.into_iter().enumerate() {
            match &self.entries[at] {
                OutlineEntry::Rows(run) => open.merge(run),
                OutlineEntry::Candidate(row) if self.standings[at] == CandidateStatus::Record => {
                    open.add(&row.cells)
                }
                bound => {
                    if open.rows > 0 {
                        let uncovered = open.rows;
                        let run = std::mem::take(&mut open);
                        spans.push(RowSpan { run, uncovered });
                    }
                    // A grand total may follow subtotals that stand on the other side of their rows.
                    let is_hopeful =
                        failures < MOST_FAILURES.min(successes + PATIENCE) || rank > last_data;
                    let is_total = self.standings[at] == CandidateStatus::Total;
                    let Some(row) = bound.candidate().filter(|_| is_hopeful && is_total) else {
                        continue;
                    };
                    match self.take_in(row, &mut spans) {
                        Some(found) => {
                            self.keep_better(at, found);
                            successes += 1;
                        }
                        None => {
                            are_on_this_side &=
                                spans.is_empty() || row.belongs_to(Family::Labelled);
                            failures += 1;
                        }
                    }
                }
            }
        }
        let in_spans: u64 = spans.iter().map(|span| span.uncovered).sum();
        are_on_this_side.then_some(open.rows + in_spans)
    }

    /// Finds the fewest of the last spans that the row adds up, and makes them one, for a total of totals to take in.
    fn take_in(&self, row: &TotalCandidate, spans: &mut Vec<RowSpan>) -> Option<Match> {
        let mut run = RowRun::default();
        let mut uncovered = 0;
        for first in (0..spans.len()).rev() {
            run.merge(&spans[first].run);
            uncovered += spans[first].uncovered;
            if let Some(mut found) = compare(row, &run, self.profile) {
                found.is_interrupted = first + 1 < spans.len();
                if !row.belongs_to(Family::Labelled) {
                    uncovered = 0;
                }
                spans.truncate(first);
                spans.push(RowSpan { run, uncovered });
                return Some(found);
            }
        }
        // The group above its own may have had no subtotal, as one of a single row often has not.
        let group = row
            .group
            .as_ref()
            .filter(|_| row.has_label(LabelKind::Keyed))?;
        compare(row, group, self.profile)
    }

    fn keep_better(&mut self, at: usize, found: Match) {
        let merit = |found: &Match| (!found.has_own_cell(), found.terms);
        let known = &mut self.matches[at];
        if known.is_none_or(|known| merit(&found) > merit(&known)) {
            *known = Some(found);
        }
    }
}
