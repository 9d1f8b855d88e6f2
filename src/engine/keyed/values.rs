//! All the values of a group, for exact medians and percentiles.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::question::Quantile;
use crate::value::decimal::POWERS;
use crate::value::numeric::Number;

/// How often a growing list is looked at, to see whether counting would take less room.
const CHECKED_EVERY: usize = 1 << 16;

/// All the numbers that one group has had.
#[derive(Default, Serialize, Deserialize)]
pub struct GroupValues {
    /// In no order, at one scale.
    digits: Vec<i64>,
    scale: u32,
    /// The bits of those that do not fit that list.
    wide: Vec<i128>,
    /// Values that repeat a great deal.
    counted: BTreeMap<Number, u64>,
}

impl GroupValues {
    pub fn bytes(&self) -> usize {
        self.digits.capacity() * 8 + self.wide.capacity() * 16 + self.counted.len() * 64
    }

    /// Where its next value will go.
    #[inline(always)]
    pub fn room(&self) -> *const i64 {
        self.digits.as_ptr_range().end
    }

    #[inline]
    pub fn add(&mut self, digits: i64, scale: u32) {
        if scale != self.scale {
            self.add_rescaled(digits, scale);
            return;
        }
        self.digits.push(digits);
        if self.digits.len().is_multiple_of(CHECKED_EVERY) {
            self.count_if_repetitive();
        }
    }

    #[cold]
    fn add_rescaled(&mut self, digits: i64, scale: u32) {
        let power = POWERS[scale.abs_diff(self.scale) as usize] as i64;
        if self.digits.is_empty() || scale > self.scale {
            let (fit, unfit): (Vec<i64>, Vec<i64>) = self
                .digits
                .iter()
                .partition(|known| known.checked_mul(power).is_some());
            for known in unfit {
                self.add_wide(Number::scaled(known, self.scale));
            }
            self.digits = fit.into_iter().map(|known| known * power).collect();
            self.digits.push(digits);
            self.scale = scale;
        } else if let Some(rescaled) = digits.checked_mul(power) {
            self.digits.push(rescaled);
        } else {
            self.add_wide(Number::scaled(digits, scale));
        }
    }

    pub fn add_wide(&mut self, number: Number) {
        self.wide.push(number.to_bits());
    }

    pub fn merge(&mut self, other: GroupValues) {
        for (number, count) in other.counted {
            *self.counted.entry(number).or_default() += count;
        }
        self.wide.extend(other.wide);
        if other.scale == self.scale {
            let checks = self.digits.len() / CHECKED_EVERY;
            self.digits.extend(other.digits);
            if self.digits.len() / CHECKED_EVERY > checks {
                self.count_if_repetitive();
            }
        } else {
            for digits in other.digits {
                self.add(digits, other.scale);
            }
        }
    }

    /// Keeps memory flat for a column such as a status or a quantity.
    #[cold]
    fn count_if_repetitive(&mut self) {
        let mut sample: Vec<i64> = self
            .digits
            .iter()
            .copied()
            .step_by(self.digits.len() / 1024)
            .collect();
        sample.sort_unstable();
        if sample.chunk_by(i64::eq).count() * 10 < sample.len() * 9 {
            self.digits.sort_unstable();
            for run in std::mem::take(&mut self.digits).chunk_by(i64::eq) {
                *self
                    .counted
                    .entry(Number::scaled(run[0], self.scale))
                    .or_default() += run.len() as u64;
            }
        }
    }

    pub fn pick(mut self, ranks: &[Quantile]) -> Vec<Number> {
        let scale = self.scale;
        if self.wide.is_empty() {
            let number = |digits| Number::scaled(digits, scale);
            return pick(&mut self.digits, i64::cmp, number, &self.counted, ranks);
        }
        for digits in self.digits {
            self.wide.push(Number::scaled(digits, scale).to_bits());
        }
        let order = |a: &i128, b: &i128| Number::from_bits(*a).cmp(&Number::from_bits(*b));
        pick(
            &mut self.wide,
            order,
            Number::from_bits,
            &self.counted,
            ranks,
        )
    }
}

/// The values at `ranks`, among those that are `listed` and those that are `counted`.
fn pick<T: Copy>(
    listed: &mut [T],
    order: impl Fn(&T, &T) -> Ordering,
    number: impl Fn(T) -> Number,
    counted: &BTreeMap<Number, u64>,
    ranks: &[Quantile],
) -> Vec<Number> {
    let count = listed.len() as u64 + counted.values().sum::<u64>();
    if !counted.is_empty() {
        listed.sort_unstable_by(&order);
    }
    let mut nth = |index: u64| {
        if counted.is_empty() {
            return number(*listed.select_nth_unstable_by(index as usize, &order).1);
        }
        // How many counted values have been passed, all of which are below the wanted one.
        let mut passed = 0;
        for (&value, &count) in counted {
            let below = passed + listed.partition_point(|&item| number(item) < value) as u64;
            if index < below {
                break;
            } else if index < below + count {
                return value;
            }
            passed += count;
        }
        number(listed[(index - passed) as usize])
    };
    let at_rank = |rank: &Quantile| match rank.indexes(count) {
        [low, high] if low == high => nth(low),
        [low, high] => nth(low).midpoint(nth(high)),
    };
    ranks.iter().map(at_rank).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_are_those_of_a_sorted_list_whether_values_are_listed_or_counted() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (count, spread) in [
            (1, 9),
            (2, 9),
            (500, i64::MAX),
            (150_000, 40),
            (150_000, 1 << 40),
        ] {
            let mut halves = [GroupValues::default(), GroupValues::default()];
            let mut all = Vec::new();
            for _ in 0..count {
                let digits = rng.i64(-spread..spread);
                let scale = if rng.u16(..100) == 0 { rng.u32(..5) } else { 4 };
                halves[rng.usize(..2)].add(digits, scale);
                all.push(Number::scaled(digits, scale));
            }
            let [mut values, other] = halves;
            values.merge(other);
            all.sort();
            let expected = [
                all[0],
                all[(count - 1) / 2].midpoint(all[count / 2]),
                all[(count * 9).div_ceil(10) - 1],
            ];
            assert_eq!(
                values.pick(&[
                    Quantile::Percentile(0),
                    Quantile::Median,
                    Quantile::Percentile(90_000_000)
                ]),
                expected
            );
        }
    }
}
