//! The common log format and its extensions: combined, virtual hosts, and trailing fields.
//!
//! `[prefix] [vhost] client ident user [time] "request" status size ["referrer" "agent" ...]`

use super::request::{self, LogRequest};
use super::url;
use crate::formats::finder::Finder;
use crate::value::address;
use crate::value::reason::Reason;
use crate::value::swar::{self, unsigned};
use crate::value::text;
use crate::value::time::{COMMON_LEN, Clock};

/// A line with one client, no user, no escape in its request and a size. Returns the text after the size too.
#[inline(always)]
pub fn quick<'a>(
    finder: Finder<'a>,
    mut start: usize,
    stop: usize,
    clock: &mut Clock,
) -> Option<(LogRequest<'a>, &'a [u8])> {
    let text = finder.text;
    let mut client_end = finder.next(start, stop, [b' '])?;
    let mut vhost = &text[..0];
    if text.get(client_end + 1) != Some(&b'-') {
        vhost = host_before_port(&text[start..client_end])?;
        start = client_end + 1;
        client_end = finder.next(start, stop, [b' '])?;
    }
    let (opening, rest) = text[client_end..stop].split_first_chunk::<6>()?;
    let (stamp, rest) = rest.split_first_chunk::<COMMON_LEN>()?;
    if opening != b" - - [" || !rest.starts_with(b"] \"") {
        return None;
    }
    let request_start = stop - rest.len() + 3;
    let request_end = finder.next_far(request_start, stop, *b"\"\\")?;

    let status = swar::load(text, request_end)? ^ u64::from_le_bytes(*b"\" 000 \0\0");
    if (status & 0xFF00_0000_FFFF) | (swar::non_digits(status) & 0xFF_FFFF_0000) != 0 {
        return None;
    }
    let size = swar::load(text, request_end + 6)? ^ swar::ZEROS;
    let digits = swar::non_digits(size).trailing_zeros() as usize / 8;
    let is_dash = size as u8 == b'-' ^ b'0';
    let tail = text.get(request_end + 6 + digits + usize::from(is_dash)..stop)?;
    if (digits == 0) != is_dash || tail.first().is_some_and(|&next| next != b' ') {
        return None;
    }

    let client = &text[start..client_end];
    let mut request = LogRequest {
        ip: if request::is_dotted_digits(client) {
            client
        } else {
            odd_client(client)?
        },
        status: Some(
            ((status >> 16 & 0xF) * 100 + (status >> 24 & 0xF) * 10 + (status >> 32 & 0xF)) as u16,
        )
        .filter(|&status| status > 0),
        bytes: Some(swar::value(size.unbounded_shl(64 - 8 * digits as u32))),
        time: Some(clock.parse(stamp)?),
        vhost,
        ..LogRequest::default()
    };
    request.set_request_line(&text[request_start..request_end]);
    request.take_host_from_target();
    Some((request, tail))
}

/// The name in Apache's `%v:%p`.
#[inline(never)]
fn host_before_port(word: &[u8]) -> Option<&[u8]> {
    let len = word
        .iter()
        .take_while(|&&byte| byte.is_ascii_alphanumeric() || byte == b'.' || byte == b'-')
        .count();
    let (name, port) = word.split_at(len);
    unsigned(port.strip_prefix(b":")?)
        .and(Some(name))
        .filter(|name| !name.is_empty())
}

/// Host names and IPv6 addresses. Anything stranger is left to [`general`].
#[inline(never)]
fn odd_client(client: &[u8]) -> Option<&[u8]> {
    let plain = client
        .iter()
        .all(|&byte| byte.is_ascii_alphanumeric() || b".:-_%".contains(&byte));
    (plain && !client.is_empty()).then(|| request::client(client))
}

/// The fields of a line that the common format does not have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ExtraText<'a> {
    /// Before the client.
    pub head: &'a [u8],
    /// Between the time and the request.
    pub before: &'a [u8],
    /// After the size.
    pub after: &'a [u8],
}

