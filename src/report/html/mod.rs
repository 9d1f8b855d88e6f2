//! One self-contained page. The template escapes all text, and the page's policy forbids any request.
//!
//! Charts are boxes laid out by CSS, so their labels keep their size on any screen.

mod axis;
mod chart;
mod page;
mod series;

pub use page::{MOST_ROWS, page, rows_left_out};
