//! One JSON object, with a row to a line.

use std::io::{self, Write};

use super::json_value::{openings, write_value};
use super::model::{Figure, InputTotals, Member, Report};
use super::row_writer::{RowFormat, RowWriter};
use crate::value::cell::Value;

pub fn write(report: &Report, out: &mut (impl Write + Send)) -> io::Result<()> {
    out.write_all(b"{\n")?;
    write_members(report, out)
}

/// All that follows the opening brace.
pub fn write_members(report: &Report, out: &mut (impl Write + Send)) -> io::Result<()> {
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
                let names = table.columns.iter().map(|column| column.name.as_str());
                // The first row has no comma before it.
                let mut skipped = 1;
                table.encode(&RowWriter::new(RowFormat::Json, names), &mut |rows| {
                    out.write_all(&rows[std::mem::take(&mut skipped)..])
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
