//! A column of numbers: 64-bit digits at one scale, and whole [`Number`]s for the rows that need more.

use std::ops::{Bound, RangeBounds, RangeInclusive};

use super::mask::{Mask, ROWS};
use super::texts::TextView;
use crate::simd::{Isa, vectorised};
use crate::value::decimal::{Decimal, POWERS};
use crate::value::number;
use crate::value::numeric::Number;

/// Digits stay below two to this power, which leaves a group's cell room for their scale.
pub const NARROW_BITS: u32 = 57;

/// A value with more decimals than this does not raise the scale of its column, or all the others would overflow.
pub(super) const USUAL_PLACES: u8 = 9;
/// A column of numbers, dates or times.
pub struct Numbers {
    /// Meaningful for the rows that are present and not wide, and for every time.
    pub digits: [i64; ROWS],
    /// How many of the digits are decimals.
    pub scale: u32,
    pub present: Mask,
    /// The present rows that do not fit `digits`.
    pub wide: Mask,
    /// Their numbers, as [`Number::to_bits`] has them. Empty until one is needed.
    pub(super) wides: Vec<i128>,
    /// Each row's own scale, until [`Numbers::align`].
    pub(super) places: [u8; ROWS],
}

impl Default for Numbers {
    fn default() -> Numbers {
        Numbers {
            digits: [0; ROWS],
            scale: 0,
            present: Mask::NONE,
            wide: Mask::NONE,
            wides: Vec::new(),
            places: [0; ROWS],
        }
    }
}

#[inline(always)]
fn is_narrow(digits: i64) -> bool {
    digits.unsigned_abs() >> NARROW_BITS == 0
}

/// The product of the low 32 bits of each.
#[inline(always)]
pub(super) fn short_product(a: i64, b: i64) -> i64 {
    i64::from(a as i32) * i64::from(b as i32)
}

/// The narrow digits at a `scale` whose numbers lie within the bounds.
pub fn digits_within(least: Bound<Number>, most: Bound<Number>, scale: u32) -> RangeInclusive<i64> {
    let low = match least {
        Bound::Included(Number::Exact(least)) => least.bracket(scale).1,
        Bound::Included(least) | Bound::Excluded(least) => {
            least.decimal_below().bracket(scale).0.saturating_add(1)
        }
        Bound::Unbounded => i64::MIN,
    };
    let high = match most {
        Bound::Excluded(Number::Exact(most)) => most.bracket(scale).1.saturating_sub(1),
        Bound::Included(most) | Bound::Excluded(most) => most.decimal_below().bracket(scale).0,
        Bound::Unbounded => i64::MAX,
    };
    low..=high
}

impl Numbers {
    /// Says that `digits` now holds small numbers of this scale for the rows that are `present`.
    #[inline(always)]
    pub fn assume(&mut self, scale: u32, present: Mask) {
        self.scale = scale;
        self.present = present;
        self.wide = Mask::NONE;
    }

    /// Like [`Numbers::assume`], for digits of any size.
    #[inline(always)]
    pub fn check(&mut self, isa: Isa, scale: u32, present: Mask) {
        self.assume(scale, present);
        for row in present.keep(
            isa,
            #[inline(always)]
            |row| !is_narrow(self.digits[row]),
        ) {
            self.widen(row, Number::scaled(self.digits[row], scale));
        }
    }

    /// Moves the first digits to these rows, one to each.
    #[cfg(feature = "parquet")]
    pub fn spread(&mut self, rows: Mask) {
        if rows.end() != rows.len() {
            for (rank, &row) in rows.select().iter().enumerate().rev() {
                self.digits[usize::from(row)] = self.digits[rank];
            }
        }
    }

    /// Makes it ready for [`Numbers::set`], which [`Numbers::align`] must follow.
    #[inline(always)]
    pub fn reset(&mut self) {
        self.present = Mask::NONE;
        self.wide = Mask::NONE;
    }

    #[inline]
    pub fn set(&mut self, row: usize, number: Number) {
        match number.exact().and_then(Decimal::narrow) {
            Some((digits, places)) => self.set_scaled(row, digits, places),
            None => self.widen(row, number),
        }
    }

    #[inline(always)]
    pub fn set_scaled(&mut self, row: usize, digits: i64, places: u32) {
        self.digits[row] = digits;
        self.places[row] = places as u8;
        self.present.set(row, true);
        if !is_narrow(digits) {
            self.widen(row, Number::scaled(digits, places));
        }
    }

    pub fn copy_from(&mut self, other: &Numbers) {
        self.digits = other.digits;
        self.assume(other.scale, other.present);
        if !other.wide.is_empty() {
            self.wide = other.wide;
            self.wides.clone_from(&other.wides);
        }
    }

