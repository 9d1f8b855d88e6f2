//! `accidents`: France's road accidents (BAAC), ranked by place or period.
//!
//! Accidents are counted by INSEE code first, and names are attached afterwards, so a commune that the table
//! repeats or lacks changes no count.

mod communes;
mod decoders;
mod fields;
mod insee;
mod job;

pub use communes::Communes;
pub use job::Accidents;

pub static EXTENSIONS: super::Extensions = super::Extensions {
    functions: fields::FUNCTIONS,
    decoders: &[&decoders::ACCIDENT],
};
