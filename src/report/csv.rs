//! CSV and TSV: the rows of a grouped result, or else one long table of `section,key,measure,value`.

use std::io::{self, Write};

use super::model::{Figure, Member, Report};
use crate::value::cell::Value;
use crate::value::number;

pub fn write(report: &Report, delimiter: u8, out: &mut impl Write) -> io::Result<()> {
    let mut lines = Vec::new();
    if let Some(table) = report.tables().find(|table| table.name == Report::ROWS) {
        let names: Vec<Value> = table
            .columns
            .iter()
            .map(|column| column.name.as_str().into())
            .collect();
        write_record(&names, delimiter, &mut lines);
        out.write_all(&lines)?;
        return table.write_rows(out, |_, row, lines| write_record(row, delimiter, lines));
    }
    let mut line = |cells: [Value; 4]| write_record(&cells, delimiter, &mut lines);
    line(["section", "key", "measure", "value"].map(Value::from));
    let of_figure = |section: &'static str, figure: &Figure| {
        [
            section.into(),
            Value::Null,
            figure.name.into(),
            figure.value.clone(),
        ]
    };
    for member in &report.members {
        match member {
            Member::Figure(figure) => line(of_figure("summary", figure)),
            Member::Group { name, figures, .. } => figures
                .iter()
                .for_each(|figure| line(of_figure(name, figure))),
            // The key is the table's first column.
            Member::Table(table) => table.rows().for_each(|row| {
                for (column, value) in table.columns.iter().zip(&row).skip(1) {
                    line([
                        table.name.into(),
                        row[0].borrowed(),
                        column.name.as_str().into(),
                        value.borrowed(),
                    ]);
                }
            }),
            Member::Map(_) | Member::Setting { .. } => {}
        }
    }
    out.write_all(&lines)
}

fn write_record(values: &[Value], delimiter: u8, out: &mut Vec<u8>) {
    for (index, value) in values.iter().enumerate() {
        out.extend((index > 0).then_some(delimiter));
        match value {
            Value::Text(text) => write_text(text, delimiter, out),
            Value::List(_) => write_text(&value.to_string(), delimiter, out),
            _ => value.write(out),
        }
    }
    out.push(b'\n');
}

/// An apostrophe goes before text that a spreadsheet would run as a formula. In CSV, semicolons and tabs are quoted too,
/// since some spreadsheets split at them, and a formula could then start after one.
fn write_text(text: &str, delimiter: u8, out: &mut Vec<u8>) {
    let is_negative = || {
        text.starts_with('-')
            && text[1..].starts_with(|c: char| c.is_ascii_digit())
            && number::is_number(text.as_bytes())
    };
    let runs = text.starts_with(['\t', '\r'])
        || text.trim_start().starts_with(['=', '+', '-', '@']) && !is_negative();
    let guard: &[u8] = if runs { b"'" } else { b"" };
    if text.bytes().any(|byte| {
        matches!(byte, b'"' | b'\t' | b'\n' | b'\r')
            || delimiter == b',' && matches!(byte, b',' | b';')
    }) {
        out.extend([b"\"", guard, text.replace('"', "\"\"").as_bytes(), b"\""].concat());
    } else {
        out.extend_from_slice(guard);
        out.extend_from_slice(text.as_bytes());
    }
}
