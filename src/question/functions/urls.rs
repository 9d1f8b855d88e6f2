//! The kernels of the functions on the addresses of pages.

use super::function::{CallError, CallSite, Kernel};
use crate::formats::logs::url;
use crate::value::text;

pub fn param(setup: &CallSite) -> Result<Kernel, CallError> {
    let wanted = setup.text(1, "the parameter's name")?.as_bytes().to_vec();
    Kernel::text(move |address, out| {
        let Some(mark) = memchr::memchr(b'?', address) else {
            return;
        };
        for pair in before(&address[mark + 1..], b'#').split(|&byte| byte == b'&') {
            let name = before(pair, b'=');
            if decoded(name) == wanted {
                return out.extend(decoded(pair.get(name.len() + 1..).unwrap_or_default()));
            }
        }
    })
}

pub fn extension(_: &CallSite) -> Result<Kernel, CallError> {
    Kernel::text(|address, out| {
        let address = before(address, b'#');
        let path = &address[url::path(address)];
        let is_host_alone = memchr::memmem::find(path, b"://").is_some() && !path.starts_with(b"/");
        let file = path.rsplit(|&byte| byte == b'/').next().unwrap_or_default();
        if let Some(dot @ 1..) = memchr::memrchr(b'.', file)
            && !is_host_alone
        {
            out.extend_from_slice(&file[dot + 1..]);
        }
    })
}

fn before(text: &[u8], end: u8) -> &[u8] {
    &text[..memchr::memchr(end, text).unwrap_or(text.len())]
}

fn decoded(text: &[u8]) -> Vec<u8> {
    let mut spaced: Vec<u8> = text
        .iter()
        .map(|&byte| if byte == b'+' { b' ' } else { byte })
        .collect();
    text::percent_decode(&mut spaced).to_vec()
}
