//! Finds a log's envelopes, its format and the meaning of its members, by reading its first lines in each way.

use std::collections::BTreeSet;

use bumpalo::Bump;

use super::columns::Logged;
use super::dialect::Dialect;
use super::duration::Unit;
use super::envelope::Envelope;
use super::format::Format;
use super::guess::{self, Assignment, Sampled};
use super::line::LineReader;
use super::names::Slot;
use super::{common, elb, named, request, w3c};
use crate::formats::finder::Finder;
use crate::formats::json::{Scalar, Scanner};
use crate::input::{self, Framing, LineIndex};
use crate::simd::{Isa, vectorised};
use crate::value::column::FieldId;
use crate::value::tally::Tally;
use crate::value::text;

/// How many lines are tried.
const SAMPLED: usize = 200;

/// What the user said about reading logs.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub format: Option<Format>,
    pub columns: Vec<Assignment>,
    pub unit: Option<Unit>,
    pub forwarded: bool,
}

pub struct Detected {
    pub dialect: Dialect,
    /// The members that no field was found in.
    pub unknown: Vec<String>,
    /// All the members in the sample.
    pub members: Vec<String>,
    /// Which of the sampled lines are requests to it.
    requests: BTreeSet<usize>,
}

impl Detected {
    /// How many lines speak for it. For a lenient format against a strict one, only those that the other cannot read.
    fn lines_against(&self, rival: &Detected) -> usize {
        if self.dialect.format.is_lenient() && !rival.dialect.format.is_lenient() {
            self.requests.difference(&rival.requests).count()
        } else {
            self.requests.len()
        }
    }

    pub fn framing(&self) -> Framing {
        match self.dialect.envelopes.first() {
            Some(outermost) => outermost.parts().map_or(Framing::Lines, Framing::Parted),
            None if self.dialect.format == Format::W3c => Framing::Directed,
            None => Framing::Lines,
        }
    }

    pub fn describe(&self) -> String {
        let Dialect {
            format,
            envelopes,
            members,
            ..
        } = &self.dialect;
        let around = envelopes
            .iter()
            .rev()
            .map(|envelope| format!(" in {}", envelope.name()));
        let own = members
            .own
            .iter()
            .filter_map(|(path, target)| Some(format!(", {path} as {:?}", target.as_ref()?.slot)));
        format.name().to_owned() + &around.chain(own).collect::<String>()
    }
}

/// `fields` are those to read.
pub fn detect(sample: &[u8], settings: &Settings, fields: Vec<(Logged, FieldId)>) -> Detected {
    let mut text = sample[..input::offset_after_lines(sample, SAMPLED)].to_vec();
    text.extend((!matches!(text.last(), None | Some(b'\n' | b'\r'))).then_some(b'\n'));
    let mut best = best_format(&text, settings);
    let mut envelopes = Vec::new();
    // A format may take a prefix in its stride, but reads faster and more surely without it.
    while let Some((envelope, inner, detected)) = Envelope::ALL
        .into_iter()
        .filter(|_| envelopes.len() < 3)
        .find_map(|envelope| {
            let mut inner = Vec::new();
            let detected =
                Some(envelope.unwrap(&text, LineIndex::default().lines(&text), &mut inner))
                    .filter(|&wrapped| wrapped > 0)
                    .map(|_| best_format(&inner, settings))?;
            let (unwrapped, whole) = (detected.requests.len(), best.lines_against(&detected));
            let is_better = unwrapped > whole
                || unwrapped == whole && envelope != Envelope::Member
                || envelope.parts().is_some() && settings.format.is_none();
            is_better.then_some((envelope, inner, detected))
        })
    {
        envelopes.push(envelope);
        (text, best) = (inner, detected);
    }
    let optional = [
        (Slot::User, Logged::User),
        (Slot::Protocol, Logged::Protocol),
        (Slot::Referrer, Logged::Referrer),
        (Slot::Agent, Logged::Agent),
        (Slot::Vhost, Logged::Vhost),
        (Slot::Query, Logged::Resource),
    ];
    best.dialect.members.unwanted = optional
        .into_iter()
        .filter(|(_, logged)| fields.iter().all(|(wanted, _)| wanted != logged))
        .map(|(slot, _)| slot)
        .collect();
    best.dialect.directive.take_if(|_| envelopes.is_empty());
    Detected {
        dialect: Dialect {
            envelopes,
            fields,
            ..best.dialect
        },
        ..best
    }
}

