//! The operators that compare two values, and their symbols.

use serde::{Deserialize, Serialize};

/// An operator that compares two values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Comparator {
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Matches,
    NotMatches,
}

impl Comparator {
    /// A symbol comes before those that it starts with.
    pub const SYMBOLS: [(&str, Comparator); 10] = [
        ("==", Comparator::Equal),
        ("=", Comparator::Equal),
        ("!=", Comparator::NotEqual),
        ("<>", Comparator::NotEqual),
        ("!~", Comparator::NotMatches),
        ("<=", Comparator::AtMost),
        (">=", Comparator::AtLeast),
        ("<", Comparator::Less),
        (">", Comparator::Greater),
        ("~", Comparator::Matches),
    ];

    /// The operator that `text` starts with, and its symbol.
    pub fn opening(text: &str) -> Option<(&'static str, Comparator)> {
        Comparator::SYMBOLS
            .into_iter()
            .find(|(symbol, _)| text.starts_with(symbol))
    }

    pub fn symbol(self) -> &'static str {
        ["=", "!=", "<", "<=", ">", ">=", "~", "!~"][self as usize]
    }

    /// The offset of the first operator in `text`.
    pub fn find(text: &str) -> Option<usize> {
        let mut offsets = text
            .match_indices(['=', '!', '<', '>', '~'])
            .map(|(at, _)| at);
        offsets.find(|&at| Comparator::opening(&text[at..]).is_some())
    }

    pub fn is_ordering(self) -> bool {
        matches!(
            self,
            Comparator::Less | Comparator::AtMost | Comparator::Greater | Comparator::AtLeast
        )
    }

    pub fn is_pattern(self) -> bool {
        matches!(self, Comparator::Matches | Comparator::NotMatches)
    }

    pub fn is_negated(self) -> bool {
        matches!(self, Comparator::NotEqual | Comparator::NotMatches)
    }

    /// What says the same with its sides swapped.
    pub fn mirrored(self) -> Comparator {
        match self {
            Comparator::Less => Comparator::Greater,
            Comparator::AtMost => Comparator::AtLeast,
            Comparator::Greater => Comparator::Less,
            Comparator::AtLeast => Comparator::AtMost,
            other => other,
        }
    }

    /// Whether a value passes that compares so with the other. A negated operator is taken for `=`.
    #[inline]
    pub fn allows(self, order: std::cmp::Ordering) -> bool {
        match self {
            Comparator::Less => order.is_lt(),
            Comparator::AtMost => order.is_le(),
            Comparator::Greater => order.is_gt(),
            Comparator::AtLeast => order.is_ge(),
            _ => order.is_eq(),
        }
    }
}
