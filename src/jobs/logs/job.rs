//! The questions that `logs` asks, and its report.

use anyhow::{Result, bail};

use super::fields::{Fields, logged};
use super::options::Options;
use super::summary::Summary;
use super::traffic::{LATENCY, add_latency, add_traffic};
use crate::engine::Files;
use crate::engine::{Answer, Detect, Job, ScanReport};
use crate::formats::logs::foreign;
use crate::formats::logs::{self, Assignment, Detected, Logged};
use crate::formats::table::detect::Hints;
use crate::formats::{Bindings, StoredSample, Survey, log_table};
use crate::formats::{Expected, Reading};
use crate::input::{Form, Sample};
use crate::jobs::columns::{self, Columns};
use crate::question::{
    Aggregate, Builder, DefaultOrder, Input, Named, Operand, Program, Query, Question, QuestionId,
    Request,
};
use crate::question::{Matching, Mode};
use crate::report::{Figure, Kind, Member, Report};
use crate::value::cell::{Type, Value};
use crate::value::column::FieldId;
use crate::value::decimal::Decimal;

pub struct Logs {
    query: Query,
    options: Options,
    overall: QuestionId,
    tables: Tables,
}

enum Tables {
    Rows(QuestionId),
    Summary(Summary),
}

impl Logs {
    pub fn new(request: &Request, options: Options, files: &mut Files) -> Result<Logs> {
        let further = if request
            .mentions()
            .iter()
            .all(|name| super::fields::is_own(name))
        {
            None
        } else {
            further_fields(files, &options)?
        };
        let fields = Fields {
            options: &options,
            further: further.as_ref(),
        };
        let mut builder = Builder::new(request, &fields, Program::default(), &[])?;
        builder.keep_time_range(|builder| {
            Ok(Operand::Field(Named::new(
                "time",
                logged(Logged::Time, &mut builder.query.program),
            )))
        })?;
        let mut overall = Question::default();
        add_traffic(&mut overall, &mut builder.query.program);
        let tables = if request.asks_for_rows() {
            Tables::Rows(ask_rows(&mut builder)?)
        } else {
            request.refuse_shaping()?;
            let program = &mut builder.query.program;
            let time = Named::new("time", logged(Logged::Time, program));
            overall.measure("first", Kind::Moment, Aggregate::Min, &time, program);
            overall.measure("last", Kind::Moment, Aggregate::Max, &time, program);
            for measure in [
                ("count", "requests"),
                ("errors", "errors"),
                ("bytes", "bytes sent"),
            ] {
                builder.compare_total(&format!("Change of {}", measure.1), &overall, measure.0);
            }
            let summary = Summary::ask(&mut builder.query, &fields, request.top_or(5));
            for ranking in summary.usual_tables() {
                builder.compare_ranking(ranking, request.order.top.unwrap_or(5));
            }
            Tables::Summary(summary)
        };
        if options.full || request.asks_for_rows() {
            overall.count(
                "timed",
                Some(logged(Logged::Duration, &mut builder.query.program)),
            );
        }
        if options.full {
            add_latency(&mut overall, &mut builder.query.program);
        }
        if request.is_page {
            // A page says which period it covers.
            logged(Logged::Time, &mut builder.query.program);
        }
        let overall = builder.query.ask(overall);

        Ok(Logs {
            query: builder.finish()?,
            options,
            overall,
            tables,
        })
    }

    /// Those that it would be misleading to lack. Others, such as the user, are often empty in a sound log.
    fn expected_in(&self, detected: &Detected) -> Vec<Expected> {
        let filtered = self.query.program.needed_for(&self.query.filter);
        let expect = |(logged, field): (Logged, FieldId)| {
            let is_expected = match logged {
                Logged::Status => true,
                Logged::Ip | Logged::Resource | Logged::Time => {
                    filtered[field] || !detected.unknown.is_empty()
                }
                Logged::Bytes | Logged::Duration | Logged::Method | Logged::Agent => {
                    filtered[field]
                }
                _ => false,
            };
            let is_needed = filtered[field] && matches!(logged, Logged::Status | Logged::Time);
            is_expected.then(|| Expected {
                bit: logged.bit(),
                name: format!("the field {}", logged.name()),
                is_needed,
            })
        };
        self.wanted().into_iter().filter_map(expect).collect()
    }

