//! Reads a column of text as dates or numbers.
//!
//! The usual spellings are read here without a branch, several rows to an instruction. Each function returns the rows
//! that it read. Its caller gives the others to the general parsers, which fill the same column.

use super::mask::{Mask, ROWS};
use super::numbers::Numbers;
use super::texts::TextView;
use crate::simd::{Isa, vectorised};
use crate::value::conventions::{DateOrder, DecimalMark};
use crate::value::date::Date;
use crate::value::number;
use crate::value::swar::{self, ONES, ZEROS};
use crate::value::tally::{Finding, Tally};

/// Where the findings about a batch's rows go.
pub struct Notes<'a> {
    pub tally: &'a mut Tally,
    pub lines: &'a [u32; ROWS],
}

impl Notes<'_> {
    /// The tally, turned to the line of `row`.
    #[inline]
    pub fn at(&mut self, row: usize) -> &mut Tally {
        self.tally.lines = self.lines[row].into();
        self.tally
    }

    /// Notes the first of the rows that show the finding, unless an earlier batch had it.
    #[inline(always)]
    pub fn first(&mut self, finding: Finding, rows: impl FnOnce() -> Mask) {
        if !self.tally.knows(finding)
            && let Some(row) = rows().lowest()
        {
            self.at(row).note(finding);
        }
    }
}

/// Days of eight or ten characters, which may have a time after them. The first row says which spelling to try.
#[inline(never)]
pub fn dates(cells: &TextView, rows: Mask, order: DateOrder, dates: &mut Numbers, notes: &mut Notes) -> Mask {
    let Some(first) = rows.lowest().map(|row| cells.get(row)) else { return Mask::NONE };
    vectorised(
        #[inline(always)]
        |isa| {
            let (mut heads, mut tails, count) = ([0; ROWS], [0; ROWS], rows.end());
            cells.words(count, |start, _| start, &mut heads);
            if first.len() == 8 {
                return read_dates(
                    isa,
                    rows,
                    dates,
                    #[inline(always)]
                    |row| (heads[row], cells.lens[row] == 8),
                );
            }
            let rows = if first.len() > 10 {
                with_times(isa, cells, rows, &mut tails)
            } else {
                rows.having(
                    isa,
                    #[inline(always)]
                    |row| cells.lens[row] == 10,
                )
            };
            cells.words(count, |start, _| start.wrapping_add(2), &mut tails);
            match *first {
                [_, _, _, _, separator @ (b'-' | b'/'), ..] => read_dates(
                    isa,
                    rows,
                    dates,
                    #[inline(always)]
                    |row| {
                        let (head, tail) = (heads[row], tails[row]);
                        let separated = (head ^ (ONES * u64::from(separator))) & 0xFF00_00FF_0000_0000 == 0;
                        (head & 0xFFFF_FFFF | head >> 8 & 0xFFFF << 32 | tail & 0xFFFF << 48, separated)
                    },
                ),
                [_, _, separator @ (b'-' | b'/' | b'.'), ..] => {
                    let (day_at, month_at, certain) = match order {
                        DateOrder::DayFirst => (0, 24, Finding::DAY_FIRST),
                        DateOrder::MonthFirst => (24, 0, Finding::MONTH_FIRST),
                        DateOrder::YearFirst => return Mask::NONE,
                    };
                    let read = read_dates(
                        isa,
                        rows,
                        dates,
                        #[inline(always)]
                        |row| {
                            let (head, tail) = (heads[row], tails[row]);
                            let separated = (head ^ (ONES * u64::from(separator))) & 0xFF00_00FF_0000 == 0;
                            (tail >> 32 | (head >> month_at & 0xFFFF) << 32 | head >> day_at << 48, separated)
                        },
                    );
                    let date = |row: usize| Date(dates.digits[row] as u32);
                    notes.first(certain, || read.filter(|row| date(row).day() > 12));
                    notes.first(Finding::YEAR_LAST, || read);
                    notes.first(Finding::EITHER_ORDER, || {
                        read.filter(|row| date(row).day() <= 12 && date(row).day() != date(row).month())
                    });
                    read
                }
                _ => Mask::NONE,
            }
        },
    )
}

