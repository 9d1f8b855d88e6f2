//! Exact decimal numbers.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A number with 18 decimal places, up to about 1.7e20 either side of zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Decimal(i128);

pub const PLACES: u32 = 18;
const ONE: i128 = 10i128.pow(PLACES);

static POWERS: [u64; PLACES as usize + 1] = {
    let mut powers = [1; PLACES as usize + 1];
    let mut exponent = 1;
    while exponent < powers.len() {
        powers[exponent] = powers[exponent - 1] * 10;
        exponent += 1;
    }
    powers
};

/// Why a number has no [`Decimal`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unfit {
    TooLarge,
    TooPrecise,
}

impl Decimal {
    pub const ZERO: Decimal = Decimal(0);
    /// The one pattern that no text and no sum gives.
    pub const NOT_A_NUMBER: Decimal = Decimal(i128::MIN);

    /// `digits` with the point moved `places` to the left, for up to 18 places.
    #[inline(always)]
    pub fn scaled(digits: i64, places: u32) -> Decimal {
        Decimal(i128::from(digits) * i128::from(POWERS[(PLACES - places) as usize] as i64))
    }

    /// `digits` times ten to the `exponent`.
    pub fn exact(digits: i128, exponent: i32) -> Result<Decimal, Unfit> {
        let shift = exponent.saturating_add(PLACES as i32);
        let power = 10i128.checked_pow(shift.unsigned_abs());
        match power {
            _ if digits == 0 => Ok(Decimal::ZERO),
            _ if shift >= 0 => {
                power.and_then(|power| digits.checked_mul(power)).map(Decimal).ok_or(Unfit::TooLarge)
            }
            Some(power) if digits % power == 0 => Ok(Decimal(digits / power)),
            _ => Err(Unfit::TooPrecise),
        }
    }

    /// `None` on overflow, or if `other` is not a number.
    #[inline(always)]
    pub fn checked_add(self, other: Decimal) -> Option<Decimal> {
        self.0.checked_add(other.0).filter(|&sum| (sum != i128::MIN) & (other.0 != i128::MIN)).map(Decimal)
    }

    pub fn times(self, other: Decimal) -> Result<Decimal, Unfit> {
        let ((a, a_exponent), (b, b_exponent)) = (self.shortest(), other.shortest());
        Decimal::exact(a.checked_mul(b).ok_or(Unfit::TooLarge)?, a_exponent + b_exponent)
    }

    /// The fewest digits, and their exponent.
    fn shortest(self) -> (i128, i32) {
        let (mut digits, mut exponent) = (self.0, -(PLACES as i32));
        for step in [16, 8, 4, 2, 1] {
            let power = i128::from(POWERS[step]);
            if digits % power == 0 {
                (digits, exponent) = (digits / power, exponent + step as i32);
            }
        }
        (digits, exponent)
    }

    /// `self / count` to `places` decimals, rounded half away from zero; `None` if `count` is zero.
    pub fn divided(self, count: u64, places: u32) -> Option<Decimal> {
        let step = u128::from(POWERS[(PLACES - places) as usize]);
        let divisor = step * u128::from(count);
        let steps = (self.0.unsigned_abs() + divisor / 2).checked_div(divisor)?;
        Some(Decimal(i128::try_from(steps * step).ok()? * self.0.signum()))
    }

    /// `part` as a percentage of `whole`, to two decimals.
    pub fn percent(part: u64, whole: u64) -> Option<Decimal> {
        Decimal((i128::from(part) * ONE).checked_mul(100)?).divided(whole, 2)
    }

    /// How many decimals it has.
    pub fn places(self) -> usize {
        let fraction = (self.0 % ONE).unsigned_abs() as u64;
        POWERS.iter().filter(|&&power| !fraction.is_multiple_of(power)).count()
    }

    pub fn negated(self) -> Decimal {
        Decimal(-self.0)
    }

    /// For drawing, never for results.
    pub fn approximate(self) -> f64 {
        self.0 as f64 / ONE as f64
    }