    /// Like [`Numbers::copy_from`], from a column that is still being filled.
    pub fn copy_unaligned(&mut self, other: &Numbers) {
        self.copy_from(other);
        self.places = other.places;
    }

    /// Like [`Numbers::set`], from a row of another column that is present.
    #[inline]
    pub fn set_from(&mut self, row: usize, other: &Numbers, from: usize) {
        self.digits[row] = other.digits[from];
        self.places[row] = other.scale as u8;
        self.present.set(row, true);
        if other.wide.has(from) {
            self.widen(row, other.get(from));
        }
    }

    pub(super) fn gather_from(&mut self, other: &Numbers, picked: &[u8]) {
        for (digits, &from) in self.digits.iter_mut().zip(picked) {
            *digits = other.digits[usize::from(from)];
        }
        self.assume(other.scale, other.present.gather(picked));
        for row in other.wide.gather(picked) {
            self.widen(row, other.get(picked[row].into()));
        }
    }

    /// Those of `rows` whose numbers lie within the bounds.
    pub fn within(&self, least: Bound<Number>, most: Bound<Number>, rows: Mask) -> Mask {
        let (low, high) = digits_within(least, most, self.scale).into_inner();
        let narrow = (rows & self.present) - self.wide;
        let within = vectorised(
            #[inline(always)]
            |isa| {
                narrow.keep(
                    isa,
                    #[inline(always)]
                    |row| (low <= self.digits[row]) & (self.digits[row] <= high),
                )
            },
        );
        within | (rows & self.wide).filter(|row| (least, most).contains(&self.get(row)))
    }

    /// Those of `rows` whose text says more than the number that was read from it.
    pub fn codes(&self, texts: &TextView, rows: Mask) -> Mask {
        let may_be_code = |first: u8| (first <= b' ') | (first == b'0') | (first == b'+');
        let suspects = vectorised(
            #[inline(always)]
            |isa| texts.starting_with(isa, rows, may_be_code),
        );
        (suspects | rows & self.wide)
            .filter(|row| texts.lens[row] > 0 && number::is_code(texts.get(row), self.get(row)))
    }

    /// For a loop that sets `present` and `wide` once it is done.
    #[inline(always)]
    pub(super) fn wides_mut(&mut self) -> &mut [i128; ROWS] {
        #[cold]
        fn allocate(wides: &mut Vec<i128>) {
            wides.resize(ROWS, 0);
        }
        if self.wides.is_empty() {
            allocate(&mut self.wides);
        }
        self.wides
            .first_chunk_mut()
            .expect("there is one for each row")
    }

    #[inline(always)]
    pub(super) fn widen(&mut self, row: usize, number: Number) {
        self.wides_mut()[row] = number.to_bits();
        self.present.set(row, true);
        self.wide.set(row, true);
    }

    /// Brings the rows to one scale. That never falls from batch to batch, so that sums seldom have to change theirs.
    #[inline(never)]
    pub fn align(&mut self) {
        vectorised(
            #[inline(always)]
            |isa| {
                let narrow = self.present - self.wide;
                let mut scale = self.scale.min(USUAL_PLACES.into()) as u8;
                let finer = |scale| {
                    narrow.keep(
                        isa,
                        #[inline(always)]
                        |row| self.places[row] > scale,
                    )
                };
                for row in finer(scale) {
                    scale = scale.max(
                        Some(self.places[row])
                            .filter(|&places| places <= USUAL_PLACES)
                            .unwrap_or(0),
                    );
                }
                self.scale = scale.into();
                if narrow
                    .keep(
                        isa,
                        #[inline(always)]
                        |row| self.places[row] != scale,
                    )
                    .is_empty()
                {
                    return;
                }
                // With fewer digits than this, a product with any usual power of ten is still narrow.
                let safe = (1u64 << NARROW_BITS) / POWERS[usize::from(scale)];
                let doubtful = narrow.keep(
                    isa,
                    #[inline(always)]
                    |row| (self.places[row] > scale) | (self.digits[row].unsigned_abs() >= safe),
                );
                for row in doubtful {
                    let digits = self.digits[row];
                    let places = self.places[row];
                    let power = scale
                        .checked_sub(places)
                        .map(|shift| POWERS[usize::from(shift)] as i64);
                    if !power
                        .and_then(|power| digits.checked_mul(power))
                        .is_some_and(is_narrow)
                    {
                        self.widen(row, Number::scaled(digits, places.into()));
                    }
                }
                // By its bits rather than from a table, and in a loop of its own, so that eight are made at a time.
                let mut powers = [0u32; ROWS];
                for (power, &places) in powers.iter_mut().zip(&self.places) {
                    let factor = |bit: u8, power: u32| {
                        if scale.wrapping_sub(places) & bit == 0 {
                            1
                        } else {
                            power
                        }
                    };
                    *power = (factor(1, 10) * factor(2, 100) * factor(4, 10_000))
                        .wrapping_mul(factor(8, 100_000_000));
                }
                for (digits, &power) in self.digits.iter_mut().zip(&powers) {
                    *digits = digits.wrapping_mul(power.into());
                }
            },
        );
    }

