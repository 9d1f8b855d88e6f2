//! Docker and CRI cut a long line in parts, each in a line of its own. Blocks keep those together.

use serde::{Deserialize, Serialize};

/// The runtimes that cut a long line in parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum LineParts {
    /// `{"log":"TEXT\n","stream":"stdout",...}`, where only the last part has the `\n`.
    Docker,
    /// `TIME stdout F TEXT`, with `P` for all parts but the last.
    Cri,
}

impl LineParts {
    pub const DOCKER_OPENING: &[u8] = b"{\"log\":\"";
    /// How many lines after a part the next may come, with those of the other stream between.
    pub const FURTHEST: usize = 32;

    /// A CRI line's stream, whether it is a part, and its text.
    #[inline(always)]
    pub fn cri_tags(line: &[u8]) -> Option<(&[u8], bool, &[u8])> {
        let (stream, rest) = line
            .get(crate::value::swar::find(line, b' ')? + 1..)?
            .split_first_chunk::<7>()?;
        match (stream, rest) {
            (b"stdout " | b"stderr ", [tag @ (b'F' | b'P'), inner @ ..])
                if matches!(inner, [] | [b' ', ..]) =>
            {
                Some((stream, *tag == b'P', inner.get(1..).unwrap_or_default()))
            }
            _ => None,
        }
    }

    /// A Docker line's text as it is written, and what follows it from the name of its stream on.
    #[inline(always)]
    fn docker_halves(line: &[u8]) -> Option<(&[u8], &[u8])> {
        const BETWEEN: &[u8] = b"\",\"stream\":\"";
        let inner = line.strip_prefix(LineParts::DOCKER_OPENING)?;
        // It is seldom far from the end, since only a time follows.
        let at = (0..inner.len().saturating_sub(BETWEEN.len() + 36))
            .rfind(|&at| inner[at + 1] == b',' && inner[at..].starts_with(BETWEEN));
        let at = at.or_else(|| memchr::memmem::rfind(inner, BETWEEN))?;
        Some((&inner[..at], &inner[at + BETWEEN.len()..]))
    }

    /// 0 for standard output, and 1 for standard error.
    pub fn stream(self, line: &[u8]) -> Option<usize> {
        let name = match self {
            LineParts::Docker => LineParts::docker_halves(line)?.1,
            LineParts::Cri => LineParts::cri_tags(line)?.0,
        };
        Some(name.starts_with(b"stderr").into())
    }

    /// Whether more of the line is to come.
    #[inline(always)]
    pub fn continues(self, line: &[u8]) -> bool {
        match self {
            LineParts::Docker => {
                LineParts::docker_halves(line).is_some_and(|(text, _)| !text.ends_with(b"\\n"))
            }
            LineParts::Cri => LineParts::cri_tags(line).is_some_and(|(_, is_part, _)| is_part),
        }
    }

    /// The length of whole lines up to the first part of any that more may follow.
    pub fn finished_len(self, mut text: &[u8]) -> usize {
        while let Some(start) = self.unfinished_part(text) {
            text = &text[..start];
        }
        text.len()
    }

    /// Where the last line of a stream starts, if it is a part and near enough to the end.
    fn unfinished_part(self, mut text: &[u8]) -> Option<usize> {
        let mut has_ended = [false; 2];
        for _ in 0..LineParts::FURTHEST {
            let ended = text.strip_suffix(b"\n").unwrap_or(text);
            let ended = ended.strip_suffix(b"\r").unwrap_or(ended);
            let start = memchr::memrchr2(b'\n', b'\r', ended).map_or(0, |end| end + 1);
            if let Some(stream) = self.stream(&ended[start..]) {
                if !has_ended[stream] && self.continues(&ended[start..]) {
                    return Some(start);
                }
                has_ended[stream] = true;
            }
            text = &text[..start];
        }
        None
    }
}
