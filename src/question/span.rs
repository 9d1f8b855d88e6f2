//! Spans of time, as the user writes them.

use std::fmt;
use std::str::FromStr;
use std::sync::LazyLock;
use std::time::UNIX_EPOCH;

use chrono::{Datelike, FixedOffset, Months, NaiveDate, TimeDelta};
use serde::{Deserialize, Serialize};

use crate::value::clock;
use crate::value::date::{Date, DateUnit};
use crate::value::period::{Grain, Period};
use crate::value::time::{self, DAY};
use crate::value::zone::Zone;

/// A stretch of time. One that the user wrote is a whole year, quarter, month, week, day, hour, minute or second.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Span {
    /// On the clock, in seconds since 1970. The end is the first second after it.
    pub start: i64,
    pub end: i64,
    /// Seconds east of UTC, if it was written with an offset.
    pub offset: Option<i64>,
}

impl FromStr for Span {
    type Err = String;

    fn from_str(text: &str) -> Result<Span, String> {
        Span::parse(text.trim()).ok_or_else(|| {
            "write a date as 2024, 2024-Q1, 2024-03, 2024-03-05 or last-month, and a time as 2024-03-05T10:30[:00][+01:00]".to_owned()
        })
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let grain = match self.end - self.start {
            seconds if seconds >= 365 * DAY => Some(Grain::YEAR),
            seconds if seconds >= 89 * DAY => Some(Grain::QUARTER),
            seconds if seconds >= 28 * DAY => Some(Grain::MONTH),
            seconds if seconds > DAY => Some(Grain::WEEK),
            DAY => Some(Grain::DAY),
            3600 => Some(Grain::Hour),
            60 => Some(Grain::Minute),
            _ => None,
        };
        match grain {
            Some(grain) => grain.of_clock(self.start).fmt(f)?,
            None => time::civil(self.start).format("%FT%T").fmt(f)?,
        }
        if let Some(offset) = self
            .offset
            .and_then(|east| FixedOffset::east_opt(east as i32))
        {
            offset.fmt(f)?;
        }
        Ok(())
    }
}

impl Span {
    fn parse(text: &str) -> Option<Span> {
        let (date, clock) = text
            .split_once(['T', ' '])
            .map_or((text, None), |(date, clock)| (date, Some(clock)));
        let number = |digits: &str| {
            digits
                .parse::<u32>()
                .ok()
                .filter(|_| digits.len() <= 4 && !digits.starts_with('+'))
        };
        let parts: Vec<&str> = date.split('-').collect();
        if let [year, week] = &parts[..]
            && clock.is_none()
            && let Some(week) = week.strip_prefix(['W', 'w'])
        {
            let year = number(year)? as i32;
            let monday = NaiveDate::from_isoywd_opt(year, number(week)?, chrono::Weekday::Mon)?;
            let start = Date::from(monday).midnight();
            return Some(Span {
                start,
                end: start + 7 * DAY,
                offset: None,
            });
        }
        let (month, day, months) = match parts[1..] {
            [] if clock.is_none() => (1, 1, 12),
            [month] if clock.is_none() => match month.strip_prefix(['Q', 'q']) {
                Some(quarter) => (number(quarter)?.checked_sub(1)? * 3 + 1, 1, 3),
                None => (number(month)?, 1, 1),
            },
            [month, day] => (number(month)?, number(day)?, 0),
            _ => return None,
        };
        let first = Date::new(number(parts[0])?, month, day)?.to_chrono()?;
        let after = if months == 0 {
            first + TimeDelta::days(1)
        } else {
            first + Months::new(months)
        };
        let seconds = |date: NaiveDate| {
            date.signed_duration_since(NaiveDate::default())
                .num_seconds()
        };
        let mut span = Span {
            start: seconds(first),
            end: seconds(after),
            offset: None,
        };
        if let Some(clock) = clock {
            let (clock, zone) =
                clock.split_at(clock.find(['+', '-', 'Z', 'z']).unwrap_or(clock.len()));
            span.offset = if zone.is_empty() {
                None
            } else {
                Some(clock::offset(zone.as_bytes())?)
            };
            let mut units = [(3600, 24), (60, 60), (1, 60)].into_iter();
            for part in clock.trim_end().split(':') {
                let (length, limit) = units.next()?;
                span.start += length * i64::from(number(part).filter(|&count| count < limit)?);
                span.end = span.start + length;
            }
        }
        Some(span)
    }

    /// The second that is so long before `now`, for text such as `7d`, `24h` or `15m`.
    pub fn ago(text: &str, now: i64) -> Option<Span> {
        let units = [('s', 1), ('m', 60), ('h', 3600), ('d', DAY), ('w', 7 * DAY)];
        let (count, unit) = units.into_iter().find_map(|(letter, unit)| {
            Some((text.strip_suffix(letter)?.parse::<u32>().ok()?, unit))
        })?;
        let start = (now - i64::from(count) * unit).max(Date::from_parts(1000, 1, 1).midnight());
        Some(Span {
            start,
            end: start + 1,
            offset: Some(0),
        })
    }

