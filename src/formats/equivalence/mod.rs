//! Assertions that each fast path reads any bytes as the general one does. Property tests and the fuzzer call them.

mod assertions;
#[cfg(test)]
mod tests;

#[cfg(feature = "fuzzing")]
pub use assertions::{log_parsers_agree, scanners_agree, table_parsers_agree};
