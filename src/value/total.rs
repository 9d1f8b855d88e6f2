//! Sums that are exact however their terms are ordered and grouped.

use num_bigint::BigInt;
use serde::{Deserialize, Serialize};

use super::decimal::{PLACES, Sum};
use super::numeric::Number;

/// How many digits of a total are shown, unless it is an exact decimal.
const SIGNIFICANT: usize = 15;

/// A double's 53 bits, moved by less than this, leave a bin room for 2^42 terms.
const BIN_BITS: u32 = 32;

/// The least double is two to the minus this.
const LEAST_EXPONENT: u32 = 1074;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Total {
    decimals: Sum,
    /// The doubles, as whole multiples of the least one: each bin with its place among all bins.
    /// Most columns need one or two.
    bins: Vec<(u8, i128)>,
}

impl Total {
    #[inline]
    pub fn add(&mut self, number: Number) {
        match number {
            Number::Exact(decimal) => self.decimals.merge(decimal.into()),
            Number::Double(double) => self.add_double(double),
        }
    }

    #[inline]
    pub fn add_double(&mut self, double: f64) {
        debug_assert!(double.is_finite());
        let biased_exponent = (double.to_bits() >> 52) as u32 & 0x7FF;
        let leading_one = u64::from(biased_exponent > 0) << 52;
        let mantissa = (double.to_bits() & ((1 << 52) - 1) | leading_one) as i64;
        let shift = biased_exponent.saturating_sub(1);
        let signed = if double < 0.0 { -mantissa } else { mantissa };
        self.add_to_bin(
            (shift / BIN_BITS) as u8,
            i128::from(signed) << (shift % BIN_BITS),
        );
    }

    #[inline]
    fn add_to_bin(&mut self, place: u8, term: i128) {
        match self.bins.iter_mut().find(|bin| bin.0 == place) {
            Some(bin) => bin.1 += term,
            None => self.bins.push((place, term)),
        }
    }

    pub fn merge(&mut self, other: Total) {
        self.decimals.merge(other.decimals);
        for (place, term) in other.bins {
            self.add_to_bin(place, term);
        }
    }

    /// `None` on overflow.
    pub fn sum(&self) -> Option<Number> {
        self.exact().or_else(|| self.rounded_quotient(1))
    }

    /// `count` must not be zero.
    pub fn mean(&self, count: u64) -> Option<Number> {
        if let Some(sum) = self.exact() {
            return sum.over(count.into());
        }
        if self.bins.is_empty() {
            // The sum is too large for a decimal, but the mean of decimals is not.
            let steps = i128::try_from(self.decimals.steps() / count).ok()?;
            return Number::from_parts(steps, -(PLACES as i32));
        }
        self.rounded_quotient(count)
    }

    fn exact(&self) -> Option<Number> {
        let decimal = self.decimals.value().filter(|_| self.bins.is_empty())?;
        Some(decimal.into())
    }

    fn rounded_quotient(&self, count: u64) -> Option<Number> {
        // Everything is brought to a unit of two to the minus `shift`, over ten to the 18.
        let lowest = self
            .bins
            .iter()
            .map(|bin| u32::from(bin.0) * BIN_BITS)
            .min();
        let lowest = lowest.unwrap_or(LEAST_EXPONENT).min(LEAST_EXPONENT);
        let shift = LEAST_EXPONENT - lowest;
        let mut doubles = BigInt::ZERO;
        for &(place, term) in &self.bins {
            doubles += BigInt::from(term) << (u32::from(place) * BIN_BITS - lowest);
        }
        let total = doubles * 10u64.pow(PLACES) + (self.decimals.steps() << shift);
        // Enough further decimals that the quotient has more digits than are kept.
        let divisor = BigInt::from(count) << shift;
        let decimals = (divisor.bits() + 64).saturating_sub(total.bits()) as u32 / 3 + 1;
        let digits = total * BigInt::from(10).pow(decimals) / divisor;
        Number::from_rounded(&digits, -((PLACES + decimals) as i32), SIGNIFICANT)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn total(terms: &[f64]) -> Total {
        let mut total = Total::default();
        for &term in terms {
            total.add(Number::from_f64(term).unwrap());
        }
        total
    }

    #[test]
    fn large_terms_that_cancel_leave_the_small_ones() {
        let sum = total(&[1e300, 2.5e-25, -1e300, 5e-324]).sum();
        assert_eq!(sum, Number::from_f64(2.5e-25));
    }

    #[test]
    fn a_mean_needs_no_room_for_its_sum() {
        assert_eq!(total(&[9e18; 30]).mean(30), Number::from_f64(9e18));
        assert_eq!(total(&[1.5e308; 4]).mean(4), Number::from_f64(1.5e308));
        assert_eq!(total(&[1.5e308; 4]).sum(), None);
    }

    #[test]
    fn halves_merge_to_the_whole() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut terms: Vec<f64> = (0..500)
            .map(|_| (rng.f64() - 0.4) * 10f64.powi(rng.i32(-30..3)))
            .collect();
        let whole = total(&terms).sum().unwrap();
        assert!((whole.to_f64() / terms.iter().sum::<f64>() - 1.0).abs() < 1e-12);
        rng.shuffle(&mut terms);
        let mut merged = total(&terms[..200]);
        merged.merge(total(&terms[200..]));
        assert_eq!(merged.sum(), Some(whole));
    }
}
