//! The questions on requests, and their part of a report.

use anyhow::Result;

use super::fields::{RequestCatalog, logged};
use super::options::LogOptions;
use super::summary::LogSummary;
use super::traffic::{LATENCY, add_latency, add_traffic, usual_order};
use crate::engine::{Answer, ScanReport};
use crate::formats::logs::LogField;
use crate::question::{
    Aggregate, NamedField, Operand, Program, Query, QueryBuilder, Question, QuestionId, Request,
};
use crate::report::{Figure, Kind, Member, Report};
use crate::value::cell::Value;
use crate::value::decimal::Decimal;

/// The questions on requests.
pub struct RequestQuestions {
    overall: QuestionId,
    tables: RequestTables,
}

enum RequestTables {
    Rows(QuestionId),
    Summary(LogSummary),
}

impl RequestQuestions {
    pub fn ask(request: &Request, fields: &RequestCatalog) -> Result<(RequestQuestions, Query)> {
        let full = fields.options.full;
        let mut builder = QueryBuilder::new(request, fields, Program::default(), &[])?;
        builder.keep_time_range(|builder| {
            Ok(Operand::Field(NamedField::new(
                "time",
                logged(LogField::Time, &mut builder.query.program),
            )))
        })?;
        let mut overall = Question::default();
        add_traffic(&mut overall, &mut builder.query.program);
        let tables = if request.asks_for_rows() {
            RequestTables::Rows(ask_rows(&mut builder)?)
        } else {
            request.refuse_shaping()?;
            let program = &mut builder.query.program;
            let time = NamedField::new("time", logged(LogField::Time, program));
            overall.measure("first", Kind::Moment, Aggregate::Min, &time, program);
            overall.measure("last", Kind::Moment, Aggregate::Max, &time, program);
            for measure in [
                ("count", "requests"),
                ("errors", "errors"),
                ("bytes", "bytes sent"),
            ] {
                builder.compare_total(&format!("Change of {}", measure.1), &overall, measure.0);
            }
            let summary = LogSummary::ask(&mut builder.query, fields, request.top_or(5));
            for ranking in summary.usual_tables() {
                builder.compare_ranking(ranking, request.order.top.unwrap_or(5));
            }
            RequestTables::Summary(summary)
        };
        if full || request.asks_for_rows() {
            overall.count(
                "timed",
                Some(logged(LogField::Duration, &mut builder.query.program)),
            );
        }
        if full {
            add_latency(&mut overall, &mut builder.query.program);
        }
        if request.is_page {
            // A page says which period it covers.
            logged(LogField::Time, &mut builder.query.program);
        }
        let overall = builder.query.ask(overall);

        Ok((RequestQuestions { overall, tables }, builder.finish()?))
    }

    /// Adds the figures, with the rows of `--by` before them.
    pub fn add_figures(
        &self,
        answers: &mut [Answer],
        options: &LogOptions,
        scan_report: &ScanReport,
        report: &mut Report,
    ) -> Result<()> {
        let lacks = |field: LogField| scan_report.lacks(field.bit());
        let overall = std::mem::take(&mut answers[self.overall]);
        let requests = overall.count("count")?;
        let errors = Some(overall.count("errors")?).filter(|_| !lacks(LogField::Status));
        let bytes = if requests == 0 {
            Value::Count(0)
        } else {
            overall.figure("bytes")?
        };
        let Report {
            members, warnings, ..
        } = report;
        members.extend::<[Member; 4]>([
            Figure::new("requests", "Requests", Kind::Count, requests).into(),
            Figure::new("errors", "Errors", Kind::Count, errors).into(),
            Figure::new(
                "error_rate_percent",
                "Error rate",
                Kind::Percent,
                errors.and_then(|errors| Decimal::percent(errors, requests)),
            )
            .into(),
            Figure::new("bytes", "Bytes sent", Kind::Bytes, bytes).into(),
        ]);
        match &self.tables {
            &RequestTables::Rows(rows) => {
                let mut rows = std::mem::take(&mut answers[rows]);
                if lacks(LogField::Status) {
                    rows.unknown("errors");
                }
                if overall.count("timed")? == 0 {
                    let is_ranked_by_latency =
                        rows.question.kind_of(rows.question.size) == Kind::Seconds;
                    warnings.extend(
                        is_ranked_by_latency
                            .then(|| "--sort: these requests have no durations".to_owned()),
                    );
                    for (name, ..) in LATENCY.iter() {
                        rows.hide(name);
                    }
                }
                members.splice(
                    ..0,
                    [
                        Member::by(rows.question.key_names()),
                        rows.rows("Requests")?.into(),
                    ],
                );
            }
            RequestTables::Summary(summary) => {
                let addresses = Some(summary.addresses(answers))
                    .filter(|&distinct| distinct > 0 || requests == 0);
                let clients = if options.anonymises {
                    "Networks"
                } else {
                    "Addresses"
                };
                members.push(Figure::new("unique_ips", clients, Kind::Count, addresses).into());
                for (name, label) in [("first", "First request"), ("last", "Last request")] {
                    members
                        .push(Figure::new(name, label, Kind::Note, overall.figure(name)?).into());
                }
                if options.full {
                    members.push(latency(&overall)?);
                }
            }
        }
        Ok(())
    }

    pub fn summary(&self) -> Option<&LogSummary> {
        match &self.tables {
            RequestTables::Summary(summary) => Some(summary),
            RequestTables::Rows(_) => None,
        }
    }
}

fn ask_rows(builder: &mut QueryBuilder) -> Result<QuestionId> {
    let mut rows = Question::by(&builder.keys(), &builder.query.program);
    add_traffic(&mut rows, &mut builder.query.program);
    add_latency(&mut rows, &mut builder.query.program);
    builder.aggregate(&mut rows)?;
    let count = rows.place_of("count");
    let order = usual_order(&rows);
    Ok(builder.ask_rows(rows, count, order)?)
}

fn latency(overall: &Answer) -> Result<Member> {
    let timed @ 1.. = overall.count("timed")? else {
        return Ok(Member::Setting {
            name: "latency",
            value: Value::Null,
        });
    };
    let mut figures = vec![Figure::new("count", "Timed requests", Kind::Count, timed)];
    for (name, label, _) in LATENCY {
        figures.push(Figure::new(
            name,
            label,
            Kind::Seconds,
            overall.figure(name)?,
        ));
    }
    Ok(Member::Group {
        name: "latency",
        title: "Latency".to_owned(),
        figures,
    })
}
