//! A format that is fields with fixed text between them.

use std::ops::Range;

use chrono::DateTime;
use chrono::format::{Parsed, StrftimeItems};
use serde::{Deserialize, Serialize};

use super::builder::RequestBuilder;
use super::duration::{DurationUnit, Timing};
use super::field_end::{FieldEnd, Shortcut};
use super::names::{RequestSlot, Target};
use super::words::TrailingWords;
use crate::formats::finder::Finder;
use crate::formats::lockstep::{LOCKSTEP_LINES, LineCursors};
use crate::simd::vectorised;
use crate::value::clock;
use crate::value::reason::Reason;
use crate::value::text::{self, starts_with};
use crate::value::time;

/// Those of the seconds since 1970, from 2001 to 2286.
const SECONDS_DIGITS: usize = 10;
/// HAProxy cuts a line at 1,024 bytes, of which syslog's header takes some.
const SHORTEST_CUT: usize = 900;
/// What Envoy logs for the request of a connection that is not HTTP.
const NO_REQUEST: &[u8] = b"- - -";

/// A format that is fields with fixed text between them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LogPattern {
    opening: String,
    steps: Vec<PatternStep>,
    pub is_built_in: bool,
    is_inferred: bool,
    /// Whether X-Forwarded-For is its only address, and so is the client.
    has_only_forwarded: bool,
    /// Whether its `%D` may be in milliseconds.
    pub may_be_tomcats: bool,
}

/// A field, and the text that ends it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct PatternStep {
    field: PatternField,
    /// Empty if it has none.
    name: String,
    then: String,
    end: FieldEnd,
    shortcut: Option<Shortcut>,
}

/// What one field of a format is read as.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum PatternField {
    Unused,
    Value(Target),
    /// `10/Oct/2025:09:15:32 +0000`, with its space.
    CommonTime,
    /// A date and a time of day, with no zone.
    LocalTime,
    /// A part of the time, as `strftime` writes it.
    Strftime {
        format: String,
        is_used: bool,
    },
    /// So many digits of a fraction of a second.
    Digits(usize),
    Words(TrailingWords),
}

impl PatternField {
    fn slot(&self) -> Option<RequestSlot> {
        if let PatternField::Value(target) = self {
            Some(target.slot)
        } else {
            None
        }
    }

    #[inline(always)]
    fn has_unexpected_zone(&self, value: &[u8]) -> bool {
        value.len() == time::COMMON_LEN
            && value[20] == b' '
            && matches!(self, PatternField::LocalTime)
    }

    /// `next` is the field after it.
    fn end(&self, then: &str, next: Option<&PatternField>) -> Option<FieldEnd> {
        Some(
            match (then, self, self.slot(), next.map(PatternField::slot)) {
                (_, &PatternField::Digits(count), ..) => FieldEnd::Width(count),
                ("", _, Some(RequestSlot::Time), _)
                    if matches!(next, Some(PatternField::Digits(_))) =>
                {
                    FieldEnd::Width(SECONDS_DIGITS)
                }
                // Extra fields after a last number or address do no harm.
                (
                    "",
                    _,
                    Some(
                        RequestSlot::Status
                        | RequestSlot::Bytes
                        | RequestSlot::Duration
                        | RequestSlot::Ip,
                    ),
                    None,
                ) => FieldEnd::Space,
                ("", .., None) => FieldEnd::Line,
                (
                    "",
                    _,
                    Some(RequestSlot::Vhost),
                    Some(Some(RequestSlot::Resource | RequestSlot::Path)),
                ) => FieldEnd::Before(*b"/ \""),
                ("", _, Some(RequestSlot::Path), Some(Some(RequestSlot::Query))) => {
                    FieldEnd::Before(*b"? \"")
                }
                ("", _, Some(RequestSlot::Query), Some(Some(RequestSlot::Query))) => {
                    FieldEnd::Empty
                }
                ("", PatternField::Unused, ..) if next == Some(&PatternField::Unused) => {
                    FieldEnd::Empty
                }
                ("", ..) => return None,
                _ if then.starts_with('"') => FieldEnd::Quote,
                (":", _, Some(RequestSlot::Ip), _) => FieldEnd::Port,
                (_, PatternField::CommonTime, ..) => FieldEnd::Text(usize::from(then == " ")),
                (_, PatternField::Strftime { format, .. }, ..) => {
                    FieldEnd::Text(example_time(format).matches(then).count())
                }
                (" ", ..) => FieldEnd::Space,
                _ => FieldEnd::Text(0),
            },
        )
    }
}

