//! Markdown, with tables as GitHub reads them.

use std::io::{self, Write};

use super::human;
use super::model::{Figure, Member, Report};
use super::table::Table;

pub fn write(report: &Report, out: &mut impl Write) -> io::Result<()> {
    for run in report.runs() {
        match &run[0] {
            Member::Figure(_) => write_figures(run.iter().filter_map(Member::figure), out)?,
            Member::Group { title, figures, .. } => {
                writeln!(out, "## {title}\n")?;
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
    let mut line = |cells: Vec<String>| writeln!(out, "| {} |", cells.join(" | "));
    line(
        table
            .columns
            .iter()
            .map(|column| escaped(&human::heading(column, false)))
            .collect(),
    )?;
    line(
        table
            .columns
            .iter()
            .map(|column| {
                if column.kind.is_measure() {
                    "---:"
                } else {
                    "---"
                }
                .to_owned()
            })
            .collect(),
    )?;
    for row in table.rows() {
        line(
            row.iter()
                .zip(&table.columns)
                .map(|(value, column)| escaped(&human::show(value, column.kind, false)))
                .collect(),
        )?;
    }
    writeln!(out)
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
