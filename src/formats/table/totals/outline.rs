//! All that an audit has kept of a table, and how each family of its candidates fares by itself.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::HashMap;

use super::arithmetic::{self, CandidateStatus, Match, Search};
use super::entry::{Family, LabelKind, OutlineEntry, TotalCandidate};
use super::run::{AuditCell, RowRun};
use crate::formats::table::profile::{ColumnRole, Profile};

/// A family is given up once it has so many members, if most of them do not add up.
const FAIR_TRIAL: usize = 8;

/// What an audit keeps of a whole table.
pub struct Outline<'a> {
    pub profile: &'a Profile,
    pub entries: Vec<OutlineEntry>,
    /// The families whose later members were taken for records, and not kept.
    pub given_up: BTreeSet<Family>,
    /// How many rows without a label have each set of gaps.
    pub gap_counts: HashMap<u64, u64>,
    /// How often each of the first texts came, by its hash.
    pub text_counts: HashMap<u64, u32>,
    /// For each column, the rows that have a word for a sum as their value in it, and the first of those.
    pub whole_labels: BTreeMap<usize, (RowRun, Vec<u8>)>,
}

/// The members of a family, and those of them that add up.
pub struct Trial {
    pub family: Family,
    pub members: Vec<usize>,
    pub matches: Vec<(usize, Match)>,
}

impl Trial {
    pub fn is_promising(&self) -> bool {
        self.matches.len() * 2 >= self.members.len()
    }

    pub fn is_hopeless(&self) -> bool {
        self.members.len() >= FAIR_TRIAL && !self.is_promising()
    }
}

impl<'a> Outline<'a> {
    pub fn new(profile: &'a Profile) -> Outline<'a> {
        Outline {
            profile,
            entries: Vec::new(),
            given_up: BTreeSet::new(),
            gap_counts: HashMap::new(),
            text_counts: HashMap::new(),
            whole_labels: BTreeMap::new(),
        }
    }

    pub fn row(&self, at: usize) -> &TotalCandidate {
        self.entries[at]
            .candidate()
            .expect("only candidates are judged")
    }

    /// The first row and the last.
    pub fn edges(&self) -> [Option<usize>; 2] {
        let first = self.entries.iter().position(OutlineEntry::has_rows);
        let last = self.entries.iter().rposition(OutlineEntry::has_rows);
        [first, last].map(|edge| edge.filter(|&at| self.entries[at].candidate().is_some()))
    }

    /// The sum of all the rows but some candidates.
    pub fn rows_but(&self, is_excepted: impl Fn(usize) -> bool) -> RowRun {
        let mut rows = RowRun::default();
        for (at, entry) in self.entries.iter().enumerate() {
            match entry {
                OutlineEntry::Rows(run) => rows.merge(run),
                OutlineEntry::Candidate(row) if !is_excepted(at) => rows.add(&row.cells),
                _ => {}
            }
        }
        rows
    }

    /// Looks for the run of each of `totals`. The row that is set `aside` is in none.
    pub fn search(&self, totals: [&[usize]; 2], aside: Option<usize>) -> Search {
        let mut standings = vec![CandidateStatus::Record; self.entries.len()];
        for &at in totals.into_iter().flatten() {
            standings[at] = CandidateStatus::Total;
        }
        if let Some(at) = aside {
            standings[at] = CandidateStatus::Aside;
        }
        arithmetic::search(&self.entries, &standings, self.profile)
    }

    /// Tries each family that has not been given up, with the labelled rows taken for totals too.
    pub fn trials(&self) -> Vec<Trial> {
        let mut families: BTreeMap<Family, Vec<usize>> = BTreeMap::new();
        for (at, entry) in self.entries.iter().enumerate() {
            for family in entry
                .candidate()
                .into_iter()
                .flat_map(TotalCandidate::families)
            {
                if !self.given_up.contains(&family) {
                    families.entry(family).or_default().push(at);
                }
            }
        }
        let labelled = families.get(&Family::Labelled).cloned().unwrap_or_default();
        let mut trials = Vec::new();
        for (family, members) in families {
            let search = self.search([&members, &labelled], None);
            let mut matches = Vec::new();
            for &at in &members {
                let is_possible = |found: &Match| family == Family::Labelled || !found.has_own_date;
                matches.extend(
                    search.matches[at]
                        .filter(is_possible)
                        .map(|found| (at, found)),
                );
            }
            trials.push(Trial {
                family,
                members,
                matches,
            });
        }
        trials
    }

    /// Whether `Total` is one value of a column among others, as in statistics by year and sex. Such rows are data.
    /// They have their other keys, and either each sums the same values, or some do not add up at all.
    pub fn is_category(&self, trial: &Trial) -> bool {
        let is_among_keys = |at: usize| {
            let row = self.row(at);
            row.has_label(LabelKind::Whole) && self.has_key(row)
        };
        let members = trial
            .members
            .iter()
            .filter(|&&at| is_among_keys(at))
            .count();
        let matches = trial.matches.iter().filter(|&&(at, _)| is_among_keys(at));
        let fingerprints: Vec<u64> = matches.map(|(_, found)| found.fingerprint).collect();
        let are_alike = fingerprints.windows(2).all(|pair| pair[0] == pair[1]);
        members > 1 && (fingerprints.len() < members || are_alike)
    }

    /// Whether the row has any key besides its label.
    pub fn has_key(&self, row: &TotalCandidate) -> bool {
        let label_column = row.label.as_ref().map(|label| label.column);
        let mut cells = row.cells.iter().zip(self.profile.roles()).enumerate();
        cells.any(|(column, (cell, role))| {
            role != ColumnRole::Measure
                && Some(column) != label_column
                && !matches!(cell, AuditCell::Empty)
        })
    }

    /// How many rows without a label have all these gaps, and perhaps more.
    pub fn rows_lacking(&self, gaps: u64) -> u64 {
        let counts = self.gap_counts.iter();
        let wider = counts.filter(|&(&known, _)| known & gaps == gaps);
        wider.map(|(_, count)| count).sum()
    }

    /// Whether the row has gaps, and no other has them all.
    pub fn has_unique_gaps(&self, row: &TotalCandidate) -> bool {
        row.gaps != 0 && self.rows_lacking(row.gaps) == 1
    }

    /// Whether no row comes right after this entry.
    pub fn ends_block(&self, at: usize) -> bool {
        self.entries.get(at + 1).is_none_or(|next| !next.has_rows())
    }

    /// The row's number in each measure, unless it is zero, without its sign, with the column.
    pub fn sizes(&self, row: &'a TotalCandidate) -> impl Iterator<Item = (usize, f64)> {
        let cells = row.cells.iter().zip(self.profile.roles()).enumerate();
        cells.filter_map(|(column, cell)| match cell {
            (AuditCell::Number(amount), ColumnRole::Measure) if amount.value != 0.0 => {
                Some((column, amount.value.abs()))
            }
            _ => None,
        })
    }
}
