//! Charts of one measure in several series: a line or a grouped bar for each, and the map of the week.

use std::collections::{BTreeMap, BTreeSet};

use maud::{Markup, html};

use super::axis::{self, Scale};
use super::chart;
use crate::report::column::{Kind, ReportColumn};
use crate::report::document::Chart;
use crate::report::human;
use crate::report::table::{Table, ValueRows};
use crate::value::cell::Value;
use crate::value::period::{Period, WEEKDAYS};

/// There are so many colours that can be told apart.
const SERIES: usize = 8;
const GROUPS: usize = 10;
/// A line has at most so many points.
const POINTS: usize = 400;

/// What is drawn: a value for each series at each point.
struct Plot<'a> {
    measure: &'a ReportColumn,
    /// What the caption adds, if only the largest are shown.
    selection: String,
    series: Vec<String>,
    points: Vec<String>,
    /// Set if the points are periods.
    periods: Option<Vec<Period>>,
    /// For each series, and then for each point.
    values: Vec<Vec<&'a Value<'a>>>,
}

/// A measure for each pair of values of two keys.
struct SeriesGrid<'a> {
    measure: &'a ReportColumn,
    cells: BTreeMap<(Value<'a>, Value<'a>), &'a Value<'a>>,
}

/// The chart of a table that has a period and one other key, or that is pivoted. One that is `chosen` may have any two keys.
pub fn chart(table: &Table<ValueRows>, chosen: Option<Chart>) -> Option<Markup> {
    let mut grid = SeriesGrid::of(table)?;
    let period_of = |value: &Value| match value {
        Value::Period(period) => Some(*period),
        _ => None,
    };
    if grid
        .cells
        .keys()
        .any(|(first, _)| period_of(first).is_some())
    {
        let swapped = |((period, other), value)| ((other, period), value);
        grid.cells = grid.cells.into_iter().map(swapped).collect();
    }
    let periods = grid
        .cells
        .keys()
        .filter_map(|(_, second)| period_of(second));
    if table.pivoted.is_none() && chosen.is_none() && periods.clone().next().is_none() {
        return None;
    }
    let periods = axis::span(periods);
    let is_long = periods.as_ref().is_some_and(|periods| periods.len() > 5);
    match chosen {
        Some(Chart::Line) => grid.by_first_key(periods).lines(),
        None if is_long => grid.by_first_key(periods).lines(),
        _ => grid.by_second_key().bars(),
    }
}

/// The present span beside the earlier one, for each row of a comparison.
pub fn comparison(
    table: &Table<ValueRows>,
    spans: &[String; 2],
    chosen: Option<Chart>,
) -> Option<Markup> {
    let columns = [table.drawn, table.before?];
    let mut rows = Vec::from_iter(&table.rows);
    if chosen == Some(Chart::Line) {
        return Plot::of_rows(table, &rows, &columns, spans.to_vec()).lines();
    }
    let size = |row: &[Value]| {
        let amounts = columns
            .iter()
            .filter_map(|&column| row[column].approximate());
        amounts.map(f64::abs).fold(0.0, f64::max)
    };
    if rows.len() > GROUPS {
        rows.sort_by(|a, b| size(b).total_cmp(&size(a)));
        rows.truncate(GROUPS);
    }
    let plot = Plot {
        selection: selection(GROUPS, table.rows.len()),
        ..Plot::of_rows(table, &rows, &columns, spans.to_vec())
    };
    plot.bars().map(|bars| html! { .versus { (bars) } })
}

/// One line through the rows, in their order. Periods that have no row are gaps in it.
pub fn line(table: &Table<ValueRows>) -> Option<Markup> {
    let measure = &table.columns[table.drawn];
    let mut cells = BTreeMap::new();
    let mut periods = Vec::new();
    for row in &table.rows {
        if let Value::Period(period) = row[0] {
            cells.insert((Value::Null, period.into()), &row[table.drawn]);
            periods.push(period);
        }
    }
    let plot = match axis::span(periods.into_iter()) {
        Some(periods) => SeriesGrid { measure, cells }.by_first_key(Some(periods)),
        None => Plot::of_rows(
            table,
            &Vec::from_iter(&table.rows),
            &[table.drawn],
            Vec::new(),
        ),
    };
    Plot {
        series: Vec::new(),
        ..plot
    }
    .lines()
}