impl LogPattern {
    pub fn built_in() -> LogPattern {
        LogPattern {
            is_built_in: true,
            ..LogPattern::default()
        }
    }

    /// Says that the user did not write it, and gives each field its name.
    pub fn mark_inferred(&mut self, names: Vec<String>) {
        self.is_inferred = true;
        for (step, name) in self.steps.iter_mut().zip(names) {
            step.name = name;
        }
    }

    pub fn push_literal(&mut self, literal: &str) {
        self.steps
            .last_mut()
            .map_or(&mut self.opening, |step| &mut step.then)
            .push_str(literal);
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        let mut names = Vec::new();
        for PatternStep { field, name, .. } in &self.steps {
            // What a built-in format calls the fields that every request has is nothing to its users.
            let is_makers = match field {
                PatternField::Unused => name != "rest",
                PatternField::Value(_) => name.starts_with("upstream_") || name == "total_time",
                _ => false,
            };
            match field {
                PatternField::Words(words) => names.extend(words.names()),
                _ if !name.is_empty() && (is_makers || !self.is_built_in) => names.push(name),
                _ => {}
            }
        }
        names.into_iter()
    }

    /// Has the fields of these names kept under them.
    pub fn want(&mut self, names: &[String]) {
        for step in &mut self.steps {
            let usual = match &mut step.field {
                PatternField::Words(words) => {
                    words.want(names);
                    continue;
                }
                PatternField::Unused => None,
                PatternField::Value(target) => Some(*target),
                PatternField::CommonTime => Some(RequestSlot::Time.into()),
                PatternField::LocalTime
                | PatternField::Strftime { .. }
                | PatternField::Digits(_) => continue,
            };
            if let Some(target) =
                Target::with_extra(usual, &step.name, names).filter(|target| target.extra.is_some())
            {
                step.field = PatternField::Value(target);
            }
        }
    }

    pub fn push(&mut self, field: PatternField) {
        self.push_named(field, "");
    }

    pub fn push_named(&mut self, field: PatternField, name: &str) {
        self.steps.push(PatternStep {
            field,
            name: name.to_owned(),
            then: String::new(),
            end: FieldEnd::Line,
            shortcut: None,
        });
    }

    pub fn finish(mut self) -> Result<LogPattern, String> {
        if self
            .steps
            .iter()
            .all(|step| step.field == PatternField::Unused)
        {
            return Err("it names no field that rddtool uses".to_owned());
        }
        self.heed_units();
        self.has_only_forwarded = self.has(RequestSlot::Forwarded) && !self.has(RequestSlot::Ip);
        for at in 0..self.steps.len() {
            let step = &self.steps[at];
            let next = self.steps.get(at + 1);
            let end = self
                .end_of_path(at)
                .or_else(|| step.field.end(&step.then, next.map(|next| &next.field)))
                .ok_or("two fields have nothing between them")?;
            let step = &mut self.steps[at];
            step.shortcut = Shortcut::new(end, step.then.as_bytes());
            step.end = end;
        }
        Ok(self)
    }

    /// A unit that is written after a duration is its unit.
    fn heed_units(&mut self) {
        for PatternStep { field, then, .. } in &mut self.steps {
            let word = then
                .trim_start_matches(' ')
                .split(|c: char| !c.is_alphabetic() && c != '=')
                .next();
            if let PatternField::Value(target) = field
                && let Some(unit) = word.and_then(|word| DurationUnit::of_word(word.as_bytes()))
            {
                target.timing = Timing::Known(unit);
            }
        }
    }

    /// Apache's `%U` and nginx's `$uri` are decoded, so a space does not end them if something else can.
    fn end_of_path(&self, at: usize) -> Option<FieldEnd> {
        let slot = |at: usize| self.steps.get(at)?.field.slot();
        slot(at).filter(|&slot| slot == RequestSlot::Path)?;
        let has_query = self.steps[at].then.is_empty() && slot(at + 1) == Some(RequestSlot::Query);
        let last = at + usize::from(has_query);
        match self.steps[last].then.as_str() {
            " " if slot(last + 1) == Some(RequestSlot::Protocol) => {
                Some(FieldEnd::Protocol { has_query })
            }
            then if has_query && then.starts_with('"') => Some(FieldEnd::Before(*b"?\"\"")),
            _ => None,
        }
    }

