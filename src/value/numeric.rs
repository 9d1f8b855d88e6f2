//! Any number: an exact decimal where one fits, and otherwise a double.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::io::Write;

use num_bigint::BigInt;
use serde::{Deserialize, Serialize};

use super::decimal::{Decimal, PLACES, POWERS};
use super::double_double;
use super::shortest::{is_finer_than_decimals, shortest};

/// A number has one form: it is a double only if no decimal equals its shortest spelling.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Number {
    Exact(Decimal),
    /// Finite, and not zero.
    Double(f64),
}

/// What messages say of a number that no double can hold.
pub const OVERFLOWS: &str = "overflows: the limit is 1.8e308";

/// In [`Number::to_bits`], the high half of a double. No exact number has it.
const DOUBLE_TAG: i64 = i64::MIN;

/// Below a millionth, 18 decimals would leave a rounded result too few digits.
const TINY: Decimal = Decimal::from_steps(1_000_000_000_000);

impl Number {
    pub const ZERO: Number = Number::Exact(Decimal::ZERO);

    /// `digits` with the point moved `places` to the left, for up to 18 places.
    #[inline(always)]
    pub fn scaled(digits: i64, places: u32) -> Number {
        Number::Exact(Decimal::scaled(digits, places))
    }

    /// `None` unless it is finite.
    #[inline]
    pub fn from_f64(double: f64) -> Option<Number> {
        if !double.is_finite() {
            return None;
        }
        if is_finer_than_decimals(double) {
            return Some(Number::Double(double));
        }
        let (digits, exponent) = shortest(double);
        Some(match Decimal::exact(digits.into(), exponent) {
            Ok(decimal) => Number::Exact(decimal),
            Err(_) => Number::Double(double),
        })
    }

    /// `digits` times ten to the `exponent`, or the double that is nearest to that.
    pub fn from_parts(digits: i128, exponent: i32) -> Option<Number> {
        match Decimal::exact(digits, exponent) {
            Ok(decimal) => Some(decimal.into()),
            Err(_) => Number::from_f64(nearest_double(digits, exponent)),
        }
    }

    /// [`Number::from_parts`], which is quicker for fractions.
    #[inline]
    pub fn of_digits(digits: i64, exponent: i32) -> Option<Number> {
        if (-(PLACES as i32)..=0).contains(&exponent) {
            return Some(Number::scaled(digits, exponent.unsigned_abs()));
        }
        match double_double::nearest_double(digits, exponent) {
            Some(double) if is_finer_than_decimals(double) => Some(Number::Double(double)),
            _ => Number::from_parts(digits.into(), exponent),
        }
    }

    /// `digits` times ten to the `exponent`, rounded half away from zero to `significant` digits.
    pub fn from_rounded(digits: &BigInt, exponent: i32, significant: usize) -> Option<Number> {
        let length = digits.magnitude().to_string().len();
        let dropped = length.saturating_sub(significant) as u32;
        let step = BigInt::from(10).pow(dropped);
        let half = BigInt::from_biguint(digits.sign(), step.magnitude() / 2u8);
        let kept = i128::try_from((digits + half) / step).ok()?;
        Number::from_parts(kept, exponent + dropped as i32)
    }

    /// The digits and the exponent of its spelling.
    pub fn parts(self) -> (i128, i32) {
        match self {
            Number::Exact(decimal) => decimal.shortest(),
            Number::Double(double) => {
                let (digits, exponent) = shortest(double);
                (digits.into(), exponent)
            }
        }
    }

    #[inline(always)]
    pub fn exact(self) -> Option<Decimal> {
        match self {
            Number::Exact(decimal) => Some(decimal),
            Number::Double(_) => None,
        }
    }

    /// `None` if it has a fraction, or is too large.
    pub fn whole(self) -> Option<i64> {
        let (digits, places) = self.exact()?.narrow()?;
        (places == 0).then_some(digits)
    }

    /// The nearest double.
    pub fn to_f64(self) -> f64 {
        match self {
            Number::Double(double) => double,
            Number::Exact(decimal) => match decimal.narrow() {
                // Both are doubles as they stand, so the quotient is rounded once.
                Some((digits, places)) if digits.unsigned_abs() < 1 << 53 => {
                    digits as f64 / POWERS[places as usize] as f64
                }
                _ => nearest_double(decimal.steps(), -(PLACES as i32)),
            },
        }
    }

