//! The fields that `--by` and `--where` know, and how each is had from a request.

use serde::{Deserialize, Serialize};

use super::{Zone, traffic};
use crate::formats::logs::agent::{self, Client};
use crate::formats::logs::{Request, url};
use crate::memo::Memo;
use crate::question::Vocabulary;
use crate::question::filter::{Condition, Nature, Operator};
use crate::report::{Period, Value};
use crate::value::date::{Date, Unit};
use crate::value::time;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Field {
    Ip,
    User,
    Method,
    Resource,
    Path,
    Route,
    Protocol,
    Status,
    Class,
    Bytes,
    Referrer,
    ReferrerHost,
    Agent,
    Browser,
    Os,
    Bot,
    Vhost,
    Duration,
    Date(Unit),
    Hour,
    Minute,
}

pub const FIELDS: Vocabulary<Field> = Vocabulary(&[
    ("ip", Field::Ip),
    ("user", Field::User),
    ("method", Field::Method),
    ("resource", Field::Resource),
    ("path", Field::Path),
    ("route", Field::Route),
    ("protocol", Field::Protocol),
    ("status", Field::Status),
    ("class", Field::Class),
    ("bytes", Field::Bytes),
    ("referrer referer", Field::Referrer),
    ("referrer_host referer_host", Field::ReferrerHost),
    ("agent", Field::Agent),
    ("browser", Field::Browser),
    ("os", Field::Os),
    ("bot", Field::Bot),
    ("vhost", Field::Vhost),
    ("duration", Field::Duration),
    ("year", Field::Date(Unit::Year)),
    ("month", Field::Date(Unit::Month)),
    ("day", Field::Date(Unit::Day)),
    ("hour", Field::Hour),
    ("minute", Field::Minute),
]);

/// `bot` is a robot's name, so `bot=true` asks whether there is one.
pub fn spelled_out(condition: &Condition) -> Condition {
    let wanted = match (condition.field.as_str(), condition.value.as_str(), condition.operator) {
        ("bot", "true" | "yes", Operator::Equal) | ("bot", "false" | "no", Operator::NotEqual) => {
            Operator::NotEqual
        }
        ("bot", "true" | "yes", Operator::NotEqual) | ("bot", "false" | "no", Operator::Equal) => {
            Operator::Equal
        }
        _ => return condition.clone(),
    };
    Condition { operator: wanted, value: String::new(), ..condition.clone() }
}

impl Field {
    pub fn nature(self) -> Nature {
        match self {
            Field::Ip => Nature::Address,
            Field::Status | Field::Bytes | Field::Duration => Nature::Number,
            Field::Class | Field::Browser | Field::Os | Field::Bot => Nature::Name,
            Field::Date(unit) => Nature::Date(unit),
            Field::Hour => Nature::Clock(3600),
            Field::Minute => Nature::Clock(60),
            _ => Nature::Text,
        }
    }

    pub fn is_text(self) -> bool {
        matches!(self.nature(), Nature::Text | Nature::Name | Nature::Address)
    }

    pub fn is_time(self) -> bool {
        matches!(self.nature(), Nature::Date(_) | Nature::Clock(_))
    }

    /// Whether a combined line has it after the size.
    pub fn is_in_tail(self) -> bool {
        use Field::*;
        matches!(self, Referrer | ReferrerHost | Agent | Browser | Os | Bot | Duration)
    }

    /// The value of what [`Extractor::part`] gave.
    pub fn value(self, part: &[u8]) -> Value<'_> {
        let Some(number) = part.try_into().ok().filter(|_| !self.is_text()).map(u64::from_le_bytes) else {
            return Value::key(part);
        };
        match self {
            Field::Duration => traffic::seconds(number),
            Field::Date(unit) => Period::Date(unit, Date(number as u32)).into(),
            Field::Hour => Period::Hour(number as i64).into(),
            Field::Minute => Period::Minute(number as i64).into(),
            _ => number.into(),
        }
    }
}

/// Derives fields from requests, in memory that is reused.
pub struct Extractor {
    zone: Zone,
    clients: Memo<Client>,
    scratch: Vec<u8>,
}

impl Extractor {
    pub fn new(zone: Zone) -> Extractor {
        Extractor { zone, clients: Memo::new(agent::classify), scratch: Vec::new() }
    }

    /// The field as a part of a key: its text, the eight bytes of a number, or nothing.
    pub fn part<'a>(&'a mut self, field: Field, request: &Request<'a>) -> &'a [u8] {
        let Extractor { zone, clients, scratch } = self;
        let local = || request.time.map(|utc| utc + zone.east(utc));
        let floored = |seconds: i64| local().map(|local| (local - local.rem_euclid(seconds)) as u64);
        scratch.clear();
        let number = match field {
            Field::Ip => return request.ip,
            Field::User => return request.user,
            Field::Method => return request.method,
            Field::Resource => return request.resource,
            Field::Path => return url::path(request.resource),
            Field::Protocol => return request.protocol,
            Field::Referrer => return request.referrer,
            Field::Agent => return request.agent,
            Field::Vhost => return request.vhost,
            Field::Browser => return clients.of(request.agent).browser.as_bytes(),
            Field::Os => return clients.of(request.agent).os.as_bytes(),
            Field::Bot => return clients.of(request.agent).bot.as_bytes(),
            Field::Route => {
                url::write_route(request.resource, scratch);
                None
            }
            Field::ReferrerHost => {
                url::write_host(request.referrer, scratch);
                None
            }
            Field::Class => {
                scratch.extend(
                    request.status.into_iter().flat_map(|status| [b'0' + (status / 100) as u8, b'x', b'x']),
                );
                None
            }
            Field::Status => request.status.map(u64::from),
            Field::Bytes => request.bytes,
            Field::Duration => request.duration,
            Field::Date(unit) => {
                local().map(|local| Date::from(time::civil(local).date()).floor(unit).0.into())
            }
            Field::Hour => floored(3600),
            Field::Minute => floored(60),
        };
        if let Some(number) = number {
            scratch.extend_from_slice(&number.to_le_bytes());
        }
        scratch
    }
}