    fn has(&self, slot: RequestSlot) -> bool {
        self.steps
            .iter()
            .any(|step| step.field.slot() == Some(slot))
    }

    pub fn lacks_status(&self) -> bool {
        self.is_built_in && !self.has(RequestSlot::Status)
    }

    #[cold]
    fn missing(&self, literal: &str) -> Reason {
        let format = if self.is_built_in || self.is_inferred {
            "its file's format"
        } else {
            "--log-format"
        };
        Reason::new(format!(
            "does not match {format}: {} is missing",
            text::excerpt(literal.as_bytes())
        ))
    }

    /// The line is the first `len` bytes of `text`.
    pub fn read<'a>(
        &self,
        (text, len): (&'a [u8], usize),
        builder: &mut RequestBuilder<'a>,
    ) -> Result<(), Reason> {
        let mut at = self
            .after_opening(text, 0..len)
            .ok_or_else(|| self.missing(&self.opening))?;
        let mut time = None;
        for step in &self.steps {
            let cut = vectorised(
                #[inline(always)]
                |isa| self.cut_field(step, Finder { isa, text }, at..len),
            );
            let Some((end, next)) = cut else {
                // As in the common format, a line cut inside its referrer or agent still counts.
                let is_cut = matches!(
                    step.field.slot(),
                    Some(RequestSlot::Referrer | RequestSlot::Agent)
                ) && !text[at..len].contains(&b'"');
                let is_too_long =
                    self.is_built_in && len >= SHORTEST_CUT && !text[at..len].contains(&b'"');
                if !(is_cut || is_too_long) || !builder.has(RequestSlot::Status) {
                    return Err(self.missing(&step.then));
                }
                match &step.field {
                    PatternField::Value(target) if target.slot == RequestSlot::Line => {
                        builder.set(*target, &text[at..len])
                    }
                    PatternField::Words(words) => words.read(&text[at..len], builder),
                    _ => {}
                }
                break;
            };
            let value = &text[at..end];
            match &step.field {
                field if field.has_unexpected_zone(value) => {
                    return Err(self.missing("a time with no zone"));
                }
                PatternField::Unused
                | PatternField::Digits(_)
                | PatternField::Strftime { is_used: false, .. } => {}
                PatternField::Words(words) => words.read(value, builder),
                PatternField::Value(target) => builder.set(*target, value),
                PatternField::CommonTime | PatternField::LocalTime => {
                    builder.set(RequestSlot::Time, value)
                }
                PatternField::Strftime { format, .. } => {
                    read_strftime(time.get_or_insert_default(), value, format)?
                }
            }
            at = next;
        }
        if let Some(parsed) = time {
            builder.time = Some(finish_time(&parsed)?);
            builder.is_time_zoneless = parsed.offset().is_none() && parsed.timestamp().is_none();
        }
        if !self.complete(builder) {
            return Err(Reason::new("not a request: Envoy logs a TCP connection so"));
        }
        Ok(())
    }

    /// Returns whether the line is a request.
    #[inline(always)]
    fn complete(&self, builder: &mut RequestBuilder) -> bool {
        builder.drops_authority = self.is_built_in;
        if self.has_only_forwarded {
            builder.set(RequestSlot::Ip, builder.get(RequestSlot::Forwarded));
        }
        !self.is_built_in || builder.get(RequestSlot::Line) != NO_REQUEST
    }

    /// Like [`LogPattern::read`], for several `lines` of `text`. Those that it fails for leave their rows.
    #[inline(never)]
    pub fn read_in_lockstep<'a>(
        &self,
        text: &'a [u8],
        lines: &mut LineCursors,
        unwanted: &[RequestSlot],
        builders: &mut [RequestBuilder<'a>; LOCKSTEP_LINES],
    ) {
        for row in LineCursors::each(lines.rows).take_while(|_| !self.opening.is_empty()) {
            match self.after_opening(text, lines.rest(row)) {
                Some(start) => lines.starts[row] = start as u32,
                None => lines.give_up(row),
            }
        }
        for step in &self.steps {
            let others = step
                .shortcut
                .map_or(lines.rows, |shortcut| shortcut.cut(text, lines));
            self.cut_others(step, text, lines, others);
            let target = match step.field {
                PatternField::Words(ref words) => {
                    for row in LineCursors::each(lines.rows).take_while(|_| words.is_used()) {
                        words.read(&text[lines.field(row)], &mut builders[row]);
                    }
                    continue;
                }
                PatternField::Value(target)
                    if !unwanted.contains(&target.slot) || target.extra.is_some() =>
                {
                    target
                }
                PatternField::Value(_) | PatternField::Unused | PatternField::Digits(_) => continue,
                PatternField::CommonTime | PatternField::LocalTime => RequestSlot::Time.into(),
                PatternField::Strftime { .. } => {
                    lines.rows = 0;
                    return;
                }
            };
            for row in LineCursors::each(lines.rows) {
                let value = &text[lines.field(row)];
                builders[row].set(target, value);
                if step.field.has_unexpected_zone(value) {
                    lines.give_up(row);
                }
            }
        }
        for row in LineCursors::each(lines.rows) {
            if !self.complete(&mut builders[row]) {
                lines.give_up(row);
            }
        }
    }

