//! A format given as an Apache `LogFormat` or nginx `log_format` string.

use std::str::FromStr;

use chrono::format::{Parsed, StrftimeItems};
use serde::{Deserialize, Serialize};

use super::builder::{RequestBuilder, Slot, Target};
use super::request::{self, MICRO, MILLI, SECOND};
use crate::value::reason::Reason;
use crate::value::text;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pattern {
    opening: String,
    steps: Vec<Step>,
}

/// A field, and the text that ends it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Step {
    field: Field,
    then: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Field {
    Unused,
    Value(Target),
    /// `10/Oct/2025:09:15:32 +0000`, with its space.
    CommonTime,
    /// A part of the time, as `strftime` writes it.
    Strftime(String),
}

impl Field {
    fn of(slot: Slot, rank: u8) -> Field {
        Field::Value(Target { rank, ..slot.into() })
    }

    fn slot(&self) -> Option<Slot> {
        if let Field::Value(target) = self { Some(target.slot) } else { None }
    }

    /// How often `ending` is a part of the field's own text.
    fn holds(&self, ending: &str) -> usize {
        match self {
            Field::CommonTime => usize::from(ending == " "),
            Field::Strftime(format) => format.matches(ending).count(),
            Field::Unused | Field::Value(_) => 0,
        }
    }
}

impl FromStr for Pattern {
    type Err = String;

    fn from_str(pasted: &str) -> Result<Pattern, String> {
        let format = without_directive(pasted.trim());
        let mut pattern = Pattern { opening: String::new(), steps: Vec::new() };
        let sigil = if format.matches('$').count() > format.matches('%').count() { '$' } else { '%' };
        let mut rest = format.as_str();
        while let Some((literal, after)) = rest.split_once(sigil) {
            pattern.push_literal(literal);
            rest =
                if sigil == '$' { pattern.push_variable(after)? } else { pattern.push_directive(after)? };
        }
        pattern.push_literal(rest);
        pattern.check().map(|()| pattern)
    }
}

/// The format itself, from a whole line of configuration with its quotes, name and semicolon.
fn without_directive(pasted: &str) -> String {
    let lower = pasted.to_ascii_lowercase();
    let is_directive = lower.starts_with("logformat ") || lower.starts_with("log_format ");
    let is_quoted = pasted.starts_with('\'') || pasted.starts_with('"') && pasted.contains("\\\"");
    let (mut format, mut quote) = (String::new(), None);
    let mut chars = pasted.chars();
    while let Some(c) = chars.next() {
        match (c, quote) {
            ('\\', _) => {
                format.extend(chars.next().map(|escaped| if escaped == 't' { '\t' } else { escaped }))
            }
            _ if !is_directive && !is_quoted => format.push(c),
            ('"' | '\'', None) => quote = Some(c),
            (_, Some(open)) if c == open => quote = None,
            (_, Some(_)) => format.push(c),
            (_, None) => {}
        }
    }
    format
}

impl Pattern {
    fn push_literal(&mut self, literal: &str) {
        self.steps.last_mut().map_or(&mut self.opening, |step| &mut step.then).push_str(literal);
    }

    fn push(&mut self, field: Field) {
        self.steps.push(Step { field, then: String::new() });
    }

    /// Takes the nginx variable that `text` starts with, and returns the rest.
    fn push_variable<'t>(&mut self, text: &'t str) -> Result<&'t str, String> {
        let (name, rest) = match text.strip_prefix('{') {
            Some(braced) => braced.split_once('}').ok_or("a ${ is not closed")?,
            None => text
                .split_at(text.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(text.len())),
        };
        self.push(match name {
            "time_local" => Field::CommonTime,
            "is_args" => Field::of(Slot::Query, u8::MAX),
            _ => Target::named(name).map_or(Field::Unused, Field::Value),
        });
        Ok(rest)
    }

    /// Takes the Apache directive that `text` starts with, and returns the rest.
    fn push_directive<'t>(&mut self, text: &'t str) -> Result<&'t str, String> {
        let text = text.trim_start_matches(|c: char| c.is_ascii_digit() || "<>!,".contains(c));
        let (argument, text) = match text.strip_prefix('{') {
            Some(braced) => braced.split_once('}').ok_or("a %{ is not closed")?,
            None => ("", text),
        };
        let len = if text.starts_with('^') { 3 } else { 1 };
        let (letter, rest) = text.split_at_checked(len).ok_or("a % has no directive after it")?;
        match (letter, argument) {
            ("%", _) => self.push_literal("%"),
            ("t", "") => {
                self.push_literal("[");
                self.push(Field::CommonTime);
                self.push_literal("]");
            }
            _ => self.push(apache_field(letter, argument)),
        }
        Ok(rest)
    }

    fn check(&self) -> Result<(), String> {
        if self.steps.iter().all(|step| step.field == Field::Unused) {
            return Err("it names no field that rddtool uses".to_owned());
        }
        let separable = |two: &[Step]| {
            let slots = (two[0].field.slot(), two[1].field.slot());
            !two[0].then.is_empty()
                || matches!(slots, (Some(Slot::Path | Slot::Query), Some(Slot::Query)))
                || matches!(slots, (Some(Slot::Vhost), Some(Slot::Resource | Slot::Path)))
                || two[0].field == Field::Unused && two[1].field == Field::Unused
        };
        self.steps
            .windows(2)
            .all(separable)
            .then_some(())
            .ok_or_else(|| "two fields have nothing between them".to_owned())
    }

    pub fn read(&self, line: &[u8], builder: &mut RequestBuilder) -> Result<(), Reason> {
        let missing = |literal: &str| {
            Reason::new(format!(
                "does not match --log-format: {} is missing",
                text::excerpt(literal.as_bytes())
            ))
        };
        let mut rest = line.strip_prefix(self.opening.as_bytes()).ok_or_else(|| missing(&self.opening))?;
        let mut time = None;
        for (index, Step { field, then }) in self.steps.iter().enumerate() {
            let len = match (then.as_str(), field.slot()) {
                ("", _) if index + 1 == self.steps.len() => last_len(field, rest),
                ("", Some(Slot::Vhost)) => rest.iter().position(|&byte| byte == b'/').unwrap_or(0),
                ("", Some(Slot::Path)) => {
                    rest.iter().position(|byte| b"? \"".contains(byte)).unwrap_or(rest.len())
                }
                ("", _) => 0,
                _ => match field_len(field, then, rest) {
                    Some(len) => len,
                    // As in the built-in formats, a line cut inside its referrer or agent still counts.
                    None if matches!(field.slot(), Some(Slot::Referrer | Slot::Agent))
                        && !rest.contains(&b'"') =>
                    {
                        return if builder.has(Slot::Status) {
                            finish_time(time, builder)
                        } else {
                            Err(missing(then))
                        };
                    }
                    None => return Err(missing(then)),
                },
            };
            let value = &rest[..len];
            match field {
                Field::Unused => {}
                Field::Value(target) => builder.set(*target, value),
                Field::CommonTime => builder.set(Slot::Time, value),
                Field::Strftime(format) => {
                    let parsed = time.get_or_insert_with(Parsed::new);
                    chrono::format::parse(parsed, &text::decode(value), StrftimeItems::new(format))
                        .map_err(|_| Reason::about("time", value, "is not valid"))?;
                }
            }
            rest = &rest[len + then.len()..];
        }
        finish_time(time, builder)
    }
}

