//! `meteo`: temperature statistics from NOAA's GHCN-Daily files.

mod columns;
mod fields;
mod job;
mod stations;

pub use job::Meteo;
pub use stations::load_stations;
