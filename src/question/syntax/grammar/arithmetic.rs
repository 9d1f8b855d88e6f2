//! Sums, products and their terms.

use super::{PREFIXES, Parser};
use crate::question::measures::Aggregate;
use crate::question::syntax::cursor::{ParseResult, is_name_part};
use crate::question::syntax::tree::{Arithmetic, Expression, ExpressionError, Node};
use crate::question::units;

impl Parser<'_> {
    pub(super) fn sum(&mut self) -> ParseResult {
        const SUMS: [(&str, Arithmetic); 2] = [("+", Arithmetic::Add), ("-", Arithmetic::Subtract)];
        const PRODUCTS: [(&str, Arithmetic); 3] = [
            ("*", Arithmetic::Multiply),
            ("/", Arithmetic::Divide),
            ("%", Arithmetic::Remainder),
        ];
        self.chain(&SUMS, |parser| parser.chain(&PRODUCTS, Parser::term))
    }

    pub(super) fn chain(
        &mut self,
        operators: &[(&str, Arithmetic)],
        operand: fn(&mut Self) -> ParseResult,
    ) -> ParseResult {
        let start = self.cursor.offset();
        let mut left = operand(self)?;
        while let Some(&(_, operator)) = operators
            .iter()
            .find(|(symbol, _)| self.cursor.takes(symbol))
        {
            let right = operand(self)?;
            left = self
                .cursor
                .since(start, Node::Arithmetic(operator, [left, right].into()));
        }
        Ok(left)
    }

    fn term(&mut self) -> ParseResult {
        self.cursor.step()?;
        let start = self.cursor.offset();
        let node = match self.cursor.rest().chars().next() {
            Some('(') => return self.bracketed(),
            Some('-') => self.negative()?,
            Some('`') => Node::Name(self.cursor.quoted('`')?),
            Some('\'') => Node::Text(self.cursor.quoted('\'')?),
            Some('"') => match self.cursor.quoted('"')? {
                name if self.cursor.is_spelt_exactly(&name) => Node::Name(name),
                text => Node::Text(text),
            },
            Some('0'..='9' | '.') => self.number(),
            Some(letter) if is_name_part(letter) => self.name_or_call()?,
            _ => {
                return Err(self
                    .cursor
                    .mistake("expected a number, a 'text', a field or ("));
            }
        };
        Ok(self.cursor.since(start, node))
    }

    /// With its unit, if it has one and the two are no name.
    fn number(&mut self) -> Node {
        let rest = self.cursor.rest();
        let digits = self.cursor.digits();
        let unit = &rest[digits.len()..];
        let unit_len = unit
            .find(|letter| !is_name_part(letter))
            .unwrap_or(unit.len());
        let word = &rest[..digits.len() + unit_len];
        let is_name = || !self.cursor.names.all().is_empty() && self.cursor.names.knows(word);
        if units::quantity(word).is_none() || is_name() {
            return Node::Number(digits.to_owned());
        }
        self.cursor.advance(unit_len);
        Node::Number(word.to_owned())
    }

    fn bracketed(&mut self) -> ParseResult {
        self.cursor.advance(1);
        self.cursor.position.brackets += 1;
        let inner = self.nested(Parser::any)?;
        self.cursor.expect(")")?;
        self.cursor.position.brackets -= 1;
        Ok(inner)
    }

    fn negative(&mut self) -> Result<Node, ExpressionError> {
        let zero = Expression {
            span: self.cursor.position.at..self.cursor.position.at,
            node: Node::Number("0".into()),
        };
        self.cursor.advance(1);
        let operand = self.nested(Parser::term)?;
        Ok(match &operand.node {
            Node::Number(digits) if !digits.starts_with('-') => Node::Number(format!("-{digits}")),
            _ => Node::Arithmetic(Arithmetic::Subtract, [zero, operand].into()),
        })
    }

    fn name_or_call(&mut self) -> Result<Node, ExpressionError> {
        let start = self.cursor.offset();
        let longest = self.cursor.longest_name().unwrap_or_default();
        let word = self.cursor.identifier();
        let lower = word.to_lowercase();
        // `Unit Price` is one name, but `a-b` is a difference if there is an `a`.
        if let Some(further) = longest
            .get(word.len()..)
            .filter(|further| !further.is_empty())
        {
            let is_formula = further.trim_start().starts_with(['+', '-', '*', '/', '%'])
                && self.cursor.names.knows(word);
            if !is_formula {
                self.cursor.position.at = start + longest.len();
                return Ok(Node::Name(longest.to_owned()));
            }
        }
        if self.cursor.source[self.cursor.position.at..].starts_with(':') {
            self.cursor.advance(1);
            return self.after_colon(start, lower);
        }
        if self.cursor.sees(&["("]) {
            return self.call(lower);
        }
        Ok(match lower.as_str() {
            _ if self.cursor.is_spelt_exactly(word) => Node::Name(word.to_owned()),
            "null" => Node::Null,
            "true" | "false" => Node::Boolean(lower == "true"),
            _ => Node::Name(word.to_owned()),
        })
    }

    /// The rest of `month:date` or `sum:amount`, or of a name that has a colon.
    fn after_colon(&mut self, start: usize, prefix: String) -> Result<Node, ExpressionError> {
        if PREFIXES.contains(&prefix.as_str()) {
            return Ok(Node::Call(prefix, vec![self.name_or_position()?]));
        }
        let after_colon = self.cursor.position;
        self.cursor.identifier();
        let whole = &self.cursor.source[start..self.cursor.position.at];
        let names = self.cursor.names;
        if names.of_records().is_none()
            || prefix.parse::<Aggregate>().is_err()
            || names.knows(whole)
        {
            return Ok(Node::Name(whole.to_owned()));
        }
        self.cursor.position = after_colon;
        Ok(Node::Measure(
            prefix,
            vec![self.in_records(Parser::name_or_position)?],
        ))
    }

    fn name_or_position(&mut self) -> ParseResult {
        let mut name = self.nested(Parser::term)?;
        if let Node::Number(position) = name.node {
            name.node = Node::Name(position);
        }
        Ok(name)
    }
}
