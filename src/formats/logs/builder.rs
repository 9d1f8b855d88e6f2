//! Gathers a request from named values, for the formats that give them in any order.

use std::sync::LazyLock;

use hashbrown::HashMap;

use super::request::{self, MICRO, MILLI, Request, SECOND};
use crate::value::reason::Reason;
use crate::value::swar::unsigned;
use crate::value::tally::{Finding, Tally};
use crate::value::time::{self, CommonClock};

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Slot {
    Ip,
    Forwarded,
    User,
    Time,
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
    Duration,
}

/// Where a named value goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Target {
    pub slot: Slot,
    /// Of several values for one slot, that of the lowest rank is used.
    pub rank: u8,
    /// For a duration, the nanoseconds in its unit; 0 if the name does not tell.
    pub unit: u64,
}

impl From<Slot> for Target {
    fn from(slot: Slot) -> Target {
        Target { slot, rank: 0, unit: 0 }
    }
}

impl Target {
    pub fn duration(unit: u64) -> Target {
        Target { slot: Slot::Duration, rank: 0, unit }
    }

    /// For a variable of nginx, or a member of a JSON log from nginx, Caddy or Traefik.
    pub fn named(name: &str) -> Option<Target> {
        const NAMES: [(Slot, &str); 15] = [
            (
                Slot::Ip,
                "client_ip ClientHost remote_addr remote_ip remote_address clientip client ip ClientAddr \
                 realip_remote_addr proxy_protocol_addr",
            ),
            (
                Slot::Forwarded,
                "http_x_forwarded_for x_forwarded_for x-forwarded-for X-Forwarded-For \
                 request_X-Forwarded-For forwarded_for xff proxy_add_x_forwarded_for",
            ),
            (Slot::User, "remote_user user_id ClientUsername user"),
            (Slot::Time, "StartUTC StartLocal time_iso8601 time_local @timestamp timestamp time ts msec"),
            (Slot::Line, "request"),
            (Slot::Method, "request_method method RequestMethod http_method"),
            (Slot::Resource, "request_uri RequestPath"),
            (Slot::Path, "uri path document_uri request_path url"),
            (Slot::Query, "args query_string request_query query"),
            (Slot::Protocol, "server_protocol proto protocol RequestProtocol request_proto"),
            (Slot::Status, "status DownstreamStatus status_code response_status"),
            (
                Slot::Bytes,
                "body_bytes_sent body_bytes size DownstreamContentSize bytes_sent bytes response_size",
            ),
            (Slot::Referrer, "http_referer http_referrer Referer request_Referer referer referrer"),
            (Slot::Agent, "http_user_agent User-Agent request_User-Agent user_agent useragent ua agent"),
            (Slot::Vhost, "vhost host RequestHost http_host server_name"),
        ];
        const DURATIONS: [(&str, u64); 8] = [
            ("response_time", SECOND),
            ("request_time", SECOND),
            ("Duration", 1),
            ("duration_ms", MILLI),
            ("request_time_ms", MILLI),
            ("duration_us", MICRO),
            ("duration", 0),
            ("latency", 0),
        ];
        static TARGETS: LazyLock<HashMap<&str, Target>> = LazyLock::new(|| {
            let plain = NAMES.into_iter().flat_map(|(slot, names)| {
                (0..).zip(names.split(' ')).map(move |(rank, name)| (name, Target { slot, rank, unit: 0 }))
            });
            let timed = (0..)
                .zip(DURATIONS)
                .map(|(rank, (name, unit))| (name, Target { rank, ..Target::duration(unit) }));
            plain.chain(timed).collect()
        });
        TARGETS.get(name).copied()
    }
}

#[derive(Default)]
struct Value {
    bytes: Vec<u8>,
    from: Option<Target>,
}

#[derive(Default)]
pub struct RequestBuilder {
    values: [Value; Slot::Duration as usize + 1],
    /// What the format has worked out itself.
    pub time: Option<i64>,
    pub duration: Option<u64>,
    /// The unit of a duration whose name does not tell, where the format does.
    pub usual_unit: Option<u64>,
}

