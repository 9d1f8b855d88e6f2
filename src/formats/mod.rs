//! From blocks of text to records.

#[cfg(any(test, feature = "fuzzing"))]
pub mod equivalence;
pub mod index;
pub mod logs;
pub mod table;
