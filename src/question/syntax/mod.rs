//! The one language of `--where`, `--let`, `--by`, `--agg`, `--derive`, `--having` and `--select`, from text to a tree.
//!
//! Values and names may go without quotes, as in `Unit Price>5 or city=New York`. So where a word ends depends on which
//! names exist, and the parser asks that of [`Names`].

mod cursor;
mod grammar;
mod lists;
mod tree;

pub use crate::value::comparator::Comparator;
pub use cursor::{AnyName, Names};
pub use grammar::{ParseMode, parse};
pub use lists::{bracketed, items, split_name, unquoted};
pub use tree::{Arithmetic, Expression, ExpressionError, Node, Over};