impl RequestBuilder {
    pub fn clear(&mut self) {
        for value in &mut self.values {
            value.bytes.clear();
            value.from = None;
        }
        (self.time, self.duration, self.usual_unit) = (None, None, None);
    }

    /// A `-` gives way to any other value, except as a duration: two kinds of timing must not be mixed.
    pub fn set(&mut self, target: impl Into<Target>, bytes: &[u8]) {
        let target = target.into();
        let value = &mut self.values[target.slot as usize];
        let standing =
            |bytes: &[u8], rank| (target.slot != Slot::Duration && request::present(bytes).is_empty(), rank);
        if value.from.is_none_or(|known| standing(bytes, target.rank) < standing(&value.bytes, known.rank)) {
            value.from = Some(target);
            value.bytes.clear();
            value.bytes.extend_from_slice(bytes);
        }
    }

    pub fn has(&self, slot: Slot) -> bool {
        !self.get(slot).is_empty()
    }

    pub fn edit(&mut self, slot: Slot) -> &mut Vec<u8> {
        &mut self.values[slot as usize].bytes
    }

    fn get(&self, slot: Slot) -> &[u8] {
        request::present(&self.values[slot as usize].bytes)
    }

    pub fn finish(&mut self, clock: &mut CommonClock, tally: &mut Tally) -> Result<Request<'_>, Reason> {
        self.join_path_and_query();
        let mut request = Request {
            ip: request::client(self.get(Slot::Ip)),
            forwarded: request::client(self.get(Slot::Forwarded)),
            user: self.get(Slot::User),
            referrer: self.get(Slot::Referrer),
            agent: self.get(Slot::Agent),
            vhost: request::host(self.get(Slot::Vhost)),
            status: self
                .read(Slot::Status, "status", |text| unsigned(text).filter(|&n| n < 1000))?
                .map(|n| n as u16),
            bytes: self.read(Slot::Bytes, "size", unsigned)?,
            time: self.time.or(self.read(Slot::Time, "time", |text| time::parse(text, clock))?),
            duration: self.duration.or(self.read_duration(tally)?),
            ..Request::default()
        };
        if self.values[Slot::Bytes as usize].bytes == b"-" {
            request.bytes = Some(0);
        }
        request.set_request_line(self.get(Slot::Line));
        for (field, slot) in [(&mut request.method, Slot::Method), (&mut request.protocol, Slot::Protocol)] {
            if self.has(slot) {
                *field = self.get(slot);
            }
        }
        // Some configurations log the bare target under the name `request`.
        let bare = Some(self.get(Slot::Line)).filter(|line| line.starts_with(b"/")).unwrap_or_default();
        let resources = [self.get(Slot::Resource), request.resource, bare, self.get(Slot::Path)];
        request.resource = resources.into_iter().find(|resource| !resource.is_empty()).unwrap_or_default();
        Ok(request)
    }

    fn join_path_and_query(&mut self) {
        let query = std::mem::take(self.edit(Slot::Query));
        let bare = request::present(query.strip_prefix(b"?").unwrap_or(&query));
        if self.has(Slot::Path) && !bare.is_empty() && !self.get(Slot::Path).contains(&b'?') {
            self.edit(Slot::Path).push(b'?');
            self.edit(Slot::Path).extend_from_slice(bare);
        }
        *self.edit(Slot::Query) = query;
    }

    fn read<T>(
        &self,
        slot: Slot,
        name: &str,
        parse: impl FnOnce(&[u8]) -> Option<T>,
    ) -> Result<Option<T>, Reason> {
        match self.get(slot) {
            [] => Ok(None),
            text => parse(text).map(Some).ok_or_else(|| Reason::about(name, text, "is not valid")),
        }
    }

    fn read_duration(&self, tally: &mut Tally) -> Result<Option<u64>, Reason> {
        let text = self.get(Slot::Duration);
        let named =
            self.values[Slot::Duration as usize].from.map(|target| target.unit).filter(|&unit| unit != 0);
        let unit = named.or(self.usual_unit);
        if unit.is_none() && unsigned(text).is_some() {
            tally.note(Finding::UNITLESS_TIMING);
            return Ok(None);
        }
        self.read(Slot::Duration, "duration", |text| request::nanoseconds(text, unit.unwrap_or(SECOND)))
    }
}
