//! Charts of one measure over two keys: a line or a grouped bar for each value, and the map of the week.

use std::collections::BTreeMap;

use maud::{Markup, html};

use super::axis::{self, Scale};
use crate::report::column::{Column, Kind};
use crate::report::human;
use crate::report::table::{Table, Values};
use crate::value::cell::Value;
use crate::value::period::{Period, WEEKDAYS};

/// There are so many colours that can be told apart.
const SERIES: usize = 8;
const GROUPS: usize = 10;

/// A measure for each pair of values of two keys.
struct Grid<'a> {
    measure: &'a Column,
    cells: BTreeMap<(Value<'a>, Value<'a>), Value<'a>>,
}

/// The chart of a table that has a period and one other key, or that is pivoted.
pub fn chart(table: &Table<Values>) -> Option<Markup> {
    let keys: Vec<usize> = (0..table.columns.len())
        .filter(|&column| table.columns[column].kind == Kind::Key)
        .collect();
    let mut grid = Grid {
        measure: table
            .pivoted
            .as_ref()
            .unwrap_or(&table.columns[table.drawn]),
        cells: BTreeMap::new(),
    };
    for row in &table.rows {
        match keys[..] {
            [key] if table.pivoted.is_some() => {
                let measures = table
                    .columns
                    .iter()
                    .zip(row)
                    .filter(|(column, _)| column.kind.is_measure());
                grid.cells.extend(measures.map(|(column, value)| {
                    (
                        (row[key].clone(), column.name.as_str().into()),
                        value.clone(),
                    )
                }));
            }
            [first, second] if table.pivoted.is_none() => {
                _ = grid.cells.insert(
                    (row[first].clone(), row[second].clone()),
                    row[table.drawn].clone(),
                )
            }
            _ => return None,
        }
    }
    let is_period = |value: &Value| matches!(value, Value::Period(_));
    if grid.cells.keys().any(|(first, _)| is_period(first)) {
        grid.cells = grid
            .cells
            .into_iter()
            .map(|((period, other), value)| ((other, period), value))
            .collect();
    } else if table.pivoted.is_none() && !grid.cells.keys().any(|(_, second)| is_period(second)) {
        return None;
    }
    let periods = axis::span(grid.cells.keys().filter_map(|(_, second)| {
        if let Value::Period(period) = second {
            Some(*period)
        } else {
            None
        }
    }));
    match periods {
        Some(periods) if periods.len() > 5 => Some(grid.lines(&periods)),
        _ => grid.bars(),
    }
}

fn name(value: &Value) -> String {
    human::show(value, Kind::Key, true)
}

fn legend(names: &[&Value]) -> Markup {
    html! { ul.legend { @for (index, value) in names.iter().enumerate() { li class={ "c" (index) } { (name(value)) } } } }
}

impl<'a> Grid<'a> {
    /// The values of the first key with the most of the measure, largest first, and a caption that says how many there are.
    fn largest(&self, most: usize) -> (Vec<&Value<'a>>, Markup) {
        let mut totals = BTreeMap::<&Value, f64>::new();
        for ((first, _), value) in &self.cells {
            *totals.entry(first).or_default() += value.approximate().unwrap_or(0.0).abs();
        }
        let mut totals = Vec::from_iter(totals);
        totals.sort_by(|a, b| b.1.total_cmp(&a.1));
        let caption = html! { figcaption { (human::label(self.measure)) @if totals.len() > most { ", the " (most) " largest of " (totals.len()) } } };
        (
            totals
                .into_iter()
                .take(most)
                .map(|(first, _)| first)
                .collect(),
            caption,
        )
    }

