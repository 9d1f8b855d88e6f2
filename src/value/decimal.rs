//! Exact decimal numbers.

use std::fmt;

use num_bigint::BigInt;
use serde::{Deserialize, Serialize};

use super::swar;

/// A number with 18 decimal places, up to about 1.7e20 either side of zero.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Decimal(i128);

pub const PLACES: u32 = 18;
const ONE: i128 = 10i128.pow(PLACES);

pub static POWERS: [u64; PLACES as usize + 1] = {
    let mut powers = [1; PLACES as usize + 1];
    let mut exponent = 1;
    while exponent < powers.len() {
        powers[exponent] = powers[exponent - 1] * 10;
        exponent += 1;
    }
    powers
};

/// Why a number has no [`Decimal`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalError {
    TooLarge,
    TooPrecise,
}

impl Decimal {
    pub const ZERO: Decimal = Decimal(0);

    /// `digits` with the point moved `places` to the left, for up to 18 places.
    #[inline(always)]
    pub fn scaled(digits: i64, places: u32) -> Decimal {
        Decimal(i128::from(digits) * i128::from(POWERS[(PLACES - places) as usize] as i64))
    }

    /// `digits` times ten to the `exponent`.
    pub fn exact(digits: i128, exponent: i32) -> Result<Decimal, DecimalError> {
        let shift = exponent.saturating_add(PLACES as i32);
        let power = 10i128.checked_pow(shift.unsigned_abs());
        match power {
            _ if digits == 0 => Ok(Decimal::ZERO),
            _ if shift >= 0 => power
                .and_then(|power| digits.checked_mul(power))
                .map(Decimal)
                .ok_or(DecimalError::TooLarge),
            Some(power) if digits % power == 0 => Ok(Decimal(digits / power)),
            _ => Err(DecimalError::TooPrecise),
        }
    }

    /// `None` on overflow.
    #[inline(always)]
    pub fn checked_add(self, other: Decimal) -> Option<Decimal> {
        self.0
            .checked_add(other.0)
            .filter(|&sum| sum != i128::MIN)
            .map(Decimal)
    }

    /// The exact product.
    pub fn times(self, other: Decimal) -> Result<Decimal, DecimalError> {
        let (a, a_exponent) = self.shortest();
        let (b, b_exponent) = other.shortest();
        Decimal::exact(
            a.checked_mul(b).ok_or(DecimalError::TooLarge)?,
            a_exponent + b_exponent,
        )
    }

    /// [`Decimal::times_rounded`], for `digits` at a `scale`. `None` if it might come near an overflow.
    #[inline(always)]
    pub fn times_scaled(self, digits: i64, scale: u32) -> Option<Decimal> {
        let spare_bits =
            self.0.unsigned_abs().leading_zeros() + digits.unsigned_abs().leading_zeros();
        if spare_bits < 64 + 2 {
            return None;
        }
        let steps = self.0 * i128::from(digits);
        match scale {
            0 => Some(Decimal(steps)),
            _ => Decimal::quotient(steps, 0, POWERS[scale as usize].into()),
        }
    }

    /// The product, rounded half away from zero at 18 decimals; `None` on overflow.
    pub fn times_rounded(self, other: Decimal) -> Option<Decimal> {
        self.times(other)
            .ok()
            .or_else(|| Decimal::ratio(BigInt::from(self.0) * other.0, ONE.into()))
    }

    /// The quotient, rounded half away from zero to `places` decimals; `None` on overflow, or if `other` is zero.
    pub fn over(self, other: Decimal, places: u32) -> Option<Decimal> {
        let (a, a_exponent) = self.shortest();
        let (b, b_exponent) = other.shortest();
        if b == 0 {
            return None;
        }
        let steps = match Decimal::quotient(a, places as i32 + a_exponent - b_exponent, b) {
            Some(steps) => steps,
            None => Decimal::ratio(
                BigInt::from(self.0) * POWERS[places as usize],
                other.0.into(),
            )?,
        };
        Decimal::exact(steps.0, -(places as i32)).ok()
    }

