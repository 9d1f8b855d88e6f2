//! The flags that ask a question, in the same words for every subcommand. Doc comments here are the help text.

use anyhow::Result;
use clap::Args;

use super::args::CommonFlags;
use super::joins::Joins;
use crate::input::ALL_SHEETS;
use crate::jobs::joins;
use crate::question::{
    Comparator, ListRequest, Matching, OrderFlags, RelativeSpan, Request, Span, TimeRange,
    UsageError, Versus,
};
use crate::report::{Format, RowFormat};
use crate::session::ResultChecks;
use crate::value::period::Grain;
use crate::value::zone::Zone;

#[derive(Args)]
pub struct QuestionFlags {
    #[command(flatten)]
    records: RecordFlags,
    #[command(flatten)]
    measures: MeasureFlags,
    #[command(flatten)]
    rows: RowFlags,
    #[command(flatten)]
    pub joins: Joins,
    #[command(flatten)]
    checks: CheckFlags,
}

#[derive(Args)]
#[command(next_help_heading = "Checks")]
struct CheckFlags {
    /// Exit with status 3 if this holds for a row of the result or for its figures, such as 'error_rate_percent>5', or if
    /// no record passed the filters (repeatable)
    #[arg(long, value_name = "CONDITION", hide_short_help = true)]
    fail_if: Vec<String>,
    /// With --fail-if: it is no failure that no record passed the filters
    #[arg(long, requires = "fail_if", hide_short_help = true)]
    allow_empty: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Which records")]
struct RecordFlags {
    /// Keep records where a condition holds, such as 'city=Lyon and price>100' (repeatable; see `rddtool help expressions`)
    #[arg(long = "where", value_name = "CONDITION")]
    conditions: Vec<String>,
    /// Keep this year only
    #[arg(long, value_parser = year, hide_short_help = true)]
    year: Option<TimeValue>,
    /// Keep records from this date or time on, such as 2024-03-05, yesterday, last-month or ytd; or the last 7d, 24h or 15m
    #[arg(long, value_name = "DATE", value_parser = since)]
    since: Option<TimeValue>,
    /// Keep records up to the end of this date or time
    #[arg(long, value_name = "DATE", value_parser = until)]
    until: Option<TimeValue>,
    /// Compare with this span, such as 2023; with the previous one of the same length; or with the same one a year-ago
    #[arg(long, value_name = "SPAN", value_parser = versus, hide_short_help = true)]
    versus: Option<VersusValue>,
    /// In group: turn these columns into rows, as name and value, before all else
    #[arg(long, value_name = "COLUMN,...|FIRST..LAST", hide_short_help = true)]
    unpivot: Vec<String>,
    /// A new field, such as 'net=price*(1-discount)' (repeatable)
    #[arg(long = "let", value_name = "NAME=FORMULA", hide_short_help = true)]
    lets: Vec<String>,
}

#[derive(Args)]
#[command(next_help_heading = "Which measures")]
struct MeasureFlags {
    /// Further columns, such as sum:price or 'margin=sum(profit)/sum(sales)': sum, mean, min, max, count, distinct, median, p90 and more
    #[arg(long, value_name = "MEASURE,...")]
    agg: Vec<String>,
    /// Add each row's share of the whole, in percent
    #[arg(long, hide_short_help = true)]
    share: bool,
    /// Add the change on the period before, in percent
    #[arg(long, hide_short_help = true)]
    change: bool,
    /// Add the running sum, in the order of the rows
    #[arg(long, hide_short_help = true)]
    cumulative: bool,
    /// Add a row for each period that has no record
    #[arg(long, hide_short_help = true)]
    fill: bool,
    /// Add rows of subtotals, and a grand total
    #[arg(long, hide_short_help = true)]
    rollup: bool,
    /// A new column from the others, such as 'range=max_price-min_price' or 'place=rank() over (order by total desc)' (repeatable)
    #[arg(long, value_name = "NAME=FORMULA", hide_short_help = true)]
    derive: Vec<String>,
}

#[derive(Args)]
#[command(next_help_heading = "Which rows")]
struct RowFlags {
    /// Print the records themselves, not groups
    #[arg(long = "rows")]
    list: bool,
    /// Print these columns, each of which may be NAME=EXPRESSION. With no --by or --agg, it lists the records
    #[arg(
        long,
        value_name = "EXPRESSION,...",
        conflicts_with = "pivot",
        hide_short_help = true
    )]
    select: Vec<String>,
    /// Keep rows where a condition on their columns holds, such as 'count>=100' (repeatable)
    #[arg(long, value_name = "CONDITION", hide_short_help = true)]
    having: Vec<String>,
    /// Only the N largest rows; 0 is all of them
    #[arg(long, value_name = "N")]
    top: Option<usize>,
    /// Only the N smallest rows
    #[arg(long, value_name = "N", conflicts_with = "top", hide_short_help = true)]
    bottom: Option<usize>,
    /// Count --top, --bottom, --share and --cumulative within each value of this key
    #[arg(long, value_name = "KEY", hide_short_help = true)]
    per: Option<String>,
    /// Order rows by these columns, each with :asc or :desc if you like [default: measures descend, the rest ascends]
    #[arg(long, value_name = "COLUMN,...")]
    sort: Vec<String>,
    /// Only the first N rows
    #[arg(long, value_name = "N", hide_short_help = true)]
    limit: Option<usize>,
    /// Reverse the order of rows
    #[arg(long, hide_short_help = true)]
    reverse: bool,
    /// Make a column of each value of this key
    #[arg(long, value_name = "KEY", hide_short_help = true)]
    pivot: Option<String>,
}

