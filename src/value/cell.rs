//! One cell of a report.

use std::borrow::Cow;
use std::fmt;

use chrono::{DateTime, FixedOffset, SecondsFormat};

use super::decimal::Decimal;
use super::numeric::Number;
use super::period::{Grain, Period};
use super::zone::Zone;

/// What the values of a field are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Type {
    /// Text, of which the empty one is a value like any other.
    Cell,
    /// Text that does not exist if it is empty.
    Label,
    Number,
    /// A small whole number, such as a status.
    Whole,
    Period(Grain),
    /// Seconds since 1970.
    Instant,
}

impl Type {
    pub fn is_text(self) -> bool {
        matches!(self, Type::Cell | Type::Label)
    }

    pub fn is_quantity(self) -> bool {
        matches!(self, Type::Number | Type::Whole)
    }

    /// The value that a column of this type holds as the whole `number`.
    #[inline]
    pub fn value(self, number: i64, zone: &Zone) -> Value<'static> {
        match self {
            Type::Period(grain) => Period { grain, number }.into(),
            Type::Instant => Value::Instant(number, zone.east(number) as i32),
            _ => Decimal::scaled(number, 0).into(),
        }
    }
}

/// Values of one column share a variant, or are null. Text sorts by code point, whatever the locale.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Value<'a> {
    Null,
    Count(u64),
    Number(Number),
    Period(Period),
    /// Seconds since 1970, and the offset east of UTC that it is shown with.
    Instant(i64, i32),
    Text(Cow<'a, str>),
    List(Box<[String]>),
}

impl<'a> Value<'a> {
    /// As a quantity, which a period or a text is not.
    pub fn number(&self) -> Option<Number> {
        match *self {
            Value::Count(count) => Some(count.into()),
            Value::Number(number) => Some(number),
            _ => None,
        }
    }

    /// The same value, without a copy of its text.
    pub fn borrowed(&self) -> Value<'_> {
        if let Value::Text(text) = self {
            Value::Text(Cow::Borrowed(text))
        } else {
            self.clone()
        }
    }

    pub fn into_owned(self) -> Value<'static> {
        match self {
            Value::Null => Value::Null,
            Value::Count(count) => Value::Count(count),
            Value::Number(number) => Value::Number(number),
            Value::Period(period) => Value::Period(period),
            Value::Instant(utc, east) => Value::Instant(utc, east),
            Value::Text(text) => Value::Text(text.into_owned().into()),
            Value::List(items) => Value::List(items),
        }
    }

    /// Appends what `Display` would write, several times faster for a number.
    #[inline]
    pub fn write(&self, out: &mut Vec<u8>) {
        match self {
            Value::Null => {}
            Value::Count(count) => {
                out.extend_from_slice(itoa::Buffer::new().format(*count).as_bytes())
            }
            Value::Number(number) => number.write(out),
            other => out.extend(other.to_string().bytes()),
        }
    }

    /// Whether JSON has it as a number.
    pub fn is_number(&self) -> bool {
        matches!(
            self,
            Value::Count(_)
                | Value::Number(_)
                | Value::Period(Period {
                    grain: Grain::YEAR,
                    ..
                })
        )
    }

    /// For drawing, never for results.
    pub fn approximate(&self) -> Option<f64> {
        self.number().map(Number::to_f64)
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
            &Value::Instant(utc, east) => {
                let zoned = DateTime::from_timestamp(utc, 0).zip(FixedOffset::east_opt(east));
                zoned.map_or(Ok(()), |(time, zone)| {
                    f.write_str(
                        &time
                            .with_timezone(&zone)
                            .to_rfc3339_opts(SecondsFormat::Secs, true),
                    )
                })
            }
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
    fn from(decimal: Decimal) -> Self {
        Value::Number(decimal.into())
    }
}

impl From<Number> for Value<'_> {
    fn from(number: Number) -> Self {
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
