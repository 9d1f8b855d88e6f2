//! The fields of a result that are read from a group, and that all its other fields are computed from.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::input::ReadMode;

/// Text that goes with the values of a key, such as the name of a station.
pub type KeyNotes = Arc<BTreeMap<String, Vec<String>>>;

/// Numbers are the places of a question's keys and accumulators.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum GroupValue {
    Key(usize),
    /// A key that is a column, read as the field's type. It is the least such value of the group, in that `cell`.
    KeyAs {
        key: usize,
        mode: ReadMode,
        cell: usize,
    },
    /// One if the row is a total over all the values of that key, and else zero.
    IsTotal {
        key: usize,
        is_total: bool,
    },
    /// What such a row has in place of the key.
    Missing,
    /// The first of a key's notes, or all of them with spaces between.
    Note {
        key: usize,
        notes: KeyNotes,
        all: bool,
    },
    Count(usize),
    /// A sum, an extreme, or what a measure with a state of its own gives.
    Value(usize),
    /// Counting the empty cells costs nothing where there are none.
    Mean {
        sum: usize,
        records: usize,
        empty: usize,
    },
    Rank {
        values: usize,
        index: usize,
    },
    /// A percentile of durations.
    Latency(usize, u8),
}

impl GroupValue {
    /// The places of the accumulators that a measure is made from.
    pub fn cells_mut(&mut self) -> Vec<&mut usize> {
        match self {
            GroupValue::Mean {
                sum,
                records,
                empty,
            } => vec![sum, records, empty],
            GroupValue::Count(cell)
            | GroupValue::Value(cell)
            | GroupValue::Rank { values: cell, .. }
            | GroupValue::Latency(cell, _) => vec![cell],
            _ => Vec::new(),
        }
    }

    pub fn is_measure(&self) -> bool {
        !self.clone().cells_mut().is_empty()
    }
}
