//! Reads one line of a log in any format.

use bumpalo::Bump;

use super::builder::RequestBuilder;
use super::columns::Logged;
use super::dialect::Dialect;
use super::envelope::{BROKEN, Envelope};
use super::format::Format;
use super::named::{self, Members};
use super::names::Target;
use super::request::Request;
use super::{common, elb, tail, w3c};
use crate::formats::json::Scanner;
use crate::simd::vectorised;
use crate::value::reason::Reason;
use crate::value::tally::{Finding, Tally};
use crate::value::text;
use crate::value::time::Clock;

/// What is remembered from line to line.
#[derive(Default)]
pub struct LineReader {
    pub clock: Clock,
    /// What the three below were made for.
    members: Members,
    json: Scanner<Target>,
    labels: Vec<(Vec<u8>, Option<Target>)>,
    w3c: w3c::Reader,
    wants_tail: bool,
    wants_agent: bool,
}

impl LineReader {
    /// `directive` is the `#Fields:` line in force at the start of the lines to come.
    pub fn start(&mut self, dialect: &Dialect, directive: Option<&[u8]>) {
        if self.members != dialect.members {
            *self = LineReader { members: dialect.members.clone(), ..LineReader::default() };
        }
        (self.wants_tail, self.wants_agent) = (dialect.wants_tail(), dialect.wants(Logged::Agent));
        self.w3c.follow(dialect.directive.as_deref().or(directive).unwrap_or_default(), &self.members);
    }

    /// The line is the first `len` bytes of `text`. `None` for one that is blank, a comment, or bad.
    #[inline(never)]
    pub fn read<'a>(
        &mut self,
        dialect: &Dialect,
        (text, len): (&'a [u8], usize),
        arena: &'a Bump,
        tally: &mut Tally,
    ) -> Option<Request<'a>> {
        let line = &text[..len];
        // A file that was truncated under its writer starts with a hole of NULs.
        let content =
            text::without_bom(&line[line.iter().take_while(|&&byte| byte == 0).count()..]).trim_ascii();
        let outcome = match content {
            [] => return None,
            [b'#', ..] => {
                if text::without_bom(line).starts_with(w3c::FIELDS) {
                    self.follow(content, dialect, tally);
                }
                return None;
            }
            [BROKEN, ..] => Err(Reason::new("this line was cut in parts, and the last does not follow")),
            _ => self.parse(
                dialect,
                (&text[content.as_ptr().addr() - text.as_ptr().addr()..], content.len()),
                arena,
                tally,
            ),
        };
        outcome.map_err(|reason| tally.reject(line.strip_prefix(&[BROKEN]).unwrap_or(line), reason)).ok()
    }

    fn follow(&mut self, directive: &[u8], dialect: &Dialect, tally: &mut Tally) {
        match &dialect.directive {
            Some(first) if first != directive => tally.note(Finding::REORDERED_HEADER),
            _ => self.w3c.follow(directive, &self.members),
        }
    }

    #[inline(always)]
    fn parse<'a>(
        &mut self,
        dialect: &Dialect,
        (text, len): (&'a [u8], usize),
        arena: &'a Bump,
        tally: &mut Tally,
    ) -> Result<Request<'a>, Reason> {
        let mixes = !dialect.forced && matches!(dialect.format, Format::Common | Format::Json | Format::Elb);
        if !mixes || dialect.format == Format::Json && text[0] == b'{' {
            return self.parse_as(&dialect.format, dialect, (text, len), arena, tally);
        }
        // Containers that share a stream may each have a format of their own.
        let line = Envelope::Container.after_prefix(&text[..len]).unwrap_or(&text[..len]);
        let format = match line {
            [b'{', ..] => Format::Json,
            _ if elb::recognises(line) => Format::Elb,
            _ if dialect.format == Format::Json && named::console_fields(line).is_some() => Format::Json,
            _ => Format::Common,
        };
        self.parse_as(&format, dialect, (&text[len - line.len()..], line.len()), arena, tally)
    }

    #[inline(always)]
    fn parse_as<'a>(
        &mut self,
        format: &Format,
        dialect: &Dialect,
        (text, len): (&'a [u8], usize),
        arena: &'a Bump,
        tally: &mut Tally,
    ) -> Result<Request<'a>, Reason> {
        let (line, mut builder) = (&text[..len], RequestBuilder::new(arena));
        match format {
            Format::Common => {
                let (mut request, extras) = common::general(line, &mut self.clock)?;
                if self.wants_tail {
                    tail::read(extras, dialect, &mut request, tally);
                }
                return Ok(request);
            }
            Format::Json => vectorised(
                #[inline(always)]
                |isa| named::read_json(isa, &mut self.json, &self.members, (text, len), &mut builder),
            )?,
            Format::Ltsv => named::read_ltsv(&mut self.labels, &self.members, line, &mut builder)?,
            Format::Elb => elb::read(line, &mut builder)?,
            Format::W3c => self.w3c.read((text, len), self.wants_agent, &mut builder)?,
            Format::Patterns(variants, _) => {
                let mut outcome = variants[0].read((text, len), &mut builder);
                for variant in &variants[1..] {
                    if outcome.is_err() {
                        builder = RequestBuilder::new(arena);
                        outcome = variant.read((text, len), &mut builder).or(outcome);
                    }
                }
                outcome?;
            }
        }
        builder.finish(&mut self.clock, dialect.unit, tally)
    }
}
