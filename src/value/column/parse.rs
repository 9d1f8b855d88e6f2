//! Reads a column of text as dates or numbers.
//!
//! The usual spellings are read here without a branch, several rows to an instruction. Each function returns the rows
//! that it read. Its caller gives the others to the general parsers, which fill the same column.

use super::mask::{Mask, ROWS};
use super::numbers::Numbers;
use super::texts::TextView;
use crate::simd::{Isa, vectorised};
use crate::value::conventions::{DateOrder, DecimalMark};
use crate::value::date::{self, Date};
use crate::value::number;
use crate::value::swar::{self, ONES, ZEROS};
use crate::value::tally::{Finding, Tally};

/// Where the findings about a batch's rows go.
pub struct FindingSink<'a> {
    pub tally: &'a mut Tally,
    pub lines: &'a [u32; ROWS],
}

impl FindingSink<'_> {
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
pub fn dates(
    cells: &TextView,
    rows: Mask,
    order: DateOrder,
    dates: &mut Numbers,
    notes: &mut FindingSink,
) -> Mask {
    let Some(first) = rows.lowest().map(|row| cells.get(row)) else {
        return Mask::NONE;
    };
    vectorised(
        #[inline(always)]
        |isa| {
            let mut heads = [0; ROWS];
            let mut tails = [0; ROWS];
            let count = rows.end();
            cells.openings(isa, count, [&mut heads, &mut tails]);
            if first.len() == 8 {
                return read_dates(
                    isa,
                    rows,
                    dates,
                    #[inline(always)]
                    |row| (heads[row], u64::from(cells.lens[row]) ^ 8),
                );
            }
            let rows = if first.len() > 10 {
                with_times(isa, cells, rows)
            } else {
                rows.keep(
                    isa,
                    #[inline(always)]
                    |row| cells.lens[row] == 10,
                )
            };
            match *first {
                [_, _, _, _, separator @ (b'-' | b'/'), ..] => read_dates(
                    isa,
                    rows,
                    dates,
                    #[inline(always)]
                    |row| {
                        let head = heads[row];
                        let tail = tails[row];
                        let misplaced =
                            (head ^ (ONES * u64::from(separator))) & 0xFF00_00FF_0000_0000;
                        (
                            head & 0xFFFF_FFFF | head >> 8 & 0xFFFF << 32 | tail << 48,
                            misplaced,
                        )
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
                            let head = heads[row];
                            let tail = tails[row];
                            let misplaced =
                                (head ^ (ONES * u64::from(separator))) & 0xFF00_00FF_0000;
                            let year = head >> 48 | (tail & 0xFFFF) << 16;
                            (
                                year | (head >> month_at & 0xFFFF) << 32 | head >> day_at << 48,
                                misplaced,
                            )
                        },
                    );
                    let date = |row: usize| Date(dates.digits[row] as u32);
                    notes.first(certain, || read.filter(|row| date(row).day() > 12));
                    notes.first(Finding::YEAR_LAST, || read);
                    notes.first(Finding::EITHER_ORDER, || {
                        read.filter(|row| {
                            date(row).day() <= 12 && date(row).day() != date(row).month()
                        })
                    });
                    read
                }
                _ => Mask::NONE,
            }
        },
    )
}

/// The rows in which ten characters are followed by a space or a `T`, and a time of day.
#[inline(always)]
fn with_times(isa: Isa, cells: &TextView, rows: Mask) -> Mask {
    let words = &mut [0; ROWS];
    cells.words(rows.end(), |start, _| start.wrapping_add(10), words);
    let timed = rows.keep(
        isa,
        #[inline(always)]
        |row| {
            let gap = words[row] as u8;
            let values = words[row] >> 8 ^ u64::from_le_bytes(*b"00:00\0\0\0");
            let shaped = (swar::non_digits(values) | values & 0xFF_0000) & 0xFF_FFFF_FFFF == 0;
            shaped
                & ((gap == b' ') | (gap == b'T'))
                & (values & 0xFF <= 2)
                & (values >> 24 & 0xFF <= 5)
        },
    );
    cells.words(rows.end(), |start, _| start.wrapping_add(16), words);
    let usual = timed.keep(
        isa,
        #[inline(always)]
        |row| {
            let len = cells.lens[row];
            let values = words[row] ^ u64::from_le_bytes(*b":00Z\0\0\0\0");
            let seconds = (swar::non_digits(values) | values & 0xFF) & 0xFF_FFFF == 0;
            (len == 16) | seconds & ((len == 19) | (len == 20) & (values & 0xFF00_0000 == 0))
        },
    );
    // These have a fraction of a second, or an offset.
    let is_time = |row: usize| cells.lens[row] > 16 && date::is_time(&cells.get(row)[11..]);
    usual | (timed - usual).filter(is_time)
}

