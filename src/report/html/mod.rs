//! One self-contained page. The template escapes all text, and the page's policy forbids any request.
//!
//! Charts are boxes laid out by CSS, so their labels keep their size on any screen.

mod axis;
mod cards;
mod chart;
mod document;
mod page;
mod panel;
mod series;

pub use document::document;
pub use page::page;
pub use panel::{MOST_ROWS, rows_left_out, undrawn};