    /// For keys: equal numbers have equal bits, and none has `i128::MIN`.
    #[inline]
    pub fn to_bits(self) -> i128 {
        match self {
            Number::Exact(decimal) => decimal.steps(),
            Number::Double(double) => i128::from(DOUBLE_TAG) << 64 | i128::from(double.to_bits()),
        }
    }

    #[inline]
    pub fn from_bits(bits: i128) -> Number {
        if (bits >> 64) as i64 == DOUBLE_TAG {
            Number::Double(f64::from_bits(bits as u64))
        } else {
            Number::Exact(Decimal::from_steps(bits))
        }
    }

    /// The greatest decimal that is not above it, or the nearer end of their range.
    #[inline]
    pub fn decimal_below(self) -> Decimal {
        let double = match self {
            Number::Exact(decimal) => return decimal,
            Number::Double(double) => double,
        };
        if double.abs() > 1.0 {
            return Decimal::from_steps(if double < 0.0 { i128::MIN } else { i128::MAX });
        }
        let (digits, exponent) = shortest(double);
        let excess = (-exponent - PLACES as i32).clamp(0, 18);
        Decimal::from_steps(digits.div_euclid(POWERS[excess as usize] as i64).into())
    }

    pub fn negated(self) -> Number {
        match self {
            Number::Exact(decimal) => decimal.negated().into(),
            Number::Double(double) => Number::Double(-double),
        }
    }

    pub fn abs(self) -> Number {
        match self {
            Number::Exact(decimal) => Number::Exact(decimal.abs()),
            Number::Double(double) => Number::Double(double.abs()),
        }
    }

    /// Works in decimals where `exact` has a result, and else in doubles. `None` on overflow.
    #[inline]
    fn combine(
        self,
        other: Number,
        exact: impl FnOnce(Decimal, Decimal) -> Option<Decimal>,
        double: impl FnOnce(f64, f64) -> f64,
    ) -> Option<Number> {
        if let (Number::Exact(a), Number::Exact(b)) = (self, other)
            && let Some(result) = exact(a, b)
        {
            return Some(result.into());
        }
        Number::from_f64(double(self.to_f64(), other.to_f64()))
    }

    pub fn plus(self, other: Number) -> Option<Number> {
        self.combine(other, Decimal::checked_add, |a, b| a + b)
    }

    pub fn times(self, other: Number) -> Option<Number> {
        let (a, b) = match (self, other) {
            (Number::Exact(a), Number::Exact(b)) => (a, b),
            _ => return self.times_spelling(other),
        };
        let rounded = || a.times_rounded(b).filter(|product| product.abs() >= TINY);
        match a.times(b).ok().or_else(rounded) {
            Some(product) => Some(product.into()),
            None => self.times_spelling(other),
        }
    }

    /// [`Number::times`], for `digits` at a `scale`. `None` if that would take more than a few steps.
    #[inline(always)]
    pub fn times_quickly(self, digits: i64, scale: u32) -> Option<Number> {
        let double = match self {
            Number::Double(double) => double,
            Number::Exact(decimal) => {
                let product = decimal.times_scaled(digits, scale)?;
                return (scale == 0 || product.abs() >= TINY).then_some(Number::Exact(product));
            }
        };
        let (own, exponent) = shortest(double);
        if own.unsigned_abs() < POWERS[15] {
            return Number::of_digits(own.checked_mul(digits)?, exponent - scale as i32);
        }
        if digits.unsigned_abs() >> 53 != 0 {
            return None;
        }
        Number::from_f64(double * (digits as f64 / POWERS[scale as usize] as f64))
    }

    /// Whether it has more digits than a double keeps through arithmetic.
    fn is_long_double(self) -> bool {
        matches!(self, Number::Double(double) if shortest(double).0.unsigned_abs() >= POWERS[15])
    }

    /// By their digits, so that `1e-25 * 3` is `3e-25`.
    fn times_spelling(self, other: Number) -> Option<Number> {
        if self.is_long_double() || other.is_long_double() {
            return Number::from_f64(self.to_f64() * other.to_f64());
        }
        let (a, a_exponent) = self.parts();
        let (b, b_exponent) = other.parts();
        match a.checked_mul(b) {
            Some(digits) => Number::from_parts(digits, a_exponent + b_exponent),
            None => Number::from_f64(self.to_f64() * other.to_f64()),
        }
    }

