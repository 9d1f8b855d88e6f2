//! What a report leads with under `--versus`: the change of its totals, and what moved most.

use anyhow::Result;

use crate::engine::Answer;
use crate::question::{Query, Span, TimeRange};
use crate::report::{Figure, Kind, Member};
use crate::value::cell::{Type, Value};
use crate::value::date::{Date, DateUnit};
use crate::value::period::Grain;
use crate::value::time::{DAY, MICROS};
use crate::value::zone::Zone;

/// A job compares its main total first. `logs` has two more.
const TOTALS: [&str; 3] = ["versus", "versus_errors", "versus_bytes"];
const MOVERS: [(&str, &str); 5] = [
    ("city", "moved_cities"),
    ("product", "moved_products"),
    ("ip", "moved_ips"),
    ("resource", "moved_resources"),
    ("status", "moved_statuses"),
];

pub fn members(query: &Query, answers: &mut [Answer]) -> Result<Vec<Member>> {
    let Some(spans) = &query.comparisons.spans else {
        return Ok(Vec::new());
    };
    let mut members = Vec::new();
    for (name, (title, question)) in TOTALS.into_iter().zip(&query.comparisons.totals) {
        let answer = &answers[*question];
        let leading = &answer.question.plan.columns[answer.question.leading].column;
        let figure = |name, label, kind, column: &str| {
            anyhow::Ok(Figure::new(name, label, kind, answer.figure(column)?))
        };
        let figures = vec![
            figure("now", "Now", leading.kind, &leading.name)?,
            figure("before", "Before", leading.kind, "before")?,
            figure("difference", "Difference", leading.kind, "difference")?,
            figure("change_percent", "Change", Kind::Percent, "change_percent")?,
        ];
        members.push(Member::Group {
            name,
            title: format!("{title}, {}", spans.describe()),
            figures,
        });
    }
    for &question in &query.comparisons.movers {
        let answer = std::mem::take(&mut answers[question]);
        let keys = answer.question.key_names().join(" and ");
        let known = MOVERS.into_iter().find(|&(key, _)| key == keys);
        let name = known.map_or("moved", |(_, name)| name);
        let table = answer.table(name, &format!("What moved most, by {keys}"))?;
        members.push(table.into());
    }
    members.push(Member::Setting {
        name: "spans",
        value: Value::List(spans.names.clone().into()),
    });
    Ok(members)
}

/// A span of which the input lacks more than one of so many parts is not a fair term of a comparison.
const PARTS: i64 = 10;

/// Warns of each span that the input begins or ends well inside. `dates` are its first and its last.
pub fn warnings(query: &Query, dates: Option<[i64; 2]>) -> Vec<String> {
    let (Some(compared), Some(dates)) = (&query.comparisons.spans, dates) else {
        return Vec::new();
    };
    let of = query.program.type_of(compared.dates);
    let zone = query.program.zone();
    let [first, last] = dates.map(|date| extent(date, of, zone));
    let [first_name, last_name] = dates.map(|date| of.value(date, zone).to_string());

    let mut warnings = Vec::new();
    for (span, name) in compared.spans.iter().zip(&compared.names) {
        let Some(span) = span else { continue };
        let [Some(start), Some(last_second)] = TimeRange::of(*span).on_clock(zone) else {
            continue;
        };
        // Many businesses have no records at a weekend.
        let least = if of == Type::DATE { 2 * DAY } else { 0 };
        let margin = ((span.end - span.start) / PARTS).max(least);
        let lacks = |what: &str, date: &str| {
            format!("--versus: the input {what} on {date}, so it does not cover all of {name}")
        };
        if first.start > (start + margin).min(last_second) {
            warnings.push(lacks("begins", &first_name));
        }
        if last.end - 1 < (last_second - margin).max(start) {
            warnings.push(lacks("ends", &last_name));
        }
    }
    warnings
}

/// What a value of a field of dates or times covers, on the local clock. A date may be a whole month, or a year.
fn extent(value: i64, of: Type, zone: &Zone) -> Span {
    if of != Type::DATE {
        let second = value.div_euclid(MICROS);
        let east = if of == Type::Instant {
            zone.east(second)
        } else {
            0
        };
        return Span::around(second + east, Grain::Minute);
    }
    let date = Date(value as u32);
    let unit = [DateUnit::Day, DateUnit::Month]
        .into_iter()
        .find(|&unit| date.has(unit));
    Span::around(date.midnight(), Grain::Date(unit.unwrap_or(DateUnit::Year)))
}
