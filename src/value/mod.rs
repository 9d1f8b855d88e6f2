//! Decimals, dates, times and text: what they are, how people spell them, and columns of them.
//!
//! A spelling that could mean two things, such as `01/02/2024`, is read by the file's [`conventions`], and leaves a
//! finding in the [`tally`] so that the engine can check the guess once the whole file has been seen.

pub mod address;
pub mod cell;
pub mod clock;
pub mod codes;
pub mod column;
pub mod comparator;
pub mod conventions;
pub mod currency;
pub mod date;
pub mod decimal;
pub mod double_double;
pub mod geo;
pub mod left_out;
pub mod missing;
pub mod number;
pub mod numeric;
pub mod period;
pub mod predicate;
pub mod reason;
pub mod rounding;
mod shortest;
pub mod spelling;
mod sum;
pub mod swar;
pub mod tally;
pub mod text;
pub mod time;
pub mod total;
pub mod unlisted;
pub mod zone;
