//! From the words of `--by`, `--where`, `--agg`, `--let` and the rest to a checked [`Query`].
//!
//! A [`Request`] is what the user typed. Its expressions are parsed by [`syntax`], and a job gives their names a meaning
//! through a [`Catalog`]. A [`QueryBuilder`] puts the two together. The result is plain data: a [`Program`] that computes
//! fields from each record, and the [`Question`]s that group them. All of a query's questions are answered in one scan,
//! here or on a cluster.

mod accumulator;
mod binder;
mod builder;
mod catalog;
mod comparison;
mod date_uses;
mod explain;
pub mod functions;
mod group_value;
mod grouping;
mod input;
mod listing;
mod measures;
mod operand;
mod plan;
mod program;
mod query;
mod request;
mod results;
mod scope;
mod session_window;
mod shaping;
mod span;
pub mod syntax;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod time_range;
mod timeline;
mod units;
mod unpivot;
mod usage;
mod versus;
mod window;

pub use crate::value::predicate::{Matching, Predicate};
pub use accumulator::{Accumulator, GroupKey};
pub use binder::WINDOW_FUNCTIONS;
pub use builder::QueryBuilder;
pub use catalog::{Catalog, Comparison, FieldNames, Purpose};
pub use date_uses::DateUses;
pub use explain::explain;
pub use group_value::{GroupValue, KeyNotes};
pub use grouping::{Cutoff, Question};
pub use listing::Listing;
pub use measures::{Aggregate, MeasureResult, Overflow, Quantile, Scalar, State, Stateful};
pub use operand::{ColumnOrigin, NamedField, Operand, TableColumn, time_type};
pub use plan::{Fill, FillValue, Operator, OutputColumn, Pivot, TopN};
pub use program::{Constant, Input, Op, OriginField, Program, QuestionId, ReadMode};
pub use query::{Equality, JoinKey, Query, RightSum, Sessions};
pub use request::{JoinRequest, ListRequest, OrderFlags, Request};
pub use session_window::{SessionValue, SessionWindow};
pub use shaping::{DefaultOrder, fill_gaps};
pub use span::{RelativeSpan, Span};
pub use syntax::{Arithmetic, Comparator};
pub use time_range::{TimeRange, Versus};
pub use units::{Dimension, quantity};
pub use usage::UsageError;
pub use window::{Criterion, FrameBound, Window, WindowFrame, WindowFunction};