/// A time as the user gave it, some of which depend on `--tz`.
#[derive(Clone, Copy)]
enum TimeValue {
    Given(Span),
    Relative(RelativeSpan),
    /// A second that was counted back from now.
    Ago(Span),
    YearToDate,
}

impl TimeValue {
    /// `now` is on the local clock.
    fn span(self, now: Span) -> Span {
        match self {
            TimeValue::Given(span) | TimeValue::Ago(span) => span,
            TimeValue::Relative(relative) => relative.at(now),
            TimeValue::YearToDate => {
                Span::around(Span::around(now.start, Grain::YEAR).start, Grain::DAY)
            }
        }
    }
}

/// What `--versus` compares with.
#[derive(Clone, Copy)]
enum VersusValue {
    Span(TimeValue),
    Other(Versus),
}

impl RecordFlags {
    /// The spans of `--year`, `--since` and `--until`.
    fn spans(&self, now: Span) -> [Option<Span>; 3] {
        let until = self.until.map(|until| until.span(now));
        let since = self.since.map(|since| match (since, until) {
            (TimeValue::YearToDate, Some(until)) => {
                since.span(Span::around(until.end - 1, Grain::DAY))
            }
            _ => since.span(now),
        });
        [self.year.map(|year| year.span(now)), since, until]
    }
}

impl QuestionFlags {
    pub fn request(&self, by: Vec<String>, common: &CommonFlags) -> Result<Request> {
        let QuestionFlags {
            records,
            measures,
            rows,
            ..
        } = self;
        let now = local_now(common);
        let [year, since, until] = records.spans(now);
        let time_range = match records.since {
            Some(TimeValue::Ago(start)) => TimeRange {
                recent: Some(start),
                ..TimeRange::new(year, None, until)?
            },
            _ => TimeRange::new(year, since, until)?,
        };
        let mut request = Request {
            versus: records.versus.map(|against| match against {
                VersusValue::Span(when) => Versus::Span(when.span(now)),
                VersusValue::Other(versus) => versus,
            }),
            unpivot: records.unpivot.clone(),
            has_sheets: common.reading.sheet.as_deref() == Some(ALL_SHEETS),
            list: None,
            alias: common
                .files
                .first()
                .map(|file| joins::stem(file))
                .unwrap_or_default(),
            joins: Vec::new(),
            lets: records.lets.clone(),
            conditions: records.conditions.clone(),
            time_range,
            zone: common.zone(),
            by,
            aggregates: measures.agg.clone(),
            select: rows.select.clone(),
            fill: measures.fill,
            rollup: measures.rollup,
            share: measures.share,
            change: measures.change,
            cumulative: measures.cumulative,
            derives: measures.derive.clone(),
            having: rows.having.clone(),
            order: OrderFlags {
                top: rows.top.or(rows.bottom),
                bottom: rows.bottom.is_some(),
                per: rows.per.clone(),
                sort: rows.sort.clone(),
                reverse: rows.reverse,
                limit: rows.limit,
            },
            pivot: rows.pivot.clone(),
            is_page: common.output.format() == Format::Html,
        };
        if rows.list || !rows.select.is_empty() && !request.asks_for_rows() {
            refuse_grouping(&request)?;
            request.list = Some(ListRequest {
                select: std::mem::take(&mut request.select),
                derives: std::mem::take(&mut request.derives),
                having: std::mem::take(&mut request.having),
                order: std::mem::take(&mut request.order),
                checks: Vec::new(),
                // Records that are to be checked are kept, and printed afterwards.
                format: if self.checks.fail_if.is_empty() {
                    common.output.format().row_format()
                } else {
                    RowFormat::Packed
                },
            });
        }
        Ok(request)
    }

