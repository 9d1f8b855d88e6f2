//! The narrowest Parquet type that holds every value of a column as it is.

use parquet::basic::{LogicalType, Repetition, TimeUnit, Type as Physical};
use parquet::errors::Result;
use parquet::schema::types::Type as Field;

use crate::report::packed::Packed;
use crate::report::table::{Column, Kind};
use crate::value::decimal::POWERS;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stored {
    Text,
    Integer,
    /// With so many decimals: in 64 bits, and in 128.
    Decimal(u32),
    LongDecimal(u32),
    Double,
    Date,
    Clock,
    Instant,
    Boolean,
}

/// What the values of a column have been so far.
#[derive(Clone, Default)]
pub struct Seen {
    /// A number counts as an integer.
    kind: Option<Stored>,
    has_doubles: bool,
    /// For each count of decimals, the largest digits that came with it.
    largest: [u128; POWERS.len()],
}

impl Seen {
    #[inline(always)]
    pub fn add(&mut self, value: Packed) {
        let kind = match value {
            Packed::Null => return,
            Packed::Text(_) => Stored::Text,
            Packed::Digits(digits, places) => {
                self.add_digits(digits.unsigned_abs().into(), places.into())
            }
            Packed::Number(number) => match number.exact() {
                Some(exact) => {
                    let places = exact.places();
                    self.add_digits(
                        exact.steps().unsigned_abs() / u128::from(POWERS[18 - places]),
                        places,
                    )
                }
                None => {
                    self.has_doubles = true;
                    Stored::Integer
                }
            },
            Packed::Date(_) => Stored::Date,
            Packed::Clock(_) => Stored::Clock,
            Packed::Instant(..) => Stored::Instant,
            Packed::Boolean(_) => Stored::Boolean,
        };
        self.kind = Some(if self.kind.is_none_or(|known| known == kind) {
            kind
        } else {
            Stored::Text
        });
    }

    #[inline(always)]
    fn add_digits(&mut self, digits: u128, places: usize) -> Stored {
        self.largest[places] = self.largest[places].max(digits);
        Stored::Integer
    }

    /// With no value at all, a column goes by what it is for.
    pub fn stored(&self, column: &Column) -> Stored {
        let usual = if matches!(column.kind, Kind::Key | Kind::Note | Kind::Moment) {
            Stored::Text
        } else {
            Stored::Integer
        };
        let kind = self.kind.unwrap_or(usual);
        if kind != Stored::Integer {
            return kind;
        }
        let least_places = if matches!(column.kind, Kind::Money | Kind::Percent) {
            2
        } else {
            0
        };
        let scale = self
            .largest
            .iter()
            .rposition(|&digits| digits > 0)
            .unwrap_or(0)
            .max(least_places);
        let at_scale = |places: usize| self.largest[places] * u128::from(POWERS[scale - places]);
        match (0..=scale).map(at_scale).max().unwrap_or(0) {
            _ if self.has_doubles => Stored::Double,
            largest if scale == 0 && largest <= i64::MAX as u128 => Stored::Integer,
            largest if largest < 10u128.pow(18) => Stored::Decimal(scale as u32),
            largest if largest < 10u128.pow(38) => Stored::LongDecimal(scale as u32),
            _ => Stored::Double,
        }
    }
}

impl Stored {
    pub fn field(self, name: &str) -> Result<Field> {
        let decimal = |physical, scale: u32, precision| {
            let logical = LogicalType::decimal(scale as i32, precision);
            let field =
                Field::primitive_type_builder(name, physical).with_logical_type(Some(logical));
            field.with_precision(precision).with_scale(scale as i32)
        };
        let plain = |physical, logical| {
            Field::primitive_type_builder(name, physical).with_logical_type(logical)
        };
        let field = match self {
            Stored::Text => plain(Physical::BYTE_ARRAY, Some(LogicalType::String)),
            Stored::Integer => plain(Physical::INT64, None),
            Stored::Decimal(scale) => decimal(Physical::INT64, scale, 18),
            Stored::LongDecimal(scale) => {
                decimal(Physical::FIXED_LEN_BYTE_ARRAY, scale, 38).with_length(16)
            }
            Stored::Double => plain(Physical::DOUBLE, None),
            Stored::Date => plain(Physical::INT32, Some(LogicalType::Date)),
            Stored::Clock | Stored::Instant => plain(
                Physical::INT64,
                Some(LogicalType::timestamp(
                    self == Stored::Instant,
                    TimeUnit::MICROS,
                )),
            ),
            Stored::Boolean => plain(Physical::BOOLEAN, None),
        };
        field.with_repetition(Repetition::OPTIONAL).build()
    }
}
