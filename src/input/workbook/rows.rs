//! Writes cells as the lines of a CSV, one record for each row of the sheet.

use std::io::Write;

use std::ops::Range;

use calamine::{DataRef, ExcelDateTime};

use super::formulas::{TOTALS_MARK, ValueSource};
use super::markup::Paddings;
use super::merges::Merges;

pub fn is_blank(value: &DataRef) -> bool {
    matches!(value, DataRef::Empty | DataRef::SharedString(""))
        || matches!(value, DataRef::String(text) if text.is_empty())
}

/// How the decimals of numbers are written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum DecimalStyle {
    Point,
    /// With four decimals for three, so that no number with a comma beside it makes `1.234` pass for a thousand.
    ClearPoint,
    Comma,
}

/// Writes the cells of a sheet as CSV.
pub struct CsvRows<'a> {
    pub text: Vec<u8>,
    /// The table's. A later cell outside them is a note in the margin.
    columns: Range<u32>,
    mark: DecimalStyle,
    merges: Merges<'a>,
    paddings: Paddings,
    row: u32,
    /// The column after the last that this row has had, in the sheet and among the fields. Zero if it has had none.
    next_cell: u32,
    next_field: u32,
    /// What the cells of this row have shown so far.
    has_total: bool,
    has_typed_number: bool,
}

impl<'a> CsvRows<'a> {
    pub fn new(
        columns: Range<u32>,
        mark: DecimalStyle,
        merges: Merges<'a>,
        paddings: Paddings,
    ) -> CsvRows<'a> {
        CsvRows {
            text: Vec::new(),
            columns,
            mark,
            merges,
            paddings,
            row: 0,
            next_cell: 0,
            next_field: 0,
            has_total: false,
            has_typed_number: false,
        }
    }

    /// Whether a cell comes after all those so far, and lies within what a spreadsheet can have.
    pub fn can_take(&self, row: u32, column: u32) -> bool {
        (row, column) >= (self.row, self.next_cell) && row < 1 << 24 && column < 1 << 14
    }

    pub fn push(&mut self, row: u32, column: u32, value: &DataRef) {
        while self.row < row {
            self.end_row();
        }
        self.next_cell = column + 1;
        if !self.columns.contains(&column) {
            return;
        }
        self.fill_up_to(column);
        self.start_field(column);
        let start = self.text.len();
        let out = &mut self.text;
        match value {
            DataRef::Empty => {}
            DataRef::Int(number) => {
                out.extend_from_slice(itoa::Buffer::new().format(*number).as_bytes())
            }
            DataRef::Float(number) => self.write_number(column, *number),
            DataRef::SharedString(text) => write_text(text, out),
            DataRef::String(text) => write_text(text, out),
            DataRef::DurationIso(text) => match iso_seconds(text) {
                Some(seconds) => write_duration(seconds, out),
                None => write_text(text, out),
            },
            DataRef::DateTimeIso(text) => {
                write_text(&text.trim_end_matches("T00:00:00").replace('T', " "), out)
            }
            DataRef::DateTime(moment) => write_moment(moment, out),
            DataRef::Bool(truth) => out.extend_from_slice(if *truth { b"TRUE" } else { b"FALSE" }),
            DataRef::Error(error) => write_text(&error.to_string(), out),
        }
        // A merged amount counts once. A number in the first column is a year or a code.
        if column == self.columns.start || !matches!(value, DataRef::Float(_) | DataRef::Int(_)) {
            self.merges.note_key((row, column), &self.text[start..]);
        }
    }

    /// For the cell that was pushed last. A row with a number of its own is a record, though another cell is a sum.
    pub fn note_source(&mut self, column: u32, value: &DataRef, source: ValueSource) {
        let is_number = matches!(value, DataRef::Float(_) | DataRef::Int(_));
        // The first column may name the year of a subtotal.
        let is_measure = column > self.columns.start && column < self.columns.end;
        self.has_total |= source == ValueSource::Total && self.columns.contains(&column);
        self.has_typed_number |= source == ValueSource::Typed && is_number && is_measure;
    }

    fn write_number(&mut self, column: u32, number: f64) {
        if let Some(format) = self
            .padding_at(column)
            .filter(|_| number.fract() == 0.0 && number >= 0.0)
        {
            let code = padded(number, format);
            self.text.extend(code.bytes());
            return;
        }
        if self.mark == DecimalStyle::Comma {
            write_text(&typed(number).to_string().replace('.', ","), &mut self.text);
            return;
        }
        let start = self.text.len();
        let _ = write!(self.text, "{}", typed(number));
        if self.mark == DecimalStyle::ClearPoint
            && matches!(self.text[start..], [.., b'.', _, _, _])
        {
            self.text.push(b'0');
        }
    }

    fn padding_at(&self, column: u32) -> Option<&str> {
        let runs = self.paddings.get(&column)?;
        let (rows, format) = runs.get(runs.partition_point(|(rows, _)| *rows.end() < self.row))?;
        rows.contains(&self.row).then_some(format)
    }

    fn start_field(&mut self, column: u32) {
        if column > self.columns.start {
            self.text.push(b',');
        }
        self.next_field = column + 1;
    }

    /// Writes the empty cells before `end`.
    fn fill_up_to(&mut self, end: u32) {
        for column in self.next_field.max(self.columns.start)..end {
            self.start_field(column);
            if let Some(key) = self.merges.key_at((self.row, column)) {
                self.text.extend_from_slice(key);
            }
        }
    }

    pub fn end_row(&mut self) {
        if self.next_field > 0 {
            self.fill_up_to(self.columns.end);
        }
        if self.has_total && !self.has_typed_number {
            self.text.extend_from_slice(TOTALS_MARK);
        }
        self.has_total = false;
        self.has_typed_number = false;
        self.text.push(b'\n');
        self.row += 1;
        self.next_cell = 0;
        self.next_field = 0;
    }
}

