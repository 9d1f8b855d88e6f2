//! Parquet: only the columns in use are read, a row group at a time, and numbers and dates never become text.

mod arrow;
mod buffers;
mod chunks;
mod column;
mod dictionary;
mod filter;
mod general;
mod group;
mod meaning;
mod pages;
mod runs;
mod snappy;
mod statistics;
mod stored;
mod table;
#[cfg(test)]
mod tests;
mod values;

pub use table::{Sampler, Table};
