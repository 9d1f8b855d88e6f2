//! A result that knows nothing of how it will be written, and one writer for each format.

mod chart;
mod csv;
mod html;
mod human;
mod json;
mod text;

use std::io::{self, Write};

use serde::{Deserialize, Serialize};

pub use self::human::size as human_size;
pub use self::text::Terminal;
pub use crate::value::cell::{Period, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Text,
    Json,
    Csv,
    Html,
}

/// What a value means, which decides how it is shown to people.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Kind {
    /// It says which row this is.
    Key,
    /// Text that goes with a key.
    Note,
    Count,
    /// Shown with at least so many decimals, so that those of a column line up.
    Number(usize),
    Money,
    Percent,
    Bytes,
    Seconds,
    /// Degrees Celsius, shown with at least so many decimals.
    Celsius(usize),
}

impl Kind {
    pub fn is_measure(self) -> bool {
        !matches!(self, Kind::Key | Kind::Note)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Column {
    /// Its name in JSON and CSV, and for `--sort`.
    pub name: String,
    pub kind: Kind,
    /// Its heading in a page, where its name would say too little.
    label: Option<String>,
}

impl Column {
    pub fn new(name: impl Into<String>, kind: Kind) -> Column {
        Column { name: name.into(), kind, label: None }
    }
}

impl From<(&str, Kind)> for Column {
    fn from((name, kind): (&str, Kind)) -> Column {
        Column::new(name, kind)
    }
}

#[derive(Clone, Debug)]
pub struct Figure {
    pub name: &'static str,
    pub label: &'static str,
    pub kind: Kind,
    pub value: Value<'static>,
}

impl Figure {
    pub fn new(
        name: &'static str,
        label: &'static str,
        kind: Kind,
        value: impl Into<Value<'static>>,
    ) -> Figure {
        Figure { name, label, kind, value: value.into() }
    }
}

#[derive(Clone, Debug)]
pub struct Table {
    /// Its member in JSON, and its section in CSV.
    pub name: &'static str,
    pub title: String,
    pub columns: Vec<Column>,
    /// Row after row.
    pub cells: Vec<Value<'static>>,
    /// The column that bars and charts draw.
    pub drawn: usize,
}

impl Table {
    pub fn rows(&self) -> std::slice::ChunksExact<'_, Value<'static>> {
        self.cells.chunks_exact(self.columns.len())
    }

    fn align_decimals(&mut self) {
        let places = |cell: &Value| if let Value::Number(number) = cell { number.places() } else { 0 };
        let width = self.columns.len();
        for (index, column) in self.columns.iter_mut().enumerate() {
            if let Kind::Number(shown) = &mut column.kind {
                *shown = self.cells.iter().skip(index).step_by(width).map(places).max().unwrap_or(0);
            }
        }
    }

    pub fn drop_last_columns(&mut self, count: usize) {
        let (width, kept) = (self.columns.len(), self.columns.len() - count);
        let mut columns = (0..width).cycle();
        self.cells.retain(|_| columns.next() < Some(kept));
        self.columns.truncate(kept);
        if self.drawn >= kept {
            self.drawn = self.columns.iter().position(|column| column.kind.is_measure()).unwrap_or(0);
        }
    }
}

#[derive(Clone, Debug)]
pub enum Member {
    Figure(Figure),
    /// Figures in an object of their own.
    Group {
        name: &'static str,
        title: &'static str,
        figures: Vec<Figure>,
    },
    Table(Table),
    /// For programs only, since a table's headings already say it.
    Setting {
        name: &'static str,
        value: Value<'static>,
    },
}

impl From<Figure> for Member {
    fn from(figure: Figure) -> Member {
        Member::Figure(figure)
    }
}

impl From<Table> for Member {
    fn from(table: Table) -> Member {
        Member::Table(table)
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct InputTotals {
    pub files: u64,
    pub lines: u64,
    pub records: u64,
    pub skipped: u64,
}

#[derive(Clone, Debug)]
pub struct Report {
    pub title: &'static str,
    pub members: Vec<Member>,
    /// The filters that were applied, as the user gave them.
    pub filters: Vec<String>,
    pub input: InputTotals,
    /// For stderr.
    pub warnings: Vec<String>,
}

impl Report {
    /// The name of a grouped result's table.
    pub const ROWS: &str = "rows";

    pub fn new(title: &'static str, members: Vec<Member>) -> Report {
        Report { title, members, filters: Vec::new(), input: InputTotals::default(), warnings: Vec::new() }
    }

    /// Gives headings to the columns of these names.
    pub fn labelled(mut self, labels: &[(&str, &str)]) -> Report {
        for column in self.tables_mut().flat_map(|table| &mut table.columns) {
            column.label = labels.iter().find(|label| label.0 == column.name).map(|label| label.1.to_owned());
        }
        self
    }

    /// `terminal` is `None` unless a person is watching.
    pub fn write(
        &mut self,
        format: Format,
        terminal: Option<Terminal>,
        out: &mut impl Write,
    ) -> io::Result<()> {
        if matches!(format, Format::Text | Format::Html) {
            self.tables_mut().for_each(Table::align_decimals);
        }
        match format {
            Format::Text => text::write(self, terminal, out),
            Format::Json => json::write(self, out),
            Format::Csv => csv::write(self, out),
            Format::Html => out.write_all(html::page(self).as_bytes()),
        }
    }

    fn tables_mut(&mut self) -> impl Iterator<Item = &mut Table> {
        self.members
            .iter_mut()
            .filter_map(|member| if let Member::Table(table) = member { Some(table) } else { None })
    }

    fn tables(&self) -> impl Iterator<Item = &Table> {
        self.members
            .iter()
            .filter_map(|member| if let Member::Table(table) = member { Some(table) } else { None })
    }
}
