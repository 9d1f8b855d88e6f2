//! Calendar dates as people write them: `2024-03-05`, `5/03/24`, `5 mars 2024`, or a year alone.

mod spelled;
mod stamps;

use std::fmt;
use std::sync::LazyLock;
use std::time::UNIX_EPOCH;

use chrono::{Datelike, NaiveDate};
use serde::{Deserialize, Serialize};

use self::stamps::Stamp;
pub use self::stamps::month_number;
use super::conventions::{Choice, DateOrder};
use super::reason::Reason;
use super::swar::{self, unsigned};
use super::tally::{Finding, Tally};
use crate::value::clock::{self, TimeOfDay};
use crate::value::text;

/// A day, or a whole month or year, in which case the finer parts are zero. Packed so that it sorts by time.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Date(pub u32);

/// How precise a date is, or must be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum DateUnit {
    Year,
    Quarter,
    Month,
    /// From Monday, as in ISO 8601.
    Week,
    Day,
}

impl Date {
    #[inline(always)]
    pub const fn from_parts(year: u32, month: u32, day: u32) -> Date {
        Date(year << 9 | month << 5 | day)
    }

    /// A day that exists, between the years 1000 and 9999.
    #[inline(always)]
    pub fn new(year: u32, month: u32, day: u32) -> Option<Date> {
        const DAYS: [u8; 13] = [0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
        let ordinary = day.wrapping_sub(1) < u32::from(*DAYS.get(month as usize)?);
        let exists = ordinary || NaiveDate::from_ymd_opt(year as i32, month, day).is_some();
        (exists & (1000..=9999).contains(&year)).then_some(Date::from_parts(year, month, day))
    }

    /// The days since 1970 of the years 1000 to 9999.
    pub const USUAL_DAYS: std::ops::Range<i64> = -354_285..2_932_897;

    /// For one of those. It has no branch and takes any number, so that a loop over a column is vectorised.
    #[inline(always)]
    pub fn of_usual_day(days: i32) -> Date {
        // Counted from March 1 of the year 0, a leap day is the last of its year, and its century.
        let quarter_days = (days.wrapping_add(719_468) as u32 & 0x3F_FFFF) * 4 + 3;
        let century = quarter_days / 146_097;
        let within_century = (quarter_days % 146_097) | 3;
        let year = century * 100 + within_century / 1461;
        let day_of_year = within_century % 1461 / 4;
        // From March on, every five months have 153 days.
        let month = (day_of_year * 5 + 2) / 153;
        let day = day_of_year - (month * 153 + 2) / 5 + 1;
        let is_next_year = u32::from(month >= 10);
        Date::from_parts(year + is_next_year, month + 3 - 12 * is_next_year, day)
    }

    pub fn year(self) -> u32 {
        self.0 >> 9
    }

    pub fn month(self) -> u32 {
        self.0 >> 5 & 0xF
    }

    pub fn day(self) -> u32 {
        self.0 & 0x1F
    }

    /// Whether it is precise enough to tell its period of `unit`.
    #[inline(always)]
    pub fn has(self, unit: DateUnit) -> bool {
        let finest_part = match unit {
            DateUnit::Year => !0x1FF,
            DateUnit::Quarter | DateUnit::Month => 0xF << 5,
            DateUnit::Week | DateUnit::Day => 0x1F,
        };
        self.0 & finest_part != 0
    }

    /// The period of `unit` that it lies in. A quarter is its first month, and a week its Monday.
    #[inline(always)]
    pub fn floor(self, unit: DateUnit) -> Date {
        match unit {
            DateUnit::Year => Date(self.0 & !0x1FF),
            DateUnit::Quarter => {
                Date::from_parts(self.year(), self.month().saturating_sub(1) / 3 * 3 + 1, 0)
            }
            DateUnit::Month => Date(self.0 & !0x1F),
            DateUnit::Week => self.to_chrono().map_or(self, |day| {
                day.week(chrono::Weekday::Mon).first_day().into()
            }),
            DateUnit::Day => self,
        }
    }

    /// The reading of the clock at its start, in seconds since 1970.
    #[inline]
    pub fn midnight(self) -> i64 {
        self.days() * 86_400
    }

    /// The days since 1970 of its first day.
    #[inline]
    pub fn days(self) -> i64 {
        // Counted from March, a leap day is the last of its year.
        let month = i64::from(self.month().max(1));
        let year = i64::from(self.year()) - i64::from(month < 3);
        let day_of_year = ((month + 9) % 12 * 153 + 2) / 5 + i64::from(self.day().max(1)) - 1;
        year * 365 + year / 4 - year / 100 + year / 400 + day_of_year - 719_468
    }

    /// Appends what `Display` would write, several times faster.
    #[inline(always)]
    pub fn write(self, out: &mut Vec<u8>) {
        const DASHES: u64 = u64::from_le_bytes(*b"\0\0\0\0-\0\0-");
        if self.day() == 0 || self.year() > 9999 {
            out.extend_from_slice(self.to_string().as_bytes());
            return;
        }
        let packed = self.year() * 10_000 + self.month() * 100 + self.day();
        let digits = swar::digits(packed.into()) | swar::ZEROS;
        let year = digits & 0xFFFF_FFFF;
        let month = digits >> 32 & 0xFFFF;
        swar::append(year | month << 40 | DASHES, 8, out);
        swar::append(digits >> 48, 2, out);
    }

    pub fn to_chrono(self) -> Option<NaiveDate> {
        NaiveDate::from_ymd_opt(self.year() as i32, self.month().max(1), self.day().max(1))
    }

    #[cold]
    pub fn too_coarse(self) -> Reason {
        let lacking = if self.month() == 0 {
            "months or days"
        } else {
            "days"
        };
        Reason::new(format!(
            "the date is only {self}: the file has no {lacking} to group or filter by"
        ))
    }
}

impl From<NaiveDate> for Date {
    fn from(date: NaiveDate) -> Date {
        Date::from_parts(
            date.year().clamp(0, 99_999) as u32,
            date.month(),
            date.day(),
        )
    }
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04}", self.year())?;
        for part in [self.month(), self.day()] {
            if part != 0 {
                write!(f, "-{part:02}")?;
            }
        }
        Ok(())
    }
}