    /// `None` if `other` is zero, too.
    pub fn over(self, other: Number) -> Option<Number> {
        let exact = |a: Decimal, b: Decimal| {
            let quotient = a.over(b, PLACES)?;
            Number::keeps_quotient(a, quotient).then_some(quotient)
        };
        self.combine(other, exact, |a, b| a / b)
    }

    /// A quicker [`Number::over`], for the mean of `count` values.
    #[inline]
    pub fn over_count(self, count: u64) -> Option<Number> {
        if let Number::Exact(sum) = self
            && let Some(mean) = Decimal::quotient(sum.steps(), 0, count.into())
            && Number::keeps_quotient(sum, mean)
        {
            return Some(mean.into());
        }
        self.over(count.into())
    }

    /// Whether a quotient that was rounded at 18 decimals has digits enough.
    #[inline]
    pub fn keeps_quotient(dividend: Decimal, quotient: Decimal) -> bool {
        quotient.abs() >= TINY || dividend == Decimal::ZERO
    }

    /// With the sign of `self`, as in SQL. `None` if `other` is zero.
    pub fn remainder(self, other: Number) -> Option<Number> {
        let exact =
            |a: Decimal, b: Decimal| a.steps().checked_rem(b.steps()).map(Decimal::from_steps);
        self.combine(other, exact, |a, b| a % b)
    }

    /// The greatest multiple of `width`, which must be positive, that is not above it.
    pub fn floored(self, width: Number) -> Option<Number> {
        if self.abs() < 1.into()
            && let Number::Exact(width) = width
        {
            return self.decimal_below().floored(width).map(Number::from);
        }
        self.combine(width, Decimal::floored, |a, b| (a / b).floor() * b)
    }

    /// Rounded half away from zero to `places` decimals, or if that is negative to tens and so on.
    pub fn rounded(self, places: i32) -> Option<Number> {
        if let Some(rounded) = self.exact().and_then(|decimal| decimal.rounded(places)) {
            return Some(rounded.into());
        }
        let (digits, exponent) = self.parts();
        let dropped = -places - exponent;
        if dropped <= 0 {
            return Some(self);
        }
        let Some(step) = 10u128.checked_pow(dropped as u32) else {
            return Some(Number::ZERO);
        };
        let magnitude = (digits.unsigned_abs() + step / 2) / step;
        Number::from_parts(magnitude as i128 * digits.signum(), -places)
    }

    /// Rounded to `places` decimals, or to six significant digits if that would leave zero.
    pub fn rounded_but_not_to_zero(self, places: u32) -> Number {
        let rounded = match self.rounded(places as i32) {
            Some(Number::ZERO) if self != Number::ZERO => {
                let (digits, exponent) = self.parts();
                let length = digits.unsigned_abs().ilog10() as i32 + 1;
                self.rounded(6 - length - exponent)
            }
            rounded => rounded,
        };
        rounded.unwrap_or(self)
    }

    /// Halfway to `other`.
    pub fn midpoint(self, other: Number) -> Number {
        let exact = |a: Decimal, b| Some(a.midpoint(b)).filter(|middle| middle.abs() >= TINY);
        self.combine(other, exact, f64::midpoint).unwrap_or(self)
    }

    /// How many decimals it has. A double counts as having none, since it is never padded.
    pub fn places(self) -> usize {
        self.exact().map_or(0, Decimal::places)
    }

    /// Appends what `Display` would write, several times faster.
    #[inline]
    pub fn write(self, out: &mut Vec<u8>) {
        match self {
            Number::Exact(decimal) => decimal.write(out),
            Number::Double(_) => _ = write!(out, "{self}"),
        }
    }
}

fn nearest_double(digits: i128, exponent: i32) -> f64 {
    let quick = i64::try_from(digits)
        .ok()
        .and_then(|digits| double_double::nearest_double(digits, exponent));
    quick.unwrap_or_else(|| parsed_double(digits, exponent))
}

fn parsed_double(digits: i128, exponent: i32) -> f64 {
    let mut spelling = [0; 56];
    let mut room = &mut spelling[..];
    let _ = room.write(itoa::Buffer::new().format(digits).as_bytes());
    let _ = room.write(b"e");
    let _ = room.write(itoa::Buffer::new().format(exponent).as_bytes());
    let unused = room.len();
    let spelling = str::from_utf8(&spelling[..spelling.len() - unused]).unwrap_or_default();
    spelling.parse().unwrap_or(f64::NAN)
}

