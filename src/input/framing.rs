//! Where records end. A line ends at LF, CRLF or CR; a record ends at a line end outside quotes.

use memchr::{memchr, memchr2, memmem, memrchr2};

use super::line_parts::LineParts;
use super::quotes::{QuoteRules, QuoteState};
use crate::simd::vectorised;
use serde::{Deserialize, Serialize};

/// The line of a W3C log that says how to read the lines after it.
const DIRECTIVE: &[u8] = b"#Fields:";

/// How a file's records are told apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Framing {
    Lines,
    /// Lines, and each block is told the last [`DIRECTIVE`] before it.
    Directed,
    Quoted(QuoteRules),
    /// The same, and a record in which this column is empty stays with the one before it.
    Grouped(QuoteRules, usize),
    /// Lines, of which the parts of one stay together.
    Parted(LineParts),
}

/// The outcome of a pass over some bytes.
#[derive(Clone, Copy, Debug)]
pub struct BoundaryScan {
    /// The offset after the last record that ends in them.
    pub boundary: Option<usize>,
    pub position: QuoteState,
}

impl Framing {
    /// Follows quotes through `bytes`. A CR that is the last byte ends no record yet: an LF may follow.
    pub(super) fn pass(self, position: QuoteState, bytes: &[u8]) -> BoundaryScan {
        let (Framing::Quoted(rules) | Framing::Grouped(rules, _)) = self else {
            return BoundaryScan {
                boundary: after_last_line(bytes),
                position,
            };
        };
        // Only the last record's end is wanted, so what comes before a place that is certainly outside quotes is skipped.
        let shortcut = rules.late_place_outside(bytes).and_then(|start| {
            let BoundaryScan { boundary, position } =
                Self::follow(rules, QuoteState::Unquoted, &bytes[start..]);
            Some(BoundaryScan {
                boundary: Some(start + boundary?),
                position,
            })
        });
        shortcut.unwrap_or_else(|| Self::follow(rules, position, bytes))
    }

    fn follow(rules: QuoteRules, mut position: QuoteState, bytes: &[u8]) -> BoundaryScan {
        // Up to the line of the first quote there is nothing to follow.
        let plain = &bytes[..if position.is_inside() {
            0
        } else {
            memchr(b'"', bytes).map_or(bytes.len(), |quote| quote + 1)
        }];
        let mut boundary = after_last_line(plain);
        if boundary.is_some() {
            position = QuoteState::Opening;
        }
        let mut base = boundary.unwrap_or(0);
        // The last byte is kept for the tail, which knows about a final CR.
        let (chunks, _) = bytes[base..bytes.len().saturating_sub(1).max(base)].as_chunks::<64>();
        vectorised(
            #[inline(always)]
            |isa| {
                for chunk in chunks {
                    let ends = isa.find(chunk, *b"\n\r");
                    let breaks = ends | isa.find(chunk, [rules.delimiter]);
                    let ends = ends
                        & !rules
                            .follow(isa, chunk, isa.find(chunk, [b'"']), breaks, &mut position)
                            .inside;
                    base += 64;
                    boundary = if ends == 0 {
                        boundary
                    } else {
                        Some(base - ends.leading_zeros() as usize)
                    };
                }
            },
        );
        let tail = &bytes[base..];

        let inside = rules.follow_bytes(tail, &mut position).inside;
        let ends_record = |&at: &usize| {
            inside >> at & 1 == 0 && (tail[at] == b'\n' || tail[at] == b'\r' && at + 1 < tail.len())
        };
        BoundaryScan {
            boundary: (0..tail.len())
                .rfind(ends_record)
                .map(|at| base + at + 1)
                .or(boundary),
            position,
        }
    }

    /// The length of whole lines, but for any at their end that belong with the next.
    pub(super) fn finished_len(self, text: &[u8]) -> usize {
        match self {
            Framing::Parted(parts) => parts.finished_len(text),
            Framing::Grouped(rules, column) => start_of_last_group(text, rules, column),
            _ => text.len(),
        }
    }

    /// The last directive among whole lines.
    pub(super) fn last_directive(self, text: &[u8]) -> Option<&[u8]> {
        if self != Framing::Directed {
            return None;
        }
        let starts_line = |&at: &usize| {
            let before = text[..at]
                .strip_suffix(crate::value::text::BOM)
                .unwrap_or(&text[..at]);
            matches!(before.last(), None | Some(b'\n' | b'\r'))
        };
        let start = memmem::find_iter(text, DIRECTIVE)
            .filter(starts_line)
            .last()?;
        lines(&text[start..]).next()
    }
}

/// Where the last of some whole records that fills `column` starts.
fn start_of_last_group(mut text: &[u8], rules: QuoteRules, column: usize) -> usize {
    while !text.is_empty() {
        let record = text.strip_suffix(b"\n").unwrap_or(text);
        let record = record.strip_suffix(b"\r").unwrap_or(record);
        let mut start = memrchr2(b'\n', b'\r', record).map_or(0, |end| end + 1);
        if memchr(b'"', &record[start..]).is_some() {
            // The line may be the end of a quoted field. The last byte is only there to show that no LF follows a CR.
            let up_to_last_line = &record[..start + 1];
            start = Framing::Quoted(rules)
                .pass(QuoteState::Opening, up_to_last_line)
                .boundary
                .unwrap_or(0);
        }
        if is_filled(&record[start..], rules, column) {
            return start;
        }
        text = &text[..start];
    }
    0
}

fn is_filled(record: &[u8], rules: QuoteRules, column: usize) -> bool {
    let mut position = QuoteState::Opening;
    let mut field = 0;
    for chunk in record.chunks(64) {
        let inside = rules.follow_bytes(chunk, &mut position).inside;
        for (at, &byte) in chunk.iter().enumerate() {
            if byte == rules.delimiter && inside >> at & 1 == 0 {
                field += 1;
            } else if field == column && byte != b'"' && !byte.is_ascii_whitespace() {
                return true;
            }
        }
    }
    false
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
