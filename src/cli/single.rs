//! One run of a subcommand, from its files to its output.

use std::ffi::{OsStr, OsString};
use std::io::{self, IsTerminal};
use std::sync::atomic::Ordering;
use std::time::Instant;

use anyhow::Result;

use super::console::Console;
use super::jobs::Invocation;
use super::output::{self, Destination, OutputFiles, OutputWriter, Status};
use crate::cluster::Spark;
use crate::engine;
use crate::input::{self, OpenOptions, Place};
use crate::question::UsageError;
use crate::report::{Member, RowPrinter};
use crate::session::{
    self, CommandOutcome, Conclusion, KeyOrder, PreparedCommand, ResultChecks, Session,
};

const ONCE: &str = "standard input can only be read once";

pub fn run(invocation: Invocation) -> Result<Status> {
    let Invocation {
        command,
        checks,
        common,
    } = invocation;
    let started = Instant::now();
    let console = Console::new(&common.output.verbosity);
    engine::prepare_for_limits();
    let places = inputs(&common.files, &command.options.opening)?;
    let format = common.output.format();
    let destination = Destination::new(format, common.output.output.as_deref())?;
    let rejects = common.output.rejects.as_deref();
    let outputs = OutputFiles::new([("-o", destination.path), ("--rejects", rejects)])?;
    outputs.spare(&places)?;
    let cluster = common
        .running
        .cluster()
        .map(|cluster| Spark::check(cluster, &places));
    let cluster = cluster.transpose()?;
    session::start_threads(common.running.threads, &places)?;

    let reads_stdin = places.iter().any(Place::is_stdin);
    let locate = |name: &OsStr, opening: &OpenOptions| {
        let table = input::locate(name, opening)?;
        if reads_stdin && table.iter().any(Place::is_stdin) {
            return Err(UsageError(ONCE.to_owned()).into());
        }
        outputs.spare(&table)?;
        Ok(table)
    };
    let meter = command.options.meter.clone();
    let mut scan_reports = Vec::new();
    let prepared = PreparedCommand::new(command, places, &locate, &mut scan_reports);
    for scan_report in &scan_reports {
        console.scan_report(scan_report, false);
    }
    let mut prepared = prepared?;
    let session = Session {
        cluster: cluster.as_ref(),
        monitor: &console,
        meter: &meter,
    };
    session.distribute(&mut prepared)?;
    let (mut outcome, mut printer) = scan(session, &mut prepared, &checks, destination, console)?;

    let groups = outcome.take_groups();
    let Conclusion {
        mut report,
        mut warnings,
    } = prepared.conclude(&outcome, groups, KeyOrder::of(format), &scan_reports)?;
    let mut about_output = checks.apply(&mut report, &outcome.scan_report)?;
    if let Some(printer) = &mut printer {
        // Here the printer writes the records, and the report only what follows them.
        report
            .members
            .retain(|member| !matches!(member, Member::Table(_)));
        if let Some(records) = &outcome.records {
            printer.take_table(records)?;
        }
        about_output.extend(printer.warning());
    }
    about_output.extend(common.output.warning());
    about_output.extend(format.warning(&report));
    report.warnings.extend_from_slice(&about_output);
    warnings.extend(about_output);

    console.scan_report(&outcome.scan_report, prepared.job.describes_input());
    console.plan(&*prepared.job, &report.details);
    for warning in &warnings {
        console.warn(warning);
    }
    let bytes = meter.load(Ordering::Relaxed);
    console.speed(bytes, report.input.lines, started.elapsed());

    if let Some(path) = rejects {
        scan_reports.push(outcome.scan_report);
        output::write_rejects(path, &mut scan_reports)?;
    }
    // Freeing the read plans of many files takes a while, and the process need not wait for it.
    let plan = prepared.plan;
    rayon::spawn(move || drop(plan));
    let failed_checks = report.failed_checks.clone();
    let write = || match printer {
        Some(printer) => printer.finish(report)?.commit(),
        None => {
            let mut out = destination.open()?;
            format.write(&mut report, destination.terminal(), &mut out)?;
            out.commit()
        }
    };
    output::allow_closed(write())?;
    Ok(console.verdict(&failed_checks))
}

/// A listing comes with its printer, which is still to be finished. Unless there are checks, that has been given the
/// records that could be printed as they were read.
fn scan(
    session: Session,
    prepared: &mut PreparedCommand,
    checks: &ResultChecks,
    destination: Destination,
    console: Console,
) -> Result<(CommandOutcome, Option<RowPrinter<OutputWriter>>)> {
    let is_listed_by_scan = prepared.job.query().listing.is_some();
    let query = prepared.job.query().shown();
    let Some(listing) = &query.listing else {
        return Ok((session.answer(prepared)?, None));
    };
    let terminal = destination.terminal();
    let out = destination.open()?;
    let mut printer = RowPrinter::new(destination.format, terminal, query.listed_columns(), out)?;
    if !checks.conditions.is_empty() || !is_listed_by_scan {
        return Ok((session.answer(prepared)?, Some(printer)));
    }
    // A bar would be drawn among the records.
    let has_room = terminal.is_none() || !listing.streams();
    let monitor = &console.with_bar(has_room);
    let outcome = Session { monitor, ..session }.list(prepared, &mut |rows| printer.take(rows))?;
    Ok((outcome, Some(printer)))
}

fn inputs(names: &[OsString], opening: &OpenOptions) -> Result<Vec<Place>> {
    if names.is_empty() && io::stdin().is_terminal() {
        return Err(UsageError("give a FILE, or pipe one in; see --help".to_owned()).into());
    }
    if names.iter().filter(|&name| name == "-").count() > 1 {
        return Err(UsageError(ONCE.to_owned()).into());
    }
    let stdin = ["-".into()];
    engine::locate(if names.is_empty() { &stdin } else { names }, opening)
}
