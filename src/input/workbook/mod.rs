//! A sheet of a workbook, as the CSV that it would be saved as. Titles, headers and totals are then found as in any text.

mod book;
mod cells;
mod formulas;
mod legend;
mod markup;
mod merges;
mod ods;
mod quick;
mod rows;
mod shape;
mod sheet;
#[cfg(test)]
mod tests;

pub use book::BookKind;
pub use formulas::TOTALS_MARK;
pub use sheet::{ChosenSheet, Sheet, all_tables};
