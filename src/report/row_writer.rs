//! Writes a row cell by cell, so that any thread can format records straight from their columns.

use serde::{Deserialize, Serialize};

use super::{csv, json, packed};
use crate::value::cell::Value;
use crate::value::{decimal, text};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum RowFormat {
    Delimited(u8),
    /// An item of a list, with a comma before it.
    Json,
    JsonLine,
    /// For the formats that must see many rows before they write any.
    #[default]
    Packed,
}

pub struct RowWriter {
    format: RowFormat,
    /// What comes before each cell, and after the last.
    openings: Vec<Vec<u8>>,
    closing: &'static [u8],
}

impl RowWriter {
    pub fn new<'n>(format: RowFormat, names: impl Iterator<Item = &'n str>) -> RowWriter {
        let (mut openings, first, closing): (Vec<Vec<u8>>, &[u8], &[u8]) = match format {
            RowFormat::Delimited(delimiter) => {
                let between = |(column, _)| {
                    if column == 0 {
                        Vec::new()
                    } else {
                        vec![delimiter]
                    }
                };
                (names.enumerate().map(between).collect(), b"", b"\n")
            }
            RowFormat::Json => (json::openings(names), b",\n    {", b"}"),
            RowFormat::JsonLine => (json::openings(names), b"{", b"}\n"),
            RowFormat::Packed => (names.map(|_| Vec::new()).collect(), b"", b""),
        };
        if let Some(opening) = openings.first_mut() {
            opening.splice(..0, first.iter().copied());
        }
        RowWriter {
            format,
            openings,
            closing,
        }
    }

    #[inline(always)]
    fn open(&self, column: usize, out: &mut Vec<u8>) {
        match self.openings[column][..] {
            [] => {}
            [delimiter] => out.push(delimiter),
            ref longer => out.extend_from_slice(longer),
        }
    }

    #[inline]
    pub fn close(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(self.closing);
    }

    /// Text as a file has it, in whichever encoding.
    #[inline]
    pub fn text(&self, column: usize, cell: &[u8], out: &mut Vec<u8>) {
        self.open(column, out);
        match self.format {
            RowFormat::Delimited(_) if csv::is_plain(cell) => out.extend_from_slice(cell),
            RowFormat::Delimited(delimiter) => csv::write_text(&text::decode(cell), delimiter, out),
            RowFormat::Json | RowFormat::JsonLine => json::write_string(&text::decode(cell), out),
            RowFormat::Packed if cell.is_ascii() => packed::write_text(cell, out),
            RowFormat::Packed => packed::write_text(text::decode(cell).as_bytes(), out),
        }
    }

    #[inline]
    pub fn digits(&self, column: usize, digits: i64, places: u32, out: &mut Vec<u8>) {
        self.open(column, out);
        match self.format {
            RowFormat::Packed => packed::write_digits(digits, places, out),
            _ => decimal::write_scaled(digits, places, out),
        }
    }

    #[inline]
    pub fn value(&self, column: usize, value: &Value, out: &mut Vec<u8>) {
        self.open(column, out);
        match self.format {
            RowFormat::Delimited(delimiter) => csv::write_value(value, delimiter, out),
            RowFormat::Json | RowFormat::JsonLine => json::write_value(value, out),
            RowFormat::Packed => packed::write(value, out),
        }
    }

    pub fn row(&self, values: &[Value], out: &mut Vec<u8>) {
        for (column, value) in values.iter().enumerate() {
            self.value(column, value, out);
        }
        self.close(out);
    }
}
