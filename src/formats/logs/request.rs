//! The record that every log format is read into, and the parts that formats share.

use std::net::Ipv4Addr;

use super::envelope::without_colour;
use super::extra;
use super::url;
use crate::value::address;
use crate::value::swar::{self, ONES, unsigned};
use crate::value::text::quoted_len;

/// One request. What the format lacks, or logs as `-`, is empty or `None`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LogRequest<'a> {
    pub ip: &'a [u8],
    /// The first address of X-Forwarded-For.
    pub forwarded: &'a [u8],
    pub user: &'a [u8],
    pub method: &'a [u8],
    pub resource: &'a [u8],
    pub protocol: &'a [u8],
    pub referrer: &'a [u8],
    pub agent: &'a [u8],
    pub vhost: &'a [u8],
    pub status: Option<u16>,
    pub bytes: Option<u64>,
    /// Seconds since 1970, UTC.
    pub time: Option<i64>,
    /// Nanoseconds.
    pub duration: Option<u64>,
    pub extra: extra::FurtherValues<'a>,
}

impl<'a> LogRequest<'a> {
    /// A proxy logs the whole URL, whose host is then the virtual one.
    #[inline(always)]
    pub(super) fn take_host_from_target(&mut self) {
        if self.resource.first() != Some(&b'/') && self.vhost.is_empty() {
            self.vhost = url::authority(self.resource);
        }
    }

