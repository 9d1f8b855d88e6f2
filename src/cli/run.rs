//! From arguments to a job, and from its outcome to an exit code.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;
use clap::error::ErrorKind;

use super::args::Common;
use super::commands::{Cli, Command, LogsArgs, VentesArgs};
use super::question::Question;
use super::{console, language, manual, output, session, suggest};
use crate::cluster::{self, Interrupted};
use crate::engine::{Files, Job, Loader};
use crate::formats::logs::Settings;
use crate::jobs::accidents::{Accidents, Communes};
use crate::jobs::describe::Describe;
use crate::jobs::group::{self, Group};
use crate::jobs::logs::{self, Logs};
use crate::jobs::meteo::{self, Meteo};
use crate::jobs::ventes::{self, Ventes};
use crate::question::{Matching, Request, Usage};
use crate::value::geo::Databases;

/// Runs the command that `arguments` spell, the first being the program's name.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    let arguments: Vec<OsString> = arguments.into_iter().collect();
    let outcome = match Cli::try_parse_from(&arguments) {
        Ok(cli) => dispatch(cli.command),
        Err(error) => {
            let file = arguments.get(1).filter(|first| {
                error.kind() == ErrorKind::InvalidSubcommand && Path::new(first).is_file()
            });
            let Some(advice) = file.and_then(|file| suggest::for_file(file)) else {
                let _ = error.print();
                return ExitCode::from(if error.use_stderr() { 2 } else { 0 });
            };
            Err(Usage(advice).into())
        }
    };
    let Err(error) = outcome else {
        return ExitCode::SUCCESS;
    };
    if output::is_closed(&error) {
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

/// Runs the job that `build` makes of a question. `matching` is for the columns of joined tables.
fn ask<J: Job>(
    common: &Common,
    question: &Question,
    (by, matching): (Vec<String>, Matching),
    build: impl FnOnce(&Request, &mut Files, &mut Loader) -> Result<J>,
) -> Result<()> {
    let asked = session::Asked {
        request: question.request(by, common)?,
        joins: question.joins.0.clone(),
        matching,
        filters: question.filters(common),
    };
    session::run(common, asked, build)
}

/// The other jobs find their fields in columns of their own, and would count each record once for each of its rows.
fn refuse_unpivot(command: &Command) -> Result<(), Usage> {
    let question = match command {
        Command::Ventes(args) => &args.question,
        Command::Logs(args) => &args.question,
        Command::Meteo(args) => &args.question,
        Command::Accidents(args) => &args.question,
        _ => return Ok(()),
    };
    if question.unpivots() {
        let advice = "--unpivot is for group; to go on with another subcommand, pipe it the rows of group --unpivot ... --rows \
            --format jsonl";
        return Err(Usage(advice.to_owned()));
    }
    Ok(())
}

fn dispatch(command: Command) -> Result<()> {
    refuse_unpivot(&command)?;
    match command {
        Command::Ventes(args) => run_ventes(args),
        Command::Logs(args) => run_logs(args),
        Command::Meteo(args) => ask(
            &args.common,
            &args.question,
            (args.by, Matching::Exact),
            |request, _, loader| {
                let stations = args
                    .stations
                    .map(|file| meteo::load_stations(&file, loader));
                Meteo::new(request, args.keep_flagged, stations.transpose()?)
            },
        ),
        Command::Accidents(args) => ask(
            &args.common,
            &args.question,
            (args.by, Matching::Exact),
            |request, _, loader| {
                let communes = args.communes.map(|file| Communes::load(&file, loader));
                Accidents::new(request, communes.transpose()?)
            },
        ),
        Command::Group(mut args) => {
            args.common.pattern = args.text.pattern;
            let matching = if args.ignore_case {
                Matching::Folded
            } else {
                Matching::Exact
            };
            let options = group::Options {
                matching,
                date_column: args.date_column,
            };
            ask(
                &args.common,
                &args.question,
                (args.by, matching),
                |request, files, _| Group::new(request, options, files),
            )
        }
        Command::Describe(mut args) => {
            args.common.pattern = args.text.pattern;
            session::run(&args.common, session::Asked::default(), |_, files, _| {
                Describe::new(files, args.common.reading.tz.clone(), args.full)
            })
        }
        Command::Completions { shell } => output::to_stdout(|out| manual::completions(shell, out)),
        Command::Man { subcommand } => {
            output::to_stdout(|out| manual::page(subcommand.as_deref(), out))
        }
        Command::Expressions => output::to_stdout(|out| out.write_all(language::page().as_bytes())),
        Command::Executor(task) => {
            cluster::serve(&task, &mut io::stdin().lock(), &mut io::stdout())
        }
    }
}

fn run_ventes(args: VentesArgs) -> Result<()> {
    let matching = if args.exact_keys {
        Matching::Exact
    } else {
        Matching::Folded
    };
    ask(
        &args.common,
        &args.question,
        (args.by, matching),
        |request, files, _| {
            let is_plain_page = request.is_page
                && request.list.is_none()
                && !request.asks_for_rows()
                && request.refuse_shaping().is_ok();
            let options = ventes::Options {
                exact_keys: args.exact_keys,
                multiword: args.multiword,
                columns: args.column,
                full: args.full || is_plain_page,
            };
            Ventes::new(request, options, files)
        },
    )
}

fn run_logs(args: LogsArgs) -> Result<()> {
    ask(
        &args.common,
        &args.question,
        (args.by, Matching::Exact),
        |request, files, _| {
            let options = logs::Options {
                reading: Settings {
                    format: args.log_format,
                    columns: args.column,
                    unit: args.duration_unit,
                    forwarded: args.forwarded,
                },
                strip_query: args.strip_query,
                anonymises: args.anonymize_ip,
                routes: args.route,
                geoip: Databases::open(&args.geoip)?.into(),
                full: args.full || request.is_page,
            };
            Logs::new(request, options, files)
        },
    )
}
