//! A condition that is ready to be applied to the values of one type.

use std::cmp::Ordering;
use std::net::IpAddr;

use ipnet::IpNet;
use regex::Regex;
use serde::{Deserialize, Serialize};

use super::condition::{Condition, Operator};
use super::window::Span;
use crate::value::cell::{Type, Value};
use crate::value::conventions::{Choice, DecimalMark};
use crate::value::decimal::Decimal;
use crate::value::period::{Grain, WEEKDAYS};
use crate::value::tally::{Finding, Tally};
use crate::value::time::DAY;
use crate::value::{address, number, text};

/// Which texts are the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Matching {
    Exact,
    /// In filters, case, spacing and the composition of accents make no difference.
    Loose,
    /// Nor do they in keys.
    Folded,
    /// A filter may name a range of addresses.
    Address,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Pattern(Regex);

impl PartialEq for Pattern {
    fn eq(&self, other: &Pattern) -> bool {
        self.0.as_str() == other.0.as_str()
    }
}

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

/// Whether a value passes that is less than the wanted one, equal to it, and greater.
type Orders = [bool; 3];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Check {
    Empty,
    /// Both ends are included. A period is compared as its number.
    Between(Decimal, Decimal),
    Equal(String),
    Text {
        wanted: String,
        orders: Orders,
        folds: bool,
    },
    Network(IpNet, Orders),
    Pattern(Pattern),
}

/// A value that does not exist fails every check but [`Check::Empty`], and so passes only `!=` and `!~`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Test {
    pub check: Check,
    pub negated: bool,
}

impl From<Check> for Test {
    fn from(check: Check) -> Test {
        Test {
            check,
            negated: false,
        }
    }
}

impl Test {
    /// For whole numbers, with an open end where there is `None`.
    pub fn between(least: Option<i64>, most: Option<i64>) -> Test {
        let number = |whole| Decimal::scaled(whole, 0);
        Check::Between(
            least.map_or(Decimal::MAX.negated(), number),
            most.map_or(Decimal::MAX, number),
        )
        .into()
    }

    pub fn new(condition: &Condition, of: Type, matching: Matching) -> Result<Test, String> {
        let (operator, value) = (condition.operator, condition.value.clone());
        let orders = match operator {
            Operator::Less => [true, false, false],
            Operator::AtMost => [true, true, false],
            Operator::Greater => [false, false, true],
            Operator::AtLeast => [false, true, true],
            _ => [false, true, false],
        };
        let check = match of {
            _ if operator.is_pattern() => {
                Check::Pattern(value.try_into().map_err(|error: regex::Error| {
                    format!(
                        "not a regular expression: {}",
                        error.to_string().lines().last().unwrap_or_default()
                    )
                })?)
            }
            _ if value.is_empty() && !operator.is_ordering() => Check::Empty,
            Type::Cell | Type::Label => text_check(value, orders, matching)?,
            Type::Number | Type::Whole => range(
                written_number(&value).map(|number| (number, number))?,
                orders,
            ),
            Type::Period(grain) => range(whole_numbers(period_bounds(condition, grain)?), orders),
            Type::Instant => {
                return Err(
                    "filter on time with --since and --until, or on day, hour or minute".to_owned(),
                );
            }
        };
        Ok(Test {
            check,
            negated: matches!(operator, Operator::NotEqual | Operator::NotMatches),
        })
    }

    pub fn holds(&self, value: &Value) -> bool {
        let passes = match (&self.check, value) {
            (Check::Empty, _) => *value == Value::Null || *value == Value::from(""),
            (_, Value::Null) => false,
            (&Check::Between(least, most), Value::Period(period)) => {
                (least..=most).contains(&Decimal::scaled(period.number, 0))
            }
            (&Check::Between(least, most), _) => value
                .number()
                .is_some_and(|number| (least..=most).contains(&number.decimal_below())),
            (check, Value::Text(text)) => check.accepts_text(text),
            (check, other) => check.accepts_text(&other.to_string()),
        };
        passes != self.negated
    }
}

