//! Which field a name stands for: a variable of nginx, a member of a JSON or LTSV log, or a column of a W3C one.

use serde::{Deserialize, Serialize};

use super::duration::DurationUnit::{Micro, Milli, Nano, Second};
use super::duration::Timing::{self, Known, Unknown, Usual};
use crate::value::text::is_in;

/// What a named value gives to a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum RequestSlot {
    Ip,
    Forwarded,
    User,
    Time,
    /// The date that goes with a time of day.
    Date,
    Line,
    Method,
    Resource,
    Path,
    Query,
    Protocol,
    Status,
    Bytes,
    Referrer,
    Agent,
    Vhost,
    /// Which of a server's logs the line belongs to.
    Logger,
    /// When the request ended.
    End,
    /// For a value that is wanted only under its own name.
    Unused,
    Duration,
}

/// Where a named value goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Target {
    pub slot: RequestSlot,
    /// Of several values for one slot, that of the lowest rank is used.
    pub rank: u8,
    /// For a duration.
    pub timing: Timing,
    /// Its place among the names that the question wants, if it is one.
    pub extra: Option<u16>,
}

impl From<RequestSlot> for Target {
    fn from(slot: RequestSlot) -> Target {
        Target {
            slot,
            rank: 0,
            timing: Unknown,
            extra: None,
        }
    }
}

/// The likeliest first. Capitals count only where two names differ by nothing else.
const NAMES: [(RequestSlot, &str); 18] = [
    (RequestSlot::End, "EdgeEndTimestamp"),
    (
        RequestSlot::Ip,
        "client_ip ClientHost ClientIP c-ip remote_addr remote_ip remote_address remoteIp remoteAddress downstream_remote_address client ip \
                ClientAddr realip_remote_addr proxy_protocol_addr fwd",
    ),
    (
        RequestSlot::Forwarded,
        "http_x_forwarded_for x_forwarded_for x-forwarded-for request_X-Forwarded-For cs(x-forwarded-for) forwarded_for forwardedfor xff \
                       proxy_add_x_forwarded_for",
    ),
    (
        RequestSlot::User,
        "remote_user user_id ClientUsername cs-username user",
    ),
    (
        RequestSlot::Time,
        "StartUTC StartLocal EdgeStartTimestamp start_time time_iso8601 time_local @timestamp timestamp time time-local ts msec",
    ),
    (RequestSlot::Date, "date date-local"),
    (RequestSlot::Line, "request req"),
    (
        RequestSlot::Method,
        "request_method method RequestMethod http_method httpMethod ClientRequestMethod cs-method",
    ),
    (
        RequestSlot::Resource,
        "request_uri RequestPath ClientRequestURI originalRequestUriWithArgs requestUrl x-envoy-origin-path cs-uri",
    ),
    (
        RequestSlot::Path,
        "uri path document_uri request_path url requestUri ClientRequestPath cs-uri-stem",
    ),
    (
        RequestSlot::Query,
        "args query_string request_query requestQuery query cs-uri-query",
    ),
    (
        RequestSlot::Protocol,
        "server_protocol proto protocol RequestProtocol request_proto ClientRequestProtocol httpVersion cs-version cs-protocol-version",
    ),
    (
        RequestSlot::Status,
        "status DownstreamStatus status_code statusCode response_status response_code EdgeResponseStatus httpStatus httpStatusCode sc-status",
    ),
    (
        RequestSlot::Bytes,
        "body_bytes_sent body_bytes size DownstreamContentSize bytes_sent sc-bytes bytes response_size responseSize EdgeResponseBytes sentBytes",
    ),
    (
        RequestSlot::Referrer,
        "http_referer http_referrer referer request_Referer referrer ClientRequestReferer cs(referer) cs(referrer)",
    ),
    (
        RequestSlot::Agent,
        "http_user_agent user-agent request_User-Agent user_agent userAgent ClientRequestUserAgent cs(user-agent) ua agent",
    ),
    (
        RequestSlot::Vhost,
        "vhost x-host-header originalHost host RequestHost ClientRequestHost authority :authority http_host cs-host cs(host) server_name",
    ),
    (RequestSlot::Logger, "logger"),
];

