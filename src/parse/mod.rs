//! From blocks of text to records and values. Nothing here does I/O.

pub mod batch;
pub mod columns;
pub mod conventions;
pub mod currency;
pub mod date;
pub mod decimal;
#[cfg(any(test, feature = "fuzzing"))]
pub mod equivalence;
pub mod fields;
mod furniture;
pub mod index;
pub mod layout;
pub mod logs;
pub mod number;
pub mod reason;
pub mod rows;
mod swar;
pub mod tally;
pub mod time;
