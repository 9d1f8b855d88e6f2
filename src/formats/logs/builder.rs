//! Gathers a request from named values, for the formats that give them in any order.

use bumpalo::Bump;
use serde::{Deserialize, Serialize};

use super::duration::{DurationUnit, Timing};
use super::names::{RequestSlot, Target};
use super::request::{self, LogRequest};
use super::url;
use super::{extra, look};
use crate::value::reason::Reason;
use crate::value::swar::unsigned;
use crate::value::tally::Tally;
use crate::value::text::percent_decode;
use crate::value::time::{self, Clock};

const SLOTS: usize = RequestSlot::Duration as usize + 1;
const UNSET: u16 = u16::MAX;

/// Azure's first gateway adds parameters of its own to each query, from one with this name on.
pub const GATEWAY_NOTES: &[u8] = b"X-AzureApplicationGateway-";

/// What the sample shows of the server that named the values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Quirks {
    /// Whether requests have a status in this file. A line without one is then something else.
    pub has_status: bool,
    pub has_encoded_agent: bool,
    pub has_gateway_notes: bool,
}

/// The values of one line so far, by the field that each stands for.
#[derive(Clone, Copy)]
pub struct RequestBuilder<'a> {
    /// A `-` is empty here.
    values: [&'a [u8]; SLOTS],
    /// Whether the size was one, which is how some servers write zero.
    has_dash_for_size: bool,
    /// Of each value so far: lower is better.
    standings: [u16; SLOTS],
    timing: Timing,
    pub extra: extra::FurtherValues<'a>,
    /// What the format has worked out itself.
    pub time: Option<i64>,
    pub is_time_zoneless: bool,
    pub duration: Option<u64>,
    /// Whether an absolute target gives way to its path, as for a proxy that logs nothing else.
    pub drops_authority: bool,
    pub arena: &'a Bump,
}

impl<'a> RequestBuilder<'a> {
    #[inline(always)]
    pub fn new(arena: &'a Bump) -> Self {
        RequestBuilder {
            values: [&[]; SLOTS],
            has_dash_for_size: false,
            standings: [UNSET; SLOTS],
            timing: Timing::Unknown,
            extra: extra::FurtherValues::default(),
            time: None,
            is_time_zoneless: false,
            duration: None,
            drops_authority: false,
            arena,
        }
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        *self = RequestBuilder::new(self.arena);
    }

    /// A `-` gives way to any other value, except as a duration: two kinds of timing must not be mixed.
    #[inline(always)]
    pub fn set(&mut self, target: impl Into<Target>, value: &'a [u8]) {
        let Target {
            slot,
            rank,
            timing,
            extra,
        } = target.into();
        let present = request::present(value);
        if let Some(place) = extra {
            self.extra.add(place.into(), present, self.arena);
        }
        let gives_way = slot != RequestSlot::Duration && present.is_empty();
        let standing = u16::from(gives_way) << 8 | u16::from(rank);
        if standing < self.standings[slot as usize] {
            self.values[slot as usize] = present;
            self.standings[slot as usize] = standing;
            match slot {
                RequestSlot::Duration => self.timing = timing,
                RequestSlot::Bytes => self.has_dash_for_size = present.len() < value.len(),
                _ => {}
            }
        }
    }

    /// Whether the line has it at all, if only as `-`.
    pub fn mentions(&self, slot: RequestSlot) -> bool {
        self.standings[slot as usize] != UNSET
    }

