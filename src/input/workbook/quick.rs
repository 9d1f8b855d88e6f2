//! Reads a large xlsx sheet whose XML is as spreadsheets write it, several times as fast as a general XML parser.
//!
//! It stops at the first thing that it does not know, and calamine goes on from that cell.

use std::io::Read;

use calamine::{DataRef, ExcelDateTime};
use memchr::memmem;

use super::cells::CellVisitor;
use super::formulas::ValueSource;
use super::legend::Legend;
use super::markup::{self, CellAddress};
use crate::input::storage::Seekable;
use crate::value::decimal::POWERS;
use crate::value::swar::{self, unsigned};

const READ_SIZE: usize = 128 << 10;

/// Whether the quick reader has read the whole sheet, or at which row it had to stop.
pub enum QuickRead {
    /// The sheet has ended, or the visitor wants no more.
    Done,
    /// So many cells have been visited.
    Stuck(u64),
}

pub fn visit(file: &Seekable, legend: &Legend, visitor: &mut CellVisitor) -> QuickRead {
    let mut visited = 0;
    visit_rows(file, legend, visitor, &mut visited)
        .map_or(QuickRead::Stuck(visited), |()| QuickRead::Done)
}

fn visit_rows(
    file: &Seekable,
    legend: &Legend,
    visitor: &mut CellVisitor,
    visited: &mut u64,
) -> Option<()> {
    const START: &[u8] = b"<sheetData>";
    let mut stream = legend.member.open(file, READ_SIZE).ok()?;
    let mut buffer = Vec::new();
    let mut read_more = |buffer: &mut Vec<u8>| {
        stream
            .by_ref()
            .take(READ_SIZE as u64)
            .read_to_end(buffer)
            .ok()
    };
    read_more(&mut buffer)?;
    let prologue = memmem::find(&buffer, START)? + START.len();
    is_plain_prologue(&buffer[..prologue]).then(|| drop(buffer.drain(..prologue)))?;
    loop {
        // Whole rows, unless the sheet ends here.
        let whole = match read_more(&mut buffer)? {
            0 => buffer.len(),
            _ => memmem::rfind(&buffer, b"</row>")? + b"</row>".len(),
        };
        let mut xml = Xml(buffer.get(..whole).filter(|xml| !xml.is_empty())?);
        while !xml.0.is_empty() {
            if xml.skip(b"<c r=\"") {
                let (row, column) = xml.position()?;
                let mut formula = None;
                let value = xml.cell(legend, &mut formula)?;
                let source = formula.map_or(ValueSource::Typed, |text| {
                    ValueSource::of(text, row, column)
                });
                *visited += 1;
                if visitor(row, column, &value, source).is_break() {
                    return Some(());
                }
            } else if xml.skip(b"<row ") {
                xml.until(b'>')?;
            } else if !xml.skip(b"</row>") {
                return xml.skip(b"</sheetData>").then_some(());
            }
        }
        buffer.drain(..whole);
    }
}

/// Whether it is in UTF-8, and has no comment or declaration that could change the meaning of what follows.
fn is_plain_prologue(prologue: &[u8]) -> bool {
    let has = |text: &[u8]| memmem::find(prologue, text).is_some();
    !has(b"<!") && (!has(b"encoding") || has(b"encoding=\"UTF-8\"") || has(b"encoding=\"utf-8\""))
}

/// What is left to read.
struct Xml<'a>(&'a [u8]);

impl<'a> Xml<'a> {
    /// Returns whether `text` came next.
    #[inline(always)]
    fn skip<const N: usize>(&mut self, text: &[u8; N]) -> bool {
        let rest = self.0.split_first_chunk().filter(|(next, _)| *next == text);
        rest.map(|(_, rest)| self.0 = rest).is_some()
    }

    #[inline(always)]
    fn expect<const N: usize>(&mut self, text: &[u8; N]) -> Option<()> {
        self.skip(text).then_some(())
    }

    /// What comes before `end`, which is passed too.
    #[inline(always)]
    fn until(&mut self, end: u8) -> Option<&'a [u8]> {
        let (before, rest) = self.0.split_at(swar::find(self.0, end)?);
        self.0 = &rest[1..];
        Some(before)
    }

    #[inline(always)]
    fn position(&mut self) -> Option<CellAddress> {
        markup::position(self.until(b'"')?)
    }

    /// The rest of a cell, after its position. Sets `formula` if it has one.
    #[inline(always)]
    fn cell<'l: 'a>(
        &mut self,
        legend: &'l Legend,
        formula: &mut Option<&'a [u8]>,
    ) -> Option<DataRef<'a>> {
        let style = if self.skip(b" s=\"") {
            *legend.styles.get(unsigned(self.until(b'"')?)? as usize)?
        } else {
            None
        };
        let kind = if self.skip(b" t=\"") {
            self.until(b'"')?
        } else {
            b"n"
        };
        if self.skip(b"/>") || self.skip(b" />") || self.skip(b"></c>") {
            return Some(DataRef::Empty);
        }
        self.expect(b">")?;
        if self.skip(b"<is><t>") {
            let text = self.until(b'<')?;
            self.expect(b"/t></is></c>")?;
            return plain_text(text);
        }
        if self.0.starts_with(b"<f") {
            *formula = Some(self.formula()?);
        }
        self.expect(b"<v>")?;
        let value = self.until(b'<')?;
        self.expect(b"/v></c>")?;
        match (kind, value, style) {
            (b"s", ..) => Some(DataRef::SharedString(
                legend.strings.get(unsigned(value)? as usize)?,
            )),
            (b"n", _, None) => number(value).map(DataRef::Float),
            (b"n", _, Some(style)) => Some(DataRef::DateTime(ExcelDateTime::new(
                number(value)?,
                style,
                legend.is_1904,
            ))),
            (b"b", b"0" | b"1", _) => Some(DataRef::Bool(value == b"1")),
            (b"str", ..) => plain_text(value),
            _ => None,
        }
    }

    /// One that is shared with another cell has no text of its own.
    fn formula(&mut self) -> Option<&'a [u8]> {
        self.expect(b"<f")?;
        if self.until(b'>')?.ends_with(b"/") {
            return Some(b"");
        }
        let text = self.until(b'<')?;
        self.expect(b"/f>")?;
        Some(text)
    }
}

#[inline(always)]
fn number(text: &[u8]) -> Option<f64> {
    match swar::short_decimal(text) {
        // Both are exact as doubles, so their quotient is the nearest one.
        Some((digits, places)) => Some(digits as f64 / POWERS[places] as f64),
        None => str::from_utf8(text)
            .ok()?
            .parse()
            .ok()
            .filter(|number: &f64| number.is_finite()),
    }
}

/// Text that means itself: it has no entity, no escape such as `_x000D_`, no CR, and no blank at either end.
fn plain_text(text: &[u8]) -> Option<DataRef<'_>> {
    let is_plain =
        memchr::memchr2(b'&', b'\r', text).is_none() && !text.windows(2).any(|two| two == b"_x");
    let text = str::from_utf8(text)
        .ok()
        .filter(|text| is_plain && text.trim() == *text)?;
    Some(DataRef::SharedString(text))
}
