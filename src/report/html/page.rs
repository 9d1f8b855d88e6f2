//! The page of one command: its heading, its figures and a panel for each table.

use std::io;

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::cards;
use super::panel::Panels;
use crate::report::human;
use crate::report::model::{FailedCheck, Report};
use crate::value::cell::Value;
use crate::value::text;

const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:";

pub fn page(report: &Report) -> io::Result<String> {
    let panels = Panels {
        id_prefix: "",
        spans: report.spans.as_ref(),
        chart: None,
    };
    let title = report.rows().map_or(report.title, |rows| &rows.title);
    let body = html! {
        header {
            h1 { (text::visible(title)) }
            (scope(report))
            (failed_checks(&report.failed_checks))
            @if report.input.skipped > 0 {
                p.warning { (text::counted(report.input.skipped, "bad line")) " skipped, and left out of every figure." }
            }
            (cautions(&report.warnings, &report.left_out))
        }
        main {
            (cards::of_report(report))
            .panels { (panels.of_members(&report.members)?) }
        }
        footer { (human::input(report.input, true)) ". Made with rddtool." }
    };
    Ok(whole(report.title, body))
}

/// A body with all that goes around it.
pub(super) fn whole(title: &str, body: Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content=(POLICY);
                link rel="icon" href="data:,";
                title { (text::visible(title)) }
                style { (PreEscaped(include_str!("page.css"))) }
            }
            body {
                (body)
                script { (PreEscaped(include_str!("page.js"))) }
            }
        }
    };
    page.into_string() + "\n"
}

/// What the page covers.
fn scope(report: &Report) -> Markup {
    let has_notes = cards::notes(report).next().is_some();
    let period = report
        .period
        .as_ref()
        .filter(|[first, _]| *first != Value::Null && !has_notes);
    html! {
        p {
            (files(&report.files))
            @if let Some(comparison) = report.comparison() {
                span #comparison { "Comparing " b { (comparison) } }
            } @else if let Some([first, last]) = period {
                span #period { "Period " b { (cards::readable_time(first)) } @if first != last { " to " b { (cards::readable_time(last)) } } }
            }
            (cards::spelt_notes(report))
            @for filter in &report.filters { span.filter { "With " code { (text::visible(filter)) } } }
        }
    }
}

pub(super) fn files(names: &[String]) -> Markup {
    const NAMED: usize = 3;
    let named = Vec::from_iter(names.iter().take(NAMED).map(|name| text::visible(name))).join(", ");
    html! {
        span #files { "From " b { (named) } @if names.len() > NAMED { " and " (names.len() - NAMED) " more" } }
    }
}

pub(super) fn failed_checks(checks: &[FailedCheck]) -> Markup {
    html! {
        @for FailedCheck { message, rows } in checks {
            .failed role="alert" {
                b { "Check failed: " } (text::visible(message))
                @if !rows.is_empty() { ul { @for row in rows { li { (text::visible(row)) } } } }
            }
        }
    }
}

/// What a reader should know before trusting the page.
pub(super) fn cautions(warnings: &[String], left_out: &[String]) -> Markup {
    html! {
        @for warning in warnings { p.warning { (text::visible(warning)) } }
        @if !left_out.is_empty() {
            details #left-out {
                summary { "The rows that were left out" }
                ul { @for row in left_out { li { (text::visible(row)) } } }
            }
        }
    }
}
