//! The flags of `logs` go in, and its command comes out. Doc comments here are the help text.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use super::{Invocation, ask, refuse_unpivot};
use crate::cli::args::CommonFlags;
use crate::cli::question::QuestionFlags;
use crate::formats::logs::{self, LogSettings};
use crate::jobs::logs::{LogOptions, Logs};
use crate::question::{Dimension, Matching, quantity};
use crate::session::BuildJob;
use crate::value::geo::Databases;
use crate::value::zone::Zoneless;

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

pub fn invocation(args: LogsArgs) -> Result<Invocation> {
    refuse_unpivot(&args.question)?;
    let build: BuildJob = Box::new(move |request, files, _| {
        // With no zone asked for, times are shown as they were written.
        let zoneless = match request.zone {
            Some(_) => files.options.hints.zoneless(),
            None => Zoneless::Utc,
        };
        let options = LogOptions {
            settings: LogSettings {
                format: args.log_format,
                columns: args.column,
                unit: args.duration_unit,
                forwarded: args.forwarded,
                zoneless,
            },
            strip_query: args.strip_query,
            anonymises: args.anonymize_ip,
            routes: args.route,
            geoip: Databases::open(&args.geoip)?.into(),
            full: args.full || request.is_page,
            visits: args.visits,
            visit_gap: args.visit_gap,
            assets: args.asset,
            site: args.site,
        };
        Ok(Box::new(Logs::new(request, options, files)?))
    });
    ask(args.common, args.question, args.by, Matching::Exact, build)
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