    /// So many steps: `a` times ten to the `shift`, over `b`, rounded half away from zero. `None` if `b` is zero, or if the
    /// dividend does not fit 128 bits.
    #[inline]
    pub fn quotient(a: i128, shift: i32, b: i128) -> Option<Decimal> {
        let shift = usize::try_from(shift).ok()?;
        let power =
            i128::from(POWERS[shift.min(18)]) * i128::from(*POWERS.get(shift.saturating_sub(18))?);
        let magnitude = (a.checked_mul(power)?.unsigned_abs() + b.unsigned_abs() / 2)
            .checked_div(b.unsigned_abs())?;
        Some(Decimal(
            i128::try_from(magnitude).ok()? * a.signum() * b.signum(),
        ))
    }

    /// So many steps, rounded half away from zero.
    fn ratio(dividend: BigInt, divisor: BigInt) -> Option<Decimal> {
        let magnitude = i128::try_from(
            (dividend.magnitude() + divisor.magnitude() / 2u8) / divisor.magnitude(),
        )
        .ok()?;
        Some(Decimal(if dividend.sign() == divisor.sign() {
            magnitude
        } else {
            -magnitude
        }))
    }

    /// Rounded half away from zero to `places` decimals, or if that is negative to tens, hundreds and so on.
    pub fn rounded(self, places: i32) -> Option<Decimal> {
        let step = 10u128.pow((PLACES as i32 - places).clamp(0, 38) as u32);
        let magnitude = (self.0.unsigned_abs() + step / 2) / step * step;
        Some(Decimal(i128::try_from(magnitude).ok()? * self.0.signum()))
    }

    /// Its digits when it is rounded to so many decimals, if they fit 64 bits.
    #[inline]
    pub fn digits_at(self, places: u32) -> Option<i64> {
        let step = u128::from(POWERS[(PLACES - places) as usize]);
        let magnitude = i64::try_from((self.0.unsigned_abs() + step / 2) / step).ok()?;
        Some(magnitude * self.0.signum() as i64)
    }

    /// The greatest multiple of `width`, which must be positive, that is not above it.
    pub fn floored(self, width: Decimal) -> Option<Decimal> {
        self.checked_add(Decimal(-self.0.checked_rem_euclid(width.0)?))
    }

    /// Halfway to `other`, rounded half away from zero.
    pub fn midpoint(self, other: Decimal) -> Decimal {
        let toward_zero = self.0.midpoint(other.0);
        let is_odd = (self.0 ^ other.0) & 1 == 1;
        Decimal(
            toward_zero
                + if is_odd {
                    self.0.saturating_add(other.0).signum()
                } else {
                    0
                },
        )
    }

    pub fn abs(self) -> Decimal {
        Decimal(self.0.abs())
    }

    /// Its fewest digits and their number of decimals, if they fit 64 bits.
    #[inline]
    pub fn narrow(self) -> Option<(i64, u32)> {
        let magnitude = self.0.unsigned_abs();
        let whole = u64::try_from(magnitude / ONE as u128).ok()?;
        let (fraction, places) = trimmed((magnitude - u128::from(whole) * ONE as u128) as u64);
        let digits = i64::try_from(
            whole
                .checked_mul(POWERS[places as usize])?
                .checked_add(fraction)?,
        )
        .ok()?;
        Some((digits * self.0.signum() as i64, places))
    }

    /// The digits at `scale` that are next below it or equal, and those that are next above or equal.
    pub fn bracket(self, scale: u32) -> (i64, i64) {
        let step = i128::from(POWERS[(PLACES - scale) as usize]);
        let clamp = |digits: i128| digits.clamp(i64::MIN.into(), i64::MAX.into()) as i64;
        (
            clamp(self.0.div_euclid(step)),
            clamp(self.0.div_euclid(step) + i128::from(self.0.rem_euclid(step) > 0)),
        )
    }

    /// How many of the least steps it is.
    pub fn steps(self) -> i128 {
        self.0
    }

    /// Appends what `Display` would write, several times faster.
    pub fn write(self, out: &mut Vec<u8>) {
        let whole = self.0.unsigned_abs() / ONE as u128;
        let (fraction, places) = trimmed((self.0.unsigned_abs() - whole * ONE as u128) as u64);
        out.extend_from_slice(if self.0 < 0 { b"-" } else { b"" });
        let mut digits = itoa::Buffer::new();
        out.extend_from_slice(
            match u64::try_from(whole) {
                Ok(small) => digits.format(small),
                Err(_) => digits.format(whole),
            }
            .as_bytes(),
        );
        if places > 0 {
            // A leading one keeps the fraction's zeros, and gives way to the point.
            out.push(b'.');
            out.extend_from_slice(
                &digits.format(POWERS[places as usize] + fraction).as_bytes()[1..],
            );
        }
    }

