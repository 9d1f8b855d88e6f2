//! From blocks of a file to batches of typed columns.
//!
//! Detection looks at a file's first bytes and yields a [`ReadPlan`]. A [`BlockReader`] then turns each block into the fields
//! that the question uses, and no others. Tables of every kind go through a [`SampledTable`], from which a job chooses its
//! columns, and through [`Bindings`], which type their cells. Logs have fields of their own.

mod bindings;
mod convert;
#[cfg(any(test, feature = "fuzzing"))]
pub mod equivalence;
mod finder;
mod folders;
mod job_decoder;
mod json;
mod lockstep;
pub mod log_table;
mod logfmt;
pub mod logs;
#[cfg_attr(not(feature = "parquet"), path = "no_parquet.rs")]
mod parquet;
mod parsed;
mod pattern;
mod pushdown;
mod read_plan;
mod reader;
mod sampled_table;
mod shared_reader;
mod sharing;
pub mod table;
mod upstreams;

pub use bindings::{Binding, Bindings, TargetType};
pub use convert::{Converter, DateRules, NamedSlot, NullPolicy};
pub use job_decoder::{JobBinding, JobDecoder, Sources};
pub use json::table::member_names;
pub use pattern::LinePattern;
pub use pushdown::{Pushdown, SlotCondition, SlotRange};
pub use read_plan::{Dialect, ExpectedField, ReadPlan};
pub use reader::BlockReader;
pub use sampled_table::{ColumnContent, SampledTable};
pub use shared_reader::{SharedReader, SharedSink};
pub use sharing::{SharedReadPlan, share};