    pub fn to_bytes(self) -> [u8; 16] {
        self.0.to_le_bytes()
    }

    pub fn from_bytes(bytes: [u8; 16]) -> Decimal {
        Decimal(i128::from_le_bytes(bytes))
    }
}

impl From<u64> for Decimal {
    fn from(whole: u64) -> Decimal {
        Decimal(i128::from(whole) * ONE)
    }
}

/// Every digit that the number has. A precision, as in `{:.2}`, is a least number of decimals: it never rounds.
impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let magnitude = self.0.unsigned_abs();
        let whole = magnitude / ONE as u128;
        write!(f, "{}{whole}", if self.0 < 0 { "-" } else { "" })?;
        let (mut fraction, mut places) = ((magnitude - whole * ONE as u128) as u64, PLACES as usize);
        while places > f.precision().unwrap_or(0) && fraction % 10 == 0 {
            (fraction, places) = (fraction / 10, places - 1);
        }
        if places > 0 { write!(f, ".{fraction:0places$}") } else { Ok(()) }
    }
}

/// A running total in 192 bits. No partial sum can overflow, so whether the total fits a [`Decimal`] does not
/// depend on the order of its terms.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sum([u64; 3]);

impl Sum {
    #[inline(always)]
    pub fn add(&mut self, Decimal(term): Decimal) {
        self.merge(Sum([term as u64, (term >> 64) as u64, (term >> 127) as u64]));
    }

    #[inline(always)]
    pub fn merge(&mut self, other: Sum) {
        let (low, carry) = self.low().overflowing_add(other.low());
        self.0 =
            [low as u64, (low >> 64) as u64, self.0[2].wrapping_add(other.0[2]).wrapping_add(carry.into())];
    }

    #[inline(always)]
    fn low(self) -> u128 {
        u128::from(self.0[0]) | u128::from(self.0[1]) << 64
    }

    /// `None` on overflow.
    #[inline]
    pub fn value(self) -> Option<Decimal> {
        let low = self.low() as i128;
        (self.0[2] == (low >> 127) as u64 && low != i128::MIN).then_some(Decimal(low))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MAX: Decimal = Decimal(i128::MAX);

    fn sum(terms: &[Decimal]) -> Option<Decimal> {
        let mut sum = Sum::default();
        terms.iter().for_each(|&term| sum.add(term));
        sum.value()
    }

    #[test]
    fn twelve_tenths_are_one_point_two() {
        assert_eq!(sum(&[Decimal::scaled(1, 1); 12]).unwrap().to_string(), "1.2");
    }

    #[test]
    fn only_the_final_total_has_to_fit() {
        assert_eq!(sum(&[MAX, MAX, MAX.negated()]), Some(MAX));
        assert_eq!(sum(&[MAX, Decimal::scaled(1, 18)]), None);
        assert_eq!(sum(&[MAX.negated(), MAX.negated()]), None);
    }

    #[test]
    fn halves_round_away_from_zero() {
        assert_eq!(Decimal::scaled(1, 2).divided(2, 2), Some(Decimal::scaled(1, 2)));
        assert_eq!(Decimal::scaled(-1, 2).divided(2, 2), Some(Decimal::scaled(-1, 2)));
        assert_eq!(Decimal::percent(3, 7), Some(Decimal::scaled(4286, 2)));
        assert_eq!(Decimal::percent(0, 0), None);
    }

    #[test]
    fn precision_pads_but_never_rounds() {
        assert_eq!(format!("{:.2} {:.2}", Decimal::scaled(-5, 1), Decimal::scaled(1005, 3)), "-0.50 1.005");
    }

    #[test]
    fn products_are_exact_or_refused() {
        assert_eq!(Decimal::scaled(25, 1).times(Decimal::scaled(1999, 2)), Ok(Decimal::scaled(49975, 3)));
        assert_eq!(Decimal::scaled(1, 10).times(Decimal::scaled(1, 10)), Err(Unfit::TooPrecise));
        assert_eq!(MAX.times(2.into()), Err(Unfit::TooLarge));
    }
}
