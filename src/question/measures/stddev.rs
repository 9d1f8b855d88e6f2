//! The standard deviation of a sample, exactly.

use num_bigint::BigInt;
use serde::{Deserialize, Serialize};

use super::accumulate::{Accumulate, MeasureParameter, MeasureResult, Overflow, Scalar};
use crate::question::functions::Arguments;
use crate::value::numeric::Number;

/// The number of values, their sum and the sum of their squares.
#[derive(Default, Serialize, Deserialize)]
pub struct Moments {
    count: u64,
    /// The sums of the latest values, which have this scale and fit 128 bits.
    scale: u32,
    sum: i128,
    squares: i128,
    earlier: Option<Box<LongSums>>,
}

/// Sums of any length, of values that have so many decimals.
#[derive(Clone, Default, Serialize, Deserialize)]
struct LongSums {
    places: u32,
    sum: BigInt,
    squares: BigInt,
}

impl LongSums {
    fn rescale(&mut self, places: u32) {
        if places > self.places {
            let step = BigInt::from(10).pow(places - self.places);
            self.squares *= &step * &step;
            self.sum *= step;
            self.places = places;
        }
    }

    fn merge(&mut self, mut other: LongSums) {
        self.rescale(other.places);
        other.rescale(self.places);
        self.sum += other.sum;
        self.squares += other.squares;
    }
}

impl Accumulate for Moments {
    const USAGE: &str = "stddev(x)";
    const PARAMETERS: &[MeasureParameter] = &[MeasureParameter::Number];

    #[inline(always)]
    fn add(&mut self, arguments: &Arguments, row: usize) {
        let numbers = arguments.numbers(0);
        if numbers.wide.has(row) {
            self.add_wide(numbers.get(row));
        } else {
            self.add_digits(numbers.digits[row], numbers.scale);
        }
    }

    fn merge(&mut self, other: Moments) {
        self.count += other.count;
        self.add_terms(other.sum, other.squares, other.scale);
        if let Some(earlier) = other.earlier {
            self.earlier.get_or_insert_default().merge(*earlier);
        }
    }

    fn result(&self) -> MeasureResult {
        if self.count < 2 {
            return Ok(None);
        }
        Ok(Some(Scalar::Number(self.deviation().ok_or(Overflow)?)))
    }

    fn may_overflow(&self) -> bool {
        self.earlier.is_some()
    }
}

impl Moments {
    #[inline]
    fn add_digits(&mut self, digits: i64, scale: u32) {
        self.count += 1;
        self.add_terms(
            digits.into(),
            i128::from(digits) * i128::from(digits),
            scale,
        );
    }

    fn add_wide(&mut self, number: Number) {
        self.count += 1;
        let (digits, exponent) = number.parts();
        let sum = digits * BigInt::from(10).pow(exponent.max(0) as u32);
        self.earlier.get_or_insert_default().merge(LongSums {
            places: (-exponent).max(0) as u32,
            squares: &sum * &sum,
            sum,
        });
    }

    #[inline]
    fn add_terms(&mut self, sum: i128, squares: i128, scale: u32) {
        if let Some(total) = self.squares.checked_add(squares)
            && scale == self.scale
        {
            // No sum of whole numbers outgrows that of their squares.
            self.sum += sum;
            self.squares = total;
            return;
        }
        if self.squares != 0 {
            let latest = self.latest();
            self.earlier.get_or_insert_default().merge(latest);
        }
        self.scale = scale;
        self.sum = sum;
        self.squares = squares;
    }

    fn latest(&self) -> LongSums {
        LongSums {
            places: self.scale,
            sum: self.sum.into(),
            squares: self.squares.into(),
        }
    }

    /// For two values or more: to 18 decimals, or as a double. `None` on overflow.
    fn deviation(&self) -> Option<Number> {
        const FURTHER_PLACES: u32 = 40;
        let mut sums = self.latest();
        if let Some(earlier) = &self.earlier {
            sums.merge(LongSums::clone(earlier));
        }
        let spread = sums.squares * self.count - sums.sum.pow(2);
        let divisor = BigInt::from(self.count) * (self.count - 1);
        let root = (spread * BigInt::from(10).pow(2 * FURTHER_PLACES) / divisor).sqrt();
        let places = sums.places + FURTHER_PLACES;
        // Cut rather than rounded, so that rounding it for print gives what the true value would.
        match i128::try_from(&root / BigInt::from(10).pow(places - 18)) {
            Ok(steps @ 1_000_000_000_000..) => Number::from_parts(steps, -18),
            _ => Number::from_rounded(&root, -(places as i32), 15),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_deviation_keeps_its_digits_at_any_magnitude() {
        for exponent in [-200, -20, 0, 200] {
            let mut halves = [Moments::default(), Moments::default()];
            for (at, digits) in [1, 3, 5].into_iter().enumerate() {
                halves[at % 2].add_wide(Number::from_parts(digits, exponent).unwrap());
            }
            let [mut moments, other] = halves;
            moments.merge(other);
            assert_eq!(moments.deviation(), Number::from_parts(2, exponent));
        }
    }

    #[test]
    fn scales_may_change_on_the_way() {
        let mut moments = Moments::default();
        for (digits, scale) in [(1, 0), (300, 2), (50, 1)] {
            moments.add_digits(digits, scale);
        }
        assert_eq!(moments.deviation(), Some(2.into()));
    }
}
