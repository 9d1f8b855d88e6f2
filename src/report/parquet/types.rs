//! The narrowest Parquet type that holds every value of a column as it is.

use parquet::basic::{LogicalType, Repetition, TimeUnit, Type as Physical};
use parquet::errors::Result;
use parquet::schema::types::Type as Field;

use crate::report::column::{Kind, ReportColumn};
use crate::report::packed::{self, Packed};
use crate::value::decimal::{Decimal, PLACES, POWERS};
use crate::value::numeric::Number;

/// The Parquet types that are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StoredType {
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
pub struct SeenValues {
    /// A number counts as an integer.
    kind: Option<StoredType>,
    has_doubles: bool,
    /// The most decimals of any number, without its last zeros.
    places: u32,
    /// In the steps of a [`Decimal`].
    largest: u128,
    /// A number that changes nothing more, with its decimals. Nor does any smaller one that has as many.
    covered: Option<(u64, u8)>,
}

impl SeenValues {
    /// Takes in packed values, for as long as they can change the type.
    pub fn add_all(&mut self, mut values: &[u8]) {
        while !values.is_empty() && !self.is_settled() {
            self.add(packed::read(&mut values));
        }
    }

    pub fn merge(&mut self, other: &SeenValues) {
        if let Some(kind) = other.kind {
            self.add_kind(kind);
        }
        self.has_doubles |= other.has_doubles;
        self.places = self.places.max(other.places);
        self.largest = self.largest.max(other.largest);
    }

    #[inline(always)]
    fn add(&mut self, value: Packed) {
        let kind = match value {
            Packed::Null => return,
            Packed::Text(_) => StoredType::Text,
            Packed::Digits(digits, places) => {
                let magnitude = digits.unsigned_abs();
                if matches!(self.covered, Some((most, same)) if same == places && magnitude <= most)
                {
                    return;
                }
                self.add_decimal(Decimal::scaled(digits, places.into()), places.into());
                if self.places >= places.into() {
                    self.covered = Some((magnitude, places));
                }
                StoredType::Integer
            }
            Packed::Number(Number::Exact(exact)) => {
                self.add_decimal(exact, PLACES);
                StoredType::Integer
            }
            Packed::Number(Number::Double(_)) => {
                self.has_doubles = true;
                StoredType::Integer
            }
            Packed::Date(_) => StoredType::Date,
            Packed::Clock(_) => StoredType::Clock,
            Packed::Instant(..) => StoredType::Instant,
            Packed::Boolean(_) => StoredType::Boolean,
        };
        self.add_kind(kind);
    }

    #[inline(always)]
    fn add_kind(&mut self, kind: StoredType) {
        if self.kind != Some(kind) {
            self.kind = Some(if self.kind.is_none() {
                kind
            } else {
                StoredType::Text
            });
        }
    }

    #[inline(always)]
    fn add_decimal(&mut self, decimal: Decimal, most_places: u32) {
        self.largest = self.largest.max(decimal.steps().unsigned_abs());
        if most_places > self.places {
            self.places = self.places.max(decimal.places() as u32);
        }
    }

    /// Whether no later value can change its type.
    pub fn is_settled(&self) -> bool {
        self.kind == Some(StoredType::Text)
    }

    /// With no value at all, a column goes by what it is for.
    pub fn stored(&self, column: &ReportColumn) -> StoredType {
        let is_for_text = matches!(column.kind, Kind::Key | Kind::Note | Kind::Moment);
        match self.kind {
            None if is_for_text => return StoredType::Text,
            None | Some(StoredType::Integer) => {}
            Some(other) => return other,
        }
        let least_places = if matches!(column.kind, Kind::Money | Kind::Percent) {
            2
        } else {
            0
        };
        let scale = self.places.max(least_places);
        match self.largest / u128::from(POWERS[(PLACES - scale) as usize]) {
            _ if self.has_doubles => StoredType::Double,
            largest if scale == 0 && largest <= i64::MAX as u128 => StoredType::Integer,
            largest if largest < 10u128.pow(18) => StoredType::Decimal(scale),
            largest if largest < 10u128.pow(38) => StoredType::LongDecimal(scale),
            _ => StoredType::Double,
        }
    }
}

impl StoredType {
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
            StoredType::Text => plain(Physical::BYTE_ARRAY, Some(LogicalType::String)),
            StoredType::Integer => plain(Physical::INT64, None),
            StoredType::Decimal(scale) => decimal(Physical::INT64, scale, 18),
            StoredType::LongDecimal(scale) => {
                decimal(Physical::FIXED_LEN_BYTE_ARRAY, scale, 38).with_length(16)
            }
            StoredType::Double => plain(Physical::DOUBLE, None),
            StoredType::Date => plain(Physical::INT32, Some(LogicalType::Date)),
            StoredType::Clock | StoredType::Instant => plain(
                Physical::INT64,
                Some(LogicalType::timestamp(
                    self == StoredType::Instant,
                    TimeUnit::MICROS,
                )),
            ),
            StoredType::Boolean => plain(Physical::BOOLEAN, None),
        };
        field.with_repetition(Repetition::OPTIONAL).build()
    }
}
