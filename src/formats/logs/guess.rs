//! Works out what the members of a log mean: by their usual names, by the words of other names, and always by the look
//! of their values.

use std::str::FromStr;

use super::duration::{self, Timing, Unit};
use super::named::Members;
use super::names::{Slot, Target};
use super::request::{self, Request};
use crate::value::swar::unsigned;
use crate::value::{address, text, time};

/// `--column FIELD=MEMBER`.
#[derive(Clone, Debug)]
pub struct Assignment {
    slot: Slot,
    pub member: String,
}

/// For each slot: its name for `--column`, words of which a member's name needs one, and words that rule it out.
const CLUES: [(Slot, &str, &str, &str); 14] = [
    (
        Slot::Ip,
        "ip",
        "ip addr address client",
        "server local dst dest destination forwarded xff host",
    ),
    (
        Slot::Time,
        "time",
        "time date timestamp datetime ts at",
        "end expires updated",
    ),
    (Slot::Line, "request", "req request line message msg", ""),
    (Slot::Status, "status", "status code", "cache exit error"),
    (
        Slot::Bytes,
        "bytes",
        "bytes size length len sent",
        "request req received recv read in header",
    ),
    (Slot::Method, "method", "method verb", ""),
    (
        Slot::Resource,
        "resource",
        "uri url path",
        "referer referrer file redirect",
    ),
    (Slot::Referrer, "referrer", "referer referrer", ""),
    (
        Slot::Agent,
        "agent",
        "agent ua useragent",
        "id type version name",
    ),
    (
        Slot::Duration,
        "duration",
        "duration latency elapsed took taken time rt",
        "connect header first ssl tls queue",
    ),
    (
        Slot::Forwarded,
        "forwarded",
        "xff forwarded",
        "proto host port",
    ),
    (Slot::Vhost, "vhost", "vhost domain", ""),
    (Slot::Protocol, "protocol", "", ""),
    (Slot::User, "user", "", ""),
];

/// What is about another exchange than the client's.
const ELSEWHERE: &str = "upstream backend origin target proxy headers header cookies";

impl FromStr for Assignment {
    type Err = String;

    fn from_str(text: &str) -> Result<Assignment, String> {
        let assignment = text.split_once('=').and_then(|(field, member)| {
            let field = match field.trim() {
                "path" => "resource",
                "referer" => "referrer",
                other => other,
            };
            Some(Assignment {
                slot: CLUES.iter().find(|clue| clue.1 == field)?.0,
                member: member.trim().to_owned(),
            })
        });
        assignment.ok_or_else(|| {
            format!(
                "write FIELD=MEMBER, where FIELD is one of: {}",
                CLUES.map(|clue| clue.1).join(", ")
            )
        })
    }
}

/// A member, and those of its values in the sample that are not blank.
pub struct Sampled {
    pub path: String,
    pub values: Vec<Vec<u8>>,
}

impl Sampled {
    fn mostly(&self, holds: impl Fn(&[u8]) -> bool) -> bool {
        self.values.iter().filter(|value| holds(value)).count() * 2 > self.values.len()
    }

    fn has_word(&self, list: &str) -> bool {
        text::words(&self.path)
            .iter()
            .any(|word| text::is_in(list, word))
    }
}

fn looks_like(slot: Slot, value: &[u8]) -> bool {
    match slot {
        Slot::Ip | Slot::Forwarded => address::parse(request::client(value)).is_some(),
        Slot::Time => time::parse(value, &mut Default::default()).is_some(),
        Slot::Line => {
            let mut request = Request::default();
            request.set_request_line(value);
            request.resource.starts_with(b"/")
        }
        Slot::Status => matches!(unsigned(value), Some(100..600)),
        Slot::Bytes => unsigned(value).is_some(),
        Slot::Method => value.len() < 12 && value.iter().all(u8::is_ascii_uppercase),
        Slot::Resource | Slot::Path => value.starts_with(b"/") || value.starts_with(b"http"),
        Slot::Duration => {
            duration::nanoseconds(value, Unit::Second).is_some() && !looks_like(Slot::Time, value)
        }
        _ => true,
    }
}

