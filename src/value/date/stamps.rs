//! The timestamps that programs write in logs, whose time of day is not simply after their date.

use std::sync::LazyLock;
use std::time::UNIX_EPOCH;

use chrono::{Datelike, NaiveDate, TimeDelta};

use crate::value::swar::unsigned;

/// The parts of a timestamp, before they are checked.
pub struct Stamp<'a> {
    /// `None` in syslog.
    year: Option<i32>,
    month: u32,
    day: u32,
    /// With any zone.
    pub time: &'a [u8],
}

/// By UTC, which is less than a day behind any zone.
pub static TOMORROW: LazyLock<NaiveDate> = LazyLock::new(|| {
    let now = UNIX_EPOCH.elapsed().unwrap_or_default();
    NaiveDate::default() + TimeDelta::seconds(now.as_secs() as i64) + TimeDelta::days(1)
});

impl Stamp<'_> {
    /// The common log's `10/Mar/2024:12:00:00 +0000`, C's `Sun Mar 10 12:00:00 2024`, or syslog's `Mar 10 12:00:00`.
    pub fn of(field: &[u8]) -> Option<Stamp<'_>> {
        let (year, month, day, time) = match *field {
            [_, _, b'/', b'A'..=b'Z', _, _, b'/', _, _, _, _, b':', ..] => {
                (Some(&field[7..11]), &field[3..6], &field[..2], &field[12..])
            }
            [
                b'A'..=b'Z',
                _,
                _,
                b' ',
                b'A'..=b'Z',
                _,
                _,
                b' ',
                _,
                _,
                b' ',
                ..,
                b' ',
                _,
                _,
                _,
                _,
            ] => {
                let (time, year) = field[11..].split_at(field.len() - 15);
                (
                    Some(year),
                    &field[4..7],
                    &field[8..10],
                    time.trim_ascii_end(),
                )
            }
            [
                b'A'..=b'Z',
                _,
                _,
                b' ',
                _,
                _,
                b' ',
                _,
                _,
                b':',
                _,
                _,
                b':',
                _,
                _,
                ref rest @ ..,
            ] if matches!(rest, [] | [b'.' | b',', ..]) => {
                (None, &field[..3], &field[4..6], &field[7..])
            }
            _ => return None,
        };
        let year = match year {
            Some(digits) => Some(unsigned(digits)? as i32),
            None => None,
        };
        Some(Stamp {
            year,
            month: month_number(month)?,
            day: unsigned(day.trim_ascii_start())? as u32,
            time: Some(time).filter(|time| time.get(2) == Some(&b':'))?,
        })
    }

    pub fn has_year(&self) -> bool {
        self.year.is_some()
    }

    /// With no year, it is the latest such day that is not in the future.
    pub fn date(&self) -> Option<NaiveDate> {
        let in_year = |year| NaiveDate::from_ymd_opt(year, self.month, self.day);
        match self.year {
            Some(year) => in_year(year),
            None => (0..=8)
                .find_map(|ago| in_year(TOMORROW.year() - ago).filter(|day| *day <= *TOMORROW)),
        }
    }
}

/// From 1, for the first three letters of an English month.
pub fn month_number(name: &[u8]) -> Option<u32> {
    let months = b"JanFebMarAprMayJunJulAugSepOctNovDec".as_chunks::<3>().0;
    let rank = months
        .iter()
        .position(|known| known.eq_ignore_ascii_case(name))?;
    Some(rank as u32 + 1)
}
