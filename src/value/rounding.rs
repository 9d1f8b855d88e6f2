//! How the numbers of a column are rounded for print.

use serde::{Deserialize, Serialize};

use super::numeric::Number;

/// How many decimals a column is printed with at most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Rounding {
    Fixed(u32),
    /// Or six significant digits, where that would leave zero.
    NotToZero(u32),
    /// The same, but what a formula leaves in the last decimals of its quotients is no value worth showing.
    OfFormula(u32),
}

impl Rounding {
    /// That of a formula whose terms have this one.
    pub fn of_computed(self) -> Rounding {
        match self {
            Rounding::NotToZero(places) => Rounding::OfFormula(places),
            other => other,
        }
    }

    pub fn places(self) -> u32 {
        let (Rounding::Fixed(places) | Rounding::NotToZero(places) | Rounding::OfFormula(places)) =
            self;
        places
    }

    pub fn apply(self, number: Number) -> Number {
        let is_noise = || number.exact().is_some() && number.abs() < Number::scaled(1, 15);
        match self {
            Rounding::NotToZero(places) => number.rounded_but_not_to_zero(places),
            Rounding::OfFormula(places) if !is_noise() => number.rounded_but_not_to_zero(places),
            _ => number.rounded(self.places() as i32).unwrap_or(number),
        }
    }
}
