//! From a request to a result, for the command line and for the tables of a saved report alike.
//!
//! A [`SessionCommand`] is bound to its files by [`PreparedCommand::new`], which finds every mistake that can be found without a scan.
//! A [`Session`] then scans for one such command or for many at once, here or on a cluster. [`PreparedCommand::conclude`] makes
//! a report of what the scan gave. A report's rows can be the input of another command, as a [`StoredResult`]; that is
//! also how [`ResultChecks`] are tested.

mod checks;
mod command;
mod conclude;
mod execute;
mod prepare;
mod stored;
mod threads;

pub use checks::ResultChecks;
pub use command::{BuildJob, SessionCommand};
pub use conclude::{Conclusion, KeyOrder};
pub use execute::{CommandOutcome, Monitor, Session};
pub use prepare::PreparedCommand;
pub use stored::StoredResult;
pub use threads::start_threads;
