//! The command line as a whole, with the subcommands that are no jobs. Doc comments here are the help text.

use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::{Args, Parser, Subcommand};

use super::args::{FormatFlags, RunFlags, TEMPLATE, Verbosity};
use super::jobs::JobCommand;
use super::language;
use crate::cluster::ExecutorTask;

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
        #[arg(value_parser = manual_pages())]
        subcommand: Option<String>,
    },

    #[command(hide = true, override_help = language::page())]
    Expressions,
    /// One task of a Spark run
    #[command(hide = true)]
    Executor(ExecutorTask),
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

fn manual_pages() -> PossibleValuesParser {
    let jobs = JobCommand::augment_subcommands(clap::Command::new(""));
    // The parser takes only names that last for the whole run.
    let names = jobs
        .get_subcommands()
        .map(|job| &*job.get_name().to_owned().leak());
    PossibleValuesParser::new(names.chain(["report"]))
}
