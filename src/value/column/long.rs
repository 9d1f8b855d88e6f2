//! Reads the spellings that programs write, and that are too long for a vector: doubles in full, and timestamps.
//!
//! As in `parse`, each function returns the rows that it read, and the others go to the general parsers.

use super::mask::{Mask, ROWS};
use super::numbers::{Numbers, USUAL_PLACES};
use super::parse::FindingSink;
use super::texts::{PADDING, TextView};
use crate::simd::{self, Isa, vectorised};
use crate::value::clock::{self, MICROS};
use crate::value::conventions::DecimalMark;
use crate::value::date::Date;
use crate::value::decimal::{PLACES, POWERS};
use crate::value::double_double::DoubleDouble;
use crate::value::number;
use crate::value::numeric::Number;
use crate::value::shortest::is_finer_than_decimals;
use crate::value::swar::{self, ZEROS};

/// The longest cell that is tried. A window has room for a word after it.
const LONGEST: usize = 32;

/// Numbers with a decimal mark or an exponent, such as `0.0014285714285714286` and `-2.5e-25`.
/// [`Numbers::align`] must follow.
///
/// Each cell is cut into its runs of digits, and then each run is read for all the cells together.
#[inline(never)]
pub fn numbers(
    cells: &TextView,
    rows: Mask,
    mark: DecimalMark,
    out: &mut Numbers,
    notes: &mut FindingSink,
) -> Mask {
    vectorised(
        #[inline(always)]
        |isa| {
            let tried = rows
                .keep(
                    isa,
                    #[inline(always)]
                    |row| cells.lens[row] as usize <= LONGEST,
                )
                .select();
            let mut parts = NumberParts::new();
            let mut faults = [0; ROWS];
            for (rank, row) in tried.rows().enumerate().take(ROWS) {
                faults[rank] = u64::from(!parts.cut(isa, rank, cells, row, mark));
            }
            let mut magnitudes = [0; ROWS];
            let mut powers = [0; ROWS];
            let faults = &mut faults[..tried.len()];
            parts.whole.append_to(cells.bytes, &mut magnitudes, faults);
            parts
                .fraction
                .append_to(cells.bytes, &mut magnitudes, faults);
            parts.exponent.append_to(cells.bytes, &mut powers, faults);

            let mut digits = [0; ROWS];
            let mut exponents = [0; ROWS];
            let mut has_mark = [false; ROWS];
            let mut is_sound = [false; ROWS];
            for (rank, row) in tried.rows().enumerate().take(ROWS) {
                digits[row] = magnitudes[rank].wrapping_mul(parts.signs[rank].into());
                let power = (powers[rank] as i32).wrapping_mul(parts.exponent_signs[rank].into());
                exponents[row] = power.wrapping_sub(parts.fraction.lens[rank] as i32);
                has_mark[row] = parts.has_mark[rank];
                is_sound[row] = faults[rank] == 0;
            }
            let mut read = rows.keep(
                isa,
                #[inline(always)]
                |row| is_sound[row],
            );
            let wide = read.keep(
                isa,
                #[inline(always)]
                |row| exponents[row] < -i32::from(USUAL_PLACES),
            );
            let tiny = wide.keep(
                isa,
                #[inline(always)]
                |row| exponents[row] < -(PLACES as i32),
            );
            let wides = out.wides_mut();
            let doubles = tiny_doubles(isa, &digits, &exponents, tiny, wides);
            for row in (wide - doubles).select().rows() {
                let fraction = Number::of_digits(digits[row], exponents[row]);
                wides[row] = fraction.expect("a fraction is not too large").to_bits();
            }
            out.present |= wide;
            out.wide |= wide;

            for row in read - wide {
                match exponents[row] {
                    exponent @ ..=0 => out.set_scaled(row, digits[row], exponent.unsigned_abs()),
                    exponent => match Number::from_parts(digits[row].into(), exponent) {
                        Some(number) => out.set(row, number),
                        None => read.set(row, false),
                    },
                }
            }
            notes.first(number::findings_of(mark).0, || {
                read.filter(|row| has_mark[row])
            });
            read
        },
    )
}

