//! Writes cells as the lines of a CSV, one record for each row of the sheet.

use std::io::Write;

use calamine::{DataRef, ExcelDateTime};

pub fn is_blank(value: &DataRef) -> bool {
    matches!(value, DataRef::Empty | DataRef::SharedString(""))
        || matches!(value, DataRef::String(text) if text.is_empty())
}

pub struct Rows {
    pub text: Vec<u8>,
    /// How many fields each row gets at least, unless it is empty.
    width: u32,
    decimal_comma: bool,
    row: u32,
    /// How many fields that row has so far.
    fields: u32,
}

impl Rows {
    pub fn new(width: u32, decimal_comma: bool) -> Rows {
        Rows {
            text: Vec::new(),
            width,
            decimal_comma,
            row: 0,
            fields: 0,
        }
    }

    /// Whether a cell comes after all those so far, and lies within what a spreadsheet can have.
    pub fn can_take(&self, row: u32, column: u32) -> bool {
        (row, column) >= (self.row, self.fields) && row < 1 << 24 && column < 1 << 14
    }

    pub fn push(&mut self, row: u32, column: u32, value: &DataRef) {
        while self.row < row {
            self.end_row();
        }
        self.skip_to(column);
        let out = &mut self.text;
        match value {
            DataRef::Empty => {}
            DataRef::Int(number) => {
                out.extend_from_slice(itoa::Buffer::new().format(*number).as_bytes())
            }
            DataRef::Float(number) if self.decimal_comma => {
                write_text(&typed(*number).to_string().replace('.', ","), out)
            }
            DataRef::Float(number) => _ = write!(out, "{}", typed(*number)),
            DataRef::SharedString(text) => write_text(text, out),
            DataRef::String(text) | DataRef::DurationIso(text) => write_text(text, out),
            DataRef::DateTimeIso(text) => {
                write_text(&text.trim_end_matches("T00:00:00").replace('T', " "), out)
            }
            DataRef::DateTime(moment) => write_moment(moment, out),
            DataRef::Bool(truth) => out.extend_from_slice(if *truth { b"TRUE" } else { b"FALSE" }),
            DataRef::Error(error) => write_text(&error.to_string(), out),
        }
    }

    fn skip_to(&mut self, column: u32) {
        self.text.extend(std::iter::repeat_n(
            b',',
            (column + 1 - self.fields.max(1)) as usize,
        ));
        self.fields = column + 1;
    }

    pub fn end_row(&mut self) {
        if (1..self.width).contains(&self.fields) {
            self.skip_to(self.width - 1);
        }
        self.text.push(b'\n');
        (self.row, self.fields) = (self.row + 1, 0);
    }
}

/// A spreadsheet keeps fifteen digits. What a double has beyond them is noise, as in 0.1 plus 0.2.
fn typed(number: f64) -> f64 {
    if number.abs() < 1e11 && (number * 1e4).round() / 1e4 == number {
        return number + 0.0;
    }
    format!("{number:.14e}").parse().unwrap_or(number)
}

fn write_text(text: &str, out: &mut Vec<u8>) {
    if text.starts_with(' ')
        || text
            .bytes()
            .any(|byte| matches!(byte, b',' | b'"' | b'\n' | b'\r'))
    {
        out.extend([b"\"", text.replace('"', "\"\"").as_bytes(), b"\""].concat());
    } else {
        out.extend_from_slice(text.as_bytes());
    }
}

fn write_moment(moment: &ExcelDateTime, out: &mut Vec<u8>) {
    if moment.is_duration() || moment.as_f64() < 1.0 {
        let seconds = (moment.as_f64().abs() * 86_400.0).round() as u64;
        let sign = if moment.as_f64() < 0.0 { "-" } else { "" };
        let _ = write!(
            out,
            "{sign}{:02}:{:02}:{:02}",
            seconds / 3600,
            seconds / 60 % 60,
            seconds % 60
        );
        return;
    }
    let (year, month, day, hour, minute, second, _) = moment.to_ymd_hms_milli();
    let _ = write!(out, "{year:04}-{month:02}-{day:02}");
    if hour | minute | second != 0 {
        let _ = write!(out, " {hour:02}:{minute:02}:{second:02}");
    }
}
