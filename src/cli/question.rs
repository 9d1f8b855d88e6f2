//! The flags that ask a question, in the same words for every subcommand. Doc comments here are the help text.

use anyhow::Result;
use clap::Args;

use crate::question::{Order, Request, Span, Window};

#[derive(Args)]
pub struct Question {
    #[command(flatten)]
    records: Records,
    #[command(flatten)]
    measures: Measures,
    #[command(flatten)]
    rows: Rows,
}

#[derive(Args)]
#[command(next_help_heading = "Which records")]
struct Records {
    /// Keep records where FIELD OP VALUE holds; OP is =, !=, <, <=, >, >=, ~ or !~ (regex). Join alternatives with
    /// ' or '; repeat the flag for all to hold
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
    /// A new field, such as 'net=price*(1-discount)', from + - * / round floor abs bin (repeatable)
    #[arg(long = "let", value_name = "NAME=FORMULA")]
    lets: Vec<String>,
}

#[derive(Args)]
#[command(next_help_heading = "Which measures")]
struct Measures {
    /// Further columns: sum, mean, min, max, count, distinct, median, stddev, or a percentile such as p90
    #[arg(long, value_name = "FUNCTION:FIELD,...")]
    agg: Vec<String>,
    /// Add each row's share of the whole, in percent
    #[arg(long)]
    share: bool,
    /// Add the change on the period before, in percent
    #[arg(long)]
    change: bool,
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
    /// Count --top or --bottom within each value of this key
    #[arg(long, value_name = "KEY")]
    per: Option<String>,
    /// Order rows by this column: measures descend, keys ascend
    #[arg(long, value_name = "COLUMN")]
    sort: Option<String>,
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
    pub fn request(&self, by: Vec<String>, is_page: bool) -> Result<Request> {
        let (
            Records {
                conditions,
                year,
                since,
                until,
                lets,
            },
            Measures {
                agg,
                share,
                change,
                derive,
            },
        ) = (&self.records, &self.measures);
        let Rows {
            having,
            top,
            bottom,
            per,
            sort,
            reverse,
            pivot,
        } = &self.rows;
        let window = match *since {
            Some(Since::Ago(start)) => Window {
                recent: Some(start),
                ..Window::new(*year, None, *until)?
            },
            Some(Since::Given(start)) => Window::new(*year, Some(start), *until)?,
            None => Window::new(*year, None, *until)?,
        };
        Ok(Request {
            lets: lets.clone(),
            conditions: conditions.clone(),
            window,
            by,
            aggregates: agg.clone(),
            share: *share,
            change: *change,
            derives: derive.clone(),
            having: having.clone(),
            order: Order {
                top: top.or(*bottom),
                bottom: bottom.is_some(),
                per: per.clone(),
                sort: sort.clone(),
                reverse: *reverse,
            },
            pivot: pivot.clone(),
            is_page,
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
        let spaced = |text: &String| {
            text.parse::<crate::question::Condition>()
                .ok()
                .filter(|_| !text.contains(" or "))
                .map_or(text.clone(), |one| one.to_string())
        };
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
            .chain(conditions.iter().chain(having).map(spaced))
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
