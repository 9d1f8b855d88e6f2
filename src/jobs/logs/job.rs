//! The job of `logs`: it asks about requests, about visits or about both, and puts their report together.

use anyhow::Result;

use super::detect::{LogDetector, further_fields};
use super::fields::{self, RequestCatalog};
use super::functions;
use super::options::LogOptions;
use super::requests::RequestQuestions;
use super::visits::Visits;
use crate::engine::{Answer, Detect, Files, Job, ScanReport};
use crate::formats::ReadPlan;
use crate::formats::table::detect::Hints;
use crate::input::Sample;
use crate::question::{Op, Query, Request, syntax};
use crate::report::Report;

/// The job of `logs`.
pub struct Logs {
    query: Query,
    options: LogOptions,
    requests: Option<RequestQuestions>,
    visits: Option<Visits>,
}

impl Logs {
    pub fn new(request: &Request, options: LogOptions, files: &mut Files) -> Result<Logs> {
        let mentions = request.mentions();
        let further = if mentions.iter().all(|name| fields::is_reserved(name)) {
            None
        } else {
            further_fields(files, &options)?
        };
        let is_logged = further.as_ref().is_some_and(|it| it.has_heading("page"));
        let fields = RequestCatalog {
            options: &options,
            further: further.as_ref(),
            is_page_taken: is_logged || has_own_page(request),
        };
        let (mut query, requests, visits) = if options.visits {
            let (visits, query) = Visits::ask_alone(request, &fields)?;
            (query, None, Some(visits))
        } else {
            let (requests, mut query) = RequestQuestions::ask(request, &fields)?;
            let is_full = options.full && requests.summary().is_some() && query.listing.is_none();
            let visits =
                is_full.then(|| Visits::ask_beside(&mut query, &fields, request.top_or(5)));
            (query, Some(requests), visits.transpose()?)
        };
        let unused = unused_flags(&options, &query, visits.as_ref());
        query.warnings.extend(unused);
        Ok(Logs {
            query,
            options,
            requests,
            visits,
        })
    }
}

/// Whether the command itself gives the name `page` to something.
fn has_own_page(request: &Request) -> bool {
    let is_page = |text: &String| syntax::split_name(text).is_some_and(|(name, _)| name == "page");
    let listed = request
        .list
        .iter()
        .flat_map(|list| syntax::items(&list.select, |_| false));
    request.lets.iter().any(is_page)
        || listed.into_iter().any(|item| is_page(&item))
        || request.joins.iter().any(|join| join.columns.knows("page"))
}

fn unused_flags(options: &LogOptions, query: &Query, visits: Option<&Visits>) -> Vec<String> {
    let is_asset_test =
        |op: &Op| matches!(op, Op::Call(name, _) if name == functions::IS_ASSET.name());
    let has_pages = query.program.fields.iter().any(|(op, _)| is_asset_test(op));
    let has_referrers = visits.is_some_and(Visits::has_referrers);
    let flags = [
        ("--asset", "pages", !options.assets.is_empty() && !has_pages),
        (
            "--visit-gap",
            "visits",
            options.visit_gap.is_some() && visits.is_none(),
        ),
        (
            "--site",
            "outside referrers",
            !options.site.is_empty() && !has_referrers,
        ),
    ];
    let mut warnings = Vec::new();
    for (flag, subject, is_unused) in flags {
        if is_unused {
            warnings.push(format!(
                "{flag} has no effect, since the result has no {subject}"
            ));
        }
    }
    warnings
}

impl Detect for Logs {
    fn expected(&self) -> &'static str {
        "an access log (common, combined, JSON lines, W3C or AWS; --log-format describes any other)"
    }

    fn query(&self) -> &Query {
        &self.query
    }

    fn detect(&self, sample: &Sample, hints: &Hints) -> Result<Option<ReadPlan>> {
        let Logs { query, options, .. } = self;
        LogDetector { query, options }
            .detect(sample, hints)
            .map(Some)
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
        let (of_requests, of_visits) = answers.split_at_mut(self.query.questions.len());
        let mut report = Report::new("Access log", Vec::new());
        if let Some(visits) = &self.visits {
            report.members = visits.figures(of_visits, scan_report)?;
        }
        if let Some(requests) = &self.requests {
            requests.add_figures(of_requests, &self.options, scan_report, &mut report)?;
        }
        if let Some(visits) = &self.visits {
            visits.add_tables([of_requests, of_visits], &mut report)?;
        }
        if let Some(summary) = self.requests.as_ref().and_then(RequestQuestions::summary) {
            report
                .members
                .extend(summary.over_time(of_requests, scan_report)?);
            report
                .members
                .extend(summary.rankings(of_requests, scan_report)?);
        }
        Ok(report.labelled(&self.labels()))
    }
}

impl Logs {
    fn labels(&self) -> [(&'static str, &'static str); 12] {
        let counted = if self.options.visits {
            "Visits"
        } else {
            "Requests"
        };
        let [client, clients] = if self.options.anonymises {
            ["Network", "Networks"]
        } else {
            ["Address", "Addresses"]
        };
        [
            ("count", counted),
            ("ip", client),
            ("unique_ips", clients),
            ("os", "System"),
            ("pages", "Pages"),
            ("bounce_rate_percent", "Bounce rate"),
            ("server_errors", "Server errors"),
            ("entry", "Entry page"),
            ("exit", "Exit page"),
            ("p50", "Median"),
            ("p95", "95%"),
            ("p99", "99%"),
        ]
    }
}
