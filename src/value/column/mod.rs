//! Columns of up to [`ROWS`] values, which are what formats yield and what the engine works on.
//!
//! Each step is a short loop over a column, under a [`Mask`] of rows. A row's number is a `u8`, so indexing a column
//! needs no check. There are two kinds: [`Texts`], and [`Numbers`], which also carry dates and times.

mod batch;
mod bytes;
#[cfg(feature = "parquet")]
pub mod doubles;
pub mod long;
mod mask;
mod numbers;
pub mod parse;
mod products;
mod texts;

pub use batch::{Batch, Column, FieldId, Truths};
pub use mask::{Mask, ROWS, Selection};
#[cfg(feature = "parquet")]
pub use numbers::digits_within;
pub use numbers::{NARROW_BITS, Numbers};
pub use texts::{Codes, PADDING, TextView, Texts};
