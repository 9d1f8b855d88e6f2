//! What a job has to say, in no particular format.

use std::io;

use super::column::{Kind, ReportColumn};
use super::table::Table;
use crate::value::cell::Value;

/// One headline value of a report.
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
        Figure {
            name,
            label,
            kind,
            value: value.into(),
        }
    }
}

/// One part of a report: a figure, a setting or a table.
#[derive(Clone)]
pub enum Member {
    Figure(Figure),
    /// Figures in an object of their own.
    Group {
        name: &'static str,
        title: String,
        figures: Vec<Figure>,
    },
    Table(Table),
    /// Counts by weekday and hour, which only pages and programs have room for.
    Map(Table),
    /// For programs only, since a table's headings already say it.
    Setting {
        name: &'static str,
        value: Value<'static>,
    },
}

impl Member {
    /// The keys of a grouped result.
    pub fn by(names: impl IntoIterator<Item = impl Into<String>>) -> Member {
        Member::Setting {
            name: "by",
            value: Value::List(names.into_iter().map(Into::into).collect()),
        }
    }

    /// The members, with figures that follow each other together.
    pub(super) fn runs(members: &[Member]) -> impl Iterator<Item = &[Member]> {
        members.chunk_by(|a, b| a.figure().and(b.figure()).is_some())
    }

    pub(super) fn figure(&self) -> Option<&Figure> {
        if let Member::Figure(figure) = self {
            Some(figure)
        } else {
            None
        }
    }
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

/// How much was read, and how much of that was not used.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct InputTotals {
    pub files: u64,
    pub lines: u64,
    pub records: u64,
    pub skipped: u64,
    pub left_out: u64,
}

impl InputTotals {
    /// Each under its name in JSON.
    pub(super) fn named(self) -> [(&'static str, u64); 5] {
        [
            ("files", self.files),
            ("lines", self.lines),
            ("records", self.records),
            ("skipped", self.skipped),
            ("left_out", self.left_out),
        ]
    }
}

/// A condition of `--fail-if` that holds.
#[derive(Clone)]
pub struct FailedCheck {
    pub message: String,
    /// The first rows that meet it.
    pub rows: Vec<String>,
}

/// The result of one command, in no particular format.
#[derive(Clone, Default)]
pub struct Report {
    pub title: &'static str,
    pub members: Vec<Member>,
    /// The filters that were applied, as the user gave them.
    pub filters: Vec<String>,
    pub files: Vec<String>,
    /// The earliest and the latest date of the records.
    pub period: Option<[Value<'static>; 2]>,
    pub input: InputTotals,
    /// The rows that were taken for totals or notes, each with its place and the reason.
    pub left_out: Vec<String>,
    /// The names of the two spans of time that it compares, the present one first.
    pub spans: Option<[String; 2]>,
    pub failed_checks: Vec<FailedCheck>,
    /// For stderr, and for a page.
    pub warnings: Vec<String>,
    /// What was guessed in making it, for `-v`.
    pub details: Vec<String>,
    /// Whether the warnings, the filters and the names of files must lose any whole address.
    pub hides_addresses: bool,
}

impl Report {
    /// The name of a grouped result's table.
    pub const ROWS: &str = "rows";

    pub fn new(title: &'static str, members: Vec<Member>) -> Report {
        Report {
            title,
            members,
            ..Report::default()
        }
    }

    pub fn has(&self, wanted: &str) -> bool {
        self.members.iter().any(|member| match member {
            Member::Figure(Figure { name, .. })
            | Member::Setting { name, .. }
            | Member::Group { name, .. } => *name == wanted,
            Member::Table(table) | Member::Map(table) => table.name == wanted,
        })
    }

    /// Its groups or its records, unless it is a job's own report.
    pub fn rows(&self) -> Option<&Table> {
        self.tables().find(|table| table.name == Report::ROWS)
    }

    /// What it compares, in words.
    pub(super) fn comparison(&self) -> Option<String> {
        Some(self.spans.as_ref()?.join(" against "))
    }

    /// All its figures as one row. Each column is named by its path in JSON, such as `latency.p95`.
    pub fn figures(&self) -> Table {
        let mut columns = Vec::new();
        let mut row = Vec::new();
        let mut add = |prefix: &str, figure: &Figure| {
            columns.push(ReportColumn::new(
                format!("{prefix}{}", figure.name),
                figure.kind,
            ));
            row.push(figure.value.clone());
        };
        for member in &self.members {
            match member {
                Member::Figure(figure) => add("", figure),
                Member::Group { name, figures, .. } => {
                    for figure in figures {
                        add(&format!("{name}."), figure);
                    }
                }
                Member::Table(_) | Member::Map(_) | Member::Setting { .. } => {}
            }
        }
        for (name, count) in self.input.named() {
            add("input.", &Figure::new(name, name, Kind::Count, count));
        }
        Table::new("figures", "", columns, vec![row])
    }

    /// Gives headings to the columns of these names.
    pub fn labelled(mut self, labels: &[(&str, &str)]) -> Report {
        for table in self.tables_mut() {
            for (name, label) in labels {
                table.label(name, label);
            }
        }
        self
    }

    /// For the formats that hold one table: the rows of a grouped result, or else all of it as
    /// `section,key,measure,value`.
    pub fn one_table(&self) -> io::Result<Table> {
        if let Some(rows) = self.rows() {
            return Ok(rows.clone());
        }
        let mut lines: Vec<Vec<Value>> = Vec::new();
        let of_figure = |section: &'static str, figure: &Figure| {
            vec![
                section.into(),
                Value::Null,
                figure.name.into(),
                figure.value.clone(),
            ]
        };
        for member in &self.members {
            match member {
                Member::Figure(figure) => lines.push(of_figure("summary", figure)),
                Member::Group { name, figures, .. } => {
                    lines.extend(figures.iter().map(|figure| of_figure(name, figure)))
                }
                Member::Table(table) => {
                    for row in table.all_rows()? {
                        // The key is the table's first column.
                        for (column, value) in table.columns.iter().zip(&row).skip(1) {
                            let cells = [
                                table.name.into(),
                                row[0].borrowed(),
                                column.name.as_str().into(),
                                value.borrowed(),
                            ];
                            lines.push(cells.map(Value::into_owned).into());
                        }
                    }
                }
                Member::Map(_) | Member::Setting { .. } => {}
            }
        }
        let columns =
            ["section", "key", "measure", "value"].map(|name| ReportColumn::new(name, Kind::Note));
        Ok(Table::new(Report::ROWS, self.title, columns.into(), lines))
    }

    pub fn tables_mut(&mut self) -> impl Iterator<Item = &mut Table> {
        self.members.iter_mut().filter_map(|member| {
            if let Member::Table(table) = member {
                Some(table)
            } else {
                None
            }
        })
    }

    pub(super) fn tables(&self) -> impl Iterator<Item = &Table> {
        self.members.iter().filter_map(|member| {
            if let Member::Table(table) = member {
                Some(table)
            } else {
                None
            }
        })
    }
}
