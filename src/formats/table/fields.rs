//! The general field splitter, for any record of a delimited table.

use std::fmt;

use memchr::{memchr, memchr3};
use serde::{Deserialize, Serialize};

use crate::simd::Needles;
use crate::value::text;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Delimiter {
    Byte(u8),
    /// Runs of spaces and tabs. Quotes may hold spaces, but not line ends.
    Spaces,
}

impl Delimiter {
    pub fn needles(self) -> Needles {
        match self {
            Delimiter::Byte(mark) => Needles { mark, specials: [b'"'; 2] },
            Delimiter::Spaces => Needles { mark: b' ', specials: [b'"', b'\t'] },
        }
    }
}

impl fmt::Display for Delimiter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Delimiter::Spaces => f.write_str("spaces"),
            Delimiter::Byte(b'\t') => f.write_str("tabs"),
            Delimiter::Byte(byte) => write!(f, "'{}'", byte.escape_ascii()),
        }
    }
}

/// The fields of one record: each runs from its cut to one byte before the next.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    /// The text that the fields are parts of.
    pub buffer: &'a [u8],
    pub cuts: &'a [u32],
}

impl<'a> Row<'a> {
    #[inline(always)]
    pub fn len(self) -> usize {
        self.cuts.len() - 1
    }

    #[inline(always)]
    pub fn get(self, column: usize) -> &'a [u8] {
        self.span(column, column + 1)
    }

    /// The fields `from..to` with the delimiters between them.
    #[inline(always)]
    pub fn span(self, from: usize, to: usize) -> &'a [u8] {
        &self.buffer[self.cuts[from] as usize..self.cuts[to] as usize - 1]
    }

    pub fn iter(self) -> impl DoubleEndedIterator<Item = &'a [u8]> + ExactSizeIterator + Clone {
        (0..self.len()).map(move |column| self.get(column))
    }

    /// The fields that are not blank, trimmed.
    pub fn filled(self) -> impl Iterator<Item = &'a [u8]> + Clone {
        self.iter().map(<[u8]>::trim_ascii).filter(|field| !field.is_empty())
    }

    /// The number of fields up to the last that is not blank.
    pub fn filled_len(self) -> usize {
        self.iter().rposition(|field| !field.trim_ascii().is_empty()).map_or(0, |last| last + 1)
    }

    /// The fields as a header's names.
    pub fn names(self) -> Vec<String> {
        self.iter().map(|field| text::tidy(&text::decode(field))).collect()
    }
}

/// How far a record reached.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    /// Its length, without its line end.
    pub len: usize,
    /// Text followed a closing quote, so that quote may not have been meant to close anything.
    pub stray: bool,
}

/// A record's fields without their quotes, in memory that is reused.
#[derive(Clone, Default)]
pub struct Fields {
    bytes: Vec<u8>,
    cuts: Vec<u32>,
}

impl Fields {
    pub fn row(&self) -> Row<'_> {
        Row { buffer: &self.bytes, cuts: &self.cuts }
    }

    /// Splits the record that `text` starts with. `trim` takes the spaces off each field.
    pub fn split(&mut self, text: &[u8], delimiter: Delimiter, trim: bool) -> Extent {
        self.bytes.clear();
        self.cuts.clear();
        self.cuts.push(0);
        let extent = match delimiter {
            Delimiter::Byte(byte) => self.split_at_byte(text, byte, trim),
            Delimiter::Spaces => self.split_at_spaces(text),
        };
        // Fast parsers read a fixed width from the start of a field.
        self.bytes.extend_from_slice(&[0; 32]);
        extent
    }

    /// Drops fields, or adds empty ones, until there are `width`.
    pub fn fit(&mut self, width: usize) {
        self.cuts.truncate(width + 1);
        while self.cuts.len() <= width {
            self.cuts.push(self.cuts[self.cuts.len() - 1] + 1);
            self.bytes.push(0);
        }
    }

    #[inline(always)]
    fn end_field(&mut self, rest: &[u8]) {
        self.bytes.extend_from_slice(rest);
        self.bytes.push(b' ');
        self.cuts.push(self.bytes.len() as u32);
    }

    fn split_at_byte(&mut self, text: &[u8], delimiter: u8, trim: bool) -> Extent {
        let (mut at, mut stray) = (0, false);
        loop {
            let quoted = text.get(at) == Some(&b'"');
            if quoted {
                at += self.unquote(&text[at..]).unwrap_or(text.len() - at);
            }
            let len = match text.get(at) {
                Some(&next) if next == delimiter => 0,
                _ => memchr3(delimiter, b'\n', b'\r', &text[at..]).unwrap_or(text.len() - at),
            };
            let rest = &text[at..at + len];
            stray |= quoted && !rest.trim_ascii().is_empty();
            self.end_field(if trim { trimmed(rest) } else { rest });
            at += len;
            if text.get(at) != Some(&delimiter) {
                return Extent { len: at, stray };
            }
            at += 1;
        }
    }

    /// Copies the quoted text that `text` starts with, and returns its length with the quotes if it is closed.
    fn unquote(&mut self, text: &[u8]) -> Option<usize> {
        let mut at = 1;
        loop {
            let Some(len) = memchr(b'"', &text[at..]) else {
                self.bytes.extend_from_slice(&text[at..]);
                return None;
            };
            let doubled = text.get(at + len + 1) == Some(&b'"');
            self.bytes.extend_from_slice(&text[at..at + len + usize::from(doubled)]);
            at += len + 1 + usize::from(doubled);
            if !doubled {
                return Some(at);
            }
        }
    }

    fn split_at_spaces(&mut self, text: &[u8]) -> Extent {
        let len = memchr::memchr2(b'\n', b'\r', text).unwrap_or(text.len());
        let is_space = |byte: &u8| matches!(byte, b' ' | b'\t');
        let mut rest = &text[..len];
        // After one quote that does not close, none does, and looking again would be quadratic.
        let mut quotes_close = true;
        while let Some(start) = rest.iter().position(|byte| !is_space(byte)) {
            rest = &rest[start..];
            let before = self.bytes.len();
            if rest[0] == b'"' && quotes_close {
                let end = self.unquote(rest);
                quotes_close = end.is_some();
                if let Some(end) = end.filter(|&end| rest.get(end).is_none_or(is_space)) {
                    self.end_field(&[]);
                    rest = &rest[end..];
                    continue;
                }
                self.bytes.truncate(before);
            }
            let word;
            (word, rest) = rest.split_at(rest.iter().position(is_space).unwrap_or(rest.len()));
            self.end_field(word);
        }
        Extent { len, stray: false }
    }
}

/// Without padding, or the quotes that were inside it.
fn trimmed(field: &[u8]) -> &[u8] {
    match field.trim_ascii() {
        [b'"', inner @ .., b'"'] => inner,
        bare => bare,
    }
}
