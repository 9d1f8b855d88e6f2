//! The functions that a request's fields are computed by.

use std::hash::{DefaultHasher, Hasher};
use std::sync::Arc;

use hashbrown::HashSet;

use super::pages;
use crate::formats::logs::{agent, url};
use crate::question::Constant;
use crate::question::functions::{CallError, CallSite, Function, Kernel};
use crate::value::cell::Type;
use crate::value::column::{NARROW_BITS, PADDING};
use crate::value::geo::Databases;
use crate::value::{address, text};

/// A request target without its query string.
pub static PATH: Function = Function::of_job("path", Type::Label, path);
/// Its second argument has the user's own routes.
pub static ROUTE: Function = Function::of_job("route", Type::Label, route);
pub static HOST: Function =
    Function::of_job("host", Type::Label, |_| Kernel::text(url::write_host));
/// A status as `4xx`.
pub static CLASS: Function = Function::of_job("class", Type::Label, class);
/// An agent's browser, system and robot, after two bytes that have the lengths of the first two, and its digest.
pub static CLIENT: Function = Function::of_job("client", Type::Label, client);
/// One of those, from 0.
pub static CLIENT_PART: Function = Function::of_job("client_part", Type::Label, client_part);
/// A number that tells the agents of one address apart, in far fewer bytes than their texts.
pub static CLIENT_DIGEST: Function = Function::of_job("client_digest", Type::Number, client_digest);
pub static IS_ASSET: Function = Function::of_job("is_asset", Type::Condition, pages::is_asset);
/// A host, unless it is one of those of the second argument.
pub static OUTSIDE: Function = Function::of_job("outside", Type::Label, outside);
/// A client as its network.
pub static ANONYMISED: Function = Function::of_job("anonymised", Type::Label, |_| {
    Kernel::text(|cell, out| out.extend(address::anonymised(&text::decode(cell)).bytes()))
});
/// Text without any whole address.
pub static SCRUBBED: Function = Function::of_job("scrubbed", Type::Label, |_| {
    Kernel::text(|cell, out| out.extend(address::scrubbed(&text::decode(cell)).bytes()))
});
/// These two have the databases as their second argument.
pub static COUNTRY: Function = Function::of_job("country", Type::Label, country);
pub static NETWORK: Function = Function::of_job("network", Type::Label, network);

pub static ALL: &[&Function] = &[
    &PATH,
    &ROUTE,
    &HOST,
    &CLASS,
    &CLIENT,
    &CLIENT_PART,
    &CLIENT_DIGEST,
    &IS_ASSET,
    &OUTSIDE,
    &ANONYMISED,
    &SCRUBBED,
    &COUNTRY,
    &NETWORK,
];

fn path(_: &CallSite) -> Result<Kernel, CallError> {
    Kernel::batch(|arguments, out| {
        let targets = arguments.texts(0);
        let out = out.texts_mut();
        out.copy_from(arguments.column(0).texts());
        for row in arguments.rows.select().rows() {
            let path = url::path(targets.get(row));
            out.starts[row] += path.start as u32;
            out.lens[row] = path.len() as u32;
        }
    })
}

fn route(setup: &CallSite) -> Result<Kernel, CallError> {
    let Some(Constant::List(routes)) = setup.constant(1).cloned() else {
        return Err("no routes".into());
    };
    Kernel::text(move |path, out| url::write_route(path, &routes, out))
}

fn class(_: &CallSite) -> Result<Kernel, CallError> {
    Kernel::batch(|arguments, out| {
        let statuses = arguments.numbers(0);
        let out = out.texts_mut();
        out.blank();
        out.own.extend(
            b"0xx1xx2xx3xx4xx5xx6xx7xx8xx9xx"
                .iter()
                .chain(&[0; PADDING]),
        );
        for row in (arguments.rows & statuses.present).select().rows() {
            debug_assert!((0..1000).contains(&statuses.digits[row]));
            out.starts[row] = statuses.digits[row] as u32 / 100 * 3;
            out.lens[row] = 3;
        }
    })
}

