//! From a request to a result, for the command line and for the tables of a saved report alike.
//!
//! A [`Command`] is bound to its files by [`Prepared::new`], which finds every mistake that can be found without a scan.
//! A [`Session`] then scans for one such command or for many at once, here or on a cluster. [`Prepared::conclude`] makes
//! a report of what the scan gave. A report's rows can be the input of another command, as a [`StoredResult`]; that is
//! also how [`Checks`] are tested.

mod checks;
mod command;
mod conclude;
mod execute;
mod prepare;
mod stored;
mod threads;

pub use checks::Checks;
pub use command::{BuildJob, Command};
pub use conclude::{Conclusion, Order};
pub use execute::{Monitor, Outcome, Session};
pub use prepare::Prepared;
pub use stored::StoredResult;
pub use threads::start_threads;
