//! Finds a log's envelopes, its format and the meaning of its members, by reading its first lines in each way.

use std::borrow::Cow;
use std::collections::BTreeSet;

use bumpalo::Bump;

use super::dialect::LogDialect;
use super::duration::DurationUnit;
use super::duration::Timing;
use super::envelope::Envelope;
use super::format::{LogFormat, NamedFormat};
use super::guess::{self, MemberAssignment};
use super::infer::{self, InferredFormat};
use super::line::LineReader;
use super::logged::LogField;
use super::names::RequestSlot;
use super::names::Target;
use super::pattern::LogPattern;
use super::request::LogRequest;
use super::{common, elb, look, named, sampling, w3c};
use crate::formats::finder::Finder;

use crate::formats::logfmt;
use crate::formats::table::fields::RecordFields;
use crate::input::{self, Framing, LineIndex};
use crate::simd::Isa;
use crate::value::column::FieldId;
use crate::value::tally::Tally;
use crate::value::text;
use crate::value::zone::Zoneless;

/// How many lines are tried.
const SAMPLED: usize = 200;
/// How deep envelopes may be nested.
const MOST_ENVELOPES: usize = 3;

const TOMCAT: &str = "%D is read as microseconds; up to Tomcat 9 it is milliseconds, so settle it with --duration-unit ms or us";
const FIRST_BYTE: &str =
    "its duration is only the time to the first byte, since it has no EdgeEndTimestamp";

/// What the user said about reading logs.
#[derive(Clone, Debug, Default)]
pub struct LogSettings {
    pub format: Option<NamedFormat>,
    pub columns: Vec<MemberAssignment>,
    pub unit: Option<DurationUnit>,
    pub forwarded: bool,
    pub zoneless: Zoneless,
}

/// How a log is read, with what its sample showed besides.
pub struct DetectedLog {
    pub dialect: LogDialect,
    /// The members that no field was found in.
    pub unknown: Vec<String>,
    /// All the members in the sample.
    pub members: Vec<String>,
    pub warnings: Vec<String>,
    /// What its columns show, if its values have no names and its format is not known for sure.
    inferred: InferredFormat,
    /// The sampled lines, out of their envelopes.
    text: Vec<u8>,
    /// Which of the sampled lines are requests to it.
    requests: BTreeSet<usize>,
}

impl DetectedLog {
    /// How many lines speak for it. For a lenient format against a strict one, only those that the other cannot read.
    fn lines_against(&self, rival: &DetectedLog) -> usize {
        if self.dialect.format.is_lenient() && !rival.dialect.format.is_lenient() {
            self.requests.difference(&rival.requests).count()
        } else {
            self.requests.len()
        }
    }

    /// Pairs may have their time before them, and nowhere else.
    fn needs_prefix(&self) -> bool {
        self.dialect.format == LogFormat::Logfmt && self.has_requests()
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
            && matches!(self.dialect.format, LogFormat::Json | LogFormat::Logfmt)
    }

