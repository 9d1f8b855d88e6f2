//! Decides whether a scan stands, must be run again, or has failed, and accounts for its lines.

use std::io::{self, Write};

use anyhow::{Result, anyhow, bail};
use hashbrown::HashSet;

use super::ambiguity::{self, Verdict};
use super::left_out;
use super::plan::{Detect, ScanPlan};
use super::scan::Scanned;
use super::siblings;
use super::summary::{LimitStop, SplitSummary};
use super::totals::{self, TotalsCheck};
use crate::input::{Fault, Split};
use crate::question::{OriginField, UsageError};
use crate::report::InputTotals;
use crate::value::tally::{Finding, Tally};
use crate::value::text::{self, counted};

/// What there is to say about the input of a scan that stands.
#[derive(Default)]
pub struct ScanReport {
    pub totals: InputTotals,
    /// For each join, the records that it found no match for.
    pub unmatched: Vec<u64>,
    pub equalities_met: u64,
    /// Whether some record passed the filters.
    pub has_match: bool,
    /// The least and the greatest value of the field that a comparison goes by.
    pub dates: Option<[i64; 2]>,
    /// Whether reading stopped at a limit.
    pub has_stopped: bool,
    /// Whether `--source-tz` gave some time its zone.
    pub has_zoned_times: bool,
    /// One bit for each field, in the numbering of its format, that some record had.
    pub fields_seen: u128,
    /// The first few, as `file:line: reason`.
    pub bad_lines: Vec<String>,
    /// The first rows that were left out, each with its place and the reason, and then how many more there are.
    pub left_out: Vec<String>,
    pub warnings: Vec<String>,
    /// The columns that mix decimal marks, so that some of their numbers cannot be read.
    pub mixed_columns: Vec<String>,
    /// What was detected in each file.
    pub detected: Vec<String>,
    /// Each summary, with its file's name and the number of lines before it.
    summaries: Vec<(String, u64, SplitSummary)>,
}

impl ScanReport {
    /// Whether there were records, and none had the field of this bit.
    pub fn lacks(&self, bit: u128) -> bool {
        self.totals.records > 0 && self.fields_seen & bit == 0
    }

    pub fn write_rejects(&mut self, out: &mut dyn Write) -> io::Result<()> {
        for (name, offset, summary) in &mut self.summaries {
            summary.write_rejects(name, *offset, out)?;
        }
        Ok(())
    }
}

/// Scans with `execute` until a scan stands. A file is read again when its late lines overturn what its first
/// ones suggested, or when a guessed cut between two splits proves wrong.
pub fn run<T>(
    job: &dyn Detect,
    plan: &mut ScanPlan,
    mut execute: impl FnMut(&ScanPlan) -> Result<Scanned<T>>,
) -> Result<(T, ScanReport)> {
    let mut round = 0;
    loop {
        let Scanned {
            outcome,
            summaries,
            stop,
        } = execute(plan)?;
        if let Some(scan_report) = review(job, plan, (summaries, stop), round)? {
            return Ok((outcome, scan_report));
        }
        round += 1;
    }
}

/// Accounts for one scan, after so many `round`s that did not stand. `None` if the plan has been amended, and must be
/// scanned again.
pub fn review(
    job: &dyn Detect,
    plan: &mut ScanPlan,
    (summaries, stop): (Vec<SplitSummary>, Option<LimitStop>),
    round: u32,
) -> Result<Option<ScanReport>> {
    let mut scan_report = ScanReport::default();
    let mut tallies: Vec<Tally> = plan
        .files
        .iter()
        .map(|file| Tally::new(file.skipped_lines, false))
        .collect();
    let numbers_lines = job
        .query()
        .program
        .origin(OriginField::LineNumber)
        .is_some();
    let mended = mend_cuts(&plan.splits, &summaries, numbers_lines, round);
    scan_report.has_stopped = stop.is_some();
    for (index, (split, mut summary)) in plan.splits.iter().zip(summaries).enumerate() {
        match stop {
            Some(stop) if index > stop.split => break,
            Some(stop) if index == stop.split => summary.truncate(stop)?,
            _ => {}
        }
        // Only up to the first wrong cut is a failure the file's own.
        if mended.get(index) != Some(split) {
            plan.splits = mended;
            return Ok(None);
        }
        let name = &plan.sources[split.source].name;
        let tally = &mut tallies[split.source];
        let offset = tally.lines;
        tally.append(&summary.tally);
        if plan.strict
            && let Some(bad) = tally.bad.first()
        {
            bail!("{name}:{}: {}", bad.line, bad.reason);
        }
        match &summary.fault {
            None => scan_report.summaries.push((name.clone(), offset, summary)),
            Some(fault @ (Fault::Unreadable(_) | Fault::Shrunk)) => bail!("{name}: {fault}"),
            Some(fault) => bail!("{name}:{}: {fault}", tally.lines + 1),
        }
    }

    if !weigh_findings(job, plan, &tallies, &mut scan_report)? {
        return Ok(None);
    }
    let names = plan.sources.iter().map(|source| source.name.as_str());
    let findings = tallies.iter().map(|tally| &tally.findings);
    let mixed = ambiguity::mixed_currencies(names.clone().zip(findings));
    scan_report.warnings.extend(mixed);
    count_lines(
        &mut scan_report,
        names.zip(&tallies).collect(),
        job.expected(),
    )?;
    report_missing_fields(&mut scan_report, plan, &tallies)?;
    Ok(Some(scan_report))
}

