//! What a value could be, by its look.

use super::{request, url};
use crate::value::address;
use crate::value::swar::unsigned;

pub fn is_referrer(value: &[u8]) -> bool {
    let scheme = value
        .iter()
        .take_while(|&&byte| byte.is_ascii_lowercase() || byte == b'-')
        .count();
    scheme > 0 && value[scheme..].starts_with(b"://")
}

/// The address of a server behind a proxy. A browser's referrer has a path, if only `/`.
pub fn is_backend(value: &[u8]) -> bool {
    let is_address = |authority: &[u8]| address::parse(request::client(authority)).is_some();
    let parts = url::split(value).filter(|_| value.starts_with(b"h"));
    parts.is_some_and(|(authority, path)| {
        path.is_empty() || is_address(authority) && url::host(authority) != authority
    })
}

/// A product and its version, as in `curl/8.5.0`. A media type has no number there, and a protocol is no agent.
pub fn is_agent(value: &[u8]) -> bool {
    let is_protocol = value.starts_with(b"HTTP/");
    let has_version = value.windows(3).any(|three| {
        three[0].is_ascii_alphabetic() && three[1] == b'/' && three[2].is_ascii_digit()
    });
    value.first().is_some_and(u8::is_ascii_alphabetic)
        && has_version
        && !is_protocol
        && !is_referrer(value)
}

/// A name such as `example.org`, with or without a port.
pub fn is_domain(value: &[u8]) -> bool {
    let name = url::host(value);
    let is_plain = name
        .iter()
        .all(|&byte| byte.is_ascii_alphanumeric() || b".-".contains(&byte));
    let ending = name.rsplit(|&byte| byte == b'.').next().unwrap_or_default();
    is_plain
        && ending.len() > 1
        && ending.len() < name.len()
        && ending.iter().all(u8::is_ascii_lowercase)
}

/// One that servers really send. A port or a size has three digits as often.
pub fn is_status(value: &[u8]) -> bool {
    matches!(
        unsigned(value),
        Some(0 | 101 | 200..=208 | 300..=308 | 400..=431 | 444 | 451 | 494..=511 | 520..=530)
    ) && value.len() == 3
}

pub fn is_client(value: &[u8]) -> bool {
    address::parse(request::client(value)).is_some()
        || value.contains(&b'.')
        || matches!(value, b"" | b"localhost" | b"unix:")
}

/// A machine may also go by a bare name.
pub fn could_be_client(value: &[u8]) -> bool {
    let is_of_name = |byte: &u8| byte.is_ascii_alphanumeric() || b"-_".contains(byte);
    is_client(value) || value.iter().all(is_of_name)
}
