//! Parquet: only the columns in use are read, a row group at a time, and numbers and dates never become text.

mod arrow;
mod buffers;
mod column;
mod dictionary;
mod filter;
mod group;
mod library_reader;
mod pages;
mod range_reader;
mod runs;
mod snappy;
mod statistics;
mod stored;
mod table;
#[cfg(test)]
mod tests;
mod value_type;
mod values;

pub use table::{Sampler, Table};