fn best_format(text: &[u8], settings: &Settings) -> Detected {
    let lines = || input::lines(text).map(<[u8]>::trim_ascii);
    let count = |holds: &dyn Fn(&[u8]) -> bool| lines().filter(|line| holds(line)).count();
    if let Some(format) = &settings.format {
        return attempt(format.clone(), text, settings);
    } else if lines().any(|line| line.starts_with(w3c::FIELDS)) {
        return attempt(Format::W3c, text, settings);
    } else if is_plainly_common(text) {
        return attempt(Format::Common, text, settings);
    }
    let named = [
        (
            Format::Json,
            count(&|line| line.starts_with(b"{") || named::console_fields(line).is_some()),
        ),
        (
            Format::Ltsv,
            count(&|line| {
                line.contains(&b'\t') && named::labelled(line).all(|field| field.is_some())
            }),
        ),
        (Format::Elb, count(&elb::recognises)),
    ];
    let likely = named
        .into_iter()
        .filter(|&(_, lines)| lines > 0)
        .map(|(format, _)| format);
    let is_likelier = |attempt: &Detected| {
        !attempt.requests.is_empty() || !matches!(attempt.dialect.format, Format::Patterns(..))
    };
    let (lenient, strict): (Vec<_>, Vec<_>) = likely
        .chain(Format::built_in())
        .chain([Format::Common])
        .map(|format| attempt(format, text, settings))
        .filter(is_likelier)
        .partition(|attempt| attempt.dialect.format.is_lenient());
    // Reversed, so that the first of equals wins.
    let best = |attempts: Vec<Detected>| {
        attempts
            .into_iter()
            .rev()
            .max_by_key(|attempt| attempt.requests.len())
    };
    let lenient = best(lenient).expect("the common format is always tried");
    best(strict)
        .filter(|strict| strict.requests.len() >= lenient.lines_against(strict))
        .unwrap_or(lenient)
}

fn is_plainly_common(text: &[u8]) -> bool {
    let (mut index, mut clock) = (LineIndex::default(), Default::default());
    let (lines, finder) = (
        index.lines(text),
        Finder {
            isa: Isa::PORTABLE,
            text,
        },
    );
    let common = lines
        .ranges()
        .filter(|line| common::quick(finder, line.start, line.end, &mut clock).is_some());
    common.count() * 2 > lines.len()
}

fn attempt(format: Format, text: &[u8], settings: &Settings) -> Detected {
    let directive = input::lines(text)
        .find(|line| format == Format::W3c && line.starts_with(w3c::FIELDS))
        .map(|line| line.trim_ascii().to_vec());
    let sampled = sample_members(&format, text);
    let (members, unknown) = guess::members(&sampled, &settings.columns);
    let Settings {
        unit, forwarded, ..
    } = *settings;
    let mut dialect = Dialect {
        envelopes: Vec::new(),
        format,
        forced: true,
        members,
        directive: None,
        unit,
        forwarded,
        fields: Vec::new(),
    };
    let (mut reader, arena, mut tally) = (LineReader::default(), Bump::new(), Tally::default());
    reader.start(&dialect, None);
    let requests = input::lines(text)
        .enumerate()
        .filter(|(_, line)| {
            reader.read(
                &dialect,
                (line, line.len()),
                &arena,
                &mut Default::default(),
                &mut tally,
            )
        })
        .map(|(number, _)| number)
        .collect();
    (dialect.forced, dialect.directive) = (settings.format.is_some(), directive);
    Detected {
        dialect,
        unknown,
        members: sampled.into_iter().map(|member| member.path).collect(),
        requests,
    }
}

/// For the formats whose values have names.
fn sample_members(format: &Format, text: &[u8]) -> Vec<Sampled> {
    let (mut sampled, arena) = (Vec::<Sampled>::new(), Bump::new());
    let mut add = |path: &str, value: &[u8]| {
        let at = sampled
            .iter()
            .position(|known| known.path == path)
            .unwrap_or(sampled.len());
        sampled.extend((at == sampled.len() && at < 1000).then(|| Sampled {
            path: path.to_owned(),
            values: Vec::new(),
        }));
        sampled.get_mut(at).into_iter().for_each(|member| {
            member
                .values
                .extend(Some(request::present(value).to_vec()).filter(|value| !value.is_empty()))
        });
    };
    let (mut scanner, mut names) = (Scanner::default(), Vec::new());
    for line in input::lines(text).map(<[u8]>::trim_ascii) {
        match format {
            Format::Json => {
                let object = &line[named::console_fields(line)
                    .filter(|_| !line.starts_with(b"{"))
                    .map_or(0, |(_, object)| object)..];
                let path_of = &mut |path: &str| Some(&*arena.alloc_str(path));
                let _ = vectorised(|isa| {
                    scanner.read(
                        isa,
                        (object, object.len()),
                        path_of,
                        |path, value: Scalar| add(path, value.first().text(&arena)),
                    )
                });
            }
            Format::Ltsv => named::labelled(line)
                .flatten()
                .for_each(|(label, value)| add(&text::decode(label), value)),
            Format::W3c if line.starts_with(w3c::FIELDS) => names = w3c::names(line),
            Format::W3c if !line.starts_with(b"#") => {
                _ = w3c::split(
                    Finder {
                        isa: Isa::PORTABLE,
                        text: line,
                    },
                    line,
                    &arena,
                    |rank, value| {
                        names
                            .get(rank)
                            .into_iter()
                            .for_each(|name| add(name, value))
                    },
                )
            }
            _ => {}
        }
    }
    sampled
}
