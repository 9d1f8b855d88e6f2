//! Charts of one measure over one key: columns over time, and bars for a ranking.

use std::collections::BTreeMap;

use maud::{Markup, html};

use super::axis::{self, Scale};
use crate::report::column::{Kind, ReportColumn};
use crate::report::human;
use crate::report::table::{Table, ValueRows};
use crate::value::cell::Value;
use crate::value::period::Period;

/// The most bars in a ranking.
const BARS: usize = 15;

/// One chart over time for each of the columns `drawn`, if periods are the table's only key.
pub fn timelines(table: &Table<ValueRows>, drawn: &[usize]) -> Option<Markup> {
    if table.columns.get(1)?.kind == Kind::Key || table.rows.len() < 2 || table.pivoted.is_some() {
        return None;
    }
    let rows: BTreeMap<_, _> = table
        .rows
        .iter()
        .filter_map(|row| {
            if let Value::Period(period) = row[0] {
                Some((period, row))
            } else {
                None
            }
        })
        .collect();
    let periods = axis::span(rows.keys().copied())?;
    Some(
        html! { @for &column in drawn { (timeline(&table.columns[column], &periods, |period| rows.get(&period).map(|row| &row[column]))) } },
    )
}

fn timeline<'a>(
    column: &ReportColumn,
    periods: &[Period],
    value: impl Fn(Period) -> Option<&'a Value<'a>>,
) -> Markup {
    let amount = |period| value(period).and_then(Value::approximate);
    let scale = Scale::of(periods.iter().copied().filter_map(amount), column.kind);
    html! {
        figure.timeline.errors[column.name == "errors"].addresses[column.name == "unique_ips"].dense[periods.len() > 60] {
            figcaption { (human::label(column)) }
            .plot {
                (scale.ticks(column.kind))
                @for (&period, label) in periods.iter().zip(axis::labels(periods)) {
                    @let shown = value(period).map_or("none".to_owned(), |value| human::cell(value, column, true));
                    .slot title={ (period) ": " (shown) } {
                        @if let Some(amount) = amount(period).filter(|&amount| amount != 0.0) { i.fall[is_fall(amount, column.kind)] style=(scale.bar(amount)) {} }
                        (label)
                    }
                }
            }
        }
    }
}

/// Horizontal bars for the largest rows.
pub fn ranking(table: &Table<ValueRows>) -> Markup {
    let kind = table.columns[table.drawn].kind;
    let mut rows: Vec<_> = table
        .rows
        .iter()
        .filter_map(|row| Some((row[table.drawn].approximate()?, row)))
        .collect();
    let all = rows.len();
    if all > BARS {
        // The largest falls are as much news as the largest rises.
        let size = |amount: f64| {
            if is_fall(amount, kind) {
                -amount
            } else {
                amount
            }
        };
        rows.sort_by(|a, b| size(b.0).total_cmp(&size(a.0)));
        rows.truncate(BARS);
    }
    let scale = Scale::of(rows.iter().map(|&(amount, _)| amount), kind);
    let label = |row: &[Value]| row_label(table, row);
    html! {
        @if rows.len() > 1 {
            figure.ranking {
                figcaption { (human::label(&table.columns[table.drawn])) @if all > BARS { ", the " (BARS) " largest" } }
                .chart {
                    .labels { @for (_, row) in &rows { span title=(label(row)) { (label(row)) } } }
                    .plot {
                        (scale.ticks(kind))
                        @for (amount, row) in &rows {
                            .slot title=(human::cell(&row[table.drawn], &table.columns[table.drawn], true)) { i.fall[is_fall(*amount, kind)] style=(scale.bar(*amount)) {} }
                        }
                    }
                }
            }
        }
    }
}

/// Whether a bar is drawn as a fall. Frost is none.
fn is_fall(amount: f64, kind: Kind) -> bool {
    amount < 0.0 && !matches!(kind, Kind::Celsius(_))
}

/// What a chart calls a row: its keys, and any name that goes with them.
pub fn row_label(table: &Table<ValueRows>, row: &[Value]) -> String {
    let mut parts = Vec::new();
    for (value, column) in row.iter().zip(&table.columns) {
        let is_name = ["name", "commune"].contains(&column.name.as_str()) && *value != Value::Null;
        if column.kind == Kind::Key || is_name {
            parts.push(human::show(value, Kind::Key, true));
        }
    }
    parts.join(" · ")
}
