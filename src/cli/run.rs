//! From arguments to a job, and from its outcome to an exit code.

use std::ffi::OsString;
use std::io;
use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;

use super::args::Common;
use super::commands::{Cli, Command};
use super::question::Question;
use super::{console, manual, output, session};
use crate::cluster::{self, Interrupted};
use crate::engine::{Files, Job, Loader};
use crate::formats::logs::Settings;
use crate::jobs::accidents::{Accidents, Communes};
use crate::jobs::describe::Describe;
use crate::jobs::group::{self, Group, JoinOptions};
use crate::jobs::logs::{self, Logs};
use crate::jobs::meteo::{self, Meteo};
use crate::jobs::ventes::{self, Ventes};
use crate::question::{Request, Usage};
use crate::report::Format;
use crate::value::geo::Databases;

/// Runs the command that `arguments` spell, the first being the program's name.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    let outcome = match Cli::try_parse_from(arguments) {
        Ok(cli) => dispatch(cli.command),
        Err(error) => {
            let _ = error.print();
            return ExitCode::from(if error.use_stderr() { 2 } else { 0 });
        }
    };
    let Err(error) = outcome else {
        return ExitCode::SUCCESS;
    };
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

/// Runs the job that `build` makes of a question.
fn ask<J: Job>(
    common: &Common,
    question: &Question,
    by: Vec<String>,
    build: impl FnOnce(&Request, &mut Files, &mut Loader) -> Result<J>,
) -> Result<()> {
    let request = question.request(by, common.output.format() == Format::Html)?;
    session::run(common, question.filters(), |files, loader| {
        build(&request, files, loader)
    })
}

fn dispatch(command: Command) -> Result<()> {
    match command {
        Command::Ventes(args) => ask(
            &args.common,
            &args.question,
            args.by,
            |request, files, _| {
                let full = args.full
                    || request.is_page
                        && !request.asks_for_rows()
                        && request.refuse_shaping().is_ok();
                Ventes::new(
                    request,
                    ventes::Options {
                        exact_keys: args.exact_keys,
                        multiword: args.multiword,
                        columns: args.column,
                        full,
                    },
                    files,
                )
            },
        ),
        Command::Logs(args) => ask(&args.common, &args.question, args.by, |request, _, _| {
            let reading = Settings {
                format: args.log_format,
                columns: args.column,
                unit: args.duration_unit,
                forwarded: args.forwarded,
            };
            let options = logs::Options {
                reading,
                strip_query: args.strip_query,
                anonymises: args.anonymize_ip,
                routes: args.route,
                geoip: Databases::open(&args.geoip)?.into(),
                full: args.full || request.is_page,
                zone: args.tz,
            };
            Logs::new(request, options)
        }),
        Command::Meteo(args) => ask(
            &args.common,
            &args.question,
            args.by,
            |request, _, loader| {
                Meteo::new(
                    request,
                    args.keep_flagged,
                    args.stations
                        .map(|file| meteo::load_stations(&file, loader))
                        .transpose()?,
                )
            },
        ),
        Command::Accidents(args) => ask(
            &args.common,
            &args.question,
            args.by,
            |request, _, loader| {
                Accidents::new(
                    request,
                    args.communes
                        .map(|file| Communes::load(&file, loader))
                        .transpose()?,
                )
            },
        ),
        Command::Group(args) => ask(
            &args.common,
            &args.question,
            args.by,
            |request, files, loader| {
                let join = args.join.map(|file| JoinOptions {
                    file,
                    on: args.on,
                    keeps_unmatched: args.left,
                });
                Group::new(
                    request,
                    group::Options {
                        ignore_case: args.ignore_case,
                        date_column: args.date_column,
                        join,
                    },
                    files,
                    loader,
                )
            },
        ),
        Command::Describe(args) => {
            session::run(&args.common, Vec::new(), |files, _| Describe::new(files))
        }
        Command::Completions { shell } => output::to_stdout(|out| manual::completions(shell, out)),
        Command::Man { subcommand } => {
            output::to_stdout(|out| manual::page(subcommand.as_deref(), out))
        }
        Command::Executor(task) => {
            cluster::serve(&task, &mut io::stdin().lock(), &mut io::stdout())
        }
    }
}
