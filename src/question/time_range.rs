//! Spans of time as the user writes them, and the range that `--year`, `--since` and `--until` leave.

use std::fmt;
use std::str::FromStr;

use chrono::{Datelike, FixedOffset, Months, NaiveDate, TimeDelta};
use serde::{Deserialize, Serialize};

use super::usage::Usage;
use crate::value::clock;
use crate::value::date::{Date, Unit};
use crate::value::period::Grain;
use crate::value::time::{self, DAY};
use crate::value::zone::Zone;

/// A whole year, quarter, month, week, day, hour, minute or second.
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
            "write a date as 2024, 2024-Q1, 2024-03 or 2024-03-05, and a time as 2024-03-05T10:30[:00][+01:00]".to_owned()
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
    fn unit_at(bound: i64) -> Option<Unit> {
        let date = time::civil(bound).date();
        (bound % DAY == 0).then_some(match (date.month(), date.day()) {
            (1, 1) => Unit::Year,
            (_, 1) => Unit::Month,
            _ => Unit::Day,
        })
    }

    /// How precise a date must be to lie inside or outside. `None` for less than whole days.
    pub fn unit(self) -> Option<Unit> {
        let unit = Span::unit_at(self.start)?.max(Span::unit_at(self.end)?);
        Some(unit).filter(|_| self.offset.is_none())
    }

    /// The whole day on the local clock that a second lies in, or that is so many days before it.
    pub fn day_before(self, days: i64) -> Span {
        let start = self.start - self.start.rem_euclid(DAY) - days * DAY;
        Span {
            start,
            end: start + DAY,
            offset: None,
        }
    }

    pub fn first_day(self) -> Date {
        time::civil(self.start).date().into()
    }

    pub fn last_day(self) -> Date {
        time::civil(self.end - 1).date().into()
    }
}

/// Both ends are inclusive.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct TimeRange {
    pub since: Vec<Span>,
    pub until: Vec<Span>,
    /// A start that was counted back from now. For records that have no time, it means the whole of its day.
    pub recent: Option<Span>,
}

impl TimeRange {
    pub fn new(
        year: Option<Span>,
        since: Option<Span>,
        until: Option<Span>,
    ) -> Result<TimeRange, Usage> {
        if let (Some(since), Some(until)) = (since, until)
            && since.offset == until.offset
            && since.start >= until.end
        {
            return Err(Usage("--since is after --until".to_owned()));
        }
        Ok(TimeRange {
            since: year.into_iter().chain(since).collect(),
            until: year.into_iter().chain(until).collect(),
            recent: None,
        })
    }

    /// The range of the same length that ends where this one starts. Whole months are counted as months. A range
    /// with no end runs to `now` on the local clock, or for records that have no time, to the end of that day.
    pub fn previous(&self, now: Span, has_times: bool) -> Result<TimeRange, Usage> {
        let first = self
            .since
            .iter()
            .chain(&self.recent)
            .max_by_key(|span| span.start);
        let first = first.ok_or_else(|| {
            Usage("--versus previous needs a start: add --since or --year".to_owned())
        })?;
        let east = now.offset.unwrap_or(0);
        let on_clock_of_first = |second: i64, offset: Option<i64>| {
            second - offset.unwrap_or(east) + first.offset.unwrap_or(east)
        };
        let ends = self
            .until
            .iter()
            .map(|span| on_clock_of_first(span.end, span.offset));
        let mut end = ends
            .min()
            .unwrap_or(on_clock_of_first(now.start, now.offset));
        let mut start = first.start;
        if !has_times {
            start -= start.rem_euclid(DAY);
            end += (-end).rem_euclid(DAY);
        }
        let is_month_start = |bound| matches!(Span::unit_at(bound), Some(Unit::Year | Unit::Month));
        let mut earlier_start = start - (end - start).max(1);
        if is_month_start(start) && is_month_start(end) {
            let [from, to] = [start, end].map(|bound| time::civil(bound).date());
            let months = (to.year() - from.year()) * 12 + to.month() as i32 - from.month() as i32;
            let earlier = from
                .checked_sub_months(Months::new(months.unsigned_abs()))
                .unwrap_or(from);
            earlier_start = Date::from(earlier).midnight();
        }
        Ok(TimeRange::of(Span {
            start: earlier_start,
            end: start,
            offset: first.offset.filter(|_| has_times),
        }))
    }

    pub fn of(span: Span) -> TimeRange {
        TimeRange {
            since: vec![span],
            until: vec![span],
            recent: None,
        }
    }

    /// Its first second and its last, on the clock of a zone.
    pub fn on_clock(&self, zone: &Zone) -> [Option<i64>; 2] {
        let local = |second: i64, span: &Span| match span.offset {
            Some(east) => second - east + zone.east(second - east),
            None => second,
        };
        let starts = self.since.iter().chain(&self.recent);
        let first = starts.map(|span| local(span.start, span)).max();
        let last = self
            .until
            .iter()
            .map(|span| local(span.end - 1, span))
            .min();
        [first, last]
    }

    pub fn is_in_whole_days(&self) -> bool {
        self.recent.is_none()
            && self
                .since
                .iter()
                .chain(&self.until)
                .all(|span| span.unit().is_some())
    }

    pub fn is_open(&self) -> bool {
        self.since.is_empty() && self.until.is_empty() && self.recent.is_none()
    }

    /// The range for records that have a date but no time; `None` if it is open.
    pub fn days(&self) -> Result<Option<Days>, Usage> {
        let whole_day = |span: Span| Span {
            start: span.start - span.start.rem_euclid(DAY),
            ..span
        };
        let since: Vec<Span> = self
            .since
            .iter()
            .copied()
            .chain(self.recent.map(whole_day))
            .collect();
        let bounds = since
            .iter()
            .map(|span| span.start)
            .chain(self.until.iter().map(|span| span.end));
        let units: Option<Vec<Unit>> = bounds.map(Span::unit_at).collect();
        let units = units.ok_or_else(|| {
            Usage("--since and --until take a date here, without a time of day".to_owned())
        })?;
        let Some(unit) = units.into_iter().max() else {
            return Ok(None);
        };
        let firsts = since.iter().map(|span| span.first_day().floor(unit));
        let lasts = self.until.iter().map(|span| span.last_day());
        Ok(Some(Days {
            unit,
            first: firsts.max().unwrap_or(Date(0)),
            last: lasts.min().unwrap_or(Date(u32::MAX)),
        }))
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Days {
    /// How precise a date must be to be placed inside or outside.
    pub unit: Unit,
    pub first: Date,
    pub last: Date,
}

/// What `--versus` compares with.
#[derive(Clone, Copy, Debug)]
pub enum Versus {
    Span(Span),
    /// With the present second, on the local clock and with its offset.
    Previous(Span),
}
