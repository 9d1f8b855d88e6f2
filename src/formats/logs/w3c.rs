//! The W3C extended format of IIS and CloudFront, whose `#Fields:` line names the columns.

use super::builder::RequestBuilder;
use super::duration::{DurationUnit, Timing};
use super::named::MemberTargets;
use super::names::{RequestSlot, Target};
use crate::formats::finder::Finder;
use crate::formats::table::fields::{Delimiter, RecordFields};
use crate::simd::vectorised;
use crate::value::reason::Reason;
use crate::value::text;

pub const FIELDS: &[u8] = b"#Fields:";

/// CloudFront's standard log. It has only ever gained fields at its end.
const CLOUDFRONT: &str = "date time x-edge-location sc-bytes c-ip cs-method cs(Host) cs-uri-stem sc-status cs(Referer) \
    cs(User-Agent) cs-uri-query cs(Cookie) x-edge-result-type x-edge-request-id x-host-header cs-protocol cs-bytes \
    time-taken x-forwarded-for ssl-protocol ssl-cipher x-edge-response-result-type cs-protocol-version fle-status \
    fle-encrypted-fields c-port time-to-first-byte x-edge-detailed-result-type sc-content-type sc-content-len \
    sc-range-start sc-range-end";

/// The `#Fields:` line that a log of CloudFront's has lost, if `line` is one of its records.
pub fn lost_directive(line: &[u8]) -> Option<Vec<u8>> {
    let values = Vec::from_iter(line.split(|&byte| byte == b'\t'));
    let names = Vec::from_iter(CLOUDFRONT.split(' '));
    let is_record = values.len() >= 19
        && matches!(values[0], [_, _, _, _, b'-', _, _, b'-', _, _])
        && matches!(values[1], [_, _, b':', _, _, b':', _, _])
        && matches!(
            values[2],
            [b'A'..=b'Z', b'A'..=b'Z', b'A'..=b'Z', b'0'..=b'9', ..]
        )
        && matches!(values[8], [b'0'..=b'9', b'0'..=b'9', b'0'..=b'9']);
    let names = names.get(..values.len()).filter(|_| is_record)?;
    Some([FIELDS, b" ", names.join(" ").as_bytes(), b"\n"].concat())
}

/// The names in a `#Fields:` line.
pub fn names(directive: &[u8]) -> Vec<String> {
    text::decode(directive.strip_prefix(FIELDS).unwrap_or_default())
        .split_ascii_whitespace()
        .map(str::to_owned)
        .collect()
}

/// Gives `take` each value of a line and its rank, and returns how many there are.
#[inline(always)]
pub fn split<'a>(
    finder: Finder,
    line: &'a [u8],
    arena: &'a bumpalo::Bump,
    mut take: impl FnMut(usize, &'a [u8]),
) -> usize {
    let has_tabs = finder
        .find(line, *b"\t\"")
        .map(|at| line[at..].contains(&b'\t'));
    if has_tabs == Some(false) {
        return split_quoted(line, arena, &mut take);
    }
    let delimiter = if has_tabs.is_some() { b'\t' } else { b' ' };
    let mut start = 0;
    let mut count = 0;
    for chunk in (0..=line.len()).step_by(64) {
        let mut ends = finder.bits(&line[chunk..], [delimiter])
            | 1u64.unbounded_shl((line.len() - chunk).min(64) as u32);
        while ends != 0 {
            let end = chunk + ends.trailing_zeros() as usize;
            // Spaces may come in runs, but each tab ends a value.
            if end > start || has_tabs.is_some() {
                take(count, unquoted(&line[start..end], arena));
                count += 1;
            }
            start = end + 1;
            ends &= ends - 1;
        }
    }
    count
}

/// The standard puts a string in quotes, and doubles any that it has.
#[inline(always)]
fn unquoted<'a>(value: &'a [u8], arena: &'a bumpalo::Bump) -> &'a [u8] {
    match value {
        [b'"', inner @ .., b'"'] if inner.contains(&b'"') => arena
            .alloc_str(&text::decode(inner).replace("\"\"", "\""))
            .as_bytes(),
        [b'"', inner @ .., b'"'] => inner,
        _ => value,
    }
}

#[cold]
fn split_quoted<'a>(
    line: &[u8],
    arena: &'a bumpalo::Bump,
    take: &mut dyn FnMut(usize, &'a [u8]),
) -> usize {
    let mut fields = RecordFields::default();
    fields.split(line, Delimiter::Spaces.into());
    for (rank, value) in fields.row().iter().enumerate() {
        take(rank, arena.alloc_slice_copy(value));
    }
    fields.row().len()
}

/// Reads the lines that follow one `#Fields:` directive.
#[derive(Default)]
pub struct W3cReader {
    directive: Vec<u8>,
    targets: Vec<Option<Target>>,
    cloudfront: bool,
}

impl W3cReader {
    /// Reads the lines to come as `directive` says.
    pub fn follow(&mut self, directive: &[u8], members: &MemberTargets) {
        if self.directive != directive {
            let names = names(directive);
            self.cloudfront = names.iter().any(|name| name.starts_with("x-edge-"));
            self.directive = directive.to_vec();
            self.targets = names.iter().map(|name| members.target(name)).collect();
        }
    }

    /// `decodes_agent` says that the agent is wanted.
    pub fn read<'a>(
        &self,
        (text, len): (&'a [u8], usize),
        decodes_agent: bool,
        builder: &mut RequestBuilder<'a>,
    ) -> Result<(), Reason> {
        if self.targets.is_empty() {
            return Err(Reason::new("no #Fields line comes before it"));
        }
        let arena = builder.arena;
        let count = vectorised(
            #[inline(always)]
            |isa| {
                split(
                    Finder { isa, text },
                    &text[..len],
                    arena,
                    #[inline(always)]
                    |rank, value| match self.targets.get(rank) {
                        Some(&Some(target))
                            if target.slot == RequestSlot::Agent && decodes_agent =>
                        {
                            builder.set(target, self.decoded(arena.alloc_slice_copy(value)))
                        }
                        // A `time-taken` that the sample did not show.
                        Some(&Some(
                            target @ Target {
                                slot: RequestSlot::Duration,
                                timing: Timing::Unknown,
                                ..
                            },
                        )) => {
                            let unit = if self.cloudfront || value.contains(&b'.') {
                                DurationUnit::Second
                            } else {
                                DurationUnit::Milli
                            };
                            builder.set(
                                Target {
                                    timing: Timing::Usual(unit),
                                    ..target
                                },
                                value,
                            );
                        }
                        Some(&Some(target)) => builder.set(target, value),
                        _ => {}
                    },
                )
            },
        );
        match self.targets.len() {
            named if named == count => Ok(()),
            named => Err(Reason::new(format!(
                "#Fields names {named} fields, found {count}"
            ))),
        }
    }

    fn decoded<'a>(&self, agent: &'a mut [u8]) -> &'a [u8] {
        if self.cloudfront {
            // Older logs encode the percent sign of an escape once more.
            return text::percent_decode(text::percent_decode(agent));
        }
        for byte in agent.iter_mut() {
            *byte = if *byte == b'+' { b' ' } else { *byte };
        }
        agent
    }
}
