//! Markdown, with tables as GitHub reads them.

use std::io::{self, Write};

use super::column::ReportColumn;
use super::document::Document;
use super::human;
use super::model::{Figure, Member, Report};
use super::table::Table;
use crate::value::cell::Value;
use crate::value::text;

pub fn write(report: &Report, out: &mut impl Write) -> io::Result<()> {
    write_members(&report.members, "##", out)?;
    writeln!(out, "{}", human::input(report.input, false))
}

pub fn write_document(document: &Document, out: &mut impl Write) -> io::Result<()> {
    write_title("#", &document.title, out)?;
    for check in &document.failed_checks {
        writeln!(out, "**Check failed:** {}\n", plain(&check.message))?;
    }
    for section in &document.sections {
        write_title("##", &section.title, out)?;
        for remark in section
            .remarks()
            .iter()
            .filter(|remark| !remark.trim().is_empty())
        {
            writeln!(out, "{}\n", paragraph(remark))?;
        }
        let Some(headline) = section.headline()? else {
            write_members(section.members(), "###", out)?;
            continue;
        };
        for (column, value) in headline {
            let shown = human::cell_with_unit(&value, column, false);
            writeln!(
                out,
                "- {}: **{}**",
                paragraph(&human::label(column)),
                escaped(&shown)
            )?;
        }
        writeln!(out)?;
    }
    for (name, totals) in &document.inputs {
        writeln!(
            out,
            "- {}: {}",
            paragraph(name),
            human::input(*totals, false)
        )?;
    }
    Ok(())
}

/// `level` opens each of their titles.
fn write_members(members: &[Member], level: &str, out: &mut impl Write) -> io::Result<()> {
    for run in Member::runs(members) {
        match &run[0] {
            Member::Figure(_) => write_figures(run.iter().filter_map(Member::figure), out)?,
            Member::Group { title, figures, .. } => {
                write_title(level, title, out)?;
                write_figures(figures.iter(), out)?;
            }
            Member::Table(table) if table.name == Report::ROWS => write_table(table, out)?,
            Member::Table(table) if !table.is_empty() => {
                write_title(level, &table.title, out)?;
                write_table(table, out)?;
            }
            Member::Table(_) | Member::Map(_) | Member::Setting { .. } => {}
        }
    }
    Ok(())
}

fn write_title(level: &str, title: &str, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "{level} {}\n", plain(title))
}

fn plain(text: &str) -> String {
    escaped(&text::visible(text))
}

/// Text that opens a line, where it could be taken for a title, a list or a rule.
fn paragraph(text: &str) -> String {
    let mut shown = plain(text.trim());
    let digits = shown.bytes().take_while(u8::is_ascii_digit).count();
    let marks: &[char] = if digits > 0 {
        &['.', ')']
    } else {
        &['#', '-', '+', '=']
    };
    if shown[digits..].starts_with(marks) {
        shown.insert(digits, '\\');
    }
    shown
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

pub fn write_heading(columns: &[ReportColumn], out: &mut impl Write) -> io::Result<()> {
    write_line(
        columns
            .iter()
            .map(|column| escaped(&human::heading(column, false))),
        out,
    )?;
    let alignment = |column: &ReportColumn| {
        if column.kind.is_measure() {
            "---:"
        } else {
            "---"
        }
        .to_owned()
    };
    write_line(columns.iter().map(alignment), out)
}

pub fn write_row(columns: &[ReportColumn], row: &[Value], out: &mut impl Write) -> io::Result<()> {
    write_line(
        row.iter()
            .zip(columns)
            .map(|(value, column)| escaped(&human::cell(value, column, false))),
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
