//! One module for each subcommand: a vocabulary of fields, the questions that it asks of them, and its report.
//!
//! None loops over records. A job chooses columns from a sample, and the engine does the rest.

pub mod accidents;
mod columns;
pub mod describe;
pub mod group;
pub mod logs;
pub mod meteo;
pub mod ventes;
