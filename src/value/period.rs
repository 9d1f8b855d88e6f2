//! The spans of the calendar and of the clock that records are grouped by.

use std::fmt;

use chrono::{Datelike, NaiveDate, NaiveDateTime, TimeDelta, Timelike, Weekday};
use serde::{Deserialize, Serialize};

use super::date::{Date, DateUnit};
use super::swar::unsigned;
use super::time;

pub const WEEKDAYS: [&str; 7] = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];

/// A kind of period. A column holds each as a number that sorts by time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Grain {
    /// From 0 for Monday.
    Weekday,
    /// As its first [`Date`].
    Date(DateUnit),
    /// As its start on the local clock, in seconds since 1970.
    Hour,
    Minute,
}

impl Grain {
    pub const YEAR: Grain = Grain::Date(DateUnit::Year);
    pub const QUARTER: Grain = Grain::Date(DateUnit::Quarter);
    pub const MONTH: Grain = Grain::Date(DateUnit::Month);
    pub const WEEK: Grain = Grain::Date(DateUnit::Week);
    pub const DAY: Grain = Grain::Date(DateUnit::Day);

    /// Those that any date with a day lies in.
    pub const CALENDAR: [Grain; 6] = [
        Grain::YEAR,
        Grain::QUARTER,
        Grain::MONTH,
        Grain::DAY,
        Grain::WEEK,
        Grain::Weekday,
    ];

    /// Its name, then others that it goes by.
    pub fn names(self) -> &'static [&'static str] {
        match self {
            Grain::Date(DateUnit::Year) => &["year", "annee"],
            Grain::Date(DateUnit::Quarter) => &["quarter", "trimestre"],
            Grain::Date(DateUnit::Month) => &["month", "mois"],
            Grain::Date(DateUnit::Week) => &["week", "semaine"],
            Grain::Date(DateUnit::Day) => &["day", "jour", "date"],
            Grain::Weekday => &["weekday"],
            Grain::Hour => &["hour"],
            Grain::Minute => &["minute"],
        }
    }

    pub fn name(self) -> &'static str {
        self.names()[0]
    }

    /// How precise a date must be to tell its period.
    pub fn precision(self) -> DateUnit {
        match self {
            Grain::Date(unit) => unit,
            _ => DateUnit::Day,
        }
    }

    /// The period that a reading of the clock lies in.
    pub fn of_clock(self, seconds: i64) -> Period {
        let number = match self {
            Grain::Hour => seconds - seconds.rem_euclid(3600),
            Grain::Minute => seconds - seconds.rem_euclid(60),
            _ => return self.of_date(time::civil(seconds).date().into()),
        };
        Period {
            grain: self,
            number,
        }
    }

    pub fn of_date(self, date: Date) -> Period {
        let number = match self {
            Grain::Date(unit) => date.floor(unit).0.into(),
            Grain::Weekday => date
                .to_chrono()
                .map_or(0, |day| day.weekday().num_days_from_monday().into()),
            Grain::Hour | Grain::Minute => date.midnight(),
        };
        Period {
            grain: self,
            number,
        }
    }
}

/// One year, month, day or other span of a [`Grain`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Period {
    pub grain: Grain,
    pub number: i64,
}

impl Period {
    /// A weekday has none.
    pub fn start(self) -> Option<NaiveDateTime> {
        match self.grain {
            Grain::Weekday => None,
            Grain::Date(_) => Some(Date(self.number as u32).to_chrono()?.into()),
            Grain::Hour | Grain::Minute => Some(time::civil(self.number)),
        }
    }

    pub fn next(self) -> Option<Period> {
        // Long enough to reach the next period from the start of any, too short to pass it.
        let step = match self.grain {
            Grain::Weekday => {
                return (self.number < 6).then_some(Period {
                    number: self.number + 1,
                    ..self
                });
            }
            Grain::Date(unit) => TimeDelta::days([366, 92, 31, 7, 1][unit as usize]),
            Grain::Hour => TimeDelta::hours(1),
            Grain::Minute => TimeDelta::minutes(1),
        };
        Some(
            self.grain.of_clock(
                self.start()?
                    .checked_add_signed(step)?
                    .and_utc()
                    .timestamp(),
            ),
        )
    }

    /// It and those after it, up to `last`.
    pub fn through(self, last: Period) -> impl Iterator<Item = Period> {
        std::iter::successors(Some(self), |period| period.next())
            .take_while(move |&period| period <= last)
    }

    pub fn previous(self) -> Option<Period> {
        Some(self.grain.of_clock(self.start()?.and_utc().timestamp() - 1))
    }
}

/// Reads `2020-Q1` or `2020-W05`. Returns a date that lies in the same longer periods, and which of the two it is.
pub fn quarter_or_week(text: &[u8]) -> Option<(Date, DateUnit)> {
    let (year, rest) = text.trim_ascii().split_at_checked(4)?;
    let year = unsigned(year)? as u32;
    match rest
        .strip_prefix(b"-")
        .or(rest.strip_prefix(b" "))
        .unwrap_or(rest)
    {
        [b'Q', quarter @ b'1'..=b'4'] => {
            let first_month = u32::from(quarter - b'1') * 3 + 1;
            Some((Date::from_parts(year, first_month, 0), DateUnit::Quarter))
        }
        [b'W', week @ ..] if week.len() == 2 => {
            // ISO 8601 gives a week to the year of its Thursday.
            let thursday =
                NaiveDate::from_isoywd_opt(year as i32, unsigned(week)? as u32, Weekday::Thu)?;
            Some((thursday.into(), DateUnit::Week))
        }
        _ => None,
    }
}

impl fmt::Display for Period {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let date = Date(self.number as u32);
        let clock = || time::civil(self.number);
        match self.grain {
            Grain::Weekday => f.write_str(WEEKDAYS[self.number as usize % 7]),
            Grain::Date(DateUnit::Quarter) => {
                write!(f, "{:04}-Q{}", date.year(), date.month().div_ceil(3))
            }
            Grain::Date(DateUnit::Week) => {
                let week = date.to_chrono().unwrap_or_default().iso_week();
                write!(f, "{:04}-W{:02}", week.year(), week.week())
            }
            Grain::Date(_) => date.fmt(f),
            Grain::Hour => write!(f, "{}T{:02}", Date::from(clock().date()), clock().hour()),
            Grain::Minute => write!(
                f,
                "{}:{:02}",
                Period {
                    grain: Grain::Hour,
                    ..*self
                },
                clock().minute()
            ),
        }
    }
}