/// The year of a time that has none, unless that would put it in the future.
pub fn latest_year() -> i32 {
    stamps::TOMORROW.year()
}

/// Whether `field` is a date under some convention.
pub fn is_date(field: &[u8]) -> bool {
    general(field, Choice::default(), &mut Tally::default()).is_ok()
}

/// Whether it is four digits that are likelier a year than an amount.
pub fn is_year(field: &[u8]) -> bool {
    matches!(
        field.trim_ascii(),
        [b'1', b'9', b'0'..=b'9', b'0'..=b'9'] | [b'2', b'0', b'0'..=b'9', b'0'..=b'9']
    )
}

/// `name` is what a complaint calls the field.
#[inline]
pub fn parse(
    name: &str,
    field: &[u8],
    order: Choice<DateOrder>,
    tally: &mut Tally,
) -> Result<Date, Reason> {
    read(field, order, tally).map_err(|complaint| Reason::about(name, field, complaint))
}

#[inline]
pub fn read(
    field: &[u8],
    order: Choice<DateOrder>,
    tally: &mut Tally,
) -> Result<Date, &'static str> {
    let iso = match *field {
        [a, b, c, d, b'-', e, f, b'-', g, h] => compact([a, b, c, d, e, f, g, h]),
        _ => None,
    };
    iso.map_or_else(|| general(field, order, tally), Ok)
}

/// `YYYYMMDD`.
#[inline(always)]
fn compact(digits: [u8; 8]) -> Option<Date> {
    let values = u64::from_le_bytes(digits) ^ swar::ZEROS;
    let [century, _, year, _, month, _, day, _] = swar::pairs(values).to_le_bytes().map(u32::from);
    Date::new(century * 100 + year, month, day).filter(|_| swar::non_digits(values) == 0)
}

const NOT_A_DATE: &str = "is not a date";
const NO_SUCH_DAY: &str = "is not a day in the calendar";

/// A date that is so far ahead, and has two digits for its year, may be one of birth a century earlier.
static FAR_YEAR: LazyLock<u32> = LazyLock::new(|| {
    const SECONDS_IN_YEAR: u64 = 31_556_952;
    let now = UNIX_EPOCH.elapsed().unwrap_or_default();
    1970 + (now.as_secs() / SECONDS_IN_YEAR) as u32 + 11
});

