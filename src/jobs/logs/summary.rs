//! The report that `logs` gives without `--by`, and the further tables of `--full`.

use anyhow::Result;

use super::fields::{RequestCatalog, logged};
use super::traffic::{add_bytes, add_latency, add_percentiles, add_traffic, status_between};
use crate::engine::{Answer, ScanReport};
use crate::formats::logs::LogField;
use crate::question::{
    Aggregate, Cutoff, NamedField, Program, Query, Question, QuestionId, fill_gaps,
};
use crate::report::{Kind, Member};
use crate::value::cell::Value;
use crate::value::period::Grain;
use crate::value::time::DAY;

/// What a table has besides its key.
#[derive(Clone, Copy)]
enum RankingContent {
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
type RequestRanking = (&'static str, &'static str, &'static str, RankingContent);

const USUAL: [RequestRanking; 3] = [
    ("top_ips", "Top addresses", "ip", RankingContent::Counts),
    (
        "top_resources",
        "Top resources",
        "resource",
        RankingContent::Counts,
    ),
    ("statuses", "Statuses", "status", RankingContent::Counts),
];

const FULL: [RequestRanking; 10] = [
    ("methods", "Methods", "method", RankingContent::Traffic),
    (
        "top_missing",
        "Missing resources (404)",
        "resource",
        RankingContent::CountsOf(404, 404),
    ),
    (
        "top_failing",
        "Failing resources (5xx)",
        "resource",
        RankingContent::CountsOf(500, 599),
    ),
    (
        "top_bandwidth",
        "Top bandwidth",
        "resource",
        RankingContent::Bandwidth,
    ),
    (
        "referrers",
        "Referrer sites",
        "referrer_host",
        RankingContent::Counts,
    ),
    ("browsers", "Browsers", "browser", RankingContent::Counts),
    ("systems", "Systems", "os", RankingContent::Counts),
    ("bots", "Bots", "bot", RankingContent::Counts),
    ("vhosts", "Virtual hosts", "vhost", RankingContent::Traffic),
    (
        "slowest_routes",
        "Slowest routes",
        "route",
        RankingContent::Latency,
    ),
];

const COUNTRIES: RequestRanking = (
    "countries",
    "Countries",
    "country",
    RankingContent::Addresses,
);

/// The periods of `over_time`, each with the span of a log, in seconds, from which it makes too many for a chart.
const PERIODS: [(Grain, i64); 5] = [
    (Grain::Minute, 2 * 3600),
    (Grain::Hour, 5 * DAY),
    (Grain::DAY, 120 * DAY),
    (Grain::MONTH, 3650 * DAY),
    (Grain::YEAR, i64::MAX),
];

/// The questions of the report that has no `--by`.
pub struct LogSummary {
    tables: Vec<(RequestRanking, QuestionId)>,
    full: Option<TimeQuestions>,
}

/// The questions of `--full` that go by time.
struct TimeQuestions {
    /// The first and the last minute.
    span: QuestionId,
    /// One for each of [`PERIODS`]. Distinct addresses cannot be added up, so each is asked until the log proves too long for it.
    over_time: [QuestionId; 5],
    week: QuestionId,
}

impl LogSummary {
    pub fn ask(query: &mut Query, fields: &RequestCatalog, top: usize) -> LogSummary {
        let further = FULL
            .into_iter()
            .chain(Some(COUNTRIES).filter(|_| fields.has_countries()))
            .filter(|_| fields.options.full);
        let ask = |design: RequestRanking| {
            let table = table(design, fields, top, &mut query.program);
            (design, query.ask(table))
        };
        let tables = USUAL.into_iter().chain(further).map(ask).collect();
        LogSummary {
            tables,
            full: fields
                .options
                .full
                .then(|| TimeQuestions::ask(query, fields)),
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
        ("errors", LogField::Status),
        ("server_errors", LogField::Status),
        ("unique_ips", LogField::Ip),
    ] {
        if scan_report.lacks(field.bit()) {
            answer.unknown(column);
        }
    }
    answer
}

fn table(
    (_, _, key, content): RequestRanking,
    fields: &RequestCatalog,
    top: usize,
    program: &mut Program,
) -> Question {
    let named = fields.get(key, program);
    let mut table = Question {
        filter: vec![named.field],
        ..Question::by(&[named], program)
    };
    match content {
        RankingContent::Traffic => add_traffic(&mut table, program),
        _ => table.count("count", None),
    }
    match content {
        RankingContent::Counts if key == "status" => {
            table.size = table.place_of("count");
            table.leading = table.size;
            return table;
        }
        RankingContent::Traffic if key == "method" => return table.ranked("count", 0),
        RankingContent::Counts | RankingContent::Traffic => {}
        RankingContent::CountsOf(least, most) => {
            table.filter.insert(0, status_between(least, most, program))
        }
        RankingContent::Addresses => add_addresses(&mut table, fields, program),
        RankingContent::Bandwidth => {
            table.filter.push(logged(LogField::Bytes, program));
            add_bytes(&mut table, program);
            return table.ranked("bytes", top);
        }
        RankingContent::Latency => {
            table.filter.insert(0, logged(LogField::Duration, program));
            add_latency(&mut table, program);
            return table.ranked("p95", top);
        }
    }
    table.ranked("count", top)
}

fn add_addresses(question: &mut Question, fields: &RequestCatalog, program: &mut Program) {
    question.measure(
        "unique_ips",
        Kind::Count,
        Aggregate::Distinct,
        &fields.get("ip", program),
        program,
    );
}

impl TimeQuestions {
    fn ask(query: &mut Query, fields: &RequestCatalog) -> TimeQuestions {
        let minute = fields.get("minute", &mut query.program);
        let span = Question::of_span(&minute, &mut query.program);
        let over_time = PERIODS.map(|(grain, limit)| {
            let period = NamedField {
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
        TimeQuestions {
            span: query.ask(span),
            over_time,
            week: query.ask(week),
        }
    }
}