    /// The coarsest unit whose periods start at `bound`, if it is a midnight.
    pub fn unit_at(bound: i64) -> Option<DateUnit> {
        let date = time::civil(bound).date();
        (bound % DAY == 0).then_some(match (date.month(), date.day()) {
            (1, 1) => DateUnit::Year,
            (_, 1) => DateUnit::Month,
            _ => DateUnit::Day,
        })
    }

    /// How precise a date must be to lie inside or outside. `None` for less than whole days.
    pub fn unit(self) -> Option<DateUnit> {
        let unit = Span::unit_at(self.start)?.max(Span::unit_at(self.end)?);
        Some(unit).filter(|_| self.offset.is_none())
    }

    /// The present second, on the clock of a zone and with its offset.
    pub fn now(zone: &Zone) -> Span {
        // All the tables of a report have one `today`, even if it runs over midnight.
        static START: LazyLock<u64> =
            LazyLock::new(|| UNIX_EPOCH.elapsed().unwrap_or_default().as_secs());
        let utc = *START as i64;
        let east = zone.east(utc);
        Span {
            start: utc + east,
            end: utc + east + 1,
            offset: Some(east),
        }
    }

    /// The whole of the period that a second on the local clock lies in.
    pub fn around(second: i64, grain: Grain) -> Span {
        let period = grain.of_clock(second);
        let start = |period: Option<Period>| Some(period?.start()?.and_utc().timestamp());
        Span {
            start: start(Some(period)).unwrap_or(second),
            end: start(period.next()).unwrap_or(second),
            offset: None,
        }
    }

    /// The span of the same length that ends where this one starts. Whole months are counted as months.
    pub fn previous(self) -> Span {
        let Span { start, end, .. } = self;
        let mut earlier_start = start - (end - start).max(1);
        if is_month_start(start) && is_month_start(end) {
            let [from, to] = [start, end].map(|bound| time::civil(bound).date());
            let months = (to.year() - from.year()) * 12 + to.month() as i32 - from.month() as i32;
            earlier_start = months_before(start, months.unsigned_abs());
        }
        Span {
            start: earlier_start,
            end: start,
            ..self
        }
    }

    /// The same days of the year before. A whole February stays a whole one, whichever of the two has the leap day.
    pub fn year_ago(self) -> Span {
        let end = if is_month_start(self.end) {
            months_before(self.end, 12)
        } else {
            months_before(self.end - 1, 12) + 1
        };
        Span {
            start: months_before(self.start, 12),
            end,
            ..self
        }
    }

    /// By its name if it is one whole period, and else by its two ends.
    pub fn describe(self) -> String {
        let grains = [
            Grain::YEAR,
            Grain::QUARTER,
            Grain::MONTH,
            Grain::WEEK,
            Grain::DAY,
            Grain::Hour,
            Grain::Minute,
        ];
        let is_whole = |grain: Grain| {
            let whole = Span::around(self.start, grain);
            (whole.start, whole.end) == (self.start, self.end)
        };
        if grains.into_iter().any(is_whole) {
            return self.to_string();
        }
        let [first, last] = [self.start, self.end - 1].map(|second| match self.unit() {
            Some(DateUnit::Year | DateUnit::Month) => Span::around(second, Grain::MONTH),
            Some(_) => Span::around(second, Grain::DAY),
            None => Span {
                start: second,
                end: second + 1,
                ..self
            },
        });
        format!("{first} to {last}")
    }

    pub fn first_day(self) -> Date {
        time::civil(self.start).date().into()
    }

    pub fn last_day(self) -> Date {
        time::civil(self.end - 1).date().into()
    }
}

fn is_month_start(second: i64) -> bool {
    matches!(
        Span::unit_at(second),
        Some(DateUnit::Year | DateUnit::Month)
    )
}

/// The same time on the same day, or on the last day of a month that is shorter.
fn months_before(second: i64, months: u32) -> i64 {
    let earlier = time::civil(second).checked_sub_months(Months::new(months));
    earlier.map_or(second, |time| time.and_utc().timestamp())
}

/// A span that is named after the present, such as `yesterday` or `last-month`.
#[derive(Clone, Copy, Debug)]
pub struct RelativeSpan {
    grain: Grain,
    /// Whether it is the one before the present one.
    is_last: bool,
}

impl RelativeSpan {
    pub fn parse(text: &str) -> Option<RelativeSpan> {
        let (grain, is_last) = match text.split_once('-') {
            None if text == "today" || text == "yesterday" => (Grain::DAY, text == "yesterday"),
            Some((which @ ("this" | "last"), name)) => {
                let mut grains =
                    [Grain::WEEK, Grain::MONTH, Grain::QUARTER, Grain::YEAR].into_iter();
                (grains.find(|grain| grain.name() == name)?, which == "last")
            }
            _ => return None,
        };
        Some(RelativeSpan { grain, is_last })
    }

    pub fn at(self, now: Span) -> Span {
        let present = Span::around(now.start, self.grain);
        if self.is_last {
            Span::around(present.start - 1, self.grain)
        } else {
            present
        }
    }
}