/// What was not found must not pass for a count of zero.
fn report_missing_fields(
    scan_report: &mut ScanReport,
    plan: &ScanPlan,
    tallies: &[Tally],
) -> Result<()> {
    let mut told = Vec::new();
    for ((source, file), tally) in plan
        .sources
        .iter()
        .zip(&plan.files)
        .zip(tallies)
        .filter(|(_, tally)| tally.records > 0)
    {
        let Some(read_plan) = &file.read_plan else {
            continue;
        };
        let missing: Vec<_> = read_plan
            .expected
            .iter()
            .filter(|field| tally.fields_seen & field.bit == 0)
            .collect();
        let names = missing
            .iter()
            .map(|field| field.name.as_str())
            .collect::<Vec<_>>()
            .join(" or ");
        let message = format!("{}: no line has {names}; {}", source.name, read_plan.advice);
        if missing
            .iter()
            .any(|field| field.is_needed && scan_report.fields_seen & field.bit == 0)
        {
            return Err(UsageError(message).into());
        } else if !missing.is_empty() && !told.contains(&names) {
            told.push(names);
            scan_report.warnings.push(message);
        }
    }
    Ok(())
}

/// The splits as they should have been: joined where a cut fell inside quotes, each with the right directive and,
/// if that is wanted, the right number of lines before it.
fn mend_cuts(
    splits: &[Split],
    summaries: &[SplitSummary],
    numbers_lines: bool,
    round: u32,
) -> Vec<Split> {
    let mut mended: Vec<Split> = Vec::new();
    let mut directive = None;
    let mut to_join = 0;
    let mut lines = 0;
    for (split, summary) in splits.iter().zip(summaries) {
        match mended.last_mut().filter(|last| last.source == split.source) {
            Some(last) if to_join > 0 => {
                last.end = split.end;
                to_join -= 1;
            }
            Some(_) => mended.push(Split {
                directive: directive.clone(),
                lines_before: if numbers_lines {
                    lines
                } else {
                    split.lines_before
                },
                ..split.clone()
            }),
            None => {
                directive = None;
                to_join = 0;
                lines = split.lines_before;
                mended.push(split.clone());
            }
        }
        directive = summary.directive.clone().or(directive);
        lines += summary.tally.lines;
        if summary.fault == Some(Fault::OpenQuote) {
            // Reaching further each time bounds the rounds that one very long field can cost.
            to_join = 8u64.saturating_pow(round);
        }
    }
    mended
}

