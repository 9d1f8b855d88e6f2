//! Lines whose values have names: JSON objects, and LTSV.

use serde::{Deserialize, Serialize};

use super::builder::{Quirks, RequestBuilder};
use super::names::{RequestSlot, Target};
use crate::formats::json::JsonScanner;
use crate::formats::lockstep::{LOCKSTEP_LINES, LineCursors};
use crate::formats::logfmt;
use crate::simd::Isa;
use crate::value::reason::Reason;
use crate::value::text;

/// What one file's names mean.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct MemberTargets {
    /// Where that is not what they usually do.
    pub own: Vec<(String, Option<Target>)>,
    pub quirks: Quirks,
    /// What the question has no use for, and that cannot make a line bad.
    pub unwanted: Vec<RequestSlot>,
    /// The names that the question wants as fields of their own.
    pub extra: Vec<String>,
}

impl MemberTargets {
    pub fn target(&self, path: &str) -> Option<Target> {
        let own = self.own.iter().find(|(own, _)| own == path);
        let usual = own.map_or_else(|| Target::at_path(path), |&(_, target)| target);
        Target::with_extra(
            usual.filter(|target| !self.unwanted.contains(&target.slot)),
            path,
            &self.extra,
        )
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
    scanner: &mut JsonScanner<Target>,
    members: &MemberTargets,
    (text, len): (&'a [u8], usize),
    builder: &mut RequestBuilder<'a>,
) -> Result<(), Reason> {
    let mut start = 0;
    if !text.starts_with(b"{")
        && let Some(([time, logger], object)) = console_fields(&text[..len])
    {
        builder.set(RequestSlot::Time, time);
        builder.set(RequestSlot::Logger, logger);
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
    builder.complete(members.quirks)
}

/// Reads several `lines` of JSON side by side. Those stay that are requests, and like the last ones read.
#[inline(never)]
pub fn read_json_in_lockstep<'a>(
    scanner: &JsonScanner<Target>,
    members: &MemberTargets,
    text: &'a [u8],
    lines: &mut LineCursors,
    builders: &mut [RequestBuilder<'a>; LOCKSTEP_LINES],
) {
    let arena = builders[0].arena;
    scanner.read_in_lockstep(
        text,
        lines,
        #[inline(always)]
        |row, target, value| builders[row].set(target, value.first().text(arena)),
    );
    for row in LineCursors::each(lines.rows) {
        if builders[row].complete(members.quirks).is_err() {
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

/// The names of the line before, in order, with their targets.
#[derive(Default)]
pub struct KnownNames(Vec<(Vec<u8>, Option<Target>)>);

impl KnownNames {
    /// Ranks must come in order.
    #[inline]
    fn target(&mut self, rank: usize, name: &[u8], members: &MemberTargets) -> Option<Target> {
        if self.0.get(rank).is_none_or(|(known, _)| known != name) {
            self.0.truncate(rank);
            self.0
                .push((name.to_vec(), members.target(&text::decode(name))));
        }
        self.0[rank].1
    }
}

pub fn read_ltsv<'a>(
    known: &mut KnownNames,
    members: &MemberTargets,
    line: &'a [u8],
    builder: &mut RequestBuilder<'a>,
) -> Result<(), Reason> {
    for (rank, field) in labelled(line).enumerate() {
        let (label, value) = field.ok_or_else(|| Reason::new("not LTSV: a field has no label"))?;
        if let Some(target) = known.target(rank, label, members) {
            builder.set(target, value);
        }
    }
    builder.check(members.quirks)
}

pub fn read_logfmt<'a>(
    known: &mut KnownNames,
    members: &MemberTargets,
    line: &'a [u8],
    builder: &mut RequestBuilder<'a>,
) -> Result<(), Reason> {
    for (rank, pair) in logfmt::pairs(line).enumerate() {
        if let Some(target) = known.target(rank, pair.name, members) {
            builder.set(target, pair.value(builder.arena));
        } else if rank == 0 && pair.name.is_empty() && pair.written.get(10) == Some(&b'T') {
            // Heroku's router writes the time before its pairs.
            builder.set(
                Target::from(RequestSlot::Time).ranked(u8::MAX),
                pair.written,
            );
        }
    }
    builder.complete(members.quirks)
}