    pub fn checks(&self, matching: Matching) -> ResultChecks {
        ResultChecks {
            conditions: self.checks.fail_if.clone(),
            allows_empty: self.checks.allow_empty,
            matching,
        }
    }

    pub fn unpivots(&self) -> bool {
        !self.records.unpivot.is_empty()
    }

    /// What narrows or defines the figures, for the heading of a page.
    pub fn filters(&self, common: &CommonFlags) -> Vec<String> {
        let RecordFlags {
            conditions, lets, ..
        } = &self.records;
        let RowFlags {
            having,
            top,
            bottom,
            per,
            ..
        } = &self.rows;
        let flags = ["year", "since", "until"].into_iter();
        let spans = flags.zip(self.records.spans(local_now(common)));
        // A comparison names its two spans itself.
        let spans = spans.filter(|_| self.records.versus.is_none());
        let spans = spans.filter_map(|(flag, span)| Some(format!("{flag} {}", span?)));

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

fn year(text: &str) -> Result<TimeValue, &'static str> {
    let is_year = text.len() == 4 || text.ends_with("-year");
    let when = until(text).ok().filter(|_| is_year);
    when.ok_or("write a year with four digits, this-year or last-year")
}

/// The present second, in the zone of `--tz`.
fn local_now(common: &CommonFlags) -> Span {
    Span::now(common.reading.tz.as_ref().unwrap_or(&Zone::Fixed(0)))
}

fn since(text: &str) -> Result<TimeValue, String> {
    match Span::ago(text, Span::now(&Zone::Fixed(0)).start) {
        Some(start) => Ok(TimeValue::Ago(start)),
        None if text == "ytd" => Ok(TimeValue::YearToDate),
        None => until(text),
    }
}

fn until(text: &str) -> Result<TimeValue, String> {
    match RelativeSpan::parse(text) {
        Some(relative) => Ok(TimeValue::Relative(relative)),
        None => text.parse().map(TimeValue::Given),
    }
}

fn versus(text: &str) -> Result<VersusValue, String> {
    match text {
        "previous" => Ok(VersusValue::Other(Versus::Previous)),
        "year-ago" => Ok(VersusValue::Other(Versus::YearAgo)),
        _ => until(text).map(VersusValue::Span),
    }
}

/// For a request that lists records.
fn refuse_grouping(request: &Request) -> Result<(), UsageError> {
    if request.order.top.is_some() {
        return Err(UsageError(
            "--top and --bottom rank groups; for records, write --sort COLUMN:desc --limit N"
                .to_owned(),
        ));
    } else if request.order.reverse && request.order.sort.is_empty() {
        return Err(UsageError(
            "--reverse needs --sort for records; --sort line_number:desc gives the last first"
                .to_owned(),
        ));
    }
    let others = [
        ("--by", !request.by.is_empty()),
        ("--agg", !request.aggregates.is_empty()),
        ("--versus", request.versus.is_some()),
    ];
    let mut given = others
        .into_iter()
        .filter(|&(_, is_given)| is_given)
        .map(|(flag, _)| flag)
        .chain(request.grouping_flags());
    given.next().map_or(Ok(()), |flag| {
        Err(UsageError(format!(
            "{flag} is for groups, and --rows, or --select with no --by, lists records; choose one"
        )))
    })
}

/// A plain condition with spaces around its operator. Any other stays as it was typed.
fn spaced(condition: &str) -> String {
    let Some((field, rest)) = Comparator::find(condition).map(|at| condition.split_at(at)) else {
        return condition.to_owned();
    };
    match Comparator::opening(rest).map(|(symbol, _)| rest.split_at(symbol.len())) {
        Some((symbol, value)) if Comparator::find(value).is_none() => {
            format!("{} {symbol} {}", field.trim(), value.trim())
        }
        _ => condition.to_owned(),
    }
}
