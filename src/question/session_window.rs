//! How records are cut into sessions, such as the page views of a log into visits.

use serde::{Deserialize, Serialize};

use super::program::QuestionId;
use crate::value::column::FieldId;

/// A session is a run of records with one key, each at most `gap` after the one before it.
///
/// The fields of records are named by their place among the keys of `events`.
#[derive(Clone, Serialize, Deserialize)]
pub struct SessionWindow {
    /// The question that keeps the records, ungrouped.
    pub events: QuestionId,
    pub partition: Vec<usize>,
    /// An instant, which every record has.
    pub time: usize,
    /// Texts that put the records of one instant in order.
    pub tie_breakers: Vec<usize>,
    /// In microseconds.
    pub gap: i64,
    /// Each field that the query on the sessions reads, with what it holds.
    pub outputs: Vec<(FieldId, SessionValue)>,
}

/// What one column of a session holds.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum SessionValue {
    /// A field of its first record.
    First(usize),
    Last(usize),
    /// How many records it has.
    Count,
    /// From its first record to its last.
    Seconds,
}
