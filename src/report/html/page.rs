//! The page: its heading, its figures and a panel for each table.

use std::io;

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::{chart, series};
use crate::report::column::Kind;
use crate::report::human;
use crate::report::model::{Figure, Member, Report};
use crate::report::table::{TOTAL, Table, Values};
use crate::value::cell::Value;
use crate::value::text;

const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:";

/// A table of a page has no more rows than this, which a browser still opens at once.
pub const MOST_ROWS: usize = 100_000;

/// What to tell of a table with so many rows, if a page cannot have them all.
pub fn rows_left_out(rows: usize) -> Option<String> {
    let left_out = rows
        .checked_sub(MOST_ROWS)
        .filter(|&left_out| left_out > 0)?;
    Some(format!(
        "a page holds {MOST_ROWS} rows of a table, so the last {left_out} of {rows} are left out; keep fewer with --top or \
         --limit, or write CSV, Parquet or a workbook"
    ))
}

pub fn page(report: &Report) -> io::Result<String> {
    let mut panels = Vec::new();
    for member in &report.members {
        match member {
            Member::Table(table) if table.name == Report::ROWS || !table.is_empty() => {
                let first_rows = table.with_rows(table.first_rows(MOST_ROWS)?);
                panels.push(panel(&first_rows, table.rows.len() <= MOST_ROWS));
            }
            Member::Map(table) if !table.is_empty() => {
                let map = series::week_map(&table.with_rows(table.all_rows()?));
                panels.push(html! { section.wide id=(table.name) { h2 { (table.title) } (map) } });
            }
            _ => {}
        }
    }
    let figures = report.members.iter().filter_map(Member::figure);
    let (notes, headline): (Vec<&Figure>, Vec<&Figure>) =
        figures.partition(|figure| figure.kind == Kind::Note);
    let groups_lead = matches!(report.members.first(), Some(Member::Group { .. }));
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content=(POLICY);
                link rel="icon" href="data:,";
                title { (report.title) }
                style { (PreEscaped(include_str!("page.css"))) }
            }
            body {
                (header(report, &notes))
                main {
                    @if !groups_lead { (cards("", &headline)) }
                    @for member in &report.members {
                        @if let Member::Group { name, title, figures } = member {
                            h2.group { (title) }
                            (cards(&format!("{name}."), &Vec::from_iter(figures)))
                        }
                    }
                    @if groups_lead { (cards("", &headline)) }
                    .panels { @for panel in &panels { (panel) } }
                }
                footer { (human::input(report.input, true)) ". Made with rddtool." }
                script { (PreEscaped(include_str!("page.js"))) }
            }
        }
    };
    Ok(page.into_string() + "\n")
}

/// What the page covers, and what its reader should know before trusting it.
fn header(report: &Report, notes: &[&Figure]) -> Markup {
    const NAMED_FILES: usize = 3;
    let named = report
        .files
        .iter()
        .take(NAMED_FILES)
        .map(|name| text::visible(name))
        .collect::<Vec<_>>()
        .join(", ");
    let period = report
        .period
        .as_ref()
        .filter(|[first, _]| *first != Value::Null && notes.is_empty());
    html! {
        header {
            h1 { (text::visible(report.tables().find(|table| table.name == Report::ROWS).map_or(report.title, |rows| &rows.title))) }
            p {
                span #files { "From " b { (named) } @if report.files.len() > NAMED_FILES { " and " (report.files.len() - NAMED_FILES) " more" } }
                @if let Some(comparison) = &report.comparison {
                    span #comparison { "Comparing " b { (comparison) } }
                } @else if let Some([first, last]) = period {
                    span #period { "Period " b { (readable_time(first)) } @if first != last { " to " b { (readable_time(last)) } } }
                }
                @for note in notes.iter().filter(|note| note.value != Value::Null) {
                    span { (note.label) " " b data-name=(note.name) data-value=(note.value) { (readable_time(&note.value)) } }
                }
                @for filter in &report.filters { span.filter { "With " code { (text::visible(filter)) } } }
            }
            @if report.input.skipped > 0 {
                p.warning { (text::counted(report.input.skipped, "bad line")) " skipped, and left out of every figure." }
            }
            @for warning in &report.warnings { p.warning { (text::visible(warning)) } }
            @if !report.left_out.is_empty() {
                details #left-out {
                    summary { "The rows that were left out" }
                    ul { @for row in &report.left_out { li { (text::visible(row)) } } }
                }
            }
        }
    }
}

fn readable_time(value: &Value) -> String {
    let shown = human::show(value, Kind::Note, true);
    chrono::DateTime::parse_from_rfc3339(&shown).map_or(shown, |time| {
        time.format("%-d %b %Y, %H:%M:%S UTC%:z")
            .to_string()
            .replace("+00:00", "")
    })
}

