//! Delimited tables: [`detect`] finds a [`layout`] in the first lines, and [`rows`] reads blocks by it.

pub mod detect;
pub mod fields;
mod headings;
pub mod layout;
pub mod non_data;
pub mod rows;
mod separators;
pub mod totals;
pub mod words;
