//! What a format may know of the filter, so that it can pass over rows that would be dropped anyway.

use std::ops::{Bound, RangeBounds};

use serde::{Deserialize, Serialize};

use crate::value::numeric::Number;
use crate::value::predicate::Predicate;
use crate::value::tally::Tally;

/// The part of a query's filter that a format can apply by itself.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pushdown {
    /// No record passes the filter unless the value of each of these slots meets its condition.
    pub conditions: Vec<(usize, SlotCondition)>,
    /// Whether an empty cell can make a bad line.
    pub refuses_nulls: bool,
    /// One bit for each equality of the query.
    pub equalities: u64,
}

/// What the filter asks of one column. A missing value meets none.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum SlotCondition {
    Range(SlotRange),
    /// Text that one of these accepts.
    AnyOf(Vec<Predicate>),
}

/// Bounds on a number, a packed date or a time.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SlotRange {
    pub least: Bound<Number>,
    pub most: Bound<Number>,
}

#[cfg_attr(not(feature = "parquet"), allow(dead_code))]
impl Pushdown {
    /// The user is told of an equality that no record meets, so all rows are read until each has been met.
    pub fn may_skip(&self, tally: &Tally) -> bool {
        tally.equalities_met & self.equalities == self.equalities
    }
}

#[cfg_attr(not(feature = "parquet"), allow(dead_code))]
impl SlotRange {
    pub fn excludes(&self, [least, greatest]: [Number; 2]) -> bool {
        !(self.least, Bound::Unbounded).contains(&greatest)
            || !(Bound::Unbounded, self.most).contains(&least)
    }

    /// Takes the stricter of each pair of bounds.
    pub fn narrow(&mut self, least: Bound<Number>, most: Bound<Number>) {
        if matches!(least, Bound::Included(end) | Bound::Excluded(end) if (self.least, Bound::Unbounded).contains(&end))
        {
            self.least = least;
        }
        if matches!(most, Bound::Included(end) | Bound::Excluded(end) if (Bound::Unbounded, self.most).contains(&end))
        {
            self.most = most;
        }
    }
}