fn cards(prefix: &str, figures: &[&Figure]) -> Markup {
    html! {
        dl.cards {
            @for Figure { name, label, kind, value } in figures {
                div {
                    dt { (label) }
                    dd data-name={ (prefix) (name) } data-value=(value) title=(value) { (shown(value, *kind)) }
                }
            }
        }
    }
}

fn shown(value: &Value, kind: Kind) -> String {
    human::show(value, kind, true) + human::unit(value, kind, true)
}

/// The rows that are no totals, under the columns that are none.
fn without_totals(table: &Table<Values>) -> Table<Values> {
    let rows = table.rows.iter().filter(|row| !is_total(table, row));
    let mut groups = table.with_rows(rows.cloned().collect());
    groups
        .columns
        .pop_if(|last| last.kind.is_measure() && last.total_from.is_some());
    groups
}

fn is_total(table: &Table<Values>, row: &[Value]) -> bool {
    let mut cells = table.columns.iter().zip(row);
    cells.any(|(column, value)| column.total_from.is_some() && *value == TOTAL.into())
}

/// A chart of some of the rows would mislead, so there is none unless the table `is_whole`.
fn panel(table: &Table<Values>, is_whole: bool) -> Markup {
    let groups = table.has_totals().then(|| without_totals(table));
    let drawn = groups.as_ref().unwrap_or(table);
    let is_result = table.name == Report::ROWS;
    let counted = |name| {
        table
            .columns
            .iter()
            .position(|column| column.name == name && column.kind == Kind::Count)
    };
    let beside = ["unique_ips", "errors"]
        .into_iter()
        .filter_map(counted)
        .filter(|&column| column != table.drawn);
    let timelines = chart::timelines(
        drawn,
        &std::iter::once(table.drawn)
            .chain(beside)
            .collect::<Vec<_>>(),
    )
    .or_else(|| series::chart(drawn));
    // Records have no key, and nothing to rank.
    let has_key = table.columns.iter().any(|column| column.kind == Kind::Key)
        || table
            .columns
            .iter()
            .any(|column| column.kind == Kind::Count);
    let has_key = has_key && is_whole && table.columns[table.drawn].kind.is_measure();
    let timelines = timelines.filter(|_| has_key);
    let has_chart = has_key
        && table.pivoted.is_none()
        && (is_result || matches!(table.columns[table.drawn].kind, Kind::Celsius(_)));
    html! {
        section id=(table.name) .wide[is_result || timelines.is_some() || table.columns.len() > 5 || draws_difference(table)] {
            @if !is_result { h2 { (text::visible(&table.title)) } }
            @match &timelines {
                Some(charts) if is_result => { (charts) (grid(table, false)) }
                Some(charts) => { (charts) details { summary { "Show as a table" } (grid(table, false)) } }
                None => { @if has_chart { (chart::ranking(drawn)) } (grid(table, has_key && !has_chart && table.pivoted.is_none())) }
            }
        }
    }
}

fn draws_difference(table: &Table<Values>) -> bool {
    table
        .columns
        .get(table.drawn)
        .is_some_and(|column| column.name == "difference")
}

fn grid(table: &Table<Values>, with_bars: bool) -> Markup {
    // A fall is as much of a move as a rise.
    let size = |row: &[Value]| {
        let value = row[table.drawn].approximate()?;
        Some(if draws_difference(table) {
            value.abs()
        } else {
            value
        })
    };
    let largest = table
        .rows
        .iter()
        .filter_map(|row| size(row))
        .fold(0.0, f64::max);
    let share = |row: &[Value]| {
        size(row)
            .filter(|_| with_bars && !table.has_totals() && largest > 0.0)
            .map(|size| size / largest)
    };
    html! {
        .scroll { table {
            thead { tr {
                @for column in &table.columns {
                    th scope="col" .number[column.kind.is_measure()] data-name=(column.name) { button type="button" { (human::label(column)) } }
                }
            } }
            tbody {
                @for row in &table.rows {
                    tr.total[is_total(table, row)] {
                        @for (index, (value, column)) in row.iter().zip(&table.columns).enumerate() {
                            td .number[column.kind.is_measure()] data-value=[value.is_number().then_some(value)] {
                                (shown(value, column.kind))
                                @if let (0, Some(share)) = (index, share(row)) {
                                    i.share style={ "--size:" (format!("{:.1}", share * 100.0)) "%" } {}
                                }
                            }
                        }
                    }
                }
            }
        } }
        @let few = if table.name == Report::ROWS { 25 } else { 8 };
        @if table.rows.len() > few + 2 {
            .tools hidden data-few=(few) { input type="search" placeholder="Search" aria-label="Search the rows"; button type="button" aria-expanded="false" {} }
        }
        @if table.rows.is_empty() { p.empty { "No record matches." } }
    }
}
