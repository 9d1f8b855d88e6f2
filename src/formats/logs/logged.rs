//! The fields that every request has, whatever the format of its log.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::request::LogRequest;
use crate::value::cell::Type;
use crate::value::numeric::Number;

/// Among the fields that a tally has seen.
pub const FORWARDED_BIT: u128 = LogField::Duration.bit() << 1;

/// A field that every request has. Those that are text come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum LogField {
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

impl LogField {
    pub const ALL: [LogField; 12] = {
        use LogField::*;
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
            LogField::Status => Type::Whole,
            LogField::Bytes | LogField::Duration => Type::Number,
            LogField::Time => Type::Instant,
            _ => Type::Label,
        }
    }

    /// Empty for a field that is no text.
    pub fn text<'a>(self, request: &LogRequest<'a>) -> &'a [u8] {
        match self {
            LogField::Ip => request.ip,
            LogField::User => request.user,
            LogField::Method => request.method,
            LogField::Resource => request.resource,
            LogField::Protocol => request.protocol,
            LogField::Referrer => request.referrer,
            LogField::Agent => request.agent,
            LogField::Vhost => request.vhost,
            LogField::Status | LogField::Bytes | LogField::Time | LogField::Duration => &[],
        }
    }

    /// Its value in a request, as a table would have it.
    pub fn spell<'a>(self, request: &LogRequest<'a>) -> Cow<'a, [u8]> {
        let text = match self {
            LogField::Status => request.status.map(|status| status.to_string()),
            LogField::Bytes => request.bytes.map(|bytes| bytes.to_string()),
            LogField::Time => request
                .time
                .map(|seconds| format!("{}Z", crate::value::time::civil(seconds))),
            LogField::Duration => request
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
