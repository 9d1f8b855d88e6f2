//! Answers the tables of a saved report in waves: each wave has those whose sources are all known.
//!
//! All the tables of a wave are prepared before any is scanned. So a mistake is found before the first scan, unless it is
//! in a table that needs another's result.

use std::ffi::OsStr;

use anyhow::Result;

use super::inputs::Inputs;
use super::tables::{TableInput, TableSpec};
use crate::cli::console::{Console, Message};
use crate::engine::ScanReport;
use crate::input::{OpenOptions, Place};
use crate::report::Report;
use crate::session::{
    CommandOutcome, Conclusion, KeyOrder, PreparedCommand, Session, SessionCommand, StoredResult,
};

/// So many files stay open between their detection and their scan, in all.
const HELD_OPEN: usize = 100;

const ALL_BAD_LINES: &str = "the table's command lists them all with --rejects FILE";

/// What one table gave.
pub struct TableResult {
    /// One for each order that was asked for. A table that is not shown has only that for programs.
    reports: Vec<(KeyOrder, Report)>,
    pub messages: Vec<Message>,
    /// Set if a later table reads it.
    stored: Option<StoredResult>,
}

impl TableResult {
    pub fn report(&self, wanted: KeyOrder) -> &Report {
        let found = self.reports.iter().find(|(order, _)| *order == wanted);
        &found.unwrap_or(&self.reports[0]).1
    }
}

/// The tables of a report, with all that it takes to answer them.
pub struct Schedule<'a> {
    pub tables: &'a [TableSpec],
    /// For each table, its files. One that reads an earlier table has none.
    pub places: &'a [Vec<Place>],
    pub inputs: &'a Inputs<'a>,
    /// Those in which the outputs want their rows.
    pub orders: &'a [KeyOrder],
    pub session: Session<'a>,
    pub console: Console,
}