    /// Flask colours the line of a request that was not answered 200.
    #[cold]
    fn with_coloured_line(mut self, line: &'a [u8]) -> LogRequest<'a> {
        let plain = without_colour(line);
        if plain.len() < line.len() {
            self.set_request_line(plain.strip_suffix(b"\x1B[0m").unwrap_or(plain));
        }
        self
    }

    /// Takes the method, resource and protocol from `GET /path HTTP/1.1`. A probe's bytes give none of them.
    #[inline(always)]
    pub(super) fn set_request_line(&mut self, line: &'a [u8]) {
        let method_len = match line {
            [b'G', b'E', b'T', b' ', ..] => 3,
            [b'P', b'O', b'S', b'T', b' ', ..] => 4,
            _ => line
                .iter()
                .take_while(|byte| byte.is_ascii_uppercase() || b"-_".contains(byte))
                .count(),
        };
        let ([b'A'..=b'Z', ..], [b' ', target @ ..]) = line.split_at(method_len) else {
            if line.first() == Some(&0x1B) {
                *self = self.with_coloured_line(line);
            }
            return;
        };
        // Digits become zeros, so that one comparison covers HTTP/1.0, HTTP/1.1 and HTTP/2.0.
        let is_http = |version| {
            u64::from_le_bytes(version) & !0x0300_0300_0000_0000 == u64::from_le_bytes(*b"HTTP/0.0")
        };
        if let Some(([b'!'..=b'~', .., b'!'..=b'~', b' '] | [b'/', b' '], version)) =
            target.split_last_chunk()
            && is_http(*version)
        {
            self.method = &line[..method_len];
            self.resource = &target[..target.len() - 9];
            self.protocol = version;
            return;
        }
        let protocol_len = odd_protocol_len(target);
        let (resource, protocol) = target.split_at(target.len() - protocol_len);
        self.method = &line[..method_len];
        self.resource = resource.trim_ascii();
        self.protocol = protocol;
    }
}

#[cold]
fn odd_protocol_len(target: &[u8]) -> usize {
    let last = target
        .rsplit(|&byte| byte == b' ')
        .next()
        .unwrap_or_default();
    let known = ["HTTP/", "HTTPS/", "RTSP/", "SIP/"]
        .iter()
        .any(|name| last.starts_with(name.as_bytes()));
    if known { last.len() } else { 0 }
}

/// Logs write `-` for nothing.
pub(super) fn present(value: &[u8]) -> &[u8] {
    if value == b"-" { &[] } else { value }
}

/// The first client of a list, without quotes, brackets, a port, or the file name that `grep` puts before it.
#[inline(always)]
pub(super) fn client(list: &[u8]) -> &[u8] {
    if list.is_empty() || is_dotted_digits(list) {
        list
    } else {
        first_client(list)
    }
}

/// Whether `client` looks like an IPv4 address of eight bytes or more, from two loads that cover it.
#[inline(always)]
pub(super) fn is_dotted_digits(client: &[u8]) -> bool {
    let within = |word: u64| {
        let low = word & (ONES * 0x7F);
        (low + ONES * (0x80 - b'.' as u64)) & !(low + ONES * (0x7F - b'9' as u64)) & !word
    };
    let (Some(first), Some(last)) = (client.first_chunk(), client.last_chunk()) else {
        return false;
    };
    client.len() <= 16
        && !(within(u64::from_le_bytes(*first)) & within(u64::from_le_bytes(*last)))
            & swar::HIGH_BITS
            == 0
}

#[inline(never)]
fn first_client(list: &[u8]) -> &[u8] {
    let first = list
        .split(|&byte| byte == b',')
        .next()
        .unwrap_or_default()
        .trim_ascii();
    let first = first.strip_prefix(b"\"").unwrap_or(first);
    let first = first.strip_suffix(b"\"").unwrap_or(first);
    if let [b'[', inner @ ..] = first {
        return inner.split(|&byte| byte == b']').next().unwrap_or_default();
    }
    let is_v4 = |text| str::from_utf8(text).is_ok_and(|text| text.parse::<Ipv4Addr>().is_ok());
    match first
        .iter()
        .position(|&byte| byte == b':')
        .map(|colon| (&first[..colon], &first[colon + 1..]))
    {
        Some((host, port)) if is_v4(host) && unsigned(port).is_some() => host,
        Some((file, rest)) if file.contains(&b'.') && address::parse(rest).is_some() => rest,
        _ => present(first),
    }
}

/// `Some(None)` for a request that got no answer, as when a WebSocket takes over or the client goes away.
#[inline(always)]
pub(super) fn status(text: &[u8]) -> Option<Option<u16>> {
    if let &[
        hundreds @ b'1'..=b'9',
        tens @ b'0'..=b'9',
        units @ b'0'..=b'9',
    ] = text
    {
        return Some(Some(
            [hundreds, tens, units]
                .iter()
                .fold(0, |status, digit| status * 10 + u16::from(digit - b'0')),
        ));
    }
    match whole(text) {
        Some(status @ ..1000) => Some(Some(status as u16).filter(|&status| status > 0)),
        _ => matches!(text, b"-" | b"-1").then_some(None),
    }
}

/// HAProxy writes a plus for "so far". A column that has gaps is often exported as decimals.
#[inline(always)]
pub(super) fn whole(text: &[u8]) -> Option<u64> {
    unsigned(text).or_else(|| {
        let text = text.strip_prefix(b"+").unwrap_or(text);
        unsigned(text.strip_suffix(b".0").unwrap_or(text))
    })
}

/// A word, or the text between quotes.
#[derive(Clone, Copy)]
pub(super) struct Token<'a> {
    pub text: &'a [u8],
    pub quoted: bool,
}

/// Splits at spaces outside quotes. A quote that is not closed runs to the end, as in a line that was cut.
pub(super) fn tokens(mut rest: &[u8]) -> impl Iterator<Item = Token<'_>> {
    std::iter::from_fn(move || next_token(&mut rest))
}

/// Takes the first of those off `rest`.
#[inline(always)]
pub(super) fn next_token<'a>(rest: &mut &'a [u8]) -> Option<Token<'a>> {
    let text = rest.trim_ascii_start();
    let quoted = *text.first()? == b'"';
    let body = &text[usize::from(quoted)..];
    let len = if quoted {
        quoted_len(body, |after| {
            after.first().is_none_or(u8::is_ascii_whitespace)
        })
    } else {
        swar::find_blank(body)
    };
    let len = len.unwrap_or(body.len());
    *rest = body.get(len + 1..).unwrap_or_default();
    Some(Token {
        text: &body[..len],
        quoted,
    })
}
