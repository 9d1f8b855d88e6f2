//! Delimited tables: [`detect`] finds a [`layout`] in the first lines, and [`rows`] reads blocks by it.

pub mod added_rows;
pub mod detect;
pub mod fields;
mod headings;
pub mod layout;
pub mod non_data;
pub mod order_lines;
pub mod profile;
pub mod rows;
mod separators;
pub mod subheader;
pub mod totals;
pub mod words;
