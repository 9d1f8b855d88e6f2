//! Which writer a report goes to.

use std::io::{self, Write};

use super::column::Column;
use super::model::Report;
use super::parquet::ParquetWriter;
use super::row_writer::{RowFormat, RowWriter};
use super::table::Table;
use super::text::Terminal;
use super::{html, json, markdown, text, xlsx};
use crate::value::cell::Value;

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
    pub fn of_extension(extension: &str) -> Format {
        let extension = if extension.eq_ignore_ascii_case("htm") {
            "html"
        } else {
            extension
        };
        clap::ValueEnum::from_str(extension, true).unwrap_or(Format::Text)
    }

    /// Whether an extension is that of a known format which is not written.
    pub fn is_foreign(extension: &str) -> bool {
        const FOREIGN: &str = "xls xlsb xlsm ods pdf docx odt xml yaml yml orc avro arrow feather ipc sqlite db duckdb \
            png svg gz zst bz2 xz zip tar";
        crate::value::text::is_in(FOREIGN, extension)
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
    pub(super) fn heading(self, columns: &[Column]) -> Vec<u8> {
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

    pub(super) fn row_writer(self, columns: &[Column]) -> RowWriter {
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

    /// `terminal` is `None` unless a person is watching.
    pub fn write(
        self,
        report: &mut Report,
        terminal: Option<Terminal>,
        out: &mut (impl Write + Send),
    ) -> io::Result<()> {
        for table in report.tables_mut().filter(|_| self.is_for_people()) {
            table.spell_totals();
            if self != Format::Xlsx {
                table.align_decimals()?;
            }
        }
        match self {
            Format::Text => text::write(report, terminal, out),
            Format::Json => json::write(report, out),
            Format::Csv | Format::Tsv | Format::Jsonl | Format::Parquet => {
                self.write_table(&report.take_one_table()?, out)
            }
            Format::Markdown => markdown::write(report, out),
            Format::Xlsx => xlsx::write(report, out),
            Format::Html => out.write_all(html::page(report)?.as_bytes()),
        }
    }
}
