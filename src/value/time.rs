//! Instants, as whole seconds since 1970 in UTC.

use chrono::{DateTime, NaiveDate, NaiveDateTime};

pub use super::clock::{DAY, MICROS};
use super::clock::{offset, seconds_of_day};
use super::date::{self, Date};
use super::swar::{self, unsigned};

/// The length of `10/Oct/2025:09:15:32 +0000`.
pub const COMMON_LEN: usize = 26;

/// Reads timestamps. It remembers the last day and offset, which seldom change.
#[derive(Default)]
pub struct Clock {
    /// Whether the last time that [`parse`] or [`Clock::iso`] read had no zone, and so was read as UTC.
    pub is_zoneless: bool,
    known: Option<([u64; 3], i64)>,
    /// The last day that was written as `2025-10-10`, and its midnight.
    iso_day: Option<([u8; 10], i64)>,
    /// And for `10/Oct/2025` with no offset.
    common_day: Option<([u8; 11], i64)>,
}

impl Clock {
    #[inline(always)]
    pub fn parse(&mut self, stamp: &[u8; COMMON_LEN]) -> Option<i64> {
        let word = |at| swar::load(stamp, at).unwrap_or(0);
        let day_and_zone = [word(0), word(4), word(18) >> 16];
        let midnight = match self.known {
            Some(([a, b, c], midnight))
                if (a ^ day_and_zone[0]) | (b ^ day_and_zone[1]) | (c ^ day_and_zone[2]) == 0 =>
            {
                midnight
            }
            _ => self.known.insert((day_and_zone, common_midnight(stamp)?)).1,
        };
        Some(midnight + seconds_of_day(word(12))?)
    }

    /// From `2025-10-10` or `2025/10/10`, and `09:15:32` with any fraction and offset.
    #[inline(always)]
    pub fn iso(&mut self, day: &[u8], time: &[u8]) -> Option<i64> {
        let day: [u8; 10] = day.try_into().ok()?;
        let midnight = match self.iso_day {
            Some((known, midnight)) if known == day => midnight,
            _ => self.iso_day.insert((day, iso_midnight(day)?)).1,
        };
        Some(midnight + self.time_with_offset(time)?)
    }

    /// Seconds since midnight in UTC, from `HH:MM:SS`, any fraction of a second, and any offset.
    #[inline(always)]
    fn time_with_offset(&mut self, text: &[u8]) -> Option<i64> {
        let (time, mut rest) = text.split_first_chunk()?;
        if let [b'.' | b',', fraction @ ..] = rest {
            rest = &fraction[fraction
                .iter()
                .take_while(|byte| byte.is_ascii_digit())
                .count()..];
        }
        self.is_zoneless = rest.is_empty();
        let east = if matches!(rest, b"" | b"Z" | b"+00:00") {
            0
        } else {
            offset(rest.trim_ascii_start())?
        };
        Some(seconds_of_day(u64::from_le_bytes(*time))? - east)
    }

    /// The midnight of a day such as `10/Oct/2025`.
    #[inline(always)]
    fn common(&mut self, day: [u8; 11], time: &[u8]) -> Option<i64> {
        let midnight = match self.common_day {
            Some((known, midnight)) if known == day => midnight,
            _ => {
                let mut stamp = *b"00/Jan/0000:00:00:00 +0000";
                stamp[..11].copy_from_slice(&day);
                self.common_day.insert((day, common_midnight(&stamp)?)).1
            }
        };
        Some(midnight + self.time_with_offset(time)?)
    }
}

#[inline(never)]
fn common_midnight(stamp: &[u8; COMMON_LEN]) -> Option<i64> {
    if [stamp[2], stamp[6], stamp[11], stamp[20]] != *b"//: " {
        return None;
    }
    Some(
        midnight(
            unsigned(&stamp[7..11])?,
            date::month_number(&stamp[3..6])?.into(),
            unsigned(&stamp[..2])?,
        )? - offset(&stamp[21..])?,
    )
}

#[inline(never)]
fn iso_midnight(day: [u8; 10]) -> Option<i64> {
    if !matches!([day[4], day[7]], [b'-', b'-'] | [b'/', b'/']) {
        return None;
    }
    midnight(
        unsigned(&day[..4])?,
        unsigned(&day[5..7])?,
        unsigned(&day[8..])?,
    )
}

fn midnight(year: u64, month: u64, day: u64) -> Option<i64> {
    let date = Date::new(year as u32, month as u32, day as u32)?.to_chrono()?;
    Some(date.signed_duration_since(NaiveDate::default()).num_days() * DAY)
}

