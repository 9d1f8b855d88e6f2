//! The command line: flags into a job, and a job's outcome into output, messages and an exit code.

mod args;
mod atomic_file;
mod commands;
mod console;
mod jobs;
mod joins;
mod language;
mod manual;
mod output;
mod question;
mod run;
mod saved;
mod single;
mod suggest;
mod write_behind;

pub use run::run;
#[cfg(feature = "fuzzing")]
pub(crate) use saved::check as check_report;