/// The parts of each cell that is tried, by its rank among those.
///
/// ```text
/// -123.4567e-08
///  ^^^ ^^^^  ^^   whole, fraction, exponent
/// ```
struct NumberParts {
    whole: DigitRuns,
    fraction: DigitRuns,
    exponent: DigitRuns,
    signs: [i8; ROWS],
    exponent_signs: [i8; ROWS],
    has_mark: [bool; ROWS],
}

/// Where each cell should have digits.
struct DigitRuns {
    starts: [u32; ROWS],
    lens: [u32; ROWS],
}

impl NumberParts {
    #[inline(always)]
    fn new() -> NumberParts {
        const NONE: DigitRuns = DigitRuns {
            starts: [0; ROWS],
            lens: [0; ROWS],
        };
        NumberParts {
            whole: NONE,
            fraction: NONE,
            exponent: NONE,
            signs: [0; ROWS],
            exponent_signs: [0; ROWS],
            has_mark: [false; ROWS],
        }
    }

    /// Returns whether the cell is a number, provided that its runs are digits. It has no branch.
    #[inline(always)]
    fn cut(
        &mut self,
        isa: Isa,
        rank: usize,
        cells: &TextView,
        row: usize,
        mark: DecimalMark,
    ) -> bool {
        let text: &[u8; PADDING] = cells.window(row);
        let half = text.first_chunk().expect("a window is longer");
        let (start, len) = (cells.starts[row], cells.lens[row]);
        let letter = isa.find_in_half(half, *b"eE").trailing_zeros().min(len);
        let point = isa
            .find_in_half(half, [mark as u8])
            .trailing_zeros()
            .min(letter);
        let is_negative = text[0] == b'-';
        let has_mark = point < letter;
        let has_exponent = letter < len;
        let exponent_sign = text[letter as usize + 1];
        let has_exponent_sign = (exponent_sign == b'-') | (exponent_sign == b'+');

        let whole_len = point.saturating_sub(is_negative.into());
        let places = letter.saturating_sub(point + 1);
        let first_of_exponent = letter + 1 + u32::from(has_exponent_sign);
        let exponent_len = len.saturating_sub(first_of_exponent);
        self.whole.starts[rank] = start + u32::from(is_negative);
        self.whole.lens[rank] = whole_len;
        self.fraction.starts[rank] = start + point + 1;
        self.fraction.lens[rank] = places;
        self.exponent.starts[rank] = start + first_of_exponent;
        self.exponent.lens[rank] = exponent_len;
        self.signs[rank] = 1 - 2 * i8::from(is_negative);
        self.exponent_signs[rank] = 1 - 2 * i8::from(exponent_sign == b'-');
        self.has_mark[rank] = has_mark;

        // The mark of `1.200` may separate thousands.
        let is_unclear = has_mark & ((places == 0) | (places == 3));
        (whole_len > 0)
            & if has_exponent {
                (1..=3).contains(&exponent_len)
            } else {
                !is_unclear
            }
    }
}

