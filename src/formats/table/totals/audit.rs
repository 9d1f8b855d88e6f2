//! Reads a table's records in order, and keeps an [`Outline`] of it in bounded memory.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;

use super::entry::{LabelKind, OutlineEntry, TotalCandidate, TotalLabel};
use super::outline::Outline;
use super::run::{AuditCell, RowRun};
use super::{doubts, labels, notes, proofs};
use crate::formats::table::added_rows::{AddedRow, AddedRows, Doubt};
use crate::formats::table::detect;
use crate::formats::table::fields::{RecordFields, RecordRow};
use crate::formats::table::layout::Layout;
use crate::formats::table::profile::{self, ColumnRole, Profile, ShownNumber};
use crate::value::left_out::Proof;
use crate::value::tally::Tally;
use crate::value::{date, text};

/// An outline has at most so many entries times columns, of about fifty bytes each.
const MOST_CELLS: usize = 4_000_000;
/// At so many entries, and at each double of it, hopeless families are given up.
const FIRST_REVIEW: usize = 128;
const REMEMBERED_TEXTS: usize = 8192;
/// Beyond so many, blank rows and rows of one cell are kept only where they can still matter.
const FEW: u64 = 64;

/// The state of one pass over a table's records.
pub struct Audit<'a> {
    layout: &'a Layout,
    outline: Outline<'a>,
    next_review: usize,
    /// The ordinary rows since the last entry.
    run: RowRun,
    /// The rows since the first column last changed.
    group: RowRun,
    /// The latest row. It waits for the next, since the very last is a candidate whatever it is like.
    held: TotalCandidate,
    is_holding: bool,
    /// The latest value of each column of keys, and then the latest row of one cell.
    keys: Vec<Vec<u8>>,
    rows: u64,
    blanks: u64,
    lone_cells: u64,
    unread_findings: Tally,
}

fn hash(cell: &[u8]) -> u64 {
    FixedState::default().hash_one(cell)
}

