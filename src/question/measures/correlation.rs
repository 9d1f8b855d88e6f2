//! `corr(x, y)`: Pearson's coefficient of correlation, from exact sums.

use num_bigint::BigInt;
use serde::{Deserialize, Serialize};

use super::accumulate::{Accumulate, MeasureParameter, MeasureResult, Scalar};
use crate::question::functions::Arguments;
use crate::value::decimal::PLACES;
use crate::value::numeric::Number;

/// The state of `corr` for one group.
#[derive(Default, Serialize, Deserialize)]
pub struct Correlation(Box<CorrelationSums>);

/// The number of pairs, and the five sums that the coefficient is made of.
#[derive(Default, Serialize, Deserialize)]
struct CorrelationSums {
    count: u64,
    /// Of x, y, x², y² and xy.
    of: [TermSum; 5],
}

/// So many digits, times ten to an exponent.
#[derive(Clone, Default, Serialize, Deserialize)]
struct BigDecimal {
    digits: BigInt,
    exponent: i32,
}

impl BigDecimal {
    fn new(digits: impl Into<BigInt>, exponent: i32) -> BigDecimal {
        BigDecimal {
            digits: digits.into(),
            exponent,
        }
    }

    fn plus(&self, other: &BigDecimal) -> BigDecimal {
        let exponent = self.exponent.min(other.exponent);
        BigDecimal::new(
            self.digits_at(exponent) + other.digits_at(exponent),
            exponent,
        )
    }

    fn times(&self, other: &BigDecimal) -> BigDecimal {
        BigDecimal::new(&self.digits * &other.digits, self.exponent + other.exponent)
    }

    /// `exponent` must not be above its own.
    fn digits_at(&self, exponent: i32) -> BigInt {
        &self.digits * BigInt::from(10).pow(self.exponent.abs_diff(exponent))
    }
}

/// An exact sum. The latest terms are summed in 128 bits, while they have one exponent and fit.
#[derive(Default, Serialize, Deserialize)]
struct TermSum {
    latest: i128,
    exponent: i32,
    earlier: BigDecimal,
}

impl TermSum {
    #[inline]
    fn add(&mut self, digits: i128, exponent: i32) {
        match self.latest.checked_add(digits) {
            Some(sum) if exponent == self.exponent => self.latest = sum,
            _ => {
                self.earlier = self.total();
                self.latest = digits;
                self.exponent = exponent;
            }
        }
    }

    #[inline]
    fn add_product(&mut self, a: (i128, i32), b: (i128, i32)) {
        match a.0.checked_mul(b.0) {
            Some(digits) => self.add(digits, a.1 + b.1),
            None => {
                self.earlier = self
                    .earlier
                    .plus(&BigDecimal::new(BigInt::from(a.0) * b.0, a.1 + b.1))
            }
        }
    }

    fn total(&self) -> BigDecimal {
        self.earlier
            .plus(&BigDecimal::new(self.latest, self.exponent))
    }
}

impl Accumulate for Correlation {
    const USAGE: &str = "corr(x, y)";
    const PARAMETERS: &[MeasureParameter] = &[MeasureParameter::Number, MeasureParameter::Number];

    fn add(&mut self, arguments: &Arguments, row: usize) {
        let [x, y] = [0, 1].map(|argument| match arguments.numbers(argument) {
            numbers if numbers.wide.has(row) => numbers.get(row).parts(),
            numbers => (numbers.digits[row].into(), -(numbers.scale as i32)),
        });
        self.0.count += 1;
        let [of_x, of_y, of_xx, of_yy, of_xy] = &mut self.0.of;
        of_x.add(x.0, x.1);
        of_y.add(y.0, y.1);
        of_xx.add_product(x, x);
        of_yy.add_product(y, y);
        of_xy.add_product(x, y);
    }

    fn merge(&mut self, other: Correlation) {
        self.0.count += other.0.count;
        for (sum, other) in self.0.of.iter_mut().zip(&other.0.of) {
            sum.earlier = sum.earlier.plus(&other.total());
        }
    }

    /// It has none if x or y never varies.
    fn result(&self) -> MeasureResult {
        let [x, y, xx, yy, xy] = self.0.of.each_ref().map(TermSum::total);
        let count = BigDecimal::new(self.0.count, 0);
        let minus_one = BigDecimal::new(-1, 0);
        let spread = |products: &BigDecimal, a: &BigDecimal, b: &BigDecimal| {
            count.times(products).plus(&minus_one.times(&a.times(b)))
        };
        let covariance = spread(&xy, &x, &y);
        let variances = spread(&xx, &x, &x).times(&spread(&yy, &y, &y));

        // Its square is a quotient of whole numbers. The root is cut, so rounding it for print gives what the true value would.
        let square = covariance
            .times(&covariance)
            .times(&BigDecimal::new(1, 2 * PLACES as i32));
        let exponent = square.exponent.min(variances.exponent);
        let Some(quotient) = square
            .digits_at(exponent)
            .checked_div(&variances.digits_at(exponent))
        else {
            return Ok(None);
        };
        let steps = BigInt::from_biguint(covariance.digits.sign(), quotient.magnitude().sqrt());
        let coefficient = i128::try_from(steps).ok();
        Ok(coefficient
            .and_then(|steps| Number::from_parts(steps, -(PLACES as i32)))
            .map(Scalar::Number))
    }

    fn heap_bytes(&self) -> usize {
        size_of::<CorrelationSums>()
    }
}
