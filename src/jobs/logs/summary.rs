//! The report that `logs` gives without `--by`, and the further tables of `--full`.

use anyhow::Result;

use super::fields::{Fields, logged};
use super::traffic::{add_bytes, add_latency, add_percentiles, add_traffic, status_between};
use crate::engine::{Answer, ScanReport};
use crate::formats::logs::Logged;
use crate::question::{Aggregate, Cutoff, Named, Program, Query, Question, QuestionId, fill_gaps};
use crate::report::{Kind, Member};
use crate::value::cell::Value;
use crate::value::period::Grain;
use crate::value::time::DAY;

/// What a table has besides its key.
#[derive(Clone, Copy)]
enum Content {
    /// The requests with the most of it first.
    Counts,
    /// The requests whose status is in a range.
    CountsOf(i64, i64),
    Traffic,
    Bandwidth,
    Latency,
    Addresses,
}

/// A table's member, title, key and content.
type Design = (&'static str, &'static str, &'static str, Content);

const USUAL: [Design; 3] = [
    ("top_ips", "Top addresses", "ip", Content::Counts),
    (
        "top_resources",
        "Top resources",
        "resource",
        Content::Counts,
    ),
    ("statuses", "Statuses", "status", Content::Counts),
];

const FULL: [Design; 10] = [
    ("methods", "Methods", "method", Content::Traffic),
    (
        "top_missing",
        "Missing resources (404)",
        "resource",
        Content::CountsOf(404, 404),
    ),
    (
        "top_failing",
        "Failing resources (5xx)",
        "resource",
        Content::CountsOf(500, 599),
    ),
    (
        "top_bandwidth",
        "Top bandwidth",
        "resource",
        Content::Bandwidth,
    ),
    (
        "referrers",
        "Referrer sites",
        "referrer_host",
        Content::Counts,
    ),
    ("browsers", "Browsers", "browser", Content::Counts),
    ("systems", "Systems", "os", Content::Counts),
    ("bots", "Bots", "bot", Content::Counts),
    ("vhosts", "Virtual hosts", "vhost", Content::Traffic),
    (
        "slowest_routes",
        "Slowest routes",
        "route",
        Content::Latency,
    ),
];

const COUNTRIES: Design = ("countries", "Countries", "country", Content::Addresses);

/// The periods of `over_time`, each with the span of a log, in seconds, from which it makes too many for a chart.
const PERIODS: [(Grain, i64); 5] = [
    (Grain::Minute, 2 * 3600),
    (Grain::Hour, 5 * DAY),
    (Grain::DAY, 120 * DAY),
    (Grain::MONTH, 3650 * DAY),
    (Grain::YEAR, i64::MAX),
];

pub struct Summary {
    tables: Vec<(Design, QuestionId)>,
    full: Option<Full>,
}

struct Full {
    /// The first and the last minute.
    span: QuestionId,
    /// One for each of [`PERIODS`]. Distinct addresses cannot be added up, so each is asked until the log proves too long for it.
    over_time: [QuestionId; 5],
    week: QuestionId,
}

impl Summary {
    pub fn ask(query: &mut Query, fields: &Fields, top: usize) -> Summary {
        let further = FULL
            .into_iter()
            .chain(Some(COUNTRIES).filter(|_| fields.has_countries()))
            .filter(|_| fields.options.full);
        let ask = |design: Design| {
            let table = table(design, fields, top, &mut query.program);
            (design, query.ask(table))
        };
        let tables = USUAL.into_iter().chain(further).map(ask).collect();
        Summary {
            tables,
            full: fields.options.full.then(|| Full::ask(query, fields)),
        }
    }

    pub fn usual_tables(&self) -> impl Iterator<Item = QuestionId> {
        self.tables[..USUAL.len()]
            .iter()
            .map(|&(_, question)| question)
    }

    /// How many addresses there were.
    pub fn addresses(&self, answers: &[Answer]) -> u64 {
        answers[self.tables[0].1].groups
    }

    /// In the full report, `time_unit` and `over_time`.
    pub fn over_time(
        &self,
        answers: &mut [Answer],
        scan_report: &ScanReport,
    ) -> Result<Vec<Member>> {
        let Some(full) = &self.full else {
            return Ok(Vec::new());
        };
        let second = |end| match answers[full.span].figure(end)? {
            Value::Period(minute) => anyhow::Ok(minute.number),
            _ => Ok(0),
        };
        let seconds = second("max")? - second("min")?;
        let (&(grain, _), &periods) = PERIODS
            .iter()
            .zip(&full.over_time)
            .find(|((_, limit), _)| seconds < *limit)
            .expect("the last has no limit");
        let title = format!("Traffic and errors over time, by {}", grain.name());
        let table = take(&mut answers[periods], scan_report).table("over_time", &title)?;
        let unit = Member::Setting {
            name: "time_unit",
            value: grain.name().into(),
        };
        Ok(vec![unit, table.into()])
    }

    /// All its other tables.
    pub fn rankings(
        &self,
        answers: &mut [Answer],
        scan_report: &ScanReport,
    ) -> Result<Vec<Member>> {
        let mut members = Vec::new();
        for &((name, title, ..), question) in &self.tables {
            let answer = take(&mut answers[question], scan_report);
            members.push(answer.table(name, title)?.into());
        }
        if let Some(full) = &self.full {
            let week = take(&mut answers[full.week], scan_report);
            members.push(Member::Map(
                week.table("weekday_hours", "Requests by weekday and hour")?,
            ));
        }
        Ok(members)
    }
}

/// Takes an answer, in which the counts of what no request had are `null`.
fn take(answer: &mut Answer, scan_report: &ScanReport) -> Answer {
    let mut answer = std::mem::take(answer);
    for (column, field) in [
        ("errors", Logged::Status),
        ("server_errors", Logged::Status),
        ("unique_ips", Logged::Ip),
    ] {
        if scan_report.lacks(field.bit()) {
            answer.unknown(column);
        }
    }
    answer
}

fn table(
    (_, _, key, content): Design,
    fields: &Fields,
    top: usize,
    program: &mut Program,
) -> Question {
    let named = fields.get(key, program);
    let mut table = Question {
        filter: vec![named.field],
        ..Question::by(&[named], program)
    };
    match content {
        Content::Traffic => add_traffic(&mut table, program),
        _ => table.count("count", None),
    }
    match content {
        Content::Counts if key == "status" => {
            table.size = table.place_of("count");
            table.leading = table.size;
            return table;
        }
        Content::Traffic if key == "method" => return table.ranked("count", 0),
        Content::Counts | Content::Traffic => {}
        Content::CountsOf(least, most) => {
            table.filter.insert(0, status_between(least, most, program))
        }
        Content::Addresses => add_addresses(&mut table, fields, program),
        Content::Bandwidth => {
            table.filter.push(logged(Logged::Bytes, program));
            add_bytes(&mut table, program);
            return table.ranked("bytes", top);
        }
        Content::Latency => {
            table.filter.insert(0, logged(Logged::Duration, program));
            add_latency(&mut table, program);
            return table.ranked("p95", top);
        }
    }
    table.ranked("count", top)
}

fn add_addresses(question: &mut Question, fields: &Fields, program: &mut Program) {
    question.measure(
        "unique_ips",
        Kind::Count,
        Aggregate::Distinct,
        &fields.get("ip", program),
        program,
    );
}

impl Full {
    fn ask(query: &mut Query, fields: &Fields) -> Full {
        let minute = fields.get("minute", &mut query.program);
        let span = Question::of_span(&minute, &mut query.program);
        let over_time = PERIODS.map(|(grain, limit)| {
            let period = Named {
                name: "time".to_owned(),
                ..fields.get(grain.name(), &mut query.program)
            };
            let mut periods = Question {
                filter: vec![period.field],
                cutoff: Some(Cutoff::Span(minute.field, limit)),
                ..Question::by(&[period], &query.program)
            };
            add_traffic(&mut periods, &mut query.program);
            add_addresses(&mut periods, fields, &mut query.program);
            let server_errors = status_between(500, 599, &mut query.program);
            periods.count("server_errors", Some(server_errors));
            add_percentiles(&["p95"], &mut periods, &mut query.program);
            periods.size = periods.place_of("count");
            fill_gaps(&mut periods, &query.program);
            query.ask(periods)
        });
        let keys = ["weekday", "hour_of_day"].map(|name| fields.get(name, &mut query.program));
        let mut week = Question {
            filter: vec![minute.field],
            ..Question::by(&keys, &query.program)
        };
        week.count("count", None);
        week.size = week.place_of("count");
        Full {
            span: query.ask(span),
            over_time,
            week: query.ask(week),
        }
    }
}
