//! One JSON object, with a row to a line. Numbers are written digit for digit, never through a float.

use std::io::{self, Write};

use super::model::{Figure, InputTotals, Member, Report};
use crate::value::cell::Value;

pub fn write(report: &Report, out: &mut impl Write) -> io::Result<()> {
    out.write_all(b"{\n")?;
    write_members(report, out)
}

/// All that follows the opening brace.
pub fn write_members(report: &Report, out: &mut impl Write) -> io::Result<()> {
    for member in &report.members {
        let mut rest = Vec::new();
        match member {
            Member::Figure(Figure { name, value, .. }) | Member::Setting { name, value } => {
                write!(out, "  \"{name}\": ")?;
                write_value(value, &mut rest);
            }
            Member::Group { name, figures, .. } => {
                write!(out, "  \"{name}\": ")?;
                write_object(
                    &openings(figures.iter().map(|figure| figure.name)),
                    figures.iter().map(|figure| &figure.value),
                    &mut rest,
                );
            }
            Member::Table(table) | Member::Map(table) => {
                write!(out, "  \"{}\": [", table.name)?;
                let names = openings(table.columns.iter().map(|column| column.name.as_str()));
                table.write_rows(out, |index, row, lines| {
                    lines.extend_from_slice(if index == 0 { b"\n    " } else { b",\n    " });
                    write_object(&names, row.iter(), lines);
                })?;
                rest.extend_from_slice(if table.is_empty() { b"]" } else { b"\n  ]" });
            }
        }
        out.write_all(&rest)?;
        out.write_all(b",\n")?;
    }
    let InputTotals {
        files,
        lines,
        records,
        skipped,
        left_out,
    } = report.input;
    writeln!(
        out,
        r#"  "input": {{"files": {files}, "lines": {lines}, "records": {records}, "skipped": {skipped}, "left_out": {left_out}}}"#
    )?;
    out.write_all(b"}\n")
}

/// What comes before each value of an object whose members have these names.
pub fn openings<'a>(names: impl Iterator<Item = &'a str>) -> Vec<Vec<u8>> {
    let opening = |(index, name)| {
        let mut opening = if index == 0 {
            Vec::new()
        } else {
            b", ".to_vec()
        };
        write_string(name, &mut opening);
        [&opening, &b": "[..]].concat()
    };
    names.enumerate().map(opening).collect()
}

fn write_object<'a>(
    openings: &[Vec<u8>],
    values: impl Iterator<Item = &'a Value<'a>>,
    out: &mut Vec<u8>,
) {
    out.push(b'{');
    for (opening, value) in openings.iter().zip(values) {
        out.extend_from_slice(opening);
        write_value(value, out);
    }
    out.push(b'}');
}

pub fn write_value(value: &Value, out: &mut Vec<u8>) {
    match value {
        Value::Null => out.extend_from_slice(b"null"),
        Value::Text(text) => write_string(text, out),
        Value::List(items) => {
            out.push(b'[');
            for (index, item) in items.iter().enumerate() {
                out.extend_from_slice(if index == 0 { b"" } else { b", " });
                write_string(item, out);
            }
            out.push(b']');
        }
        Value::Boolean(_) => value.write(out),
        number if number.is_number() => number.write(out),
        // No date or time has anything to escape.
        moment => {
            out.push(b'"');
            moment.write(out);
            out.push(b'"');
        }
    }
}

/// JSON allows DEL and the C1 controls as they are, but a terminal would act on them.
pub fn write_string(text: &str, out: &mut Vec<u8>) {
    if text
        .bytes()
        .all(|byte| matches!(byte, b' '..=b'~') && byte != b'"' && byte != b'\\')
    {
        out.push(b'"');
        out.extend_from_slice(text.as_bytes());
        out.push(b'"');
        return;
    }
    for c in serde_json::Value::from(text).to_string().chars() {
        match c {
            '\x7f'..='\u{9f}' => out.extend(format!("\\u{:04x}", c as u32).bytes()),
            _ => out.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes()),
        }
    }
}
