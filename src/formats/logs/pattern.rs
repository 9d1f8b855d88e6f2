//! A format that is fields with fixed text between them.

use chrono::format::{Parsed, StrftimeItems};
use serde::{Deserialize, Serialize};

use super::builder::RequestBuilder;
use super::finder::Finder;
use super::names::{Slot, Target};
use super::request;
use crate::simd::vectorised;
use crate::value::reason::Reason;
use crate::value::{text, time};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Pattern {
    opening: String,
    steps: Vec<Step>,
    is_built_in: bool,
}

/// A field, and the text that ends it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Step {
    field: Field,
    then: String,
    end: End,
}

/// How the end of a field is found.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum End {
    /// At the text after it, once so many of those have been passed that are a part of the field itself.
    Text(usize),
    /// At a space, of which there may be several, but not inside a list such as `a, b`.
    Space,
    /// At the first quote that is not escaped, and that has the rest of the text after it.
    Quote,
    /// At the last colon of a word, since an IPv6 address has others.
    Port,
    /// Before any of these bytes, or else with the line.
    Before([u8; 3]),
    Line,
    /// It has nothing after it, so the next field takes all.
    Empty,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Field {
    Unused,
    Value(Target),
    /// `10/Oct/2025:09:15:32 +0000`, with its space.
    CommonTime,
    /// The same with no zone.
    LocalTime,
    /// A part of the time, as `strftime` writes it.
    Strftime(String),
}

impl Field {
    fn slot(&self) -> Option<Slot> {
        if let Field::Value(target) = self { Some(target.slot) } else { None }
    }

    /// `next` is the field after it.
    fn end(&self, then: &str, next: Option<&Field>) -> Option<End> {
        Some(match (then, self, self.slot(), next.map(Field::slot)) {
            // Extra fields after a last number or address do no harm.
            ("", _, Some(Slot::Status | Slot::Bytes | Slot::Duration | Slot::Ip), None) => End::Space,
            ("", .., None) => End::Line,
            ("", _, Some(Slot::Vhost), Some(Some(Slot::Resource | Slot::Path))) => End::Before(*b"/ \""),
            ("", _, Some(Slot::Path), Some(Some(Slot::Query))) => End::Before(*b"? \""),
            ("", _, Some(Slot::Query), Some(Some(Slot::Query))) => End::Empty,
            ("", Field::Unused, ..) if next == Some(&Field::Unused) => End::Empty,
            ("", ..) => return None,
            _ if then.starts_with('"') => End::Quote,
            (":", _, Some(Slot::Ip), _) => End::Port,
            (_, Field::CommonTime, ..) => End::Text(usize::from(then == " ")),
            (_, Field::Strftime(format), ..) => End::Text(format.matches(then).count()),
            (" ", ..) => End::Space,
            _ => End::Text(0),
        })
    }
}

impl Pattern {
    pub fn built_in() -> Pattern {
        Pattern { is_built_in: true, ..Pattern::default() }
    }

    pub fn push_literal(&mut self, literal: &str) {
        self.steps.last_mut().map_or(&mut self.opening, |step| &mut step.then).push_str(literal);
    }

    pub fn push(&mut self, field: Field) {
        self.steps.push(Step { field, then: String::new(), end: End::Line });
    }

    pub fn finish(mut self) -> Result<Pattern, String> {
        if self.steps.iter().all(|step| step.field == Field::Unused) {
            return Err("it names no field that rddtool uses".to_owned());
        }
        for at in 0..self.steps.len() {
            let (step, next) = (&self.steps[at], self.steps.get(at + 1));
            self.steps[at].end = step
                .field
                .end(&step.then, next.map(|next| &next.field))
                .ok_or("two fields have nothing between them")?;
        }
        Ok(self)
    }

    pub fn has_local_time(&self) -> bool {
        self.steps.iter().any(|step| step.field == Field::LocalTime)
    }

    #[cold]
    fn missing(&self, literal: &str) -> Reason {
        let format = if self.is_built_in { "its file's format" } else { "--log-format" };
        Reason::new(format!("does not match {format}: {} is missing", text::excerpt(literal.as_bytes())))
    }

    /// The line is the first `len` bytes of `text`.
    pub fn read<'a>(
        &self,
        (text, len): (&'a [u8], usize),
        builder: &mut RequestBuilder<'a>,
    ) -> Result<(), Reason> {
        vectorised(
            #[inline(always)]
            |isa| self.read_steps(Finder { isa, text }, &text[..len], builder),
        )
    }

