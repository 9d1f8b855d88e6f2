//! Works out what the members of a log mean: by their usual names, by the words of other names, and always by the look
//! of their values.

use std::str::FromStr;

use super::builder::{GATEWAY_NOTES, Quirks};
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

impl Assignment {
    /// The same field, in the member of another name.
    pub(super) fn of_member(&self, member: String) -> Assignment {
        Assignment {
            slot: self.slot,
            member,
        }
    }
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
        "uri url path resource",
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
    let mut guesses = Guesses {
        sampled,
        targets: sampled.iter().map(usual_target).collect(),
    };
    guesses.heed_makers();
    guesses.follow_clues();
    let mut own = guesses.obey(assigned);
    let has_notes = |at: usize| {
        sampled[at].mostly(|query| memchr::memmem::find(query, GATEWAY_NOTES).is_some())
    };
    let mut queries = ["properties.requestQuery", "requestQuery"].into_iter();
    let quirks = Quirks {
        // Google leaves the status out where the client went away.
        has_status: guesses.has(&[Slot::Status])
            && guesses.position("httpRequest.status").is_none(),
        has_encoded_agent: guesses.position("x-edge-location").is_some(),
        has_gateway_notes: queries.any(|name| guesses.position(name).is_some_and(has_notes)),
    };

    let mut unknown = Vec::new();
    for (member, mut target) in sampled.iter().zip(guesses.targets) {
        match &mut target {
            None => unknown.push(member.path.clone()),
            Some(target) if target.slot == Slot::Duration => {
                target.timing = timing(member, target.timing, sampled)
            }
            Some(_) => {}
        }
        if target != Target::at_path(&member.path) {
            own.push((member.path.clone(), target));
        }
    }
    let members = Members {
        own,
        quirks,
        ..Members::default()
    };
    (members, unknown)
}

struct Guesses<'a> {
    sampled: &'a [Sampled],
    /// What each of those is taken for so far.
    targets: Vec<Option<Target>>,
}

impl Guesses<'_> {
    fn has(&self, slots: &[Slot]) -> bool {
        let mut targets = self.targets.iter().flatten();
        targets.any(|target| slots.contains(&target.slot))
    }

    fn position(&self, path: &str) -> Option<usize> {
        self.sampled.iter().position(|member| member.path == path)
    }

    /// The names that mean something else to some makers, as their values show.
    fn heed_makers(&mut self) {
        if let Some(host) = self.position("host")
            && self.sampled[host].mostly(|value| looks_like(Slot::Ip, value))
        {
            let targets = self.targets.iter().flatten();
            let hosts = targets.filter(|target| target.slot == Slot::Vhost).count();
            if !self.has(&[Slot::Ip]) {
                // Apache calls the client the host, and LTSV follows it.
                self.targets[host] = Some(Slot::Ip.into());
            } else if hosts > 1 {
                // A collector's `host` is the machine that it runs on, if the request's own is there too.
                self.targets[host].take_if(|target| target.slot == Slot::Vhost);
            }
        }
        // Heroku's router.
        let is_timing = |value: &[u8]| value.ends_with(b"ms") && looks_like(Slot::Duration, value);
        if let Some(service) = self.position("service")
            && self.sampled[service].mostly(is_timing)
        {
            self.targets[service] = Some(Slot::Duration.into());
        }
    }

    /// Looks for each field that is still missing by the words of the members' names, and the look of their values.
    fn follow_clues(&mut self) {
        for (slot, _, words, against) in CLUES {
            let is_found = match slot {
                Slot::Line | Slot::Resource => self.has(&[Slot::Line, Slot::Resource, Slot::Path]),
                Slot::Time => self.has(&[Slot::Time, Slot::Date]),
                _ => self.has(&[slot]),
            };
            if is_found {
                continue;
            }
            let fits = |&at: &usize| {
                let member = &self.sampled[at];
                self.targets[at].is_none()
                    && member.has_word(words)
                    && !member.has_word(against)
                    && !member.has_word(ELSEWHERE)
                    && member.mostly(|value| looks_like(slot, value))
            };
            let fitting: Vec<usize> = (0..self.sampled.len()).filter(fits).collect();
            // Of two that fit, neither is taken.
            if let [only] = fitting[..] {
                self.targets[only] = Some(slot.into());
            }
        }
    }

    /// Takes in `--column`. Returns the meanings of the members that it names and that the sample lacks.
    fn obey(&mut self, assigned: &[Assignment]) -> Vec<(String, Option<Target>)> {
        let mut unseen = Vec::new();
        for Assignment { slot, member } in assigned {
            let is_rival =
                |other: Slot| other == *slot || (*slot, other) == (Slot::Resource, Slot::Path);
            for target in &mut self.targets {
                target.take_if(|target| is_rival(target.slot));
            }
            let mut target = Target::from(*slot);
            let is_it = |known: &Sampled| known.path.eq_ignore_ascii_case(member);
            match self.sampled.iter().position(is_it) {
                Some(at) => {
                    target.timing =
                        Target::at_path(member).map_or(Timing::Unknown, |usual| usual.timing);
                    self.targets[at] = Some(target);
                }
                None => unseen.push((member.clone(), Some(target))),
            }
        }
        unseen
    }
}

/// What its name usually means, unless none of its values could be that: `status` may be a level such as `info`.
fn usual_target(member: &Sampled) -> Option<Target> {
    let could_be = |target: &Target, value: &[u8]| match target.slot {
        Slot::Status => request::status(value).is_some(),
        Slot::Time | Slot::Date | Slot::Duration => value.iter().any(u8::is_ascii_digit),
        Slot::Bytes => request::whole(value).is_some(),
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
        // CloudFront, like the standard, writes seconds, and IIS whole milliseconds. So do Azure's two generations.
        (.., "time-taken" | "properties.timeTaken") => {
            let is_in_seconds = has("x-edge-location properties.originalRequestUriWithArgs")
                || !member.values.iter().all(is_whole);
            return Timing::Usual(if is_in_seconds {
                Unit::Second
            } else {
                Unit::Milli
            });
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
