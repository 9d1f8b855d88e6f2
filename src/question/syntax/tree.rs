//! An expression as it was written.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::value::text;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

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

#[derive(Clone, Debug, PartialEq)]
pub struct Expression {
    /// Where it is in its text.
    pub span: Range<usize>,
    pub node: Node,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Node {
    Name(String),
    Number(String),
    Text(String),
    Boolean(bool),
    Null,
    /// The right side of a comparison, with no quotes: a value, unless types call for the expression that it also spells.
    Word(String, Option<Box<Expression>>),
    Arithmetic(Arithmetic, Box<[Expression; 2]>),
    Compare(Comparator, Box<[Expression; 2]>),
    Between(Box<[Expression; 3]>),
    /// What is looked for, and then the list.
    In(Vec<Expression>),
    Like(Box<[Expression; 2]>),
    IsNull(Box<Expression>),
    Not(Box<Expression>),
    All(Vec<Expression>),
    Any(Vec<Expression>),
    /// The name is in lower case.
    Call(String, Vec<Expression>),
}

impl Expression {
    pub fn children(&self) -> &[Expression] {
        match &self.node {
            Node::Name(_)
            | Node::Number(_)
            | Node::Text(_)
            | Node::Boolean(_)
            | Node::Null
            | Node::Word(..) => &[],
            Node::Arithmetic(_, pair) | Node::Compare(_, pair) | Node::Like(pair) => &pair[..],
            Node::Between(parts) => &parts[..],
            Node::IsNull(inner) | Node::Not(inner) => std::slice::from_ref(inner),
            Node::In(list) | Node::All(list) | Node::Any(list) | Node::Call(_, list) => list,
        }
    }

    /// It and all that is in it.
    pub fn parts(&self) -> Vec<&Expression> {
        let mut parts = vec![self];
        for child in self.children() {
            parts.extend(child.parts());
        }
        parts
    }

    pub fn name(&self) -> Option<&str> {
        match &self.node {
            Node::Name(name) => Some(name),
            _ => None,
        }
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.parts().into_iter().filter_map(Expression::name)
    }

    pub fn mistake(&self, cause: impl Into<String>) -> Mistake {
        Mistake {
            at: self.span.start,
            cause: cause.into(),
        }
    }
}

/// What is wrong with an expression, and at which offset.
#[derive(Clone, Debug)]
pub struct Mistake {
    pub at: usize,
    pub cause: String,
}

impl Mistake {
    pub fn explain(&self, source: &str) -> String {
        let cause = &self.cause;
        let character = source[..self.at].chars().count() + 1;
        match &source[self.at..] {
            "" => format!("at its end: {cause}"),
            _ if self.at == 0 => format!("at character 1: {cause}"),
            rest => format!(
                "at character {character}, {}: {cause}",
                text::excerpt(rest.as_bytes())
            ),
        }
    }
}
