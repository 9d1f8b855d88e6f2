//! `group`: group, filter, join and aggregate any table.

mod job;
mod join;
mod tables;

pub use job::{Group, Options};
pub use join::{JoinOptions, On};
