//! A sheet of a workbook, as the CSV that it would be saved as. Titles, headers and totals are then found as in any text.

mod book;
mod rows;
mod sheet;

pub use book::Kind;
pub use sheet::Sheet;
