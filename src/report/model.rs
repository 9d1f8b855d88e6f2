//! What a job has to say, in no particular format.

use std::io;

use super::column::{Column, Kind};
use super::table::Table;
use crate::value::cell::Value;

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

#[derive(Clone, Copy, Debug, Default)]
pub struct InputTotals {
    pub files: u64,
    pub lines: u64,
    pub records: u64,
    pub skipped: u64,
    pub left_out: u64,
}

#[derive(Default)]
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
    /// The two spans of time that it compares, in words.
    pub comparison: Option<String>,
    /// For stderr, and for a page.
    pub warnings: Vec<String>,
    /// Whether those, the filters and the names of files must lose any whole address.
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

    /// Gives headings to the columns of these names.
    pub fn labelled(mut self, labels: &[(&str, &str)]) -> Report {
        for column in self.tables_mut().flat_map(|table| &mut table.columns) {
            let label = labels
                .iter()
                .find(|label| label.0 == column.name)
                .map(|label| label.1.to_owned());
            column.label = column.label.take().or(label);
        }
        self
    }

    /// For the formats that hold one table: the rows of a grouped result, or else all of it as
    /// `section,key,measure,value`.
    pub(super) fn take_one_table(&mut self) -> io::Result<Table> {
        let is_rows =
            |member: &Member| matches!(member, Member::Table(table) if table.name == Report::ROWS);
        if let Some(Member::Table(rows)) =
            self.members.extract_if(.., |member| is_rows(member)).next()
        {
            return Ok(rows);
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
            ["section", "key", "measure", "value"].map(|name| Column::new(name, Kind::Note));
        Ok(Table::new(Report::ROWS, self.title, columns.into(), lines))
    }

    /// The members, with figures that follow each other together.
    pub(super) fn runs(&self) -> impl Iterator<Item = &[Member]> {
        self.members
            .chunk_by(|a, b| a.figure().and(b.figure()).is_some())
    }

    pub(super) fn tables_mut(&mut self) -> impl Iterator<Item = &mut Table> {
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
