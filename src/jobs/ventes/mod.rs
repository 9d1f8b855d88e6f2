//! `ventes`: totals of sales, by city, product, period or any other column.
//!
//! [`headings`] says what each heading could mean, and [`columns`] checks that against the file and chooses.

mod advice;
mod columns;
mod fields;
mod first_file;
mod full;
mod headings;
mod job;

pub use columns::RoleAssignment;
pub use job::{Ventes, VentesOptions, recognises};