/// Reads the rows that are valid dates, except February 29. `spelled` gives each row as `YYYYMMDD`, and zero if it had the
/// expected shape.
///
/// `20240305` becomes the four pairs 20, 24, 3 and 5. Each is checked by a subtraction whose sign says that it is out of range,
/// so one test of all the signs together replaces five branches.
#[inline(always)]
fn read_dates(
    isa: Isa,
    rows: Mask,
    dates: &mut Numbers,
    spelled: impl Fn(usize) -> (u64, u64),
) -> Mask {
    /// Two bits for each month: its days beyond 28.
    const MONTH_LENGTHS: u64 = 0x3BB_EECC;
    let words: &mut [u64; ROWS] = bytemuck::cast_mut(&mut dates.digits);
    let shaped = rows.without(
        isa,
        #[inline(always)]
        |row| {
            let (digits, misplaced) = spelled(row);
            words[row] = digits ^ ZEROS;
            misplaced | swar::non_digits(digits ^ ZEROS)
        },
    );
    isa.digit_pairs(eights(words, rows));
    shaped.without(
        isa,
        #[inline(always)]
        |row| {
            let pair = |shift: u32| words[row] >> shift & 0xFF;
            let century = pair(0);
            let year = pair(16);
            let month = pair(32);
            let day = pair(48);
            let days = 28 + (MONTH_LENGTHS >> ((month * 2) & 63) & 3);
            words[row] = (century * 100 + year) << 9 | month << 5 | day;
            let below_zero = |a: u64, b: u64| a.wrapping_sub(b);
            (below_zero(century, 10)
                | below_zero(month, 1)
                | below_zero(12, month)
                | below_zero(day, 1)
                | below_zero(days, day))
                >> 63
        },
    )
}

/// The words up to the last of `rows`.
#[inline(always)]
fn eights(words: &mut [u64; ROWS], rows: Mask) -> &mut [[u64; 8]] {
    &mut words.as_chunks_mut().0[..rows.end().div_ceil(8)]
}

/// Whole numbers of up to eight characters.
#[inline(never)]
pub fn integers(cells: &TextView, rows: Mask, numbers: &mut Numbers) -> Mask {
    vectorised(
        #[inline(always)]
        |isa| {
            let mut words = [0; ROWS];
            let mut signs = [0; ROWS];
            last_words(cells, rows, 8, &mut words);
            let read = rows.without(
                isa,
                #[inline(always)]
                |row| {
                    let misfit;
                    (words[row], signs[row], misfit) = signed(words[row], cells.lens[row].into());
                    misfit | swar::non_digits(words[row])
                },
            );
            isa.digit_values(eights(&mut words, rows));
            set_digits(&words, &signs, rows, numbers);
            numbers.places = [0; ROWS];
            read
        },
    )
}

/// Each of `signs` is all ones for a minus.
#[inline(always)]
fn set_digits(magnitudes: &[u64; ROWS], signs: &[u64; ROWS], rows: Mask, numbers: &mut Numbers) {
    for row in 0..rows.end() {
        numbers.digits[row] = (magnitudes[row] ^ signs[row]).wrapping_sub(signs[row]) as i64;
    }
}