impl Check {
    pub fn accepts_text(&self, value: &str) -> bool {
        let allows = |orders: &Orders, order: Ordering| orders[(order as i8 + 1) as usize];
        match self {
            Check::Empty => value.is_empty(),
            Check::Between(..) => false,
            Check::Equal(wanted) => value == wanted,
            Check::Text {
                wanted,
                orders,
                folds: false,
            } => allows(orders, value.cmp(wanted)),
            Check::Text {
                wanted,
                orders,
                folds: true,
            } => allows(orders, text::folded(value).cmp(wanted)),
            Check::Pattern(pattern) => pattern.0.is_match(value),
            Check::Network(network, orders) => {
                let found = address::parse(value.as_bytes()).map(|found| found.to_canonical());
                found
                    .filter(|found| found.is_ipv4() == network.addr().is_ipv4())
                    .is_some_and(|found| {
                        let order = if found < network.network() {
                            Ordering::Less
                        } else {
                            found.cmp(&network.broadcast()).max(Ordering::Equal)
                        };
                        allows(orders, order)
                    })
            }
        }
    }
}

fn text_check(wanted: String, orders: Orders, matching: Matching) -> Result<Check, String> {
    if matching == Matching::Address {
        match wanted
            .parse()
            .or_else(|_| wanted.parse::<IpAddr>().map(IpNet::from))
        {
            Ok(network) => return Ok(Check::Network(network, orders)),
            Err(_) if wanted.contains('/') => {
                return Err("write a range of addresses as 10.0.0.0/8".to_owned());
            }
            Err(_) => {}
        }
    }
    Ok(match matching {
        Matching::Loose | Matching::Folded => Check::Text {
            wanted: text::folded(&wanted),
            orders,
            folds: true,
        },
        // Other text may have two encodings in one file.
        _ if orders == [false, true, false] && wanted.is_ascii() => Check::Equal(wanted),
        _ => Check::Text {
            wanted,
            orders,
            folds: false,
        },
    })
}

/// Anything from `first` to `last` is equal to the wanted value.
fn range((first, last): (Decimal, Decimal), [less, equal, greater]: Orders) -> Check {
    let (lowest, highest) = (Decimal::MAX.negated(), Decimal::MAX);
    let least = if less {
        lowest
    } else if equal {
        first
    } else {
        last.checked_add(Decimal::STEP).unwrap_or(highest)
    };
    let most = if greater {
        highest
    } else if equal {
        last
    } else {
        first.checked_add(Decimal::STEP.negated()).unwrap_or(lowest)
    };
    Check::Between(least, most)
}

fn whole_numbers((first, last): (i64, i64)) -> (Decimal, Decimal) {
    (Decimal::scaled(first, 0), Decimal::scaled(last, 0))
}

/// Either mark may be the decimal one, but `1,200` could mean two things.
fn written_number(value: &str) -> Result<Decimal, String> {
    let (mark, mut tally) = (Choice::new(None, DecimalMark::Point), Tally::default());
    let number = number::parse("the value", value.as_bytes(), mark, &mut tally)
        .map_err(|why| why.to_string())?;
    match tally.findings.first(Finding::UNCLEAR_COMMA) {
        Some(_) => Err(
            "write the number without a thousands separator, and with a decimal point".to_owned(),
        ),
        None => Ok(number.decimal_below()),
    }
}

/// The numbers of the first and the last period that the condition's value covers.
fn period_bounds(condition: &Condition, grain: Grain) -> Result<(i64, i64), String> {
    let shortest = match grain {
        Grain::Weekday => {
            let named = WEEKDAYS.iter().position(|name| {
                condition
                    .value
                    .get(..3)
                    .is_some_and(|start| start.eq_ignore_ascii_case(name))
            });
            return named
                .map(|day| (day as i64, day as i64))
                .ok_or_else(|| format!("use one of: {}", WEEKDAYS.join(", ")));
        }
        Grain::Date(unit) => DAY * [365, 89, 28, 7, 1][unit as usize],
        Grain::Hour => 3600,
        Grain::Minute => 60,
    };
    let span: Span = condition.value.parse()?;
    if span.end - span.start < shortest || span.offset.is_some() {
        return Err(format!(
            "the value is more precise than a {}; see --since and --until",
            condition.field
        ));
    }
    Ok((
        grain.of_clock(span.start).number,
        grain.of_clock(span.end - 1).number,
    ))
}
