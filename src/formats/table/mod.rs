//! Delimited tables.

pub mod batch;
pub mod columns;
pub mod detect;
pub mod fields;
pub mod layout;
pub mod non_data;
pub mod rows;
