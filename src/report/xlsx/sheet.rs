//! One table as a sheet: a heading that stays in view, and a typed cell for each value.

use std::io::{self, Write};

use super::styles::Style;
use super::xml::{DECLARATION, MAIN, escaped};
use crate::report::column::ReportColumn;
use crate::report::table::Table;
use crate::value::cell::Value;
use crate::value::date::{Date, DateUnit};
use crate::value::period::{Grain, Period};
use crate::value::time::{DAY, MICROS};

/// The widths come before the rows, and go by so many of them.
const MEASURED: usize = 1000;
const LONGEST_TEXT: usize = 32_767;

/// A spreadsheet's number for 1 January 1970.
const EPOCH: f64 = 25_569.0;
/// Spreadsheets disagree on the days before 1 March 1900.
const FIRST_DAY: f64 = 61.0;

/// `style` is that of a number in a row and a column.
pub fn write(
    table: &Table,
    style: &dyn Fn(usize, usize) -> Style,
    out: &mut dyn Write,
) -> io::Result<()> {
    write!(
        out,
        r#"{DECLARATION}<worksheet xmlns="{MAIN}"><sheetViews><sheetView workbookViewId="0">"#
    )?;
    write!(
        out,
        r#"<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews><cols>"#
    )?;
    for (number, width) in (1..).zip(widths(table)?) {
        write!(
            out,
            r#"<col min="{number}" max="{number}" width="{width}" customWidth="1"/>"#
        )?;
    }
    write!(out, r#"</cols><sheetData><row r="1">"#)?;
    let letters = Vec::from_iter((0..table.columns.len()).map(letters));
    for (letters, column) in letters.iter().zip(&table.columns) {
        write_text(&format!("{letters}1"), heading(column), Style::HEADING, out)?;
    }
    write!(out, "</row>")?;

    let mut row = 0;
    table.for_each_row(|values| {
        let number = (row + 2).to_string();
        write!(out, r#"<row r="{number}">"#)?;
        for (column, value) in values.iter().enumerate() {
            write_cell(
                &[&letters[column][..], &number].concat(),
                value,
                style(row, column),
                out,
            )?;
        }
        row += 1;
        write!(out, "</row>")
    })?;
    write!(out, "</sheetData></worksheet>")
}

fn widths(table: &Table) -> io::Result<Vec<usize>> {
    let mut widths = Vec::from_iter(
        table
            .columns
            .iter()
            .map(|column| heading(column).chars().count()),
    );
    for row in table.first_rows(MEASURED)? {
        for (width, value) in widths.iter_mut().zip(row) {
            *width = value.to_string().chars().count().max(*width);
        }
    }
    Ok(widths
        .into_iter()
        .map(|width| (width + 5).clamp(10, 60))
        .collect())
}

/// `A` for the first column, and `AA` for the 27th.
fn letters(column: usize) -> String {
    let last = char::from(b'A' + (column % 26) as u8);
    match column / 26 {
        0 => last.into(),
        before => format!("{}{last}", letters(before - 1)),
    }
}

fn write_cell(place: &str, value: &Value, style: Style, out: &mut dyn Write) -> io::Result<()> {
    let mut write_number = |number: &dyn std::fmt::Display, style: Style| {
        write!(out, r#"<c r="{place}" s="{}"><v>{number}</v></c>"#, style.0)
    };
    if let Some((days, style)) = in_days(value) {
        return write_number(&days, style);
    }
    let text = value.to_string();
    // A spreadsheet keeps fifteen digits. A number that would lose whole ones stays text.
    let is_kept = |number: f64| number.abs() < 1e15 || text.contains('e');
    if value.is_number() && text.parse().is_ok_and(is_kept) {
        return write_number(&text, style);
    }
    if text.is_empty() {
        return Ok(());
    }
    write_text(place, &text, Style::PLAIN, out)
}

/// A date, a time or a duration as a spreadsheet counts it, if it can. An instant is its time on the local clock.
fn in_days(value: &Value) -> Option<(f64, Style)> {
    let of_clock = |micros: i64| micros as f64 / (DAY * MICROS) as f64 + EPOCH;
    let (days, style) = match *value {
        Value::Duration(seconds) => {
            let days = seconds.to_f64() / DAY as f64;
            return (days >= 0.0).then_some((days, Style::DURATION));
        }
        Value::Period(Period {
            grain: Grain::DAY,
            number,
        }) => {
            let date = Some(Date(number as u32)).filter(|date| date.has(DateUnit::Day))?;
            (date.days() as f64 + EPOCH, Style::DATE)
        }
        Value::Period(Period {
            grain: Grain::Hour | Grain::Minute,
            number,
        }) => (of_clock(number * MICROS), Style::TIME),
        Value::Clock(micros) => (of_clock(micros), Style::TIME),
        Value::Instant(utc, east) => (of_clock(utc + i64::from(east) * MICROS), Style::TIME),
        _ => return None,
    };
    (days >= FIRST_DAY).then_some((days, style))
}

fn heading(column: &ReportColumn) -> &str {
    column.chosen_heading().unwrap_or(&column.name)
}

fn write_text(place: &str, text: &str, style: Style, out: &mut dyn Write) -> io::Result<()> {
    if text.len() > LONGEST_TEXT && text.encode_utf16().count() > LONGEST_TEXT {
        let start = crate::value::text::excerpt(text.as_bytes());
        return Err(io::Error::other(format!(
            "a cell holds at most 32,767 characters, and {place} would have {}: {start}; write CSV",
            text.encode_utf16().count()
        )));
    }
    let text = escaped(text);
    let style = style.0;
    write!(
        out,
        r#"<c r="{place}" s="{style}" t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>"#
    )
}
