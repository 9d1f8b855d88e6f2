//! Parquet. A column's type is known only once its last value is, so rows wait in the temporary folder until then.

mod encode;
mod types;
mod writer;

pub use writer::ParquetWriter;
