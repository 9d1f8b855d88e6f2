//! CSV: the rows of a grouped result, or else one long table of `section,key,measure,value`.

use std::io::{self, Write};

use super::{Figure, Member, Report, Table, Value};
use crate::value::number;

pub fn write(report: &Report, out: &mut impl Write) -> io::Result<()> {
    if let Some(table) = report.tables().find(|table| table.name == Report::ROWS) {
        let names: Vec<Value> = table.columns.iter().map(|column| column.name.as_str().into()).collect();
        write_record(&names, out)?;
        return table.rows().try_for_each(|row| write_record(row, out));
    }
    out.write_all(b"section,key,measure,value\n")?;
    for member in &report.members {
        match member {
            Member::Figure(figure) => write_figure("summary", figure, out)?,
            Member::Group { name, figures, .. } => {
                figures.iter().try_for_each(|figure| write_figure(name, figure, out))?
            }
            Member::Table(table) => write_section(table, out)?,
            Member::Setting { .. } => {}
        }
    }
    Ok(())
}

fn write_figure(section: &str, figure: &Figure, out: &mut impl Write) -> io::Result<()> {
    write_record(&[section.into(), Value::Null, figure.name.into(), figure.value.clone()], out)
}

/// The key is the table's first column.
fn write_section(table: &Table, out: &mut impl Write) -> io::Result<()> {
    for row in table.rows() {
        for (column, value) in table.columns.iter().zip(row).skip(1) {
            write_record(
                &[table.name.into(), row[0].clone(), column.name.as_str().into(), value.clone()],
                out,
            )?;
        }
    }
    Ok(())
}

fn write_record(values: &[Value], out: &mut impl Write) -> io::Result<()> {
    for (index, value) in values.iter().enumerate() {
        out.write_all(if index == 0 { b"" } else { b"," })?;
        match value {
            Value::Text(text) => write_text(text, out)?,
            Value::List(_) => write_text(&value.to_string(), out)?,
            _ => write!(out, "{value}")?,
        }
    }
    out.write_all(b"\n")
}

/// An apostrophe goes before text that a spreadsheet would run as a formula. Semicolons and tabs are quoted too,
/// since some spreadsheets split at them, and a formula could then start after one.
fn write_text(text: &str, out: &mut impl Write) -> io::Result<()> {
    let is_negative = text.starts_with('-')
        && text[1..].starts_with(|c: char| c.is_ascii_digit())
        && number::is_number(text.as_bytes());
    let runs =
        text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']) && !is_negative;
    let guard = if runs { "'" } else { "" };
    if text.bytes().any(|byte| matches!(byte, b'"' | b',' | b';' | b'\t' | b'\n' | b'\r')) {
        write!(out, "\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        out.write_all(guard.as_bytes()).and_then(|()| out.write_all(text.as_bytes()))
    }
}
