//! Markdown, with tables as GitHub reads them.

use std::io::{self, Write};

use super::column::Column;
use super::human;
use super::model::{Figure, Member, Report};
use super::table::Table;
use crate::value::cell::Value;

pub fn write(report: &Report, out: &mut impl Write) -> io::Result<()> {
    for run in report.runs() {
        match &run[0] {
            Member::Figure(_) => write_figures(run.iter().filter_map(Member::figure), out)?,
            Member::Group { title, figures, .. } => {
                writeln!(out, "## {}\n", escaped(&crate::value::text::visible(title)))?;
                write_figures(figures.iter(), out)?;
            }
            Member::Table(table) if table.name == Report::ROWS => write_table(table, out)?,
            Member::Table(table) if !table.is_empty() => {
                writeln!(
                    out,
                    "## {}\n",
                    escaped(&crate::value::text::visible(&table.title))
                )?;
                write_table(table, out)?;
            }
            Member::Table(_) | Member::Map(_) | Member::Setting { .. } => {}
        }
    }
    writeln!(out, "{}", human::input(report.input, false))
}

fn write_figures<'a>(
    figures: impl Iterator<Item = &'a Figure>,
    out: &mut impl Write,
) -> io::Result<()> {
    for Figure {
        label, kind, value, ..
    } in figures
    {
        writeln!(
            out,
            "- {label}: **{}{}**",
            escaped(&human::show(value, *kind, false)),
            human::unit(value, *kind, false)
        )?;
    }
    writeln!(out)
}

fn write_table(table: &Table, out: &mut impl Write) -> io::Result<()> {
    write_heading(&table.columns, out)?;
    table.for_each_row(|row| write_row(&table.columns, row, out))?;
    writeln!(out)
}

fn write_line(cells: impl Iterator<Item = String>, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "| {} |", Vec::from_iter(cells).join(" | "))
}

pub fn write_heading(columns: &[Column], out: &mut impl Write) -> io::Result<()> {
    write_line(
        columns
            .iter()
            .map(|column| escaped(&human::heading(column, false))),
        out,
    )?;
    let alignment = |column: &Column| {
        if column.kind.is_measure() {
            "---:"
        } else {
            "---"
        }
        .to_owned()
    };
    write_line(columns.iter().map(alignment), out)
}

pub fn write_row(columns: &[Column], row: &[Value], out: &mut impl Write) -> io::Result<()> {
    write_line(
        row.iter()
            .zip(columns)
            .map(|(value, column)| escaped(&human::show(value, column.kind, false))),
        out,
    )
}

/// No cell can end itself, or become a link, a tag or emphasis. An underscore inside a word does nothing.
fn escaped(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for (at, c) in text.char_indices() {
        let is_in_word = || {
            text[..at].ends_with(char::is_alphanumeric)
                && text[at + 1..].starts_with(char::is_alphanumeric)
        };
        if "\\`*[]<>|&~$".contains(c) || c == '_' && !is_in_word() {
            shown.push('\\');
        }
        shown.push(c);
    }
    shown
}