    /// The names of its further fields, after those of its requests' own with `lists_own`, and their sampled values.
    pub fn table(&self, lists_own: bool) -> (Vec<String>, Vec<RecordFields>) {
        let own = LogField::ALL.map(LogField::name);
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
            LogFormat::Common => infer::common_names(&self.text),
            LogFormat::Patterns(variants, _) => variants
                .iter()
                .flat_map(LogPattern::names)
                .map(str::to_owned)
                .collect(),
            LogFormat::Elb => input::lines(&self.text)
                .take(20)
                .flat_map(elb::named)
                .map(|(name, _)| name.to_owned())
                .collect(),
            _ => self.members.clone(),
        }
    }

    /// A warning, if the member that is the duration is often blank and another timing of the whole request is there.
    fn unused_timing(&self) -> Option<String> {
        let sampled = sampling::members(&self.dialect.format, &self.text);
        let mut timings = Vec::new();
        for member in sampled
            .iter()
            .filter(|member| !member.path.contains("upstream") && member.path != "apptime")
        {
            let target = self
                .dialect
                .members
                .target(&member.path)
                .filter(|target| target.slot == RequestSlot::Duration);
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
    fn check_guesses(&mut self, settings: &LogSettings) {
        for (field, doubt) in &self.inferred.doubts {
            if self.dialect.wants(*field) {
                self.warnings.push(doubt.clone());
            }
        }
        let wants_duration = self.dialect.wants(LogField::Duration);
        if wants_duration {
            self.warnings.extend(self.unused_timing());
        }
        let has = |member: &str| self.members.iter().any(|known| known == member);
        match &self.dialect.format {
            LogFormat::W3c
                if input::lines(&self.text)
                    .any(|line| line.starts_with(b"#Software: Netscaler")) =>
            {
                let seconds = Target::duration(Timing::Usual(DurationUnit::Second));
                self.dialect
                    .members
                    .own
                    .insert(0, ("time-taken".to_owned(), Some(seconds)));
            }
            LogFormat::Patterns(variants, _)
                if variants[0].may_be_tomcats && settings.unit.is_none() =>
            {
                self.warnings.push(TOMCAT.to_owned());
            }
            LogFormat::Json
                if wants_duration && has("EdgeTimeToFirstByteMs") && !has("EdgeEndTimestamp") =>
            {
                self.warnings.push(FIRST_BYTE.to_owned());
            }
            _ => {}
        }
    }

    pub fn framing(&self) -> Framing {
        match self.dialect.envelopes.first() {
            Some(outermost) => outermost.parts().map_or(Framing::Lines, Framing::Parted),
            None if self.dialect.format == LogFormat::W3c => Framing::Directed,
            None => Framing::Lines,
        }
    }

    pub fn describe(&self) -> String {
        let LogDialect {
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
        let spelling = self.inferred.spelling.as_deref().or(format.spelling());
        let flag = spelling
            .map(|spelling| format!(", as with --log-format {}", text::for_shell(spelling)));
        format.name().to_owned() + &around.chain(own).chain(flag).collect::<String>()
    }
}

/// `fields` are those to read.
pub fn detect(
    sample: &[u8],
    settings: &LogSettings,
    fields: Vec<(LogField, FieldId)>,
) -> DetectedLog {
    let mut text = sample[..input::offset_after_lines(sample, SAMPLED)].to_vec();
    if !matches!(text.last(), None | Some(b'\n' | b'\r')) {
        text.push(b'\n');
    }
    let lost = input::lines(&text).next().and_then(w3c::lost_directive);
    let lost = lost.filter(|_| !input::lines(&text).any(|line| line.starts_with(w3c::FIELDS)));
    text.splice(..0, lost.iter().flatten().copied());
    let mut best = best_format(&text, settings);
    let mut envelopes = Vec::new();
    // A format may take a prefix in its stride, but reads faster and more surely without it.
    while envelopes.len() < MOST_ENVELOPES {
        let mut candidates = Envelope::ALL.into_iter();
        let found = candidates.find_map(|envelope| inside(envelope, &text, &best, settings));
        let Some((envelope, inner, detected)) = found else {
            break;
        };
        envelopes.push(envelope);
        text = inner;
        best = detected;
    }
    let optional = [
        (RequestSlot::User, LogField::User),
        (RequestSlot::Protocol, LogField::Protocol),
        (RequestSlot::Referrer, LogField::Referrer),
        (RequestSlot::Agent, LogField::Agent),
        (RequestSlot::Vhost, LogField::Vhost),
        (RequestSlot::Query, LogField::Resource),
    ];
    best.dialect.members.unwanted = optional
        .into_iter()
        .filter(|(_, logged)| fields.iter().all(|(wanted, _)| wanted != logged))
        .map(|(slot, _)| slot)
        .collect();
    best.dialect
        .directive
        .take_if(|_| envelopes.is_empty() && lost.is_none());
    // The standard has its times in UTC.
    if best.dialect.format == LogFormat::W3c && best.dialect.zoneless == Zoneless::Doubted {
        best.dialect.zoneless = Zoneless::Utc;
    }
    best.dialect.envelopes = envelopes;
    best.dialect.fields = fields;
    best.text = text;
    best.check_guesses(settings);
    best
}

/// The lines of `text` out of an `envelope`, with their format, if they read better so than as they are.
fn inside(
    envelope: Envelope,
    text: &[u8],
    as_it_is: &DetectedLog,
    settings: &LogSettings,
) -> Option<(Envelope, Vec<u8>, DetectedLog)> {
    if envelope.is_prefix() && as_it_is.needs_prefix() {
        return None;
    }
    let mut inner = Vec::new();
    let wrapped = envelope.unwrap(text, LineIndex::default().lines(text), &mut inner);
    if wrapped == 0 {
        return None;
    }
    let detected = best_format(&inner, settings);
    let unwrapped = detected.requests.len();
    let whole = as_it_is.lines_against(&detected);
    let is_better = unwrapped > whole
        || unwrapped == whole && envelope != Envelope::Member
        || envelope.parts().is_some() && settings.format.is_none();
    is_better.then_some((envelope, inner, detected))
}

fn best_format(text: &[u8], settings: &LogSettings) -> DetectedLog {
    let known = best_known_format(text, settings);
    let is_common = known.dialect.format == LogFormat::Common;
    let is_chance_match = matches!(known.dialect.format, LogFormat::Patterns(..))
        && known.requests.len() * 2 < input::lines(text).count();
    let is_open = match &settings.format {
        Some(named) => named.is_open(),
        None => is_common || is_chance_match || !known.has_requests(),
    };
    if !is_open {
        return known;
    }
    let mut inferred = infer::infer(text, &known.dialect);
    match inferred.format.take() {
        Some(format) => {
            let mut own = attempt(format, text, settings);
            if !is_common && own.requests.len() < known.requests.len() {
                return known;
            }
            own.dialect.falls_back = inferred.is_common_at_heart;
            // The lines that it falls back for speak for it too.
            if own.dialect.falls_back {
                own.requests.extend(known.requests);
            }
            DetectedLog { inferred, ..own }
        }
        None if is_common => DetectedLog { inferred, ..known },
        None => known,
    }
}

fn best_known_format(text: &[u8], settings: &LogSettings) -> DetectedLog {
    let lines = || input::lines(text).map(<[u8]>::trim_ascii);
    let count = |holds: &dyn Fn(&[u8]) -> bool| lines().filter(|line| holds(line)).count();
    if let Some(named) = &settings.format {
        return attempt(named.format.clone(), text, settings);
    } else if lines().any(|line| line.starts_with(w3c::FIELDS)) {
        return attempt(LogFormat::W3c, text, settings);
    } else if is_plainly_common(text) {
        return attempt(LogFormat::Common, text, settings);
    }
    let named = [
        (
            LogFormat::Json,
            count(&|line| line.starts_with(b"{") || named::console_fields(line).is_some()),
        ),
        (
            LogFormat::Ltsv,
            count(&|line| {
                line.contains(&b'\t') && named::labelled(line).all(|field| field.is_some())
            }),
        ),
        (LogFormat::Elb, count(&elb::recognises)),
        (LogFormat::Logfmt, count(&logfmt::is_line)),
    ];
    let likely = named
        .into_iter()
        .filter(|&(_, lines)| lines > 0)
        .map(|(format, _)| format);
    let is_likelier = |attempt: &DetectedLog| {
        !attempt.requests.is_empty()
            || !matches!(
                attempt.dialect.format,
                LogFormat::Patterns(..) | LogFormat::Logfmt
            )
    };
    let (lenient, strict): (Vec<_>, Vec<_>) = likely
        .chain(LogFormat::built_in())
        .chain([LogFormat::Common])
        .map(|format| attempt(format, text, settings))
        .filter(is_likelier)
        .partition(|attempt| attempt.dialect.format.is_lenient());
    // Reversed, so that the first of equals wins.
    let best = |attempts: Vec<DetectedLog>| {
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
    let mut index = LineIndex::default();
    let mut clock = Default::default();
    let lines = index.lines(text);
    let finder = Finder {
        isa: Isa::PORTABLE,
        text,
    };
    let common = lines
        .ranges()
        .filter(|line| common::quick(finder, line.start, line.end, &mut clock).is_some());
    common.count() * 2 > lines.len()
}

fn attempt(format: LogFormat, text: &[u8], settings: &LogSettings) -> DetectedLog {
    let directive = input::lines(text)
        .find(|line| format == LogFormat::W3c && line.starts_with(w3c::FIELDS))
        .map(|line| line.trim_ascii().to_vec());
    let sampled = sampling::members(&format, text);
    let (mut members, unknown) = guess::members(&sampled, &settings.columns);
    let named = settings.format.as_ref();
    if let Some((member, unit)) = named.and_then(NamedFormat::timing)
        && let Some(mut target) = members
            .target(member)
            .filter(|target| target.slot == RequestSlot::Duration)
    {
        target.timing = Timing::Usual(unit);
        members.own.retain(|(path, _)| path != member);
        members.own.push((member.to_owned(), Some(target)));
    }
    let LogSettings {
        unit, forwarded, ..
    } = *settings;
    let mut dialect = LogDialect {
        envelopes: Vec::new(),
        format,
        forced: true,
        members,
        directive: None,
        unit,
        zoneless: settings.zoneless.clone(),
        forwarded,
        fields: Vec::new(),
        extra: Default::default(),
        spelled: Vec::new(),
        falls_back: named.is_some_and(NamedFormat::falls_back),
        is_passed_over: false,
    };
    let is_guessed_pattern =
        settings.format.is_none() && matches!(dialect.format, LogFormat::Patterns(..));
    let arena = Bump::new();
    let mut tally = Tally::default();
    let mut reader = LineReader::default();
    reader.start(&dialect, None);
    let mut requests = BTreeSet::new();
    for (number, line) in input::lines(text).enumerate() {
        let mut request = LogRequest::default();
        let is_read = reader.read(
            &dialect,
            (line, line.len()),
            &arena,
            &mut request,
            &mut tally,
        );
        let is_likely = || look::could_be_client(request.ip) && dialect.format.could_have(line);
        if is_read && (!is_guessed_pattern || is_likely()) {
            requests.insert(number);
        }
    }
    dialect.forced = settings.format.is_some();
    dialect.directive = directive;
    DetectedLog {
        dialect,
        unknown,
        warnings: Vec::new(),
        inferred: InferredFormat::default(),
        text: Vec::new(),
        members: sampled.into_iter().map(|member| member.path).collect(),
        requests,
    }
}
