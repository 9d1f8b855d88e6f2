//! What the start of a table shows: its columns, and what they hold. Jobs choose their columns from this.

use anyhow::Result;

use super::bindings::Bindings;
use super::reading::{Dialect, Reading};
use super::table::detect::{self, Detected, Hints, Schema};
use super::table::fields::{Fields, Row};
use super::table::layout::Layout;
use super::table::non_data;
use crate::input::Sample;
use crate::value::conventions::{Choice, DateOrder, Shown};
use crate::value::missing::Marks;
use crate::value::tally::Tally;
use crate::value::time::Counted;
use crate::value::{date, number};

/// What most of a column's sampled values are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    /// It has no value in the sample.
    Unknown,
    Numbers,
    Dates,
    Text,
}

pub struct Survey {
    pub layout: Layout,
    rows: Vec<Fields>,
    marks: Marks,
    pub warnings: Vec<String>,
}

impl Survey {
    /// `None` if the sample holds nothing but blank rows and comments.
    pub fn of(sample: &Sample, hints: &Hints, schema: &dyn Schema) -> Result<Option<Survey>> {
        let Some(Detected { layout, rows, warning }) = detect::detect(&sample.text, hints, schema) else {
            return Ok(None);
        };
        Ok(Some(Survey { layout, rows, marks: hints.marks.clone(), warnings: warning.into_iter().collect() }))
    }

    /// The sampled rows below the header.
    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> + Clone {
        self.rows.iter().map(Fields::row)
    }

    pub fn names(&self) -> &[String] {
        self.layout.header.as_deref().unwrap_or_default()
    }

    /// A column's sampled cells, trimmed, in the rows that have all the columns.
    pub fn cells(&self, column: usize) -> impl Iterator<Item = &[u8]> + Clone {
        let whole = self.rows().filter(move |row| row.len() >= self.layout.columns.max(column + 1));
        whole.map(move |row| row.get(column).trim_ascii())
    }

    /// Those that are not missing.
    pub fn values(&self, column: usize) -> impl Iterator<Item = &[u8]> + Clone {
        self.cells(column).filter(|cell| !cell.is_empty() && !self.marks.contains(cell))
    }

    /// Whether the column has values, and `holds` of most.
    pub fn mostly(&self, column: usize, holds: impl Fn(&[u8]) -> bool) -> bool {
        self.values(column).filter(|cell| holds(cell)).count() * 2 > self.values(column).count()
    }

    /// A value that could be either, such as `2024`, is a number.
    pub fn content(&self, column: usize) -> Content {
        if self.values(column).next().is_none() {
            Content::Unknown
        } else if self.mostly(column, number::is_number) {
            Content::Numbers
        } else if self.mostly(column, date::is_date) {
            Content::Dates
        } else {
            Content::Text
        }
    }

    /// How a column that is asked for as dates counts them, if it does.
    pub fn counted(&self, column: usize) -> Option<Counted> {
        [Counted::UnixTime, Counted::Serial]
            .into_iter()
            .find(|counted| self.mostly(column, |cell| counted.read(cell).is_some()))
    }

    /// Where all is text, nothing tells a header from a first row. Nor does it where a heading could be a year.
    pub fn doubt_about_header(&self) -> Option<String> {
        let (first, rest) =
            (self.rows().next().filter(|_| self.layout.header.is_none())?, self.rows().skip(1));
        let recurs = |(column, cell): (usize, &[u8])| {
            rest.clone().any(|row| column < row.len() && row.get(column) == cell)
        };
        let has_value = first.iter().any(|cell| number::is_number(cell) || date::is_date(cell));
        let is_data = has_value && detect::period_headings(first, rest.clone()) == 0
            || first.iter().enumerate().any(recurs);
        (!is_data).then(|| "its first row may be a header, but is counted as data; settle it with --header or --no-header".to_owned())
    }

    /// The order that dates in any column show, if they agree. A file has one.
    fn date_order(&self) -> Option<DateOrder> {
        let mut tally = Tally::default();
        let has_year_last = |cell: &[u8]| {
            matches!(cell, [b'0'..=b'9', b'/' | b'-' | b'.', ..] | [_, _, b'/' | b'-' | b'.', ..])
                && cell.len() >= 6
        };
        for column in (0..self.layout.columns)
            .filter(|&column| self.mostly(column, |cell| has_year_last(cell) && date::is_date(cell)))
        {
            self.values(column).for_each(|cell| _ = date::read(cell, Choice::default(), &mut tally));
        }
        if let Shown::Only(order, _) = tally.findings.date_order() { Some(order) } else { None }
    }

    pub fn into_reading(mut self, mut bindings: Bindings) -> Reading {
        let order_elsewhere = self.date_order();
        let subtotals =
            self.rows().any(|row| non_data::has_totals_label(row) && !non_data::opens_with_totals_label(row));
        (self.layout.subtotals, bindings.marks) = (subtotals, self.marks);
        let (framing, preamble_lines, description) =
            (self.layout.syntax.framing(), self.layout.preamble.len(), self.layout.describe());
        let reading = Reading::new(Dialect::Table(self.layout, bindings), framing, description);
        Reading { preamble_lines, order_elsewhere, warnings: self.warnings, ..reading }
    }
}
