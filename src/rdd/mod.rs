//! Lazy, partitioned datasets that run on rayon, with Spark's names.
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
mod grouping;
mod lines;
mod narrow;
mod pairs;
mod plan;
mod save;
mod select;
mod sources;

pub use lines::{Lines, lines};
pub use plan::{Rdd, Result};

pub(crate) use sources::blocks;
pub use sources::{parallelize, text_file};

pub use crate::input::Error;
