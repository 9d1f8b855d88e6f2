//! The results of a saved report's tables, as one document in no particular format.

use std::io;

use serde::Deserialize;

use super::column::ReportColumn;
use super::model::{FailedCheck, InputTotals, Member, Report};
use crate::value::cell::Value;

/// The results of a saved report.
#[derive(Clone, Default)]
pub struct Document {
    pub title: String,
    /// Each parameter, with its value.
    pub params: Vec<(String, String)>,
    /// The tables that are shown.
    pub sections: Vec<Section>,
    /// The rest is about all the tables, shown or not.
    pub files: Vec<String>,
    /// What was read of each input, under its name.
    pub inputs: Vec<(String, InputTotals)>,
    pub failed_checks: Vec<FailedCheck>,
    pub warnings: Vec<String>,
    pub left_out: Vec<String>,
}

/// One table of a saved report.
#[derive(Clone)]
pub struct Section {
    /// Its member in JSON, and its sheet in a workbook.
    pub name: String,
    pub title: String,
    pub note: Option<String>,
    /// `None` for the one that suits its keys.
    pub chart: Option<Chart>,
    /// What its command gives.
    pub report: Report,
}

/// The chart that a saved report asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Chart {
    Bar,
    Line,
    None,
}

impl Section {
    /// Each column with its value, if it has just one row. People see those as headline figures.
    pub(super) fn headline(&self) -> io::Result<Option<Vec<(&ReportColumn, Value<'static>)>>> {
        let Some(table) = self.report.rows().filter(|table| table.rows.len() == 1) else {
            return Ok(None);
        };
        let row = table.first_rows(1)?.swap_remove(0);
        Ok(Some(table.columns.iter().zip(row).collect()))
    }

    /// What people see of it: the rows that were asked for, or else all of a job's own report.
    pub(super) fn members(&self) -> &[Member] {
        let members = &self.report.members;
        let is_rows =
            |member: &Member| matches!(member, Member::Table(table) if table.name == Report::ROWS);
        match members.iter().position(is_rows) {
            Some(rows) => &members[rows..=rows],
            None => members,
        }
    }

    /// The lines that go under its title.
    pub(super) fn remarks(&self) -> Vec<String> {
        let note = self.note.iter().flat_map(|note| note.lines());
        let mut lines = Vec::from_iter(note.map(str::to_owned));
        lines.extend(
            self.report
                .comparison()
                .map(|spans| format!("Comparing {spans}.")),
        );
        lines
    }
}
