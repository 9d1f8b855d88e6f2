//! An expression as it was written.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::question::window::WindowFrame;
use crate::value::comparator::Comparator;
use crate::value::text;

/// An operator on two numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

impl Arithmetic {
    pub fn symbol(self) -> &'static str {
        ["+", "-", "*", "/", "%"][self as usize]
    }
}

/// A node of the syntax tree, with its place in the text.
#[derive(Clone, Debug, PartialEq)]
pub struct Expression {
    /// Where it is in its text.
    pub span: Range<usize>,
    pub node: Node,
}

/// The kinds of expression.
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
    /// With the character that takes the meaning off a `%` or a `_`.
    Like(Box<[Expression; 2]>, char),
    IsNull(Box<Expression>),
    Not(Box<Expression>),
    All(Vec<Expression>),
    Any(Vec<Expression>),
    /// The name is in lower case.
    Call(String, Vec<Expression>),
    /// Such as `sum(x)`. The names in its arguments are those of a record.
    Measure(String, Vec<Expression>),
    Over(Box<Over>),
}

/// The call of a window function.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Over {
    pub function: String,
    /// The arguments, then the terms of `partition by`, and then those of `order by`.
    pub expressions: Vec<Expression>,
    pub argument_count: usize,
    /// One for each term of `order by`.
    pub directions: Vec<SortDirection>,
    pub ignores_nulls: bool,
    pub frame: Option<WindowFrame>,
}

/// The order that one term of an `order by` asks for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SortDirection {
    pub descends: bool,
    pub nulls_first: bool,
}

impl Over {
    pub fn arguments(&self) -> &[Expression] {
        &self.expressions[..self.argument_count]
    }

    pub fn partition(&self) -> &[Expression] {
        &self.expressions[self.argument_count..self.expressions.len() - self.directions.len()]
    }

    pub fn order(&self) -> impl Iterator<Item = (&Expression, &SortDirection)> {
        let first = self.expressions.len() - self.directions.len();
        self.expressions[first..].iter().zip(&self.directions)
    }
}

impl Expression {
    /// Those whose names are in the same scope as its own, which leaves out the arguments of a measure.
    pub fn children(&self) -> &[Expression] {
        match &self.node {
            Node::Name(_)
            | Node::Number(_)
            | Node::Text(_)
            | Node::Boolean(_)
            | Node::Null
            | Node::Word(..)
            | Node::Measure(..) => &[],
            Node::Over(over) => &over.expressions,
            Node::Arithmetic(_, pair) | Node::Compare(_, pair) | Node::Like(pair, _) => &pair[..],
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

    /// The names in the arguments of its measures.
    pub fn measured_names(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for part in self.parts() {
            match &part.node {
                Node::Measure(_, arguments) => {
                    names.extend(arguments.iter().flat_map(Expression::names))
                }
                Node::Word(_, Some(formula)) => names.extend(formula.measured_names()),
                _ => {}
            }
        }
        names
    }

    /// Whether it has a measure or a window in it, and so can be no mere value.
    pub fn looks_at_other_rows(&self) -> bool {
        let mut parts = self.parts().into_iter();
        parts.any(|part| matches!(part.node, Node::Measure(..) | Node::Over(_)))
    }

    pub fn mistake(&self, cause: impl Into<String>) -> ExpressionError {
        ExpressionError {
            at: self.span.start,
            cause: cause.into(),
        }
    }
}

/// What is wrong with an expression, and at which offset.
#[derive(Clone, Debug)]
pub struct ExpressionError {
    pub at: usize,
    pub cause: String,
}

impl ExpressionError {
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
