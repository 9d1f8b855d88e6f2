//! Where records end. A line ends at LF, CRLF or CR; a record ends at a line end outside quotes.

use memchr::{memchr, memchr2, memmem, memrchr2};
use serde::{Deserialize, Serialize};

/// The line of a W3C log that says how to read the lines after it.
const DIRECTIVE: &[u8] = b"#Fields:";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Framing {
    Lines,
    /// Lines, and each block is told the last [`DIRECTIVE`] before it.
    Directed,
    /// RFC 4180, where a quote opens a field only as its first byte.
    Quoted {
        delimiter: u8,
    },
}

/// What the next byte would be a part of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Position {
    /// The start of a field, or just after a closing quote: in both, a quote leads into quoted text.
    #[default]
    Opening,
    Unquoted,
    Quoted,
}

/// The outcome of a pass over some bytes.
#[derive(Clone, Copy, Debug)]
pub struct Pass {
    /// The offset after the last record that ends in them.
    pub boundary: Option<usize>,
    pub position: Position,
}

impl Framing {
    /// Follows quotes through `bytes`. A CR that is the last byte ends no record yet: an LF may follow.
    pub(super) fn pass(self, mut position: Position, bytes: &[u8]) -> Pass {
        let Framing::Quoted { delimiter } = self else {
            return Pass { boundary: after_last_line(bytes), position };
        };
        let (mut at, mut boundary) = (0, None);
        while at < bytes.len() {
            let quote = memchr(b'"', &bytes[at..]).map(|offset| at + offset);
            if position != Position::Quoted {
                let with_quote = &bytes[at..quote.map_or(bytes.len(), |quote| quote + 1)];
                boundary = after_last_line(with_quote).map(|offset| at + offset).or(boundary);
                position = match bytes[at..quote.unwrap_or(bytes.len())].last() {
                    Some(&last) if last == delimiter || last == b'\n' || last == b'\r' => Position::Opening,
                    Some(_) => Position::Unquoted,
                    None => position,
                };
            }
            let Some(quote) = quote else { break };
            position = match position {
                Position::Opening => Position::Quoted,
                Position::Quoted => Position::Opening,
                Position::Unquoted => Position::Unquoted,
            };
            at = quote + 1;
        }
        Pass { boundary, position }
    }

    /// The last directive among whole lines.
    pub(super) fn last_directive(self, text: &[u8]) -> Option<&[u8]> {
        if self != Framing::Directed {
            return None;
        }
        let starts_line = |&at: &usize| {
            let before = text[..at].strip_suffix(crate::value::text::BOM).unwrap_or(&text[..at]);
            matches!(before.last(), None | Some(b'\n' | b'\r'))
        };
        let start = memmem::find_iter(text, DIRECTIVE).filter(starts_line).last()?;
        lines(&text[start..]).next()
    }
}

/// The offset after the last line that certainly ends in `bytes`.
pub(super) fn after_last_line(bytes: &[u8]) -> Option<usize> {
    memrchr2(b'\n', b'\r', bytes.strip_suffix(b"\r").unwrap_or(bytes)).map(|end| end + 1)
}

pub(super) fn lines_with_ends(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let len = match memchr2(b'\n', b'\r', text) {
            Some(end) if text[end..].starts_with(b"\r\n") => end + 2,
            Some(end) => end + 1,
            None => text.len(),
        };
        text.split_off(..len).filter(|line| !line.is_empty())
    })
}

/// Where the text after its first `count` lines starts.
pub fn offset_after_lines(text: &[u8], count: usize) -> usize {
    lines_with_ends(text).take(count).map(<[u8]>::len).sum()
}

/// The lines of `text`, without their ends.
pub fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    lines_with_ends(text).map(|line| {
        let line = line.strip_suffix(b"\n").unwrap_or(line);
        line.strip_suffix(b"\r").unwrap_or(line)
    })
}
