//! The sum of any number of decimals.

use num_bigint::BigInt;
use serde::{Deserialize, Serialize};

use super::decimal::Decimal;

/// A running total in 192 bits. No partial sum can overflow, so whether the total fits a [`Decimal`] does not
/// depend on the order of its terms.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct DecimalSum([u64; 3]);

impl From<Decimal> for DecimalSum {
    fn from(term: Decimal) -> DecimalSum {
        let term = term.steps();
        DecimalSum([term as u64, (term >> 64) as u64, (term >> 127) as u64])
    }
}

impl DecimalSum {
    #[inline(always)]
    pub fn merge(&mut self, other: DecimalSum) {
        let (low, carry) = self.low().overflowing_add(other.low());
        self.0 = [
            low as u64,
            (low >> 64) as u64,
            self.0[2]
                .wrapping_add(other.0[2])
                .wrapping_add(carry.into()),
        ];
    }

    #[inline(always)]
    fn low(self) -> u128 {
        u128::from(self.0[0]) | u128::from(self.0[1]) << 64
    }

    pub fn steps(self) -> BigInt {
        (BigInt::from(self.0[2] as i64) << 128) + self.low()
    }

    /// `None` on overflow.
    #[inline]
    pub fn value(self) -> Option<Decimal> {
        let low = self.low() as i128;
        (self.0[2] == (low >> 127) as u64 && low != i128::MIN).then_some(Decimal::from_steps(low))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MAX: Decimal = Decimal::from_steps(i128::MAX);

    fn sum(terms: &[Decimal]) -> Option<Decimal> {
        let mut sum = DecimalSum::default();
        for &term in terms.iter() {
            sum.merge(term.into());
        }
        sum.value()
    }

    #[test]
    fn twelve_tenths_are_one_point_two() {
        assert_eq!(
            sum(&[Decimal::scaled(1, 1); 12]).unwrap().to_string(),
            "1.2"
        );
    }

    #[test]
    fn only_the_final_total_has_to_fit() {
        assert_eq!(sum(&[MAX, MAX, MAX.negated()]), Some(MAX));
        assert_eq!(sum(&[MAX, Decimal::scaled(1, 18)]), None);
        assert_eq!(sum(&[MAX.negated(), MAX.negated()]), None);
    }
}
