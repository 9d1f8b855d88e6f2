//! From the words of `--by`, `--where`, `--agg`, `--let` and the rest to a checked [`Query`].
//!
//! A [`Request`] is what the user typed. Its expressions are parsed by [`syntax`], and a job gives their names a meaning
//! through a [`Vocabulary`]. A [`Builder`] puts the two together. The result is plain data: a [`Program`] that computes
//! fields from each record, and the [`Question`]s that group them. All of a query's questions are answered in one scan,
//! here or on a cluster.

mod accumulator;
mod binder;
mod builder;
mod comparison;
pub mod functions;
mod grouping;
mod listing;
mod measure;
mod operand;
mod predicate;
mod program;
mod query;
mod request;
mod results;
mod scope;
mod shaping;
pub mod syntax;
mod time_range;
mod usage;
mod versus;
mod vocabulary;

pub use builder::Builder;
pub use grouping::{
    Accumulator, ColumnSource, Criterion, Cutoff, Key, Notes, Question, QuestionId,
};
pub use listing::{Listed, Listing};
pub use measure::{Aggregate, Rank};
pub use operand::{Named, Operand, TableColumn, time_type};
pub use predicate::{Matching, Predicate};
pub use program::{Constant, Input, Mode, Op, Origin, Program};
pub use query::{Equality, Query, RightSum};
pub use request::{JoinRequest, ListRequest, Order, Request};
pub use shaping::DefaultOrder;
pub use syntax::{Arithmetic, Comparator};
pub use time_range::{Span, TimeRange, Versus};
pub use usage::Usage;
pub use vocabulary::{Comparison, FieldNames, Purpose, Vocabulary};
