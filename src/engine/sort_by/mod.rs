//! The third step: from complete groups to the rows of a table.
//!
//! Groups stay packed as they are. [`cells`] works out any column of one on demand, [`order`] chooses and sorts them by
//! reference, and an [`Answer`] gives a report its rows as they are written.

mod answer;
mod cells;
mod order;
mod pivot;

pub use answer::{Answer, Kept, answers};
pub use order::prune;
