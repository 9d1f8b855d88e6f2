//! Network addresses.

use ipnet::IpNet;
use std::net::IpAddr;

pub fn parse(text: &[u8]) -> Option<IpAddr> {
    let without_zone = text.split(|&byte| byte == b'%').next()?;
    str::from_utf8(without_zone).ok()?.parse().ok()
}

/// The /24 or the /48 that an address is in.
fn network(address: IpAddr) -> IpNet {
    let address = address.to_canonical();
    IpNet::new_assert(address, if address.is_ipv4() { 24 } else { 48 }).trunc()
}

/// A client as its network. A host's name may spell its address, so only its domain is kept.
pub fn anonymised(client: &str) -> String {
    match (parse(client.as_bytes()), client.rmatch_indices('.').nth(1)) {
        (Some(address), _) => network(address).to_string(),
        (None, Some((dot, _))) if client.ends_with(char::is_alphabetic) => {
            format!("*{}", &client[dot..])
        }
        (None, _) => scrubbed(client),
    }
}

/// Text with each address in it cut to the start of its network.
pub fn scrubbed(text: &str) -> String {
    let hidden = |word: &str| {
        word.parse()
            .ok()
            .map(|address| network(address).addr().to_string())
    };
    let without_v6 = replace_runs(
        text,
        |c| c.is_ascii_hexdigit() || c == ':',
        |run| hidden(run).filter(|_| run.matches(':').count() > 2),
    );
    replace_runs(&without_v6, |c| c.is_ascii_digit() || c == '.', hidden)
}

/// Replaces each run of the characters that `is_part` accepts, apart from dots at its ends, if `replace` has anything for it.
fn replace_runs(
    mut text: &str,
    is_part: fn(char) -> bool,
    replace: impl Fn(&str) -> Option<String>,
) -> String {
    let mut out = String::with_capacity(text.len());
    while let Some(start) = text.find(|c| is_part(c) && c != '.') {
        let run = text[start..]
            .split(|c| !is_part(c))
            .next()
            .unwrap_or_default()
            .trim_end_matches('.');
        out.extend([&text[..start], replace(run).as_deref().unwrap_or(run)]);
        text = &text[start + run.len()..];
    }
    out + text
}