/// Any line of the family.
pub fn general<'a>(
    line: &'a [u8],
    clock: &mut Clock,
) -> Result<(LogRequest<'a>, ExtraText<'a>), Reason> {
    let (head, time, rest) = around_time(line, clock)?;
    let mut request = LogRequest {
        time: Some(time),
        ..LogRequest::default()
    };
    read_head(head, &mut request);

    let opening = memchr::memmem::find(rest, b" \"")
        .filter(|&at| at == 0 || !head.is_empty() && request::tokens(&rest[..at]).count() <= 3);
    let (before, rest) =
        rest.split_at(opening.ok_or_else(|| Reason::new("no quoted request after the time"))?);
    let (len, status) = text::quoted_len(&rest[2..], |after| status_word(after).is_some())
        .and_then(|len| Some((len, status_word(&rest[len + 3..])?)))
        .ok_or_else(|| Reason::new("no three-digit status after the request; is the line cut?"))?;
    request.set_request_line(&rest[2..len + 2]);
    request.take_host_from_target();
    request.status = request::status(unquoted(status)).flatten();

    let rest = rest[len + 4 + status.len()..].trim_ascii_start();
    let (size, after) = rest.split_at(
        rest.iter()
            .position(u8::is_ascii_whitespace)
            .unwrap_or(rest.len()),
    );
    let size = if status.len() == 5 {
        unquoted(size)
    } else {
        size
    };
    request.bytes = match size {
        [] => None,
        b"-" => Some(0),
        _ => Some(
            unsigned(size)
                .ok_or_else(|| Reason::about("size", size, "is not a number of bytes"))?,
        ),
    };
    let client = memchr::memmem::find(head, request.ip).unwrap_or(0);
    Ok((
        request,
        ExtraText {
            head: &head[..client],
            before,
            after,
        },
    ))
}

fn unquoted(word: &[u8]) -> &[u8] {
    if let [b'"', inner @ .., b'"'] = word {
        inner
    } else {
        word
    }
}

/// The status that `text` opens with, after a space.
fn status_word(text: &[u8]) -> Option<&[u8]> {
    match text {
        [b' ', _, _, _] | [b' ', _, _, _, b' ', ..] if unsigned(&text[1..4]).is_some() => {
            Some(&text[1..4])
        }
        [b' ', b'"', _, _, _, b'"', ..]
            if unsigned(&text[2..5]).is_some() && matches!(text.get(6), None | Some(b' ')) =>
        {
            Some(&text[1..6])
        }
        [b' ', b'-' | b'0', b' ', ..] => Some(&text[1..2]),
        _ => None,
    }
}

/// The text before the bracketed time, that time, and the text after it. A prefix may have brackets of its own.
fn around_time<'a>(line: &'a [u8], clock: &mut Clock) -> Result<(&'a [u8], i64, &'a [u8]), Reason> {
    let mut invalid = None;
    for open in memchr::memchr_iter(b'[', line) {
        let Some(len) = line[open..].iter().take(48).position(|&byte| byte == b']') else {
            continue;
        };
        let stamp = &line[open + 1..open + len];
        let rest = &line[open + len + 1..];
        match crate::value::time::parse(stamp, clock) {
            Some(time)
                if rest.starts_with(b" \"") || stamp.len() == COMMON_LEN && stamp[2] == b'/' =>
            {
                return Ok((&line[..open], time, rest));
            }
            None if rest.starts_with(b" \"") => invalid = invalid.or(Some(stamp)),
            _ => {}
        }
    }
    Err(match invalid {
        Some(stamp) => Reason::about("time", stamp, "is not valid"),
        None => Reason::new("not a request: no [day/month/year:time zone] in the line"),
    })
}

