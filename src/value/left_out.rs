//! The rows of a table that were left out of a result, and why.

use std::fmt;

use serde::{Deserialize, Serialize};

/// What shows that a row is no record.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Proof {
    Labelled,
    Formula,
    SumOfAll,
    Subtotal,
    LabelWithoutKeys,
    Note,
    BelowHeader,
    RepeatsHeader,
}

impl Proof {
    pub fn is_of_total(self) -> bool {
        !matches!(
            self,
            Proof::Note | Proof::BelowHeader | Proof::RepeatsHeader
        )
    }
}

impl fmt::Display for Proof {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Proof::Labelled => "it is labelled as a total, and adds up",
            Proof::Formula => "its formulas add up the rows beside it",
            Proof::SumOfAll => "it is the sum of all the other rows",
            Proof::Subtotal => "it lacks its keys, and is the sum of the rows beside it",
            Proof::LabelWithoutKeys => "it has the label of a total in place of its keys",
            Proof::Note => "it is a title or a note",
            Proof::BelowHeader => "it continues the header",
            Proof::RepeatsHeader => "it repeats the header",
        })
    }
}

/// A row that was taken for a total or a note, with the proof of that.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LeftOutRow {
    pub line: u64,
    pub proof: Proof,
    /// Empty after the first [`LeftOutRow::LISTED`].
    pub text: Vec<u8>,
}

impl LeftOutRow {
    /// How many are listed one by one. The others are only counted.
    pub const LISTED: usize = 100;

    /// `rank` is how many were left out before it.
    pub fn new(rank: usize, line: u64, proof: Proof, text: &[u8]) -> LeftOutRow {
        let text = if rank < LeftOutRow::LISTED {
            text.to_vec()
        } else {
            Vec::new()
        };
        LeftOutRow { line, proof, text }
    }
}
