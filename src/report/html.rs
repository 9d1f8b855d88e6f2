//! One self-contained page. The template escapes all text, and the page's policy forbids any request.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::{Column, Figure, Kind, Member, Report, Table, Value, chart, human};
use crate::value::text;

const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:";

pub fn page(report: &Report) -> String {
    let figures = report
        .members
        .iter()
        .filter_map(|member| if let Member::Figure(one) = member { Some(one) } else { None });
    let (notes, headline): (Vec<&Figure>, Vec<&Figure>) =
        figures.partition(|figure| figure.kind == Kind::Note);
    let groups_lead = matches!(report.members.first(), Some(Member::Group { .. }));
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content=(POLICY);
                link rel="icon" href="data:,";
                title { (report.title) }
                style { (PreEscaped(include_str!("page.css"))) }
            }
            body {
                header {
                    h1 { (report.title) }
                    p {
                        @for note in notes.iter().filter(|note| note.value != Value::Null) {
                            span { (note.label) " " b data-name=(note.name) data-value=(note.value) { (readable_time(&note.value)) } }
                        }
                        @for filter in &report.filters { span { "Filter " code { (text::visible(filter)) } } }
                    }
                    @if report.input.skipped > 0 {
                        p.warning { (text::counted(report.input.skipped, "bad line")) " skipped, and left out of every figure." }
                    }
                }
                main {
                    @if !groups_lead { (cards("", &headline)) }
                    @for member in &report.members {
                        @if let Member::Group { name, title, figures } = member {
                            h2.group { (title) }
                            (cards(&format!("{name}."), &Vec::from_iter(figures)))
                        }
                    }
                    @if groups_lead { (cards("", &headline)) }
                    .panels {
                        @for table in report.tables().filter(|table| table.name == Report::ROWS || !table.cells.is_empty()) {
                            (panel(table))
                        }
                    }
                }
                footer { (human::input(report.input, true)) ". Made with rddtool." }
                script { (PreEscaped(include_str!("page.js"))) }
            }
        }
    };
    page.into_string() + "\n"
}

fn readable_time(value: &Value) -> String {
    let shown = human::show(value, Kind::Note, true);
    chrono::DateTime::parse_from_rfc3339(&shown)
        .map_or(shown, |time| time.format("%-d %b %Y, %H:%M:%S UTC%:z").to_string().replace("+00:00", ""))
}

fn cards(prefix: &str, figures: &[&Figure]) -> Markup {
    html! {
        dl.cards {
            @for Figure { name, label, kind, value } in figures {
                div {
                    dt { (label) }
                    dd data-name={ (prefix) (name) } data-value=(value) title=(value) { (shown(value, *kind)) }
                }
            }
        }
    }
}

fn shown(value: &Value, kind: Kind) -> String {
    let unit = if matches!(kind, Kind::Celsius(_)) && *value != Value::Null { " °C" } else { "" };
    human::show(value, kind, true) + unit
}

pub(super) fn heading(column: &Column) -> String {
    column.label.clone().unwrap_or_else(|| {
        let spaced = text::visible(&column.name).replace('_', " ");
        let mut letters = spaced.chars();
        letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
    })
}

fn panel(table: &Table) -> Markup {
    let is_result = table.name == Report::ROWS;
    let errors =
        table.columns.iter().position(|column| column.name == "errors" && column.kind == Kind::Count);
    let drawn: Vec<usize> =
        std::iter::once(table.drawn).chain(errors.filter(|&errors| errors != table.drawn)).collect();
    let timelines = chart::timelines(table, &drawn);
    let has_chart = is_result || matches!(table.columns[table.drawn].kind, Kind::Celsius(_));
    html! {
        section id=(table.name) .wide[is_result || timelines.is_some() || table.columns.len() > 4] {
            h2 { (text::visible(&table.title)) }
            @match &timelines {
                Some(charts) if is_result => { (charts) (grid(table, false)) }
                Some(charts) => { (charts) details { summary { "Show as a table" } (grid(table, false)) } }
                None => { @if has_chart { (chart::ranking(table)) } (grid(table, !has_chart)) }
            }
        }
    }
}

fn grid(table: &Table, with_bars: bool) -> Markup {
    let largest = table.rows().filter_map(|row| row[table.drawn].approximate()).fold(0.0, f64::max);
    let share = |row: &[Value]| {
        row[table.drawn].approximate().filter(|_| with_bars && largest > 0.0).map(|n| n / largest)
    };
    html! {
        .scroll { table {
            thead { tr {
                @for column in &table.columns {
                    th scope="col" .number[column.kind.is_measure()] data-name=(column.name) { button type="button" { (heading(column)) } }
                }
            } }
            tbody {
                @for row in table.rows() {
                    tr {
                        @for (index, (value, column)) in row.iter().zip(&table.columns).enumerate() {
                            td .number[column.kind.is_measure()] data-value=[value.is_number().then_some(value)] {
                                (shown(value, column.kind))
                                @if let (0, Some(share)) = (index, share(row)) {
                                    i.share style={ "--size:" (format!("{:.1}", share * 100.0)) "%" } {}
                                }
                            }
                        }
                    }
                }
            }
        } }
        @if table.cells.is_empty() { p.empty { "No record matches." } }
    }
}
