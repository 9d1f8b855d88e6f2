//! Access logs of many formats, read into one kind of record.

pub mod agent;
mod builder;
mod columns;
pub(super) mod common;
mod elb;
mod json;
mod pattern;
mod request;
pub mod url;
mod w3c;

use std::str::FromStr;

use super::bindings::Records;
use crate::input::{self, Block, Framing, Sample};
use crate::value::column::FieldId;
pub use columns::Logged;
use columns::Requests;
use request::Request;
use serde::{Deserialize, Serialize};

use self::builder::RequestBuilder;
use self::pattern::Pattern;
use super::index::Index;
use crate::simd::vectorised;
use crate::value::reason::Reason;
use crate::value::tally::Tally;
use crate::value::text;
use crate::value::time::CommonClock;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Format {
    /// The common log format and all that extends it.
    Common,
    Json,
    W3c,
    Elb,
    Pattern(Pattern),
}

const PRESETS: [(&[&str], Format); 4] = [
    (
        &[
            "common",
            "combined",
            "vhost_common",
            "vhost_combined",
            "apache",
            "nginx",
            "ingress-nginx",
            "traefik",
        ],
        Format::Common,
    ),
    (&["json", "caddy", "nginx-json", "traefik-json"], Format::Json),
    (&["w3c", "iis", "cloudfront"], Format::W3c),
    (&["alb", "elb"], Format::Elb),
];

impl FromStr for Format {
    type Err = String;

    fn from_str(text: &str) -> Result<Format, String> {
        if text.contains(['%', '$']) {
            return text.parse().map(Format::Pattern);
        }
        let named =
            PRESETS.into_iter().find(|(names, _)| names.iter().any(|name| name.eq_ignore_ascii_case(text)));
        named.map(|(_, format)| format).ok_or_else(|| {
            let names = PRESETS.map(|(names, _)| names.join(", ")).join(", ");
            format!("give an Apache LogFormat or nginx log_format string, or one of: {names}")
        })
    }
}

impl Format {
    /// The format that most of `lines` look like.
    pub fn detect<'a>(lines: impl Iterator<Item = &'a [u8]>) -> Format {
        let mut votes = [(0, Format::Elb), (0, Format::Json), (0, Format::Common)];
        for line in lines {
            if line.starts_with(w3c::FIELDS) {
                return Format::W3c;
            }
            let format = Format::of_line(line);
            votes.iter_mut().filter(|vote| vote.1 == format).for_each(|vote| vote.0 += 1);
        }
        votes.into_iter().max_by_key(|&(count, _)| count).map_or(Format::Common, |(_, format)| format)
    }

    fn of_line(line: &[u8]) -> Format {
        match without_container(line) {
            [b'{', ..] => Format::Json,
            line if elb::recognises(line) => Format::Elb,
            _ => Format::Common,
        }
    }

    pub fn name(&self) -> &'static str {
        match self {
            Format::Common => "common or combined log format",
            Format::Json => "JSON lines",
            Format::W3c => "W3C extended log format",
            Format::Elb => "AWS load balancer log",
            Format::Pattern(_) => "the format given by --log-format",
        }
    }
}

/// Without the `web-1  | ` that Docker Compose puts before each line, in colour or not.
fn without_container(line: &[u8]) -> &[u8] {
    let line = without_colour(line);
    let name =
        line.iter().take_while(|&&byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte)).count();
    match line[name..].trim_ascii_start() {
        [b'|', rest @ ..] if matches!(rest, [b' ' | 0x1B, ..]) => without_colour(rest),
        _ => line,
    }
}

/// Without the spaces and a terminal's colour codes that it starts with.
fn without_colour(mut text: &[u8]) -> &[u8] {
    while let [0x1B, b'[', code @ ..] = text.trim_ascii_start()
        && let [b'm', rest @ ..] = &code[code.iter().take_while(|byte| matches!(byte, b'0'..=b';')).count()..]
    {
        text = rest;
    }
    text.trim_ascii_start()
}

/// How one file is read.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Dialect {
    pub format: Format,
    /// Unless the user named the format, each line may be in any that is known by sight.
    pub forced: bool,
    pub forwarded: bool,
    pub fields: Vec<(Logged, FieldId)>,
}