/// A whole number through a format of zeros and dashes.
fn padded(number: f64, format: &str) -> String {
    let places = format.matches('0').count();
    let digits = format!("{number:0places$}");
    let (excess, mut rest) = digits.split_at(digits.len() - places);
    let mut code = excess.to_owned();
    for letter in format.chars() {
        if letter == '0' {
            code.push_str(&rest[..1]);
            rest = &rest[1..];
        } else {
            code.push(letter);
        }
    }
    code
}

/// A spreadsheet keeps fifteen digits. What a double has beyond them is noise, as in 0.1 plus 0.2.
fn typed(number: f64) -> f64 {
    // A program may have written an id of sixteen.
    let is_exact_whole = number.fract() == 0.0 && number.abs() <= (1u64 << 53) as f64;
    if is_exact_whole || number.abs() < 1e11 && (number * 1e4).round() / 1e4 == number {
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

/// A spreadsheet keeps its times to the millisecond.
fn write_moment(moment: &ExcelDateTime, out: &mut Vec<u8>) {
    if moment.is_duration() || moment.as_f64() < 1.0 {
        return write_duration(moment.as_f64() * 86_400.0, out);
    }
    let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
    let _ = write!(out, "{year:04}-{month:02}-{day:02}");
    if hour | minute | second != 0 || milli != 0 {
        let _ = write!(out, " {hour:02}:{minute:02}:{second:02}");
        write_millis(milli.into(), out);
    }
}

fn write_duration(seconds: f64, out: &mut Vec<u8>) {
    let sign = if seconds < 0.0 { "-" } else { "" };
    let millis = (seconds.abs() * 1000.0).round() as u64;
    let whole = millis / 1000;
    let _ = write!(
        out,
        "{sign}{:02}:{:02}:{:02}",
        whole / 3600,
        whole / 60 % 60,
        whole % 60
    );
    write_millis(millis % 1000, out);
}

fn write_millis(millis: u64, out: &mut Vec<u8>) {
    if millis != 0 {
        let _ = write!(out, ".{millis:03}");
    }
}

/// From a duration as OpenDocument writes it, such as `PT01H30M00S` or `-P1DT2H`.
fn iso_seconds(text: &str) -> Option<f64> {
    let (sign, text) = text
        .strip_prefix('-')
        .map_or((1.0, text), |rest| (-1.0, rest));
    let (days, time) = text.strip_prefix('P')?.split_once('T')?;
    let parts = [days, time].concat();
    let mut seconds = 0.0;
    for part in parts.split_inclusive(['D', 'H', 'M', 'S']) {
        let (count, unit) = part.split_at_checked(part.len() - 1)?;
        let units = [("D", 86_400.0), ("H", 3600.0), ("M", 60.0), ("S", 1.0)];
        seconds += count.parse::<f64>().ok()? * units.iter().find(|known| known.0 == unit)?.1;
    }
    (!days.contains('M')).then_some(sign * seconds)
}