    /// The value of a row that is present.
    #[inline(always)]
    pub fn get(&self, row: usize) -> Number {
        if self.wide.has(row) {
            Number::from_bits(self.wides[row])
        } else {
            Number::scaled(self.digits[row], self.scale)
        }
    }

    /// The value of a row that is wide.
    #[inline(always)]
    pub fn get_wide(&self, row: usize) -> Number {
        Number::from_bits(self.wides[row])
    }

    /// Gives the rows of `overflowed` the results of `exact`, and returns those for which it has none. `digits` holds
    /// the other `present` rows already, at `scale`.
    #[inline(always)]
    pub fn complete(
        &mut self,
        isa: Isa,
        scale: u32,
        present: Mask,
        overflowed: Mask,
        exact: impl Fn(usize) -> Option<Number>,
    ) -> Mask {
        self.check(isa, scale, present - overflowed);
        let mut failed = Mask::NONE;
        if overflowed.is_empty() {
            return failed;
        }
        let wides = self.wides_mut();
        for row in overflowed.select().rows() {
            match exact(row) {
                Some(number) => wides[row] = number.to_bits(),
                None => failed.set(row, true),
            }
        }
        self.present |= overflowed - failed;
        self.wide |= overflowed - failed;
        failed
    }

    /// Whether the digits of these rows all fit in 32 bits. Vectors multiply those several times as fast as any others.
    #[inline(always)]
    pub(super) fn are_short(&self, rows: Mask) -> bool {
        let magnitudes = rows.fold(&self.digits, 0, |bits, digits| bits | digits ^ digits >> 63);
        magnitudes <= i32::MAX.into() && (rows & self.wide).is_empty()
    }

    /// Becomes `a` plus `sign` times `b`. Returns the rows that overflow.
    pub fn add(&mut self, a: &Numbers, sign: i64, b: &Numbers, rows: Mask) -> Mask {
        vectorised(
            #[inline(always)]
            |isa| {
                let present = rows & a.present & b.present;
                let scale = a.scale.max(b.scale);
                let [a_power, b_power] = [a, b].map(|term| POWERS[(scale - term.scale) as usize]);
                if a_power.max(b_power) <= i32::MAX as u64
                    && a.are_short(present)
                    && b.are_short(present)
                {
                    let factors = [a_power as i64, b_power as i64 * sign];
                    for row in 0..ROWS {
                        self.digits[row] = short_product(a.digits[row], factors[0])
                            .wrapping_add(short_product(b.digits[row], factors[1]));
                    }
                    self.check(isa, scale, present);
                    return Mask::NONE;
                }
                let [a_limit, b_limit] = [a_power, b_power].map(|power| (1 << 62) / power);
                for row in 0..present.end() {
                    let second = b.digits[row].wrapping_mul(b_power as i64 * sign);
                    self.digits[row] = a.digits[row]
                        .wrapping_mul(a_power as i64)
                        .wrapping_add(second);
                }
                let large = present.keep(
                    isa,
                    #[inline(always)]
                    |row| {
                        (a.digits[row].unsigned_abs() >= a_limit)
                            | (b.digits[row].unsigned_abs() >= b_limit)
                    },
                );
                let exact = |row| {
                    a.get(row).plus(if sign < 0 {
                        b.get(row).negated()
                    } else {
                        b.get(row)
                    })
                };
                self.complete(
                    isa,
                    scale,
                    present,
                    large | present & (a.wide | b.wide),
                    exact,
                )
            },
        )
    }

    /// Gives all rows one value.
    pub fn fill(&mut self, number: Number) {
        let (digits, scale) = number
            .exact()
            .and_then(Decimal::narrow)
            .unwrap_or((i64::MAX, 0));
        self.digits = [digits; ROWS];
        self.assume(scale, Mask::ALL);
        if !is_narrow(digits) {
            self.wides_mut().fill(number.to_bits());
            self.wide = Mask::ALL;
        }
    }
}
