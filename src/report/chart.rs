//! Charts for the HTML report. They are boxes laid out by CSS, so their labels keep their size on any screen.

use maud::{Markup, html};

use super::html::heading;
use super::{Kind, Period, Table, Value, human};
use crate::value::date::Unit;

/// The most columns that a timeline has, and the most bars in a ranking.
const COLUMNS: usize = 400;
const BARS: usize = 15;

/// An axis with round steps that takes in zero.
struct Scale {
    low: f64,
    high: f64,
    step: f64,
}

impl Scale {
    fn of(amounts: impl Iterator<Item = f64>, kind: Kind) -> Scale {
        let (least, most) = amounts.fold((0.0, 0.0), |(least, most), n| (n.min(least), n.max(most)));
        let rough = if most > least { (most - least) / 4.0 } else { 1.0 };
        // By repeated steps rather than a logarithm, whose last bit may differ between platforms.
        let mut power = 1.0;
        while power > rough && !matches!(kind, Kind::Count | Kind::Bytes) {
            power /= 10.0;
        }
        while power * 10.0 < rough {
            power *= 10.0;
        }
        let step = [1.0, 2.0, 5.0]
            .map(|factor| factor * power)
            .into_iter()
            .find(|&step| step >= rough)
            .unwrap_or(power * 10.0);
        let low = (least / step).floor() * step;
        Scale { low, high: ((most / step).ceil() * step).max(low + step), step }
    }

    fn percent(&self, amount: f64) -> f64 {
        (amount - self.low) / (self.high - self.low) * 100.0
    }

    /// The style of a bar from zero to `amount`.
    fn bar(&self, amount: f64) -> String {
        let (from, to) = (self.percent(amount.min(0.0)), self.percent(amount.max(0.0)));
        format!("--at:{from:.2}%;--size:{:.2}%", to - from)
    }

    fn ticks(&self, kind: Kind) -> Markup {
        let steps = ((self.high - self.low) / self.step).round() as u32;
        let amounts = (0..=steps).map(|index| self.low + self.step * f64::from(index));
        html! {
            @for amount in amounts {
                span.tick style={ "--at:" (format!("{:.2}", self.percent(amount))) "%" } { span { (tick_label(amount, kind)) } }
            }
        }
    }
}

fn tick_label(amount: f64, kind: Kind) -> String {
    let (scaled, suffix) = match (kind, amount.abs()) {
        (Kind::Bytes, _) => return human::size(amount).replace(".0 ", " "),
        (Kind::Seconds, _) => return human::duration(amount),
        (Kind::Celsius(_), _) => (amount, "°"),
        (_, 1e12..) => (amount / 1e12, "T"),
        (_, 1e9..) => (amount / 1e9, "G"),
        (_, 1e6..) => (amount / 1e6, "M"),
        (_, 1e4..) => (amount / 1e3, "k"),
        _ => (amount, ""),
    };
    format!("{}{suffix}", (scaled * 1e6).round() / 1e6 + 0.0)
}

/// A period, and its row if it has one.
type Slot<'a> = (Period, Option<&'a [Value<'static>]>);

/// The rows in order of time, with a gap for each period that has none, if periods are the table's only key.
fn in_time_order(table: &Table) -> Option<Vec<Slot<'_>>> {
    if table.columns.get(1)?.kind == Kind::Key || table.rows().len() < 2 {
        return None;
    }
    let period = |row: &[Value]| if let Value::Period(period) = row[0] { Some(period) } else { None };
    let rows: std::collections::BTreeMap<_, _> =
        table.rows().filter_map(|row| Some((period(row)?, row))).collect();
    let (first, last) = (*rows.keys().next()?, *rows.keys().next_back()?);
    let periods =
        std::iter::successors(Some(first), |period| period.next()).take_while(|&period| period <= last);
    let columns: Vec<_> =
        periods.take(COLUMNS + 1).map(|period| (period, rows.get(&period).copied())).collect();
    (columns.len() <= COLUMNS).then_some(columns)
}

/// One chart over time for each of the columns `drawn`, if the table's rows are periods.
pub fn timelines(table: &Table, drawn: &[usize]) -> Option<Markup> {
    let periods = in_time_order(table)?;
    Some(html! { @for &column in drawn { (timeline(table, &periods, column)) } })
}