impl DigitRuns {
    /// Goes on from each of `values` with the digits of its run, eight at a time. There is a fault for each cell, which
    /// becomes more than zero if the run has something else, or if the value overflows.
    #[inline(never)]
    fn append_to(&self, text: &[u8], values: &mut [i64; ROWS], faults: &mut [u64]) {
        let count = faults.len().min(ROWS);
        vectorised(
            #[inline(always)]
            |isa| {
                let longest = self.lens.iter().fold(0, |longest, &len| len.max(longest));
                let mut words = [0; ROWS];
                let mut offsets = [0; ROWS];
                let mut taken = [0; ROWS];
                for done in (0..longest).step_by(8) {
                    for rank in 0..count {
                        offsets[rank] = self.starts[rank] + done.min(self.lens[rank]);
                        taken[rank] = self.lens[rank].saturating_sub(done).min(8);
                    }
                    simd::gather(text, &offsets[..count], &mut words);
                    for ((word, fault), &taken) in words.iter_mut().zip(&mut *faults).zip(&taken) {
                        *word = (*word ^ ZEROS).unbounded_shl(64 - 8 * taken);
                        *fault |= swar::non_digits(*word);
                    }
                    isa.digit_values(&mut words.as_chunks_mut().0[..count.div_ceil(8)]);
                    for rank in 0..count {
                        let power = POWERS[taken[rank] as usize % 16] as i64;
                        let shifted = values[rank].checked_mul(power);
                        match shifted.and_then(|shifted| shifted.checked_add(words[rank] as i64)) {
                            Some(value) => values[rank] = value,
                            None => faults[rank] = 1,
                        }
                    }
                }
            },
        );
    }
}

/// [`Number::of_digits`] in vectors, for those of `rows` that are sure to be doubles. Returns those.
#[inline(always)]
fn tiny_doubles(
    isa: Isa,
    digits: &[i64; ROWS],
    exponents: &[i32; ROWS],
    rows: Mask,
    out: &mut [i128; ROWS],
) -> Mask {
    if rows.is_empty() {
        return rows;
    }
    // The other rows keep zeros, which fail the test below.
    let [mut highs, mut lows, mut power_highs, mut power_lows] = [[0.0; ROWS]; 4];
    for row in rows.select().rows() {
        if let Some(power) = DoubleDouble::power_of_ten(exponents[row]) {
            [highs[row], lows[row]] = DoubleDouble::terms_of(digits[row]);
            [power_highs[row], power_lows[row]] = [power.high, power.low];
        }
    }
    let doubles = rows.without(
        isa,
        #[inline(always)]
        |row| {
            let power = DoubleDouble {
                high: power_highs[row],
                low: power_lows[row],
            };
            let product = DoubleDouble::sum(highs[row], lows[row]).times(power);
            highs[row] = product.high;
            u64::from(!(product.has_clear_nearest() & is_finer_than_decimals(product.high)))
        },
    );
    for row in doubles.select().rows() {
        out[row] = Number::Double(highs[row]).to_bits();
    }
    doubles
}

/// Goes on from `digits` with those at `at`, eight at a time. Returns them, and where they end. `None` on overflow.
#[inline(always)]
fn append_digits(mut digits: i64, text: &[u8], mut at: usize, end: usize) -> Option<(i64, usize)> {
    loop {
        let start = at;
        (digits, at) = append_eight(digits, text, at, end)?;
        if at - start < 8 {
            return Some((digits, at));
        }
    }
}

#[inline(always)]
fn append_eight(digits: i64, text: &[u8], at: usize, end: usize) -> Option<(i64, usize)> {
    let values = swar::load(text, at)? ^ ZEROS;
    let count =
        (swar::non_digits(values).trailing_zeros() as usize / 8).min(end.saturating_sub(at));
    let added = swar::value(values.unbounded_shl(64 - 8 * count as u32));
    let shifted = digits.checked_mul(POWERS[count] as i64)?;
    Some((shifted.checked_add(added as i64)?, at + count))
}

/// For rows whose date is in `out` already, and is followed by `HH:MM:SS`, perhaps a fraction, and perhaps `Z`.
/// Returns those that were read, and those of them that end in `Z`.
#[inline(never)]
pub fn times(cells: &TextView, rows: Mask, out: &mut Numbers) -> (Mask, Mask) {
    let mut in_utc = Mask::NONE;
    // Rows in time order share their day with the row before.
    let mut last_day = (0, 0);
    let read = rows.filter(|row| {
        let Some((micros, has_z)) = time_after_date(cells.window(row), cells.lens[row] as usize)
        else {
            return false;
        };
        if last_day.0 != out.digits[row] {
            last_day = (out.digits[row], Date(out.digits[row] as u32).midnight());
        }
        out.digits[row] = last_day.1 * MICROS + micros;
        if has_z {
            in_utc.set(row, true);
        }
        true
    });
    (read, in_utc)
}

