//! `--where FIELD OP VALUE`.

use std::cmp::Ordering;
use std::fmt::{self, Write};
use std::net::IpAddr;
use std::str::FromStr;

use ipnet::IpNet;
use regex::Regex;
use serde::{Deserialize, Serialize};

use super::folds::Folds;
use super::window::Span;
use crate::engine::Usage;
use crate::formats::logs;
use crate::report::{Period, Value};
use crate::value::conventions::{Choice, DecimalMark};
use crate::value::date::{Date, Unit};
use crate::value::decimal::Decimal;
use crate::value::number;
use crate::value::tally::{Finding, Tally};
use crate::value::text;
use crate::value::time::DAY;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Operator {
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Matches,
    NotMatches,
}

const OPERATORS: [(&str, Operator); 9] = [
    ("!=", Operator::NotEqual),
    ("!~", Operator::NotMatches),
    ("<=", Operator::AtMost),
    (">=", Operator::AtLeast),
    ("=", Operator::Equal),
    ("==", Operator::Equal),
    ("<", Operator::Less),
    (">", Operator::Greater),
    ("~", Operator::Matches),
];

impl Operator {
    pub fn is_ordering(self) -> bool {
        matches!(self, Operator::Less | Operator::AtMost | Operator::Greater | Operator::AtLeast)
    }

    pub fn is_pattern(self) -> bool {
        matches!(self, Operator::Matches | Operator::NotMatches)
    }

    /// Values that cannot be compared are only unequal.
    fn accepts(self, order: Option<Ordering>) -> bool {
        match self {
            Operator::Equal | Operator::Matches => order == Some(Ordering::Equal),
            Operator::NotEqual | Operator::NotMatches => order != Some(Ordering::Equal),
            Operator::Less => order.is_some_and(Ordering::is_lt),
            Operator::AtMost => order.is_some_and(Ordering::is_le),
            Operator::Greater => order.is_some_and(Ordering::is_gt),
            Operator::AtLeast => order.is_some_and(Ordering::is_ge),
        }
    }
}

/// A filter as it was written.
#[derive(Clone, Debug)]
pub struct Condition {
    pub field: String,
    pub operator: Operator,
    pub value: String,
}

impl FromStr for Condition {
    type Err = String;

    fn from_str(text: &str) -> Result<Condition, String> {
        let operator_at = |at: usize| {
            let written = OPERATORS.iter().filter(|(symbol, _)| text[at..].starts_with(symbol));
            written
                .max_by_key(|(symbol, _)| symbol.len())
                .map(|&(symbol, operator)| (at, symbol.len(), operator))
        };
        let found = text.char_indices().find_map(|(at, _)| operator_at(at)).filter(|&(at, ..)| at > 0);
        let (at, len, operator) =
            found.ok_or("write FIELD OP VALUE, where OP is one of = != < <= > >= ~ !~")?;
        let value = text[at + len..].trim();
        let unquoted = ['"', '\''].iter().find_map(|&quote| value.strip_prefix(quote)?.strip_suffix(quote));
        Ok(Condition {
            field: text[..at].trim().to_owned(),
            operator,
            value: unquoted.unwrap_or(value).to_owned(),
        })
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let symbol = OPERATORS
            .iter()
            .find(|&&(_, operator)| operator == self.operator)
            .map_or("", |&(symbol, _)| symbol);
        write!(f, "{} {symbol} {}", self.field, self.value)
    }
}

/// How a field's values compare.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Nature {
    Text,
    /// Text in which case, spacing and the composition of accents make no difference.
    Name,
    Number,
    Address,
    Date(Unit),
    /// A period of so many seconds.
    Clock(i64),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
struct Pattern(Regex);

impl From<Pattern> for String {
    fn from(pattern: Pattern) -> String {
        pattern.0.as_str().to_owned()
    }
}

impl TryFrom<String> for Pattern {
    type Error = regex::Error;

    fn try_from(source: String) -> Result<Pattern, regex::Error> {
        Regex::new(&source).map(Pattern)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Operand {
    Nothing,
    Text(String),
    Name(String),
    Number(Decimal),
    Network(IpNet),
    Days(Date, Date),
    Seconds(Span),
    Pattern(Pattern),
}

/// A condition that is ready to be applied to values.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Test {
    operator: Operator,
    operand: Operand,
}

impl Condition {
    pub fn test(&self, nature: Nature) -> Result<Test, Usage> {
        let operand = self.operand(nature).map_err(|cause| Usage(format!("--where '{self}': {cause}")))?;
        Ok(Test { operator: self.operator, operand })
    }