fn timeline(table: &Table, periods: &[Slot], index: usize) -> Markup {
    let column = &table.columns[index];
    let amount = |row: Option<&[Value]>| row.and_then(|row| row[index].approximate());
    let scale = Scale::of(periods.iter().filter_map(|&(_, row)| amount(row)), column.kind);
    let every = label_interval(periods[0].0, periods.len());
    let first_label = periods.iter().position(|&(period, _)| is_round(period, every)).unwrap_or(0);
    html! {
        figure.timeline.errors[column.name == "errors"].dense[periods.len() > 60] {
            figcaption { (heading(column)) }
            .plot {
                (scale.ticks(column.kind))
                @for (at, &(period, row)) in periods.iter().enumerate() {
                    @let shown = row.map_or("none".to_owned(), |row| human::show(&row[index], column.kind, true));
                    .slot title={ (period) ": " (shown) } {
                        @if let Some(amount) = amount(row).filter(|&amount| amount != 0.0) { i style=(scale.bar(amount)) {} }
                        @if at >= first_label && (at - first_label) % every == 0 {
                            span.when.minor[periods.len() / every > 4 && (at - first_label) / every % 2 == 1] { (period_label(period)) }
                        }
                    }
                }
            }
        }
    }
}

/// How many periods lie between labels, so that there are at most eight.
fn label_interval(period: Period, count: usize) -> usize {
    let round: &[usize] = match period {
        Period::Minute(_) => &[1, 5, 10, 15, 30, 60],
        Period::Hour(_) => &[1, 2, 3, 6, 12, 24, 48, 72],
        Period::Date(Unit::Day, _) => &[1, 2, 7, 14, 28, 56],
        Period::Date(..) => &[1, 2, 4, 6, 12, 24, 60],
    };
    round.iter().copied().find(|&every| count <= every * 8).unwrap_or(count)
}

fn is_round(period: Period, every: usize) -> bool {
    match period {
        Period::Minute(start) => start / 60 % every as i64 == 0,
        Period::Hour(start) => start / 3600 % every.min(24) as i64 == 0,
        Period::Date(..) => true,
    }
}

fn period_label(period: Period) -> String {
    let written = |format| period.start().map(|start| start.format(format).to_string()).unwrap_or_default();
    match period {
        Period::Minute(_) | Period::Hour(_) => written("%H:%M\n%-d %b"),
        Period::Date(Unit::Day, _) => written("%-d %b\n%Y"),
        Period::Date(Unit::Month, _) => written("%b\n%Y"),
        Period::Date(..) => period.to_string(),
    }
}

/// Horizontal bars for the largest rows.
pub fn ranking(table: &Table) -> Markup {
    let kind = table.columns[table.drawn].kind;
    let mut rows: Vec<_> =
        table.rows().filter_map(|row| Some((row[table.drawn].approximate()?, row))).collect();
    let all = rows.len();
    if all > BARS {
        rows.sort_by(|a, b| b.0.total_cmp(&a.0));
        rows.truncate(BARS);
    }
    let scale = Scale::of(rows.iter().map(|&(amount, _)| amount), kind);
    let label = |row: &[Value]| {
        let named = |(value, column): &(&Value, &super::Column)| {
            column.kind == Kind::Key
                || ["name", "commune"].contains(&column.name.as_str()) && **value != Value::Null
        };
        let parts = row
            .iter()
            .zip(&table.columns)
            .filter(named)
            .map(|(value, _)| human::show(value, Kind::Key, true));
        parts.collect::<Vec<_>>().join(" · ")
    };
    html! {
        @if !rows.is_empty() {
            figure.ranking {
                figcaption { (heading(&table.columns[table.drawn])) @if all > BARS { ", the " (BARS) " largest" } }
                .chart {
                    .labels { @for &(_, row) in &rows { span title=(label(row)) { (label(row)) } } }
                    .plot {
                        (scale.ticks(kind))
                        @for &(amount, row) in &rows {
                            .slot title=(human::show(&row[table.drawn], kind, true)) { i style=(scale.bar(amount)) {} }
                        }
                    }
                }
            }
        }
    }
}