#[inline(always)]
fn time_after_date(text: &[u8; LONGEST + 8], len: usize) -> Option<(i64, bool)> {
    if !(19..=LONGEST).contains(&len) || !matches!(text[10], b' ' | b'T') {
        return None;
    }
    let micros = clock::seconds_of_day(swar::load(text, 11)?)? * MICROS;
    let has_z = text[len - 1] == b'Z';
    let end = len - usize::from(has_z);
    if end == 19 {
        return Some((micros, has_z));
    }
    let (fraction, at) = append_digits(0, text, 20, end)?;
    if text[19] != b'.' || at != end || end == 20 {
        return None;
    }
    let fraction = match end - 20 {
        places @ ..=6 => fraction * POWERS[6 - places] as i64,
        places => fraction / POWERS[places - 6] as i64,
    };
    Some((micros + fraction, has_z))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::column::{ROWS, Texts};
    use crate::value::conventions::Choice;
    use crate::value::date;
    use crate::value::tally::Tally;

    fn column(cells: &[String]) -> Texts {
        let mut texts = Texts::default();
        texts.write_each(Mask::ALL, |row, out| out.extend(cells[row].bytes()));
        texts
    }

    #[test]
    fn numbers_are_those_of_the_general_parser() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut read_in_all = 0;
        for _ in 0..200 {
            let mut spell = || {
                let double = (rng.f64() - 0.3) * 10f64.powi(rng.i32(-25..25));
                let mut text = [
                    format!("{double}"),
                    format!("{double:e}"),
                    format!("{double:.12}"),
                ][rng.usize(..3)]
                .clone();
                if rng.u8(..8) == 0 {
                    text.insert(
                        rng.usize(..=text.len()),
                        rng.choice(".e-+ ,0".chars().collect::<Vec<_>>()).unwrap(),
                    );
                }
                text
            };
            let cells: Vec<String> = (0..ROWS).map(|_| spell()).collect();
            let mut notes = FindingSink {
                tally: &mut Tally::default(),
                lines: &[0; ROWS],
            };
            let mut out = Numbers::default();
            let read = numbers(
                &column(&cells).view(&[0; PADDING]),
                Mask::ALL,
                DecimalMark::Point,
                &mut out,
                &mut notes,
            );
            out.align();
            for row in read {
                let general =
                    number::general(cells[row].as_bytes(), Choice::default(), notes.tally);
                assert_eq!(Ok(out.get(row)), general, "{}", cells[row]);
            }
            read_in_all += read.len();
        }
        assert!(read_in_all > 100 * ROWS);
    }

    #[test]
    fn times_are_those_of_the_general_parser() {
        let ends = [
            "",
            "Z",
            ".5",
            ".123Z",
            ".123456",
            ".123456789Z",
            ".",
            ".Z",
            "+01:00",
            " PM",
            ".5x",
        ];
        let cells: Vec<String> = (0..ROWS)
            .map(|row| {
                format!(
                    "1970-01-01T{:02}:{:02}:{:02}{}",
                    row % 26,
                    row % 61,
                    row % 62,
                    ends[row % ends.len()]
                )
            })
            .collect();
        let mut out = Numbers::default();
        out.digits.fill(Date::from_parts(1970, 1, 1).0.into());
        let (read, in_utc) = times(&column(&cells).view(&[0; PADDING]), Mask::ALL, &mut out);
        assert!(read.len() > ROWS / 3);
        for row in read {
            let general = date::time_of_day(cells[row].as_bytes()).unwrap();
            assert_eq!(
                (out.digits[row], in_utc.has(row)),
                (general.micros, general.east.is_some()),
                "{}",
                cells[row]
            );
        }
    }
}
