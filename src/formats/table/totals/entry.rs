//! What an audit keeps of a table: runs of ordinary rows, and what stands between them.

use super::run::{AuditCell, RowRun};

/// One part of an outline: a run of ordinary rows, or a row that stands out.
pub enum OutlineEntry {
    Rows(RowRun),
    Candidate(TotalCandidate),
    Blank,
    /// The header, or a title above it, come round again.
    Header,
    /// A row that a workbook's formulas show to be a total.
    Formula,
    /// One cell of text, and nothing else.
    Lone {
        record: Vec<u8>,
        is_remark: bool,
    },
}

impl OutlineEntry {
    pub fn candidate(&self) -> Option<&TotalCandidate> {
        match self {
            OutlineEntry::Candidate(candidate) => Some(candidate),
            _ => None,
        }
    }

    /// The text of its row, if it is one row that could be left out.
    pub fn record(&self) -> &[u8] {
        match self {
            OutlineEntry::Candidate(TotalCandidate { record, .. })
            | OutlineEntry::Lone { record, .. } => record,
            _ => &[],
        }
    }

    /// Whether it has the shape of records, though it may yet prove to be a total.
    pub fn has_rows(&self) -> bool {
        matches!(self, OutlineEntry::Rows(_) | OutlineEntry::Candidate(_))
    }
}

/// A row that could be a total: it has a label, lacks a key, or opens or ends the table.
#[derive(Clone, Default)]
pub struct TotalCandidate {
    pub record: Vec<u8>,
    pub cells: Vec<AuditCell>,
    /// One bit for each column of keys that is empty, or has a word in place of a date or a number.
    pub gaps: u64,
    /// One bit for each empty measure that may be a key instead.
    pub possible_gaps: u64,
    pub label: Option<TotalLabel>,
    /// For a label that names the key above it, the rows since the first column last changed.
    pub group: Option<RowRun>,
}

impl TotalCandidate {
    pub fn has_label(&self, kind: LabelKind) -> bool {
        self.label.as_ref().is_some_and(|label| label.kind == kind)
    }

    pub fn all_gaps(&self) -> u64 {
        self.gaps | self.possible_gaps
    }

    pub fn belongs_to(&self, family: Family) -> bool {
        let is_labelled = self.has_label(LabelKind::Whole) || self.has_label(LabelKind::Keyed);
        match family {
            Family::Labelled => is_labelled,
            Family::Phrases => self.has_label(LabelKind::Phrase),
            Family::Lacking(column) => !is_labelled && self.all_gaps() >> column & 1 == 1,
        }
    }

    pub fn families(&self) -> impl Iterator<Item = Family> {
        let columns =
            (0..u64::BITS - self.all_gaps().leading_zeros()).map(|column| column as usize);
        let all = [Family::Labelled, Family::Phrases]
            .into_iter()
            .chain(columns.map(Family::Lacking));
        all.filter(|&family| self.belongs_to(family))
    }
}

/// A cell that names its row as a total.
#[derive(Clone)]
pub struct TotalLabel {
    pub column: usize,
    pub kind: LabelKind,
    pub is_mean: bool,
    /// Its words, but for that for total.
    pub rest: String,
}

/// How much of its cell the word for total takes up.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LabelKind {
    /// `Total`
    Whole,
    /// `North Total`, beside rows that have the key `North`.
    Keyed,
    /// `Total Recall`, which may well be a name.
    Phrase,
}

/// Rows that differ from the others in one way, and are judged together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Family {
    Labelled,
    Phrases,
    /// They have a gap in this column.
    Lacking(usize),
}
