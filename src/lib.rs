//! Exact, fast batch analytics over text files.
//!
//! This crate is the `rddtool` command. Its library is [`rdd`]: lazy parallel datasets, over the same
//! input, threads and hash index as the subcommands have.

pub mod rdd;

mod cli;
mod cluster;
mod engine;
mod formats;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
mod index;
mod input;
mod jobs;
mod question;
mod report;
mod session;
mod simd;
mod spin_wait;
mod value;

#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct LibraryPage;

// The binary's entry point and allocator, which are not a part of the library's interface.
#[doc(hidden)]
pub use cli::run as run_cli;

#[doc(hidden)]
pub use simd::Allocator;