    #[inline(always)]
    pub fn get(&self, slot: RequestSlot) -> &'a [u8] {
        self.values[slot as usize]
    }

    #[inline(always)]
    pub fn has(&self, slot: RequestSlot) -> bool {
        !self.get(slot).is_empty()
    }

    /// Completes a line whose values have all been set.
    #[inline]
    pub fn complete(&mut self, quirks: Quirks) -> Result<(), Reason> {
        self.drops_authority = true;
        if quirks.has_encoded_agent {
            let agent = self.arena.alloc_slice_copy(self.get(RequestSlot::Agent));
            // CloudFront writes a space as `%20`, and its older logs encode that percent sign once more.
            self.values[RequestSlot::Agent as usize] = percent_decode(percent_decode(agent));
        }
        if quirks.has_gateway_notes {
            let query = self.get(RequestSlot::Query);
            let own = &query[..memchr::memmem::find(query, GATEWAY_NOTES).unwrap_or(query.len())];
            self.values[RequestSlot::Query as usize] = own.strip_suffix(b"&").unwrap_or(own);
        }
        self.check(quirks)
    }

    /// Servers write other messages among their requests.
    #[inline]
    pub fn check(&self, quirks: Quirks) -> Result<(), Reason> {
        // Caddy reports a failed request twice: as an error, and then in its access log.
        let logger = self.get(RequestSlot::Logger);
        if logger.starts_with(b"http.") && !logger.starts_with(b"http.log.access") {
            return Err(Reason::about(
                "not a request: its logger",
                logger,
                "is not the access log",
            ));
        }
        let has_any = |slots: &[RequestSlot]| slots.iter().any(|&slot| self.has(slot));
        let has_target = || has_any(&[RequestSlot::Line, RequestSlot::Resource, RequestSlot::Path]);
        let is_request = match self.get(RequestSlot::Status) {
            [b'1'..=b'9', _, _] => true,
            _ if quirks.has_status => has_target() && self.mentions(RequestSlot::Status),
            _ => {
                has_target()
                    && has_any(&[
                        RequestSlot::Method,
                        RequestSlot::Line,
                        RequestSlot::Ip,
                        RequestSlot::Status,
                    ])
            }
        };
        if is_request {
            Ok(())
        } else {
            Err(Reason::new("not a request: it has no status"))
        }
    }

    /// `unit` is what the user says of durations.
    #[inline(always)]
    pub fn finish(
        &self,
        clock: &mut Clock,
        unit: Option<DurationUnit>,
        request: &mut LogRequest<'a>,
        tally: &mut Tally,
    ) -> Result<(), Reason> {
        request.status = self
            .read(RequestSlot::Status, "status", request::status)?
            .flatten();
        request.bytes = self
            .read(RequestSlot::Bytes, "size", request::whole)?
            .or(self.has_dash_for_size.then_some(0));
        request.time = if self.time.is_some() {
            clock.is_zoneless = self.is_time_zoneless;
            self.time
        } else {
            read_time(
                self.get(RequestSlot::Date),
                self.get(RequestSlot::Time),
                clock,
                self.arena,
            )?
        };
        let duration = self.read(
            RequestSlot::Duration,
            "duration",
            #[inline(always)]
            |text| self.timing.read(text, unit, tally),
        )?;
        request.duration = self.duration.or(duration.flatten());
        if self.has(RequestSlot::End) {
            request.duration =
                time_between(self.get(RequestSlot::Time), self.get(RequestSlot::End))
                    .or(request.duration);
        }
        request.extra = self.extra;
        self.finish_texts(request);
        Ok(())
    }

    #[inline(always)]
    pub fn finish_texts(&self, request: &mut LogRequest<'a>) {
        request.ip = request::client(self.get(RequestSlot::Ip));
        request.forwarded = request::client(self.get(RequestSlot::Forwarded));
        request.user = self.get(RequestSlot::User);
        request.referrer = self.get(RequestSlot::Referrer);
        request.agent = self.get(RequestSlot::Agent);
        request.vhost = if self.has(RequestSlot::Vhost) {
            url::host(self.get(RequestSlot::Vhost))
        } else {
            &[]
        };
        request.method = &[];
        request.resource = &[];
        request.protocol = &[];
        request.set_request_line(self.get(RequestSlot::Line));
        if self.has(RequestSlot::Method) {
            request.method = self.get(RequestSlot::Method);
        }
        if self.has(RequestSlot::Protocol) {
            request.protocol = self.get(RequestSlot::Protocol);
        }
        if self.has(RequestSlot::Resource) || request.resource.is_empty() {
            request.resource = self.resource();
        }
        if request.resource.first() != Some(&b'/') {
            self.split_bare_host(request);
        }
        request.take_host_from_target();
        if self.drops_authority {
            request.resource = url::without_authority(request.resource);
        }
    }

    /// Some CDNs log the target as `example.org/a`, with its query apart.
    #[cold]
    fn split_bare_host(&self, request: &mut LogRequest<'a>) {
        let slash = memchr::memchr(b'/', request.resource).unwrap_or(0);
        let (host, path) = request.resource.split_at(slash);
        if look::is_domain(host) {
            let has_query_apart = self.has(RequestSlot::Query) && !path.contains(&b'?');
            request.resource = if has_query_apart {
                joined([path, b"?", self.get(RequestSlot::Query)], self.arena)
            } else {
                path
            };
            if request.vhost.is_empty() {
                request.vhost = url::host(host);
            }
        }
    }

    fn resource(&self) -> &'a [u8] {
        let path = self.get(RequestSlot::Path);
        let query = self.get(RequestSlot::Query);
        match (
            self.get(RequestSlot::Resource),
            self.get(RequestSlot::Line),
            request::present(query.strip_prefix(b"?").unwrap_or(query)),
        ) {
            (resource @ [_, ..], ..) => resource,
            // Some configurations log the bare target under the name `request`.
            (_, bare @ [b'/', ..], _) => bare,
            (.., query @ [_, ..]) if !path.is_empty() && !path.contains(&b'?') => {
                joined([path, b"?", query], self.arena)
            }
            _ => path,
        }
    }

    #[inline(always)]
    fn read<T>(
        &self,
        slot: RequestSlot,
        name: &str,
        parse: impl FnOnce(&[u8]) -> Option<T>,
    ) -> Result<Option<T>, Reason> {
        match self.get(slot) {
            [] => Ok(None),
            text => parse(text)
                .map(Some)
                .ok_or_else(|| Reason::about(name, text, "is not valid")),
        }
    }
}

