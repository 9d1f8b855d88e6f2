//! Which writer a report goes to.

use std::io::{self, Write};
use std::path::Path;

use super::column::ReportColumn;
use super::document::Document;
use super::model::Report;
use super::parquet::ParquetWriter;
use super::row_writer::{RowFormat, RowWriter};
use super::table::Table;
use super::text::Terminal;
use super::{html, json, markdown, text, xlsx};
use crate::value::cell::Value;

/// The formats that a report is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Text,
    Json,
    #[value(alias = "ndjson")]
    Jsonl,
    Csv,
    Tsv,
    #[value(alias = "md")]
    Markdown,
    Html,
    Xlsx,
    Parquet,
}

impl Format {
    /// By its extension, and text if that says nothing.
    pub fn of_path(path: &Path) -> Format {
        let extension = extension(path);
        let extension = if extension.eq_ignore_ascii_case("htm") {
            "html"
        } else {
            extension
        };
        clap::ValueEnum::from_str(extension, true).unwrap_or(Format::Text)
    }

    /// If the extension of an output file is that of a known format which is not written.
    pub fn warning_about(path: &Path) -> Option<String> {
        const FOREIGN: &str = "xls xlsb xlsm ods pdf docx odt xml yaml yml orc avro arrow feather ipc sqlite db duckdb \
            png svg gz zst bz2 xz zip tar";
        let extension = extension(path);
        crate::value::text::is_in(FOREIGN, extension).then(|| {
            format!("-o: .{extension} is not written, so the file holds text; use .csv, .xlsx, .parquet, .json or .html")
        })
    }

    pub fn is_binary(self) -> bool {
        matches!(self, Format::Xlsx | Format::Parquet)
    }

    pub fn row_format(self) -> RowFormat {
        match self {
            Format::Csv => RowFormat::Delimited(b','),
            Format::Tsv => RowFormat::Delimited(b'\t'),
            Format::Json => RowFormat::Json,
            Format::Jsonl => RowFormat::JsonLine,
            Format::Text | Format::Markdown | Format::Html | Format::Xlsx => RowFormat::Packed,
            Format::Parquet => RowFormat::Columns,
        }
    }

    /// The line of names, in the formats that are rows of text and have one.
    pub(super) fn heading(self, columns: &[ReportColumn]) -> Vec<u8> {
        let mut line = Vec::new();
        if let RowFormat::Delimited(_) = self.row_format() {
            let names: Vec<Value> = columns
                .iter()
                .map(|column| column.name.as_str().into())
                .collect();
            self.row_writer(columns).row(&names, &mut line);
        }
        line
    }

    pub(super) fn row_writer(self, columns: &[ReportColumn]) -> RowWriter {
        RowWriter::new(
            self.row_format(),
            columns.iter().map(|column| column.name.as_str()),
        )
    }

    fn write_table(self, table: &Table, out: &mut (impl Write + Send)) -> io::Result<()> {
        let writer = self.row_writer(&table.columns);
        if self != Format::Parquet {
            out.write_all(&self.heading(&table.columns))?;
            return table.encode(&writer, &mut |rows| out.write_all(rows));
        }
        let mut parquet = ParquetWriter::new(&table.columns)?;
        table.encode(&writer, &mut |rows| parquet.take(rows))?;
        parquet.finish(out)
    }

    /// What the user should know if it cannot hold all the rows of a report.
    pub fn warning(self, report: &Report) -> Option<String> {
        let longest = report.tables().map(|table| table.rows.len()).max()?;
        html::rows_left_out(longest).filter(|_| self == Format::Html)
    }

    pub fn is_for_people(self) -> bool {
        matches!(
            self,
            Format::Text | Format::Markdown | Format::Html | Format::Xlsx
        )
    }

    /// Whether it holds one table and nothing else.
    pub fn is_one_table(self) -> bool {
        !self.is_for_people() && self != Format::Json
    }

    /// Makes the tables ready for people, if it is for them.
    fn lay_out(self, report: &mut Report) -> io::Result<()> {
        for table in report.tables_mut().filter(|_| self.is_for_people()) {
            table.label_totals();
            if self != Format::Xlsx {
                table.align_decimals()?;
            }
        }
        Ok(())
    }

    /// Like [`Format::write`]. A format that holds one table takes that of the first section.
    pub fn write_document(
        self,
        mut document: Document,
        terminal: Option<Terminal>,
        out: &mut (impl Write + Send),
    ) -> io::Result<()> {
        for section in &mut document.sections {
            self.lay_out(&mut section.report)?;
        }
        match self {
            Format::Text => text::write_document(&document, terminal, out),
            Format::Json => json::write_document(&document, out),
            Format::Csv | Format::Tsv | Format::Jsonl | Format::Parquet => {
                self.write_table(&document.sections[0].report.one_table()?, out)
            }
            Format::Markdown => markdown::write_document(&document, out),
            Format::Xlsx => xlsx::write_document(&document, out),
            Format::Html => out.write_all(html::document(&document)?.as_bytes()),
        }
    }

    /// `terminal` is `None` unless a person is watching.
    pub fn write(
        self,
        report: &mut Report,
        terminal: Option<Terminal>,
        out: &mut (impl Write + Send),
    ) -> io::Result<()> {
        self.lay_out(report)?;
        match self {
            Format::Text => text::write(report, terminal, out),
            Format::Json => json::write(report, out),
            Format::Csv | Format::Tsv | Format::Jsonl | Format::Parquet => {
                self.write_table(&report.one_table()?, out)
            }
            Format::Markdown => markdown::write(report, out),
            Format::Xlsx => xlsx::write(report, out),
            Format::Html => out.write_all(html::page(report)?.as_bytes()),
        }
    }
}

fn extension(path: &Path) -> &str {
    let extension = path.extension().and_then(|extension| extension.to_str());
    extension.unwrap_or_default()
}
