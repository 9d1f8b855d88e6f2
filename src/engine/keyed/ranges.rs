//! Gives codes to keys that are whole numbers in a small range, such as months and statuses, so that they need no hashing.

use crate::simd::vectorised;
use crate::value::cell::Type;
use crate::value::column::{Codes, Mask, Numbers, ROWS};
use crate::value::period::Grain;

/// A range has fewer codes than this.
const MOST_CODES: u64 = 1 << 16;

/// Numbers the values `least`, `least + step` and so on from 1. A missing value has the code 0.
///
/// A step is `odd << shift`. The values of a column are all multiples of its type's `odd`, so multiplying by the inverse
/// of that divides them exactly.
pub struct RangeCoder {
    odd: u64,
    inverse: u64,
    least: i64,
    shift: u32,
    /// It is of no use until it has a count.
    pub codes: Codes,
}

impl RangeCoder {
    /// `None` for a type whose values seldom lie close together.
    pub fn of(of: Type) -> Option<RangeCoder> {
        let odd: u64 = match of {
            Type::Period(Grain::Hour) => 3600 / 16,
            Type::Period(Grain::Minute) => 60 / 4,
            Type::Period(_) | Type::Whole | Type::Boolean => 1,
            _ => return None,
        };
        // Newton's method: each step doubles the bits that are right.
        let refine =
            |inverse: u64, _| inverse.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(inverse)));
        Some(RangeCoder {
            odd,
            inverse: (0..5).fold(odd, refine),
            least: 0,
            shift: 0,
            codes: Codes::default(),
        })
    }

    /// Has the next batch start a new range.
    pub fn forget(&mut self) {
        self.codes.count = 0;
    }

    /// Gives each of `rows` its code. Returns whether their values lie close enough together for that.
    pub fn encode(&mut self, numbers: &Numbers, rows: Mask) -> bool {
        let present = rows & numbers.present;
        let is_coded = self.try_encode(numbers, present)
            || self.widen(numbers, present) && self.try_encode(numbers, present);
        for row in rows - present {
            self.codes.of_rows[row] = 0;
        }
        is_coded
    }

    fn try_encode(&mut self, numbers: &Numbers, present: Mask) -> bool {
        let RangeCoder {
            least,
            shift,
            inverse,
            ..
        } = *self;
        let count = self.codes.count as u32;
        let span = (u64::from(count.saturating_sub(1)) * self.odd) << shift;
        let between_steps = (1 << shift) - 1;
        let codes = self.codes.rows_mut();
        let fitting = vectorised(
            #[inline(always)]
            move |isa| {
                let offset = |row: usize| numbers.digits[row].wrapping_sub(least) as u64;
                let mut steps = [0; ROWS];
                for (row, steps) in steps.iter_mut().enumerate() {
                    *steps = (offset(row) >> shift) as u32;
                }
                for (code, steps) in codes.iter_mut().zip(steps) {
                    // The count is a power of two, so the mask only keeps the codes of other rows in bounds.
                    *code =
                        steps.wrapping_mul(inverse as u32).wrapping_add(1) & count.wrapping_sub(1);
                }
                // The highest bit is set for a value below the range, or above it.
                let outside =
                    |offset: u64| (offset | span.wrapping_sub(1).wrapping_sub(offset)) & 1 << 63;
                present.without(
                    isa,
                    #[inline(always)]
                    |row| outside(offset(row)) | offset(row) & between_steps,
                )
            },
        );
        count > 0 && fitting == present
    }

    /// Takes a range that has these values, and the earlier ones too if there is room. Returns whether there is one.
    #[cold]
    fn widen(&mut self, numbers: &Numbers, present: Mask) -> bool {
        let mut values = Vec::from_iter(present.into_iter().map(|row| numbers.digits[row]));
        let own = values.len();
        if self.codes.count > 0 {
            let step = (self.odd << self.shift) as i64;
            let last = self.least + step * (self.codes.count as i64 - 2);
            values.extend([self.least, (self.least + step).min(last), last]);
        }
        self.cover(&values) || self.cover(&values[..own])
    }

    fn cover(&mut self, values: &[i64]) -> bool {
        const MOST_SHIFT: u32 = 24;
        let least = values.iter().copied().min().unwrap_or(0);
        let offsets = values.iter().map(|value| value.abs_diff(least));
        let shift = offsets
            .clone()
            .fold(0, |bits, offset| bits | offset)
            .trailing_zeros()
            .min(MOST_SHIFT);
        let steps = (offsets.max().unwrap_or(0) >> shift) / self.odd;
        if steps >= MOST_CODES - 1 {
            return false;
        }
        self.least = least;
        self.shift = shift;
        self.codes
            .start_dictionary((steps as usize + 2).next_power_of_two());
        true
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;

    #[test]
    fn values_and_codes_correspond_while_a_dictionary_lasts() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (of, step) in [
            (Type::Whole, 1),
            (Type::DATE, 512),
            (Type::Period(Grain::Hour), 3600),
            (Type::Period(Grain::Minute), 60),
        ] {
            let mut coder = RangeCoder::of(of).unwrap();
            let mut values_by_code = HashMap::new();
            let mut coded = 0;
            for _ in 0..400 {
                let centre = rng.i64(-40_000..40_000) >> rng.u8(..16);
                let width = [1, 3, 200, 900_000][rng.usize(..4)];
                let mut numbers = Numbers::default();
                for digits in &mut numbers.digits {
                    *digits = (centre + rng.i64(0..width)) * step;
                }
                numbers.assume(0, Mask::ALL.filter(|_| rng.u8(..9) > 0));
                let rows = Mask::first(rng.usize(..=ROWS));
                if !coder.encode(&numbers, rows) {
                    assert_eq!(width, 900_000);
                    continue;
                }
                coded += 1;
                for row in rows {
                    let code = coder.codes.of_rows[row];
                    let value = numbers.present.has(row).then_some(numbers.digits[row]);
                    assert!((code as usize) < coder.codes.count);
                    assert_eq!(
                        *values_by_code
                            .entry((coder.codes.dictionary, code))
                            .or_insert(value),
                        value
                    );
                }
            }
            assert!(coded > 250);
        }
    }
}
