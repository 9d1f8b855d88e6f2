//! The measures: what `--agg` can compute of a group.
//!
//! [`table`] names them all. Counts, sums, extremes and ranks are built into the engine's tables. Any other measure is a
//! file here that implements [`Accumulate`], and a row at the end of that table.

mod accumulate;
mod correlation;
mod extreme_by;
mod stddev;
mod table;

pub use accumulate::{MeasureParameter, MeasureResult, Overflow, Scalar};
pub use table::{Aggregate, Quantile, State, Stateful};
