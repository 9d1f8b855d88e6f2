//! What container runtimes and log collectors put around each line. It is taken off a whole block at once, before any
//! format is tried, and each line stays on its own line.

use std::ops::Range;

use bumpalo::Bump;
use serde::{Deserialize, Serialize};

use crate::formats::json::{self, JsonScanner};
use crate::input::{BlockLines, LineParts};
use crate::simd::{Isa, vectorised};
use crate::value::{swar, time};

/// Opens a line that was cut in parts which cannot be joined. No log has this byte.
pub const BROKEN: u8 = 0x01;
pub const CUT_IN_PARTS: &str = "this line was cut in parts, and the last does not follow";

/// What a runtime or a collector puts around each line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Envelope {
    /// Docker's json-file driver.
    Docker,
    /// containerd and CRI-O, under Kubernetes.
    Cri,
    /// A member of a JSON object, as from `journalctl -o json`.
    Member,
    /// `web-1  | ` from Docker Compose, and `[pod/web/nginx] ` from kubectl.
    Container,
    /// `Mar 10 12:00:00 web01 nginx[812]: `, and the later forms of it.
    Syslog,
    /// As from `docker logs --timestamps`.
    Timestamp,
}

impl Envelope {
    pub const ALL: [Envelope; 6] = [
        Envelope::Docker,
        Envelope::Cri,
        Envelope::Member,
        Envelope::Container,
        Envelope::Syslog,
        Envelope::Timestamp,
    ];

    pub fn name(self) -> &'static str {
        [
            "Docker's JSON",
            "CRI's lines",
            "a JSON member",
            "a container's name",
            "syslog",
            "a timestamp",
        ][self as usize]
    }

    /// How its runtime cuts long lines, if it does.
    pub fn parts(self) -> Option<LineParts> {
        [
            (Envelope::Docker, LineParts::Docker),
            (Envelope::Cri, LineParts::Cri),
        ]
        .into_iter()
        .find(|pair| pair.0 == self)
        .map(|pair| pair.1)
    }

    /// Appends what is inside each of the `lines` of `text`. A line that is not wrapped stays as it is, and the parts
    /// of one go where the first was. Returns how many were wrapped.
    pub fn unwrap(self, text: &[u8], lines: BlockLines, out: &mut Vec<u8>) -> usize {
        let mut scanner = JsonScanner::default();
        let mut arena = Bump::new();
        let mut joiner = PartJoiner::default();
        let mut wrapped = 0;
        vectorised(
            #[inline(always)]
            |isa| {
                for (number, range) in lines.ranges().enumerate() {
                    let onward = &text[range.start..];
                    let line = &text[range];
                    let start = out.len();
                    let is_wrapped = match self {
                        Envelope::Docker => docker(isa, onward, line.len(), out),
                        Envelope::Member => {
                            member(isa, &mut scanner, &mut arena, (onward, line.len()), out)
                        }
                        _ => self
                            .after_prefix(line)
                            .inspect(|inner| out.extend_from_slice(inner))
                            .is_some(),
                    };
                    if is_wrapped {
                        wrapped += 1;
                    } else {
                        out.truncate(start);
                        out.extend_from_slice(line);
                    }
                    if let Some(parts) = self.parts() {
                        joiner.take(parts, line, number, start, out);
                    }
                    out.push(b'\n');
                }
            },
        );
        joiner.finish(out);
        wrapped
    }

    /// Whether it is taken off by moving the start of each line, with nothing copied.
    pub fn is_prefix(self) -> bool {
        matches!(
            self,
            Envelope::Container | Envelope::Syslog | Envelope::Timestamp
        )
    }

    /// For the envelopes that come before a line's text.
    #[inline(always)]
    pub fn after_prefix(self, line: &[u8]) -> Option<&[u8]> {
        match self {
            Envelope::Docker | Envelope::Member => None,
            Envelope::Cri => LineParts::cri_tags(line).map(|(.., inner)| inner),
            Envelope::Container => after_container(line),
            Envelope::Syslog => after_syslog(line),
            Envelope::Timestamp => {
                let (stamp, inner) =
                    line.split_at(line.iter().take(40).position(|&byte| byte == b' ')?);
                (stamp.get(10) == Some(&b'T')
                    && time::parse(stamp, &mut Default::default()).is_some())
                .then(|| &inner[1..])
            }
        }
    }
}

/// Puts the parts of lines together again.
#[derive(Default)]
struct PartJoiner {
    /// For each stream, the line that more is to follow.
    open: [Option<OpenLine>; 2],
    /// Where the lines start whose last part never came.
    broken: Vec<usize>,
}

/// A line of which some parts have yet to come.
struct OpenLine {
    /// Its text so far, in the output.
    text: Range<usize>,
    /// The number of its last part among the block's lines.
    last_number: usize,
}

impl PartJoiner {
    /// For a `line` whose text has just been appended to `out`, from `start` on.
    #[inline(always)]
    fn take(&mut self, parts: LineParts, line: &[u8], number: usize, start: usize, out: &mut [u8]) {
        let continues = parts.continues(line);
        if (continues || self.open.iter().any(Option::is_some))
            && let Some(stream) = parts.stream(line)
        {
            let text = self.join(stream, number, start, out);
            self.open[stream] = continues.then_some(OpenLine {
                text,
                last_number: number,
            });
        }
    }

