//! One module for each subcommand: a catalog of fields, the questions that it asks of them, and its report.
//!
//! None loops over records. A job chooses columns from a sample, and the engine does the rest.

pub mod accidents;
mod columns;
pub mod describe;
pub mod group;
pub mod joins;
pub mod logs;
mod mentions;
pub mod meteo;
pub mod ventes;
pub mod versus;

use crate::question::functions::Function;

/// Those that the jobs bring, for an executor, which is not told what its job is.
pub fn functions() -> impl Iterator<Item = &'static Function> {
    [logs::FUNCTIONS, meteo::FUNCTIONS, accidents::FUNCTIONS]
        .into_iter()
        .flatten()
        .copied()
}