    /// The value as a number. Either mark may be the decimal one, but `1,200` could mean two things.
    pub fn number(&self) -> Result<Decimal, String> {
        let (mark, mut tally) = (Choice::new(None, DecimalMark::Point), Tally::default());
        let number = number::parse("the value", self.value.as_bytes(), mark, &mut tally)
            .map_err(|why| why.to_string())?;
        match tally.findings.first(Finding::UNCLEAR_COMMA) {
            Some(_) => {
                Err("write the number without a thousands separator, and with a decimal point".to_owned())
            }
            None => Ok(number),
        }
    }

    fn operand(&self, nature: Nature) -> Result<Operand, String> {
        let value = self.value.clone();
        let span = |shortest: i64| match value.parse::<Span>()? {
            span if span.end - span.start < shortest || span.offset.is_some() => {
                Err(format!("the value is more precise than a {}; see --since and --until", self.field))
            }
            span => Ok(span),
        };
        Ok(match nature {
            _ if self.operator.is_pattern() => {
                Operand::Pattern(value.try_into().map_err(|error: regex::Error| {
                    format!(
                        "not a regular expression: {}",
                        error.to_string().lines().last().unwrap_or_default()
                    )
                })?)
            }
            _ if value.is_empty() && !self.operator.is_ordering() => Operand::Nothing,
            Nature::Text => Operand::Text(value),
            Nature::Name => {
                let mut folded = String::new();
                text::fold(&value, &mut folded);
                Operand::Name(folded)
            }
            Nature::Number => Operand::Number(self.number()?),
            Nature::Address => match value.parse().or_else(|_| value.parse::<IpAddr>().map(IpNet::from)) {
                Ok(network) => Operand::Network(network),
                Err(_) if value.contains('/') => {
                    return Err("write a range of addresses as 10.0.0.0/8".to_owned());
                }
                Err(_) => Operand::Text(value),
            },
            Nature::Date(unit) => {
                let span = span(DAY * [365, 89, 28, 1][unit as usize])?;
                Operand::Days(span.first_day().floor(unit), span.last_day())
            }
            Nature::Clock(seconds) => Operand::Seconds(span(seconds)?),
        })
    }
}

/// What one thread's tests reuse from line to line.
#[derive(Default)]
pub struct Scratch {
    pub folds: Folds,
    written: String,
}

impl Test {
    /// The same as [`Test::holds`] of a key's text, which need not be decoded to be folded.
    #[inline]
    pub fn holds_of_key(&self, text: &[u8], scratch: &mut Scratch) -> bool {
        match &self.operand {
            Operand::Name(wanted) if !text.is_empty() => {
                self.operator.accepts(Some(scratch.folds.of(text).cmp(wanted)))
            }
            _ => self.holds(&Value::key(text), scratch),
        }
    }

    pub fn holds(&self, value: &Value, scratch: &mut Scratch) -> bool {
        self.operator.accepts(self.compare(value, scratch))
    }

    fn compare(&self, value: &Value, Scratch { folds, written }: &mut Scratch) -> Option<Ordering> {
        let equal_if = |equal: bool| equal.then_some(Ordering::Equal);
        match (&self.operand, value) {
            (Operand::Nothing, _) => equal_if(*value == Value::Null || *value == Value::from("")),
            (_, Value::Null) => None,
            (Operand::Pattern(pattern), Value::Text(text)) => equal_if(pattern.0.is_match(text)),
            (Operand::Pattern(pattern), _) => {
                written.clear();
                write!(written, "{value}").ok()?;
                equal_if(pattern.0.is_match(written))
            }
            (Operand::Text(wanted), Value::Text(text)) => Some(text.as_ref().cmp(wanted)),
            (Operand::Name(wanted), Value::Text(text)) => Some(folds.of(text.as_bytes()).cmp(wanted)),
            (Operand::Number(wanted), Value::Number(number)) => Some(number.cmp(wanted)),
            (Operand::Number(wanted), &Value::Count(count)) => Some(Decimal::from(count).cmp(wanted)),
            (Operand::Network(network), Value::Text(text)) => {
                let address = logs::address(text.as_bytes())?.to_canonical();
                (address.is_ipv4() == network.addr().is_ipv4())
                    .then(|| against(address, network.network(), network.broadcast()))
            }
            (&Operand::Days(first, last), &Value::Period(Period::Date(_, date))) => {
                Some(against(date, first, last))
            }
            (Operand::Seconds(span), &Value::Period(Period::Hour(start) | Period::Minute(start))) => {
                Some(against(start, span.start, span.end - 1))
            }
            _ => None,
        }
    }
}

/// Anything from `first` to `last` is equal to that range.
fn against<T: Ord>(value: T, first: T, last: T) -> Ordering {
    if value < first { Ordering::Less } else { value.cmp(&last).max(Ordering::Equal) }
}
