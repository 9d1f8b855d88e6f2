//! The second step: turns keys into groups, and adds each record to its group's measures.
//!
//! A thread's [`Reducer`] fills tables of its own, and hands their entries to the shared [`SharedTables`] when they grow. That
//! cuts them by hash into shards, and past its memory into a spill file. Spark's shuffle cuts the same entries in the
//! same way. Every measure merges exactly and in any order, so none of this can change a result.

mod collect;
mod finish;
mod folds;

mod measures;

mod reducer;
mod settle;
mod spill;
mod state;
mod tables;
mod targets;
#[cfg(test)]
mod tests;

pub use finish::finish;

pub use reducer::Reducer;
pub use state::SharedTables;
