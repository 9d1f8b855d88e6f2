//! The subcommands, with the flags that are their own. Doc comments here are the help text.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

use super::args::{CommonFlags, FormatFlags, RunFlags, Verbosity};
use super::language;
use super::question::QuestionFlags;
use crate::cluster::ExecutorTask;
use crate::formats::table::words::Multiword;
use crate::formats::{LinePattern, logs};
use crate::jobs::ventes::RoleAssignment;
use crate::question::{Dimension, quantity};

/// What a command is for and its examples come before its flags.
const TEMPLATE: &str = "{about}{after-help}\n\n{usage-heading} {usage}\n\n{all-args}";

/// Totals, rankings and reports from sales files, access logs and tables: exact, and at once
#[derive(Parser)]
#[command(name = "rddtool", bin_name = "rddtool", version, help_template = TEMPLATE, max_term_width = 110)]
#[command(after_help = "Examples:
  rddtool ventes data/ventes.txt --by city,year
  rddtool logs data/access.log --top 5 --json
  rddtool group data/orders.csv --by status --agg sum:amount
  rddtool describe data/orders.csv")]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

// Only the chosen subcommand's flags are built, which is a tenth of a small run.
#[derive(Subcommand)]
#[command(defer = true)]
pub enum Command {
    #[command(flatten)]
    Job(Box<JobCommand>),

    /// Answer all the questions of a saved report, and write them as one document
    #[command(help_template = TEMPLATE, after_help = "Examples:
  rddtool report examples/close.toml
  rddtool report examples/close.toml --set month=2024-11 -o close.html -o close.xlsx")]
    Report(ReportArgs),

    /// Print a completion script for a shell
    #[command(help_template = TEMPLATE, after_help = "Examples:\n  rddtool completions bash > rddtool.bash")]
    Completions {
        /// The shell to write it for
        shell: clap_complete::Shell,
    },

    /// Print the manual page
    #[command(help_template = TEMPLATE, after_help = "Examples:\n  rddtool man > rddtool.1\n  rddtool man logs > rddtool-logs.1")]
    Man {
        /// Only the page of this subcommand
        #[arg(value_parser = ["ventes", "logs", "meteo", "accidents", "group", "describe", "report"])]
        subcommand: Option<String>,
    },

    #[command(hide = true, override_help = language::page())]
    Expressions,
    /// One task of a Spark run
    #[command(hide = true)]
    Executor(ExecutorTask),
}

// The subcommands that read data, which are also the inputs of a saved report.
#[derive(Subcommand)]
#[command(defer = true)]
pub enum JobCommand {
    /// Total sales (date, city, product, price) by city, product or period
    #[command(help_template = TEMPLATE, after_help = "Examples:
  rddtool ventes data/ventes.txt --by city,year
  rddtool ventes data/ventes.txt --by city,year --pivot year
  rddtool ventes data/ventes.txt --by product --year 2024 --top 3
  rddtool ventes data/ventes.txt --by month --where 'price>=1000' --format csv")]
    Ventes(VentesArgs),

    /// Summarise web server access logs, or group their requests
    #[command(help_template = TEMPLATE, after_help = "Examples:
  rddtool logs data/access.log
  rddtool logs data/access.log --by hour,status --where 'status>=400'
  rddtool logs data/access.log -o report.html")]
    Logs(LogsArgs),

    /// Group, filter, join and aggregate any table
    #[command(help_template = TEMPLATE, after_help = "Examples:
  rddtool group data/orders.csv --by status --agg sum:amount,distinct:customer
  rddtool group data/orders.csv --by month:date --where 'amount>50'
  rddtool group data/orders.csv --join data/customers.csv --on customer=id --by country")]
    Group(GroupArgs),

    /// List the columns of a table, with their types and ranges
    #[command(help_template = TEMPLATE, after_help = "Examples:\n  rddtool describe data/orders.csv")]
    Describe(DescribeArgs),

    /// Temperature statistics from NOAA GHCN-Daily files
    #[command(help_template = TEMPLATE, after_help = "Examples:
  rddtool meteo data/meteo.csv --stations data/stations.txt
  rddtool meteo data/meteo.csv --by country,month")]
    Meteo(MeteoArgs),

    /// Rank French road accidents (BAAC caracteristiques files) by place or period
    #[command(help_template = TEMPLATE, after_help = "Examples:
  rddtool accidents data/accidents --communes data/communes.csv
  rddtool accidents data/accidents --by department,year")]
    Accidents(AccidentsArgs),
}