/// Where the texts of [`CLIENT`] start.
const CLIENT_HEAD: usize = 2 + size_of::<u64>();

fn client(_: &CallSite) -> Result<Kernel, CallError> {
    Kernel::text(|agent, out| {
        let agent = text::decode(agent).replace('\0', "");
        let agent::UserAgent { browser, os, bot } = agent::classify(&agent);
        debug_assert!(
            browser.len().max(os.len()) < 128,
            "these are names from a list"
        );
        out.extend([browser.len() as u8, os.len() as u8]);
        let mut digest = DefaultHasher::new();
        digest.write(agent.as_bytes());
        out.extend(digest.finish().to_le_bytes());
        out.extend([browser, os, bot].concat().bytes());
    })
}

fn client_part(setup: &CallSite) -> Result<Kernel, CallError> {
    const FEW_BYTES: usize = 8 << 10;
    let index = setup
        .number(1)
        .and_then(|index| index.whole())
        .ok_or("no part")? as usize;
    Kernel::batch(move |arguments, out| {
        let clients = arguments.texts(0);
        let place = |row: usize| {
            let [browser, os] = clients.window::<2>(row).map(usize::from);
            let end = clients.lens[row] as usize - CLIENT_HEAD;
            let bounds = [0, browser, browser + os, end];
            let start = clients.starts[row] as usize + CLIENT_HEAD + bounds[index];
            (start, bounds[index + 1] - bounds[index])
        };
        let out = out.texts_mut();
        // The clients' bytes are those of each distinct agent so far. While they are few, rows can point into a copy.
        if clients.bytes.len() <= FEW_BYTES {
            out.copy_from(arguments.column(0).texts());
            for row in arguments.rows.select().rows() {
                let (start, len) = place(row);
                (out.starts[row], out.lens[row]) = (start as u32, len as u32);
            }
        } else {
            out.write_each(arguments.rows, |row, out| {
                let (start, len) = place(row);
                text::append_first(&clients.bytes[start..], len, out);
            });
        }
    })
}

fn client_digest(_: &CallSite) -> Result<Kernel, CallError> {
    Kernel::batch(|arguments, out| {
        let clients = arguments.texts(0);
        let out = out.numbers_mut();
        for row in arguments.rows.select().rows() {
            let [_, _, digest @ ..] = *clients.window::<CLIENT_HEAD>(row);
            out.digits[row] = (u64::from_le_bytes(digest) >> (u64::BITS - NARROW_BITS)) as i64;
        }
        out.assume(0, arguments.rows);
    })
}

/// A host is the same with `www.` before it and without.
fn outside(setup: &CallSite) -> Result<Kernel, CallError> {
    let Some(Constant::List(hosts)) = setup.constant(1) else {
        return Err("no hosts".into());
    };
    let bare = |host: &[u8]| {
        let host = host.to_ascii_lowercase();
        let host = host.strip_suffix(b".").unwrap_or(&host);
        host.strip_prefix(b"www.").unwrap_or(host).to_vec()
    };
    let own: HashSet<Vec<u8>> = hosts.iter().map(|host| bare(host.as_bytes())).collect();
    Kernel::text(move |host, out| {
        if !own.contains(&bare(host)) {
            out.extend_from_slice(host);
        }
    })
}

fn databases(setup: &CallSite) -> Result<Arc<Databases>, String> {
    match setup.constant(1) {
        Some(Constant::Geoip(databases)) => Ok(databases.clone()),
        _ => Err("no database".to_owned()),
    }
}

fn country(setup: &CallSite) -> Result<Kernel, CallError> {
    let databases = databases(setup)?;
    Kernel::text(move |client, out| {
        out.extend(databases.country(client).unwrap_or_default().bytes())
    })
}

/// The number of an autonomous system, as text, so that it is looked up once for each address.
fn network(setup: &CallSite) -> Result<Kernel, CallError> {
    let databases = databases(setup)?;
    Kernel::text(move |client, out| {
        if let Some(network @ 1..) = databases.network(client) {
            out.extend(itoa::Buffer::new().format(network).bytes());
        }
    })
}
