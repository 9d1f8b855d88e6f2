//! Lazy, partitioned datasets that run on rayon, in Spark's vocabulary.
//!
//! ```
//! use rddtool::rdd;
//!
//! let counts = rdd::parallelize(["to be or", "not to be"])
//!     .flat_map(|line| line.split(' '))
//!     .map(|word| (word, 1))
//!     .reduce_by_key(|a, b| a + b)
//!     .sort_by_key()
//!     .collect()?;
//! assert_eq!(counts, [("be", 2), ("not", 1), ("or", 1), ("to", 2)]);
//! # Ok::<(), rdd::Error>(())
//! ```
//!
//! Nothing runs before an action such as [`Rdd::collect`]. Steps that work element by element fuse into one
//! pass over each partition. Elements keep their order, and partitions do not depend on the number of threads,
//! so neither do results. Work runs on the current rayon pool.

mod actions;
mod key;
mod keyed;
mod narrow;
mod pairs;
mod plan;
mod select;
mod shard;
mod shuffle;
mod sources;
mod table;

use std::sync::Arc;

pub(crate) use key::{Key, OwnedKey};
pub(crate) use keyed::{Combine, Combiner, Keyed};
pub(crate) use select::Least;
pub(crate) use shuffle::Shuffle;
pub(crate) use sources::blocks;
pub use sources::{parallelize, text_file};

pub use crate::input::Error;

/// The outcome of an action.
pub type Result<T> = std::result::Result<T, Error>;

/// A recipe for a sequence of `T`, computed in partitions when an action asks for it.
///
/// Cloning one is cheap, and each action computes it afresh unless [`Rdd::cache`] was called. Its closures
/// may borrow anything that lives for `'a`.
#[must_use = "a dataset does nothing until an action is called on it"]
pub struct Rdd<'a, T> {
    plan: Arc<dyn plan::Plan<T> + 'a>,
}

impl<T> Clone for Rdd<'_, T> {
    fn clone(&self) -> Self {
        Rdd { plan: self.plan.clone() }
    }
}

impl<T> std::fmt::Debug for Rdd<'_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Rdd").finish_non_exhaustive()
    }
}