fn name(value: &Value) -> String {
    human::show(value, Kind::Key, true)
}

fn selection(most: usize, all: usize) -> String {
    if all > most {
        format!(", the {most} largest of {all}")
    } else {
        String::new()
    }
}

impl<'a> SeriesGrid<'a> {
    /// `None` unless the table has two keys, of which one may have been pivoted.
    fn of(table: &'a Table<ValueRows>) -> Option<SeriesGrid<'a>> {
        let is_key = |&column: &usize| table.columns[column].kind == Kind::Key;
        let keys = Vec::from_iter((0..table.columns.len()).filter(is_key));
        let mut cells = BTreeMap::new();
        for row in &table.rows {
            match keys[..] {
                [key] if table.pivoted.is_some() => {
                    for (column, value) in table.columns.iter().zip(row) {
                        if column.kind.is_measure() {
                            cells.insert((row[key].clone(), column.name.as_str().into()), value);
                        }
                    }
                }
                [first, second] if table.pivoted.is_none() => {
                    cells.insert((row[first].clone(), row[second].clone()), &row[table.drawn]);
                }
                _ => return None,
            }
        }
        let measure = table
            .pivoted
            .as_ref()
            .unwrap_or(&table.columns[table.drawn]);
        Some(SeriesGrid { measure, cells })
    }

    /// The values of the first key with the most of the measure, largest first, and what the caption says of that.
    fn largest(&self, most: usize) -> (Vec<Value<'a>>, String) {
        let mut totals = BTreeMap::<&Value, f64>::new();
        for ((first, _), value) in &self.cells {
            *totals.entry(first).or_default() += value.approximate().unwrap_or(0.0).abs();
        }
        let mut totals = Vec::from_iter(totals);
        totals.sort_by(|a, b| b.1.total_cmp(&a.1));
        let largest = totals.iter().take(most).map(|&(first, _)| first.clone());
        (largest.collect(), selection(most, totals.len()))
    }

    fn seconds(&self) -> Vec<Value<'a>> {
        let seconds = self.cells.keys().map(|(_, second)| second.clone());
        BTreeSet::from_iter(seconds).into_iter().collect()
    }

    fn get(&self, first: &Value<'a>, second: &Value<'a>) -> &'a Value<'a> {
        let key = (first.clone(), second.clone());
        self.cells.get(&key).copied().unwrap_or(&Value::Null)
    }

    /// A series for each of the largest values of the first key. `periods` are all those that the second spans.
    fn by_first_key(&self, periods: Option<Vec<Period>>) -> Plot<'a> {
        let (series, selection) = self.largest(SERIES);
        let points = match &periods {
            Some(periods) => periods.iter().map(|&period| period.into()).collect(),
            None => self.seconds(),
        };
        let values = |first| {
            points
                .iter()
                .map(|second| self.get(first, second))
                .collect()
        };
        Plot {
            measure: self.measure,
            selection,
            series: series.iter().map(name).collect(),
            points: points.iter().map(name).collect(),
            periods,
            values: series.iter().map(values).collect(),
        }
    }

    /// A series for each value of the second key, at the largest values of the first.
    fn by_second_key(&self) -> Plot<'a> {
        let (points, selection) = self.largest(GROUPS);
        let series = self.seconds();
        let values = |second| points.iter().map(|first| self.get(first, second)).collect();
        Plot {
            measure: self.measure,
            selection,
            series: series.iter().map(name).collect(),
            points: points.iter().map(name).collect(),
            periods: None,
            values: series.iter().map(values).collect(),
        }
    }
}