/// The rows in which ten characters are followed by ` HH:MM`, ` HH:MM:SS` or ` HH:MM:SSZ`, or the same after a `T`.
#[inline(always)]
fn with_times(isa: Isa, cells: &TextView, rows: Mask, words: &mut [u64; ROWS]) -> Mask {
    cells.words(rows.end(), |start, _| start.wrapping_add(10), words);
    let timed = rows.having(
        isa,
        #[inline(always)]
        |row| {
            let (gap, values) = (words[row] as u8, words[row] >> 8 ^ u64::from_le_bytes(*b"00:00\0\0\0"));
            let shaped = (swar::non_digits(values) | values & 0xFF_0000) & 0xFF_FFFF_FFFF == 0;
            shaped & ((gap == b' ') | (gap == b'T')) & (values & 0xFF <= 2) & (values >> 24 & 0xFF <= 5)
        },
    );
    cells.words(rows.end(), |start, _| start.wrapping_add(16), words);
    timed.having(
        isa,
        #[inline(always)]
        |row| {
            let (len, values) = (cells.lens[row], words[row] ^ u64::from_le_bytes(*b":00Z\0\0\0\0"));
            let seconds = (swar::non_digits(values) | values & 0xFF) & 0xFF_FFFF == 0;
            (len == 16) | seconds & ((len == 19) | (len == 20) & (values & 0xFF00_0000 == 0))
        },
    )
}

/// `spelled` gives each row as `YYYYMMDD`, and whether it had the expected shape. February 29 is left out.
#[inline(always)]
fn read_dates(isa: Isa, rows: Mask, dates: &mut Numbers, spelled: impl Fn(usize) -> (u64, bool)) -> Mask {
    /// Two bits for each month: its days beyond 28.
    const MONTH_LENGTHS: u64 = 0x3BB_EECC;
    rows.having(
        isa,
        #[inline(always)]
        |row| {
            let (digits, shaped) = spelled(row);
            let pairs = swar::pairs(digits ^ ZEROS);
            let pair = |shift: u32| (pairs >> shift & 0xFF) as i64;
            let (century, year, month, day) = (pair(0), pair(16), pair(32), pair(48));
            let days = 28 + (MONTH_LENGTHS >> ((month * 2) & 63) & 3) as i64;
            dates.digits[row] = (century * 100 + year) << 9 | month << 5 | day;
            let out_of_range = (century - 10) | (month - 1) | (12 - month) | (day - 1) | (days - day) < 0;
            shaped & (swar::non_digits(digits ^ ZEROS) == 0) & !out_of_range
        },
    )
}

/// Whole numbers of up to eight characters.
#[inline(never)]
pub fn integers(cells: &TextView, rows: Mask, numbers: &mut Numbers) -> Mask {
    vectorised(
        #[inline(always)]
        |isa| {
            let mut words = [0; ROWS];
            last_words(cells, rows, 8, &mut words);
            numbers.places = [0; ROWS];
            rows.having(
                isa,
                #[inline(always)]
                |row| {
                    let (values, negative, sized) = signed(words[row], cells.lens[row]);
                    numbers.digits[row] = with_sign(swar::value(values), negative);
                    sized & (swar::non_digits(values) == 0)
                },
            )
        },
    )
}

