//! The list of the subcommands that read data. The flags of one go in, and the command that a session runs comes out.
//! Doc comments on flags and on subcommands are the help text.

mod accidents;
mod describe;
mod group;
mod logs;
mod meteo;
mod ventes;

use anyhow::Result;
use clap::{Args, Subcommand};

use super::args::{CommonFlags, TEMPLATE};
use super::question::QuestionFlags;
use crate::formats::LinePattern;
use crate::question::{Matching, UsageError};
use crate::session::{BuildJob, ResultChecks, SessionCommand};

// These are also the inputs of a saved report.
#[derive(Subcommand)]
#[command(defer = true)]
pub enum JobCommand {
    /// Total sales (date, city, product, price) by city, product or period
    #[command(help_template = TEMPLATE, after_help = "Examples:
  rddtool ventes data/ventes.txt --by city,year
  rddtool ventes data/ventes.txt --by city,year --pivot year
  rddtool ventes data/ventes.txt --by product --year 2024 --top 3
  rddtool ventes data/ventes.txt --by month --where 'price>=1000' --format csv")]
    Ventes(ventes::VentesArgs),

    /// Summarise web server access logs, or group their requests
    #[command(help_template = TEMPLATE, after_help = "Examples:
  rddtool logs data/access.log
  rddtool logs data/access.log --by hour,status --where 'status>=400'
  rddtool logs data/access.log -o report.html")]
    Logs(logs::LogsArgs),

    /// Group, filter, join and aggregate any table
    #[command(help_template = TEMPLATE, after_help = "Examples:
  rddtool group data/orders.csv --by status --agg sum:amount,distinct:customer
  rddtool group data/orders.csv --by month:date --where 'amount>50'
  rddtool group data/orders.csv --join data/customers.csv --on customer=id --by country")]
    Group(group::GroupArgs),

    /// List the columns of a table, with their types and ranges
    #[command(help_template = TEMPLATE, after_help = "Examples:\n  rddtool describe data/orders.csv")]
    Describe(describe::DescribeArgs),

    /// Temperature statistics from NOAA GHCN-Daily files
    #[command(help_template = TEMPLATE, after_help = "Examples:
  rddtool meteo data/meteo.csv --stations data/stations.txt
  rddtool meteo data/meteo.csv --by country,month")]
    Meteo(meteo::MeteoArgs),

    /// Rank French road accidents (BAAC caracteristiques files) by place or period
    #[command(help_template = TEMPLATE, after_help = "Examples:
  rddtool accidents data/accidents --communes data/communes.csv
  rddtool accidents data/accidents --by department,year")]
    Accidents(accidents::AccidentsArgs),
}

/// A subcommand whose flags have been understood.
pub struct Invocation {
    pub command: SessionCommand,
    pub checks: ResultChecks,
    /// Its files, and the flags on its output and on how it runs.
    pub common: CommonFlags,
}

impl Invocation {
    pub fn of(job: JobCommand) -> Result<Invocation> {
        match job {
            JobCommand::Ventes(args) => ventes::invocation(args),
            JobCommand::Logs(args) => logs::invocation(args),
            JobCommand::Group(args) => group::invocation(args),
            JobCommand::Describe(args) => Ok(describe::invocation(args)),
            JobCommand::Meteo(args) => meteo::invocation(args),
            JobCommand::Accidents(args) => accidents::invocation(args),
        }
    }
}

/// `matching` is for the columns of joined tables, and for checks.
fn ask(
    common: CommonFlags,
    question: QuestionFlags,
    by: Vec<String>,
    matching: Matching,
    build: BuildJob,
) -> Result<Invocation> {
    let checks = question.checks(matching);
    checks.parse()?;
    let command = SessionCommand {
        request: question.request(by, &common)?,
        options: common.options(),
        filters: question.filters(&common),
        joins: question.joins.0,
        matching,
        build,
    };
    Ok(Invocation {
        command,
        checks,
        common,
    })
}

/// A job that finds its fields in columns of its own would count each record once for each of its rows.
fn refuse_unpivot(question: &QuestionFlags) -> Result<(), UsageError> {
    if question.unpivots() {
        let advice = "--unpivot is for group; to go on with another subcommand, pipe it the rows of group --unpivot ... --rows \
            --format jsonl";
        return Err(UsageError(advice.to_owned()));
    }
    Ok(())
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