#[derive(Args)]
pub struct ReportArgs {
    /// The report: its inputs, and a question for each table
    #[arg(value_name = "FILE.toml", value_hint = clap::ValueHint::FilePath)]
    pub file: PathBuf,
    /// Give one of its parameters another value (repeatable)
    #[arg(long, value_name = "NAME=VALUE", value_parser = parameter)]
    pub set: Vec<(String, String)>,
    /// Write it to a file: .html, .xlsx, .json, .md or .txt. All are written, or none (repeatable)
    #[arg(short, long, value_name = "FILE")]
    pub output: Vec<PathBuf>,
    #[command(flatten)]
    pub format: FormatFlags,
    #[command(flatten)]
    pub verbosity: Verbosity,
    #[command(flatten)]
    pub running: RunFlags,
}

fn parameter(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write NAME=VALUE")?;
    Ok((name.to_owned(), value.to_owned()))
}

#[derive(Args)]
pub struct VentesArgs {
    /// Any of city, product, year, quarter, month, week, day, weekday, or any heading of the file [default: city]; the amount
    /// of a sale is price
    #[arg(long, value_name = "FIELD,...")]
    pub by: Vec<String>,
    /// Totals over time, and the top cities and products with their shares
    #[arg(long, conflicts_with_all = ["by", "agg", "list", "select"])]
    pub full: bool,
    /// Keep Paris, paris and PARIS apart
    #[arg(long, hide_short_help = true)]
    pub exact_keys: bool,
    /// Which name has the extra words, in a line of more than four separated by spaces
    #[arg(long, value_name = "NAME", hide_short_help = true)]
    pub multiword: Option<Multiword>,
    /// Say which column is the date, city, product, amount, quantity or unit_price (repeatable)
    #[arg(long, value_name = "ROLE=COLUMN", hide_short_help = true)]
    pub column: Vec<RoleAssignment>,
    #[command(flatten)]
    pub question: QuestionFlags,
    #[command(flatten)]
    pub common: CommonFlags,
}

#[derive(Args)]
pub struct LogsArgs {
    /// Group requests by ip, path, route, status, agent, hour, day and others, or by any field that the log has
    ///
    /// Every request has ip, user, method, resource, path, route, protocol, status, class, bytes, referrer, referrer_host,
    /// agent, browser, os, bot, page, vhost, duration, country, asn, year, quarter, month, week, day, weekday, hour, hour_of_day
    /// and minute. `rddtool describe` lists the others.
    #[arg(long, value_name = "FIELD,...")]
    pub by: Vec<String>,
    /// Add visits, pages, referrers, traffic over time, latency, failures, browsers, bots and more
    #[arg(long, conflicts_with_all = ["by", "agg", "list", "select"])]
    pub full: bool,
    /// Ask about visits instead of requests: their time, seconds, pages, entry, exit, referrer_host and more
    ///
    /// A visit is the pages that one address and agent asked for, with no long gap between them. Robots make none.
    #[arg(long, conflicts_with = "full")]
    pub visits: bool,
    /// The longest time between two pages of one visit [default: 30m]
    #[arg(long, value_name = "DURATION", value_parser = visit_gap, hide_short_help = true)]
    pub visit_gap: Option<i64>,
    /// Further extensions of files that are no pages, such as pdf,xml
    #[arg(long, value_name = "EXT,...", value_delimiter = ',', value_parser = extension, hide_short_help = true)]
    pub asset: Vec<String>,
    /// A host of the site's own, which is no outside referrer (repeatable)
    #[arg(long, value_name = "HOST", value_delimiter = ',', value_parser = host, hide_short_help = true)]
    pub site: Vec<String>,
    /// Drop the query string from resources
    #[arg(long, hide_short_help = true)]
    pub strip_query: bool,
    /// Take the client from X-Forwarded-For where the log has it
    #[arg(long, hide_short_help = true)]
    pub forwarded: bool,

    /// An Apache LogFormat or nginx log_format string, or a preset: combined, json, w3c, alb and others
    #[arg(long, value_name = "FORMAT", hide_short_help = true)]
    pub log_format: Option<logs::NamedFormat>,
    /// Say which member or column is the ip, time, status, bytes, duration and so on (repeatable)
    #[arg(long, value_name = "FIELD=MEMBER", hide_short_help = true)]
    pub column: Vec<logs::MemberAssignment>,
    /// The unit of durations, where the format does not say
    #[arg(long, value_name = "UNIT", hide_short_help = true)]
    pub duration_unit: Option<logs::DurationUnit>,
    /// A route of your own, such as /users/:name or /static/* (repeatable)
    #[arg(long, value_name = "PATTERN", value_parser = route, hide_short_help = true)]
    pub route: Vec<String>,
    /// A MaxMind or DB-IP database, for the fields country and asn (repeatable)
    #[arg(long, value_name = "FILE.mmdb", value_hint = clap::ValueHint::FilePath, hide_short_help = true)]
    pub geoip: Vec<PathBuf>,
    /// Show and group addresses as their /24 or /48
    #[arg(long, hide_short_help = true)]
    pub anonymize_ip: bool,
    #[command(flatten)]
    pub question: QuestionFlags,
    #[command(flatten)]
    pub common: CommonFlags,
}