impl Schedule<'_> {
    /// There is a command for each table.
    pub fn run(&self, commands: Vec<SessionCommand>) -> Result<Vec<TableResult>> {
        let mut answered = Vec::from_iter(self.tables.iter().map(|_| None));
        let mut waiting = Vec::from_iter(commands.into_iter().enumerate());
        while !waiting.is_empty() {
            let is_ready = |&mut (place, _): &mut (usize, SessionCommand)| {
                self.tables[place]
                    .sources()
                    .all(|source| answered[source].is_some())
            };
            let wave = Vec::from_iter(waiting.extract_if(.., is_ready));
            self.run_wave(wave, &mut answered)?;
        }
        Ok(answered.into_iter().flatten().collect())
    }

    fn run_wave(
        &self,
        wave: Vec<(usize, SessionCommand)>,
        answered: &mut [Option<TableResult>],
    ) -> Result<()> {
        let mut places = Vec::new();
        let mut prepared: Vec<PreparedCommand> = Vec::new();
        let mut lookups = Vec::new();
        let mut open_files = 0;
        for (place, command) in wave {
            let mut scan_reports = Vec::new();
            let table = self.prepare(place, command, answered, &mut scan_reports);
            let mut table = table.map_err(|error| self.tables[place].location.explain(error))?;
            if !prepared
                .iter()
                .any(|earlier| table.plan.take_sources_of(&earlier.plan))
            {
                open_files += table.plan.sources.len();
                if open_files > HELD_OPEN {
                    table.plan.release_sources();
                }
            }
            places.push(place);
            prepared.push(table);
            lookups.push(scan_reports);
        }
        let outcomes =
            self.session
                .answer_all(&mut prepared)
                .map_err(|failed| match failed.command {
                    Some(command) => self.tables[places[command]].location.explain(failed.error),
                    None => failed.error,
                })?;
        for (index, outcome) in outcomes.into_iter().enumerate() {
            let place = places[index];
            let table = self.conclude(place, &prepared[index], outcome, &lookups[index], answered);
            answered[place] =
                Some(table.map_err(|error| self.tables[place].location.explain(error))?);
        }
        Ok(())
    }

    fn prepare(
        &self,
        place: usize,
        command: SessionCommand,
        answered: &[Option<TableResult>],
        lookups: &mut Vec<ScanReport>,
    ) -> Result<PreparedCommand> {
        let table = &self.tables[place];
        let result =
            |source: usize| Vec::from_iter(stored(answered, source).map(|stored| stored.place));
        let locate = |name: &OsStr, opening: &OpenOptions| {
            let is_named =
                |&source: &usize| name == format!("@{}", self.tables[source].name).as_str();
            match table.sources().find(is_named) {
                Some(source) => Ok(result(source)),
                None => self.inputs.locate(name, opening),
            }
        };
        let files = table
            .source_table()
            .map_or_else(|| self.places[place].clone(), result);
        // Beside a remote input, a local one is likely a small table that executors cannot see.
        let is_remote = |files: &Vec<Place>| files.iter().any(Place::is_remote);
        let is_for_cluster = matches!(table.origin, TableInput::Input { .. })
            && (is_remote(&files) || !self.places.iter().any(is_remote));
        let mut prepared = PreparedCommand::new(command, files, &locate, lookups)?;
        if is_for_cluster {
            self.session.distribute(&mut prepared)?;
        }
        Ok(prepared)
    }

    fn conclude(
        &self,
        place: usize,
        prepared: &PreparedCommand,
        mut outcome: CommandOutcome,
        lookups: &[ScanReport],
        answered: &[Option<TableResult>],
    ) -> Result<TableResult> {
        let table = &self.tables[place];
        if let Some(records) = outcome
            .records
            .as_mut()
            .filter(|_| table.source_table().is_some())
        {
            let sources = [table.source_table()]
                .into_iter()
                .chain(table.joined.iter().copied());
            let sources = Vec::from_iter(sources.map(|source| stored(answered, source?)));
            StoredResult::restore_kinds(prepared.job.query().shown(), &sources, records);
        }
        // Later tables always get the order for programs, so that no figure of theirs depends on a format.
        let is_source = self
            .tables
            .iter()
            .flat_map(TableSpec::sources)
            .any(|source| source == place);
        let mut orders = if table.is_shown {
            self.orders.to_vec()
        } else {
            Vec::new()
        };
        if (is_source || orders.is_empty()) && !orders.contains(&KeyOrder::ForPrograms) {
            orders.push(KeyOrder::ForPrograms);
        }
        let mut done = TableResult {
            reports: Vec::new(),
            messages: Vec::new(),
            stored: None,
        };
        let mut warnings = Vec::new();
        while let Some(order) = orders.pop() {
            let groups = if orders.is_empty() {
                outcome.take_groups()
            } else {
                outcome.copy_groups()?
            };
            let Conclusion {
                mut report,
                warnings: own,
            } = prepared.conclude(&outcome, groups, order, lookups)?;
            let of_checks = table.checks.apply(&mut report, &outcome.scan_report)?;
            report.warnings.extend_from_slice(&of_checks);
            warnings = [own, of_checks].concat();
            done.reports.push((order, report));
        }
        if is_source {
            let rows = done.report(KeyOrder::ForPrograms).one_table()?;
            done.stored = Some(StoredResult::new(&format!("@{}", table.name), &rows)?);
        }
        for scan_report in lookups.iter().chain([&outcome.scan_report]) {
            done.messages
                .extend(self.console.about_scan(scan_report, false, ALL_BAD_LINES));
        }
        let details = &done.reports[0].1.details;
        done.messages
            .extend(self.console.about_plan(&*prepared.job, details));
        done.messages
            .extend(warnings.into_iter().map(Message::Warning));
        Ok(done)
    }
}

fn stored(answered: &[Option<TableResult>], table: usize) -> Option<StoredResult> {
    answered[table].as_ref()?.stored.clone()
}
