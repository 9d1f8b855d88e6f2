//! The first step: computes fields from those that were read, and filters records by them.
//!
//! A field is computed when it is first needed, and only for the rows that earlier filters have left.

mod convert;
mod filter;
mod mapper;
mod memo;
mod numbers;
mod text_coder;
mod texts;

pub use mapper::Mapper;
pub use text_coder::TextCoder;
