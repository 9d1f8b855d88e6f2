//! `--rows` and `--select`: the records themselves, in place of groups.

use serde::{Deserialize, Serialize};

use super::plan::{Operator, ResultPlan};
use crate::report::RowFormat;

/// A query's list of records, with the plan of its result.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Listing {
    /// Its fields are those of the query's program.
    pub plan: ResultPlan,
    pub format: RowFormat,
    /// Whether all the columns were asked for, so that one that is not listed is lost.
    pub wants_all: bool,
}

impl Listing {
    /// Whether records can be printed as they are read, since no operator needs to see them all first.
    pub fn streams(&self) -> bool {
        matches!(self.plan.operators[..], [] | [Operator::Limit(_)])
    }

    /// After how many records reading stops.
    pub fn stop_after(&self) -> Option<usize> {
        match self.plan.operators[..] {
            [Operator::Limit(count)] => Some(count),
            _ => None,
        }
    }
}