#[inline(never)]
pub fn general(
    field: &[u8],
    order: Choice<DateOrder>,
    tally: &mut Tally,
) -> Result<Date, &'static str> {
    let field = text::without_bom(field).trim_ascii();
    if let Some(stamp) = Stamp::of(field) {
        let date = stamp.date().ok_or(NO_SUCH_DAY)?;
        if !stamp.has_year() {
            tally.note(Finding::NO_YEAR);
        }
        return Ok(date.into());
    }
    let field = without_time(field);
    let date = read_day(field, order, tally)?;
    let has_century = || {
        field
            .windows(4)
            .any(|four| four.iter().all(u8::is_ascii_digit))
    };
    if date.year() >= *FAR_YEAR && !has_century() {
        tally.note(Finding::FAR_YEAR);
    }
    Ok(date)
}

#[inline(always)]
fn read_day(
    field: &[u8],
    order: Choice<DateOrder>,
    tally: &mut Tally,
) -> Result<Date, &'static str> {
    let Some(&separator) = field.iter().find(|byte| !byte.is_ascii_digit()) else {
        return match field.try_into() {
            Ok(digits) => compact(digits).ok_or(NO_SUCH_DAY),
            _ if field.len() == 4 => month_of(unsigned(field), Some(0)),
            _ => Err(NOT_A_DATE),
        };
    };
    if field
        .iter()
        .any(|&byte| byte != separator && !byte.is_ascii_digit())
        || !b"-./".contains(&separator)
    {
        return spelled::read(&text::decode(field));
    }
    let mut parts = field.split(|&byte| byte == separator);
    let short = |part: &[u8]| {
        unsigned(part)
            .filter(|_| part.len() <= 2)
            .map(|number| number as u32)
            .ok_or(NOT_A_DATE)
    };
    // With a point, two parts are a number rather than a month.
    let dotted = separator == b'.';
    match std::array::from_fn::<_, 4, _>(|_| parts.next()) {
        [Some(year @ [_, _, _, _]), Some(month), None, _]
        | [Some(month), Some(year @ [_, _, _, _]), None, _]
            if !dotted =>
        {
            month_of(
                unsigned(year),
                short(month).ok().filter(|&month| month != 0),
            )
        }
        [Some(year @ [_, _, _, _]), Some(month), Some(day), None] => {
            Date::new(full_year(year)?, short(month)?, short(day)?).ok_or(NO_SUCH_DAY)
        }
        [
            Some(year @ [_, _]),
            Some(month),
            Some(day @ ([_] | [_, _])),
            None,
        ] if order.value == DateOrder::YearFirst => {
            Date::new(full_year(year)?, short(month)?, short(day)?).ok_or(NO_SUCH_DAY)
        }
        [Some(first), Some(second), Some(year), None] => {
            let date = in_order(
                short(first)?,
                short(second)?,
                full_year(year)?,
                order,
                tally,
            )?;
            // Whoever puts the year first pads the other two.
            let swapped = Date::new(2000 + short(first)?, short(second)?, date.year() % 100);
            let swapped = swapped.filter(|_| field.len() == 8 && year.len() == 2 && !order.forced);
            tally.note_short_date(
                swapped.map(|swapped| (swapped.year() % 100, swapped.day())),
                separator,
            );
            Ok(date)
        }
        _ => Err(NOT_A_DATE),
    }
}

/// A whole month, or for month 0 a whole year. Other four-digit numbers are far likelier to be amounts.
fn month_of(year: Option<u64>, month: Option<u32>) -> Result<Date, &'static str> {
    match (year, month) {
        (Some(year @ 1700..=2200), Some(month @ 0..=12)) => {
            Ok(Date::from_parts(year as u32, month, 0))
        }
        _ => Err(NOT_A_DATE),
    }
}

/// Two-digit years run from 1969 to 2068, as in POSIX.
fn full_year(digits: &[u8]) -> Result<u32, &'static str> {
    match (digits.len(), unsigned(digits)) {
        (2, Some(year @ ..69)) => Ok(2000 + year as u32),
        (2, Some(year)) => Ok(1900 + year as u32),
        (4, Some(year)) => Ok(year as u32),
        _ => Err(NOT_A_DATE),
    }
}

