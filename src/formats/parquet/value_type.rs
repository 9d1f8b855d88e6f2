//! What the stored values of a column stand for, and how a CSV would spell them.

use std::io::Write;

use chrono::DateTime;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type as Physical};
use parquet::schema::types::ColumnDescriptor;

use crate::formats::bindings::TargetType;
use crate::value::date::Date;
use crate::value::time::DAY;

/// What the stored values of a column stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ValueType {
    Text,
    Uuid,
    Truth,
    Float,
    Unsigned,
    /// With so many decimals, which are none for a signed integer.
    Decimal(u32),
    Date,
    /// These two have so many steps in a second.
    Timestamp(i64),
    Time(i64),
}

impl ValueType {
    /// The error names a type that is not supported.
    pub fn of(column: &ColumnDescriptor) -> Result<ValueType, &'static str> {
        use ConvertedType as Older;
        let steps = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1_000,
            TimeUnit::MICROS => 1_000_000,
            TimeUnit::NANOS => 1_000_000_000,
        };
        Ok(
            match (
                column.logical_type_ref(),
                column.converted_type(),
                column.physical_type(),
            ) {
                _ if column.max_rep_level() > 0 => return Err("list or map"),
                (Some(LogicalType::Timestamp(timestamp)), ..) => {
                    ValueType::Timestamp(steps(&timestamp.unit))
                }
                (Some(LogicalType::Time(time)), ..) => ValueType::Time(steps(&time.unit)),
                (Some(LogicalType::Uuid), ..) => ValueType::Uuid,
                (Some(LogicalType::Float16), ..) => return Err("half-precision float"),
                (Some(LogicalType::Geometry(_) | LogicalType::Geography(_)), ..) => {
                    return Err("geometry");
                }
                (_, Older::INTERVAL, _) => return Err("interval"),
                (_, Older::DECIMAL, _) if column.type_precision() > 38 => {
                    return Err("decimal of more than 38 digits");
                }
                (_, Older::DECIMAL, _) => {
                    ValueType::Decimal(column.type_scale().clamp(0, 38) as u32)
                }
                (_, Older::DATE, _) => ValueType::Date,
                (_, Older::TIMESTAMP_MILLIS, _) => ValueType::Timestamp(1_000),
                (_, Older::TIMESTAMP_MICROS, _) | (.., Physical::INT96) => {
                    ValueType::Timestamp(1_000_000)
                }
                (_, Older::TIME_MILLIS, _) => ValueType::Time(1_000),
                (_, Older::TIME_MICROS, _) => ValueType::Time(1_000_000),
                (_, Older::UINT_32 | Older::UINT_64, _) => ValueType::Unsigned,
                (.., Physical::INT32 | Physical::INT64) => ValueType::Decimal(0),
                (.., Physical::BOOLEAN) => ValueType::Truth,
                (.., Physical::FLOAT | Physical::DOUBLE) => ValueType::Float,
                (.., Physical::BYTE_ARRAY | Physical::FIXED_LEN_BYTE_ARRAY) => ValueType::Text,
            },
        )
    }

    /// Whether its values are what is wanted already, and need not go through text.
    pub fn serves(self, wanted: TargetType) -> bool {
        matches!(
            (wanted, self),
            (
                TargetType::Number,
                ValueType::Decimal(..=18) | ValueType::Unsigned | ValueType::Float
            ) | (TargetType::Date, ValueType::Date | ValueType::Timestamp(_))
                | (TargetType::Time, ValueType::Timestamp(_))
        )
    }

    /// The days since 1970 of a date or a timestamp.
    #[inline]
    pub fn days(self, stored: i64) -> i64 {
        if let ValueType::Timestamp(steps) = self {
            stored.div_euclid(steps * DAY)
        } else {
            stored
        }
    }

    pub fn write(self, stored: i128, out: &mut Vec<u8>) {
        match self {
            ValueType::Truth => _ = write!(out, "{}", stored != 0),
            ValueType::Decimal(places @ 1..) => {
                let power = 10u128.pow(places);
                let sign = if stored < 0 { "-" } else { "" };
                let (whole, fraction) =
                    (stored.unsigned_abs() / power, stored.unsigned_abs() % power);
                let _ = write!(
                    out,
                    "{sign}{whole}.{fraction:0width$}",
                    width = places as usize
                );
            }
            ValueType::Date => _ = write_date(stored as i64, out),
            ValueType::Timestamp(steps) => {
                if write_date(self.days(stored as i64), out) {
                    out.push(b' ');
                    write_time(stored as i64, steps, out);
                }
            }
            ValueType::Time(steps) => write_time(stored as i64, steps, out),
            _ => out.extend_from_slice(itoa::Buffer::new().format(stored).as_bytes()),
        }
    }
}

/// From the days since 1970. Returns whether a calendar has that day.
fn write_date(days: i64, out: &mut Vec<u8>) -> bool {
    if Date::USUAL_DAYS.contains(&days) {
        Date::of_usual_day(days as i32).write(out);
        return true;
    }
    let midnight = DateTime::from_timestamp(days.saturating_mul(DAY), 0);
    let _ = match midnight {
        Some(midnight) => write!(out, "{}", midnight.date_naive()),
        None => write!(out, "out of range"),
    };
    midnight.is_some()
}

/// The time of day, from so many `steps` in a second. A fraction has three, six or nine digits.
fn write_time(stored: i64, steps: i64, out: &mut Vec<u8>) {
    let seconds = stored.div_euclid(steps).rem_euclid(DAY);
    for (part, after) in [
        (seconds / 3600, &b":"[..]),
        (seconds / 60 % 60, b":"),
        (seconds % 60, b""),
    ] {
        out.extend([b'0' + (part / 10) as u8, b'0' + (part % 10) as u8]);
        out.extend_from_slice(after);
    }
    let _ = match stored.rem_euclid(steps) * (1_000_000_000 / steps) {
        0 => Ok(()),
        nanos if nanos % 1_000_000 == 0 => write!(out, ".{:03}", nanos / 1_000_000),
        nanos if nanos % 1000 == 0 => write!(out, ".{:06}", nanos / 1000),
        nanos => write!(out, ".{nanos:09}"),
    };
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_spelt_as_chrono_spells_them() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let steps = [1_000, 1_000_000, 1_000_000_000][rng.usize(..3)];
            let unit = 10i64.pow(rng.u32(..10));
            let stored = (rng.i64(..) >> rng.u8(..30)) / unit * unit;
            let nanos = stored.rem_euclid(steps) * (1_000_000_000 / steps);
            let moment = DateTime::from_timestamp(stored.div_euclid(steps), nanos as u32);
            let expected = moment.map_or("out of range".to_owned(), |moment| {
                moment.naive_utc().to_string()
            });
            let mut formatted = Vec::new();
            ValueType::Timestamp(steps).write(stored.into(), &mut formatted);
            assert_eq!(String::from_utf8(formatted).unwrap(), expected);
        }
    }
}
