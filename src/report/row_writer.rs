//! Writes rows in a format for programs: from their values, or from columns whose cells have been spelt in it.

use serde::{Deserialize, Serialize};

use super::{csv, json_value, packed};
use crate::simd::vectorised;
use crate::value::cell::Value;
use crate::value::column::{Mask, Numbers, TextView, Texts};
use crate::value::date::Date;
use crate::value::{decimal, text};

/// The syntax that rows are written in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum RowFormat {
    Delimited(u8),
    /// An item of a list, with a comma before it.
    Json,
    JsonLine,
    /// For the formats that must see many rows before they write any.
    #[default]
    Packed,
    /// For a format that stores columns: the rows of a batch may then be packed column by column.
    Columns,
}

/// Writes the rows of one table.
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
            RowFormat::Json => (json_value::openings(names), b",\n    {", b"}"),
            RowFormat::JsonLine => (json_value::openings(names), b"{", b"}\n"),
            RowFormat::Packed | RowFormat::Columns => {
                (names.map(|_| Vec::new()).collect(), b"", b"")
            }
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

    /// Those of `rows` whose text has nothing to escape.
    pub fn plain_rows(&self, texts: TextView, rows: Mask) -> Mask {
        vectorised(
            #[inline(always)]
            |isa| match self.format {
                RowFormat::Delimited(_) => csv::plain_rows(isa, &texts, rows),
                RowFormat::Json | RowFormat::JsonLine => {
                    texts.printable_without(isa, rows, *b"\"\\")
                }
                RowFormat::Packed | RowFormat::Columns => texts.printable_without(isa, rows, []),
            },
        )
    }

    /// Whether plain text is its own cell, and empty text that of a missing value.
    pub fn takes_text_as_it_is(&self) -> bool {
        matches!(self.format, RowFormat::Delimited(_))
    }

    /// Spells the `rows` of a column of text, which is as a file has it, in whichever encoding.
    /// `plain` are those of [`RowWriter::plain_rows`].
    pub fn format_texts(&self, texts: TextView, rows: Mask, plain: Mask, cells: &mut Texts) {
        vectorised(
            #[inline(always)]
            |_| {
                match self.format {
                    RowFormat::Delimited(_) => cells.append_each(
                        plain,
                        #[inline(always)]
                        |row, out| texts.append_to(row, out),
                    ),
                    RowFormat::Json | RowFormat::JsonLine => cells.append_each(
                        plain,
                        #[inline(always)]
                        |row, out| {
                            out.push(b'"');
                            texts.append_to(row, out);
                            out.push(b'"');
                        },
                    ),
                    RowFormat::Packed | RowFormat::Columns => cells.append_each(
                        plain,
                        #[inline(always)]
                        |row, out| {
                            packed::open_text(texts.lens[row], out);
                            texts.append_to(row, out);
                        },
                    ),
                }
                self.format_values(
                    rows - plain,
                    |row| Value::Text(text::decode(texts.get(row))),
                    cells,
                );
            },
        );
    }

    /// Spells `rows` of numbers, none of which may be wide.
    pub fn format_digits(&self, numbers: &Numbers, rows: Mask, cells: &mut Texts) {
        let Numbers {
            ref digits, scale, ..
        } = *numbers;
        vectorised(
            #[inline(always)]
            |_| match self.format {
                RowFormat::Packed | RowFormat::Columns => cells.append_each(
                    rows,
                    #[inline(always)]
                    |row, out| packed::write_digits(digits[row], scale, out),
                ),
                _ => cells.append_each(
                    rows,
                    #[inline(always)]
                    |row, out| decimal::write_scaled(digits[row], scale, out),
                ),
            },
        );
    }

    /// Spells `rows` of dates that each have a day.
    pub fn format_days(&self, dates: &Numbers, rows: Mask, cells: &mut Texts) {
        let date = |row: usize| Date(dates.digits[row] as u32);
        match self.format {
            RowFormat::Packed | RowFormat::Columns => {
                cells.append_each(rows, |row, out| packed::write_day(date(row), out))
            }
            RowFormat::Delimited(_) => cells.append_each(rows, |row, out| date(row).write(out)),
            RowFormat::Json | RowFormat::JsonLine => cells.append_each(rows, |row, out| {
                out.push(b'"');
                date(row).write(out);
                out.push(b'"');
            }),
        }
    }

    #[inline(never)]
    pub fn format_values<'v>(
        &self,
        rows: Mask,
        value: impl Fn(usize) -> Value<'v>,
        cells: &mut Texts,
    ) {
        cells.append_each(rows, |row, out| self.write_value(&value(row), out));
    }

    /// Writes `rows` of columns that have been spelt.
    #[inline(never)]
    pub fn formatted_rows(&self, columns: &[TextView], rows: Mask, out: &mut Vec<u8>) {
        vectorised(
            #[inline(always)]
            |_| {
                // As a local, its length can stay in a register.
                let mut bytes = std::mem::take(out);
                let rows = rows.select();
                if self.format == RowFormat::Columns {
                    packed::open_batch(rows.len(), &mut bytes);
                    for &cells in columns {
                        packed::write_column(
                            &mut bytes,
                            #[inline(always)]
                            |bytes| {
                                for row in rows.rows() {
                                    cells.append_to(row, bytes);
                                }
                            },
                        );
                    }
                } else {
                    for row in rows.rows() {
                        self.formatted_row(columns, row, &mut bytes);
                    }
                }
                *out = bytes;
            },
        );
    }

    /// Writes one row of columns that have been spelt.
    #[inline(always)]
    pub fn formatted_row(&self, columns: &[TextView], row: usize, out: &mut Vec<u8>) {
        if let RowFormat::Delimited(delimiter) = self.format
            && let Some((last, others)) = columns.split_last()
        {
            for cells in others {
                cells.append_to(row, out);
                out.push(delimiter);
            }
            last.append_to(row, out);
            out.push(b'\n');
            return;
        }
        for (opening, cells) in self.openings.iter().zip(columns) {
            append_short(opening, out);
            cells.append_to(row, out);
        }
        append_short(self.closing, out);
    }

    #[inline]
    fn write_value(&self, value: &Value, out: &mut Vec<u8>) {
        match self.format {
            RowFormat::Delimited(delimiter) => csv::write_value(value, delimiter, out),
            RowFormat::Json | RowFormat::JsonLine => json_value::write_value(value, out),
            RowFormat::Packed | RowFormat::Columns => packed::write(value, out),
        }
    }

    pub fn row(&self, values: &[Value], out: &mut Vec<u8>) {
        for (opening, value) in self.openings.iter().zip(values) {
            append_short(opening, out);
            self.write_value(value, out);
        }
        append_short(self.closing, out);
    }
}

/// For text that is nothing or one byte in most formats.
#[inline(always)]
fn append_short(text: &[u8], out: &mut Vec<u8>) {
    match *text {
        [] => {}
        [byte] => out.push(byte),
        _ => out.extend_from_slice(text),
    }
}
