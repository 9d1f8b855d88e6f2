//! Why a line is bad.

use std::fmt;

use crate::value::text;

/// Boxed, so that a `Result` on the hot path stays small.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reason(Box<str>);

impl Reason {
    #[cold]
    pub fn new(message: impl Into<Box<str>>) -> Reason {
        Reason(message.into())
    }

    /// For instance `price "abc" is not a number`.
    #[cold]
    pub fn about(field: &str, value: &[u8], complaint: &str) -> Reason {
        match value.trim_ascii() {
            [] => Reason::new(format!("{field} is empty")),
            value => Reason::new(format!("{field} {} {complaint}", text::excerpt(value))),
        }
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