fn apache_field(letter: &str, argument: &str) -> Field {
    let timed = |unit, rank| Field::Value(Target { rank, ..Target::duration(unit) });
    let argument = argument.trim_start_matches("begin:").trim_start_matches("end:");
    match (letter, argument.to_ascii_lowercase().as_str()) {
        ("a", "") => Field::of(Slot::Ip, 0),
        ("a" | "h", _) => Field::of(Slot::Ip, 1),
        ("u", _) => Field::of(Slot::User, 0),
        ("r", _) => Field::of(Slot::Line, 0),
        ("m", _) => Field::of(Slot::Method, 0),
        ("U", _) => Field::of(Slot::Path, 0),
        ("q", _) => Field::of(Slot::Query, 0),
        ("H", _) => Field::of(Slot::Protocol, 0),
        ("s", _) => Field::of(Slot::Status, 0),
        ("b" | "B", _) => Field::of(Slot::Bytes, 0),
        ("O", _) => Field::of(Slot::Bytes, 1),
        ("v" | "V", _) => Field::of(Slot::Vhost, 0),
        ("i", "host") => Field::of(Slot::Vhost, 1),
        ("i", "referer") => Field::of(Slot::Referrer, 0),
        ("i", "user-agent") => Field::of(Slot::Agent, 0),
        ("i", "x-forwarded-for") => Field::of(Slot::Forwarded, 0),
        ("D", _) | ("T", "us") => timed(MICRO, 0),
        ("T", "ms") => timed(MILLI, 1),
        ("T", _) => timed(SECOND, 2),
        ("t", "sec" | "msec" | "usec") => Field::of(Slot::Time, 0),
        ("t", "msec_frac" | "usec_frac") => Field::Unused,
        ("t", _) => Field::Strftime(argument.to_owned()),
        _ => Field::Unused,
    }
}

/// Extra fields after a last number or address do no harm.
fn last_len(field: &Field, rest: &[u8]) -> usize {
    match field.slot() {
        Some(Slot::Status | Slot::Bytes | Slot::Duration | Slot::Ip) => {
            field_len(field, " ", rest).unwrap_or(rest.len())
        }
        _ => rest.len(),
    }
}

fn field_len(field: &Field, ending: &str, rest: &[u8]) -> Option<usize> {
    if let Some(after_quote) = ending.strip_prefix('"') {
        return request::quoted_len(rest, |after| after.starts_with(after_quote.as_bytes()));
    }
    // nginx lists addresses and upstream values as `a, b` or `a : b`, without quotes.
    let in_list = |at: usize| {
        ending == " "
            && (rest[..at].ends_with(b",") || rest[..at].ends_with(b" :") || rest[at..].starts_with(b" : "))
    };
    let mut ends = (0..rest.len()).filter(|&at| rest[at..].starts_with(ending.as_bytes()) && !in_list(at));
    ends.nth(field.holds(ending))
}

fn finish_time(time: Option<Parsed>, builder: &mut RequestBuilder) -> Result<(), Reason> {
    let Some(parsed) = time else { return Ok(()) };
    let east = parsed.offset().unwrap_or(0);
    let local =
        parsed.to_naive_datetime_with_offset(east).map_err(|error| Reason::new(format!("time: {error}")))?;
    builder.time = Some(local.and_utc().timestamp() - i64::from(east));
    Ok(())
}
