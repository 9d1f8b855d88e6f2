//! A workbook: a sheet for each table, and one for the figures. Text is only ever written as text, never as a formula.

use std::io::{self, Write};

use rust_xlsxwriter::{Format, Workbook, Worksheet, XlsxError};

use super::column::Kind;
use super::model::{Member, Report};
use super::table::Table;
use crate::value::cell::Value;

pub const MOST_ROWS: usize = 1_048_575;
const MOST_COLUMNS: usize = 16_384;

pub fn write(report: &Report, out: &mut impl Write) -> io::Result<()> {
    if report
        .tables()
        .any(|table| table.rows.len() > MOST_ROWS || table.columns.len() > MOST_COLUMNS)
    {
        return Err(io::Error::other(
            "a sheet holds at most 1,048,575 rows of 16,384 columns; use --top, or write CSV",
        ));
    }
    out.write_all(&workbook(report).map_err(io::Error::other)?)
}

fn workbook(report: &Report) -> Result<Vec<u8>, XlsxError> {
    let mut book = Workbook::new();
    let is_grouped = report.tables().any(|table| table.name == Report::ROWS);
    // The same report gives the same bytes.
    let created = rust_xlsxwriter::ExcelDateTime::from_ymd(2000, 1, 1)?;
    book.set_properties(
        &rust_xlsxwriter::DocProperties::new()
            .set_title(report.title)
            .set_creation_datetime(&created),
    );
    if !is_grouped {
        summary(report, book.add_worksheet())?;
    }
    for member in &report.members {
        if let Member::Table(table) | Member::Map(table) = member {
            rows(table, book.add_worksheet())?;
        }
    }
    if is_grouped {
        summary(report, book.add_worksheet())?;
    }
    book.save_to_buffer()
}

fn start<'h>(
    sheet: &mut Worksheet,
    name: &str,
    headings: impl IntoIterator<Item = &'h str>,
) -> Result<(), XlsxError> {
    sheet.set_name(name)?.set_freeze_panes(1, 0)?;
    let bold = Format::new().set_bold();
    for (column, heading) in (0..).zip(headings) {
        sheet.write_string_with_format(0, column, heading, &bold)?;
    }
    Ok(())
}

fn rows(table: &Table, sheet: &mut Worksheet) -> Result<(), XlsxError> {
    start(
        sheet,
        table.name,
        table.columns.iter().map(|column| column.name.as_str()),
    )?;
    let formats: Vec<Format> = table
        .columns
        .iter()
        .map(|column| format(column.kind))
        .collect();
    for (row, values) in (1..).zip(table.all_rows()?) {
        for (column, (value, format)) in (0..).zip(values.iter().zip(&formats)) {
            cell(sheet, row, column, value, format)?;
        }
    }
    for (column, width) in (0..).zip(
        table.widest(|column, value| value.to_string().chars().count().max(column.name.len()))?,
    ) {
        sheet.set_column_width(column, (width + 5).clamp(10, 60) as f64)?;
    }
    Ok(())
}

fn summary(report: &Report, sheet: &mut Worksheet) -> Result<(), XlsxError> {
    start(sheet, "summary", ["measure", "value"])?;
    let mut lines: Vec<(String, Value, Kind)> = Vec::new();
    for member in &report.members {
        match member {
            Member::Figure(figure) => {
                lines.push((figure.name.to_owned(), figure.value.clone(), figure.kind))
            }
            Member::Group { name, figures, .. } => lines.extend(figures.iter().map(|figure| {
                (
                    format!("{name}_{}", figure.name),
                    figure.value.clone(),
                    figure.kind,
                )
            })),
            _ => {}
        }
    }
    for (name, notes) in [
        ("filter", &report.filters),
        ("warning", &report.warnings),
        ("left_out", &report.left_out),
    ] {
        lines.extend(
            notes
                .iter()
                .map(|note| (name.to_owned(), note.as_str().into(), Kind::Note)),
        );
    }
    for (row, (name, value, kind)) in (1..).zip(lines) {
        sheet.write_string(row, 0, name)?;
        cell(sheet, row, 1, &value, &format(kind))?;
    }
    sheet.set_column_range_width(0, 1, 24).map(drop)
}

fn format(kind: Kind) -> Format {
    match kind {
        Kind::Money => Format::new().set_num_format("#,##0.00"),
        Kind::Count | Kind::Bytes => Format::new().set_num_format("#,##0"),
        _ => Format::new(),
    }
}

fn cell(
    sheet: &mut Worksheet,
    row: u32,
    column: u16,
    value: &Value,
    format: &Format,
) -> Result<(), XlsxError> {
    let text = value.to_string();
    if text.chars().nth(32_767).is_some() {
        return Err(XlsxError::ParameterError(
            "a cell holds at most 32,767 characters; write CSV".to_owned(),
        ));
    }
    // A spreadsheet keeps fifteen digits. A number that would lose whole ones stays text.
    match text
        .parse::<f64>()
        .ok()
        .filter(|number| value.is_number() && (number.abs() < 1e15 || text.contains('e')))
    {
        Some(number) => sheet
            .write_number_with_format(row, column, number, format)
            .map(drop),
        None if text.is_empty() => Ok(()),
        None => sheet.write_string(row, column, text).map(drop),
    }
}
