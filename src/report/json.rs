//! One JSON object, with a row to a line. Numbers are written digit for digit, never through a float.

use std::io::{self, Write};

use super::{Member, Report, Value};

pub fn write(report: &Report, out: &mut impl Write) -> io::Result<()> {
    out.write_all(b"{\n")?;
    for member in &report.members {
        match member {
            Member::Figure(super::Figure { name, value, .. }) | Member::Setting { name, value } => {
                write!(out, "  \"{name}\": ")?;
                write_value(value, out)?;
            }
            Member::Group { name, figures, .. } => {
                write!(out, "  \"{name}\": ")?;
                write_object(figures.iter().map(|figure| (figure.name, &figure.value)), out)?;
            }
            Member::Table(table) => {
                write!(out, "  \"{}\": [", table.name)?;
                for (index, row) in table.rows().enumerate() {
                    out.write_all(if index == 0 { b"\n    " } else { b",\n    " })?;
                    write_object(table.columns.iter().map(|column| column.name.as_str()).zip(row), out)?;
                }
                out.write_all(if table.cells.is_empty() { b"]" } else { b"\n  ]" })?;
            }
        }
        out.write_all(b",\n")?;
    }
    let super::InputTotals { files, lines, records, skipped } = report.input;
    writeln!(
        out,
        r#"  "input": {{"files": {files}, "lines": {lines}, "records": {records}, "skipped": {skipped}}}"#
    )?;
    out.write_all(b"}\n")
}

fn write_object<'a>(
    members: impl Iterator<Item = (&'a str, &'a Value<'a>)>,
    out: &mut impl Write,
) -> io::Result<()> {
    out.write_all(b"{")?;
    for (index, (name, value)) in members.enumerate() {
        out.write_all(if index == 0 { b"" } else { b", " })?;
        write_string(name, out)?;
        out.write_all(b": ")?;
        write_value(value, out)?;
    }
    out.write_all(b"}")
}

fn write_value(value: &Value, out: &mut impl Write) -> io::Result<()> {
    match value {
        Value::Null => out.write_all(b"null"),
        Value::Text(text) => write_string(text, out),
        Value::List(items) => {
            out.write_all(b"[")?;
            for (index, item) in items.iter().enumerate() {
                out.write_all(if index == 0 { b"" } else { b", " })?;
                write_string(item, out)?;
            }
            out.write_all(b"]")
        }
        number if number.is_number() => write!(out, "{number}"),
        period => write!(out, "\"{period}\""),
    }
}

/// JSON allows DEL and the C1 controls as they are, but a terminal would act on them.
fn write_string(text: &str, out: &mut impl Write) -> io::Result<()> {
    let acts = |c: char| c >= '\x7f' && c.is_control();
    if !text.contains(acts) {
        return Ok(serde_json::to_writer(out, text)?);
    }
    let quoted = serde_json::to_string(text)?;
    quoted
        .chars()
        .try_for_each(|c| if acts(c) { write!(out, "\\u{:04x}", c as u32) } else { write!(out, "{c}") })
}