fn joined<'a>(parts: [&[u8]; 3], arena: &'a Bump) -> &'a [u8] {
    let len = parts.iter().map(|part| part.len()).sum();
    let mut joined = bumpalo::collections::Vec::with_capacity_in(len, arena);
    for part in parts {
        joined.extend_from_slice_copy(part);
    }
    joined.into_bump_slice()
}

/// Either part may be empty, or be the whole.
#[inline(always)]
pub fn read_time(
    date: &[u8],
    time: &[u8],
    clock: &mut Clock,
    arena: &Bump,
) -> Result<Option<i64>, Reason> {
    let stamp = match (date, time) {
        ([], []) => return Ok(None),
        ([_, ..], [_, _, b':', ..]) => match clock.iso(date, time) {
            None => joined([date, b" ", time], arena),
            instant => return Ok(instant),
        },
        (_, []) if date.len() == 10 && unsigned(date).is_none() => {
            joined([date, b" ", b"00:00:00"], arena)
        }
        (stamp, []) | (_, stamp) => stamp,
    };
    time::parse(stamp, clock)
        .map(Some)
        .ok_or_else(|| Reason::about("time", stamp, "is not valid"))
}

/// In nanoseconds. Stamps in whole seconds say nothing of a request that took about one.
#[cold]
pub fn time_between(start: &[u8], end: &[u8]) -> Option<u64> {
    const SECOND: i64 = 1_000_000_000;
    let start = time::nanoseconds(start)?;
    let end = time::nanoseconds(end)?;
    let is_precise = start % SECOND != 0 || end % SECOND != 0;
    u64::try_from(end.checked_sub(start)?)
        .ok()
        .filter(|&taken| is_precise || taken > SECOND as u64)
}
