//! Multiplies two columns of numbers. Each step takes the rows that it is quick for, and leaves the others to the next.

use super::mask::{Mask, ROWS};
use super::numbers::{Numbers, short_product};
use crate::simd::vectorised;
use crate::value::decimal::POWERS;
use crate::value::double_double::DoubleDouble;
use crate::value::numeric::Number;
use crate::value::shortest::{has_over_15_digits, is_finer_than_decimals, power_for_15_digits};

impl Numbers {
    /// Becomes the product of two columns. Returns the rows that overflow.
    pub fn multiply(&mut self, a: &Numbers, b: &Numbers, rows: Mask) -> Mask {
        let present = rows & a.present & b.present;
        let wide = self.multiply_wide(a, b, present & (a.wide - b.wide))
            | self.multiply_wide(b, a, present & (b.wide - a.wide));
        let failed = self.multiply_others(a, b, present - wide);
        self.present |= wide;
        self.wide |= wide;
        failed
    }

    /// Returns the rows that overflow.
    fn multiply_others(&mut self, a: &Numbers, b: &Numbers, rows: Mask) -> Mask {
        vectorised(
            #[inline(always)]
            |isa| {
                let scale = a.scale + b.scale;
                let too_fine = scale as usize >= POWERS.len();
                if !too_fine && a.are_short(rows) && b.are_short(rows) {
                    for row in 0..ROWS {
                        self.digits[row] = short_product(a.digits[row], b.digits[row]);
                    }
                    self.check(isa, scale, rows);
                    return Mask::NONE;
                }
                let mut overflows = [false; ROWS];
                for (row, overflow) in overflows[..rows.end()].iter_mut().enumerate() {
                    (self.digits[row], *overflow) = a.digits[row].overflowing_mul(b.digits[row]);
                }
                let overflowed = rows.keep(
                    isa,
                    #[inline(always)]
                    |row| overflows[row] | too_fine,
                );
                self.complete(
                    isa,
                    if too_fine { 0 } else { scale },
                    rows,
                    overflowed | rows & (a.wide | b.wide),
                    |row| a.get(row).times(b.get(row)),
                )
            },
        )
    }

    /// For `rows` in which one factor alone is wide. Returns those that it did.
    #[inline(never)]
    fn multiply_wide(&mut self, wide: &Numbers, narrow: &Numbers, rows: Mask) -> Mask {
        let Some(first) = rows.lowest() else {
            return rows;
        };
        let products = self.wides_mut();
        let left = match wide.get(first) {
            Number::Double(_) => rows - multiply_fractions(wide, narrow, rows, products),
            Number::Exact(_) => rows,
        };
        let mut done = rows;
        for row in left.select().rows() {
            let factor = Number::from_bits(wide.wides[row]);
            match factor.times_quickly(narrow.digits[row], narrow.scale) {
                Some(product) => products[row] = product.to_bits(),
                None => done.set(row, false),
            }
        }
        done
    }
}

/// Does the rows in which a small double with all its digits gives another, as plain doubles do. Returns those.
fn multiply_fractions(
    wide: &Numbers,
    narrow: &Numbers,
    rows: Mask,
    out: &mut [i128; ROWS],
) -> Mask {
    // The other rows keep zeros, which pass none of the tests below.
    let mut fractions = [0.0; ROWS];
    let mut factors = [0.0; ROWS];
    let mut powers = [DoubleDouble::from(0.0); ROWS];
    for row in rows.select().rows() {
        if let Number::Double(double) = Number::from_bits(wide.wides[row])
            && let Some(power) = power_for_15_digits(double)
            && narrow.digits[row].unsigned_abs() >> 53 == 0
        {
            fractions[row] = double;
            factors[row] = narrow.digits[row] as f64;
            powers[row] = power;
        }
    }
    let unit = POWERS[narrow.scale as usize] as f64;
    vectorised(
        #[inline(always)]
        |isa| {
            let mut products = [0.0; ROWS];
            let done = rows.without(
                isa,
                #[inline(always)]
                |row| {
                    products[row] = fractions[row] * (factors[row] / unit);
                    let is_long = has_over_15_digits(fractions[row], powers[row]);
                    u64::from(!(is_long & is_finer_than_decimals(products[row])))
                },
            );
            for row in done.select().rows() {
                out[row] = Number::Double(products[row]).to_bits();
            }
            done
        },
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_column_has_the_products_that_its_rows_have_alone() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let mut wide = Numbers::default();
            let mut narrow = Numbers::default();
            let magnitude = rng.i32(-30..24);
            for row in 0..ROWS {
                let double = (rng.f64() - 0.3) * 10f64.powi(magnitude);
                let spelt = format!("{double:.*e}", rng.usize(12..18));
                wide.set(row, Number::from_f64(spelt.parse().unwrap()).unwrap());
                narrow.set_scaled(row, rng.i64(..) >> rng.u8(6..64), rng.u32(..3));
            }
            wide.align();
            narrow.align();

            let rows = Mask::ALL.filter(|_| rng.u8(..9) > 0);
            let [a, b] = if rng.bool() {
                [&wide, &narrow]
            } else {
                [&narrow, &wide]
            };
            let mut products = Numbers::default();
            assert_eq!(products.multiply(a, b, rows), Mask::NONE);
            assert_eq!(products.present, rows);
            for row in rows {
                assert_eq!(Some(products.get(row)), a.get(row).times(b.get(row)));
            }
        }
    }
}
