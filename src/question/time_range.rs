//! The range of time that `--year`, `--since` and `--until` leave.

use serde::{Deserialize, Serialize};

use super::span::Span;
use super::usage::UsageError;
use crate::value::date::{Date, DateUnit};
use crate::value::time::DAY;
use crate::value::zone::Zone;

/// The times that a query keeps. Both ends are inclusive.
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
    ) -> Result<TimeRange, UsageError> {
        if let (Some(since), Some(until)) = (since, until)
            && since.offset == until.offset
            && since.start >= until.end
        {
            return Err(UsageError("--since is after --until".to_owned()));
        }
        Ok(TimeRange {
            since: year.into_iter().chain(since).collect(),
            until: year.into_iter().chain(until).collect(),
            recent: None,
        })
    }

    /// It as one span, on the clock of its start. A range with no end runs to `now`, or for records that have no time, to
    /// the end of that day. `None` if it has no start.
    pub fn as_span(&self, now: Span, has_times: bool) -> Option<Span> {
        let first = self
            .since
            .iter()
            .chain(&self.recent)
            .max_by_key(|span| span.start)?;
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
        let offset = first.offset.filter(|_| has_times);
        Some(Span { start, end, offset })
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
    pub fn days(&self) -> Result<Option<DayRange>, UsageError> {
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
        let units: Option<Vec<DateUnit>> = bounds.map(Span::unit_at).collect();
        let units = units.ok_or_else(|| {
            UsageError("--since and --until take a date here, without a time of day".to_owned())
        })?;
        let Some(unit) = units.into_iter().max() else {
            return Ok(None);
        };
        let firsts = since.iter().map(|span| span.first_day().floor(unit));
        let lasts = self.until.iter().map(|span| span.last_day());
        Ok(Some(DayRange {
            unit,
            first: firsts.max().unwrap_or(Date(0)),
            last: lasts.min().unwrap_or(Date(u32::MAX)),
        }))
    }
}

/// A range of whole days, and the unit that both its ends are whole in.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct DayRange {
    /// How precise a date must be to be placed inside or outside.
    pub unit: DateUnit,
    pub first: Date,
    pub last: Date,
}

/// What `--versus` compares with.
#[derive(Clone, Copy, Debug)]
pub enum Versus {
    Span(Span),
    Previous,
    YearAgo,
}