    /// The further fields that the question uses, as columns of this file.
    fn bind_further(
        &self,
        detected: &Detected,
        hints: &Hints,
    ) -> Result<Option<(Survey, Bindings)>> {
        let mut inputs = self
            .query
            .program
            .inputs()
            .filter(|(_, input, _)| input.mode != Mode::Own)
            .peekable();
        if inputs.peek().is_none() {
            return Ok(None);
        }
        let mut survey = log_table::survey(detected, &hints.marks, false);
        let bindings = columns::bind_all(&mut survey, &self.query, inputs, |survey, name| {
            if survey.layout.named(name).is_empty() {
                survey.add_members(&[name.to_owned()]);
            }
            survey.layout.resolve(name)
        })?;
        Ok(Some((survey, bindings)))
    }

    /// What the user's flags promise, and the file does not bear out.
    fn doubts(&self, detected: &Detected, hints: &Hints) -> Vec<String> {
        let is_named = |member: &str| {
            detected
                .members
                .iter()
                .any(|known| known.eq_ignore_ascii_case(member))
        };
        let mut doubts = Vec::new();
        for Assignment { member, .. } in &self.options.reading.columns {
            if !is_named(member) {
                doubts.push(format!(
                    "--column: its first lines have no member \"{member}\""
                ));
            }
        }
        if self.query.program.zone.is_some() && detected.dialect.format.has_local_times() {
            doubts.push("its times have no zone, and are taken for UTC; if they are local already, leave out --tz".to_owned());
        }
        if hints.header_row.is_some() {
            doubts.push("--header-row has no effect on a log".to_owned());
        }
        doubts
    }

    /// The fields that the format must read.
    fn wanted(&self) -> Vec<(Logged, FieldId)> {
        let find = |input: &Input| {
            Logged::ALL
                .into_iter()
                .find(|field| input.mode == Mode::Own && input.name == field.name())
        };
        self.query
            .program
            .inputs()
            .filter_map(|(field, input, _)| Some((find(input)?, field)))
            .collect()
    }
}

fn stored_sample(sample: &Sample) -> Result<Option<StoredSample>> {
    match sample.form {
        Form::Parquet { .. } => StoredSample::of(sample),
        _ => Ok(None),
    }
}

/// Those of the first file that has requests.
fn further_fields(files: &mut Files, options: &Options) -> Result<Option<Columns>> {
    let survey = files.first(|sample, hints| {
        let stored = stored_sample(sample)?;
        let text = stored.as_ref().map_or(&sample.text, |stored| &stored.text);
        let detected = logs::detect(text, &options.reading, Vec::new());
        Ok(detected
            .has_requests()
            .then(|| log_table::survey(&detected, &hints.marks, false)))
    })?;
    Ok(survey.map(|survey| Columns::new(Some(survey.into()), 0, (Type::Label, Matching::Exact))))
}

fn ask_rows(builder: &mut Builder) -> Result<QuestionId> {
    let mut rows = Question::by(&builder.keys(), &builder.query.program);
    let is_in_time_order = match (rows.keys.first(), rows.key_names().first()) {
        (Some(first), Some(&name)) => {
            matches!(first.of, Type::Period(_) | Type::Instant) || name == "hour_of_day"
        }
        _ => false,
    };
    add_traffic(&mut rows, &mut builder.query.program);
    add_latency(&mut rows, &mut builder.query.program);
    builder.aggregate(&mut rows)?;
    let count = rows.place_of("count");
    Ok(builder.ask_rows(
        rows,
        count,
        if is_in_time_order {
            DefaultOrder::ByKey
        } else {
            DefaultOrder::BySize
        },
    )?)
}