/// Reads from the right, where the shape is known, since anything may have been put before the client.
fn read_head<'a>(head: &'a [u8], request: &mut LogRequest<'a>) {
    let mut head = head.trim_ascii();
    // `%h (%{X-Forwarded-For}i) %l %u`
    if let Some((open, close)) = memchr::memmem::find(head, b" (")
        .and_then(|open| Some((open, open + memchr::memchr(b')', &head[open..])?)))
        && head[close..].starts_with(b") - ")
    {
        request.forwarded = Some(request::client(&head[open + 2..close]))
            .filter(|client| address::parse(client).is_some())
            .unwrap_or_default();
        request.user = request::present(&head[close + 4..]);
        read_clients(&head[..open], request);
        return;
    }
    // LanCache writes `[cache] client / forwarded - user -`.
    if let Some(slash) = memchr::memmem::find(head, b" / ").filter(|_| head.starts_with(b"[")) {
        head = &head[..slash];
        read_clients(last_word(head).1, request);
        return;
    }
    let (before_user, last) = last_word(head);
    // A user's name may hold spaces, but the ident before it is all but always `-`.
    let ident = memchr::memmem::rfind(&head[..(before_user.len() + 1).min(head.len())], b" - ");
    let (clients, user) = match (ident, last_word(before_user)) {
        (Some(at), _) => (
            head[..at].trim_ascii_end(),
            head[at + 3..].trim_ascii_start(),
        ),
        (None, ([], [])) => (last, &[][..]),
        (None, ([], host))
            if is_host(host)
                && address::parse(host).is_none()
                && address::parse(last).is_some() =>
        {
            (head, &[][..])
        }
        (None, ([], client)) => (client, last),
        (None, (clients, _ident)) => (clients, last),
    };
    request.user = if user == b"\"\"" {
        &[]
    } else {
        request::present(user)
    };

    read_clients(clients, request);
}

/// The first of a list of clients, and any virtual host before it.
fn read_clients<'a>(clients: &'a [u8], request: &mut LogRequest<'a>) {
    let (mut before, mut client) = last_word(clients);
    loop {
        let (earlier, word) = last_word(before);
        let listed = word.ends_with(b",")
            || address::parse(request::client(word)).is_some()
                && url::host(word) == word
                && !is_v6_with_port(word);
        if !listed {
            if is_v6_with_port(word) {
                request.vhost = &word[..word.iter().rposition(|&byte| byte == b':').unwrap_or(0)];
            } else if is_host(word) {
                request.vhost = url::host(word);
            }
            break;
        }
        // With no comma between them, the first is the peer, and the rest what it forwarded.
        if !word.ends_with(b",") {
            request.forwarded = request::client(client);
        }
        before = earlier;
        client = word;
    }
    request.ip = request::client(client);
}

/// Apache's `%v:%p` for a server with no name.
fn is_v6_with_port(word: &[u8]) -> bool {
    let (host, port) = word.split_at(word.iter().rposition(|&byte| byte == b':').unwrap_or(0));
    let is_usual_port = matches!(
        port.get(1..).and_then(unsigned),
        Some(80..90 | 443 | 8000..9000)
    );
    is_usual_port && host.contains(&b':') && address::parse(host).is_some()
}

fn last_word(text: &[u8]) -> (&[u8], &[u8]) {
    let (before, word) = text.split_at(
        text.iter()
            .rposition(u8::is_ascii_whitespace)
            .map_or(0, |space| space + 1),
    );
    (before.trim_ascii_end(), word)
}

/// Tells a virtual host from the last word of a prefix, such as `nginx:` or `stdout F`.
fn is_host(word: &[u8]) -> bool {
    let name = url::host(word);
    let plain = name
        .iter()
        .all(|&byte| byte.is_ascii_alphanumeric() || b".-_*".contains(&byte));
    // A timing such as 0.248 has a dot too, but no port.
    let is_number = name.len() == word.len()
        && !name.iter().any(u8::is_ascii_alphabetic)
        && address::parse(name).is_none();
    plain
        && !is_number
        && !name.is_empty()
        && (name.len() < word.len() || name.contains(&b'.') || name == b"localhost")
}
