//! The general field splitter, for any record of a delimited table.

use std::fmt;

use memchr::{memchr2, memchr3};
use serde::{Deserialize, Serialize};

use crate::input::{Framing, QuoteRules, Quoting};
use crate::value::text;

/// What stands between the fields of a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Delimiter {
    Byte(u8),
    /// Runs of spaces and tabs. Quotes may hold spaces, but not line ends.
    Spaces,
}

impl Delimiter {
    pub fn byte(self) -> u8 {
        if let Delimiter::Byte(byte) = self {
            byte
        } else {
            b' '
        }
    }
}

/// How records are cut into fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Syntax {
    pub delimiter: Delimiter,
    pub quoting: Quoting,
    /// Fields have spaces around them that are not a part of their values.
    pub padded: bool,
}

impl From<Delimiter> for Syntax {
    fn from(delimiter: Delimiter) -> Syntax {
        Syntax {
            delimiter,
            quoting: Quoting::Double,
            padded: false,
        }
    }
}

impl Syntax {
    pub fn framing(self) -> Framing {
        match (self.delimiter, self.quoting) {
            (Delimiter::Spaces, _) | (_, Quoting::None) => Framing::Lines,
            (Delimiter::Byte(delimiter), quoting) => Framing::Quoted(QuoteRules {
                delimiter,
                backslash: quoting == Quoting::Backslash,
                padded: self.padded,
            }),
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
pub struct RecordRow<'a> {
    buffer: &'a [u8],
    cuts: &'a [u32],
}

impl<'a> RecordRow<'a> {
    #[inline(always)]
    pub fn len(self) -> usize {
        self.cuts.len() - 1
    }

    #[inline(always)]
    pub fn get(self, column: usize) -> &'a [u8] {
        self.span(column, column + 1)
    }

    /// A field without its padding. One that the row lacks is empty.
    #[inline]
    pub fn trimmed(self, column: usize) -> &'a [u8] {
        if column < self.len() {
            self.get(column).trim_ascii()
        } else {
            b""
        }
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
        self.iter()
            .map(<[u8]>::trim_ascii)
            .filter(|field| !field.is_empty())
    }

    /// The number of fields up to the last that is not blank.
    pub fn filled_len(self) -> usize {
        self.iter()
            .rposition(|field| !field.trim_ascii().is_empty())
            .map_or(0, |last| last + 1)
    }

    /// The fields as a header's names.
    pub fn names(self) -> Vec<String> {
        self.iter()
            .map(|field| text::tidy(&text::decode(field)))
            .collect()
    }
}

/// How far a record reached.
#[derive(Clone, Copy, Debug)]
pub struct RecordExtent {
    /// Its length, without its line end.
    pub len: usize,
    /// Text followed a closing quote, so that quote may not have been meant to close anything.
    pub stray: bool,
}

/// A record's fields without their quotes, in memory that is reused.
#[derive(Clone, Default)]
pub struct RecordFields {
    bytes: Vec<u8>,
    cuts: Vec<u32>,
}

impl RecordFields {
    pub fn row(&self) -> RecordRow<'_> {
        RecordRow {
            buffer: &self.bytes,
            cuts: &self.cuts,
        }
    }

    /// Splits the record that `text` starts with.
    pub fn split(&mut self, text: &[u8], syntax: Syntax) -> RecordExtent {
        self.clear();
        match syntax.delimiter {
            Delimiter::Byte(byte) => self.split_at_byte(text, byte, syntax),
            Delimiter::Spaces => self.split_at_spaces(text, syntax.quoting),
        }
    }

    fn clear(&mut self) {
        self.bytes.clear();
        self.cuts.clear();
        self.cuts.push(0);
    }

    #[inline(always)]
    fn end_field(&mut self, rest: &[u8]) {
        self.bytes.extend_from_slice(rest);
        self.bytes.push(b' ');
        self.cuts.push(self.bytes.len() as u32);
    }

    fn split_at_byte(&mut self, text: &[u8], delimiter: u8, syntax: Syntax) -> RecordExtent {
        let mut at = 0;
        let mut stray = false;
        loop {
            let padding = if syntax.padded {
                text[at..].iter().take_while(|&&byte| byte == b' ').count()
            } else {
                0
            };
            let quoted = text.get(at + padding) == Some(&b'"') && syntax.quoting != Quoting::None;
            if quoted {
                at += padding;
                at += self
                    .unquote(&text[at..], syntax.quoting)
                    .unwrap_or(text.len() - at);
            }
            let len = match text.get(at) {
                Some(&next) if next == delimiter => 0,
                _ => memchr3(delimiter, b'\n', b'\r', &text[at..]).unwrap_or(text.len() - at),
            };
            let rest = &text[at..at + len];
            stray |= quoted && !rest.trim_ascii().is_empty();
            self.end_field(if syntax.padded {
                rest.trim_ascii()
            } else {
                rest
            });
            at += len;
            if text.get(at) != Some(&delimiter) {
                return RecordExtent { len: at, stray };
            }
            at += 1;
        }
    }

    /// Copies the quoted text that `text` starts with, and returns its length with the quotes if it is closed.
    fn unquote(&mut self, text: &[u8], quoting: Quoting) -> Option<usize> {
        let mut at = 1;
        let escape = if quoting == Quoting::Backslash {
            b'\\'
        } else {
            b'"'
        };
        loop {
            let Some(len) = memchr2(b'"', escape, &text[at..]) else {
                self.bytes.extend_from_slice(&text[at..]);
                return None;
            };
            if text[at + len] == b'\\' {
                // Before any other byte, a backslash is itself.
                let escaped = text.get(at + len + 1).filter(|next| b"\"\\".contains(next));
                self.bytes.extend_from_slice(&text[at..at + len]);
                self.bytes.push(*escaped.unwrap_or(&b'\\'));
                at += len + 1 + usize::from(escaped.is_some());
                continue;
            }
            let doubled = text.get(at + len + 1) == Some(&b'"');
            self.bytes
                .extend_from_slice(&text[at..at + len + usize::from(doubled)]);
            at += len + 1 + usize::from(doubled);
            if !doubled {
                return Some(at);
            }
        }
    }

    fn split_at_spaces(&mut self, text: &[u8], quoting: Quoting) -> RecordExtent {
        let len = memchr2(b'\n', b'\r', text).unwrap_or(text.len());
        let is_space = |byte: &u8| matches!(byte, b' ' | b'\t');
        let mut rest = &text[..len];
        // After one quote that does not close, none does, and looking again would be quadratic.
        let mut quotes_close = quoting != Quoting::None;
        while let Some(start) = rest.iter().position(|byte| !is_space(byte)) {
            rest = &rest[start..];
            let before = self.bytes.len();
            if rest[0] == b'"' && quotes_close {
                let end = self.unquote(rest, quoting);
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
        RecordExtent { len, stray: false }
    }
}

impl<T: AsRef<[u8]>> FromIterator<T> for RecordFields {
    fn from_iter<I: IntoIterator<Item = T>>(cells: I) -> RecordFields {
        let mut fields = RecordFields::default();
        fields.clear();
        for cell in cells {
            fields.end_field(cell.as_ref());
        }
        fields
    }
}
