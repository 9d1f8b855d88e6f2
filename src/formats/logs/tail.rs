//! What follows the size in a line of the common family: the referrer and agent, then whatever else the server was told
//! to log.

use super::common::ExtraText;
use super::dialect::LogDialect;
use super::duration::{self, DurationUnit, Timing};
use super::names::{RequestSlot, Target};
use super::request::{self, LogRequest, Token};

use crate::formats::finder::Finder;
use crate::formats::logfmt;
use crate::value::address;
use crate::value::swar::unsigned;
use crate::value::tally::{Finding, Tally};
use crate::value::text;
use bumpalo::Bump;

/// A tail, cut around its referrer and agent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SplitTail<'a> {
    /// Some formats put further sizes, or a duration, before the referrer.
    numbers: &'a [u8],
    referrer: &'a [u8],
    agent: &'a [u8],
    rest: &'a [u8],
}

impl<'a> SplitTail<'a> {
    /// Gives the request its referrer and agent. Returns whether the tail has anything else.
    #[inline(always)]
    pub fn fill(self, request: &mut LogRequest<'a>) -> bool {
        request.referrer = request::present(self.referrer);
        request.agent = request::present(self.agent);
        !(self.numbers.is_empty() && matches!(self.rest, [] | b" \"-\""))
    }
}

/// For a tail from `start` to `stop` that is empty, or opens with two quoted fields that have no escape.
#[inline(always)]
pub fn quick_opening(finder: Finder<'_>, start: usize, stop: usize) -> Option<SplitTail<'_>> {
    let text = &finder.text[..stop];
    if start == stop {
        return Some(SplitTail {
            numbers: &[],
            referrer: &[],
            agent: &[],
            rest: &[],
        });
    }
    let referrer_end = finder.next_far(start + 2, stop, *b"\"\\")?;
    let agent_end = finder.next_far(referrer_end + 3, stop, *b"\"\\")?;
    let is_usual = text[start..].starts_with(b" \"")
        && text[referrer_end..].starts_with(b"\" \"")
        && matches!(text[agent_end..], [b'"'] | [b'"', b' ', ..]);
    is_usual.then(|| SplitTail {
        numbers: &[],
        referrer: &text[start + 2..referrer_end],
        agent: &text[referrer_end + 3..agent_end],
        rest: &text[agent_end + 1..],
    })
}

/// For any tail.
pub fn opening(tail: &[u8]) -> SplitTail<'_> {
    let mut rest = tail;
    let mut next_if = |is_wanted: fn(&Token) -> bool| {
        let mut after = rest;
        let token = request::next_token(&mut after).filter(is_wanted)?;
        rest = after;
        Some((token.text, tail.len() - after.len()))
    };
    let is_number = |token: &Token| !token.quoted && matches!(token.text, [b'0'..=b'9' | b'-', ..]);
    let numbers_len = std::iter::from_fn(|| next_if(is_number))
        .last()
        .map_or(0, |(_, end)| end);
    let [referrer, agent] =
        [(); 2].map(|()| next_if(|token| token.quoted).map_or(&[][..], |(text, _)| text));
    SplitTail {
        numbers: &tail[..numbers_len],
        referrer,
        agent,
        rest,
    }
}

#[inline(never)]
pub fn read<'a>(
    extras: ExtraText<'a>,
    dialect: &LogDialect,
    arena: &'a Bump,
    request: &mut LogRequest<'a>,
    tally: &mut Tally,
) {
    let tail = opening(extras.after);
    read_opened(
        [extras.head, extras.before],
        tail,
        dialect,
        arena,
        request,
        tally,
    );
}

/// `earlier` are the fields before the client, and those between the time and the request.
pub fn read_opened<'a>(
    earlier: [&'a [u8]; 2],
    tail: SplitTail<'a>,
    dialect: &LogDialect,
    arena: &'a Bump,
    request: &mut LogRequest<'a>,
    tally: &mut Tally,
) {
    tail.fill(request);
    let mut timings = Timings::default();
    for token in earlier.into_iter().flat_map(request::tokens) {
        timings.consider(token);
    }
    timings.whole = timings.whole.filter(|_| !earlier[1].is_empty());
    let mut numbers = 0;
    for token in request::tokens(tail.numbers) {
        timings.consider(token);
        numbers += 1;
    }
    let alone = timings.whole.filter(|_| numbers <= 1);
    let wanted = &dialect.members.extra;
    for token in request::tokens(tail.rest) {
        timings.consider(token);
    }
    // The unit of a bare integer is unknown, and it may well be a size.
    let whole = |text| Timing::Unknown.read(text, dialect.unit, tally).flatten();
    request.duration = timings
        .own
        .or(timings.upstream)
        .or_else(|| timings.whole.or(alone).and_then(whole));

    if dialect.forwarded {
        find_forwarded(tail, request, tally);
    }
    if !wanted.is_empty() {
        each_named_in(tail.rest, |name, value| {
            if let Some(place) = wanted.iter().position(|wanted| wanted.as_bytes() == name) {
                request.extra.add(place, request::present(value), arena);
            }
        });
    }
}

fn opens_with_digit(text: &[u8]) -> bool {
    matches!(text.trim_ascii_start(), [b'0'..=b'9', ..])
}

/// Gives `take` the name and the value of each field of a `tail` that has a name.
pub fn each_named<'a>(tail: &'a [u8], take: impl FnMut(&[u8], &'a [u8])) {
    each_named_in(opening(tail).rest, take);
}

