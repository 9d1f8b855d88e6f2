//! The W3C extended format of IIS and CloudFront, whose `#Fields:` line names the columns.

use super::builder::RequestBuilder;
use super::duration::{Timing, Unit};
use super::named::Members;
use super::names::{Slot, Target};
use crate::formats::table::fields::{Delimiter, Fields};
use crate::value::reason::Reason;
use crate::value::{swar, text};

pub const FIELDS: &[u8] = b"#Fields:";

/// The names in a `#Fields:` line.
pub fn names(directive: &[u8]) -> Vec<String> {
    text::decode(directive.strip_prefix(FIELDS).unwrap_or_default())
        .split_ascii_whitespace()
        .map(str::to_owned)
        .collect()
}

/// Gives `take` each value of a line and its rank, and returns how many there are.
#[inline(always)]
pub fn split<'a>(line: &'a [u8], arena: &'a bumpalo::Bump, mut take: impl FnMut(usize, &'a [u8])) -> usize {
    let odd = memchr::memchr2(b'\t', b'"', line).map(|_| line.contains(&b'\t'));
    if odd == Some(false) {
        let mut fields = Fields::default();
        fields.split(line, Delimiter::Spaces.into());
        return fields
            .row()
            .iter()
            .enumerate()
            .map(|(rank, value)| take(rank, arena.alloc_slice_copy(value)))
            .count();
    }
    let (delimiter, mut rest, mut count) = (if odd.is_some() { b'\t' } else { b' ' }, Some(line), 0);
    while let Some(text) = rest {
        let len = swar::find(text, delimiter);
        rest = len.map(|len| &text[len + 1..]);
        // Spaces may come in runs, but each tab ends a value.
        if len != Some(0) || odd.is_some() {
            take(count, &text[..len.unwrap_or(text.len())]);
            count += 1;
        }
    }
    count
}

#[derive(Default)]
pub struct Reader {
    directive: Vec<u8>,
    targets: Vec<Option<Target>>,
    cloudfront: bool,
}

impl Reader {
    /// Reads the lines to come as `directive` says.
    pub fn follow(&mut self, directive: &[u8], members: &Members) {
        if self.directive != directive {
            let names = names(directive);
            self.cloudfront = names.iter().any(|name| name.starts_with("x-edge-"));
            (self.directive, self.targets) =
                (directive.to_vec(), names.iter().map(|name| members.target(name)).collect());
        }
    }

    /// `decodes_agent` says that the agent is wanted.
    pub fn read<'a>(
        &self,
        line: &'a [u8],
        decodes_agent: bool,
        builder: &mut RequestBuilder<'a>,
    ) -> Result<(), Reason> {
        if self.targets.is_empty() {
            return Err(Reason::new("no #Fields line comes before it"));
        }
        let arena = builder.arena;
        let count = split(
            line,
            arena,
            #[inline(always)]
            |rank, value| match self.targets.get(rank) {
                Some(&Some(target)) if target.slot == Slot::Agent && decodes_agent => {
                    builder.set(target, self.decoded(arena.alloc_slice_copy(value)))
                }
                // A `time-taken` that the sample did not show.
                Some(&Some(target @ Target { slot: Slot::Duration, timing: Timing::Unknown, .. })) => {
                    let unit =
                        if self.cloudfront || value.contains(&b'.') { Unit::Second } else { Unit::Milli };
                    builder.set(Target { timing: Timing::Usual(unit), ..target }, value);
                }
                Some(&Some(target)) => builder.set(target, value),
                _ => {}
            },
        );
        match self.targets.len() {
            named if named == count => Ok(()),
            named => Err(Reason::new(format!("#Fields names {named} fields, found {count}"))),
        }
    }

    fn decoded<'a>(&self, agent: &'a mut [u8]) -> &'a [u8] {
        if self.cloudfront {
            // Older logs encode the percent sign of an escape once more.
            return text::percent_decode(text::percent_decode(agent));
        }
        agent.iter_mut().for_each(|byte| *byte = if *byte == b'+' { b' ' } else { *byte });
        agent
    }
}
