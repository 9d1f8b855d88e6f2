//! Decimals, dates, times and text, with their spellings.

pub mod cell;
pub mod conventions;
pub mod currency;
pub mod date;
pub mod decimal;
pub mod number;
pub mod reason;
pub mod swar;
pub mod tally;
pub mod text;
pub mod time;
