//! `meteo`: temperature statistics from NOAA's GHCN-Daily files.

mod columns;
mod fields;
mod functions;
mod job;
mod stations;

pub use functions::ALL as FUNCTIONS;
pub use job::Meteo;
pub use stations::load_stations;
