//! From the words of `--by`, `--where`, `--agg`, `--let` and the rest to a checked [`Query`].
//!
//! A [`Request`] is what the user typed. A job gives its field names a meaning through a [`Vocabulary`], and a
//! [`Builder`] puts the two together. The result is plain data: a [`Program`] that computes fields from each record,
//! and the [`Question`]s that group them. All of a query's questions are answered in one scan, here or on a cluster.

mod builder;
mod condition;
pub mod expression;
mod grouping;
mod measure;
mod program;
mod request;
mod shaping;
mod test;
mod usage;
mod vocabulary;
mod window;

pub use builder::{Builder, Query};
pub use condition::{Condition, Operator};
pub use expression::{Arithmetic, Unary};
pub use grouping::{Accumulator, Cutoff, Key, Notes, Question, QuestionId, Source};
pub use measure::{Function, Rank};
pub use program::{Input, Op, Program, TextFunction};
pub use request::{Order, Request, unquoted};
pub use shaping::Usual;
pub use test::{Check, Matching, Test};
pub use usage::Usage;
pub use vocabulary::{FieldNames, Named, Purpose, Vocabulary, date_period};
pub use window::{Span, Window};
