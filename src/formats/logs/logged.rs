//! The fields that every request has, whatever the format of its log.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::request::Request;
use crate::value::cell::Type;
use crate::value::numeric::Number;

/// Among the fields that a tally has seen.
pub const FORWARDED_BIT: u128 = Logged::Duration.bit() << 1;

/// Those that are text come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Logged {
    Ip,
    User,
    Method,
    Resource,
    Protocol,
    Referrer,
    Agent,
    Vhost,
    Status,
    Bytes,
    Time,
    Duration,
}

impl Logged {
    pub const ALL: [Logged; 12] = {
        use Logged::*;
        [
            Ip, User, Method, Resource, Protocol, Referrer, Agent, Vhost, Status, Bytes, Time,
            Duration,
        ]
    };

    pub fn name(self) -> &'static str {
        [
            "ip", "user", "method", "resource", "protocol", "referrer", "agent", "vhost", "status",
            "bytes", "time", "duration",
        ][self as usize]
    }

    pub fn type_of(self) -> Type {
        match self {
            Logged::Status => Type::Whole,
            Logged::Bytes | Logged::Duration => Type::Number,
            Logged::Time => Type::Instant,
            _ => Type::Label,
        }
    }

    /// Empty for a field that is no text.
    pub fn text<'a>(self, request: &Request<'a>) -> &'a [u8] {
        match self {
            Logged::Ip => request.ip,
            Logged::User => request.user,
            Logged::Method => request.method,
            Logged::Resource => request.resource,
            Logged::Protocol => request.protocol,
            Logged::Referrer => request.referrer,
            Logged::Agent => request.agent,
            Logged::Vhost => request.vhost,
            Logged::Status | Logged::Bytes | Logged::Time | Logged::Duration => &[],
        }
    }

    /// Its value in a request, as a table would have it.
    pub fn spell<'a>(self, request: &Request<'a>) -> Cow<'a, [u8]> {
        let text = match self {
            Logged::Status => request.status.map(|status| status.to_string()),
            Logged::Bytes => request.bytes.map(|bytes| bytes.to_string()),
            Logged::Time => request
                .time
                .map(|seconds| format!("{}Z", crate::value::time::civil(seconds))),
            Logged::Duration => request
                .duration
                .and_then(|nanos| Number::from_parts(nanos.into(), -9))
                .map(|seconds| seconds.to_string()),
            _ => return self.text(request).into(),
        };
        text.unwrap_or_default().into_bytes().into()
    }

    /// Its bit among the fields that a tally has seen. The lower ones are for a table's slots, or a log's further fields.
    pub const fn bit(self) -> u128 {
        1 << (64 + self as usize)
    }
}
