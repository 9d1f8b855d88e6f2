//! Writes Parquet.
//!
//! A column's type is known only once its last value is. So each row group is encoded with the types so far, and waits
//! in the temporary folder. Its packed values wait beside it, in case a type changes and it must be encoded again.
//!
//! Pages are encoded here, and the `parquet` crate writes only their headers and the footer. With its column writers, the
//! conversion of `benches/run records` takes three quarters longer.

mod chunk;
mod encodings;
mod types;
mod writer;

pub use writer::ParquetWriter;
