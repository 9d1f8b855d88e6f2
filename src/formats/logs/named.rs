//! Lines whose values have names: JSON objects, and LTSV.

use serde::{Deserialize, Serialize};

use super::builder::RequestBuilder;
use super::names::{Slot, Target};
use crate::formats::abreast::{ABREAST, Cursors};
use crate::formats::json::Scanner;
use crate::simd::Isa;
use crate::value::reason::Reason;
use crate::value::text;

/// What one file's names mean.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Members {
    /// Where that is not what they usually do.
    pub own: Vec<(String, Option<Target>)>,
    /// Whether requests have a status in this file. A line without one is then something else.
    pub have_status: bool,
    /// What the question has no use for, and that cannot make a line bad.
    pub unwanted: Vec<Slot>,
}

impl Members {
    pub fn target(&self, path: &str) -> Option<Target> {
        self.own
            .iter()
            .find(|(own, _)| own == path)
            .map_or_else(|| Target::at_path(path), |&(_, target)| target)
            .filter(|target| !self.unwanted.contains(&target.slot))
    }

    /// Servers write other messages among their requests.
    #[inline]
    pub fn check(&self, builder: &RequestBuilder) -> Result<(), Reason> {
        // Caddy reports a failed request twice: as an error, and then in its access log.
        let logger = builder.get(Slot::Logger);
        if logger.starts_with(b"http.") && !logger.starts_with(b"http.log.access") {
            return Err(Reason::about(
                "not a request: its logger",
                logger,
                "is not the access log",
            ));
        }
        let has_target = || {
            [Slot::Line, Slot::Resource, Slot::Path]
                .into_iter()
                .any(|slot| builder.has(slot))
        };
        let is_request = match builder.get(Slot::Status) {
            [b'1'..=b'9', _, _] => true,
            _ if self.have_status => has_target() && builder.mentions(Slot::Status),
            _ => {
                has_target()
                    && [Slot::Method, Slot::Line, Slot::Ip, Slot::Status]
                        .into_iter()
                        .any(|slot| builder.has(slot))
            }
        };
        if is_request {
            Ok(())
        } else {
            Err(Reason::new("not a request: the object has no status"))
        }
    }
}

/// Caddy's console encoder writes a time, a level, a logger and a message before the object, with tabs between them.
pub fn console_fields(line: &[u8]) -> Option<([&[u8]; 2], usize)> {
    let object = memchr::memmem::find(line, b"\t{")? + 1;
    let mut fields = line[..object].split(|&byte| byte == b'\t');
    Some(([fields.next()?, fields.nth(1)?], object))
}

/// The line is the first `len` bytes of `text`.
#[inline(always)]
pub fn read_json<'a>(
    isa: Isa,
    scanner: &mut Scanner<Target>,
    members: &Members,
    (text, len): (&'a [u8], usize),
    builder: &mut RequestBuilder<'a>,
) -> Result<(), Reason> {
    let mut start = 0;
    if !text.starts_with(b"{")
        && let Some(([time, logger], object)) = console_fields(&text[..len])
    {
        builder.set(Slot::Time, time);
        builder.set(Slot::Logger, logger);
        start = object;
    }
    let arena = builder.arena;
    scanner.read(
        isa,
        (&text[start..], len - start),
        &mut |path| members.target(path),
        #[inline(always)]
        |target, value| builder.set(target, value.first().text(arena)),
    )?;
    builder.drops_authority = true;
    members.check(builder)
}

/// The same for several `lines` of `text`. Those stay that are requests, and like the last ones read.
#[inline(never)]
pub fn read_json_abreast<'a>(
    scanner: &Scanner<Target>,
    members: &Members,
    text: &'a [u8],
    lines: &mut Cursors,
    builders: &mut [RequestBuilder<'a>; ABREAST],
) {
    let arena = builders[0].arena;
    scanner.read_abreast(
        text,
        lines,
        #[inline(always)]
        |row, target, value| builders[row].set(target, value.first().text(arena)),
    );
    for row in Cursors::each(lines.rows) {
        builders[row].drops_authority = true;
        if members.check(&builders[row]).is_err() {
            lines.give_up(row);
        }
    }
}

/// Each `label:value` of a line; `None` for a field that has no label.
pub fn labelled(line: &[u8]) -> impl Iterator<Item = Option<(&[u8], &[u8])>> {
    line.split(|&byte| byte == b'\t')
        .filter(|field| !field.is_empty())
        .map(|field| {
            let len = field
                .iter()
                .take_while(|&&byte| byte.is_ascii_alphanumeric() || b"_.-".contains(&byte))
                .count();
            Some((&field[..len], field[len..].strip_prefix(b":")?)).filter(|_| len > 0)
        })
}

/// `known` has the labels of the line before, with their targets.
pub fn read_ltsv<'a>(
    known: &mut Vec<(Vec<u8>, Option<Target>)>,
    members: &Members,
    line: &'a [u8],
    builder: &mut RequestBuilder<'a>,
) -> Result<(), Reason> {
    for (rank, field) in labelled(line).enumerate() {
        let (label, value) = field.ok_or_else(|| Reason::new("not LTSV: a field has no label"))?;
        if known.get(rank).is_none_or(|(known, _)| known != label) {
            known.truncate(rank);
            known.push((label.to_vec(), members.target(&text::decode(label))));
        }
        known[rank]
            .1
            .into_iter()
            .for_each(|target| builder.set(target, value));
    }
    members.check(builder)
}
