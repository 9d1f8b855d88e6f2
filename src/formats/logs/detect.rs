//! Finds a log's envelopes, its format and the meaning of its members, by reading its first lines in each way.

use std::borrow::Cow;
use std::collections::BTreeSet;

use bumpalo::Bump;

use super::columns::Logged;
use super::dialect::Dialect;
use super::duration::Timing;
use super::duration::Unit;
use super::envelope::Envelope;
use super::format::Format;
use super::guess::{self, Assignment, Sampled};
use super::infer;
use super::line::LineReader;
use super::named::Header;
use super::names::Slot;
use super::names::Target;
use super::pattern::Pattern;
use super::{common, elb, named, request, w3c};
use crate::formats::finder::Finder;
use crate::formats::json::{Scalar, Scanner};
use crate::formats::logfmt;
use crate::formats::table::fields::Fields;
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
    pub warnings: Vec<String>,
    /// What `--log-format` would have to say, for the common family.
    inferred_format: Option<String>,
    /// The sampled lines, out of their envelopes.
    text: Vec<u8>,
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

    /// Pairs may have their time before them, and nowhere else.
    fn needs_prefix(&self) -> bool {
        self.dialect.format == Format::Logfmt && self.has_requests()
    }

    pub fn has_requests(&self) -> bool {
        !self.requests.is_empty()
    }

    /// Whether most of its lines are requests.
    pub fn is_access_log(&self) -> bool {
        let lines = input::lines(&self.text).filter(|line| !matches!(line, [] | [b'#', ..]));
        self.requests.len() * 2 > lines.count()
    }

    /// Whether its lines name their own values, so that it is a table as it stands.
    pub fn is_table(&self) -> bool {
        self.dialect.envelopes.is_empty()
            && matches!(
                self.dialect.format,
                Format::Json | Format::Logfmt | Format::Csv(_)
            )
    }

    /// The names of its further fields, after those of its requests' own with `lists_own`, and their sampled values.
    pub fn table(&self, lists_own: bool) -> (Vec<String>, Vec<Fields>) {
        let own = Logged::ALL.map(Logged::name);
        let further = self
            .further_names()
            .into_iter()
            .filter(|name| !own.contains(&name.as_str()));
        let mut names: Vec<String> = own
            .iter()
            .filter(|_| lists_own)
            .map(|&name| name.to_owned())
            .collect();
        for name in further {
            if !names.contains(&name) {
                names.push(name);
            }
        }
        let mut dialect = self.dialect.clone();
        dialect.want(names.clone());
        let arena = Bump::new();
        let mut reader = LineReader::default();
        reader.start(&dialect, None);
        let mut rows = Vec::new();
        for line in input::lines(&self.text) {
            let mut request = Default::default();
            if reader.read(
                &dialect,
                (line, line.len()),
                &arena,
                &mut request,
                &mut Tally::default(),
            ) {
                let mut cells = vec![Cow::default(); names.len()];
                for (place, value) in request.extra.iter() {
                    cells[place] = value.into();
                }
                for &(field, place) in &dialect.spelled {
                    cells[place] = field.spell(&request);
                }
                rows.push(cells.into_iter().collect());
            }
        }
        (names, rows)
    }

    fn further_names(&self) -> Vec<String> {
        match &self.dialect.format {
            Format::Common => infer::common(&self.text).names,
            Format::Patterns(variants, _) => variants
                .iter()
                .flat_map(Pattern::names)
                .map(str::to_owned)
                .collect(),
            Format::Elb => input::lines(&self.text)
                .take(20)
                .flat_map(elb::named)
                .map(|(name, _)| name.to_owned())
                .collect(),
            _ => self.members.clone(),
        }
    }

    /// A warning, if the member that is the duration is often blank and another timing of the whole request is there.
    fn unused_timing(&self) -> Option<String> {
        let sampled = sample_members(&self.dialect.format, &self.text);
        let mut timings = Vec::new();
        for member in sampled
            .iter()
            .filter(|member| !member.path.contains("upstream") && member.path != "apptime")
        {
            let target = self
                .dialect
                .members
                .target(&member.path)
                .filter(|target| target.slot == Slot::Duration);
            timings.extend(target.map(|target| (target.rank, member)));
        }
        timings.sort_by_key(|&(rank, _)| rank);
        let [(_, used), (_, other), ..] = timings[..] else {
            return None;
        };
        (used.values.len() < self.requests.len() && !other.values.is_empty()).then(|| {
            format!("the duration is {}, which some lines lack, and {1} is not used; --column duration={1} takes that", used.path, other.path)
        })
    }

    /// Checks what the format leaves open against the sampled values.
    fn check_guesses(&mut self, settings: &Settings) {
        if self.dialect.wants(Logged::Duration) {
            self.warnings.extend(self.unused_timing());
        }
        let has = |member: &str| self.members.iter().any(|known| known == member);
        match &self.dialect.format {
            Format::Common => {
                let inferred = infer::common(&self.text);
                self.dialect.tail = inferred.layout;
                self.inferred_format = inferred.format;
                self.warnings.extend(inferred.warning);
            }
            Format::W3c if input::lines(&self.text).any(|line| line.starts_with(b"#Software: Netscaler")) => {
                let seconds = Target::duration(Timing::Usual(Unit::Second));
                self.dialect.members.own.insert(0, ("time-taken".to_owned(), Some(seconds)));
            }
            Format::Patterns(variants, _) if variants[0].may_be_tomcats && settings.unit.is_none() => self.warnings.push(
                "%D is read as microseconds; up to Tomcat 9 it is milliseconds, so settle it with --duration-unit ms or us".to_owned(),
            ),
            Format::Json if has("EdgeTimeToFirstByteMs") && !has("EdgeEndTimestamp") && self.dialect.wants(Logged::Duration) => {
                self.warnings.push("its duration is only the time to the first byte, since it has no EdgeEndTimestamp".to_owned());
            }
            _ => {}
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
        let spelling = self.inferred_format.as_deref().or(format.spelling());
        let flag = spelling
            .map(|spelling| format!(", as with --log-format {}", text::for_shell(spelling)));
        format.name().to_owned() + &around.chain(own).chain(flag).collect::<String>()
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
        .filter(|envelope| envelopes.len() < 3 && !(envelope.is_prefix() && best.needs_prefix()))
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
    best.dialect.envelopes = envelopes;
    best.dialect.fields = fields;
    best.text = text;
    best.check_guesses(settings);
    best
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
        (Format::Logfmt, count(&logfmt::is_line)),
    ];
    let likely = named
        .into_iter()
        .filter(|&(_, lines)| lines > 0)
        .map(|(format, _)| format)
        .chain(
            lines()
                .next()
                .map(text::without_bom)
                .and_then(Header::of)
                .map(Format::Csv),
        );
    let is_likelier = |attempt: &Detected| {
        !attempt.requests.is_empty()
            || !matches!(
                attempt.dialect.format,
                Format::Patterns(..) | Format::Csv(_) | Format::Logfmt
            )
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
        extra: Default::default(),
        spelled: Vec::new(),
        tail: Default::default(),
        is_passed_over: false,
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
        warnings: Vec::new(),
        inferred_format: None,
        text: Vec::new(),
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
            Format::Logfmt => {
                for pair in logfmt::pairs(line).filter(|pair| !pair.name.is_empty()) {
                    add(&text::decode(pair.name), pair.value(&arena));
                }
            }
            Format::Csv(header) if line != header.line => {
                for (name, value) in header.names.iter().zip(header.split(line).row().iter()) {
                    add(name, value);
                }
            }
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
