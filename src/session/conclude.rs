//! Makes the report of a command from what its scan gave, with all that its reader should be told.

use anyhow::Result;

use super::execute::CommandOutcome;
use super::prepare::PreparedCommand;
use crate::engine::{self, Answer, FinishedGroups, Job, ScanPlan, ScanReport};
use crate::jobs::{joins, versus};
use crate::question::Query;
use crate::report::{Format, Report};
use crate::value::address;
use crate::value::cell::{Type, Value};

const UNUSED_SOURCE_ZONE: &str =
    "--source-tz has no effect, since the question uses no time of day that lacks its zone";

/// How the rows of keys that are all numbers are ordered, where nothing else depends on it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum KeyOrder {
    /// By their text, so 10 comes before 9.
    ForPrograms,
    ForPeople,
}

impl KeyOrder {
    pub fn of(format: Format) -> KeyOrder {
        if format.is_for_people() {
            KeyOrder::ForPeople
        } else {
            KeyOrder::ForPrograms
        }
    }
}

/// The result of one command.
pub struct Conclusion {
    pub report: Report,
    /// Those of the report's warnings that no scan report has.
    pub warnings: Vec<String>,
}

impl CommandOutcome {
    /// Takes out a copy of the groups, so that there can be a report in each [`KeyOrder`].
    pub fn copy_groups(&self) -> Result<Vec<FinishedGroups>> {
        self.groups.iter().map(FinishedGroups::try_clone).collect()
    }

    pub fn take_groups(&mut self) -> Vec<FinishedGroups> {
        std::mem::take(&mut self.groups)
    }
}

impl PreparedCommand {
    /// `groups` are those of the `outcome`, and `lookups` say how the look-up tables were read.
    pub fn conclude(
        &self,
        outcome: &CommandOutcome,
        groups: Vec<FinishedGroups>,
        order: KeyOrder,
        lookups: &[ScanReport],
    ) -> Result<Conclusion> {
        let query = self.job.query();
        let scan_report = &outcome.scan_report;
        let mut report = if query.shown().listing.is_some() {
            let records = outcome.records.iter().map(|records| records.clone().into());
            Report::new("Records", records.collect())
        } else {
            let answers = match order {
                KeyOrder::ForPeople => {
                    engine::answers(&query.for_people(), groups, self.plan.memory)
                }
                KeyOrder::ForPrograms => engine::answers(query, groups, self.plan.memory),
            };
            report(&*self.job, answers?, scan_report)?
        };
        report.input = scan_report.totals;
        report.filters.clone_from(&self.filters);
        report.hides_addresses = self.job.hides_addresses();
        joins::report(&self.join_options, &self.joins, scan_report, &mut report);
        report.warnings.extend(query.warnings.iter().cloned());
        if let Some(sessions) = &query.sessions {
            report.warnings.extend_from_slice(&sessions.query.warnings);
        }
        report
            .warnings
            .extend(unused_zone(query).filter(|_| !self.has_source_zone));
        let mut scans = lookups.iter().chain([scan_report]);
        if self.has_source_zone && !scans.any(|scan| scan.has_zoned_times) {
            report.warnings.push(UNUSED_SOURCE_ZONE.to_owned());
        }
        let joins = self.planned().joins;
        for mut typo in engine::unmet_equalities(query, joins, &self.plan, scan_report) {
            if report.hides_addresses {
                typo = address::scrubbed(&typo);
            }
            report.warnings.push(typo);
        }
        let warnings = self
            .overlap
            .iter()
            .chain(&report.warnings)
            .cloned()
            .collect();
        add_provenance(&mut report, &self.plan, lookups.iter().chain([scan_report]));
        Ok(Conclusion { report, warnings })
    }
}

fn unused_zone(query: &Query) -> Option<String> {
    let has_instants = query
        .program
        .fields
        .iter()
        .any(|&(_, of)| of == Type::Instant);
    let is_unused = query.program.zone.is_some() && !has_instants;
    is_unused.then(|| "--tz has no effect, since the question uses no time of day".to_owned())
}

fn report(job: &dyn Job, mut answers: Vec<Answer>, scan_report: &ScanReport) -> Result<Report> {
    let (query, offset) = job.query().shown_with_offset();
    let shown = &mut answers[offset..];
    let ends =
        |period: usize| ["min", "max"].map(|end| shown[period].figure(end).unwrap_or(Value::Null));
    let period = query.period.map(ends);
    let comparisons = versus::members(query, shown)?;
    let repeated_sums = joins::repeated_sums(query, shown)?;
    let mut report = job.report(answers, scan_report)?;
    report.warnings.extend(repeated_sums);
    report
        .warnings
        .extend(versus::warnings(query, scan_report.dates));
    report.members.splice(..0, comparisons);
    report.period = period;
    let spans = query.comparisons.spans.as_ref();
    report.spans = spans.map(|spans| spans.names.clone());
    Ok(report)
}

/// A page may be sent to anyone, so it names files without their folders.
fn add_provenance<'a>(
    report: &mut Report,
    plan: &ScanPlan,
    scan_reports: impl Iterator<Item = &'a ScanReport>,
) {
    let bare = |name: &str| {
        name.rsplit(std::path::is_separator)
            .next()
            .unwrap_or(name)
            .to_owned()
    };
    let names = plan.sources.iter().map(|source| &source.name);
    report.files = names.clone().map(|name| bare(name)).collect();

    let without_folder = |message: &String| {
        let shortened = |name: &String| Some(bare(name) + message.strip_prefix(name)?);
        names
            .clone()
            .find_map(shortened)
            .unwrap_or_else(|| message.clone())
    };
    let mut warnings = Vec::new();
    for scan_report in scan_reports {
        warnings.extend(scan_report.warnings.iter().map(without_folder));
        report
            .left_out
            .extend(scan_report.left_out.iter().map(without_folder));
    }
    report.warnings.splice(..0, warnings);

    if report.hides_addresses {
        let texts = [
            &mut report.files,
            &mut report.filters,
            &mut report.warnings,
            &mut report.left_out,
        ];
        for text in texts.into_iter().flatten() {
            *text = address::scrubbed(text);
        }
    }
}
