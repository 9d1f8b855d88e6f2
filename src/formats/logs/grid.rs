//! The lines of a sample as columns, for a log whose format nobody has named.

use super::request;
use crate::value::{swar, text};

/// How a field stands in its line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct FieldSurround<'a> {
    /// The blanks before it.
    pub gap: &'a [u8],
    /// Empty unless it is written as `name=value`.
    pub name: &'a [u8],
    /// Quotes, brackets or nothing.
    pub ends: [&'static str; 2],
}

/// The values of one field in the sampled lines.
pub struct GridColumn<'a> {
    pub frame: FieldSurround<'a>,
    /// One for each row. A `-` is empty.
    pub values: Vec<&'a [u8]>,
}

/// The fields of one sampled line.
struct GridRow<'a> {
    frames: Vec<FieldSurround<'a>>,
    values: Vec<&'a [u8]>,
    line: &'a [u8],
}

/// The lines that have the commonest fields.
pub struct SampleGrid<'a> {
    pub lines: Vec<&'a [u8]>,
    pub columns: Vec<GridColumn<'a>>,
}

impl<'a> SampleGrid<'a> {
    pub fn of(lines: &[&'a [u8]]) -> SampleGrid<'a> {
        let mut rows = Vec::new();
        for &line in lines {
            let (frames, values) = fields(line).unzip();
            rows.push(GridRow {
                frames,
                values,
                line,
            });
        }
        rows.sort_by(|a, b| a.frames.cmp(&b.frames));
        let usual = rows
            .chunk_by(|a, b| a.frames == b.frames)
            .max_by_key(|alike| alike.len())
            .unwrap_or_default();

        let frames = usual.first().map_or(&[][..], |first| &first.frames);
        let column = |(rank, &frame): (usize, &FieldSurround<'a>)| GridColumn {
            frame,
            values: usual
                .iter()
                .map(|row| request::present(row.values[rank]))
                .collect(),
        };
        SampleGrid {
            lines: usual.iter().map(|row| row.line).collect(),
            columns: frames.iter().enumerate().map(column).collect(),
        }
    }
}

impl GridColumn<'_> {
    pub fn filled(&self) -> impl Iterator<Item = &[u8]> + Clone {
        self.values
            .iter()
            .copied()
            .filter(|value| !value.is_empty())
    }

    pub fn is_blank(&self) -> bool {
        self.filled().next().is_none()
    }

    pub fn has_blanks(&self) -> bool {
        self.values.iter().any(|value| value.is_empty())
    }

    pub fn is_quoted(&self) -> bool {
        self.frame.ends[0] == "\""
    }

    pub fn varies(&self) -> bool {
        self.values.iter().any(|value| *value != self.values[0])
    }

    /// Whether it has values, and `holds` of most.
    pub fn mostly(&self, holds: impl Fn(&[u8]) -> bool) -> bool {
        self.filled().filter(|value| holds(value)).count() * 2 > self.filled().count()
    }

    /// Whether it has values, and `holds` of nine in ten.
    pub fn nearly_always(&self, holds: impl Fn(&[u8]) -> bool) -> bool {
        let count = self.filled().count();
        count > 0 && self.filled().filter(|value| holds(value)).count() * 10 >= count * 9
    }
}

fn fields(mut rest: &[u8]) -> impl Iterator<Item = (FieldSurround<'_>, &[u8])> {
    std::iter::from_fn(move || {
        let text = rest.trim_ascii_start();
        if text.is_empty() {
            return None;
        }
        let gap = &rest[..rest.len() - text.len()];
        let (name, text) = split_name(text);
        let (ends, len) = match enclosed(text) {
            Some(enclosed) => enclosed,
            None => (["", ""], list_len(text)),
        };
        let (value, after) = text[ends[0].len()..].split_at(len);
        rest = &after[ends[1].len()..];
        Some((FieldSurround { gap, name, ends }, value))
    })
}

fn split_name(text: &[u8]) -> (&[u8], &[u8]) {
    let is_part = |byte: &&u8| byte.is_ascii_alphanumeric() || b"_.-".contains(byte);
    match text.split_at(text.iter().take_while(is_part).count()) {
        (name @ [first, ..], [b'=', value @ ..]) if first.is_ascii_alphabetic() => (name, value),
        _ => (&[], text),
    }
}

/// The quotes or brackets that `text` opens with, and the length of what is between them.
fn enclosed(text: &[u8]) -> Option<([&'static str; 2], usize)> {
    let ends_field = |after: &[u8]| after.first().is_none_or(u8::is_ascii_whitespace);
    match text {
        [b'"', inner @ ..] => Some((["\"", "\""], text::quoted_len(inner, ends_field)?)),
        [b'[', inner @ ..] => {
            let len = memchr::memchr(b']', inner)?;
            ends_field(&inner[len + 1..]).then_some((["[", "]"], len))
        }
        _ => None,
    }
}

/// The length of a word. nginx lists addresses and upstream values as `a, b` or `a : b`, without quotes.
fn list_len(text: &[u8]) -> usize {
    let mut len = 0;
    while let Some(word) = swar::find_blank(&text[len..]) {
        len += word;
        if !text[len].is_ascii_whitespace() || text[..len].ends_with(b",") {
            len += 1;
        } else if text[len..].starts_with(b" : ") {
            len += 3;
        } else {
            return len;
        }
    }
    text.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_commonest_fields_make_the_columns() {
        let lines: [&[u8]; 3] = [
            br#"[a b] "c \" d" rt=0.1, 0.2 x="e f" -"#,
            b"another line",
            br#"[g] "" rt=0.3 : 0.4 x="" [::1]:80"#,
        ];
        let grid = SampleGrid::of(&lines);
        let spelt = |column: &GridColumn| String::from_utf8(column.values.join(&b'|')).unwrap();
        assert_eq!(
            Vec::from_iter(grid.columns.iter().map(spelt)),
            [
                "a b|g",
                "c \\\" d|",
                "0.1, 0.2|0.3 : 0.4",
                "e f|",
                "|[::1]:80"
            ]
        );
        assert_eq!(grid.columns[2].frame.name, b"rt");
    }
}