    #[inline(always)]
    fn read_steps<'a>(
        &self,
        finder: Finder,
        line: &'a [u8],
        builder: &mut RequestBuilder<'a>,
    ) -> Result<(), Reason> {
        let mut rest = line
            .get(self.opening.len()..)
            .filter(|_| starts_with(line, self.opening.as_bytes()))
            .ok_or_else(|| self.missing(&self.opening))?;
        rest = if self.opening.ends_with(' ') { rest.trim_ascii_start() } else { rest };
        builder.drops_authority = self.is_built_in;
        let mut time = None;
        for Step { field, then, end } in &self.steps {
            let Some(len) = end.find(finder, rest, then.as_bytes()) else {
                // As in the common format, a line cut inside its referrer or agent still counts.
                let is_cut =
                    matches!(field.slot(), Some(Slot::Referrer | Slot::Agent)) && !rest.contains(&b'"');
                if is_cut && builder.has(Slot::Status) { break } else { return Err(self.missing(then)) }
            };
            let value = &rest[..len];
            match field {
                Field::Unused => {}
                Field::Value(target) => builder.set(*target, value),
                Field::LocalTime if value.len() == time::COMMON_LEN && value[20] == b' ' => {
                    return Err(self.missing("a time with no zone"));
                }
                Field::CommonTime | Field::LocalTime => builder.set(Slot::Time, value),
                Field::Strftime(format) => {
                    read_strftime(time.get_or_insert_with(Parsed::new), value, format)?
                }
            }
            rest = &rest[len + then.len()..];
            // Columns may be aligned. In the user's own format, two spaces may have an empty field between them.
            while self.is_built_in && *end == End::Space && rest.starts_with(b" ") {
                rest = &rest[1..];
            }
        }
        time.map_or(Ok(()), |parsed| finish_time(parsed).map(|time| builder.time = Some(time)))
    }
}

impl End {
    /// The length of the field that `rest` starts with, which `then` follows.
    #[inline(always)]
    fn find(self, finder: Finder, rest: &[u8], then: &[u8]) -> Option<usize> {
        match self {
            End::Text(inner) => {
                let (mut at, mut passed) = (0, 0);
                loop {
                    at += finder.find(&rest[at..], [then[0]])?;
                    passed += usize::from(then.len() == 1 || starts_with(&rest[at..], then));
                    if passed > inner {
                        return Some(at);
                    }
                    at += 1;
                }
            }
            End::Space => {
                let mut at = 0;
                loop {
                    let Some(len) = finder.find(&rest[at..], [b' ']) else {
                        return then.is_empty().then_some(rest.len());
                    };
                    at += len;
                    // nginx lists addresses and upstream values as `a, b` or `a : b`, without quotes.
                    if !matches!(rest[..at], [.., b','] | [.., b' ', b':'])
                        && !matches!(rest[at..], [_, b':', b' ', ..])
                    {
                        return Some(at);
                    }
                    at += 1;
                }
            }
            End::Quote => match finder.find(rest, *b"\"\\")? {
                first if starts_with(&rest[first..], then) => Some(first),
                _ => request::quoted_len(rest, |after| starts_with(after, &then[1..])),
            },
            End::Port => {
                let word = &rest[..finder.find(rest, [b' ']).unwrap_or(rest.len())];
                let first = finder.find(word, [b':'])?;
                if word[0] == b'[' || first < 5 {
                    word.iter().rposition(|&byte| byte == b':')
                } else {
                    Some(first)
                }
            }
            End::Before(bytes) => {
                Some(rest.iter().position(|byte| bytes.contains(byte)).unwrap_or(rest.len()))
            }
            End::Line => Some(rest.len()),
            End::Empty => Some(0),
        }
    }
}

/// For a `start` of a few bytes, where a call to compare them would cost more.
#[inline(always)]
fn starts_with(text: &[u8], start: &[u8]) -> bool {
    text.len() >= start.len() && text.iter().zip(start).all(|(a, b)| a == b)
}

/// chrono passes over the name of a zone, so that is read here.
fn read_strftime(parsed: &mut Parsed, value: &[u8], format: &str) -> Result<(), Reason> {
    let (invalid, decoded) = (|| Reason::about("time", value, "is not valid"), text::decode(value));
    let Some((before, after)) = format.split_once("%Z") else {
        return chrono::format::parse(parsed, &decoded, StrftimeItems::new(format)).map_err(|_| invalid());
    };
    let rest = chrono::format::parse_and_remainder(parsed, &decoded, StrftimeItems::new(before))
        .map_err(|_| invalid())?;
    let (zone, rest) = rest
        .split_at(rest.find(|c: char| !c.is_ascii_alphanumeric() && !"+-".contains(c)).unwrap_or(rest.len()));
    chrono::format::parse(parsed, rest, StrftimeItems::new(after)).map_err(|_| invalid())?;
    match time::zone_offset(zone.as_bytes()) {
        _ if parsed.offset().is_some() => Ok(()),
        Some(east) => parsed.set_offset(east.into()).map_err(|_| invalid()),
        None => Err(Reason::about(
            "time zone",
            zone.as_bytes(),
            "is unknown or stands for several; have the server log %z",
        )),
    }
}

fn finish_time(parsed: Parsed) -> Result<i64, Reason> {
    let east = parsed.offset().unwrap_or(0);
    let local =
        parsed.to_naive_datetime_with_offset(east).map_err(|error| Reason::new(format!("time: {error}")))?;
    Ok(local.and_utc().timestamp() - i64::from(east))
}