/// Detection checks those that are only usual against their values.
const DURATIONS: [(&str, Timing); 18] = [
    ("response_time", Usual(Second)),
    ("request_time", Usual(Second)),
    ("reqtime", Usual(Second)),
    ("Duration", Known(Nano)),
    ("duration_ms", Known(Milli)),
    ("request_time_ms", Known(Milli)),
    ("TimeTakenMS", Known(Milli)),
    ("duration_us", Known(Micro)),
    ("reqtime_microsec", Known(Micro)),
    ("x-duration", Known(Second)),
    ("time-taken", Unknown),
    ("timeTaken", Unknown),
    ("responseTime", Unknown),
    ("duration", Unknown),
    ("latency", Unknown),
    ("EdgeTimeToFirstByteMs", Known(Milli)),
    ("upstream_response_time", Known(Second)),
    ("apptime", Known(Second)),
];

/// The objects that a request's own members may be in.
const CONTAINERS: &str = "request req response res httpRequest http properties jsonPayload";

impl Target {
    pub fn duration(timing: Timing) -> Target {
        Target {
            timing,
            ..RequestSlot::Duration.into()
        }
    }

    pub fn ranked(self, rank: u8) -> Target {
        Target { rank, ..self }
    }

    /// `usual`, or a target with no other use, for a value that is also wanted under its own name.
    pub fn with_extra(usual: Option<Target>, name: &str, wanted: &[String]) -> Option<Target> {
        match wanted.iter().position(|wanted| wanted == name) {
            Some(place) => Some(Target {
                extra: Some(place as u16),
                ..usual.unwrap_or(RequestSlot::Unused.into())
            }),
            None => usual,
        }
    }

    pub fn named(name: &str) -> Option<Target> {
        let exact = DURATIONS.iter().position(|known| known.0 == name);
        let timed = exact.or_else(|| {
            DURATIONS
                .iter()
                .rposition(|known| known.0.eq_ignore_ascii_case(name))
        });
        let of_slot = |&(slot, names): &(RequestSlot, &str)| {
            Some(
                Target::from(slot).ranked(
                    names
                        .split(' ')
                        .position(|known| known.eq_ignore_ascii_case(name))?
                        as u8,
                ),
            )
        };
        timed
            .map(|rank| Target::duration(DURATIONS[rank].1).ranked(rank as u8))
            .or_else(|| NAMES.iter().find_map(of_slot))
    }

    /// For a member whose name follows those of the objects around it.
    pub fn at_path(path: &str) -> Option<Target> {
        let Some((around, name)) = path.rsplit_once('.') else {
            return Target::named(path);
        };
        // The Elastic Common Schema.
        if path == "event.duration" {
            return Some(Target::duration(Known(Nano)));
        }
        let target = Target::named(name)?;
        let is_allowed = match around.rsplit_once('.') {
            // A client names its own headers, so none may stand for a status or an address.
            Some((owner, "headers")) => {
                is_in("request req", owner)
                    && matches!(
                        target.slot,
                        RequestSlot::Agent
                            | RequestSlot::Referrer
                            | RequestSlot::Forwarded
                            | RequestSlot::Vhost
                    )
            }
            // The size of a request is not that of its response.
            _ => {
                around.split('.').all(|object| is_in(CONTAINERS, object))
                    && !(target.slot == RequestSlot::Bytes
                        && around
                            .rsplit('.')
                            .next()
                            .is_some_and(|object| is_in("request req", object)))
            }
        };
        is_allowed.then(|| {
            if around.ends_with("headers") {
                target.ranked(100)
            } else {
                target
            }
        })
    }
}
