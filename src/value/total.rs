//! Sums that are exact however their terms are ordered and grouped.

use num_bigint::BigInt;
use serde::{Deserialize, Serialize};

use super::decimal::{PLACES, POWERS};
use super::double_double::DoubleDouble;
use super::numeric::Number;
use super::sum::DecimalSum;

/// How many digits of a total are shown, unless it is an exact decimal.
const SIGNIFICANT: usize = 15;

/// A double's 53 bits, moved by less than this, leave a bin room for 2^42 terms.
const BIN_BITS: u32 = 32;

/// The least double is two to the minus this.
const LEAST_EXPONENT: u32 = 1074;

/// The exact sum of any numbers, be they decimals or doubles.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ExactTotal {
    decimals: DecimalSum,
    /// The doubles, as whole multiples of the least one, in bins by their size. Most columns need only two that are
    /// neighbours, so an even and an odd place are at hand. Each is free while its bin holds zero.
    near_places: [u8; 2],
    near_bins: [i128; 2],
    far_bins: Vec<(u8, i128)>,
    /// Then the total is rounded, even if they cancel out.
    has_doubles: bool,
}

impl ExactTotal {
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
        self.has_doubles = true;
        let side = usize::from(place % 2);
        if self.near_places[side] == place || self.near_bins[side] == 0 {
            self.near_places[side] = place;
            self.near_bins[side] += term;
            return;
        }
        match self.far_bins.iter_mut().find(|bin| bin.0 == place) {
            Some(bin) => bin.1 += term,
            None => self.far_bins.push((place, term)),
        }
    }

    /// Those that are not zero, with their places. A place may come twice.
    fn bins(&self) -> impl Iterator<Item = (u8, i128)> {
        let near = self.near_places.into_iter().zip(self.near_bins);
        near.chain(self.far_bins.iter().copied())
            .filter(|&(_, term)| term != 0)
    }

    pub fn merge(&mut self, other: ExactTotal) {
        self.decimals.merge(other.decimals);
        self.has_doubles |= other.has_doubles;
        for (place, term) in other.bins() {
            self.add_to_bin(place, term);
        }
    }

    /// Only doubles near their limit can make a sum or a mean overflow.
    pub fn may_overflow(&self) -> bool {
        // A bin holds less than 2^127 of its units, and the limit is 2^1024.
        self.bins()
            .any(|(place, _)| u32::from(place) * BIN_BITS + 127 > LEAST_EXPONENT + 1000)
    }

    /// `None` on overflow.
    pub fn sum(&self) -> Option<Number> {
        self.exact().or_else(|| self.rounded_quotient(1))
    }

    /// `count` must not be zero.
    pub fn mean(&self, count: u64) -> Option<Number> {
        if let Some(sum) = self.exact() {
            return sum.over_count(count);
        }
        if !self.has_doubles {
            // The sum is too large for a decimal, but the mean of decimals is not.
            let steps = i128::try_from(self.decimals.steps() / count).ok()?;
            return Number::from_parts(steps, -(PLACES as i32));
        }
        self.rounded_quotient(count)
    }

    fn exact(&self) -> Option<Number> {
        let decimal = self.decimals.value().filter(|_| !self.has_doubles)?;
        Some(decimal.into())
    }

    fn rounded_quotient(&self, count: u64) -> Option<Number> {
        self.quick_quotient(count)
            .or_else(|| self.long_quotient(count))
    }

    /// `None` where 32 digits may not be enough to be sure of the last that is kept.
    fn quick_quotient(&self, count: u64) -> Option<Number> {
        let steps = DoubleDouble::from(self.decimals.value()?.steps());
        let mut sum = steps.times(DoubleDouble::power_of_ten(-(PLACES as i32))?);
        let mut largest = sum.high.abs();
        for (place, term) in self.bins() {
            let exponent = (u32::from(place) * BIN_BITS) as i32 - LEAST_EXPONENT as i32;
            if exponent.abs() > 400 {
                return None;
            }
            let unit = f64::from_bits(((1023 + exponent) as u64) << 52);
            let term = DoubleDouble::from(term).times(unit.into());
            largest = largest.max(term.high.abs());
            sum = sum.plus(term);
        }
        let has_cancelled = sum.high.abs() <= largest * 1e-6;
        if has_cancelled || count >> 53 != 0 {
            return None;
        }

        let quotient = sum.over(count as f64);
        let exponent = quotient.high.abs().log10().floor() as i32 + 1 - SIGNIFICANT as i32;
        let digits = quotient
            .times(DoubleDouble::power_of_ten(-exponent)?)
            .nearest_whole()?;
        // The logarithm may be off by one beside a power of ten.
        let is_right_length =
            (POWERS[SIGNIFICANT - 1] + 1..POWERS[SIGNIFICANT]).contains(&digits.unsigned_abs());
        is_right_length.then(|| Number::of_digits(digits, exponent))?
    }

    fn long_quotient(&self, count: u64) -> Option<Number> {
        // Everything is brought to a unit of two to the minus `shift`, over ten to the 18.
        let lowest = self
            .bins()
            .map(|(place, _)| u32::from(place) * BIN_BITS)
            .min();
        let lowest = lowest.unwrap_or(LEAST_EXPONENT).min(LEAST_EXPONENT);
        let shift = LEAST_EXPONENT - lowest;
        let mut doubles = BigInt::ZERO;
        for (place, term) in self.bins() {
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

    fn total(terms: &[f64]) -> ExactTotal {
        let mut total = ExactTotal::default();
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
        assert!(total(&[1.5e308; 4]).may_overflow() && !total(&[1e200; 4]).may_overflow());
    }

    #[test]
    fn the_quick_quotient_is_the_long_one() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut quick_ones = 0;
        for _ in 0..10_000 {
            let magnitude = rng.i32(-60..40);
            let draw = |_| (rng.f64() - 0.3) * 10f64.powi(magnitude + rng.i32(-12..12));
            let total = total(&Vec::from_iter((0..5).map(draw)));
            let count = rng.u64(1..1000);
            if let Some(quick) = total.quick_quotient(count) {
                assert_eq!(Some(quick), total.long_quotient(count));
                quick_ones += 1;
            }
        }
        assert!(quick_ones > 9000, "only {quick_ones} were quick");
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