/// The meanings of a file's members, and the members that have none.
pub fn members(sampled: &[Sampled], assigned: &[Assignment]) -> (Members, Vec<String>) {
    let mut targets: Vec<Option<Target>> = sampled.iter().map(usual_target).collect();
    let has = |targets: &[Option<Target>], slots: &[Slot]| {
        targets
            .iter()
            .flatten()
            .any(|target| slots.contains(&target.slot))
    };
    // Apache calls the client the host, and LTSV follows it.
    if let Some(host) = sampled.iter().position(|member| {
        member.path == "host" && member.mostly(|value| looks_like(Slot::Ip, value))
    }) && !has(&targets, &[Slot::Ip])
    {
        targets[host] = Some(Slot::Ip.into());
    }
    let position = |path: &str| sampled.iter().position(|member| member.path == path);
    // A collector's `host` is the machine that it runs on, if the request's own is there too.
    let hosts = targets
        .iter()
        .flatten()
        .filter(|target| target.slot == Slot::Vhost)
        .count();
    if let Some(host) = position("host")
        .filter(|&host| hosts > 1 && sampled[host].mostly(|value| looks_like(Slot::Ip, value)))
    {
        targets[host].take_if(|target| target.slot == Slot::Vhost);
    }
    // Heroku's router.
    if let Some(service) = position("service").filter(|&service| {
        sampled[service].mostly(|value| value.ends_with(b"ms") && looks_like(Slot::Duration, value))
    }) {
        targets[service] = Some(Slot::Duration.into());
    }
    for (slot, _, words, against) in CLUES {
        let is_found = match slot {
            Slot::Line | Slot::Resource => has(&targets, &[Slot::Line, Slot::Resource, Slot::Path]),
            Slot::Time => has(&targets, &[Slot::Time, Slot::Date]),
            _ => has(&targets, &[slot]),
        };
        let fits = |member: &Sampled| {
            member.has_word(words)
                && !member.has_word(against)
                && !member.has_word(ELSEWHERE)
                && member.mostly(|value| looks_like(slot, value))
        };
        let mut fitting = sampled
            .iter()
            .zip(&mut targets)
            .filter(|(member, target)| !is_found && target.is_none() && fits(member));
        // Of two that fit, neither is taken.
        if let (Some((_, target)), None) = (fitting.next(), fitting.next()) {
            *target = Some(slot.into());
        }
    }
    let mut own = Vec::new();
    for Assignment { slot, member } in assigned {
        let rivals: &[Slot] = if *slot == Slot::Resource {
            &[Slot::Resource, Slot::Path]
        } else {
            std::slice::from_ref(slot)
        };
        targets
            .iter_mut()
            .for_each(|target| _ = target.take_if(|target| rivals.contains(&target.slot)));
        match sampled
            .iter()
            .position(|known| known.path.eq_ignore_ascii_case(member))
        {
            Some(at) => {
                targets[at] = Some(Target {
                    timing: Target::at_path(member).map_or(Timing::Unknown, |usual| usual.timing),
                    ..(*slot).into()
                })
            }
            None => own.push((member.clone(), Some((*slot).into()))),
        }
    }
    for (member, target) in sampled.iter().zip(&mut targets) {
        target
            .iter_mut()
            .filter(|target| target.slot == Slot::Duration)
            .for_each(|target| target.timing = timing(member, target.timing, sampled));
    }
    let unknown = sampled
        .iter()
        .zip(&targets)
        .filter(|(_, target)| target.is_none())
        .map(|(member, _)| member.path.clone())
        .collect();
    // Google leaves the status out where the client went away.
    let have_status = has(&targets, &[Slot::Status]) && position("httpRequest.status").is_none();
    let has_encoded_agent = position("x-edge-location").is_some();
    own.extend(
        sampled
            .iter()
            .map(|member| member.path.clone())
            .zip(targets)
            .filter(|(path, target)| Target::at_path(path) != *target),
    );
    (
        Members {
            own,
            have_status,
            has_encoded_agent,
            ..Members::default()
        },
        unknown,
    )
}

/// What its name usually means, unless none of its values could be that: `status` may be a level such as `info`.
fn usual_target(member: &Sampled) -> Option<Target> {
    let could_be = |target: &Target, value: &[u8]| match target.slot {
        Slot::Status => request::status(value).is_some(),
        Slot::Time | Slot::Date | Slot::Duration => value.iter().any(u8::is_ascii_digit),
        Slot::Bytes => looks_like(Slot::Bytes, value),
        _ => true,
    };
    Target::at_path(&member.path).filter(|target| {
        member.values.is_empty() || member.values.iter().any(|value| could_be(target, value))
    })
}

/// The unit of a duration: from its name, from the server that writes such members, or from nowhere.
fn timing(member: &Sampled, usual: Timing, all: &[Sampled]) -> Timing {
    let units = [
        ("ms millis milliseconds msec", Unit::Milli),
        ("us micros microseconds microsec usec", Unit::Micro),
        ("ns nanos nanoseconds", Unit::Nano),
        ("s sec secs seconds", Unit::Second),
    ];
    let has = |paths: &str| {
        all.iter()
            .any(|other| paths.split(' ').any(|path| path == other.path))
    };
    let is_whole = |value: &Vec<u8>| unsigned(value).is_some();
    let are_whole =
        member.values.iter().all(is_whole) && member.values.iter().any(|value| value != b"0");
    let timing = match (
        usual,
        units.into_iter().find(|(words, _)| member.has_word(words)),
        member.path.as_str(),
    ) {
        (Timing::Known(unit), ..) | (_, Some((_, unit)), _) => return Timing::Known(unit),
        (.., "duration")
            if has("response_code") && has("start_time response_flags upstream_host") =>
        {
            return Timing::Usual(Unit::Milli);
        }
        // pino, and Fastify through it.
        (.., "responseTime") if has("res.statusCode") => return Timing::Usual(Unit::Milli),
        // IIS writes whole milliseconds; CloudFront, like the standard, writes seconds. So do Azure's two generations.
        (.., "time-taken" | "properties.timeTaken") => {
            return Timing::Usual(if are_whole { Unit::Milli } else { Unit::Second });
        }
        (.., "duration") if has("request.remote_ip request.remote_addr") => {
            Timing::Usual(Unit::Second)
        }
        _ => usual,
    };
    // Seconds are written with decimals, and not all requests take a whole one.
    let are_long = member.values.len() >= 5
        && member
            .values
            .iter()
            .all(|value| duration::nanoseconds(value, Unit::Milli) >= Some(Unit::Milli as u64));
    if are_whole || are_long && member.path == "duration" {
        Timing::Unknown
    } else {
        timing
    }
}