/// Up to sixteen characters: a minus, digits, and one `mark` among the last eight. [`Numbers::align`] must follow.
#[inline(never)]
pub fn numbers(
    cells: &TextView,
    rows: Mask,
    mark: DecimalMark,
    numbers: &mut Numbers,
    notes: &mut Notes,
) -> Mask {
    // A column that has had no decimals so far is likely to have none now.
    if numbers.scale == 0 {
        let read = integers(cells, rows, numbers);
        if read.len() * 2 > rows.len() {
            return read;
        }
    }
    vectorised(
        #[inline(always)]
        |isa| {
            let (mut lows, mut highs) = ([0; ROWS], [0; ROWS]);
            last_words(cells, rows, 8, &mut lows);
            let long = rows.having(
                isa,
                #[inline(always)]
                |row| cells.lens[row] > 8,
            );
            let mut read = rows.having(
                isa,
                #[inline(always)]
                |row| {
                    let (values, negative, sized) = signed(lows[row], cells.lens[row].min(8));
                    let (magnitude, places, valid) = short_number(values, mark);
                    (numbers.digits[row], numbers.places[row]) =
                        (with_sign(magnitude, negative), places as u8);
                    sized & valid & !(negative & (cells.lens[row] > 8))
                },
            );
            if !long.is_empty() {
                last_words(cells, rows, 16, &mut highs);
                let whole = long.having(
                    isa,
                    #[inline(always)]
                    |row| {
                        let (values, negative, _) = signed(highs[row], cells.lens[row].wrapping_sub(8));
                        let shift = if numbers.places[row] == 0 { 100_000_000 } else { 10_000_000 };
                        let high = (swar::value(values) & 0xFFFF_FFFF) * shift;
                        let digits = with_sign(high.wrapping_add(numbers.digits[row] as u64), negative);
                        numbers.digits[row] = if cells.lens[row] > 8 { digits } else { numbers.digits[row] };
                        (cells.lens[row] <= 16) & (swar::non_digits(values) == 0)
                    },
                );
                read = read - (long - whole);
            }
            // `1.200` may have a thousands separator. `0.200` and `1000.200` cannot.
            let three_places = read.having(
                isa,
                #[inline(always)]
                |row| numbers.places[row] == 3,
            );
            let unclear = three_places.having(
                isa,
                #[inline(always)]
                |row| {
                    let digits = numbers.digits[row];
                    let whole_len = cells.lens[row].wrapping_sub(4 + u32::from(digits < 0));
                    let least = if whole_len == 1 {
                        1000
                    } else if whole_len == 2 {
                        10_000
                    } else {
                        100_000
                    };
                    (whole_len <= 3) & (digits.unsigned_abs() >= least)
                },
            );
            let (certain, doubtful) = number::findings_of(mark);
            notes.first(doubtful, || unclear);
            notes.first(
                certain,
                #[inline(always)]
                || {
                    (read - unclear).having(
                        isa,
                        #[inline(always)]
                        |row| numbers.places[row] != 0,
                    )
                },
            );
            read
        },
    )
}

/// The eight bytes that start `back` bytes before the end of each cell.
#[inline(always)]
fn last_words(cells: &TextView, rows: Mask, back: u32, words: &mut [u64; ROWS]) {
    cells.words(rows.end(), |start, len| start.wrapping_add(len).wrapping_sub(back), words);
}

/// Given a word that ends with `len` bytes of a cell: their digit values with zeros before them and in place of a
/// minus, whether there was a minus, and whether the rest is one to eight bytes.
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
    if negative { (magnitude as i64).wrapping_neg() } else { magnitude as i64 }
}

/// The number and the count of decimals of digit values that have at most one `mark`, and not as their last.
#[inline(always)]
fn short_number(values: u64, mark: DecimalMark) -> (u64, u64, bool) {
    // The low bit of the mark's byte, if there is one.
    let odd = swar::non_digits(values) >> 7;
    let (before, after) = if odd == 0 { (0, u64::MAX) } else { (odd - 1, !(odd << 8).wrapping_sub(1)) };
    let is_mark = (values ^ (ONES * u64::from(mark as u8 ^ b'0'))) & !(before | after) == 0;
    let valid = is_mark & (odd & (odd.wrapping_sub(1) | 1 << 56) == 0);
    let places = [32, 16, 8].iter().fold(after & ONES, |sum, shift| sum + (sum >> shift)) & 7;
    (swar::value((values & before) << 8 | values & after), places, valid)
}
