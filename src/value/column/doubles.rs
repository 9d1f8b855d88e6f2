//! Turns a column of doubles into numbers.

use super::mask::{Mask, ROWS};
use super::numbers::Numbers;
use crate::simd::vectorised;
use crate::value::decimal::{PLACES, POWERS};
use crate::value::double_double::{nearest_integer, nearest_whole};
use crate::value::numeric::Number;
use crate::value::shortest::{finest_digits, finest_places, is_finer_than_decimals, is_usual};

/// Each of `rows` in turn gets the number that one of the `doubles` is spelt as. NaN is missing, as in pandas. Returns
/// false if one is infinite.
pub fn read(doubles: &[f64], rows: Mask, out: &mut Numbers) -> bool {
    debug_assert_eq!(doubles.len(), rows.len());
    // A few rule out most of the scales that do not fit.
    let first_few = &doubles[..doubles.len().min(8)];
    for scale in [2, 6, 9] {
        if as_decimals(first_few, scale, &mut out.digits)
            && as_decimals(doubles, scale, &mut out.digits)
        {
            out.spread(rows);
            out.assume(scale, rows);
            return true;
        }
    }
    as_wide_numbers(doubles, rows, out)
}

/// Writes their digits, if each is the nearest double to a decimal of so many places.
fn as_decimals(doubles: &[f64], scale: u32, digits: &mut [i64]) -> bool {
    /// Below this, no two such decimals share a double.
    const LIMIT: f64 = (1u64 << 49) as f64;
    let power = POWERS[scale as usize] as f64;
    vectorised(
        #[inline(always)]
        |_| {
            let mut all_fit = true;
            for (digits, &double) in digits.iter_mut().zip(doubles) {
                let whole = nearest_whole(double * power);
                *digits = nearest_integer(double * power);
                all_fit &= (whole.abs() < LIMIT) & (whole / power == double);
            }
            all_fit
        },
    )
}

fn as_wide_numbers(doubles: &[f64], rows: Mask, out: &mut Numbers) -> bool {
    let doubles = &doubles[..doubles.len().min(ROWS)];
    vectorised(
        #[inline(always)]
        |isa| {
            let mut are_usual = [false; ROWS];
            let mut are_fine = [false; ROWS];
            for (rank, &double) in doubles.iter().enumerate() {
                are_usual[rank] = is_usual(double);
                are_fine[rank] = is_finer_than_decimals(double);
            }
            // These sets are of ranks, not of rows.
            let ranks = Mask::first(doubles.len());
            let usual = ranks.keep(
                isa,
                #[inline(always)]
                |rank| are_usual[rank],
            );
            let fine = ranks.keep(
                isa,
                #[inline(always)]
                |rank| are_fine[rank],
            );

            let row_of = rows.select();
            let wides = out.wides_mut();
            let mut set = |rank: usize, number: Number| {
                wides[usize::from(row_of[rank])] = number.to_bits();
            };
            if !usual.is_empty() {
                convert_usual(doubles, usual, &mut set);
            }
            fine.select().each(
                #[inline(always)]
                |rank| set(rank, Number::Double(doubles[rank])),
            );
            let mut present = rows;
            for rank in ranks - usual - fine {
                match Number::from_f64(doubles[rank]) {
                    Some(number) => set(rank, number),
                    None if doubles[rank].is_nan() => present.set(row_of[rank].into(), false),
                    None => return false,
                }
            }
            out.assume(0, present);
            out.wide = present;
            true
        },
    )
}

/// Gives `set` the number of each double whose rank is among the `usual` ones.
#[inline(always)]
fn convert_usual(doubles: &[f64], usual: Mask, set: &mut impl FnMut(usize, Number)) {
    /// A usual double has up to 19 places. The rest lets any five bits be an index.
    static TENS: [f64; 32] = {
        let mut powers = [1.0; 32];
        let mut exponent = 1;
        while exponent < powers.len() {
            powers[exponent] = powers[exponent - 1] * 10.0;
            exponent += 1;
        }
        powers
    };

    let mut places = [0u8; ROWS];
    for (places, &double) in places.iter_mut().zip(doubles) {
        *places = finest_places(double) as u8 % 32;
    }
    let mut powers = [0.0; ROWS];
    for (power, &places) in powers.iter_mut().zip(&places[..doubles.len()]) {
        *power = TENS[usize::from(places % 32)];
    }
    let mut digits = [0; ROWS];
    for ((digits, &power), &double) in digits.iter_mut().zip(&powers).zip(doubles) {
        *digits = finest_digits(double, power);
    }
    usual.select().each(
        #[inline(always)]
        |rank| {
            let number = match places[rank].into() {
                places @ ..=PLACES => Number::scaled(digits[rank], places),
                // It has one place more than a decimal does, which may be a zero.
                _ if digits[rank] % 10 == 0 => Number::scaled(digits[rank] / 10, PLACES),
                _ => Number::Double(doubles[rank]),
            };
            set(rank, number);
        },
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_column_has_the_numbers_that_its_doubles_have_alone() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut out = Numbers::default();
        for _ in 0..2000 {
            let places = rng.usize(..20);
            let magnitude = rng.i32(-8..18);
            let rows = Mask::ALL.filter(|_| rng.u8(..9) > 0);
            let mut doubles = [0.0; ROWS];
            for row in rows {
                let double = (rng.f64() - 0.3) * 10f64.powi(magnitude);
                doubles[row] = format!("{double:.places$}").parse().unwrap();
            }
            if rng.bool() {
                doubles[rows.lowest().unwrap()] = [f64::NAN, 0.5, 5e-324][rng.usize(..3)];
            }

            let stored = Vec::from_iter(rows.into_iter().map(|row| doubles[row]));
            assert!(read(&stored, rows, &mut out));
            for row in rows {
                let number = out.present.has(row).then(|| out.get(row));
                assert_eq!(number, Number::from_f64(doubles[row]), "{:e}", doubles[row]);
            }
        }
        assert!(!read(&[f64::INFINITY; ROWS], Mask::ALL, &mut out));
    }
}