impl<'a> Audit<'a> {
    pub fn new(layout: &'a Layout, profile: &'a Profile) -> Audit<'a> {
        let mut unread_findings = Tally::default();
        unread_findings.ignore_findings();
        Audit {
            layout,
            outline: Outline::new(profile),
            next_review: FIRST_REVIEW,
            run: RowRun::default(),
            group: RowRun::default(),
            held: TotalCandidate::default(),
            is_holding: false,
            keys: vec![Vec::new(); profile.roles().len() + 1],
            rows: 0,
            blanks: 0,
            lone_cells: 0,
            unread_findings,
        }
    }

    /// Takes whole records, from below the header on.
    pub fn read(&mut self, mut records: &[u8]) {
        let mut fields = RecordFields::default();
        while !records.is_empty() && !self.is_overwhelmed() {
            records = text::without_bom(records);
            let (record, rest) = records.split_at(fields.split(records, self.layout.syntax).len);
            self.take(record, fields.row());
            records = rest
                .strip_prefix(b"\r\n")
                .or(rest.get(1..))
                .unwrap_or_default();
        }
    }

    /// `None` if the table has too many odd rows to be judged. Unless it `has_ended`, the rows that are left out are
    /// only suspects.
    pub fn finish(mut self, has_ended: bool) -> Option<AddedRows> {
        if self.is_overwhelmed() {
            return None;
        }
        self.release(true);
        let outline = &self.outline;
        let trials = outline.trials();
        let totals = match has_ended {
            true => proofs::proven(outline, &trials),
            false => proofs::suspected(outline, &trials),
        };
        let mut left_out = totals.clone();
        for at in notes::find(
            &outline.entries,
            &totals,
            self.is_double_spaced(),
            self.layout.preamble.len() > 1,
            has_ended,
        ) {
            left_out.insert(at, Proof::Note);
        }

        let mut added_rows = self.layout.added_rows.below_header();
        for (&at, &proof) in &left_out {
            added_rows.insert(outline.entries[at].record(), AddedRow::LeftOut(proof));
        }
        // Rows are known by their text, so one that is spelled like a record must stay.
        for (at, entry) in outline.entries.iter().enumerate() {
            if !left_out.contains_key(&at) && added_rows.get(entry.record()).is_some() {
                added_rows.insert(entry.record(), AddedRow::Doubtful(Doubt::AddsUp));
            }
        }
        let mut doubtful = doubts::categories(outline, &trials, &totals);
        if has_ended && doubtful.is_empty() {
            doubtful = doubts::find(outline, &trials, &totals);
        }
        for (record, doubt) in doubtful {
            if added_rows.get(record).is_none() {
                added_rows.insert(record, AddedRow::Doubtful(doubt));
            }
        }
        Some(added_rows)
    }

    fn is_overwhelmed(&self) -> bool {
        self.outline.entries.len() * self.keys.len() > MOST_CELLS
    }

    fn is_double_spaced(&self) -> bool {
        self.blanks > 1 && self.blanks + 1 >= self.rows + self.lone_cells
    }

    fn take(&mut self, record: &[u8], row: RecordRow) {
        let layout = self.layout;
        let is_below_header =
            layout.added_rows.get(record) == Some(AddedRow::LeftOut(Proof::BelowHeader));
        let mut filled = row.filled();
        let Some(first) = filled.next() else {
            self.blanks += 1;
            if self.blanks < FEW || !self.is_double_spaced() {
                self.push(OutlineEntry::Blank);
            }
            return;
        };
        // A line with no delimiter is a bad one, whatever the question.
        let is_stray = row.len() == 1 && layout.columns > 1 && !labels::has_word_for_total(row);
        let is_in_preamble = layout.preamble.iter().any(|line| line == record);
        if is_below_header || is_stray && !is_in_preamble || layout.is_comment(record, row) {
            return;
        }
        if layout.without_formula_mark(record).is_some() {
            self.push(OutlineEntry::Formula);
        } else if is_in_preamble {
            self.push(OutlineEntry::Header);
        } else if filled.next().is_none() && self.may_be_note(row, first) {
            self.take_lone(record, first);
        } else {
            self.take_row(record, row);
        }
    }

    /// In a list of words, a row of one word is like any other. So is one whose word is a key of other rows.
    fn may_be_note(&self, row: RecordRow, cell: &[u8]) -> bool {
        let columns = self.layout.columns;
        (columns > 2 || columns == 2 && self.outline.profile.has_measures())
            && row.len() >= columns
            && !self.outline.text_counts.contains_key(&hash(cell))
            && !detect::is_value(cell)
    }

    fn take_lone(&mut self, record: &[u8], cell: &[u8]) {
        self.lone_cells += 1;
        cell.clone_into(self.keys.last_mut().expect("the last key is this"));
        let is_remark = notes::is_remark(cell);
        let follows_record = self.is_holding && !self.is_candidate(&self.held);
        if self.lone_cells < FEW || !follows_record || is_remark {
            let record = record.to_vec();
            self.push(OutlineEntry::Lone { record, is_remark });
        }
    }

    fn take_row(&mut self, record: &[u8], row: RecordRow) {
        self.release(false);
        self.rows += 1;
        self.is_holding = true;
        record.clone_into(&mut self.held.record);
        self.read_cells(row);

        let held = &mut self.held;
        if held.has_label(LabelKind::Keyed) {
            held.group = Some(std::mem::take(&mut self.group));
        } else if let Some(label) = held
            .label
            .as_ref()
            .filter(|label| label.kind == LabelKind::Whole)
        {
            if label.is_mean {
                return;
            }
            let labelled = self.outline.whole_labels.entry(label.column);
            let (rows, _) = labelled.or_insert_with(|| (RowRun::default(), record.to_vec()));
            rows.add(&held.cells);
        } else {
            self.take_keys(row);
        }
    }

    /// Fills the held row.
    fn read_cells(&mut self, row: RecordRow) {
        let profile = self.outline.profile;
        self.held.cells.clear();
        self.held.gaps = 0;
        self.held.possible_gaps = 0;
        self.held.label = None;
        self.held.group = None;
        for (column, role) in profile.roles().enumerate() {
            let text = profile::cell(row, column);
            let amount = match role {
                ColumnRole::Measure | ColumnRole::Ordinals if !text.is_empty() => {
                    ShownNumber::read(text, profile.mark, &mut self.unread_findings)
                }
                _ => None,
            };
            let cell = match amount {
                Some(amount) => AuditCell::Number(amount),
                None if text.is_empty() => AuditCell::Empty,
                None => self.read_text(text, column, role),
            };
            if matches!(cell, AuditCell::Empty) {
                self.held.gaps |= u64::from(role != ColumnRole::Measure) << column;
                self.held.possible_gaps |= u64::from(profile.may_be_key(column)) << column;
            }
            self.held.cells.push(cell);
        }
    }

    fn read_text(&mut self, text: &[u8], column: usize, role: ColumnRole) -> AuditCell {
        let hash = hash(text);
        let may_be_words = role == ColumnRole::Text || text.iter().any(|&byte| byte >= b'A');
        if !may_be_words {
            return AuditCell::Text(hash);
        }
        if let Some(count) = self
            .outline
            .text_counts
            .get_mut(&hash)
            .filter(|_| role == ColumnRole::Text)
        {
            *count = count.saturating_add(1);
            return AuditCell::Text(hash);
        }
        let is_misplaced =
            role != ColumnRole::Text && !(role == ColumnRole::Dates && date::is_date(text));
        self.held.gaps |= u64::from(is_misplaced && role != ColumnRole::Measure) << column;
        if let Some(wording) = labels::read(text) {
            let kind = self.kind_of_label(&wording.rest, is_misplaced);
            if self.held.label.is_none() || self.held.has_label(LabelKind::Phrase) {
                self.held.label = Some(TotalLabel {
                    column,
                    kind,
                    is_mean: wording.is_mean,
                    rest: wording.rest,
                });
            }
        } else if role == ColumnRole::Text && self.outline.text_counts.len() < REMEMBERED_TEXTS {
            self.outline.text_counts.insert(hash, 1);
        }
        AuditCell::Text(hash)
    }

    /// `rest` is what the cell says besides its word for total. `is_misplaced` says that a date or a number is due there.
    fn kind_of_label(&self, rest: &str, is_misplaced: bool) -> LabelKind {
        let is_named = |name: &[u8]| labels::is_named(name, rest);
        let mut headings = self.layout.header.iter().flatten();
        if rest.is_empty() {
            LabelKind::Whole
        } else if self.keys.iter().any(|key| is_named(key)) {
            LabelKind::Keyed
        } else if is_misplaced
            || date::is_year(rest.as_bytes())
            || headings.any(|name| is_named(name.as_bytes()))
        {
            LabelKind::Whole
        } else {
            LabelKind::Phrase
        }
    }

    /// Notes the keys of a row that has no label, or one that may be a name.
    fn take_keys(&mut self, row: RecordRow) {
        for (column, role) in self.outline.profile.roles().enumerate() {
            let key = profile::cell(row, column);
            if role != ColumnRole::Measure && !key.is_empty() && self.keys[column] != key {
                key.clone_into(&mut self.keys[column]);
                if column == 0 {
                    self.group.clear();
                }
            }
        }
        self.group.add(&self.held.cells);
        if self.held.gaps != 0 {
            *self.outline.gap_counts.entry(self.held.gaps).or_default() += 1;
        }
        if self.run.rows == 0 && self.held.label.is_none() {
            self.find_labels_above();
        }
    }

    /// A subtotal may stand above its rows, and so name a key that has only now come.
    fn find_labels_above(&mut self) {
        for entry in self.outline.entries.iter_mut().rev() {
            let OutlineEntry::Candidate(TotalCandidate {
                label: Some(label), ..
            }) = entry
            else {
                return;
            };
            let is_named = |key: &Vec<u8>| labels::is_named(key, &label.rest);
            if label.kind == LabelKind::Phrase && self.keys.iter().any(is_named) {
                label.kind = LabelKind::Keyed;
            }
        }
    }

    fn is_candidate(&self, row: &TotalCandidate) -> bool {
        let is_odd = row.all_gaps() != 0 || row.label.is_some();
        is_odd
            && row
                .families()
                .any(|family| !self.outline.given_up.contains(&family))
    }

    /// Lets go of the held row, which `may_be_last`.
    fn release(&mut self, may_be_last: bool) {
        if !std::mem::take(&mut self.is_holding) {
            return;
        }
        if may_be_last || self.rows == 1 || self.is_candidate(&self.held) {
            self.push(OutlineEntry::Candidate(self.held.clone()));
        } else {
            self.run.add(&self.held.cells);
        }
    }

    fn push(&mut self, entry: OutlineEntry) {
        self.release(true);
        let outline = &mut self.outline;
        if self.run.rows > 0 {
            outline
                .entries
                .push(OutlineEntry::Rows(std::mem::take(&mut self.run)));
        }
        outline.entries.push(entry);
        if outline.entries.len() >= self.next_review {
            self.next_review *= 2;
            let trials = outline.trials();
            let hopeless = trials.iter().filter(|trial| trial.is_hopeless());
            outline.given_up.extend(hopeless.map(|trial| trial.family));
        }
    }
}
