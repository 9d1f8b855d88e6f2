//! Writes records as they come, without holding them all, in any format that allows it.

use std::io::{self, Write};
use std::sync::Arc;

use super::column::ReportColumn;
use super::format::Format;
use super::model::Report;
use super::parquet::ParquetWriter;
use super::spooled::SpooledRows;
use super::table::{RowSource, Table};
use super::text::{RecordLines, Terminal};
use super::{html, human, json, markdown, packed, xlsx};
use crate::value::cell::Value;

/// Text is aligned by so many records. A longer cell further down overflows its column.
const ALIGNED_BY: usize = 1000;

/// Writes rows as they come.
pub struct RowPrinter<W> {
    format: Format,
    terminal: Option<Terminal>,
    columns: Vec<ReportColumn>,
    out: W,
    /// Whether what comes before the first record has been written.
    has_started: bool,
    /// The records that have not been written yet.
    held: Vec<Vec<Value<'static>>>,
    /// Those that a page has no room for.
    left_out: usize,
    /// For a workbook, which is written once their number is known to fit.
    spooled: SpooledRows,
    lines: Option<RecordLines>,
    parquet: Option<ParquetWriter>,
}

impl<W: Write + Send> RowPrinter<W> {
    pub fn new(
        format: Format,
        terminal: Option<Terminal>,
        columns: Vec<ReportColumn>,
        out: W,
    ) -> io::Result<RowPrinter<W>> {
        let parquet = (format == Format::Parquet)
            .then(|| ParquetWriter::new(&columns))
            .transpose()?;
        Ok(RowPrinter {
            format,
            terminal,
            out,
            has_started: false,
            held: Vec::new(),
            left_out: 0,
            spooled: SpooledRows::new(columns.len()),
            lines: None,
            parquet,
            columns,
        })
    }

    /// Takes whole records, in the row format of its format.
    pub fn take(&mut self, mut rows: &[u8]) -> io::Result<()> {
        if let Some(parquet) = &mut self.parquet {
            return parquet.take(rows);
        }
        if rows.is_empty() {
            return Ok(());
        }
        if !self.has_started && self.format == Format::Json {
            // The first has no comma before it.
            rows = &rows[1..];
        }
        self.start()?;
        if !self.format.is_for_people() {
            return self.out.write_all(rows);
        }
        if self.format == Format::Xlsx {
            return self.spool(rows);
        }
        for row in packed::rows(rows, self.columns.len()) {
            match &self.lines {
                Some(lines) => lines.write(&row, &mut self.out)?,
                None if self.format == Format::Markdown => {
                    markdown::write_row(&self.columns, &row, &mut self.out)?
                }
                None => self.hold(row)?,
            }
        }
        Ok(())
    }

    /// Nothing is written until there is a record, since the input may yet prove unreadable.
    fn start(&mut self) -> io::Result<()> {
        if self.has_started {
            return Ok(());
        }
        self.has_started = true;
        match self.format {
            Format::Json => self.out.write_all(b"{\n  \"rows\": ["),
            Format::Markdown => markdown::write_heading(&self.columns, &mut self.out),
            _ => self.out.write_all(&self.format.heading(&self.columns)),
        }
    }

    /// Takes all the records at once.
    pub fn take_table(&mut self, table: &Table) -> io::Result<()> {
        table.encode(&self.format.row_writer(&self.columns), &mut |rows| {
            self.take(rows)
        })
    }

    /// What the user should know if the format cannot hold all the records.
    pub fn warning(&self) -> Option<String> {
        html::rows_left_out(self.held.len() + self.left_out).filter(|_| self.left_out > 0)
    }

    fn hold(&mut self, row: Vec<Value>) -> io::Result<()> {
        if self.format == Format::Html && self.held.len() == html::MOST_ROWS {
            self.left_out += 1;
            return Ok(());
        }
        self.held
            .push(row.into_iter().map(Value::into_owned).collect());
        if self.format == Format::Text && self.held.len() == ALIGNED_BY {
            self.align()?;
        }
        Ok(())
    }

    fn spool(&mut self, rows: &[u8]) -> io::Result<()> {
        self.spooled.push(rows)?;
        if self.spooled.len() > xlsx::MOST_ROWS {
            return Err(io::Error::other(format!(
                "a sheet holds at most {} records; add --limit, or write CSV or Parquet",
                xlsx::MOST_ROWS
            )));
        }
        Ok(())
    }

    fn table(&mut self) -> Table {
        Table::new(
            Report::ROWS,
            "Records",
            self.columns.clone(),
            std::mem::take(&mut self.held),
        )
    }

    fn align(&mut self) -> io::Result<()> {
        let first = self.table();
        self.lines = Some(RecordLines::start(first, self.terminal, &mut self.out)?);
        Ok(())
    }

    /// `report` has all but the records.
    pub fn finish(mut self, mut report: Report) -> io::Result<W> {
        let is_empty = !self.has_started;
        self.start()?;
        match self.format {
            Format::Csv | Format::Tsv | Format::Jsonl => {}
            Format::Json => {
                self.out
                    .write_all(if is_empty { b"],\n" } else { b"\n  ],\n" })?;
                json::write_members(&report, &mut self.out)?;
            }
            Format::Markdown => writeln!(self.out, "\n{}", human::input(report.input, false))?,
            Format::Text => {
                if self.lines.is_none() {
                    self.align()?;
                }
                writeln!(self.out)?;
                self.format
                    .write(&mut report, self.terminal, &mut self.out)?;
            }
            Format::Html | Format::Xlsx => {
                let mut records = self.table();
                if self.format == Format::Xlsx {
                    records.rows = Arc::new(self.spooled);
                }
                report.members.insert(0, records.into());
                self.format.write(&mut report, None, &mut self.out)?;
            }
            Format::Parquet => {
                if let Some(parquet) = self.parquet {
                    parquet.finish(&mut self.out)?;
                }
            }
        }
        Ok(self.out)
    }
}
