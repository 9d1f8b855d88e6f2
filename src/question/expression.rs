//! The formulas of `--let` and `--derive`.

use serde::{Deserialize, Serialize};

use crate::value::conventions::{Choice, DecimalMark};
use crate::value::decimal::{Decimal, PLACES};
use crate::value::tally::Tally;
use crate::value::{number, text};

/// Limits on nesting and on size, which keep every walk over a formula off the end of the stack.
const DEEPEST: usize = 64;
const MOST_TERMS: usize = 500;
const FUNCTIONS: [&str; 4] = ["round", "floor", "abs", "bin"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
}

impl Arithmetic {
    /// `None` on overflow, or on a division by zero.
    pub fn apply(self, a: Decimal, b: Decimal) -> Option<Decimal> {
        match self {
            Arithmetic::Add => a.checked_add(b),
            Arithmetic::Subtract => a.checked_add(b.negated()),
            Arithmetic::Multiply => a.times_rounded(b),
            Arithmetic::Divide => a.over(b, PLACES),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Unary {
    Abs,
    /// To so many decimals.
    Round(i32),
    /// Down to a multiple of this.
    Bin(Decimal),
}

impl Unary {
    /// `None` on overflow.
    pub fn apply(self, number: Decimal) -> Option<Decimal> {
        match self {
            Unary::Abs => Some(number.abs()),
            Unary::Round(places) => number.rounded(places),
            Unary::Bin(width) => number.floored(width),
        }
    }
}

/// `F` stands for a field: first as a [`Name`], then as whatever that is found to mean.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Expression<F> {
    Number(Decimal),
    Field(F),
    Unary(Unary, Box<Self>),
    Binary(Arithmetic, Box<Self>, Box<Self>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Name {
    pub text: String,
    /// Its offset in the formula.
    pub at: usize,
}

/// What is wrong with a formula, and at which offset.
#[derive(Debug)]
pub struct Mistake {
    pub at: usize,
    pub cause: String,
}

impl Mistake {
    pub fn explain(&self, formula: &str) -> String {
        match &formula[self.at..] {
            "" => format!("at its end: {}", self.cause),
            rest => format!(
                "at character {}, {}: {}",
                formula[..self.at].chars().count() + 1,
                text::excerpt(rest.as_bytes()),
                self.cause
            ),
        }
    }
}

impl Expression<Name> {
    pub fn parse(formula: &str) -> Result<Self, Mistake> {
        let mut parser = Parser {
            formula,
            at: 0,
            terms: 0,
        };
        let expression = parser.sum(0)?;
        if parser.rest().is_empty() {
            Ok(expression)
        } else {
            Err(parser
                .mistake("expected +, -, * or /; a name with spaces or signs goes in `backticks`"))
        }
    }

    pub fn names(&self) -> Vec<String> {
        match self {
            Expression::Number(_) => Vec::new(),
            Expression::Field(name) => vec![name.text.clone()],
            Expression::Unary(_, operand) => operand.names(),
            Expression::Binary(_, a, b) => [a.names(), b.names()].concat(),
        }
    }

    /// Replaces each name by what `find` makes of it.
    pub fn resolve<F>(
        &self,
        find: &mut impl FnMut(&str) -> Result<F, String>,
    ) -> Result<Expression<F>, Mistake> {
        Ok(match self {
            Expression::Number(number) => Expression::Number(*number),
            Expression::Field(Name { text, at }) => {
                Expression::Field(find(text).map_err(|cause| Mistake { at: *at, cause })?)
            }
            Expression::Unary(function, operand) => {
                Expression::Unary(*function, operand.resolve(find)?.into())
            }
            Expression::Binary(operator, a, b) => {
                Expression::Binary(*operator, a.resolve(find)?.into(), b.resolve(find)?.into())
            }
        })
    }
}

impl<F> Expression<F> {
    /// `None` if an operand is missing or a divisor is zero.
    pub fn evaluate<E: Default>(
        &self,
        field: &impl Fn(&F) -> Result<Option<Decimal>, E>,
    ) -> Result<Option<Decimal>, E> {
        match self {
            Expression::Number(number) => Ok(Some(*number)),
            Expression::Field(name) => field(name),
            Expression::Unary(function, operand) => operand
                .evaluate(field)?
                .map(|number| function.apply(number).ok_or_else(E::default))
                .transpose(),
            Expression::Binary(operator, a, b) => {
                let operands = a.evaluate(field)?.zip(b.evaluate(field)?);
                let defined = operands
                    .filter(|&(_, b)| *operator != Arithmetic::Divide || b != Decimal::ZERO);
                defined
                    .map(|(a, b)| operator.apply(a, b).ok_or_else(E::default))
                    .transpose()
            }
        }
    }
}

type Parsed = Result<Expression<Name>, Mistake>;

struct Parser<'a> {
    formula: &'a str,
    at: usize,
    terms: usize,
}

impl<'a> Parser<'a> {
    fn rest(&mut self) -> &'a str {
        let rest = self.formula[self.at..].trim_start();
        self.at = self.formula.len() - rest.len();
        rest
    }

    fn mistake(&mut self, cause: &str) -> Mistake {
        self.rest();
        Mistake {
            at: self.at,
            cause: cause.to_owned(),
        }
    }

    fn takes(&mut self, symbol: char) -> bool {
        let found = self.rest().starts_with(symbol);
        self.at += usize::from(found);
        found
    }

    fn expect(&mut self, symbol: char) -> Result<(), Mistake> {
        if self.takes(symbol) {
            Ok(())
        } else {
            Err(self.mistake(&format!("expected {symbol}")))
        }
    }

    fn take_while(&mut self, belongs: impl Fn(char) -> bool) -> &'a str {
        let rest = &self.formula[self.at..];
        let taken = &rest[..rest.find(|c| !belongs(c)).unwrap_or(rest.len())];
        self.at += taken.len();
        taken
    }

    fn sum(&mut self, depth: usize) -> Parsed {
        self.chain(
            [('+', Arithmetic::Add), ('-', Arithmetic::Subtract)],
            |parser| {
                parser.chain(
                    [('*', Arithmetic::Multiply), ('/', Arithmetic::Divide)],
                    |parser| parser.term(depth),
                )
            },
        )
    }

    fn chain(
        &mut self,
        operators: [(char, Arithmetic); 2],
        operand: impl Fn(&mut Self) -> Parsed,
    ) -> Parsed {
        let mut left = operand(self)?;
        while let Some((_, operator)) = operators
            .into_iter()
            .find(|&(symbol, _)| self.takes(symbol))
        {
            left = Expression::Binary(operator, left.into(), operand(self)?.into());
        }
        Ok(left)
    }

    fn term(&mut self, depth: usize) -> Parsed {
        self.terms += 1;
        if depth > DEEPEST || self.terms > MOST_TERMS {
            return Err(self.mistake(&format!(
                "a formula has at most {MOST_TERMS} terms, nested {DEEPEST} deep"
            )));
        }
        let (first, at) = (self.rest().chars().next(), self.at);
        if self.takes('(') {
            let inner = self.sum(depth + 1)?;
            return self.expect(')').map(|()| inner);
        }
        if self.takes('-') {
            return Ok(match self.term(depth + 1)? {
                Expression::Number(number) => Expression::Number(number.negated()),
                other => Expression::Binary(
                    Arithmetic::Subtract,
                    Expression::Number(Decimal::ZERO).into(),
                    other.into(),
                ),
            });
        }
        if self.takes('`') {
            let text = self.take_while(|c| c != '`').to_owned();
            return self
                .expect('`')
                .map(|()| Expression::Field(Name { text, at }));
        }
        match first {
            Some('0'..='9' | '.') => self.number(),
            Some(letter) if letter.is_alphabetic() || letter == '_' => {
                let name = self.take_while(|c| c.is_alphanumeric() || c == '_' || c == '.');
                if self.takes('(') {
                    self.call(name, at, depth + 1)
                } else {
                    Ok(Expression::Field(Name {
                        text: name.to_owned(),
                        at,
                    }))
                }
            }
            _ => Err(self.mistake("expected a number, a field or (")),
        }
    }

    fn number(&mut self) -> Parsed {
        let at = self.at;
        let digits = self.take_while(|c| c.is_ascii_digit() || c == '.' || c == 'e');
        let point = Choice::new(Some(DecimalMark::Point), DecimalMark::Point);
        let number = number::general(digits.as_bytes(), point, &mut Tally::default());
        number
            .map(|number| Expression::Number(number.decimal_below()))
            .map_err(|complaint| Mistake {
                at,
                cause: format!("this {complaint}"),
            })
    }

    fn call(&mut self, name: &str, at: usize, depth: usize) -> Parsed {
        let mistake = |cause: String| Mistake { at, cause };
        if !FUNCTIONS.contains(&name) {
            return Err(mistake(format!(
                "unknown function; use one of: {}{}",
                FUNCTIONS.join(", "),
                text::suggestion(name, FUNCTIONS)
            )));
        }
        let operand = self.sum(depth)?;
        let second = if self.takes(',') {
            Some(self.sum(depth)?)
        } else {
            None
        };
        self.expect(')')?;
        let function = match (name, second) {
            ("abs", None) => Unary::Abs,
            ("floor", None) => Unary::Bin(1.into()),
            ("round", None) => Unary::Round(0),
            ("round", Some(Expression::Number(places)))
                if places.places() == 0 && places.abs() <= 18.into() =>
            {
                Unary::Round(places.bracket(0).0 as i32)
            }
            ("bin", Some(Expression::Number(width))) if width > Decimal::ZERO => Unary::Bin(width),
            ("round", _) => {
                return Err(mistake(
                    "write round(x, n), where n is a whole number up to 18".to_owned(),
                ));
            }
            ("bin", _) => {
                return Err(mistake(
                    "write bin(x, width), where width is a number above zero".to_owned(),
                ));
            }
            _ => return Err(mistake(format!("write {name}(x)"))),
        };
        Ok(Expression::Unary(function, operand.into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_text_is_refused_with_a_message_or_can_be_worked_out() {
        let pieces: Vec<&str> = "( ) + - * / , ` . 0 1 18 -19 0.5 1e9 99999999999999999999 0.000000000000000001 x é round( floor( abs( bin( \t".split(' ').collect();
        let (mut rng, mut parsed) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..300_000 {
            let formula: String = (0..rng.usize(..9))
                .map(|_| pieces[rng.usize(..pieces.len())])
                .collect();
            match Expression::parse(&formula) {
                Err(mistake) => assert!(!mistake.explain(&formula).is_empty()),
                Ok(expression) => {
                    let operand = Decimal::from_steps(rng.i128(..) >> rng.u8(1..127));
                    parsed +=
                        usize::from(expression.evaluate::<()>(&|_| Ok(Some(operand))).is_ok());
                }
            }
        }
        assert!(parsed > 10_000, "{parsed}");
    }
}
