//! `--fail-if`: conditions on a finished result. Each is a question of its own, whose input is that result.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use anyhow::{Result, anyhow};

use super::command::SessionCommand;
use super::execute::{Monitor, Session};
use super::prepare::PreparedCommand;
use super::stored::StoredResult;
use crate::cluster::Listener;
use crate::engine::{ReadOptions, ScanReport};
use crate::jobs::group::{self, Group};
use crate::question::syntax::{self, AnyName, ParseMode};
use crate::question::{ListRequest, Matching, Request, UsageError};
use crate::report::{self, FailedCheck, Report, RowFormat, Table};
use crate::value::address;
use crate::value::text::{self, counted};

/// How many of the rows that meet a condition are shown.
const SHOWN: usize = 5;

const NO_RECORD: &str = "no record passed the filters; add --allow-empty if that is no failure";

/// What must not be true of a result.
#[derive(Clone, Default)]
pub struct ResultChecks {
    pub conditions: Vec<String>,
    pub allows_empty: bool,
    /// Which texts are the same.
    pub matching: Matching,
}

impl ResultChecks {
    /// Finds the mistakes that do not depend on the result's columns.
    pub fn parse(&self) -> Result<(), UsageError> {
        for condition in &self.conditions {
            // A name with spaces parses only once it is known.
            if !condition.contains(' ')
                && let Err(mistake) = syntax::parse(condition, &AnyName, ParseMode::Formula)
            {
                let shown = text::excerpt(condition.as_bytes());
                return Err(UsageError(format!(
                    "--fail-if {shown}: {}",
                    mistake.explain(condition)
                )));
            }
        }
        Ok(())
    }

    /// Adds those that fail to the report. Returns any warnings about how they were understood.
    pub fn apply(&self, report: &mut Report, scan_report: &ScanReport) -> Result<Vec<String>> {
        if self.conditions.is_empty() {
            return Ok(Vec::new());
        }
        let store = |table| StoredResult::new("the result", table);
        let figures = report.figures();
        let stored_figures = store(&figures)?;
        let stored_rows = report.rows().map(store).transpose()?;
        let mut warnings = Vec::new();
        let mut failures = Vec::new();
        for condition in &self.conditions {
            let on_rows = stored_rows.as_ref().map(|rows| self.bind(condition, rows));
            let (mut prepared, total) = match on_rows {
                Some(Ok(prepared)) => (prepared, report.rows().map(|rows| rows.rows.len())),
                Some(Err(of_rows)) => (
                    self.bind(condition, &stored_figures).map_err(|_| of_rows)?,
                    None,
                ),
                None => (self.bind(condition, &stored_figures)?, None),
            };
            warnings.extend(prepared.job.query().warnings.iter().cloned());
            let session = Session {
                cluster: None,
                monitor: &NoMonitor,
                meter: &Arc::default(),
            };
            let outcome = session.answer(&mut prepared)?;
            if let Some(cause) = outcome.scan_report.bad_lines.first() {
                return Err(anyhow!(
                    "--fail-if {}: {cause}",
                    text::excerpt(condition.as_bytes())
                ));
            }
            if let Some(met) = outcome.records.filter(|met| !met.is_empty()) {
                failures.push(failure(condition, &met, total)?);
            }
        }
        if !scan_report.has_match && !self.allows_empty {
            failures.push(FailedCheck {
                message: NO_RECORD.to_owned(),
                rows: Vec::new(),
            });
        }
        for failure in failures.iter_mut().filter(|_| report.hides_addresses) {
            failure.message = address::scrubbed(&failure.message);
        }
        report.failed_checks = failures;
        Ok(warnings)
    }

    /// The question of which rows of a table meet a condition.
    fn bind(&self, condition: &str, table: &StoredResult) -> Result<PreparedCommand> {
        let list = ListRequest {
            checks: vec![condition.to_owned()],
            format: RowFormat::Packed,
            ..ListRequest::default()
        };
        let options = group::GroupOptions {
            matching: self.matching,
            date_column: None,
        };
        let command = SessionCommand {
            request: Request {
                list: Some(list),
                ..Request::default()
            },
            options: ReadOptions::default(),
            joins: Vec::new(),
            matching: self.matching,
            filters: Vec::new(),
            build: Box::new(|request, files, _| Ok(Box::new(Group::new(request, options, files)?))),
        };
        let places = vec![table.place.clone()];
        let prepared =
            PreparedCommand::new(command, places, &|_, _| Ok(Vec::new()), &mut Vec::new());
        prepared.map_err(|error| match error.downcast_ref::<UsageError>() {
            Some(UsageError(cause)) if !cause.starts_with("--fail-if") => {
                UsageError(format!("--fail-if: {cause}")).into()
            }
            _ => error,
        })
    }
}

/// `total` is how many rows were tested, unless it was the figures.
fn failure(condition: &str, met: &Table, total: Option<usize>) -> Result<FailedCheck> {
    let mut rows = Vec::new();
    for row in met.first_rows(SHOWN)? {
        let mut cells = Vec::new();
        for (column, value) in met.columns.iter().zip(&row) {
            // A report has many figures, and few are to the point.
            if total.is_some() || condition.to_lowercase().contains(&column.name) {
                cells.push(format!(
                    "{}={}",
                    column.name,
                    report::show(value, column.kind, false)
                ));
            }
        }
        rows.push(cells.join(", "));
    }
    let message = match total {
        Some(total) => format!(
            "{condition} holds in {} of {}",
            met.rows.len(),
            counted(total as u64, "row")
        ),
        None => format!("{condition} holds"),
    };
    Ok(FailedCheck { message, rows })
}

/// A monitor that shows nothing, for a scan that is over at once.
struct NoMonitor;

impl Monitor for NoMonitor {
    fn watch(&self, _: Option<u64>, _: &Arc<AtomicU64>) -> Box<dyn Listener> {
        Box::new(NoMonitor)
    }
}

impl Listener for NoMonitor {
    fn notice(&self, _: &str) {}
    fn spark_line(&self, _: &str) {}
    fn last_words(&self, _: &[String]) {}
}