impl Detect for Logs {
    fn expected(&self) -> &'static str {
        "an access log (common, combined, JSON lines, W3C or AWS; --log-format describes any other)"
    }

    fn query(&self) -> &Query {
        &self.query
    }

    fn detect(&self, sample: &Sample, hints: &Hints) -> Result<Option<Reading>> {
        let stored = stored_sample(sample)?;
        let text = stored.as_ref().map_or(&sample.text, |stored| &stored.text);
        let mut detected = logs::detect(text, &self.options.reading, self.wanted());
        if !matches!(sample.form, Form::Text) && !text.is_empty() && !detected.has_requests() {
            bail!(
                "it is a table in which no request was found; `rddtool group` reads it, or --column FIELD=COLUMN \
                 says where the status and the resource are"
            );
        }
        if !detected.has_requests() {
            let passed_over = foreign::of_load_balancer(&sample.name);
            detected.dialect.is_passed_over = passed_over.is_some();
            detected.warnings.extend(passed_over.map(str::to_owned));
            match foreign::advice(&sample.text, sample.path.as_deref()) {
                Some(advice) if !hints.has_other_files => bail!(advice),
                advice => detected.warnings.extend(advice),
            }
        }
        if !text.is_empty() {
            detected.warnings.extend(self.doubts(&detected, hints));
        }
        let mut expected = self.expected_in(&detected);
        if self.options.reading.forwarded && detected.dialect.wants(Logged::Ip) {
            expected.push(Expected {
                bit: logs::FORWARDED_BIT,
                name: "an X-Forwarded-For for --forwarded".to_owned(),
                is_needed: false,
            });
        }
        let advice = match &detected.unknown[..] {
            [] if detected.members.is_empty() => {
                "if the log has that, say where with --log-format".to_owned()
            }
            [] => "if the log has that, name its member with --column FIELD=MEMBER".to_owned(),
            unknown => format!(
                "these members were not understood: {}; name one with --column FIELD=MEMBER",
                unknown[..unknown.len().min(40)].join(", ")
            ),
        };
        let bound = self.bind_further(&detected, hints)?;
        let reading = log_table::reading(detected, bound);
        expected.extend(reading.expected.iter().cloned());
        let reading = Reading {
            expected,
            advice,
            ..reading
        };
        Ok(Some(match stored {
            Some(stored) => stored.into_reading(reading),
            None => reading,
        }))
    }
}

impl Job for Logs {
    fn name(&self) -> &'static str {
        "logs"
    }

    fn hides_addresses(&self) -> bool {
        self.options.anonymises
    }

    fn report(&self, mut answers: Vec<Answer>, scan_report: &ScanReport) -> Result<Report> {
        let lacks = |field: Logged| {
            scan_report.totals.records > 0 && scan_report.fields_seen & field.bit() == 0
        };
        let overall = std::mem::take(&mut answers[self.overall]);
        let mut warnings = Vec::new();
        let requests = overall.count("count")?;
        let errors = Some(overall.count("errors")?).filter(|_| !lacks(Logged::Status));
        let bytes = if requests == 0 {
            Value::Count(0)
        } else {
            overall.figure("bytes")?
        };
        let mut members: Vec<Member> = vec![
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
        ];
        match &self.tables {
            &Tables::Rows(rows) => {
                let mut rows = std::mem::take(&mut answers[rows]);
                if lacks(Logged::Status) {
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
            Tables::Summary(summary) => {
                let addresses = Some(summary.addresses(&answers))
                    .filter(|&distinct| distinct > 0 || requests == 0);
                members.push(Figure::new("unique_ips", "Addresses", Kind::Count, addresses).into());
                for (name, label) in [("first", "First request"), ("last", "Last request")] {
                    members
                        .push(Figure::new(name, label, Kind::Note, overall.figure(name)?).into());
                }
                members.extend(self.options.full.then(|| latency(&overall)).transpose()?);
                members.extend(summary.members(&mut answers, &lacks)?);
            }
        }
        let percentiles = [("p50", "Median"), ("p95", "95%"), ("p99", "99%")];
        let others = [
            ("count", "Requests"),
            ("ip", "Address"),
            ("os", "System"),
            ("unique_ips", "Visitors"),
        ];
        Ok(Report {
            warnings,

            ..Report::new("Access log", members)
        }
        .labelled(&[&others[..], &percentiles].concat()))
    }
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
