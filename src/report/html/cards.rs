//! Headline figures, each on a card.

use maud::{Markup, html};

use crate::report::column::{Kind, ReportColumn};
use crate::report::human;
use crate::report::model::{Figure, Member, Report};
use crate::value::cell::Value;

/// Each comparison, with the figures that its `now` is.
const COMPARED: [(&str, &[&str]); 3] = [
    ("versus", &["total", "requests", "count"]),
    ("versus_errors", &["errors"]),
    ("versus_bytes", &["bytes"]),
];

/// All the figures of a report but its notes. Comparisons come first.
pub fn of_report(report: &Report) -> Markup {
    let figures = report.members.iter().filter_map(Member::figure);
    let is_shown = |figure: &&Figure| figure.kind != Kind::Note && !is_compared(figure, report);
    let headline = html! { dl.cards { @for figure in figures.filter(is_shown) { (of_figure("", figure, figure.label)) } } };
    let groups_lead = matches!(report.members.first(), Some(Member::Group { .. }));
    html! {
        @if !groups_lead { (headline) }
        @for member in &report.members {
            @if let Member::Group { name, title, figures } = member {
                h2.group { (title) }
                dl.cards { @for figure in figures { (of_figure(&format!("{name}."), figure, label(figure, report))) } }
            }
        }
        @if groups_lead { (headline) }
    }
}

/// Whether a comparison shows the figure already.
fn is_compared(figure: &Figure, report: &Report) -> bool {
    report.members.iter().any(|member| {
        let Member::Group { name, figures, .. } = member else {
            return false;
        };
        let is_of_it = |&(group, compared): &(&str, &[&str])| {
            group == *name && compared.contains(&figure.name)
        };
        COMPARED.iter().any(is_of_it)
            && figures[0].kind == figure.kind
            && figures[0].value == figure.value
    })
}

/// The two sides of a comparison go by the names of their spans.
fn label<'a>(figure: &Figure, report: &'a Report) -> &'a str {
    match (figure.name, &report.spans) {
        ("now", Some([now, _])) => now,
        ("before", Some([_, before])) => before,
        _ => figure.label,
    }
}

fn of_figure(prefix: &str, figure: &Figure, label: &str) -> Markup {
    let column = ReportColumn::new(format!("{prefix}{}", figure.name), figure.kind);
    card(&column.labelled(label), &figure.value)
}

pub fn card(column: &ReportColumn, value: &Value) -> Markup {
    html! {
        div {
            dt { (human::label(column)) }
            dd.fall[is_fall(column, value)] data-name=(column.name) data-value=(value) title=(value) { (human::cell_with_unit(value, column, true)) }
        }
    }
}

/// Whether it is a change, and one downwards.
pub fn is_fall(column: &ReportColumn, value: &Value) -> bool {
    let is_change = column.name.ends_with("difference") || column.name.ends_with("change_percent");
    is_change && value.approximate().is_some_and(|amount| amount < 0.0)
}

/// The figures that are said in a line of text, such as the time of the first request.
pub fn notes(report: &Report) -> impl Iterator<Item = &Figure> {
    let figures = report.members.iter().filter_map(Member::figure);
    figures.filter(|figure| figure.kind == Kind::Note)
}

pub fn spelt_notes(report: &Report) -> Markup {
    html! {
        @for note in notes(report).filter(|note| note.value != Value::Null) {
            span { (note.label) " " b data-name=(note.name) data-value=(note.value) { (readable_time(&note.value)) } }
        }
    }
}

pub fn readable_time(value: &Value) -> String {
    let shown = human::show(value, Kind::Note, true);
    chrono::DateTime::parse_from_rfc3339(&shown).map_or(shown, |time| {
        time.format("%-d %b %Y, %H:%M:%S UTC%:z")
            .to_string()
            .replace("+00:00", "")
    })
}
