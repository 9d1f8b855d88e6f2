//! `rddtool report`: a TOML file of questions goes in, and one document comes out.
//!
//! [`file`] reads the stored format, and [`params`] fills in its parameters. [`tables`] parses each table's words as the
//! command line would. [`schedule`] has a session answer them, those of one input in one scan, and [`assemble`] puts
//! their reports together.

mod assemble;
mod file;
mod inputs;
mod params;
mod run;
mod schedule;
mod tables;
mod words;

#[cfg(feature = "fuzzing")]
pub use run::check;
pub use run::run;
