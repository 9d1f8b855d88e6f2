//! The standard deviation of a sample, exactly.

use num_bigint::BigInt;
use serde::{Deserialize, Serialize};

use crate::value::decimal::{Decimal, PLACES};

/// The number of values, their sum and the sum of their squares.
#[derive(Default, Serialize, Deserialize)]
pub struct Moments {
    count: u64,
    /// Those of the latest values, which have one scale and fit.
    scale: u32,
    sum: i128,
    squares: i128,
    /// Those of all the others, in steps of a decimal.
    earlier: Option<Box<[BigInt; 2]>>,
}

impl Moments {
    #[inline]
    pub fn add(&mut self, digits: i64, scale: u32) {
        self.count += 1;
        self.add_terms(
            digits.into(),
            i128::from(digits) * i128::from(digits),
            scale,
        );
    }

    pub fn add_wide(&mut self, number: Decimal) {
        self.count += 1;
        self.add_steps([number.steps().into(), BigInt::from(number.steps()).pow(2)]);
    }

    pub fn merge(&mut self, other: Moments) {
        self.count += other.count;
        self.add_terms(other.sum, other.squares, other.scale);
        other
            .earlier
            .into_iter()
            .for_each(|earlier| self.add_steps(*earlier));
    }

    #[inline]
    fn add_terms(&mut self, sum: i128, squares: i128, scale: u32) {
        match self.squares.checked_add(squares) {
            // No sum of whole numbers outgrows that of their squares.
            Some(total) if scale == self.scale => {
                (self.sum, self.squares) = (self.sum + sum, total)
            }
            _ => {
                if self.squares != 0 {
                    self.add_steps(self.latest());
                }
                (self.scale, self.sum, self.squares) = (scale, sum, squares);
            }
        }
    }

    fn latest(&self) -> [BigInt; 2] {
        let step = BigInt::from(10).pow(PLACES - self.scale);
        [&step * self.sum, step.pow(2) * self.squares]
    }

    fn add_steps(&mut self, [sum, squares]: [BigInt; 2]) {
        let earlier = self.earlier.get_or_insert_default();
        earlier[0] += sum;
        earlier[1] += squares;
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    /// To six decimals, for two values or more. `None` on overflow.
    pub fn deviation(&self) -> Option<Decimal> {
        let [mut sum, mut squares] = self.latest();
        if let Some(earlier) = &self.earlier {
            (sum, squares) = (sum + &earlier[0], squares + &earlier[1]);
        }
        // Twice the deviation in millionths, rounded down, tells how to round the deviation itself.
        let divisor =
            BigInt::from(self.count) * (self.count - 1) * BigInt::from(10).pow(2 * (PLACES - 6));
        let doubled: BigInt = ((squares * self.count - sum.pow(2)) * 4u8 / divisor).sqrt();
        Decimal::exact(i128::try_from((doubled + 1u8) / 2u8).ok()?, -6).ok()
    }
}
