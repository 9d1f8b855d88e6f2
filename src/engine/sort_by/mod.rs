//! The third step: from groups or records to the rows of a table.
//!
//! Both become [`Pages`] of typed columns, which are held in memory or spilled. [`execute`] applies the operators of a
//! plan to them, and each reads its input a batch at a time through a [`frame`]. One [`sorter`] serves all that need an
//! order, and one [`RowEncoder`] writes all rows.

mod answer;
mod batch_cursor;
mod buckets;
mod cell;
mod encoder;
mod execute;
mod fill;
mod groups;
mod morsels;
mod output;
mod page;
mod pivot;
mod position;
pub mod ranking;
mod sessionize;
pub mod sort_key;
mod sorter;
mod spellings;
mod store;
#[cfg(test)]
mod tests;
mod top_n;
mod window;

pub use answer::{Answer, answers};
pub use batch_cursor::{MORSEL, NO_BLOCK};
pub use cell::write_row;
pub use encoder::{PrintedColumn, RowEncoder};
pub use execute::{MOST_RANKED, fields_to_store};
pub use groups::FinishedGroups;
pub use morsels::Morsels;
pub use output::records_table;
pub use page::{Page, PageBuilder, Pages, Relation};
pub use sessionize::sessionize;
pub use store::BlobStore;
