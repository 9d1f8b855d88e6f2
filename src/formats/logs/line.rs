//! Reads one line of a log in any format.

use std::ops::Range;

use bumpalo::Bump;

use super::builder::RequestBuilder;
use super::dialect::LogDialect;
use super::envelope::{BROKEN, CUT_IN_PARTS, Envelope};
use super::format::LogFormat;
use super::logged::LogField;
use super::named::{self, MemberTargets};
use super::names::Target;
use super::request::LogRequest;
use super::{common, elb, tail, w3c};
use crate::formats::json::JsonScanner;
use crate::formats::lockstep::{LOCKSTEP_LINES, LineCursors};
use crate::simd::vectorised;
use crate::value::reason::Reason;
use crate::value::tally::{Finding, Tally};
use crate::value::text;
use crate::value::time::Clock;
use crate::value::zone::Zoneless;

/// What is remembered from line to line.
#[derive(Default)]
pub struct LineReader {
    pub clock: Clock,
    /// What the three below were made for.
    members: MemberTargets,
    json: JsonScanner<Target>,
    labels: named::KnownNames,
    w3c: w3c::W3cReader,
    wants_tail: bool,
    wants_agent: bool,
}

impl LineReader {
    /// `directive` is the `#Fields:` line in force at the start of the lines to come.
    pub fn start(&mut self, dialect: &LogDialect, directive: Option<&[u8]>) {
        if self.members != dialect.members {
            *self = LineReader {
                members: dialect.members.clone(),
                ..LineReader::default()
            };
        }
        self.wants_tail = dialect.wants_tail();
        self.wants_agent = dialect.wants(LogField::Agent);
        self.w3c.follow(
            dialect
                .directive
                .as_deref()
                .or(directive)
                .unwrap_or_default(),
            &self.members,
        );
    }

    /// The line is the first `len` bytes of `text`. Returns whether it fills `request`: it may be blank, a comment, or bad.
    #[inline(never)]
    pub fn read<'a>(
        &mut self,
        dialect: &LogDialect,
        (text, len): (&'a [u8], usize),
        arena: &'a Bump,
        request: &mut LogRequest<'a>,
        tally: &mut Tally,
    ) -> bool {
        let line = &text[..len];
        // A file that was truncated under its writer starts with a hole of NULs.
        let hole = line.iter().take_while(|&&byte| byte == 0).count();
        let content = text::without_bom(&line[hole..]).trim_ascii();
        let outcome = match content {
            [] => return false,
            [b'#', ..] => {
                if text::without_bom(line).starts_with(w3c::FIELDS) {
                    self.follow(content, dialect, tally);
                }
                return false;
            }
            [BROKEN, ..] => Err(Reason::new(CUT_IN_PARTS)),
            _ => {
                let start = content.as_ptr().addr() - text.as_ptr().addr();
                self.parse(
                    dialect,
                    (&text[start..], content.len()),
                    arena,
                    request,
                    tally,
                )
            }
        };
        if let Err(reason) = outcome {
            tally.reject(line.strip_prefix(&[BROKEN]).unwrap_or(line), reason);
            return false;
        }
        self.place_in_zone(dialect, request, tally);
        true
    }

    /// For the request that was read last.
    #[inline(always)]
    pub fn place_in_zone(&self, dialect: &LogDialect, request: &mut LogRequest, tally: &mut Tally) {
        if self.clock.is_zoneless && dialect.zoneless != Zoneless::Utc {
            request.time = request
                .time
                .map(|local| dialect.zoneless.to_utc(local, tally));
        }
    }

    /// Gives `builders` the values of up to [`LOCKSTEP_LINES`] `lines` of `text`, if the format has a way to read them side by
    /// side. Returns a bit for each row for which that worked; the others are for [`LineReader::read`].
    pub fn read_in_lockstep<'a>(
        &self,
        format: &LogFormat,
        text: &'a [u8],
        lines: &[Range<usize>],
        builders: &mut [RequestBuilder<'a>; LOCKSTEP_LINES],
    ) -> u32 {
        let mut lines = LineCursors::new(lines);
        match format {
            LogFormat::Json => {
                named::read_json_in_lockstep(&self.json, &self.members, text, &mut lines, builders)
            }
            LogFormat::Patterns(variants, _) => {
                lines.rows = LineCursors::rows_where(|row| is_tidy(&text[lines.rest(row)]));
                variants[0].read_in_lockstep(text, &mut lines, &self.members.unwanted, builders);
            }
            _ => return 0,
        }
        lines.rows
    }

