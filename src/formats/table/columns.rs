//! Dates and numbers for a whole [`Batch`] at once.
//!
//! The usual spellings are read without a branch, several lanes to an instruction. Other lanes are read one by
//! one, and a lane that cannot be leaves `rows`, for the job's row-by-row path to read or report.

use super::batch::Batch;
use crate::lanes::{Column, LANES, Lanes};
use crate::value::conventions::{Choice, DateOrder, DecimalMark};
use crate::value::date::{self, Date};
use crate::value::decimal::{Decimal, PLACES};
use crate::value::number;
use crate::value::swar::{self, ONES, ZEROS};
use crate::value::tally::{Finding, Tally};

/// A column's numbers. Its owner keeps it from batch to batch, which spares a copy.
pub struct Numbers {
    digits: [i64; LANES],
    places: [u32; LANES],
}

impl Default for Numbers {
    fn default() -> Numbers {
        Numbers { digits: [0; LANES], places: [0; LANES] }
    }
}

impl Numbers {
    #[inline(always)]
    pub fn get(&self, lane: usize) -> Decimal {
        Decimal::scaled(self.digits[lane], self.places[lane])
    }

    /// Multiplies each of `lanes` by its factor, and returns those whose products fit.
    pub fn multiply(&mut self, factors: &Numbers, lanes: Lanes) -> Lanes {
        lanes.filter(|lane| {
            let (digits, overflows) = self.digits[lane].overflowing_mul(factors.digits[lane]);
            (self.digits[lane], self.places[lane]) = (digits, self.places[lane] + factors.places[lane]);
            !overflows && self.places[lane] <= PLACES
        })
    }
}

impl Batch<'_> {
    #[inline(always)]
    pub fn dates(
        &self,
        index: usize,
        order: Choice<DateOrder>,
        rows: &mut Lanes,
        tally: &mut Tally,
    ) -> [Date; LANES] {
        let column = self.column(index, rows);
        let heads = column.words(|lane| column.starts[lane]);
        let mut dates = [Date(0); LANES];
        // The first row says which spelling to try.
        let read = match rows.into_iter().next().map_or(&[][..], |lane| column.get(lane)) {
            [_, _, _, _, _, _, _, _] => read_dates(&mut dates, |lane| (heads[lane], column.lens[lane] == 8)),
            &[_, _, _, _, separator @ (b'-' | b'/'), _, _, _, _, _] => {
                let tails = column.words(|lane| column.starts[lane] + 2);
                read_dates(
                    &mut dates,
                    #[inline(always)]
                    |lane| {
                        let (head, tail) = (heads[lane], tails[lane]);
                        let separated = (head ^ (ONES * u64::from(separator))) & 0xFF00_00FF_0000_0000 == 0;
                        let digits = head & 0xFFFF_FFFF | head >> 8 & 0xFFFF << 32 | tail & 0xFFFF << 48;
                        (digits, separated & (column.lens[lane] == 10))
                    },
                )
            }
            &[_, _, separator @ (b'-' | b'/' | b'.'), _, _, _, _, _, _, _] => {
                let tails = column.words(|lane| column.starts[lane] + 2);
                let (day_at, month_at, certain) = match order.value {
                    DateOrder::DayFirst => (0, 24, Finding::DAY_FIRST),
                    DateOrder::MonthFirst => (24, 0, Finding::MONTH_FIRST),
                };
                let read = read_dates(
                    &mut dates,
                    #[inline(always)]
                    |lane| {
                        let (head, tail) = (heads[lane], tails[lane]);
                        let separated = (head ^ (ONES * u64::from(separator))) & 0xFF00_00FF_0000 == 0;
                        let digits = tail >> 32 | (head >> month_at & 0xFFFF) << 32 | head >> day_at << 48;
                        (digits, separated & (column.lens[lane] == 10))
                    },
                );
                self.note(certain, read & *rows, tally, |lane| dates[lane].day() > 12);
                let either = |date: Date| (date.day() <= 12) & (date.day() != date.month());
                self.note(Finding::EITHER_ORDER, read & *rows, tally, |lane| either(dates[lane]));
                read
            }
            _ => Lanes::NONE,
        };
        for lane in *rows - read {
            tally.lines = self.first_line + lane as u64;
            rows.set(lane, date::read(column.get(lane), order, tally).map(|date| dates[lane] = date).is_ok());
        }
        dates
    }

    #[inline(always)]
    pub fn numbers(
        &self,
        index: usize,
        mark: Choice<DecimalMark>,
        numbers: &mut Numbers,
        rows: &mut Lanes,
        tally: &mut Tally,
    ) {
        let column = self.column(index, rows);
        let words = last_words(&column);
        let read = Lanes::having(
            #[inline(always)]
            |lane| {
                let (digits, places, valid) = short_number(words[lane], column.lens[lane], mark.value);
                (numbers.digits[lane], numbers.places[lane]) = (digits, places as u32);
                // Three decimals may be a thousands group.
                valid & (places != 3)
            },
        );
        self.note(number::findings_of(mark.value).0, read & *rows, tally, |lane| numbers.places[lane] != 0);
        for lane in *rows - read {
            tally.lines = self.first_line + lane as u64;
            let plain = number::plain(column.get(lane), mark.value, tally);
            (numbers.digits[lane], numbers.places[lane]) = plain.unwrap_or_default();
            rows.set(lane, plain.is_some());
        }
    }

    #[inline(always)]
    pub fn integers(&self, index: usize, rows: &mut Lanes) -> [i32; LANES] {
        let column = self.column(index, rows);
        let words = last_words(&column);
        let mut integers = [0; LANES];
        let read = Lanes::having(
            #[inline(always)]
            |lane| {
                let (values, negative, valid) = signed(words[lane], column.lens[lane]);
                integers[lane] = with_sign(swar::value(values), negative) as i32;
                valid & (swar::non_digits(values) == 0)
            },
        );
        for lane in *rows - read {
            rows.set(
                lane,
                number::integer(column.get(lane)).map(|integer| integers[lane] = integer).is_some(),
            );
        }
        integers
    }

    /// Notes the first of `rows` that `shows` the finding, unless an earlier batch had it.
    #[inline(always)]
    fn note(&self, finding: Finding, rows: Lanes, tally: &mut Tally, shows: impl Fn(usize) -> bool) {
        if !tally.knows(finding)
            && let Some(lane) = (rows & Lanes::having(shows)).into_iter().next()
        {
            tally.lines = self.first_line + lane as u64;
            tally.note(finding);
        }
    }
}

