//! What is kept for a set of requests.

use serde::{Deserialize, Serialize};

use super::latency::Latency;
use crate::formats::logs::Request;
use crate::question::ranking::{Cell, Overflow};
use crate::rdd::Combine;
use crate::report::{Column, Kind, Value};
use crate::value::decimal::Decimal;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Traffic {
    pub count: u64,
    pub errors: u64,
    bytes: u128,
    /// Whether any of the requests had a size.
    sized: bool,
    latency: Option<Box<Latency>>,
}

/// What one request adds.
#[derive(Clone, Copy)]
pub struct Hit {
    pub is_error: bool,
    pub bytes: Option<u64>,
    pub duration: Option<u64>,
}

impl Hit {
    #[inline(always)]
    pub fn of(request: &Request, timed: bool) -> Hit {
        Hit {
            is_error: request.is_error(),
            bytes: request.bytes,
            duration: request.duration.filter(|_| timed),
        }
    }
}

impl Combine for Traffic {
    type Input = Hit;

    #[inline(always)]
    fn add(&mut self, hit: Hit, _: &[u8]) {
        self.count += 1;
        self.errors += u64::from(hit.is_error);
        self.bytes += u128::from(hit.bytes.unwrap_or(0));
        self.sized |= hit.bytes.is_some();
        if let Some(duration) = hit.duration {
            self.latency.get_or_insert_default().add(duration);
        }
    }

    fn merge(&mut self, other: Traffic) {
        self.count += other.count;
        self.errors += other.errors;
        self.bytes += other.bytes;
        self.sized |= other.sized;
        match (&mut self.latency, other.latency) {
            (Some(latency), Some(more)) => latency.merge(&more),
            (latency @ None, more) => *latency = more,
            (Some(_), None) => {}
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Measure {
    Count,
    Errors,
    Bytes,
    Percentile(u8),
}

impl Measure {
    pub const TRAFFIC: [Measure; 3] = [Measure::Count, Measure::Errors, Measure::Bytes];
    pub const LATENCY: [Measure; 4] =
        [Measure::Percentile(50), Measure::Percentile(95), Measure::Percentile(99), Measure::Percentile(100)];

    pub fn name(self) -> &'static str {
        match self {
            Measure::Count => "count",
            Measure::Errors => "errors",
            Measure::Bytes => "bytes",
            Measure::Percentile(50) => "p50",
            Measure::Percentile(95) => "p95",
            Measure::Percentile(99) => "p99",
            Measure::Percentile(_) => "max",
        }
    }

    pub fn column(self) -> Column {
        let kind = match self {
            Measure::Count | Measure::Errors => Kind::Count,
            Measure::Bytes => Kind::Bytes,
            Measure::Percentile(_) => Kind::Seconds,
        };
        Column::new(self.name(), kind)
    }
}

pub fn seconds(nanoseconds: u64) -> Value<'static> {
    Decimal::exact(nanoseconds.into(), -9).ok().into()
}

impl Traffic {
    /// How many of the requests had a duration.
    pub fn timed(&self) -> u64 {
        self.latency.as_ref().map_or(0, |latency| latency.count())
    }

    pub fn measure(&self, measure: Measure) -> Cell<'static> {
        Ok(match measure {
            Measure::Count => self.count.into(),
            Measure::Errors => self.errors.into(),
            Measure::Bytes if !self.sized && self.count > 0 => Value::Null,
            Measure::Bytes => Decimal::exact(self.bytes as i128, 0).map_err(|_| Overflow)?.into(),
            Measure::Percentile(percent) => self
                .latency
                .as_ref()
                .and_then(|latency| latency.percentile(percent))
                .map_or(Value::Null, seconds),
        })
    }
}

/// All the requests of a run.
#[derive(Clone, Serialize, Deserialize)]
pub struct Overall {
    pub traffic: Traffic,
    first: i64,
    last: i64,
}

impl Default for Overall {
    fn default() -> Overall {
        Overall { traffic: Traffic::default(), first: i64::MAX, last: i64::MIN }
    }
}

impl Overall {
    /// The earliest and the latest time.
    pub fn times(&self) -> Option<(i64, i64)> {
        (self.first <= self.last).then_some((self.first, self.last))
    }
}

impl Combine for Overall {
    type Input = (Hit, Option<i64>);

    #[inline(always)]
    fn add(&mut self, (hit, time): Self::Input, _: &[u8]) {
        self.traffic.add(hit, &[]);
        if let Some(time) = time {
            (self.first, self.last) = (self.first.min(time), self.last.max(time));
        }
    }

    fn merge(&mut self, other: Overall) {
        self.traffic.merge(other.traffic);
        (self.first, self.last) = (self.first.min(other.first), self.last.max(other.last));
    }
}