impl From<Decimal> for Number {
    #[inline]
    fn from(decimal: Decimal) -> Number {
        if (decimal.steps() >> 64) as i64 == DOUBLE_TAG {
            // The very lowest decimals give way to the tag, and become the nearest double.
            let nearest = nearest_double(decimal.steps(), -(PLACES as i32));
            return Number::from_f64(nearest).unwrap_or(Number::ZERO);
        }
        Number::Exact(decimal)
    }
}

impl From<u64> for Number {
    fn from(whole: u64) -> Number {
        Number::Exact(whole.into())
    }
}

impl Eq for Number {}

impl Hash for Number {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.to_bits().hash(state);
    }
}

impl Ord for Number {
    #[inline]
    fn cmp(&self, other: &Number) -> Ordering {
        match (self, other) {
            (Number::Exact(a), Number::Exact(b)) => a.cmp(b),
            (Number::Double(a), Number::Double(b)) => a.total_cmp(b),
            // A double lies strictly above the decimal below it.
            (Number::Exact(a), double) => a.cmp(&double.decimal_below()).then(Ordering::Less),
            (double, Number::Exact(b)) => double.decimal_below().cmp(b).then(Ordering::Greater),
        }
    }
}

impl PartialOrd for Number {
    fn partial_cmp(&self, other: &Number) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Every digit that the number has. A precision pads an exact one, and never rounds.
impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Number::Exact(decimal) => decimal.fmt(f),
            Number::Double(double) if (1e-7..1.0).contains(&double.abs()) => write!(f, "{double}"),
            Number::Double(double) => write!(f, "{double:e}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn number(double: f64) -> Number {
        Number::from_f64(double).unwrap()
    }

    #[test]
    fn numbers_order_print_and_pack_as_their_doubles_do() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut draw = || {
            (rng.f64() - 0.5) * 10f64.powi([rng.i32(-25..25), rng.i32(-320..308)][rng.usize(..2)])
        };
        for _ in 0..20_000 {
            let a = draw();
            for b in [draw(), a.next_up(), a] {
                assert_eq!(
                    Some(number(a).cmp(&number(b))),
                    a.partial_cmp(&b),
                    "{a:e} {b:e}"
                );
            }
            assert_eq!(number(a).to_f64(), a);
            assert_eq!(number(a).to_string().parse(), Ok(a));
            assert_eq!(Number::from_bits(number(a).to_bits()), number(a));
        }
    }

    #[test]
    fn what_fits_stays_exact() {
        assert_eq!(number(0.1).plus(number(0.2)), Some(Number::scaled(3, 1)));
        assert_eq!(number(-0.0), Number::ZERO);
        assert_eq!(
            number(1e-25).times(number(3e10)),
            Some(Number::scaled(3, 15))
        );
    }

    #[test]
    fn what_does_not_fit_becomes_a_double() {
        assert_eq!(number(1e-10).times(number(1e-10)), Some(number(1e-20)));
        assert_eq!(number(1e20).plus(number(1e20)), Some(number(2e20)));
        assert_eq!(number(1e-18).over(number(4.0)), Some(number(2.5e-19)));
        assert_eq!(number(1e300).times(number(1e300)), None);
    }

    #[test]
    fn a_quick_product_is_the_usual_one() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut quick_ones = 0;
        for _ in 0..50_000 {
            let double = (rng.f64() - 0.3) * 10f64.powi(rng.i32(-24..24));
            let factor = number(format!("{double:.*e}", rng.usize(10..18)).parse().unwrap());
            let (digits, scale) = (rng.i64(..) >> rng.u8(8..64), rng.u32(..4));
            if let Some(quick) = factor.times_quickly(digits, scale) {
                let usual = factor.times(Number::scaled(digits, scale));
                assert_eq!(Some(quick), usual, "{factor} {digits} {scale}");
                quick_ones += 1;
            }
        }
        assert!(quick_ones > 10_000, "only {quick_ones} were quick");
    }

    #[test]
    fn rounding_goes_by_the_spelling() {
        assert_eq!(number(1.0 / 700.0).rounded(4), Some(number(0.0014)));
        assert_eq!(number(-1e-30).floored(1.into()), Some(number(-1.0)));
        assert_eq!(
            number(-1.23456789e-25).rounded_but_not_to_zero(6),
            number(-1.23457e-25)
        );
    }
}