pub fn detect(
    sample: &Sample,
    named: Option<Format>,
    forwarded: bool,
    fields: Vec<(Logged, FieldId)>,
) -> (Dialect, Framing, &'static str) {
    let forced = named.is_some();
    let format = named.unwrap_or_else(|| Format::detect(input::lines(&sample.text).take(200)));
    let (framing, name) =
        (if format == Format::W3c { Framing::Directed } else { Framing::Lines }, format.name());
    (Dialect { format, forced, forwarded, fields }, framing, name)
}

/// Memory that is reused from block to block.
#[derive(Default)]
pub struct LogReader {
    index: Index,
    parsers: Parsers,
    requests: Option<Requests>,
}

#[derive(Default)]
struct Parsers {
    clock: CommonClock,
    builder: RequestBuilder,
    w3c: w3c::Reader,
}

impl LogReader {
    pub fn read(&mut self, dialect: &Dialect, block: &Block, out: &mut Records) {
        let LogReader { index, parsers, requests } = self;
        let (requests, padded) = (requests.get_or_insert_default(), block.padded());
        requests.want(&dialect.fields);
        parsers.w3c.follow(block.directive.as_deref());
        let lines = index.scan(block.text(), common::NEEDLES);
        let in_tail = |&(field, _): &(Logged, FieldId)| {
            matches!(field, Logged::Referrer | Logged::Agent | Logged::Duration)
        };
        let (is_common, wants_tail) =
            (dialect.format == Format::Common, dialect.forwarded || dialect.fields.iter().any(in_tail));
        vectorised(
            #[inline(always)]
            |_| {
                let mut start = 0;
                for &end in lines.ends {
                    let stop = lines.stop(start, end as usize);
                    out.tally.lines += 1;
                    let request = if is_common
                        && let Some((mut request, tail)) =
                            common::quick(&lines, start, stop, &mut parsers.clock)
                    {
                        if wants_tail {
                            common::read_tail(tail, &mut request, out.tally);
                        }
                        Some(request)
                    } else {
                        parsers.read_line(dialect, &lines.text[start..stop], wants_tail, out.tally)
                    };
                    if let Some(mut request) = request {
                        if dialect.forwarded && !request.forwarded.is_empty() {
                            request.ip = request.forwarded;
                        }
                        if requests.push(&request, padded, out) {
                            requests.deliver(&dialect.fields, padded, out);
                        }
                    }
                    start = end as usize + 1;
                }
            },
        );
        requests.deliver(&dialect.fields, padded, out);
    }
}

impl Parsers {
    #[inline(never)]
    fn read_line<'a>(
        &'a mut self,
        dialect: &Dialect,
        line: &'a [u8],
        wants_tail: bool,
        tally: &mut Tally,
    ) -> Option<Request<'a>> {
        // A file that was truncated under its writer starts with a hole of NULs.
        let content =
            text::without_bom(&line[line.iter().take_while(|&&byte| byte == 0).count()..]).trim_ascii();
        if text::without_bom(line).starts_with(w3c::FIELDS) {
            self.w3c.follow(Some(content));
        }
        if matches!(content, [] | [b'#', ..]) {
            return None;
        }
        self.parse(dialect, content, wants_tail, tally).map_err(|reason| tally.reject(line, reason)).ok()
    }

    fn parse<'a>(
        &'a mut self,
        dialect: &Dialect,
        line: &'a [u8],
        tail: bool,
        tally: &mut Tally,
    ) -> Result<Request<'a>, Reason> {
        let by_sight = (!dialect.forced && dialect.format != Format::W3c).then(|| Format::of_line(line));
        self.builder.clear();
        match by_sight.as_ref().unwrap_or(&dialect.format) {
            Format::Common => {
                let (mut request, rest) = common::general(without_container(line), &mut self.clock)?;
                common::read_tail(if tail { rest } else { &[] }, &mut request, tally);
                return Ok(request);
            }
            Format::Json => json::read(without_container(line), &mut self.builder)?,
            Format::Elb => elb::read(without_container(line), &mut self.builder)?,
            Format::W3c => self.w3c.read(line, &mut self.builder)?,
            Format::Pattern(pattern) => pattern.read(line, &mut self.builder)?,
        }
        self.builder.finish(&mut self.clock, tally)
    }
}
