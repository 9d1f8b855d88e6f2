//! What tells the groups of a question apart, and what is kept for each.

use serde::{Deserialize, Serialize};

use super::measure::Rank;
use super::operand::Named;
use super::predicate::Matching;
use super::program::Program;
use crate::value::cell::Type;
use crate::value::column::FieldId;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Key {
    pub field: FieldId,
    pub of: Type,
    /// Whether spellings that differ only in case, spacing or the composition of accents are one.
    pub folds: bool,
}

impl Key {
    pub fn new(named: &Named, program: &Program) -> Key {
        let of = program.type_of(named.field);
        Key {
            field: named.field,
            of,
            folds: named.matching == Matching::Folded && of.is_text(),
        }
    }
}

/// What is kept for each group, in one cell beside its key. Each merges exactly and in any order.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Accumulator {
    /// Of all records, or of those in which a field is filled.
    Count(Option<FieldId>),
    Sum(FieldId),
    Min(FieldId),
    Max(FieldId),
    FirstText(FieldId),
    LastText(FieldId),
    /// The number of values, their sum and the sum of their squares.
    Moments(FieldId),
    /// Every value, until those at these ranks are picked.
    Values(FieldId, Vec<Rank>),
    /// A histogram of durations.
    Latency(FieldId),
    /// Counted once the scan is over, from a table of (group, value).
    Distinct(Key),
}

impl Accumulator {
    /// The field that it is about.
    pub fn field(&self) -> Option<FieldId> {
        match self {
            Accumulator::Distinct(key) => Some(key.field),
            _ => self.input(),
        }
    }

    /// The field that it takes in during the scan.
    pub fn input(&self) -> Option<FieldId> {
        use Accumulator::*;
        match *self {
            Count(field) => field,
            Sum(field) | Min(field) | Max(field) | FirstText(field) | LastText(field) => {
                Some(field)
            }
            Moments(field) | Values(field, _) | Latency(field) => Some(field),
            Distinct(_) => None,
        }
    }
}