fn count_lines(
    scan_report: &mut ScanReport,
    files: Vec<(&str, &Tally)>,
    expected: &str,
) -> Result<()> {
    let sum = |count: fn(&Tally) -> u64| files.iter().map(|(_, tally)| count(tally)).sum();
    let lines = sum(|file| file.lines);
    let records = sum(|file| file.records);
    let skipped = sum(|file| file.skipped);
    let mut all = Tally::default();
    for (_, tally) in &files {
        all.append(tally);
    }
    scan_report.unmatched = all.unmatched;
    scan_report.equalities_met = all.equalities_met;
    scan_report.has_match = all.has_match;
    scan_report.has_zoned_times = all.findings.first(Finding::ZONED_BY_FLAG).is_some();
    scan_report.dates = all.dates;
    scan_report.fields_seen = all.fields_seen;
    if let Some((name, line)) = files
        .iter()
        .find_map(|&(name, tally)| Some((name, tally.findings.first(Finding::MISSING_MARK)?)))
    {
        let count = sum(|file| file.missing);
        let cells = if scan_report.has_stopped {
            "cells".to_owned()
        } else {
            counted(count, "cell")
        };
        scan_report.warnings.push(format!(
            "{name}:{line}: {cells} with a mark such as NA or NULL, read as missing and left out of measures"
        ));
    }
    scan_report.totals = InputTotals {
        files: files.len() as u64,
        lines,
        records,
        skipped,
        left_out: all.left_out.len() as u64,
    };
    scan_report.left_out = left_out::list(&files);
    scan_report.warnings.splice(..0, left_out::notice(&files));
    let mut bad = files
        .iter()
        .flat_map(|&(name, tally)| tally.bad.iter().map(move |bad| (name, bad)));
    if records == 0
        && let Some((name, first)) = bad.next()
    {
        let seen = text::excerpt(&first.text);
        let context = format!("no line was understood: expected {expected}");
        return Err(anyhow!(
            "{name}:{}: {}; the line is {seen}",
            first.line,
            first.reason
        )
        .context(context));
    }
    scan_report.bad_lines = bad
        .take(Tally::SHOWN)
        .map(|(name, bad)| format!("{name}:{}: {}", bad.line, bad.reason))
        .collect();
    let lost = files
        .iter()
        .filter(|(_, tally)| tally.records == 0 && tally.skipped > 0);
    scan_report.warnings.extend(lost.map(|(name, tally)| {
        format!(
            "{name}: none of its {} was understood",
            counted(tally.skipped, "line")
        )
    }));
    Ok(())
}

/// Adds what each file's findings call for to the scan report. Returns whether every file was read as it should have been.
fn weigh_findings(
    job: &dyn Detect,
    plan: &mut ScanPlan,
    tallies: &[Tally],
    scan_report: &mut ScanReport,
) -> Result<bool> {
    let use_of_dates = (job.uses_dates(), job.depends_on_date_order());
    let files = plan.files.iter_mut().zip(tallies).zip(plan.sources.iter());
    let files = files.map(|((file, tally), source)| (file, &tally.findings, source.len.is_some()));
    let mut stands = tallies.len() == 1 || !siblings::share_conventions(files.collect());
    // Each warning is given once, however many files earn it.
    let mut kinds_told = Vec::new();
    let mut texts_told = HashSet::new();
    for ((source, file), tally) in plan.sources.iter().zip(&mut plan.files).zip(tallies) {
        let name = &source.name;
        let Some(read_plan) = &mut file.read_plan else {
            scan_report.detected.push(format!("{name}: empty"));
            if let Some(warning) = &source.warning {
                scan_report.warnings.push(format!("{name}: {warning}"));
            }
            continue;
        };
        match ambiguity::weigh(source, read_plan, &tally.findings, use_of_dates)? {
            Verdict::ReadAgain => stands = false,
            Verdict::Stands(warnings) => {
                for (kind, warning) in warnings {
                    if !kinds_told.contains(&kind) {
                        kinds_told.push(kind);
                        scan_report.warnings.push(warning);
                    }
                }
            }
        }
        for warning in read_plan.warnings.iter().chain(&source.warning) {
            if texts_told.insert(warning.clone()) {
                scan_report.warnings.push(format!("{name}: {warning}"));
            }
        }
        for column in ambiguity::mixed_columns(name, read_plan.conventions, tally) {
            scan_report.warnings.push(column.warning);
            scan_report
                .mixed_columns
                .extend(column.is_unreadable.then_some(column.name));
        }
        if let Some(line) = tally.unlisted.first_line()
            && texts_told.insert(tally.unlisted.names())
        {
            scan_report.warnings.push(format!(
                "{name}:{line}: members that the first records lack are left out: {}; --select shows any that it names",
                tally.unlisted.names()
            ));
        }
        if file.totals == TotalsCheck::LastRecord
            && let Some(doubt) = totals::doubt_about_end(read_plan, tally)
        {
            scan_report
                .warnings
                .push(format!("{name}:{}: {doubt}", tally.lines));
        }
        let form = source.describe();
        let conventions = ambiguity::describe(read_plan.conventions, &tally.findings);
        scan_report.detected.push(format!(
            "{name}: {form}, {}{conventions}",
            read_plan.description
        ));
    }
    Ok(stands)
}
