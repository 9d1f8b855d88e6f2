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

use crate::formats::JobDecoder;
use crate::question::functions::Function;

/// The code that a job adds to a scan. An executor is not told what its job is, and finds these by name.
pub struct Extensions {
    functions: &'static [&'static Function],
    decoders: &'static [&'static JobDecoder],
}

static EXTENSIONS: [&Extensions; 3] = [
    &logs::EXTENSIONS,
    &meteo::EXTENSIONS,
    &accidents::EXTENSIONS,
];

pub fn functions() -> impl Iterator<Item = &'static Function> {
    EXTENSIONS.iter().flat_map(|job| job.functions).copied()
}

pub fn decoders() -> impl Iterator<Item = &'static JobDecoder> + Clone {
    EXTENSIONS.iter().flat_map(|job| job.decoders).copied()
}