    #[inline(never)]
    fn cut_others(&self, step: &PatternStep, text: &[u8], lines: &mut LineCursors, rows: u32) {
        vectorised(
            #[inline(always)]
            |isa| {
                for row in LineCursors::each(rows) {
                    lines.firsts[row] = lines.starts[row];
                    match self.cut_field(step, Finder { isa, text }, lines.rest(row)) {
                        Some((end, next)) => {
                            lines.ends[row] = end as u32;
                            lines.starts[row] = next as u32;
                        }
                        None => lines.give_up(row),
                    }
                }
            },
        )
    }

    #[inline(always)]
    fn after_opening(&self, text: &[u8], line: Range<usize>) -> Option<usize> {
        let whole = &text[line.clone()];
        let opening = self.opening.as_bytes();
        let rest = whole
            .get(opening.len()..)
            .filter(|_| starts_with(whole, opening))?;
        Some(
            line.end
                - if opening.ends_with(b" ") {
                    rest.trim_ascii_start()
                } else {
                    rest
                }
                .len(),
        )
    }

    /// Where the field that the `rest` of a line starts with ends, and where the next starts.
    #[inline(always)]
    fn cut_field(
        &self,
        step: &PatternStep,
        finder: Finder,
        rest: Range<usize>,
    ) -> Option<(usize, usize)> {
        let text = finder.text;
        let len = step
            .end
            .find(finder, &text[rest.clone()], step.then.as_bytes())?;
        let mut next = rest.start + len + step.then.len();
        // Columns may be aligned. In the user's own format, two spaces may have an empty field between them.
        while self.is_built_in
            && step.end == FieldEnd::Space
            && text[next..rest.end].starts_with(b" ")
        {
            next += 1;
        }
        Some((rest.start + len, next))
    }
}

/// A time as a format writes it, which shows the spaces and colons that `%c` or `%T` stand for.
fn example_time(format: &str) -> String {
    let example = DateTime::from_timestamp(1_700_000_000, 0).unwrap_or_default();
    let mut text = String::new();
    match example.format(format).write_to(&mut text) {
        Ok(()) => text,
        Err(_) => format.to_owned(),
    }
}

/// chrono passes over the name of a zone, so that is read here.
fn read_strftime(parsed: &mut Parsed, value: &[u8], format: &str) -> Result<(), Reason> {
    let invalid = || Reason::about("time", value, "is not valid");
    let decoded = text::decode(value);
    let Some((before, after)) = format.split_once("%Z") else {
        return chrono::format::parse(parsed, &decoded, StrftimeItems::new(format))
            .map_err(|_| invalid());
    };
    let rest = chrono::format::parse_and_remainder(parsed, &decoded, StrftimeItems::new(before))
        .map_err(|_| invalid())?;
    let (zone, rest) = rest.split_at(
        rest.find(|c: char| !c.is_ascii_alphanumeric() && !"+-".contains(c))
            .unwrap_or(rest.len()),
    );
    chrono::format::parse(parsed, rest, StrftimeItems::new(after)).map_err(|_| invalid())?;
    match clock::zone_offset(zone.as_bytes()) {
        _ if parsed.offset().is_some() => Ok(()),
        Some(east) => parsed.set_offset(east.into()).map_err(|_| invalid()),
        None => Err(Reason::about(
            "time zone",
            zone.as_bytes(),
            "is unknown or stands for several; have the server log %z",
        )),
    }
}

fn finish_time(parsed: &Parsed) -> Result<i64, Reason> {
    let east = parsed.offset().unwrap_or(0);
    let local = parsed
        .to_naive_datetime_with_offset(east)
        .map_err(|error| Reason::new(format!("time: {error}")))?;
    Ok(local.and_utc().timestamp() - i64::from(east))
}