/// Those are `name=value` pairs, and the fields of ingress-nginx, which are known by their shape.
#[inline]
fn each_named_in<'a>(rest: &'a [u8], mut take: impl FnMut(&[u8], &'a [u8])) {
    const INGRESS: &str = "request_length request_time proxy_upstream_name proxy_alternative_upstream_name upstream_addr \
        upstream_response_length upstream_response_time upstream_status req_id";
    let mut words = rest.trim_ascii_start().split(|&byte| byte == b' ');
    let is_ingress = opens_with_digit(rest)
        && words.next().and_then(unsigned).is_some()
        && words.nth(1).is_some_and(|word| word.starts_with(b"["));
    if !is_ingress {
        for pair in logfmt::pairs(rest).filter(|pair| !pair.name.is_empty()) {
            take(pair.name, pair.written);
        }
        return;
    }
    let mut rest = rest.trim_ascii();
    for name in INGRESS.split(' ') {
        // After a retry, the upstream's fields are lists with a space after each comma.
        let ends_field = |&at: &usize| rest[at] == b' ' && rest[at - 1] != b',';
        let (value, after) = rest.split_at((1..rest.len()).find(ends_field).unwrap_or(rest.len()));
        take(
            name.as_bytes(),
            if let [b'[', inner @ .., b']'] = value {
                inner
            } else {
                value
            },
        );
        rest = after.trim_ascii_start();
    }
}

/// It is a pair of that name, or else the first quoted field after the agent.
fn find_forwarded<'a>(tail: SplitTail<'a>, request: &mut LogRequest<'a>, tally: &mut Tally) {
    let is_it = |name: &[u8]| {
        Target::named(&text::decode(name))
            .is_some_and(|target| target.slot == RequestSlot::Forwarded)
    };
    let named = logfmt::pairs(tail.rest).find(|pair| pair.name.len() > 2 && is_it(pair.name));
    let placed = || {
        request::tokens(tail.rest)
            .find(|token| token.quoted)
            .map(|token| token.text)
    };
    if let Some(field) = named.map(|pair| pair.written).or_else(placed) {
        take_forwarded(field, request, tally);
    }
}

/// X-Forwarded-For has addresses without ports. One with a port is far likelier to be the upstream.
fn take_forwarded<'a>(field: &'a [u8], request: &mut LogRequest<'a>, tally: &mut Tally) {
    let first = field
        .split(|&byte| byte == b',')
        .next()
        .unwrap_or_default()
        .trim_ascii();
    let client = request::client(field);
    match address::parse(client) {
        Some(_)
            if first.len() > client.len() + 2
                || first.len() > client.len() && !first.starts_with(b"[") =>
        {
            tally.note(Finding::UPSTREAM_ADDRESS)
        }
        Some(_) => request.forwarded = client,
        None => {}
    }
}

/// The fields of a line that could be its duration.
#[derive(Default)]
struct Timings<'a> {
    own: Option<u64>,
    /// The field just before, if it may be the number of a duration whose unit follows.
    last: Option<&'a [u8]>,
    upstream: Option<u64>,
    /// Whether the field just before is a part of `own`, and if so whether a list goes on after it.
    in_list: Option<bool>,
    /// The last field, if it is a whole number.
    whole: Option<&'a [u8]>,
}

impl<'a> Timings<'a> {
    fn consider(&mut self, Token { text, quoted }: Token<'a>) {
        if let Some(number) = self.last.take()
            && let Some(unit) = DurationUnit::of_word(text).filter(|_| !quoted)
            && let Some(duration) = duration::nanoseconds(number, unit)
        {
            *self = Timings {
                own: Some(duration),
                ..Timings::default()
            };
            return;
        }
        let is_first = self.own.is_none();
        let number = unsigned(text).filter(|_| !quoted);
        // Apache's %T after its %D says the same in whole seconds.
        let repeats_last = number.is_some()
            && number
                == self
                    .whole
                    .and_then(unsigned)
                    .map(|micros| micros / 1_000_000);
        if !repeats_last && !text.starts_with(b"--") {
            self.whole = number.map(|_| text);
        }
        let (name, value) = text.split_at(
            text.iter()
                .position(|&byte| byte == b'=')
                .map_or(0, |sign| sign + 1),
        );
        let is_own = matches!(name, b"" | b"rt=" | b"request_time=");
        self.last = Some(value).filter(|_| is_first && is_own && !quoted);
        let goes_on = value.ends_with(b",");
        self.in_list = match (name, self.in_list, seconds(value)) {
            (_, Some(_), _) if value == b":" => Some(true),
            (b"", Some(true), part) => {
                self.own = self.own.map(|sum| sum.saturating_add(part.unwrap_or(0)));
                Some(goes_on)
            }
            (.., Some(duration)) if is_first && is_own => {
                self.own = Some(duration);
                Some(goes_on)
            }

            (b"urt=" | b"upstream_response_time=", _, duration) => {
                self.upstream = duration;
                None
            }
            _ => None,
        };
    }
}

/// nginx writes seconds with exactly three decimals, and Traefik writes `12ms`. A quoted list is their sum.
pub fn seconds(value: &[u8]) -> Option<u64> {
    let value = if let [b'[', inner @ .., b']'] = value {
        inner
    } else {
        value
    };
    let one = |part: &[u8]| match part.trim_ascii() {
        part @ [whole @ .., b'.', _, _, _] if whole.len() <= 6 => {
            duration::nanoseconds(part, DurationUnit::Second)
        }
        part @ [.., b'm', b's'] => duration::nanoseconds(part, DurationUnit::Second),
        _ => None,
    };
    if !value
        .first()
        .is_some_and(|&first| first.is_ascii_digit() || first == b'"')
    {
        return None;
    }
    let parts = value
        .split(|byte| b",:\"".contains(byte))
        .filter(|part| !matches!(part.trim_ascii(), b"" | b"-"));
    parts.map(one).try_fold(None, |sum: Option<u64>, part| {
        Some(Some(sum.unwrap_or(0).saturating_add(part?)))
    })?
}
