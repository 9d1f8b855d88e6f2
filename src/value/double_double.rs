//! Numbers of about 32 digits, as the sum of two doubles (Dekker's arithmetic).
//!
//! They settle nearly every rounding at the speed of doubles. Callers go back to exact integers for a result that is
//! too near a tie. Nothing here uses a fused multiply-add, so every processor gives the same bits.

use std::sync::LazyLock;

/// Within so many powers of ten either way, no product of two of them overflows or loses digits.
const MOST_EXPONENT: i32 = 100;

/// A number that is the sum of two doubles. `low` is at most half the last place of `high`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DoubleDouble {
    pub high: f64,
    pub low: f64,
}

impl DoubleDouble {
    /// The exact sum.
    #[inline(always)]
    pub fn sum(a: f64, b: f64) -> DoubleDouble {
        let high = a + b;
        let b_part = high - a;
        let a_part = high - b_part;
        let low = (a - a_part) + (b - b_part);
        DoubleDouble { high, low }
    }

    /// The exact product.
    #[inline(always)]
    pub fn product(a: f64, b: f64) -> DoubleDouble {
        let [a_high, a_low] = halves(a);
        let [b_high, b_low] = halves(b);
        let high = a * b;
        let low = (a_high * b_high - high) + a_high * b_low + a_low * b_high + a_low * b_low;
        DoubleDouble { high, low }
    }

    #[inline]
    pub fn power_of_ten(exponent: i32) -> Option<DoubleDouble> {
        static POWERS: LazyLock<Vec<DoubleDouble>> = LazyLock::new(|| {
            let mut powers = vec![DoubleDouble::from(1.0); 2 * MOST_EXPONENT as usize + 1];
            let one = MOST_EXPONENT as usize;
            for step in 1..=one {
                powers[one + step] = powers[one + step - 1].times(10.0.into());
                powers[one - step] = powers[one - step + 1].over(10.0);
            }
            powers
        });
        let index = usize::try_from(exponent.checked_add(MOST_EXPONENT)?).ok()?;
        POWERS.get(index).copied()
    }

    pub fn plus(self, other: DoubleDouble) -> DoubleDouble {
        let highs = DoubleDouble::sum(self.high, other.high);
        DoubleDouble::sum(highs.high, highs.low + self.low + other.low)
    }

    #[inline(always)]
    pub fn times(self, other: DoubleDouble) -> DoubleDouble {
        let highs = DoubleDouble::product(self.high, other.high);
        let crossed = self.high * other.low + self.low * other.high;
        DoubleDouble::sum(highs.high, highs.low + crossed)
    }

    pub fn over(self, divisor: f64) -> DoubleDouble {
        let quotient = self.high / divisor;
        let taken = DoubleDouble::product(quotient, divisor);
        let remainder = (self.high - taken.high) - taken.low + self.low;
        DoubleDouble::sum(quotient, remainder / divisor)
    }

    /// Whether `high` is the nearest double for sure. Near halfway between two, its own error might decide.
    #[inline(always)]
    pub fn has_clear_nearest(self) -> bool {
        self.high + self.low * 1.000_001 == self.high
    }

    /// Two doubles whose sum is exactly `whole`.
    #[inline(always)]
    pub fn terms_of(whole: i64) -> [f64; 2] {
        let low_bits = whole & 0xFFFF;
        [(whole - low_bits) as f64, low_bits as f64]
    }

    /// The nearest whole number, below 2^52.
    pub fn nearest_whole(self) -> Option<i64> {
        let rough = nearest_whole(self.high);
        let rest = (self.high - rough) + self.low;
        let correction = nearest_whole(rest);
        let is_clear = (rest - correction).abs() < 0.4999;
        is_clear.then_some((rough + correction) as i64)
    }
}

/// Added to a double below 2^51, it leaves the nearest whole number in the low bits.
pub const ROUNDER: f64 = (3u64 << 51) as f64;

/// For a double below 2^51, with ties to even. Unlike `f64::round`, it is never a call.
#[inline(always)]
pub fn nearest_whole(double: f64) -> f64 {
    double + ROUNDER - ROUNDER
}

/// The nearest whole number as an integer, by instructions that vectors have.
#[inline(always)]
pub fn nearest_integer(double: f64) -> i64 {
    (double + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()) as i64
}

/// Two doubles of 26 bits each that add up to it, whose products are exact.
#[inline(always)]
fn halves(double: f64) -> [f64; 2] {
    let spread = double * 134_217_729.0;
    let high = spread - (spread - double);
    [high, double - high]
}

impl From<f64> for DoubleDouble {
    #[inline]
    fn from(high: f64) -> DoubleDouble {
        DoubleDouble { high, low: 0.0 }
    }
}

impl From<i64> for DoubleDouble {
    #[inline]
    fn from(whole: i64) -> DoubleDouble {
        let [high, low] = DoubleDouble::terms_of(whole);
        DoubleDouble::sum(high, low)
    }
}

impl From<i128> for DoubleDouble {
    fn from(whole: i128) -> DoubleDouble {
        // Each of three parts is a double as it stands.
        const PART: i128 = (1 << 43) - 1;
        let step = (1u64 << 43) as f64;
        let top = (whole >> 86) as i64 as f64 * step * step;
        let middle = (whole >> 43 & PART) as i64 as f64 * step;
        let bottom = (whole & PART) as i64 as f64;
        DoubleDouble::sum(top, middle).plus(bottom.into())
    }
}

/// The double that is nearest to `digits` times ten to the `exponent`, unless that is a close call.
#[inline]
pub fn nearest_double(digits: i64, exponent: i32) -> Option<f64> {
    let power = DoubleDouble::power_of_ten(exponent)?;
    let product = DoubleDouble::from(digits).times(power);
    product.has_clear_nearest().then_some(product.high)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nearest_double_is_the_one_that_the_standard_library_parses() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut close_calls = 0;
        for _ in 0..200_000 {
            let digits = rng.i64(..) >> rng.u8(..64);
            let exponent = rng.i32(-100..=100);
            let parsed: f64 = format!("{digits}e{exponent}").parse().unwrap();
            match nearest_double(digits, exponent) {
                Some(double) => assert_eq!(double, parsed, "{digits}e{exponent}"),
                None => close_calls += 1,
            }
        }
        assert!(close_calls < 1000, "{close_calls} close calls");
    }

    #[test]
    fn a_tie_is_a_close_call() {
        assert_eq!(nearest_double((1 << 53) + 1, 0), None);
        assert_eq!(DoubleDouble::from(2.5).nearest_whole(), None);
        assert_eq!(DoubleDouble::from(-2.51).nearest_whole(), Some(-3));
    }
}
