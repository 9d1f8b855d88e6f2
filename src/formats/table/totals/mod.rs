//! Finds the rows that a person added to a table: totals, by their arithmetic, and titles and notes, by their place.
//!
//! A [`Profile`] says what the table's rows are usually like. An [`Audit`] goes through the records in order, with
//! running sums of the usual rows, and marks the others. `judge` then decides about each kind of marked row.

mod audit;
mod judge;
mod marks;
mod profile;

pub use audit::Audit;
pub use profile::Profile;