/// A timestamp as in the common log format or in ISO 8601 (UTC if it has no offset), or counted from 1970.
#[inline]
pub fn parse(stamp: &[u8], clock: &mut Clock) -> Option<i64> {
    clock.is_zoneless = false;
    if let Ok(common) = stamp.try_into()
        && let Some(time) = clock.parse(common)
    {
        return Some(time);
    }
    match *stamp {
        [_, _, _, _, b'-', _, _, _, _, _, b'T' | b' ', ..]
        | [_, _, _, _, b'/', _, _, _, _, _, b' ', ..] => clock.iso(&stamp[..10], &stamp[11..]),
        _ => loosely_common(stamp, clock)
            .or_else(|| epoch(stamp))
            .or_else(|| ctime(stamp).inspect(|_| clock.is_zoneless = true)),
    }
}

/// The common form in brackets, with a day of one digit, a space before the hour, a fraction of a second, or no offset.
#[inline]
fn loosely_common(stamp: &[u8], clock: &mut Clock) -> Option<i64> {
    let stamp = stamp
        .strip_prefix(b"[")
        .and_then(|inner| inner.strip_suffix(b"]"))
        .unwrap_or(stamp)
        .trim_ascii_start();
    let (day, rest) = match stamp {
        [_, _, b'/', ..] => stamp.split_first_chunk().map(|(day, rest)| (*day, rest))?,
        [_, b'/', ..] => {
            let mut day = [b'0'; 11];
            let (short, rest) = stamp.split_first_chunk::<10>()?;
            day[1..].copy_from_slice(short);
            (day, rest)
        }
        _ => return None,
    };
    let [b':' | b' ', time @ ..] = rest else {
        return None;
    };
    clock.common(day, time)
}

/// As C writes it: `Sun Mar 10 12:00:00 2024`.
fn ctime(stamp: &[u8]) -> Option<i64> {
    let text = str::from_utf8(stamp).ok().filter(|text| text.len() == 24)?;
    Some(
        NaiveDateTime::parse_from_str(text, "%a %b %e %T %Y")
            .ok()?
            .and_utc()
            .timestamp(),
    )
}

/// Nanoseconds since 1970, from a count or from RFC 3339.
pub fn nanoseconds(stamp: &[u8]) -> Option<i64> {
    match (unsigned(stamp), stamp.len()) {
        (Some(count), len @ (10 | 13 | 16 | 19)) => {
            i64::try_from(count.checked_mul(10u64.pow(19 - len as u32))?).ok()
        }
        _ => DateTime::parse_from_rfc3339(str::from_utf8(stamp).ok()?)
            .ok()?
            .timestamp_nanos_opt(),
    }
}

/// Seconds, or milli-, micro- or nanoseconds: for any date from 2001 on, the number of digits tells which.
fn epoch(stamp: &[u8]) -> Option<i64> {
    let (whole, fraction) = stamp.split_at(
        stamp
            .iter()
            .position(|&byte| byte == b'.')
            .unwrap_or(stamp.len()),
    );
    let valid = fraction.iter().skip(1).all(u8::is_ascii_digit);
    match whole.len() {
        9 | 10 if valid => Some(unsigned(whole)? as i64),
        13 | 16 | 19 if valid => {
            Some((unsigned(whole)? / 10u64.pow(whole.len() as u32 - 10)) as i64)
        }
        _ => None,
    }
}

/// The calendar reading of so many seconds since 1970.
pub fn civil(seconds: i64) -> NaiveDateTime {
    DateTime::from_timestamp(seconds, 0)
        .unwrap_or_default()
        .naive_utc()
}

/// A date that was saved as a count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum CountedDate {
    /// Since 1970, in seconds or finer.
    UnixTime,
    /// A spreadsheet's days since 1900, with the time as a fraction.
    Serial,
}

impl CountedDate {
    /// The reading of the clock that `cell` stands for, in seconds since 1970.
    pub fn read(self, cell: &[u8]) -> Option<i64> {
        /// The serial number of 1970-01-01.
        const EPOCH: f64 = 25_569.0;
        let cell = cell.trim_ascii();
        match self {
            CountedDate::UnixTime => epoch(cell),
            CountedDate::Serial => {
                let days: f64 = str::from_utf8(cell).ok()?.replace(',', ".").parse().ok()?;
                // From 1954 to 2064: smaller and larger numbers are far likelier to be something else.
                (20_000.0..60_000.0)
                    .contains(&days)
                    .then(|| ((days - EPOCH) * DAY as f64).round() as i64)
            }
        }
    }
}
