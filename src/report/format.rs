//! Which writer a report goes to.

use std::io::{self, Write};

use super::model::Report;
use super::table::Table;
use super::text::Terminal;
use super::{csv, html, json, markdown, text, xlsx};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Text,
    Json,
    Csv,
    Tsv,
    #[value(alias = "md")]
    Markdown,
    Html,
    Xlsx,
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
        out: &mut impl Write,
    ) -> io::Result<()> {
        if matches!(self, Format::Text | Format::Markdown | Format::Html) {
            report.tables_mut().for_each(Table::align_decimals);
        }
        match self {
            Format::Text => text::write(report, terminal, out),
            Format::Json => json::write(report, out),
            Format::Csv => csv::write(report, b',', out),
            Format::Tsv => csv::write(report, b'\t', out),
            Format::Markdown => markdown::write(report, out),
            Format::Xlsx => xlsx::write(report, out),
            Format::Html => out.write_all(html::page(report).as_bytes()),
        }
    }
}
