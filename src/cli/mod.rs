//! The command line: flags into a job, and a job's outcome into output, messages and an exit code.

mod args;
mod commands;
mod console;
mod manual;
mod output;
mod session;

use std::ffi::OsString;
use std::io;
use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;

use self::commands::{Cli, Command};
use self::session::Session;
use crate::cluster::{self, Interrupted};
use crate::engine::Usage;
use crate::jobs::accidents::{Accidents, CommuneTable};
use crate::jobs::group::{self, Group, Join, Question, RightTable};
use crate::jobs::logs::{self, Logs};
use crate::jobs::meteo::{Meteo, StationList};
use crate::jobs::ventes::{self, Ventes};
use crate::report::Format;

/// Runs the command that `arguments` spell, the first being the program's name.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    let outcome = match Cli::try_parse_from(arguments) {
        Ok(cli) => dispatch(cli.command),
        Err(error) => {
            let _ = error.print();
            return ExitCode::from(if error.use_stderr() { 2 } else { 0 });
        }
    };
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    if error.is::<output::Closed>() {
        return ExitCode::SUCCESS;
    }
    console::error(&error);
    ExitCode::from(if error.is::<Usage>() {
        2
    } else if error.is::<Interrupted>() {
        130
    } else {
        1
    })
}

fn dispatch(command: Command) -> Result<()> {
    match command {
        Command::Ventes(args) => {
            let options = ventes::Options {
                exact_keys: args.exact_keys,
                multiword: args.multiword,
                columns: args.column,
            };
            Session::run(&args.common, |_| Ventes::new(&args.common.query(args.by)?, options))
        }
        Command::Logs(args) => {
            let full = args.full || args.common.output.format() == Format::Html;
            let (format, zone) = (args.log_format, args.tz.unwrap_or_default());
            let options = logs::Options {
                format,
                strip_query: args.strip_query,
                forwarded: args.forwarded,
                full,
                zone,
            };
            Session::run(&args.common, |_| Logs::new(&args.common.query(args.by)?, options))
        }
        Command::Meteo(args) => Session::run(&args.common, |session| {
            let stations = args.stations.map(|name| session.load(&StationList, &name)).transpose()?;
            Meteo::new(
                &args.common.query(args.by)?,
                args.keep_flagged,
                stations.map(|(list, _)| list.into_inner()),
            )
        }),
        Command::Accidents(args) => Session::run(&args.common, |session| {
            let communes = args.communes.map(|name| session.load(&CommuneTable, &name)).transpose()?;
            Accidents::new(&args.common.query(args.by)?, communes.map(|(table, _)| table.into_inner()))
        }),
        Command::Group(args) => Session::run(&args.common, |session| {
            let query = args.common.query(args.by)?;
            let options = group::Options {
                aggregates: args.agg,
                ignore_case: args.ignore_case,
                date_column: args.date_column,
            };
            let question = Question::new(&query, &options)?;
            let join = args.join.map(|name| -> Result<Join> {
                let (rows, dialect) =
                    session.load(&RightTable { question: &question, on: &args.on }, &name)?;
                Ok(Join::new(name.display().to_string(), args.on, args.left, dialect, rows))
            });
            let join = join.transpose()?;
            Ok(Group::new(question, join, query.order))
        }),
        Command::Completions { shell } => output::to_stdout(|out| manual::completions(shell, out)),
        Command::Man { subcommand } => output::to_stdout(|out| manual::page(subcommand.as_deref(), out)),
        Command::Executor(task) => cluster::serve(&task, &mut io::stdin().lock(), &mut io::stdout().lock()),
    }
}
