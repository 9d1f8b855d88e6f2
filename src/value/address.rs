//! Network addresses.

use std::net::IpAddr;

pub fn parse(text: &[u8]) -> Option<IpAddr> {
    let without_zone = text.split(|&byte| byte == b'%').next()?;
    str::from_utf8(without_zone).ok()?.parse().ok()
}
