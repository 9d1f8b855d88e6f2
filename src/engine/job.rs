//! What a subcommand is to the engine.

use anyhow::Result;

use super::plan::Detect;

use super::review::ScanReport;
use super::sort_by::Answer;
use crate::report::Report;

/// What a subcommand adds to its detection: its name and its report. It stays on the user's machine: executors get only its
/// query, its joins and the plan.
pub trait Job: Detect {
    fn name(&self) -> &'static str;

    /// Whether messages and headings must lose any whole address.
    fn hides_addresses(&self) -> bool {
        false
    }

    /// There is one answer for each of its query's questions.
    fn report(&self, answers: Vec<Answer>, scan_report: &ScanReport) -> Result<Report>;

    /// Whether the input itself is its subject, so that the rows left out are listed without `-v`.
    fn describes_input(&self) -> bool {
        false
    }
}
