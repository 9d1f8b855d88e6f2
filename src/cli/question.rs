//! The flags that ask a question, in the same words for every subcommand. Doc comments here are the help text.

use anyhow::Result;
use clap::Args;

use super::args::Common;
use super::joins::Joins;
use crate::jobs::joins;
use crate::question::{Operator, Order, Request, Span, Window};
use crate::report::Format;

#[derive(Args)]
pub struct Question {
    #[command(flatten)]
    records: Records,
    #[command(flatten)]
    measures: Measures,
    #[command(flatten)]
    rows: Rows,
    #[command(flatten)]
    pub joins: Joins,
}

#[derive(Args)]
#[command(next_help_heading = "Which records")]
struct Records {
    /// Keep records where a condition holds, such as 'city=Lyon and price>100' (repeatable; see `rddtool help expressions`)
    #[arg(long = "where", value_name = "CONDITION")]
    conditions: Vec<String>,
    /// Keep this year only
    #[arg(long, value_parser = year)]
    year: Option<Span>,
    /// Keep records from this date or time on, such as 2024-03-05; or the last 7d, 24h or 15m
    #[arg(long, value_name = "DATE", value_parser = since)]
    since: Option<Since>,
    /// Keep records up to the end of this date or time
    #[arg(long, value_name = "DATE")]
    until: Option<Span>,
    /// A new field, such as 'net=price*(1-discount)' (repeatable)
    #[arg(long = "let", value_name = "NAME=FORMULA")]
    lets: Vec<String>,
}

#[derive(Args)]
#[command(next_help_heading = "Which measures")]
struct Measures {
    /// Further columns, such as sum:price or 'revenue=sum(qty*price)': sum, mean, min, max, count, distinct, median, stddev, p90
    #[arg(long, value_name = "MEASURE,...")]
    agg: Vec<String>,
    /// Add each row's share of the whole, in percent
    #[arg(long)]
    share: bool,
    /// Add the change on the period before, in percent
    #[arg(long)]
    change: bool,
    /// Add the running sum, in the order of the rows
    #[arg(long)]
    cumulative: bool,
    /// A new column from the others, such as 'range=max_price-min_price' (repeatable)
    #[arg(long, value_name = "NAME=FORMULA")]
    derive: Vec<String>,
}

#[derive(Args)]
#[command(next_help_heading = "Which rows")]
struct Rows {
    /// Keep rows where a condition on their columns holds, such as 'count>=100' (repeatable)
    #[arg(long, value_name = "CONDITION")]
    having: Vec<String>,
    /// Only the N largest rows; 0 is all of them
    #[arg(long, value_name = "N")]
    top: Option<usize>,
    /// Only the N smallest rows
    #[arg(long, value_name = "N", conflicts_with = "top")]
    bottom: Option<usize>,
    /// Count --top, --bottom, --share and --cumulative within each value of this key
    #[arg(long, value_name = "KEY")]
    per: Option<String>,
    /// Order rows by these columns, each with :asc or :desc if you like [default: measures descend, the rest ascends]
    #[arg(long, value_name = "COLUMN,...")]
    sort: Vec<String>,
    /// Only the first N rows
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    /// Reverse the order of rows
    #[arg(long)]
    reverse: bool,
    /// Make a column of each value of this key
    #[arg(long, value_name = "KEY")]
    pivot: Option<String>,
}

#[derive(Clone, Copy)]
enum Since {
    Given(Span),
    Ago(Span),
}

impl Question {
    pub fn request(&self, by: Vec<String>, common: &Common) -> Result<Request> {
        let Question {
            records,
            measures,
            rows,
            ..
        } = self;
        let window = match records.since {
            Some(Since::Ago(start)) => Window {
                recent: Some(start),
                ..Window::new(records.year, None, records.until)?
            },
            Some(Since::Given(start)) => Window::new(records.year, Some(start), records.until)?,
            None => Window::new(records.year, None, records.until)?,
        };
        Ok(Request {
            alias: common
                .files
                .first()
                .map(|file| joins::stem(file))
                .unwrap_or_default(),
            joins: Vec::new(),
            lets: records.lets.clone(),
            conditions: records.conditions.clone(),
            window,
            zone: common.reading.tz.clone(),
            by,
            aggregates: measures.agg.clone(),
            share: measures.share,
            change: measures.change,
            cumulative: measures.cumulative,
            derives: measures.derive.clone(),
            having: rows.having.clone(),
            order: Order {
                top: rows.top.or(rows.bottom),
                bottom: rows.bottom.is_some(),
                per: rows.per.clone(),
                sort: rows.sort.clone(),
                reverse: rows.reverse,
                limit: rows.limit,
            },
            pivot: rows.pivot.clone(),
            is_page: common.output.format() == Format::Html,
            is_for_people: common.output.format().is_for_people(),
        })
    }

    /// What narrows or defines the figures, for the heading of a page.
    pub fn filters(&self) -> Vec<String> {
        let (
            Records {
                conditions,
                year,
                since,
                until,
                lets,
            },
            Rows {
                having,
                top,
                bottom,
                per,
                ..
            },
        ) = (&self.records, &self.rows);
        let since = since.map(|(Since::Given(start) | Since::Ago(start))| start);
        let spans = [("year", *year), ("since", since), ("until", *until)]
            .into_iter()
            .filter_map(|(flag, span)| Some(format!("{flag} {}", span?)));

        let within = per
            .as_ref()
            .map_or(String::new(), |key| format!(" per {key}"));
        let limits = [("top", top), ("bottom", bottom)]
            .into_iter()
            .filter_map(|(flag, count)| {
                Some(format!(
                    "{flag} {}{within}",
                    count.filter(|&count| count > 0)?
                ))
            });
        let formulas = lets.iter().chain(&self.measures.derive).cloned();
        spans
            .chain(conditions.iter().chain(having).map(|text| spaced(text)))
            .chain(formulas)
            .chain(limits)
            .collect()
    }
}

fn year(text: &str) -> Result<Span, &'static str> {
    text.parse()
        .ok()
        .filter(|_| text.len() == 4)
        .ok_or("write a year with four digits")
}

fn since(text: &str) -> Result<Since, String> {
    let now = std::time::UNIX_EPOCH
        .elapsed()
        .unwrap_or_default()
        .as_secs() as i64;
    Span::ago(text, now).map_or_else(
        || text.parse().map(Since::Given),
        |start| Ok(Since::Ago(start)),
    )
}

/// A plain condition with spaces around its operator. Any other stays as it was typed.
fn spaced(condition: &str) -> String {
    let Some((field, rest)) = Operator::find(condition).map(|at| condition.split_at(at)) else {
        return condition.to_owned();
    };
    match Operator::opening(rest).map(|(symbol, _)| rest.split_at(symbol.len())) {
        Some((symbol, value)) if Operator::find(value).is_none() => {
            format!("{} {symbol} {}", field.trim(), value.trim())
        }
        _ => condition.to_owned(),
    }
}
