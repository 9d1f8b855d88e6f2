//! What a measure with a state of its own must provide.

use serde::{Deserialize, Serialize};

use crate::question::functions::Arguments;
use crate::value::numeric::Number;

/// The state of one measure for one group. It must give the same result in whatever order and grouping its records are
/// added and its parts merged, since threads, spilling and Spark all cut them differently.
pub trait Accumulate: Default {
    /// As the help shows it. Up to its bracket, it is the name.
    const USAGE: &str;
    const PARAMETERS: &[MeasureParameter];

    /// Takes in a row that has all the arguments.
    fn add(&mut self, arguments: &Arguments, row: usize);

    fn merge(&mut self, other: Self);

    fn result(&self) -> MeasureResult;

    /// Whether [`Accumulate::result`] could be an overflow.
    fn may_overflow(&self) -> bool {
        false
    }

    /// What it keeps on the heap, roughly.
    fn heap_bytes(&self) -> usize {
        0
    }
}

/// What an argument is converted to. A measure's result is of the same kind as its first.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum MeasureParameter {
    /// A result that is worked out from numbers is printed with six decimals.
    Number,
    /// Any value that can be compared.
    Ordered,
    /// Any value, as it is to be printed.
    Shown,
    /// Only whether there is one, and which are the same, matters.
    Any,
}

/// One value of a column. Dates and times are the numbers that their columns hold.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Scalar {
    Number(Number),
    Text(String),
}

/// A number that no double can hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Overflow;

/// What a measure gives for one group, if anything.
pub type MeasureResult = Result<Option<Scalar>, Overflow>;