    fn get(&self, first: &Value<'a>, second: Value<'a>) -> &Value<'a> {
        self.cells
            .get(&(first.clone(), second))
            .unwrap_or(&Value::Null)
    }

    fn scale(&self, shown: &[&Value]) -> Scale {
        let amounts = self
            .cells
            .iter()
            .filter(|((first, _), _)| shown.contains(&first))
            .filter_map(|(_, value)| value.approximate());
        Scale::of(amounts, self.measure.kind)
    }

    fn lines(&self, periods: &[Period]) -> Markup {
        let (series, caption) = self.largest(SERIES);
        let scale = self.scale(&series);
        let kind = self.measure.kind;
        // A period with no value is a gap in the line, and a value between two gaps is a dot.
        let path = |first: &Value<'a>| {
            let mut path = String::new();
            let mut is_drawing = false;
            for (at, &period) in periods.iter().enumerate() {
                let amount = self.get(first, period.into()).approximate();
                if let Some(amount) = amount {
                    path += &format!(
                        "{}{at}.5 {:.2}h0",
                        if is_drawing { 'L' } else { 'M' },
                        100.0 - scale.percent(amount)
                    );
                }
                is_drawing = amount.is_some();
            }
            path
        };
        let hint = |period: Period| {
            let values = series.iter().map(|first| {
                format!(
                    "\n{}: {}",
                    name(first),
                    human::show(self.get(first, period.into()), kind, true)
                )
            });
            period.to_string() + &values.collect::<String>()
        };
        html! {
            figure.timeline.lines {
                (caption) (legend(&series))
                .plot {
                    (scale.ticks(kind))
                    svg viewBox={ "0 0 " (periods.len()) " 100" } preserveAspectRatio="none" aria-hidden="true" {
                        @for (index, first) in series.iter().enumerate().rev() { path class={ "c" (index) } d=(path(first)) {} }
                    }
                    @for (&period, label) in periods.iter().zip(axis::labels(periods)) { .slot title=(hint(period)) { (label) } }
                }
            }
        }
    }

    fn bars(&self) -> Option<Markup> {
        let mut series: Vec<&Value> = self.cells.keys().map(|(_, second)| second).collect();
        series.sort();
        series.dedup();
        let (groups, caption) = self.largest(GROUPS);
        let scale = self.scale(&groups);
        let kind = self.measure.kind;
        (1..=SERIES).contains(&series.len()).then(|| html! {
            figure.ranking.grouped style={ "--bars:" (series.len()) } {
                (caption) (legend(&series))
                .chart {
                    .labels { @for &first in &groups { span title=(name(first)) { (name(first)) } } }
                    .plot {
                        (scale.ticks(kind))
                        @for &first in &groups {
                            .group {
                                @for (index, &second) in series.iter().enumerate() {
                                    @let value = self.get(first, second.clone());
                                    div class={ "slot c" (index) } title={ (name(first)) ", " (name(second)) ": " (human::show(value, kind, true)) } {
                                        @if let Some(amount) = value.approximate() { i style=(scale.bar(amount)) {} }
                                    }
                                }
                            }
                        }
                    }
                }
            }
        })
    }
}

/// A square for each hour of each weekday, from rows of a weekday, an hour and a count.
pub fn week_map(table: &Table<Values>) -> Markup {
    let mut counts = [[0.0; 24]; 7];
    for row in &table.rows {
        if let (Value::Period(weekday), Some(hour), Some(count)) =
            (&row[0], row[1].approximate(), row[2].approximate())
        {
            counts[weekday.number as usize][hour as usize] = count;
        }
    }
    let most = counts.as_flattened().iter().copied().fold(1.0, f64::max);
    html! {
        .week {
            @for (weekday, hours) in WEEKDAYS.iter().zip(counts) {
                span { (weekday) }
                @for (hour, count) in hours.into_iter().enumerate() {
                    i style={ "--heat:" (format!("{:.0}", (count / most * 100.0).ceil())) "%" } data-value=(count) title={ (weekday) " " (format!("{hour:02}")) ":00: " (count) } {}
                }
            }
            span {}
            @for hour in (0..24).step_by(3) { span.hour { (format!("{hour:02}")) } }
        }
    }
}
