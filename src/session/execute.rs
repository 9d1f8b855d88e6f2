//! Scans for prepared commands until each has a scan that stands, on this machine or on a cluster.

use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use anyhow::{Context, Result};

use super::prepare::PreparedCommand;
use crate::cluster::{Listener, Spark};
use crate::engine::{
    self, FinishedGroups, PlannedQuery, RecordPrinter, ScanReport, Scanned, SharedTables,
};
use crate::report::{Report, ReportColumn, SpooledRows, Table};

/// Shows how far a scan has come.
pub trait Monitor {
    /// It shows `meter`, out of `total` bytes, until the listener is dropped.
    fn watch(&self, total: Option<u64>, meter: &Arc<AtomicU64>) -> Box<dyn Listener>;
}

/// Where scans run, and who hears of them.
#[derive(Clone, Copy)]
pub struct Session<'a> {
    pub cluster: Option<&'a Spark>,
    pub monitor: &'a dyn Monitor,
    /// Counts the bytes read.
    pub meter: &'a Arc<AtomicU64>,
}

/// What a scan that stands gave for one command.
pub struct CommandOutcome {
    /// One for each question, unless records are listed.
    pub(super) groups: Vec<FinishedGroups>,
    /// The listed records, unless they were printed as they were read.
    pub records: Option<Table>,
    pub scan_report: ScanReport,
}

/// An error, with the place of the command that it belongs to, if it belongs to one.
pub struct CommandError {
    pub command: Option<usize>,
    pub error: anyhow::Error,
}

/// Groups as a scan leaves them. Those of this machine are finished only once the scan stands.
enum ScannedGroups {
    Here(SharedTables),
    FromCluster(Vec<FinishedGroups>),
}

impl Session<'_> {
    /// Has Spark scan for a command, if there is a cluster.
    pub fn distribute(&self, prepared: &mut PreparedCommand) -> Result<()> {
        if let Some(spark) = self.cluster {
            spark.divide(&mut prepared.plan)?;
            prepared.is_remote = true;
        }
        Ok(())
    }

    /// Answers commands, none of whose results is printed as it is read. Those that group the same files share a scan, and
    /// on a cluster all that group share an application.
    pub fn answer_all(
        &self,
        commands: &mut [PreparedCommand],
    ) -> Result<Vec<CommandOutcome>, CommandError> {
        let mut outcomes = Vec::from_iter(commands.iter().map(|_| None));
        for (place, command) in commands.iter_mut().enumerate() {
            if command.job.query().listing.is_some() {
                outcomes[place] = Some(self.collect_records(command).map_err(failed(place))?);
            }
        }
        for round in 0.. {
            let pending =
                Vec::from_iter((0..commands.len()).filter(|&place| outcomes[place].is_none()));
            if pending.is_empty() {
                break;
            }
            for together in scanned_together(commands, pending) {
                let scanning = Vec::from_iter(together.iter().map(|&place| &commands[place]));
                let scanned = self.group(&scanning).map_err(|error| CommandError {
                    command: None,
                    error,
                })?;
                for (place, scanned) in together.into_iter().zip(scanned) {
                    outcomes[place] =
                        accept(&mut commands[place], scanned, round).map_err(failed(place))?;
                }
            }
        }
        Ok(outcomes.into_iter().flatten().collect())
    }

    /// [`Session::answer_all`], for one command.
    pub fn answer(&self, command: &mut PreparedCommand) -> Result<CommandOutcome> {
        let outcomes = self.answer_all(std::slice::from_mut(command));
        Ok(outcomes.map_err(|failed| failed.error)?.swap_remove(0))
    }

    fn group(&self, commands: &[&PreparedCommand]) -> Result<Vec<Scanned<ScannedGroups>>> {
        let queries = Vec::from_iter(commands.iter().map(|command| command.planned()));
        let scans = engine::shared_scans(&queries);
        let total = scans
            .iter()
            .map(|scan| queries[scan[0]].plan.stored_len())
            .sum();
        let progress = self.monitor.watch(total, self.meter);
        let Some(spark) = self.cluster.filter(|_| commands[0].is_remote) else {
            let scanned = engine::scan(&queries, 0..queries[0].plan.splits.len(), self.meter)?;
            return Ok(scanned
                .into_iter()
                .map(|one| one.map(ScannedGroups::Here))
                .collect());
        };
        let name = match commands {
            [only] => only.job.name(),
            _ => "report",
        };
        let scanned = spark.scan(name, &queries, self.meter, &*progress, &drop)?;
        Ok(scanned
            .into_iter()
            .map(|one| one.map(ScannedGroups::FromCluster))
            .collect())
    }

    /// Gives `print` the records that can be printed as they are read, in the row format of the listing.
    pub fn list(
        &self,
        command: &mut PreparedCommand,
        print: &mut (dyn FnMut(&[u8]) -> io::Result<()> + Send),
    ) -> Result<CommandOutcome> {
        let PreparedCommand {
            job, joins, plan, ..
        } = command;
        let query = job.query();
        let listing = query.listing.as_ref().context("the query lists nothing")?;
        let progress = self.monitor.watch(plan.stored_len(), self.meter);
        let mut print = |rows: &[u8]| print(rows);
        let mut record_printer = RecordPrinter::new(query, listing, plan.memory, &mut print);
        let ((), scan_report) = engine::run(&**job, plan, |plan| {
            let Some(spark) = self.cluster.filter(|_| command.is_remote) else {
                return record_printer.scan_here(joins, plan, self.meter);
            };
            record_printer.start(true);
            let queries = [PlannedQuery { query, joins, plan }];
            let receive = |packet| record_printer.receive(packet);
            let mut scanned = spark.scan(job.name(), &queries, self.meter, &*progress, &receive)?;
            record_printer.scanned(scanned.swap_remove(0).summaries)
        })?;
        drop(progress);
        Ok(CommandOutcome {
            groups: Vec::new(),
            records: record_printer.finish()?,
            scan_report,
        })
    }

    /// Keeps all the records of a listing whose row format is packed.
    fn collect_records(&self, command: &mut PreparedCommand) -> Result<CommandOutcome> {
        let columns: Vec<ReportColumn> = command.job.query().listed_columns();
        let mut spooled = SpooledRows::new(columns.len());
        let mut outcome = self.list(command, &mut |rows| spooled.push(rows))?;
        let streamed = || Table::new(Report::ROWS, "Records", columns, spooled);
        outcome.records.get_or_insert_with(streamed);
        Ok(outcome)
    }
}

