//! One cell of a report.

use std::borrow::Cow;
use std::fmt;

use chrono::{NaiveDateTime, TimeDelta, Timelike};

use crate::value::date::{Date, Unit};
use crate::value::decimal::Decimal;
use crate::value::time;

/// Values of one column share a variant, or are null. Text sorts by code point, whatever the locale.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Value<'a> {
    Null,
    Count(u64),
    Number(Decimal),
    Period(Period),
    Text(Cow<'a, str>),
    List(Box<[String]>),
}

/// A span of the calendar or of the clock, which a key stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Period {
    Date(Unit, Date),
    /// Its start on the local clock, in seconds since 1970.
    Hour(i64),
    Minute(i64),
}

impl Period {
    pub fn of(unit: Unit, date: Date) -> Period {
        Period::Date(unit, date.floor(unit))
    }

    pub fn start(self) -> Option<NaiveDateTime> {
        match self {
            Period::Date(_, date) => Some(date.to_chrono()?.into()),
            Period::Hour(start) | Period::Minute(start) => Some(time::civil(start)),
        }
    }

    pub fn next(self) -> Option<Period> {
        // Long enough to reach the next period from the start of any, too short to pass it.
        let days = |unit| match unit {
            Unit::Year => 366,
            Unit::Quarter => 92,
            Unit::Month => 31,
            Unit::Day => 1,
        };
        Some(match self {
            Period::Date(unit, date) => {
                Period::of(unit, date.to_chrono()?.checked_add_signed(TimeDelta::days(days(unit)))?.into())
            }
            Period::Hour(start) => Period::Hour(start + 3600),
            Period::Minute(start) => Period::Minute(start + 60),
        })
    }
}

impl fmt::Display for Period {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let hour = |at: NaiveDateTime| format!("{}T{:02}", Date::from(at.date()), at.hour());
        match *self {
            Period::Date(Unit::Quarter, date) => {
                write!(f, "{:04}-Q{}", date.year(), date.month().div_ceil(3))
            }
            Period::Date(_, date) => date.fmt(f),
            Period::Hour(start) => f.write_str(&hour(time::civil(start))),
            Period::Minute(start) => {
                write!(f, "{}:{:02}", hour(time::civil(start)), time::civil(start).minute())
            }
        }
    }
}

impl<'a> Value<'a> {
    /// A key's text, which has been decoded. An empty one does not exist.
    pub fn key(text: &'a [u8]) -> Value<'a> {
        if text.is_empty() { Value::Null } else { Value::Text(crate::value::text::decode(text)) }
    }

    pub fn into_owned(self) -> Value<'static> {
        match self {
            Value::Null => Value::Null,
            Value::Count(count) => Value::Count(count),
            Value::Number(number) => Value::Number(number),
            Value::Period(period) => Value::Period(period),
            Value::Text(text) => Value::Text(text.into_owned().into()),
            Value::List(items) => Value::List(items),
        }
    }

    /// Whether JSON has it as a number.
    pub fn is_number(&self) -> bool {
        matches!(self, Value::Count(_) | Value::Number(_) | Value::Period(Period::Date(Unit::Year, _)))
    }

    /// For drawing, never for results.
    pub fn approximate(&self) -> Option<f64> {
        match *self {
            Value::Count(count) => Some(count as f64),
            Value::Number(number) => Some(number.approximate()),
            _ => None,
        }
    }
}

/// Exact and unadorned, as in CSV.
impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Null => Ok(()),
            Value::Count(count) => count.fmt(f),
            Value::Number(number) => number.fmt(f),
            Value::Period(period) => period.fmt(f),
            Value::Text(text) => f.write_str(text),
            Value::List(items) => f.write_str(&items.join(" ")),
        }
    }
}

impl From<u64> for Value<'_> {
    fn from(count: u64) -> Self {
        Value::Count(count)
    }
}

impl From<Decimal> for Value<'_> {
    fn from(number: Decimal) -> Self {
        Value::Number(number)
    }
}

impl From<Period> for Value<'_> {
    fn from(period: Period) -> Self {
        Value::Period(period)
    }
}

impl From<String> for Value<'_> {
    fn from(text: String) -> Self {
        Value::Text(text.into())
    }
}

impl<'a> From<&'a str> for Value<'a> {
    fn from(text: &'a str) -> Self {
        Value::Text(text.into())
    }
}

impl<'a, T: Into<Value<'a>>> From<Option<T>> for Value<'a> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Value::Null, Into::into)
    }
}