    /// The fewest digits, and their exponent.
    pub fn shortest(self) -> (i128, i32) {
        if let Some((digits, places @ 1..)) | Some((digits @ -999_999..=999_999, places)) =
            self.narrow()
        {
            return (digits.into(), -(places as i32));
        }
        let mut digits = self.0;
        let mut exponent = -(PLACES as i32);
        for step in [16, 8, 4, 2, 1] {
            let power = i128::from(POWERS[step]);
            if digits % power == 0 {
                digits /= power;
                exponent += step as i32;
            }
        }
        (digits, exponent)
    }

    /// `self / count` to `places` decimals, rounded half away from zero; `None` if `count` is zero.
    pub fn divided(self, count: u64, places: u32) -> Option<Decimal> {
        let step = u128::from(POWERS[(PLACES - places) as usize]);
        let divisor = step * u128::from(count);
        let steps = (self.0.unsigned_abs() + divisor / 2).checked_div(divisor)?;
        Some(Decimal(
            i128::try_from(steps * step).ok()? * self.0.signum(),
        ))
    }

    /// `part` as a percentage of `whole`, to two decimals.
    pub fn percent(part: u64, whole: u64) -> Option<Decimal> {
        Decimal((i128::from(part) * ONE).checked_mul(100)?).divided(whole, 2)
    }

    /// How many decimals it has.
    pub fn places(self) -> usize {
        let fraction = (self.0 % ONE).unsigned_abs() as u64;
        POWERS
            .iter()
            .filter(|&&power| !fraction.is_multiple_of(power))
            .count()
    }

    pub fn negated(self) -> Decimal {
        Decimal(-self.0)
    }

    pub const fn from_steps(steps: i128) -> Decimal {
        Decimal(steps)
    }
}

/// Appends what [`Decimal::scaled`] would be written as, without the way through 128 bits.
#[inline(always)]
pub fn write_scaled(digits: i64, places: u32, out: &mut Vec<u8>) {
    /// A word holds the digits of any number below this.
    const WORD: u64 = 100_000_000;
    swar::append(b'-'.into(), (digits < 0).into(), out);
    let magnitude = digits.unsigned_abs();
    if magnitude >= WORD * WORD || places >= 8 {
        write_long(magnitude, places, out);
        return;
    }
    let values = swar::digits(magnitude % WORD);
    let text = values | swar::ZEROS;
    let mut leading_zeros = (values.trailing_zeros() / 8).min(7 - places);
    if magnitude >= WORD {
        let first = swar::digits(magnitude / WORD);
        let unused = first.trailing_zeros() / 8;
        swar::append((first | swar::ZEROS) >> (8 * unused), 8 - unused, out);
        leading_zeros = 0;
    }
    swar::append(text >> (8 * leading_zeros), 8 - places - leading_zeros, out);

    let decimals = places.saturating_sub(values.leading_zeros() / 8);
    let fraction = text.unbounded_shr(8 * (8 - places)) << 8 | u64::from(b'.');
    swar::append(fraction, decimals + u32::from(decimals > 0), out);
}

fn write_long(magnitude: u64, places: u32, out: &mut Vec<u8>) {
    let mut buffer = itoa::Buffer::new();
    let spelt = buffer.format(magnitude).as_bytes();
    let (whole, fraction) = spelt.split_at(spelt.len().saturating_sub(places as usize));
    out.extend_from_slice(if whole.is_empty() { b"0" } else { whole });
    if let Some(last) = fraction.iter().rposition(|&digit| digit != b'0') {
        out.push(b'.');
        out.resize(out.len() + places as usize - fraction.len(), b'0');
        out.extend_from_slice(&fraction[..=last]);
    }
}

