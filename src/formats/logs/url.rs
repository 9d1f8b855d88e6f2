//! The parts of request targets and referrers.

use super::request;

/// The authority of an absolute URL, and what follows it.
pub(super) fn split(url: &[u8]) -> Option<(&[u8], &[u8])> {
    let scheme =
        url.iter().take_while(|&&byte| byte.is_ascii_alphanumeric() || b"+-.".contains(&byte)).count();
    let rest = url[scheme..].strip_prefix(b"://")?;
    Some(rest.split_at(rest.iter().position(|byte| b"/?#".contains(byte)).unwrap_or(rest.len())))
}

/// Appends the host of `url` in lower case, if it has one.
pub fn write_host(url: &[u8], out: &mut Vec<u8>) {
    let authority = split(url).and_then(|(authority, _)| authority.rsplit(|&byte| byte == b'@').next());
    out.extend(request::host(authority.unwrap_or_default()).iter().map(u8::to_ascii_lowercase));
}

/// A request target without its query string.
#[inline]
pub fn path(resource: &[u8]) -> &[u8] {
    &resource[..memchr::memchr(b'?', resource).unwrap_or(resource.len())]
}

/// Appends the path with each segment that is an identifier written as `:id`.
pub fn write_route(resource: &[u8], out: &mut Vec<u8>) {
    for (index, segment) in path(resource).split(|&byte| byte == b'/').enumerate() {
        if index > 0 {
            out.push(b'/');
        }
        out.extend_from_slice(if is_identifier(segment) { b":id" } else { segment });
    }
}

/// A number, a UUID, or sixteen hexadecimal digits and more.
fn is_identifier(segment: &[u8]) -> bool {
    let in_uuid = |(at, byte): (usize, &u8)| {
        if matches!(at, 8 | 13 | 18 | 23) { *byte == b'-' } else { byte.is_ascii_hexdigit() }
    };
    match segment.len() {
        0 => false,
        36 if segment.iter().enumerate().all(in_uuid) => true,
        16.. => segment.iter().all(u8::is_ascii_hexdigit),
        _ => segment.iter().all(u8::is_ascii_digit),
    }
}
