//! `meteo`: temperature statistics from NOAA's GHCN-Daily files.

mod columns;
mod fields;
mod functions;
mod ghcn;
mod job;
mod stations;

pub use job::Meteo;
pub use stations::load_stations;

pub static EXTENSIONS: super::Extensions = super::Extensions {
    functions: functions::ALL,
    decoders: &[&ghcn::CHECKED_OBSERVATIONS, &ghcn::ALL_OBSERVATIONS],
};