impl<'a> Plot<'a> {
    /// A point for each of `rows`, and a series for each of `columns`.
    fn of_rows(
        table: &'a Table<ValueRows>,
        rows: &[&'a Vec<Value<'static>>],
        columns: &[usize],
        series: Vec<String>,
    ) -> Plot<'a> {
        let values = |&column: &usize| rows.iter().map(|row| &row[column]).collect();
        Plot {
            measure: &table.columns[table.drawn],
            selection: String::new(),
            series,
            points: rows
                .iter()
                .map(|row| chart::row_label(table, row))
                .collect(),
            periods: None,
            values: columns.iter().map(values).collect(),
        }
    }

    fn scale(&self) -> Scale {
        let amounts = self
            .values
            .iter()
            .flatten()
            .filter_map(|value| value.approximate());
        Scale::of(amounts, self.measure.kind)
    }

    fn caption(&self) -> Markup {
        html! {
            figcaption { (human::label(self.measure)) (self.selection) }
            @if !self.series.is_empty() {
                ul.legend { @for (index, name) in self.series.iter().enumerate() { li class={ "c" (index) } { (name) } } }
            }
        }
    }

    fn shown(&self, series: usize, point: usize) -> String {
        let shown = human::cell(self.values[series][point], self.measure, true);
        match self.series.get(series) {
            Some(name) => format!("{name}: {shown}"),
            None => shown,
        }
    }

    fn lines(&self) -> Option<Markup> {
        if !(1..=POINTS).contains(&self.points.len()) {
            return None;
        }
        let scale = self.scale();
        let labels: Vec<Markup> = match &self.periods {
            Some(periods) => axis::labels(periods).collect(),
            None => axis::name_labels(&self.points).collect(),
        };
        let hint = |point: usize| {
            let mut lines = vec![self.points[point].clone()];
            lines.extend((0..self.values.len()).map(|series| self.shown(series, point)));
            lines.join("\n")
        };
        Some(html! {
            figure.timeline.lines {
                (self.caption())
                .plot {
                    (scale.ticks(self.measure.kind))
                    svg viewBox={ "0 0 " (self.points.len()) " 100" } preserveAspectRatio="none" aria-hidden="true" {
                        @for (index, values) in self.values.iter().enumerate().rev() { path class={ "c" (index) } d=(path(values, &scale)) {} }
                    }
                    @for (point, label) in labels.iter().enumerate() { .slot title=(hint(point)) { (label) } }
                }
            }
        })
    }

    fn bars(&self) -> Option<Markup> {
        if !(1..=SERIES).contains(&self.series.len()) || self.points.is_empty() {
            return None;
        }
        let scale = self.scale();
        Some(html! {
            figure.ranking.grouped style={ "--bars:" (self.series.len()) } {
                (self.caption())
                .chart {
                    .labels { @for name in &self.points { span title=(name) { (name) } } }
                    .plot {
                        (scale.ticks(self.measure.kind))
                        @for (point, name) in self.points.iter().enumerate() {
                            .group {
                                @for (series, values) in self.values.iter().enumerate() {
                                    div class={ "slot c" (series) } title={ (name) ", " (self.shown(series, point)) } {
                                        @if let Some(amount) = values[point].approximate() { i style=(scale.bar(amount)) {} }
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

/// A point with no value is a gap in the line, and a value between two gaps is a dot.
fn path(values: &[&Value], scale: &Scale) -> String {
    let mut path = String::new();
    let mut is_drawing = false;
    for (at, value) in values.iter().enumerate() {
        let amount = value.approximate();
        if let Some(amount) = amount {
            let command = if is_drawing { 'L' } else { 'M' };
            path += &format!("{command}{at}.5 {:.2}h0", 100.0 - scale.percent(amount));
        }
        is_drawing = amount.is_some();
    }
    path
}

/// A square for each hour of each weekday, from rows of a weekday, an hour and a count.
pub fn week_map(table: &Table<ValueRows>) -> Markup {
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
