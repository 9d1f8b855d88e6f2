//! From arguments to a job, and from its outcome to an exit code.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;
use clap::error::ErrorKind;

use super::commands::{Cli, Command};
use super::jobs::Invocation;
use super::output::Status;
use super::{console, language, manual, output, saved, single, suggest};
use crate::cluster::{self, Interrupted};
use crate::question::UsageError;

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
            Err(UsageError(advice).into())
        }
    };
    let error = match outcome {
        Ok(Status::Success) => return ExitCode::SUCCESS,
        Ok(Status::CheckFailed) => return ExitCode::from(3),
        Err(error) => error,
    };
    if output::is_closed(&error) {
        return ExitCode::SUCCESS;
    }
    console::error(&error);
    ExitCode::from(if error.is::<UsageError>() {
        2
    } else if error.is::<Interrupted>() {
        130
    } else {
        1
    })
}

fn dispatch(command: Command) -> Result<Status> {
    let done = match command {
        Command::Job(job) => return single::run(Invocation::of(*job)?),
        Command::Report(args) => return saved::run(&args),
        Command::Completions { shell } => output::to_stdout(|out| manual::completions(shell, out)),
        Command::Man { subcommand } => {
            output::to_stdout(|out| manual::page(subcommand.as_deref(), out))
        }
        Command::Expressions => output::to_stdout(|out| out.write_all(language::page().as_bytes())),
        Command::Executor(task) => {
            cluster::serve(&task, &mut io::stdin().lock(), &mut io::stdout())
        }
    };
    done.map(|()| Status::Success)
}