/// `spelled` gives each lane as `YYYYMMDD`, and whether it had the expected shape. February 29 is left out.
#[inline(always)]
fn read_dates(dates: &mut [Date; LANES], spelled: impl Fn(usize) -> (u64, bool)) -> Lanes {
    /// Two bits for each month: its days beyond 28.
    const MONTH_LENGTHS: u64 = 0x3BB_EECC;
    Lanes::having(
        #[inline(always)]
        |lane| {
            let (digits, shaped) = spelled(lane);
            let pairs = swar::pairs(digits ^ ZEROS);
            let [century, year, month, day] = [0, 16, 32, 48].map(|shift| (pairs >> shift & 0xFF) as i64);
            let days = 28 + (MONTH_LENGTHS >> ((month * 2) & 63) & 3) as i64;
            dates[lane] = Date(((century * 100 + year) << 9 | month << 5 | day) as u32);
            let out_of_range = (century - 10) | (month - 1) | (12 - month) | (day - 1) | (days - day) < 0;
            shaped & (swar::non_digits(digits ^ ZEROS) == 0) & !out_of_range
        },
    )
}

/// The eight bytes that end with each field.
#[inline(always)]
fn last_words(column: &Column) -> [u64; LANES] {
    column.words(|lane| column.starts[lane].wrapping_add(column.lens[lane]).wrapping_sub(8))
}

/// Given a word that ends with a field of `len` bytes: their digit values with zeros before them and in place of
/// a minus, whether there was a minus, and whether the rest is one to eight bytes.
#[inline(always)]
fn signed(word: u64, len: u32) -> (u64, bool, bool) {
    let (len, values) = (u64::from(len), word ^ ZEROS);
    let lead = 64u64.wrapping_sub(8 * len) & 63;
    let negative = values >> lead & 0xFF == u64::from(b'-' ^ b'0');
    let kept = if negative { u64::MAX << 8 } else { u64::MAX } << lead;
    (values & kept, negative, (len.wrapping_sub(1) & !7 == 0) & (kept != 0))
}

#[inline(always)]
fn with_sign(magnitude: u64, negative: bool) -> i64 {
    if negative { -(magnitude as i64) } else { magnitude as i64 }
}

/// The digits and the number of decimals of a field that is digits with at most one `mark`, and not as its last byte.
#[inline(always)]
fn short_number(word: u64, len: u32, mark: DecimalMark) -> (i64, u64, bool) {
    let (values, negative, sized) = signed(word, len);
    // The low bit of the mark's byte, if there is one.
    let odd = swar::non_digits(values) >> 7;
    let (before, after) = if odd == 0 { (0, u64::MAX) } else { (odd - 1, !(odd << 8).wrapping_sub(1)) };
    let is_mark = (values ^ (ONES * u64::from(mark as u8 ^ b'0'))) & !(before | after) == 0;
    let valid = sized & is_mark & (odd & (odd.wrapping_sub(1) | 1 << 56) == 0);
    let places = [32, 16, 8].iter().fold(after & ONES, |sum, shift| sum + (sum >> shift)) & 7;
    (with_sign(swar::value((values & before) << 8 | values & after), negative), places, valid)
}
