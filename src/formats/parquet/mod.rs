//! Parquet: only the columns in use are read, a row group at a time, and numbers and dates never become text.

mod arrow;
mod chunks;
mod column;
mod dictionary;
mod general;
mod group;
mod meaning;
mod pages;
mod runs;
mod statistics;
mod table;
#[cfg(test)]
mod tests;
mod values;

pub use table::{Sampler, Table};
