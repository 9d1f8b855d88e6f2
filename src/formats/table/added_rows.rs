//! The rows that a person added to a table, or may have, as the scan knows them: by their text.

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use crate::value::left_out::Proof;
use crate::value::tally::Finding;

/// What becomes of a row that a person may have added.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum AddedRow {
    LeftOut(Proof),
    /// It is counted, with a warning.
    Doubtful(Doubt),
}

/// Why a row may be a total.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Doubt {
    Labelled,
    AddsUp,
    /// `Total` is one of the values of this column.
    Category(usize),
}

impl Doubt {
    pub fn finding(self) -> Finding {
        match self {
            Doubt::Labelled => Finding::TOTALS_KEPT,
            Doubt::AddsUp => Finding::SUM_KEPT,
            Doubt::Category(_) => Finding::TOTAL_AS_CATEGORY,
        }
    }
}

/// All such rows of a table, by their text.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct AddedRows {
    by_text: HashMap<Vec<u8>, AddedRow>,
    /// One bit for each length, modulo 64, so that most records need not be hashed.
    lengths: u64,
}

impl AddedRows {
    pub fn is_empty(&self) -> bool {
        self.by_text.is_empty()
    }

    #[inline]
    pub fn get(&self, record: &[u8]) -> Option<AddedRow> {
        let may_be_known = self.lengths >> (record.len() % 64) & 1 == 1;
        if !may_be_known {
            return None;
        }
        self.by_text.get(record).copied()
    }

    pub fn insert(&mut self, record: &[u8], added: AddedRow) {
        self.lengths |= 1 << (record.len() % 64);
        self.by_text.insert(record.to_vec(), added);
    }

    pub fn left_out(&self) -> impl Iterator<Item = (&[u8], Proof)> {
        self.by_text
            .iter()
            .filter_map(|(record, added)| match added {
                AddedRow::LeftOut(proof) => Some((record.as_slice(), *proof)),
                AddedRow::Doubtful(_) => None,
            })
    }

    /// Only those that continue the header, which no later row has a bearing on.
    pub fn below_header(&self) -> AddedRows {
        let mut kept = self.clone();
        kept.by_text
            .retain(|_, added| *added == AddedRow::LeftOut(Proof::BelowHeader));
        kept
    }

    /// A question that uses a column can tell its `Total` from its other values.
    pub fn forget_categories(&mut self, is_used: impl Fn(usize) -> bool) {
        self.by_text.retain(|_, added| {
            !matches!(*added, AddedRow::Doubtful(Doubt::Category(column)) if is_used(column))
        });
    }
}
