//! The page of a saved report: a heading, and a part for each table.

use std::io;

use maud::{Markup, html};

use super::panel::Panels;
use super::{cards, page};
use crate::report::document::{Document, Section};
use crate::report::human;
use crate::value::text;

pub fn document(document: &Document) -> io::Result<String> {
    let body = html! {
        header {
            h1 { (text::visible(&document.title)) }
            p { (page::files(&document.files)) }
            (page::failed_checks(&document.failed_checks))
            (page::cautions(&document.warnings, &document.left_out))
        }
        main.document {
            @for (number, section) in (1..).zip(&document.sections) { (part(number, section)?) }
        }
        footer {
            @for (name, totals) in &document.inputs { (text::visible(name)) ": " (human::input(*totals, true)) ". " }
            "Made with rddtool."
        }
    };
    Ok(page::whole(&document.title, body))
}

fn part(number: usize, section: &Section) -> io::Result<Markup> {
    let report = &section.report;
    let panels = Panels {
        id_prefix: &format!("table{number}-"),
        spans: report.spans.as_ref(),
        chart: section.chart,
    };
    Ok(html! {
        article id={ "table" (number) } data-name=(text::visible(&section.name)) {
            h2 { (text::visible(&section.title)) }
            @for remark in section.remarks() { p.remark { (text::visible(&remark)) } }
            @if let Some(headline) = section.headline()? {
                dl.cards { @for (column, value) in headline { (cards::card(&panels.dated(column), &value)) } }
            } @else {
                @if report.rows().is_none() {
                    p.remark.notes { (cards::spelt_notes(report)) }
                    (cards::of_report(report))
                }
                .panels { (panels.of_members(section.members())?) }
            }
        }
    })
}