#[derive(Args)]
pub struct MeteoArgs {
    /// Rows by any of station, country, year, quarter, month, week, day, weekday; readings are tmin and tmax
    #[arg(long, value_name = "FIELD,...")]
    pub by: Vec<String>,
    /// NOAA's ghcnd-stations.txt, for the names of stations
    #[arg(long, value_name = "FILE", value_hint = clap::ValueHint::FilePath)]
    pub stations: Option<OsString>,
    /// Keep readings that failed a quality check
    #[arg(long)]
    pub keep_flagged: bool,
    #[command(flatten)]
    pub question: QuestionFlags,
    #[command(flatten)]
    pub common: CommonFlags,
}

#[derive(Args)]
pub struct AccidentsArgs {
    /// Any of commune, city, department, year, quarter, month, week, day, weekday [default: commune]
    #[arg(long, value_name = "FIELD,...")]
    pub by: Vec<String>,
    /// A table of INSEE codes, for the names and postal codes of communes
    #[arg(long, value_name = "FILE", value_hint = clap::ValueHint::FilePath)]
    pub communes: Option<OsString>,
    #[command(flatten)]
    pub question: QuestionFlags,
    #[command(flatten)]
    pub common: CommonFlags,
}

#[derive(Args)]
pub struct GroupArgs {
    /// Columns by name or by position from 1; also year:COLUMN, and so with quarter, month, week, day, weekday, hour and
    /// number [default: one row for all]
    #[arg(long, value_name = "COLUMN,...")]
    pub by: Vec<String>,

    /// Fold case in keys, joins and filters
    #[arg(long, hide_short_help = true)]
    pub ignore_case: bool,
    /// The column that --year, --since and --until go by, if several hold dates
    #[arg(long, value_name = "COLUMN", hide_short_help = true)]
    pub date_column: Option<String>,
    #[command(flatten)]
    pub text: TextArgs,
    #[command(flatten)]
    pub question: QuestionFlags,
    #[command(flatten)]
    pub common: CommonFlags,
}

#[derive(Args)]
pub struct TextArgs {
    /// Read any text by a regular expression, whose named groups are the columns
    #[arg(long, value_name = "REGEX", value_parser = pattern, conflicts_with_all = ["delimiter", "header", "header_row", "no_header", "quote"])]
    pub pattern: Option<String>,
}

fn pattern(source: &str) -> Result<String, String> {
    LinePattern::try_from(source.to_owned()).map(String::from)
}

#[derive(Args)]
pub struct DescribeArgs {
    /// Add each column's median and most frequent values, and count the records that repeat others
    #[arg(long)]
    pub full: bool,
    #[command(flatten)]
    pub text: TextArgs,
    #[command(flatten)]
    pub common: CommonFlags,
}

fn route(pattern: &str) -> Result<String, &'static str> {
    if pattern.starts_with('/') {
        Ok(pattern.to_owned())
    } else {
        Err("a route starts with /, as in /users/:name")
    }
}

/// In microseconds.
fn visit_gap(text: &str) -> Result<i64, &'static str> {
    let micros = match quantity(text) {
        Some((seconds, Dimension::Seconds)) => (seconds.to_f64() * 1e6).round(),
        _ => -1.0,
    };
    if micros < 0.0 {
        return Err("write a length of time with its unit, such as 30m, 90s or 2h");
    }
    Ok(micros as i64)
}

/// With one dot before it.
fn extension(text: &str) -> Result<String, &'static str> {
    match text.trim().trim_start_matches(['*', '.']) {
        bare if bare.is_empty() || bare.contains('/') => Err("write extensions such as pdf,xml"),
        bare => Ok(format!(".{bare}")),
    }
}

/// As a referrer's host is written, even if a whole address is given.
fn host(text: &str) -> Result<String, &'static str> {
    let scheme = if text.contains("://") { "" } else { "http://" };
    let mut host = Vec::new();
    logs::url::write_host(format!("{scheme}{}", text.trim()).as_bytes(), &mut host);
    let host = String::from_utf8(host)
        .ok()
        .filter(|host| !host.is_empty() && !host.contains('*'));
    host.ok_or("write the name of a host, such as example.com")
}