fn failed(place: usize) -> impl Fn(anyhow::Error) -> CommandError {
    move |error| CommandError {
        command: Some(place),
        error,
    }
}

/// The `pending` commands in sets: one for each scan on this machine, and one for all that go to the cluster.
fn scanned_together(commands: &[PreparedCommand], pending: Vec<usize>) -> Vec<Vec<usize>> {
    let (remote, local): (Vec<usize>, Vec<usize>) = pending
        .into_iter()
        .partition(|&place| commands[place].is_remote);
    let queries = Vec::from_iter(local.iter().map(|&place| commands[place].planned()));
    let mut sets = Vec::new();
    for scan in engine::shared_scans(&queries) {
        sets.push(scan.into_iter().map(|number| local[number]).collect());
    }
    if !remote.is_empty() {
        sets.push(remote);
    }
    sets
}

/// `None` if the scan does not stand. The command's plan has then been amended.
fn accept(
    command: &mut PreparedCommand,
    scanned: Scanned<ScannedGroups>,
    round: u32,
) -> Result<Option<CommandOutcome>> {
    let account = (scanned.summaries, scanned.stop);
    let Some(mut scan_report) = engine::review(&*command.job, &mut command.plan, account, round)?
    else {
        return Ok(None);
    };
    let query = command.job.query();
    let mut groups = match scanned.outcome {
        ScannedGroups::Here(state) => engine::finish(&state, query, true)?,
        ScannedGroups::FromCluster(groups) => groups,
    };
    let records = match &query.sessions {
        Some(sessions) => engine::answer_sessions(
            (query, sessions),
            &command.joins,
            command.plan.memory,
            &mut groups,
            &mut scan_report,
        )?,
        None => None,
    };
    Ok(Some(CommandOutcome {
        groups,
        records,
        scan_report,
    }))
}