/// Reads numbers of up to sixteen characters: a minus, digits, and one `mark` among the last eight. [`Numbers::align`] must
/// follow.
///
/// The lengths of real numbers cannot be predicted, so no step branches on one. Each works on the word that ends where the
/// cell does:
///
/// ```text
/// last_words     y o n , - 1 . 5    the cell is -1.5
/// signed         0 0 0 0 0 1 . 5    what is before its digits becomes zeros, and the sign is kept apart
/// without_mark   0 0 0 0 0 0 1 5    with one decimal
/// digit_values   15
/// ```
///
/// A longer cell has the word before that one read in the same way.
#[inline(never)]
pub fn numbers(
    cells: &TextView,
    rows: Mask,
    mark: DecimalMark,
    numbers: &mut Numbers,
    notes: &mut FindingSink,
) -> Mask {
    // A whole batch is worked on for any row, which would be wasted on one of long numbers.
    let short = vectorised(
        #[inline(always)]
        |isa| {
            rows.keep(
                isa,
                #[inline(always)]
                |row| cells.lens[row] <= 16,
            )
        },
    );
    if short.len() * 4 < rows.len() {
        return Mask::NONE;
    }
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
            let mut lows = [0; ROWS];
            let mut signs = [0; ROWS];
            last_words(cells, rows, 8, &mut lows);
            let mut read = rows.without(
                isa,
                #[inline(always)]
                |row| {
                    let len = cells.lens[row];
                    let places = &mut numbers.places[row];
                    let (values, sign, misfit) = signed(lows[row], len.min(8).into());
                    let (digits, decimals, stray) = without_mark(values, mark);
                    lows[row] = digits;
                    signs[row] = sign;
                    *places = decimals as u8;
                    misfit | stray | sign & u64::from(len.saturating_sub(8))
                },
            );
            isa.digit_values(eights(&mut lows, rows));
            let long = rows.keep(
                isa,
                #[inline(always)]
                |row| cells.lens[row] > 8,
            );
            if !long.is_empty() {
                let mut highs = [0; ROWS];
                last_words(cells, rows, 16, &mut highs);
                let whole = rows.without(
                    isa,
                    #[inline(always)]
                    |row| {
                        let len = u64::from(cells.lens[row]);
                        let (values, sign, _) = signed(highs[row], len.wrapping_sub(8));
                        let is_long = u64::from(len > 8).wrapping_neg();
                        highs[row] = values & is_long;
                        signs[row] |= sign & is_long;
                        u64::from(len > 16) | swar::non_digits(highs[row])
                    },
                );
                isa.digit_values(eights(&mut highs, rows));
                for row in 0..rows.end() {
                    lows[row] += (highs[row] & 0xFFFF_FFFF)
                        * if numbers.places[row] == 0 {
                            100_000_000
                        } else {
                            10_000_000
                        };
                }
                read &= whole;
            }
            set_digits(&lows, &signs, rows, numbers);
            // `1.200` may have a thousands separator. `0.200` and `1000.200` cannot.
            let three_places = read.keep(
                isa,
                #[inline(always)]
                |row| numbers.places[row] == 3,
            );
            let unclear = three_places.keep(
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
                    (read - unclear).keep(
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
    cells.words(
        rows.end(),
        |start, len| start.wrapping_add(len).wrapping_sub(back),
        words,
    );
}

/// Given a word that ends with `len` bytes of a cell: their digit values with zeros before them and in place of a
/// minus; all ones if there was a minus; and zero if the rest is one to eight bytes.
#[inline(always)]
fn signed(word: u64, len: u64) -> (u64, u64, u64) {
    let lead = 64u64.wrapping_sub(len << 3) & 63;
    let values = word ^ ZEROS;
    let sign = u64::from(values >> lead & 0xFF == u64::from(b'-' ^ b'0')).wrapping_neg();
    let kept = !(sign & 0xFF) << lead;
    (values & kept, sign, len.wrapping_sub(1) & !7 | !kept >> 63)
}

/// Closes digit values up over their decimal mark. Returns them, how many follow it, and zero if they had at most one
/// mark, not as their last, and nothing else.
#[inline(always)]
fn without_mark(values: u64, mark: DecimalMark) -> (u64, u64, u64) {
    // The low bit of the mark's byte, if there is one.
    let odd = swar::non_digits(values) >> 7;
    let (before, after) = if odd == 0 {
        (0, u64::MAX)
    } else {
        (odd - 1, !(odd << 8).wrapping_sub(1))
    };
    let other = (values ^ (ONES * u64::from(mark as u8 ^ b'0'))) & !(before | after);
    let places = [32, 16, 8]
        .iter()
        .fold(after & ONES, |sum, shift| sum + (sum >> shift))
        & 7;
    (
        (values & before) << 8 | values & after,
        places,
        other | odd & (odd.wrapping_sub(1) | 1 << 56),
    )
}
