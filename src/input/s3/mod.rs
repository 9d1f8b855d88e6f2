//! Amazon S3 and the stores that speak its protocol.
//!
//! Keys are used here, to list objects and to sign an address for each. Reading takes only that address, so executors need
//! no credentials and are given none.

mod client;
mod listing;
mod object;
mod settings;

pub use listing::list;
pub use object::S3Object;
