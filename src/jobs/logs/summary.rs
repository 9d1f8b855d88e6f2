//! From the merged state of `logs` to its report.

use std::collections::BTreeMap;

use anyhow::{Context, Result};

use super::field::{FIELDS, Field};
use super::panel::FULL;
use super::traffic::{Measure, Traffic};
use super::{Logs, State};
use crate::question::ranking::{self, Cell, Cells, Order, Ranking, Usual};
use crate::rdd::{Combine, Key, Keyed};
use crate::report::{Column, Figure, Kind, Member, Period, Report, Table, Value};
use crate::value::date::{Date, Unit};
use crate::value::decimal::Decimal;
use crate::value::time::{self, DAY};

/// Tables of one key and a count. A key without text is a status.
struct Counts;

impl Cells<u64> for Counts {
    fn cell<'a>(&'a self, key: Key<'a>, &count: &'a u64, column: usize) -> Cell<'a> {
        Ok(match (column, key.text) {
            (0, []) => u64::from(key.tag).into(),
            (0, text) => Value::key(text),
            _ => count.into(),
        })
    }
}

fn counts(key: &str, order: &Order) -> Ranking {
    let columns = vec![Column::new(key, Kind::Key), Measure::Count.column()];
    Ranking::new(columns, "count", Usual::ByKey, order).expect("there is a count, and no --sort")
}

pub fn prune(job: &Logs, state: &mut State) {
    for keyed in [&mut state.ips, &mut state.resources] {
        counts("", &Order::top(job.top)).prune(keyed, &Counts);
    }
}

pub fn report(job: &Logs, mut state: State) -> Result<Report> {
    let overall = state.overall.total();
    let traffic = &overall.traffic;
    let mut members: Vec<Member> = vec![
        Figure::new("requests", "Requests", Kind::Count, traffic.count).into(),
        Figure::new("errors", "Errors", Kind::Count, traffic.errors).into(),
        Figure::new(
            "error_rate_percent",
            "Error rate",
            Kind::Percent,
            Decimal::percent(traffic.errors, traffic.count),
        )
        .into(),
        Figure::new("bytes", "Bytes sent", Kind::Bytes, traffic.measure(Measure::Bytes).context("bytes")?)
            .into(),
    ];
    if job.grouped {
        let panel = &job.panels[0];
        let mut rows = panel.ranking.rows("Requests", &mut state.panels[0], panel)?;
        let mut warnings = Vec::new();
        if traffic.timed() == 0 {
            let ranked_by_latency = rows.columns[rows.drawn].kind == Kind::Seconds;
            warnings.extend(ranked_by_latency.then(|| "--sort: these requests have no durations".to_owned()));
            rows.drop_last_columns(Measure::LATENCY.len());
        }
        members.splice(
            ..0,
            [ranking::by_member(panel.fields.iter().map(|&field| FIELDS.name(field))), rows.into()],
        );
        return Ok(Report { warnings, ..titled(members) });
    }

    let addresses = Some(state.ips.distinct()).filter(|&distinct| distinct > 0 || traffic.count == 0);
    let (first, last) = overall.times().unzip();
    let [first, last] = [first, last].map(|time| job.options.zone.rfc3339(time?));
    members.extend([
        Figure::new("unique_ips", "Addresses", Kind::Count, addresses).into(),
        Figure::new("first", "First request", Kind::Note, first).into(),
        Figure::new("last", "Last request", Kind::Note, last).into(),
    ]);
    if job.options.full {
        members.push(latency(traffic)?);
        members.extend(over_time(&mut state.panels[0])?);
    }
    let top = Order::top(job.top);
    members.extend([
        counts("ip", &top).table("top_ips", "Top addresses", &mut state.ips, &Counts)?.into(),
        counts("resource", &top)
            .table("top_resources", "Top resources", &mut state.resources, &Counts)?
            .into(),
        counts("status", &Order::default())
            .table("statuses", "Statuses", &mut state.statuses, &Counts)?
            .into(),
    ]);
    for ((panel, rows), (name, title, ..)) in job.panels.iter().zip(&mut state.panels).zip(FULL).skip(1) {
        members.push(panel.ranking.table(name, title, rows, panel)?.into());
    }
    Ok(titled(members))
}

fn titled(members: Vec<Member>) -> Report {
    let percentiles = [("p50", "Median"), ("p95", "95%"), ("p99", "99%")];
    let keys = [("count", "Requests"), ("ip", "Address"), ("os", "System")];
    Report::new("Access log", members).labelled(&[keys, percentiles].concat())
}

fn latency(traffic: &Traffic) -> Result<Member> {
    if traffic.timed() == 0 {
        return Ok(Member::Setting { name: "latency", value: Value::Null });
    }
    let mut figures = vec![Figure::new("count", "Timed requests", Kind::Count, traffic.timed())];
    for (measure, label) in
        Measure::LATENCY.into_iter().zip(["Median", "95th percentile", "99th percentile", "Slowest"])
    {
        figures.push(Figure::new(measure.name(), label, Kind::Seconds, traffic.measure(measure)?));
    }
    Ok(Member::Group { name: "latency", title: "Latency", figures })
}

/// Regroups the minutes into the finest periods that still make a readable chart. Quiet periods get rows too.
fn over_time(minutes: &mut Keyed<Traffic>) -> Result<[Member; 2]> {
    let start = |key: Key| Some(i64::from_le_bytes(key.text.try_into().ok()?));
    let minutes: Vec<(i64, &Traffic)> =
        minutes.iter().filter_map(|(key, traffic)| Some((start(key)?, traffic))).collect();
    let starts = || minutes.iter().map(|&(start, _)| start);
    let field = match starts().max().zip(starts().min()).map_or(0, |(last, first)| last - first) {
        span if span < 2 * 3600 => Field::Minute,
        span if span < 5 * DAY => Field::Hour,
        span if span < 120 * DAY => Field::Date(Unit::Day),
        span if span < 3650 * DAY => Field::Date(Unit::Month),
        _ => Field::Date(Unit::Year),
    };
    let period = |start: i64| match field {
        Field::Date(unit) => Period::of(unit, Date::from(time::civil(start).date())),
        Field::Hour => Period::Hour(start - start.rem_euclid(3600)),
        _ => Period::Minute(start),
    };
    let mut periods: BTreeMap<Period, Traffic> = BTreeMap::new();
    for &(start, traffic) in &minutes {
        periods.entry(period(start)).or_default().merge(traffic.clone());
    }
    let (first, last) = (starts().min().map(period), starts().max().map(period));
    let mut cells = Vec::new();
    for period in
        std::iter::successors(first, |period| period.next()).take_while(|&period| Some(period) <= last)
    {
        let traffic = periods.remove(&period).unwrap_or_default();
        cells.push(period.into());
        for measure in Measure::TRAFFIC {
            cells.push(traffic.measure(measure)?);
        }
    }
    let columns =
        [Column::new("time", Kind::Key)].into_iter().chain(Measure::TRAFFIC.map(Measure::column)).collect();
    let ((name, title, ..), unit) = (FULL[0], FIELDS.name(field));
    let table = Table { name, title: format!("{title}, by {unit}"), columns, cells, drawn: 1 };
    Ok([Member::Setting { name: "time_unit", value: unit.into() }, table.into()])
}
