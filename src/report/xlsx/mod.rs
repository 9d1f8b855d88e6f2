//! A workbook: a sheet for each table, and one for the figures. Text is only ever written as text, never as a formula.
//!
//! Rows go straight into the archive, so a sheet of any length takes little memory. The kept crate for this holds every
//! cell, or else panics when the disk fills.

mod package;
mod sheet;

use std::io::{self, Write};

use self::package::Package;
use super::column::{Column, Kind};
use super::model::{Figure, Member, Report};
use super::table::{Table, Values};
use crate::value::cell::Value;

pub const MOST_ROWS: usize = 1_048_575;
const MOST_COLUMNS: usize = 16_384;

pub fn write(report: &Report, out: &mut impl Write) -> io::Result<()> {
    let is_too_large =
        |table: &Table| table.rows.len() > MOST_ROWS || table.columns.len() > MOST_COLUMNS;
    if report.tables().any(is_too_large) {
        return Err(io::Error::other(
            "a sheet holds at most 1,048,575 rows of 16,384 columns; use --top, or write CSV",
        ));
    }
    let mut package = Package::new(out);
    let is_grouped = report.tables().any(|table| table.name == Report::ROWS);
    if !is_grouped {
        add_summary(report, &mut package)?;
    }
    for member in &report.members {
        if let Member::Table(table) | Member::Map(table) = member {
            package.add_sheet(table.name, |out| {
                sheet::write(table, &|_, column| table.columns[column].kind, out)
            })?;
        }
    }
    if is_grouped {
        add_summary(report, &mut package)?;
    }
    package.finish(report.title)
}

/// The figures, the filters and the warnings, a row for each.
fn add_summary(report: &Report, package: &mut Package<impl Write>) -> io::Result<()> {
    let mut rows = Values::new();
    let mut kinds = Vec::new();
    let mut add = |name: String, value: Value<'static>, kind: Kind| {
        rows.push(vec![name.into(), value]);
        kinds.push(kind);
    };
    for member in &report.members {
        match member {
            Member::Figure(Figure {
                name, value, kind, ..
            }) => add(name.to_string(), value.clone(), *kind),
            Member::Group { name, figures, .. } => {
                for figure in figures {
                    add(
                        format!("{name}_{}", figure.name),
                        figure.value.clone(),
                        figure.kind,
                    );
                }
            }
            _ => {}
        }
    }
    for (name, notes) in [
        ("comparison", report.comparison.as_slice()),
        ("filter", &report.filters),
        ("warning", &report.warnings),
        ("left_out", &report.left_out),
    ] {
        for note in notes {
            add(name.to_owned(), note.clone().into(), Kind::Note);
        }
    }
    let columns = ["measure", "value"].map(|name| Column::new(name, Kind::Note));
    let table = Table::new("summary", "", columns.into(), rows);
    package.add_sheet(table.name, |out| {
        sheet::write(&table, &|row, _| kinds[row], out)
    })
}