    fn follow(&mut self, directive: &[u8], dialect: &LogDialect, tally: &mut Tally) {
        match &dialect.directive {
            Some(first) if first != directive => tally.note(Finding::REORDERED_HEADER),
            _ => self.w3c.follow(directive, &self.members),
        }
    }

    #[inline(always)]
    fn parse<'a>(
        &mut self,
        dialect: &LogDialect,
        (text, len): (&'a [u8], usize),
        arena: &'a Bump,
        request: &mut LogRequest<'a>,
        tally: &mut Tally,
    ) -> Result<(), Reason> {
        let (format, start) = format_of(dialect, &text[..len]);
        let text = &text[start..];
        let len = len - start;
        let line = &text[..len];
        let mut builder = RequestBuilder::new(arena);
        match format {
            LogFormat::Common => {
                let extras;
                (*request, extras) = common::general(line, &mut self.clock)?;
                if self.wants_tail {
                    tail::read(extras, dialect, arena, request, tally);
                }
                return Ok(());
            }
            LogFormat::Json => vectorised(
                #[inline(always)]
                |isa| {
                    named::read_json(
                        isa,
                        &mut self.json,
                        &self.members,
                        (text, len),
                        &mut builder,
                    )
                },
            )?,
            LogFormat::Ltsv => {
                named::read_ltsv(&mut self.labels, &self.members, line, &mut builder)?
            }
            LogFormat::Logfmt => {
                named::read_logfmt(&mut self.labels, &self.members, line, &mut builder)?
            }
            LogFormat::Elb => elb::read(line, &self.members.extra, &mut builder)?,
            LogFormat::W3c => self.w3c.read((text, len), self.wants_agent, &mut builder)?,
            LogFormat::Patterns(variants, _) => {
                let mut first_fault = None;
                for variant in variants {
                    builder.clear();
                    let read = variant.read((text, len), &mut builder);
                    match read.and_then(|()| {
                        builder.finish(&mut self.clock, dialect.unit, request, tally)
                    }) {
                        Ok(()) => return Ok(()),
                        Err(fault) => _ = first_fault.get_or_insert(fault),
                    }
                }
                if dialect.falls_back {
                    *request = common::general(line, &mut self.clock)?.0;
                    return Ok(());
                }
                return first_fault.map_or(Ok(()), Err);
            }
        }
        builder.finish(&mut self.clock, dialect.unit, request, tally)
    }
}

/// Whether a line is no comment, and has nothing at either end to take off.
#[inline(always)]
fn is_tidy(line: &[u8]) -> bool {
    matches!(line, [b'!' | b'"' | b'$'..=b'~', .., b'!'..=0xFF])
}

/// A line's format, and where that starts in it. Containers that share a stream may each have a format of their own.
#[inline(always)]
fn format_of<'d>(dialect: &'d LogDialect, line: &[u8]) -> (&'d LogFormat, usize) {
    let is_as_expected = match dialect.format {
        LogFormat::Json => line[0] == b'{',
        LogFormat::Common | LogFormat::Elb => false,
        _ => true,
    };
    if dialect.forced || is_as_expected {
        return (&dialect.format, 0);
    }
    let inner = Envelope::Container.after_prefix(line).unwrap_or(line);
    let format = match inner {
        [b'{', ..] => &LogFormat::Json,
        _ if elb::recognises(inner) => &LogFormat::Elb,
        _ if dialect.format == LogFormat::Json && named::console_fields(inner).is_some() => {
            &LogFormat::Json
        }
        _ => &LogFormat::Common,
    };
    (format, line.len() - inner.len())
}
