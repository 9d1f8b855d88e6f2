//! One module for each subcommand: records in, mergeable state, report out.

pub mod accidents;
pub mod group;
pub mod logs;
pub mod meteo;
pub mod ventes;
