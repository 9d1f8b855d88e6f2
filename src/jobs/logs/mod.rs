//! `logs`: who asked a web server for what, and how it went.

mod fields;
mod functions;
mod job;
mod options;
mod summary;
mod traffic;

pub use functions::ALL as FUNCTIONS;
pub use job::Logs;
pub use options::Options;
