//! Works out what the members of a log mean: by their usual names, by the words of other names, and always by the look
//! of their values.

use std::str::FromStr;

use super::builder::{GATEWAY_NOTES, Quirks};
use super::duration::{self, DurationUnit, Timing};
use super::named::MemberTargets;
use super::names::{RequestSlot, Target};
use super::request::{self, LogRequest};
use crate::value::swar::unsigned;
use crate::value::{address, text, time};

/// What the user says a member is: `--column FIELD=MEMBER`.
#[derive(Clone, Debug)]
pub struct MemberAssignment {
    slot: RequestSlot,
    pub member: String,
}

impl MemberAssignment {
    /// The same field, in the member of another name.
    pub(super) fn of_member(&self, member: String) -> MemberAssignment {
        MemberAssignment {
            slot: self.slot,
            member,
        }
    }
}

/// For each slot: its name for `--column`, words of which a member's name needs one, and words that rule it out.
const CLUES: [(RequestSlot, &str, &str, &str); 14] = [
    (
        RequestSlot::Ip,
        "ip",
        "ip addr address client",
        "server local dst dest destination forwarded xff host",
    ),
    (
        RequestSlot::Time,
        "time",
        "time date timestamp datetime ts at",
        "end expires updated",
    ),
    (
        RequestSlot::Line,
        "request",
        "req request line message msg",
        "",
    ),
    (
        RequestSlot::Status,
        "status",
        "status code",
        "cache exit error",
    ),
    (
        RequestSlot::Bytes,
        "bytes",
        "bytes size length len sent",
        "request req received recv read in header",
    ),
    (RequestSlot::Method, "method", "method verb", ""),
    (
        RequestSlot::Resource,
        "resource",
        "uri url path resource",
        "referer referrer file redirect",
    ),
    (RequestSlot::Referrer, "referrer", "referer referrer", ""),
    (
        RequestSlot::Agent,
        "agent",
        "agent ua useragent",
        "id type version name",
    ),
    (
        RequestSlot::Duration,
        "duration",
        "duration latency elapsed took taken time rt",
        "connect header first ssl tls queue",
    ),
    (
        RequestSlot::Forwarded,
        "forwarded",
        "xff forwarded",
        "proto host port",
    ),
    (RequestSlot::Vhost, "vhost", "vhost domain", ""),
    (RequestSlot::Protocol, "protocol", "", ""),
    (RequestSlot::User, "user", "", ""),
];

/// What is about another exchange than the client's.
const ELSEWHERE: &str = "upstream backend origin target proxy headers header cookies";

impl FromStr for MemberAssignment {
    type Err = String;

