//! A workbook: a sheet for each table, and one for the figures. Text is only ever written as text, never as a formula.
//!
//! Rows go straight into the archive, so a sheet of any length takes little memory. The kept crate for this holds every
//! cell, or else panics when the disk fills.

mod names;
mod package;
mod sheet;
mod styles;
mod xml;

use std::io::{self, Write};

use self::package::Package;
use self::styles::Style;
use super::column::{Kind, ReportColumn};
use super::document::Document;
use super::human;
use super::model::{FailedCheck, Member, Report};
use super::table::{Table, ValueRows};
use crate::value::cell::Value;

pub const MOST_ROWS: usize = 1_048_575;
const MOST_COLUMNS: usize = 16_384;

pub fn write(report: &Report, out: &mut impl Write) -> io::Result<()> {
    check_size(report)?;
    let mut summary = SummarySheet::of_figures(report);
    summary.add_notes("comparison", report.comparison().as_slice());
    summary.add_failed_checks(&report.failed_checks);
    summary.add_notes("filter", &report.filters);
    summary.add_notes("warning", &report.warnings);
    summary.add_notes("left_out", &report.left_out);

    let mut package = Package::new(out);
    if report.rows().is_some() {
        add_tables("", report, &mut package)?;
        summary.add_to("summary", &mut package)?;
    } else {
        summary.add_to("summary", &mut package)?;
        add_tables("", report, &mut package)?;
    }
    package.finish(report.title)
}

/// Each table has a sheet of its name. The last sheet says what they are, and what their reader should know.
pub fn write_document(document: &Document, out: &mut impl Write) -> io::Result<()> {
    for section in &document.sections {
        check_size(&section.report)?;
    }
    let mut summary = SummarySheet::default();
    summary.add_note("title", &document.title);
    summary.add_failed_checks(&document.failed_checks);
    for (name, value) in &document.params {
        summary.add_note(&format!("parameter {name}"), value);
    }
    let mut package = Package::new(out);
    for section in &document.sections {
        let name = &section.name;
        let sheet = match section.report.rows() {
            Some(rows) => add_table(name, rows, &mut package)?,
            None => SummarySheet::of_figures(&section.report).add_to(name, &mut package)?,
        };
        if section.report.rows().is_none() {
            add_tables(&format!("{name} "), &section.report, &mut package)?;
        }
        summary.add_note(&format!("sheet {sheet}"), &section.title);
        summary.add_notes(&format!("note on {sheet}"), &section.remarks());
    }
    for (name, totals) in &document.inputs {
        summary.add_note(&format!("input {name}"), &human::input(*totals, false));
    }
    summary.add_notes("warning", &document.warnings);
    summary.add_notes("left_out", &document.left_out);
    summary.add_to("summary", &mut package)?;
    package.finish(&document.title)
}

fn check_size(report: &Report) -> io::Result<()> {
    let is_too_large =
        |table: &Table| table.rows.len() > MOST_ROWS || table.columns.len() > MOST_COLUMNS;
    if report.tables().any(is_too_large) {
        return Err(io::Error::other(
            "a sheet holds at most 1,048,575 rows of 16,384 columns; use --top, or write CSV",
        ));
    }
    Ok(())
}

/// Returns the name that its sheet got.
fn add_table(name: &str, table: &Table, package: &mut Package<impl Write>) -> io::Result<String> {
    let styles = Vec::from_iter(
        table
            .columns
            .iter()
            .map(|column| package.styles.of_column(column)),
    );
    package.add_sheet(name, |out| {
        sheet::write(table, &|_, column| styles[column], out)
    })
}

/// `prefix` opens the name of each.
fn add_tables(prefix: &str, report: &Report, package: &mut Package<impl Write>) -> io::Result<()> {
    for member in &report.members {
        if let Member::Table(table) | Member::Map(table) = member {
            add_table(&format!("{prefix}{}", table.name), table, package)?;
        }
    }
    Ok(())
}

/// A sheet with a row for each figure or note.
#[derive(Default)]
struct SummarySheet {
    rows: ValueRows,
    styles: Vec<Style>,
}

impl SummarySheet {
    fn of_figures(report: &Report) -> SummarySheet {
        let mut summary = SummarySheet::default();
        for member in &report.members {
            match member {
                Member::Figure(figure) => {
                    summary.add(figure.name, figure.value.clone(), figure.kind)
                }
                Member::Group { name, figures, .. } => {
                    for figure in figures {
                        summary.add(
                            &format!("{name}_{}", figure.name),
                            figure.value.clone(),
                            figure.kind,
                        );
                    }
                }
                _ => {}
            }
        }
        summary
    }

    fn add(&mut self, name: &str, value: Value<'static>, kind: Kind) {
        self.rows.push(vec![name.to_owned().into(), value]);
        self.styles.push(Style::of_kind(kind));
    }

    fn add_note(&mut self, name: &str, note: &str) {
        self.add(name, note.to_owned().into(), Kind::Note);
    }

    fn add_notes(&mut self, name: &str, notes: &[String]) {
        for note in notes {
            self.add_note(name, note);
        }
    }

    fn add_failed_checks(&mut self, checks: &[FailedCheck]) {
        for check in checks {
            self.add_note("check failed", &check.message);
        }
    }

    /// Returns the name that its sheet got.
    fn add_to(self, name: &str, package: &mut Package<impl Write>) -> io::Result<String> {
        let columns = ["measure", "value"].map(|name| ReportColumn::new(name, Kind::Note));
        let table = Table::new("summary", "", columns.into(), self.rows);
        package.add_sheet(name, |out| {
            sheet::write(&table, &|row, _| self.styles[row], out)
        })
    }
}
