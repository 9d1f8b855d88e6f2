//! The value of a member.

use bumpalo::Bump;

use super::strings::{closing_quote, unescape};
use crate::simd::{Isa, Windows, vectorised};

/// A member's value, as it is written.
#[derive(Clone, Copy)]
pub enum JsonScalar<'a> {
    /// A string without its quotes.
    Text(&'a [u8]),
    Escaped(&'a [u8]),
    /// A number, `true` or `false`.
    Bare(&'a [u8]),
    Array(&'a [u8]),
    Null,
}

impl<'a> JsonScalar<'a> {
    /// An array is its JSON, and `null` is empty.
    #[inline(always)]
    pub fn text(self, arena: &'a Bump) -> &'a [u8] {
        match self {
            JsonScalar::Text(text) | JsonScalar::Bare(text) | JsonScalar::Array(text) => text,
            JsonScalar::Escaped(escaped) => unescaped(escaped, arena),
            JsonScalar::Null => &[],
        }
    }

    /// Of an array that opens with a string, as a header's list of values does, that string.
    #[inline(always)]
    pub fn first(self) -> JsonScalar<'a> {
        let JsonScalar::Array(array) = self else {
            return self;
        };
        let Some(rest) = array[1..].trim_ascii_start().strip_prefix(b"\"") else {
            return JsonScalar::Null;
        };
        vectorised(|isa| closing_quote(isa, rest, 0)).map_or(JsonScalar::Null, |(end, _)| {
            JsonScalar::Escaped(&rest[..end])
        })
    }
}

#[inline(never)]
pub fn unescaped<'a>(escaped: &'a [u8], arena: &'a Bump) -> &'a [u8] {
    if !escaped.contains(&b'\\') {
        return escaped;
    }
    let mut text = Vec::with_capacity(escaped.len());
    vectorised(|isa| unescape(isa, escaped, &mut text));
    arena.alloc_slice_copy(&text)
}

/// What was expected, and where.
pub type JsonError = (&'static str, usize);

/// The value that starts at `at`, and the offset after it.
#[inline(always)]
pub fn value<'a>(
    isa: Isa,
    text: &'a [u8],
    line: &'a [u8],
    at: usize,
) -> Result<(JsonScalar<'a>, usize), JsonError> {
    match line.get(at) {
        Some(b'"') => {
            let (close, has_escape) = closing_quote(isa, text, at + 1)
                .filter(|&(close, _)| close < line.len())
                .ok_or(("a closing quote", line.len()))?;
            Ok((
                if has_escape {
                    JsonScalar::Escaped(&line[at + 1..close])
                } else {
                    JsonScalar::Text(&line[at + 1..close])
                },
                close + 1,
            ))
        }
        Some(b'[') => array_end(line, at)
            .map(|end| (JsonScalar::Array(&line[at..end]), end))
            .ok_or(("]", line.len())),
        _ => {
            let is_end = |byte: &u8| matches!(byte, b',' | b'}' | b']' | b'"' | ..=b' ');
            let end = match Windows::new(text).get(at).map(
                #[inline(always)]
                |half| isa.find_in_half(half, *b",} \""),
            ) {
                Some(ends @ 1..) => at + ends.trailing_zeros() as usize,
                _ => {
                    at + line[at.min(line.len())..]
                        .iter()
                        .take_while(|byte| !is_end(byte))
                        .count()
                }
            };
            let bare = line
                .get(at..end.min(line.len()))
                .unwrap_or_default()
                .trim_ascii_end();
            let value = match bare {
                // These are how Python writes what is no finite number.
                b"null" | b"NaN" | b"Infinity" | b"-Infinity" => JsonScalar::Null,
                [b'0'..=b'9' | b'-', ..] | b"true" | b"false" => JsonScalar::Bare(bare),
                _ => return Err(("a value", at)),
            };
            Ok((value, at + bare.len()))
        }
    }
}

#[inline(never)]
fn array_end(line: &[u8], mut at: usize) -> Option<usize> {
    let mut depth = 0usize;
    loop {
        match line.get(at)? {
            b'"' => at = vectorised(|isa| closing_quote(isa, line, at + 1))?.0,
            b'[' => depth += 1,
            b']' if depth == 1 => return Some(at + 1),
            b']' => depth -= 1,
            _ => {}
        }
        at += 1;
    }
}
