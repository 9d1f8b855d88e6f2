//! Where a field of a pattern ends.

use serde::{Deserialize, Serialize};

use crate::formats::finder::Finder;
use crate::formats::lockstep::{LOCKSTEP_LINES, LineCursors};
use crate::simd::{self, vectorised};
use crate::value::text::{self, starts_with};

/// How the end of a field is found.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum FieldEnd {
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
    /// Before the protocol, since a path that was decoded may have spaces; or before a `?`, if a query comes first.
    Protocol {
        has_query: bool,
    },
    /// After so many bytes.
    Width(usize),
    Line,
    /// It has nothing after it, so the next field takes all.
    Empty,
}

impl FieldEnd {
    /// The length of the field that `rest` starts with, which `then` follows.
    #[inline(always)]
    pub fn find(self, finder: Finder, rest: &[u8], then: &[u8]) -> Option<usize> {
        match self {
            FieldEnd::Text(inner) => {
                let mut at = 0;
                let mut passed = 0;
                loop {
                    at += finder.find(&rest[at..], [then[0]])?;
                    passed += usize::from(then.len() == 1 || starts_with(&rest[at..], then));
                    if passed > inner {
                        return Some(at);
                    }
                    at += 1;
                }
            }
            FieldEnd::Space => {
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
            FieldEnd::Quote => match finder.find(rest, *b"\"\\")? {
                first if starts_with(&rest[first..], then) => Some(first),
                _ => text::quoted_len(rest, |after| starts_with(after, &then[1..])),
            },
            FieldEnd::Port => {
                let word = &rest[..finder.find(rest, [b' ']).unwrap_or(rest.len())];
                let first = finder.find(word, [b':'])?;
                if word[0] == b'[' || first < 5 {
                    word.iter().rposition(|&byte| byte == b':')
                } else {
                    Some(first)
                }
            }
            FieldEnd::Before(bytes) => Some(
                rest.iter()
                    .position(|byte| bytes.contains(byte))
                    .unwrap_or(rest.len()),
            ),
            FieldEnd::Protocol { has_query } => {
                let end =
                    memchr::memmem::find(rest, b" HTTP/").or_else(|| memchr::memchr(b' ', rest))?;
                Some(
                    memchr::memchr(b'?', &rest[..end])
                        .filter(|_| has_query)
                        .unwrap_or(end),
                )
            }
            FieldEnd::Width(len) => rest.get(len..)?.starts_with(then).then_some(len),
            FieldEnd::Line => Some(rest.len()),
            FieldEnd::Empty => Some(0),
        }
    }
}

/// Finds the end that most lines have with one search and one comparison, where [`FieldEnd::find`] would find it too.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Shortcut {
    /// The byte to look for, and its offset in the text after the field. A space would be found too often.
    needle: u8,
    offset: u32,
    /// That text and its length.
    then: u64,
    len: u32,
}

impl Shortcut {
    pub fn new(end: FieldEnd, then: &[u8]) -> Option<Shortcut> {
        if !matches!(end, FieldEnd::Text(0) | FieldEnd::Space | FieldEnd::Quote)
            || !matches!(then.len(), 1..=6)
        {
            return None;
        }
        let offset = u32::from(matches!(then, [b' ', _, ..]));
        let len = then.len();
        let mut word = [0; 8];
        word[..len].copy_from_slice(then);
        Some(Shortcut {
            needle: then[offset as usize],
            offset,
            then: u64::from_le_bytes(word),
            len: len as u32,
        })
    }

    /// Cuts a field off each line. Returns the rows that it leaves as they are, since an escape, a list or a run of
    /// spaces may be near.
    #[inline(never)]
    pub fn cut(self, text: &[u8], lines: &mut LineCursors) -> u32 {
        vectorised(
            #[inline(always)]
            move |isa| {
                let LineCursors {
                    starts,
                    stops,
                    firsts,
                    ends,
                    rows,
                } = lines;
                let found =
                    Finder { isa, text }.next_in_lockstep(starts, stops, [self.needle, b'\\']);
                let mut lasts = [0; LOCKSTEP_LINES];
                let mut words = [0; LOCKSTEP_LINES];
                for row in 0..LOCKSTEP_LINES {
                    firsts[row] = starts[row];
                    ends[row] = found[row].saturating_sub(self.offset);
                    lasts[row] = ends[row].saturating_sub(1);
                }
                simd::gather(text, &lasts, &mut words);
                let then = self.then << 8;
                let mask = !(u64::MAX << (8 * self.len)) << 8;
                let usual = LineCursors::rows_where(
                    #[inline(always)]
                    |row| {
                        let last = words[row] as u8;
                        let next = (words[row] >> (8 + 8 * self.len)) as u8;
                        let is_plain =
                            (last != b',') & (last != b':') & (next != b':') & (next != b' ');
                        let is_within = (ends[row] >= starts[row].max(1))
                            & (ends[row] + self.len <= stops[row]);
                        (words[row] & mask == then) & is_plain & is_within
                    },
                );
                for row in 0..LOCKSTEP_LINES {
                    starts[row] = if usual & 1 << row != 0 {
                        ends[row] + self.len
                    } else {
                        starts[row]
                    };
                }
                *rows & !usual
            },
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shortcut_finds_what_the_general_search_does() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut taken = 0;
        let ends = [
            (FieldEnd::Space, " "),
            (FieldEnd::Quote, "\" "),
            (FieldEnd::Text(0), "/"),
            (FieldEnd::Text(0), " \""),
            (FieldEnd::Text(0), "] "),
        ];
        for (end, then) in ends.repeat(10_000) {
            let text: Vec<u8> = (0..90)
                .map(|_| b"aaaaaa  \"\"/],:\\"[rng.usize(..15)])
                .collect();
            let start = rng.usize(..20);
            let stop = rng.usize(20..90);
            let mut line = LineCursors::new(std::slice::from_ref(&(start..stop)));
            if Shortcut::new(end, then.as_bytes())
                .unwrap()
                .cut(&text, &mut line)
                == 0
            {
                let general = vectorised(|isa| {
                    end.find(
                        Finder { isa, text: &text },
                        &text[start..stop],
                        then.as_bytes(),
                    )
                });
                assert_eq!(line.field(0), start..start + general.unwrap());
                assert_eq!(line.rest(0), line.field(0).end + then.len()..stop);
                taken += 1;
            }
        }
        assert!(taken > 5000, "only {taken} took the shortcut");
    }
}
