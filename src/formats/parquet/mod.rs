//! Parquet: only the columns in use are read, a row group at a time, and numbers and dates never become text.

mod chunks;
mod column;
mod meaning;
mod table;
mod zone;

pub use table::{Sampler, Table};