    fn from_str(text: &str) -> Result<MemberAssignment, String> {
        let assignment = text.split_once('=').and_then(|(field, member)| {
            let field = match field.trim() {
                "path" => "resource",
                "referer" => "referrer",
                other => other,
            };
            Some(MemberAssignment {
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
pub struct SampledMember {
    pub path: String,
    pub values: Vec<Vec<u8>>,
}

impl SampledMember {
    fn mostly(&self, holds: impl Fn(&[u8]) -> bool) -> bool {
        self.values.iter().filter(|value| holds(value)).count() * 2 > self.values.len()
    }

    fn has_word(&self, list: &str) -> bool {
        text::words(&self.path)
            .iter()
            .any(|word| text::is_in(list, word))
    }
}

fn looks_like(slot: RequestSlot, value: &[u8]) -> bool {
    match slot {
        RequestSlot::Ip | RequestSlot::Forwarded => {
            address::parse(request::client(value)).is_some()
        }
        RequestSlot::Time => time::parse(value, &mut Default::default()).is_some(),
        RequestSlot::Line => {
            let mut request = LogRequest::default();
            request.set_request_line(value);
            request.resource.starts_with(b"/")
        }
        RequestSlot::Status => matches!(unsigned(value), Some(100..600)),
        RequestSlot::Bytes => unsigned(value).is_some(),
        RequestSlot::Method => value.len() < 12 && value.iter().all(u8::is_ascii_uppercase),
        RequestSlot::Resource | RequestSlot::Path => {
            value.starts_with(b"/") || value.starts_with(b"http")
        }
        RequestSlot::Duration => {
            duration::nanoseconds(value, DurationUnit::Second).is_some()
                && !looks_like(RequestSlot::Time, value)
        }
        _ => true,
    }
}

/// The meanings of a file's members, and the members that have none.
pub fn members(
    sampled: &[SampledMember],
    assigned: &[MemberAssignment],
) -> (MemberTargets, Vec<String>) {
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
        has_status: guesses.has(&[RequestSlot::Status])
            && guesses.position("httpRequest.status").is_none(),
        has_encoded_agent: guesses.position("x-edge-location").is_some(),
        has_gateway_notes: queries.any(|name| guesses.position(name).is_some_and(has_notes)),
    };

    let mut unknown = Vec::new();
    for (member, mut target) in sampled.iter().zip(guesses.targets) {
        match &mut target {
            None => unknown.push(member.path.clone()),
            Some(target) if target.slot == RequestSlot::Duration => {
                target.timing = timing(member, target.timing, sampled)
            }
            Some(_) => {}
        }
        if target != Target::at_path(&member.path) {
            own.push((member.path.clone(), target));
        }
    }
    let members = MemberTargets {
        own,
        quirks,
        ..MemberTargets::default()
    };
    (members, unknown)
}

/// The field that each sampled member is taken for, so far.
struct Guesses<'a> {
    sampled: &'a [SampledMember],
    /// What each of those is taken for so far.
    targets: Vec<Option<Target>>,
}

impl Guesses<'_> {
    fn has(&self, slots: &[RequestSlot]) -> bool {
        let mut targets = self.targets.iter().flatten();
        targets.any(|target| slots.contains(&target.slot))
    }

    fn position(&self, path: &str) -> Option<usize> {
        self.sampled.iter().position(|member| member.path == path)
    }

    /// The names that mean something else to some makers, as their values show.
    fn heed_makers(&mut self) {
        if let Some(host) = self.position("host")
            && self.sampled[host].mostly(|value| looks_like(RequestSlot::Ip, value))
        {
            let targets = self.targets.iter().flatten();
            let hosts = targets
                .filter(|target| target.slot == RequestSlot::Vhost)
                .count();
            if !self.has(&[RequestSlot::Ip]) {
                // Apache calls the client the host, and LTSV follows it.
                self.targets[host] = Some(RequestSlot::Ip.into());
            } else if hosts > 1 {
                // A collector's `host` is the machine that it runs on, if the request's own is there too.
                self.targets[host].take_if(|target| target.slot == RequestSlot::Vhost);
            }
        }
        // Heroku's router.
        let is_timing =
            |value: &[u8]| value.ends_with(b"ms") && looks_like(RequestSlot::Duration, value);
        if let Some(service) = self.position("service")
            && self.sampled[service].mostly(is_timing)
        {
            self.targets[service] = Some(RequestSlot::Duration.into());
        }
    }

    /// Looks for each field that is still missing by the words of the members' names, and the look of their values.
    fn follow_clues(&mut self) {
        for (slot, _, words, against) in CLUES {
            let is_found = match slot {
                RequestSlot::Line | RequestSlot::Resource => {
                    self.has(&[RequestSlot::Line, RequestSlot::Resource, RequestSlot::Path])
                }
                RequestSlot::Time => self.has(&[RequestSlot::Time, RequestSlot::Date]),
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
    fn obey(&mut self, assigned: &[MemberAssignment]) -> Vec<(String, Option<Target>)> {
        let mut unseen = Vec::new();
        for MemberAssignment { slot, member } in assigned {
            let is_rival = |other: RequestSlot| {
                other == *slot || (*slot, other) == (RequestSlot::Resource, RequestSlot::Path)
            };
            for target in &mut self.targets {
                target.take_if(|target| is_rival(target.slot));
            }
            let mut target = Target::from(*slot);
            let is_it = |known: &SampledMember| known.path.eq_ignore_ascii_case(member);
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
fn usual_target(member: &SampledMember) -> Option<Target> {
    let could_be = |target: &Target, value: &[u8]| match target.slot {
        RequestSlot::Status => request::status(value).is_some(),
        RequestSlot::Time | RequestSlot::Date | RequestSlot::Duration => {
            value.iter().any(u8::is_ascii_digit)
        }
        RequestSlot::Bytes => request::whole(value).is_some(),
        _ => true,
    };
    Target::at_path(&member.path).filter(|target| {
        member.values.is_empty() || member.values.iter().any(|value| could_be(target, value))
    })
}

/// The unit of a duration: from its name, from the server that writes such members, or from nowhere.
fn timing(member: &SampledMember, usual: Timing, all: &[SampledMember]) -> Timing {
    let units = [
        ("ms millis milliseconds msec", DurationUnit::Milli),
        ("us micros microseconds microsec usec", DurationUnit::Micro),
        ("ns nanos nanoseconds", DurationUnit::Nano),
        ("s sec secs seconds", DurationUnit::Second),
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
            return Timing::Usual(DurationUnit::Milli);
        }
        // pino, and Fastify through it.
        (.., "responseTime") if has("res.statusCode") => return Timing::Usual(DurationUnit::Milli),
        // CloudFront, like the standard, writes seconds, and IIS whole milliseconds. So do Azure's two generations.
        (.., "time-taken" | "properties.timeTaken") => {
            let is_in_seconds = has("x-edge-location properties.originalRequestUriWithArgs")
                || !member.values.iter().all(is_whole);
            return Timing::Usual(if is_in_seconds {
                DurationUnit::Second
            } else {
                DurationUnit::Milli
            });
        }
        (.., "duration") if has("request.remote_ip request.remote_addr") => {
            Timing::Usual(DurationUnit::Second)
        }
        _ => usual,
    };
    // Seconds are written with decimals, and not all requests take a whole one.
    let are_long = member.values.len() >= 5
        && member.values.iter().all(|value| {
            duration::nanoseconds(value, DurationUnit::Milli) >= Some(DurationUnit::Milli as u64)
        });
    if are_whole || are_long && member.path == "duration" {
        Timing::Unknown
    } else {
        timing
    }
}