    /// Moves that text to the end of its stream's open line, if there is one. Returns where all of it now is.
    #[inline(never)]
    fn join(&mut self, stream: usize, number: usize, start: usize, out: &mut [u8]) -> Range<usize> {
        let Some(OpenLine { text, last_number }) = self.open[stream].take() else {
            return start..out.len();
        };
        if number - last_number > LineParts::FURTHEST {
            self.broken.push(text.start);
            return start..out.len();
        }
        let len = out.len() - start;
        out[text.end..].rotate_right(len);
        if let Some(other) = &mut self.open[1 - stream]
            && other.text.start > text.start
        {
            other.text = other.text.start + len..other.text.end + len;
        }
        for later in self
            .broken
            .iter_mut()
            .filter(|broken| **broken > text.start)
        {
            *later += len;
        }
        text.start..text.end + len
    }

    fn finish(mut self, out: &mut Vec<u8>) {
        self.broken
            .extend(self.open.into_iter().flatten().map(|line| line.text.start));
        self.broken.sort_unstable();
        for &start in self.broken.iter().rev() {
            out.insert(start, BROKEN);
        }
    }
}

/// Keeps the text from `start` on to one line.
#[inline(always)]
fn to_one_line(out: &mut Vec<u8>, start: usize) {
    while out.len() > start && matches!(out.last(), Some(b'\n' | b'\r')) {
        out.pop();
    }
    if memchr::memchr2(b'\n', b'\r', &out[start..]).is_some() {
        for end in out[start..]
            .iter_mut()
            .filter(|byte| matches!(byte, b'\n' | b'\r'))
        {
            *end = b' ';
        }
    }
}

/// The line is the first `len` bytes of `text`.
#[inline(always)]
fn docker(isa: Isa, text: &[u8], len: usize, out: &mut Vec<u8>) -> bool {
    let (start, Some(inner)) = (
        out.len(),
        text[..len].strip_prefix(LineParts::DOCKER_OPENING),
    ) else {
        return false;
    };
    let is_closed = json::unescape(isa, inner, out) < inner.len();
    to_one_line(out, start);
    is_closed
}

#[inline(always)]
fn member(
    isa: Isa,
    scanner: &mut JsonScanner<()>,
    arena: &mut Bump,
    line: (&[u8], usize),
    out: &mut Vec<u8>,
) -> bool {
    let start = out.len();
    let mut message = None;
    let is_message = &mut |path: &str| {
        ["MESSAGE", "log", "message", "textPayload"]
            .contains(&path)
            .then_some(())
    };
    arena.reset();
    if scanner
        .read(isa, line, is_message, |(), value| message = Some(value))
        .is_err()
    {
        return false;
    }
    match message {
        // The journal writes text that has control characters as a list of its bytes.
        Some(json::JsonScalar::Array(bytes)) => {
            out.extend(serde_json::from_slice::<Vec<u8>>(bytes).unwrap_or_default())
        }
        Some(text) => out.extend_from_slice(text.text(arena)),
        None => return false,
    }
    to_one_line(out, start);
    true
}

fn after_container(line: &[u8]) -> Option<&[u8]> {
    let line = without_colour(line);
    if let Some(rest) = line.strip_prefix(b"[pod/") {
        return rest[memchr::memchr(b']', rest)?..].strip_prefix(b"] ");
    }
    let name = line
        .iter()
        .take_while(|&&byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte))
        .count();
    match line[name..].trim_ascii_start() {
        [b'|', rest @ ..] if matches!(rest, [] | [b' ' | 0x1B, ..]) => Some(without_colour(rest)),
        _ => None,
    }
}

/// Without the spaces and a terminal's colour codes that it starts with.
pub fn without_colour(mut text: &[u8]) -> &[u8] {
    while let [0x1B, b'[', code @ ..] = text.trim_ascii_start()
        && let [b'm', rest @ ..] = &code[code
            .iter()
            .take_while(|byte| matches!(byte, b'0'..=b';'))
            .count()..]
    {
        text = rest;
    }
    text.trim_ascii_start()
}

/// A priority, a time and a host may each be there. The program's name ends with a colon, or in RFC 5424 comes with three
/// more fields.
#[inline(always)]
fn after_syslog(line: &[u8]) -> Option<&[u8]> {
    let priority = line
        .strip_prefix(b"<")
        .and_then(|rest| rest.iter().take(4).position(|&byte| byte == b'>'))
        .map_or(0, |len| len + 2);
    let after_word = |text: &'_ [u8], at: usize| Some(at + swar::find(text.get(at..)?, b' ')? + 1);
    let mut at = match line[priority..] {
        [
            b'A'..=b'Z',
            b'a'..=b'z',
            b'a'..=b'z',
            b' ',
            _,
            _,
            b' ',
            _,
            _,
            b':',
            ..,
        ] => after_word(line, priority + 7)?,
        [b'1', b' ', ..] if priority > 0 => after_word(line, priority + 2)?,
        [b'0'..=b'9', _, _, _, b'-', _, _, b'-', _, _, b'T', ..] => after_word(line, priority)?,
        _ => return None,
    };
    for word in 1..=5 {
        at = after_word(line, at)?;
        match (word, line[at - 2]) {
            (1 | 2, b':') if !line[..at].ends_with(b"#Fields: ") => return Some(&line[at..]),
            (2, _) if !line[priority..].starts_with(b"1 ") => return None,
            (4, _) if line[at..].starts_with(b"[") => return after_structured_data(&line[at..]),
            (5, b'-') => return Some(&line[at..]),
            _ => {}
        }
    }
    None
}

/// What follows elements such as `[origin ip="192.0.2.9"]`. In their values, a backslash escapes a quote or a bracket.
#[cold]
fn after_structured_data(text: &[u8]) -> Option<&[u8]> {
    let mut is_quoted = false;
    let mut at = 0;
    loop {
        match text.get(at..)? {
            [b'\\', ..] => at += 1,
            [b'"', ..] => is_quoted = !is_quoted,
            [b']', b' ', message @ ..] if !is_quoted => return Some(message),
            _ => {}
        }
        at += 1;
    }
}
