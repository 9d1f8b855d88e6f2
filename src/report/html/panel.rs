//! A table of a page, with the chart that suits it.

use std::io;

use maud::{Markup, html};

use super::{cards, chart, series};
use crate::report::column::{Kind, ReportColumn};
use crate::report::document::Chart;
use crate::report::human;
use crate::report::model::{Member, Report};
use crate::report::table::{TOTAL, Table, ValueRows};
use crate::value::cell::Value;
use crate::value::text;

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

/// Why a table has no chart, whichever was asked for.
pub fn undrawn<R>(table: &Table<R>) -> Option<&'static str> {
    // Records have no key, and nothing to rank.
    let is_grouped = |column: &ReportColumn| matches!(column.kind, Kind::Key | Kind::Count);
    if !table.columns.iter().any(is_grouped) {
        return Some("it has no key of --by");
    }
    (!table.columns[table.drawn].kind.is_measure()).then_some("it has no measure")
}

/// How the tables of one report are drawn.
pub struct Panels<'a> {
    /// It tells their ids from those of the page's other reports.
    pub id_prefix: &'a str,
    /// The names of the spans that the report compares.
    pub spans: Option<&'a [String; 2]>,
    /// `None` for the one that suits each table.
    pub chart: Option<Chart>,
}

impl Panels<'_> {
    pub fn of_members(&self, members: &[Member]) -> io::Result<Markup> {
        let mut panels = Vec::new();
        for member in members {
            match member {
                Member::Table(table) if table.name == Report::ROWS || !table.is_empty() => {
                    let mut first_rows = table.with_rows(table.first_rows(MOST_ROWS)?);
                    first_rows.columns = table
                        .columns
                        .iter()
                        .map(|column| self.dated(column))
                        .collect();
                    panels.push(self.panel(&first_rows, table.rows.len() <= MOST_ROWS));
                }
                Member::Map(table) if !table.is_empty() => {
                    let map = series::week_map(&table.with_rows(table.all_rows()?));
                    panels.push(html! { section.wide id={ (self.id_prefix) (table.name) } { h2 { (table.title) } (map) } });
                }
                _ => {}
            }
        }
        Ok(html! { @for panel in panels { (panel) } })
    }

    /// In a comparison, the heading of `before` says when that was.
    pub fn dated(&self, column: &ReportColumn) -> ReportColumn {
        match self.spans {
            Some([_, before]) if column.name == "before" => {
                column.clone().labelled(&format!("In {before}"))
            }
            _ => column.clone(),
        }
    }

    /// A chart of some of the rows would mislead, so there is none unless the table `is_whole`.
    fn panel(&self, table: &Table<ValueRows>, is_whole: bool) -> Markup {
        let is_result = table.name == Report::ROWS;
        let is_drawn = is_whole && undrawn(table).is_none() && self.chart != Some(Chart::None);
        let groups = table.has_totals().then(|| without_totals(table));
        let drawn = groups.as_ref().unwrap_or(table);
        let wide_chart = if is_drawn {
            self.wide_chart(drawn)
        } else {
            None
        };

        let is_ranked = is_drawn && wide_chart.is_none() && table.pivoted.is_none();
        let has_ranking =
            is_ranked && (is_result || matches!(table.columns[table.drawn].kind, Kind::Celsius(_)));
        let is_wide =
            is_result || wide_chart.is_some() || table.columns.len() > 5 || draws_difference(table);
        html! {
            section id={ (self.id_prefix) (table.name) } data-table=(table.name) .wide[is_wide] {
                @if !is_result { h2 { (text::visible(&table.title)) } }
                @match &wide_chart {
                    Some(chart) if is_result => { (chart) (grid(table, false)) }
                    Some(chart) => { (chart) details { summary { "Show as a table" } (grid(table, false)) } }
                    None => { @if has_ranking { (chart::ranking(drawn)) } (grid(table, is_ranked && !has_ranking)) }
                }
            }
        }
    }

    /// A chart over time or of several series, where the table has what that takes.
    fn wide_chart(&self, table: &Table<ValueRows>) -> Option<Markup> {
        let chosen = self
            .chart
            .filter(|_| table.name == Report::ROWS || table.name == "over_time");
        if let Some(spans) = self.spans
            && let Some(chart) = series::comparison(table, spans, chosen)
        {
            return Some(chart);
        }
        if chosen == Some(Chart::Line) {
            return series::chart(table, chosen).or_else(|| series::line(table));
        }
        let counted = |name| {
            let is_it = |column: &ReportColumn| column.name == name && column.kind == Kind::Count;
            table.columns.iter().position(is_it)
        };
        let mut columns = vec![table.drawn];
        let beside = ["unique_ips", "errors"].into_iter().filter_map(counted);
        columns.extend(beside.filter(|&column| column != table.drawn));
        chart::timelines(table, &columns).or_else(|| series::chart(table, chosen))
    }
}

/// The rows that are no totals, under the columns that are none.
fn without_totals(table: &Table<ValueRows>) -> Table<ValueRows> {
    let rows = table.rows.iter().filter(|row| !is_total(table, row));
    let mut groups = table.with_rows(rows.cloned().collect());
    groups
        .columns
        .pop_if(|last| last.kind.is_measure() && last.total_from.is_some());
    groups
}

fn is_total(table: &Table<ValueRows>, row: &[Value]) -> bool {
    let mut cells = table.columns.iter().zip(row);
    cells.any(|(column, value)| column.total_from.is_some() && *value == TOTAL.into())
}

fn draws_difference(table: &Table<ValueRows>) -> bool {
    table
        .columns
        .get(table.drawn)
        .is_some_and(|column| column.name == "difference")
}

fn grid(table: &Table<ValueRows>, with_bars: bool) -> Markup {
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
                            td .number[column.kind.is_measure()] .fall[cards::is_fall(column, value)] data-value=[value.is_number().then_some(value)] {
                                (human::cell_with_unit(value, column, true))
                                @if let (0, Some(share)) = (index, share(row)) {
                                    i.share.fall[cards::is_fall(&table.columns[table.drawn], &row[table.drawn])] style={ "--size:" (format!("{:.1}", share * 100.0)) "%" } {}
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
