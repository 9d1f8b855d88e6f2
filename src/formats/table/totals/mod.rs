//! Finds the rows that a person added to a table: totals and notes. Text goes in, and [`AddedRows`] come out.
//!
//! A [`Profile`] says which columns are keys and which are measures. An [`Audit`] reads the records in order, and
//! sums the ordinary ones into runs, so that it keeps only the few rows that could be something else. `proofs` then
//! decides which of those are totals, `notes` which are notes, and `doubts` which of the rest deserve a warning.
//!
//! A row is left out only on one of the proofs that docs/input.md states. Anything less is data.
//!
//! [`Profile`]: super::profile::Profile
//! [`AddedRows`]: super::added_rows::AddedRows

mod arithmetic;
mod audit;
mod doubts;
mod entry;
pub mod labels;
mod notes;
mod outline;
mod proofs;
mod run;

pub use audit::Audit;
