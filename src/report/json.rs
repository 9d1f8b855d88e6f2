//! One JSON object, with a row to a line.

use std::io::{self, Write};

use super::document::Document;
use super::json_value::{openings, write_value};
use super::model::{Figure, Member, Report};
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
    let (names, counts): (Vec<_>, Vec<_>) = report
        .input
        .named()
        .map(|(name, count)| (name, Value::Count(count)))
        .into_iter()
        .unzip();
    let mut input = b"  \"input\": ".to_vec();
    write_object(&openings(names.into_iter()), counts.iter(), &mut input);
    out.write_all(&input)?;
    out.write_all(b"\n}\n")
}

/// Each table is written just as its command would write it, line for line.
pub fn write_document(document: &Document, out: &mut (impl Write + Send)) -> io::Result<()> {
    let mut head = b"{\n\"title\": ".to_vec();
    write_value(&document.title.as_str().into(), &mut head);
    head.extend_from_slice(b",\n\"params\": ");
    let names = document.params.iter().map(|(name, _)| name.as_str());
    let values = Vec::from_iter(
        document
            .params
            .iter()
            .map(|(_, value)| value.as_str().into()),
    );
    write_object(&openings(names), values.iter(), &mut head);
    head.extend_from_slice(b",\n\"tables\": {\n");
    out.write_all(&head)?;
    let names = document
        .sections
        .iter()
        .map(|section| section.name.as_str());
    for (opening, section) in openings(names).iter().zip(&document.sections) {
        out.write_all(opening)?;
        write(&section.report, out)?;
    }
    out.write_all(b"}\n}\n")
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
