//! `accidents`: France's road accidents (BAAC), ranked by place or period.
//!
//! Accidents are counted by INSEE code first, and names are attached afterwards, so a commune that the table
//! repeats or lacks changes no count.

mod communes;
mod fields;
mod job;

pub use communes::Communes;
pub use fields::FUNCTIONS;
pub use job::Accidents;
