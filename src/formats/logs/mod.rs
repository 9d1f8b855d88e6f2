//! Access logs of many formats, read into one kind of record.
//!
//! Any [`envelope`] is taken off first. A line is then read by its [`Format`]: the [`common`] family, a [`pattern`] (the
//! formats of other servers are rows of [`format::BUILT_IN`]), or values with names, as in JSON, LTSV and W3C, which
//! [`names`] maps to fields. [`detect`] chooses among them, and checks its guesses against the values in the sample.
//!
//! A log that is kept as a [`table`] is read by that table's reader, and [`cells`] makes requests of its columns.

pub mod agent;
mod builder;
mod cells;
mod columns;
pub(super) mod common;
mod detect;
mod dialect;
mod duration;
mod elb;
mod envelope;
pub mod extra;
mod field_end;
pub mod foreign;
mod format;
mod format_string;
mod grid;
mod guess;
mod infer;
mod line;
mod logged;
mod look;
mod named;
mod names;
mod pattern;
mod reader;
mod request;
mod robots;
mod roles;
mod sampling;
mod table;
pub(super) mod tail;
pub mod url;
mod w3c;
mod words;

pub use cells::RequestCells;
pub use detect::{DetectedLog, LogSettings, detect};
pub use dialect::{FurtherFields, LogDialect};
pub use duration::DurationUnit;
pub use envelope::{BROKEN, CUT_IN_PARTS, Envelope};
pub use format::NamedFormat;
pub use guess::MemberAssignment;
pub use logged::{FORWARDED_BIT, LogField};
pub use reader::LogReader;
pub use table::LogTable;