fn in_order(
    first: u32,
    second: u32,
    year: u32,
    order: Choice<DateOrder>,
    tally: &mut Tally,
) -> Result<Date, &'static str> {
    let (used, finding) = match (first > 12, second > 12) {
        (true, _) => (DateOrder::DayFirst, Some(Finding::DAY_FIRST)),
        (_, true) => (DateOrder::MonthFirst, Some(Finding::MONTH_FIRST)),
        _ => (
            order.value,
            (first != second).then_some(Finding::EITHER_ORDER),
        ),
    };
    let (day, month) = if used == DateOrder::DayFirst {
        (first, second)
    } else {
        (second, first)
    };
    let date = Date::new(year, month, day).ok_or(NO_SUCH_DAY)?;
    if order.forced && used != order.value {
        return Err("is not in the order that --date-order gives");
    }
    if let Some(finding) = finding {
        tally.note(finding);
    }
    Ok(date)
}

/// Whether `word` is a time of day, such as `9:30` or `10:00:00+01:00`.
pub fn is_time(word: &[u8]) -> bool {
    let allowed = |byte: &u8| byte.is_ascii_digit() || b":.,+- ZAPMapmUTCG".contains(byte);
    let minutes = match word {
        [b'0'..=b'2', b'0'..=b'9', b':', rest @ ..] | [b'0'..=b'9', b':', rest @ ..] => rest,
        _ => return false,
    };
    matches!(minutes, [b'0'..=b'5', b'0'..=b'9', ..]) && minutes.iter().all(allowed)
}

/// The date is taken as written, whatever zone follows it.
fn without_time(field: &[u8]) -> &[u8] {
    let Some(colon) = field.iter().position(|&byte| byte == b':') else {
        return if whole_hour(field).is_some() {
            &field[..10]
        } else {
            field
        };
    };
    match field[..colon]
        .iter()
        .rposition(|byte| matches!(byte, b' ' | b'T'))
    {
        Some(gap) if is_time(&field[gap + 1..]) => {
            let date = field[..gap].trim_ascii_end();
            date.strip_suffix(b",").unwrap_or(date)
        }
        _ => field,
    }
}

/// The hour of `2024-03-10T12`, as results write it.
fn whole_hour(field: &[u8]) -> Option<i64> {
    match field {
        [_, _, _, _, b'-', _, _, b'-', _, _, b'T', hour @ ..] if hour.len() == 2 => unsigned(hour)
            .filter(|&hour| hour < 24)
            .map(|hour| hour as i64),
        _ => None,
    }
}

pub fn has_time(field: &[u8]) -> bool {
    let field = field.trim_ascii();
    without_time(field).len() < field.len() || Stamp::of(field).is_some()
}

/// The time that follows a date. A date alone stands for its midnight.
#[inline]
pub fn time_of_day(field: &[u8]) -> Result<TimeOfDay, &'static str> {
    const INVALID: &str = "has no valid time of day";
    let field = field.trim_ascii();
    if let Some(stamp) = Stamp::of(field) {
        return clock::time_of_day(stamp.time).ok_or(INVALID);
    }
    let time = match field {
        [_, _, _, _, _, _, _, _, _, _, b' ' | b'T', _, _, b':', ..] => &field[11..],
        [.., b'T', _, _] if whole_hour(field).is_some() => &[&field[11..], b":00"].concat(),
        _ => {
            let after = &field[without_time(field).len()..];
            let start = after.iter().position(u8::is_ascii_digit);
            let Some(start) = start else {
                return Ok(TimeOfDay {
                    micros: 0,
                    east: None,
                });
            };
            &after[start..]
        }
    };
    clock::time_of_day(time).ok_or(INVALID)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_count_of_days_is_the_date_that_chrono_makes_of_it() {
        for days in Date::USUAL_DAYS.step_by(11).chain(10_000..22_000) {
            let date = NaiveDate::default() + chrono::TimeDelta::days(days);
            assert_eq!(Date::of_usual_day(days as i32), date.into());
            assert_eq!(Date::from(date).days(), days);
        }
    }
}