/// Eighteen decimals without their last zeros, and how many are left.
#[inline]
fn trimmed(mut fraction: u64) -> (u64, u32) {
    if fraction == 0 {
        return (0, 0);
    }
    let mut places = PLACES;
    for (zeros, power) in [
        (16, 10u64.pow(16)),
        (8, 100_000_000),
        (4, 10_000),
        (2, 100),
        (1, 10),
    ] {
        if fraction.is_multiple_of(power) {
            fraction /= power;
            places -= zeros;
        }
    }
    (fraction, places)
}

impl From<u64> for Decimal {
    fn from(whole: u64) -> Decimal {
        Decimal(i128::from(whole) * ONE)
    }
}

/// Every digit that the number has. A precision, as in `{:.2}`, is a least number of decimals: it never rounds.
impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let magnitude = self.0.unsigned_abs();
        let whole = magnitude / ONE as u128;
        write!(f, "{}{whole}", if self.0 < 0 { "-" } else { "" })?;
        let mut fraction = (magnitude - whole * ONE as u128) as u64;
        let mut places = PLACES as usize;
        while places > f.precision().unwrap_or(0) && fraction.is_multiple_of(10) {
            fraction /= 10;
            places -= 1;
        }
        if places > 0 {
            write!(f, ".{fraction:0places$}")
        } else {
            Ok(())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MAX: Decimal = Decimal(i128::MAX);

    #[test]
    fn halves_round_away_from_zero() {
        assert_eq!(
            Decimal::scaled(1, 2).divided(2, 2),
            Some(Decimal::scaled(1, 2))
        );
        assert_eq!(
            Decimal::scaled(-1, 2).divided(2, 2),
            Some(Decimal::scaled(-1, 2))
        );
        assert_eq!(Decimal::percent(3, 7), Some(Decimal::scaled(4286, 2)));
        assert_eq!(Decimal::percent(0, 0), None);
    }

    #[test]
    fn quotients_and_products_round_once() {
        let number = |digits, places| Decimal::scaled(digits, places);
        assert_eq!(
            number(2, 0).over(number(-3, 0), 18),
            Some(number(-666_666_666_666_666_667, 18))
        );
        assert_eq!(number(1, 18).over(number(2, 0), 18), Some(number(1, 18)));
        assert_eq!(
            (
                MAX.over(MAX, 2),
                MAX.over(Decimal::ZERO, 2),
                MAX.over(number(1, 1), 0)
            ),
            (Some(number(1, 0)), None, None)
        );
        assert_eq!(
            number(5, 10).times_rounded(number(-1, 9)),
            Some(number(-1, 18))
        );
        assert_eq!(
            (
                number(-1250, 0).rounded(-2),
                number(-5, 1).floored(number(2, 0))
            ),
            (Some(number(-1300, 0)), Some(number(-2, 0)))
        );
        assert_eq!(
            (MAX.midpoint(MAX), number(-1, 18).midpoint(Decimal::ZERO)),
            (MAX, number(-1, 18))
        );
    }

    #[test]
    fn the_quick_writer_equals_display() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let number = Decimal::scaled(rng.i64(..) >> rng.u8(..64), rng.u32(..=18));
            let mut written = Vec::new();
            number.write(&mut written);
            assert_eq!(String::from_utf8(written).unwrap(), number.to_string());
            if let Some((digits, places)) = number.narrow() {
                let mut direct = Vec::new();
                write_scaled(digits, places, &mut direct);
                assert_eq!(direct, number.to_string().as_bytes());
            }
            assert!(
                number
                    .narrow()
                    .is_none_or(|(digits, places)| Decimal::scaled(digits, places) == number)
            );
        }
    }

    #[test]
    fn precision_pads_but_never_rounds() {
        assert_eq!(
            format!(
                "{:.2} {:.2}",
                Decimal::scaled(-5, 1),
                Decimal::scaled(1005, 3)
            ),
            "-0.50 1.005"
        );
    }

    #[test]
    fn products_are_exact_or_refused() {
        assert_eq!(
            Decimal::scaled(25, 1).times(Decimal::scaled(1999, 2)),
            Ok(Decimal::scaled(49975, 3))
        );
        assert_eq!(
            Decimal::scaled(1, 10).times(Decimal::scaled(1, 10)),
            Err(DecimalError::TooPrecise)
        );
        assert_eq!(MAX.times(2.into()), Err(DecimalError::TooLarge));
    }
}
