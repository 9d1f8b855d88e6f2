//! Puts the results of a saved report's tables together: as one document, and as the lines for stderr.

use std::hash::Hash;

use hashbrown::HashMap;

use super::schedule::TableResult;
use super::tables::{TableInput, TableSpec};
use crate::cli::console::Message;
use crate::question::UsageError;
use crate::report::{self, Chart, Document, FailedCheck, Report, Section};
use crate::session::KeyOrder;
use crate::value::text::{self, counted};

/// All but its title and its parameters.
pub fn document(
    tables: &[TableSpec],
    answered: &[TableResult],
    order: KeyOrder,
) -> Result<Document, UsageError> {
    let reports = Vec::from_iter(answered.iter().map(|answered| answered.report(order)));
    let mut document = Document::default();
    for (table, &report) in tables.iter().zip(&reports) {
        if table.is_shown {
            document.sections.push(section(table, report.clone())?);
        }
        for check in &report.failed_checks {
            document.failed_checks.push(FailedCheck {
                message: format!("{}: {}", table.name, check.message),
                rows: check.rows.clone(),
            });
        }
        // A listing may have stopped at its limit, so the fullest account is kept.
        if let TableInput::Input { name, .. } = &table.origin {
            match document.inputs.iter_mut().find(|(known, _)| known == name) {
                Some((_, totals)) if totals.lines < report.input.lines => *totals = report.input,
                Some(_) => {}
                None => document.inputs.push((name.clone(), report.input)),
            }
        }
    }
    let reads_files = |&(table, _): &(&TableSpec, &&Report)| table.source_table().is_none();
    let files = tables
        .iter()
        .zip(&reports)
        .filter(reads_files)
        .map(|(_, report)| report.files.clone());
    document.files = distinct(files).into_iter().map(|(file, _)| file).collect();
    let left_out = distinct(reports.iter().map(|report| report.left_out.clone()));
    document.left_out = left_out.into_iter().map(|(row, _)| row).collect();
    for (warning, places) in distinct(reports.iter().map(|report| cautions(report))) {
        document
            .warnings
            .push(attributed(&warning, &places, tables));
    }
    Ok(document)
}

fn cautions(report: &Report) -> Vec<String> {
    let mut cautions = report.warnings.clone();
    if let skipped @ 1.. = report.input.skipped {
        cautions.insert(
            0,
            format!(
                "{} skipped, and left out of the figures",
                counted(skipped, "bad line")
            ),
        );
    }
    cautions
}

fn section(table: &TableSpec, mut report: Report) -> Result<Section, UsageError> {
    for (name, appearance, location) in &table.columns {
        let mut names = Vec::new();
        for column in report.tables_mut().flat_map(|table| &mut table.columns) {
            if column.name == *name {
                column.appearance = Some(appearance.clone().into());
            }
            if !names.contains(&column.name) {
                names.push(column.name.clone());
            }
        }
        // A pivot has the columns that this month's data gives it.
        let mut is_pivoted = false;
        for table in report.tables_mut() {
            let Some(measure) = &mut table.pivoted else {
                continue;
            };
            is_pivoted = true;
            if measure.name == *name {
                measure.appearance = Some(appearance.clone().into());
                let cells = table
                    .columns
                    .iter_mut()
                    .filter(|column| column.kind.is_measure());
                for column in cells {
                    let own = column.appearance.get_or_insert_default();
                    own.decimals = own.decimals.or(appearance.decimals);
                    own.unit = own.unit.take().or(appearance.unit.clone());
                }
            }
        }
        if !names.contains(name) && !is_pivoted {
            let nearest = text::suggestion(name, names.iter().map(String::as_str));
            let shown = text::excerpt(name.as_bytes());
            return Err(location.mistake(format!(
                "columns: it has no column {shown}; it has {}{nearest}",
                names.join(", ")
            )));
        }
    }
    let usual_title = report.rows().map_or(report.title, |rows| &rows.title);
    Ok(Section {
        name: table.name.clone(),
        title: table
            .title
            .clone()
            .unwrap_or_else(|| usual_title.to_owned()),
        note: table.note.clone(),
        chart: table.chart,
        report,
    })
}

/// What there is to say of all the tables. What several have to say is said once.
pub fn messages(tables: &[TableSpec], answered: &[TableResult]) -> Vec<Message> {
    let of_table = |(table, answered): (&TableSpec, &TableResult)| {
        let mut messages = answered.messages.clone();
        let rows = answered.report(KeyOrder::ForPeople).rows();
        if matches!(table.chart, Some(Chart::Bar | Chart::Line))
            && let Some(cause) = rows.and_then(report::undrawn)
        {
            messages.push(Message::Warning(format!(
                "chart has no effect, since {cause}"
            )));
        }
        messages
    };
    let mut messages = Vec::new();
    for (message, places) in distinct(tables.iter().zip(answered).map(of_table)) {
        messages.push(match message {
            Message::Detail(text) => Message::Detail(attributed(&text, &places, tables)),
            Message::Warning(text) => Message::Warning(attributed(&text, &places, tables)),
            about_line => about_line,
        });
    }
    messages
}

/// Each item once, in the order in which they first come, with the places of the lists that have it.
fn distinct<T: Clone + Eq + Hash>(lists: impl Iterator<Item = Vec<T>>) -> Vec<(T, Vec<usize>)> {
    let mut items: Vec<(T, Vec<usize>)> = Vec::new();
    let mut ranks = HashMap::new();
    for (place, list) in lists.enumerate() {
        for item in list {
            let rank = *ranks.entry(item.clone()).or_insert(items.len());
            if rank == items.len() {
                items.push((item, Vec::new()));
            }
            if items[rank].1.last() != Some(&place) {
                items[rank].1.push(place);
            }
        }
    }
    items
}

/// A message, after the names of the tables at `places`, unless those are all the tables.
fn attributed(message: &str, places: &[usize], tables: &[TableSpec]) -> String {
    const NAMED: usize = 4;
    if places.len() == tables.len() {
        return message.to_owned();
    }
    let names = Vec::from_iter(
        places
            .iter()
            .take(NAMED)
            .map(|&place| tables[place].name.as_str()),
    )
    .join(", ");
    match places.len().checked_sub(NAMED) {
        Some(more @ 1..) => format!("{names} and {more} more: {message}"),
        _ => format!("{names}: {message}"),
    }
}
