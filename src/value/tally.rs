//! What reading some lines showed, apart from their data.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::left_out::{LeftOutRow, Proof};
use super::reason::Reason;
use super::unlisted::UnlistedMembers;

/// Something about a line that bears on how its whole file is read, or that the user should hear of once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Finding(pub u8);

impl Finding {
    pub const DAY_FIRST: Finding = Finding(0);
    pub const MONTH_FIRST: Finding = Finding(1);
    pub const EITHER_ORDER: Finding = Finding(2);
    pub const DECIMAL_POINT: Finding = Finding(3);
    pub const DECIMAL_COMMA: Finding = Finding(4);
    /// `1.200`
    pub const UNCLEAR_POINT: Finding = Finding(5);
    /// `1,200`
    pub const UNCLEAR_COMMA: Finding = Finding(6);
    pub const SEVERAL_WORDS: Finding = Finding(7);
    /// A row that adds up others, with too little else to prove it a total.
    pub const SUM_KEPT: Finding = Finding(8);
    pub const REORDERED_HEADER: Finding = Finding(9);
    /// What a job's own decoder has noted.
    pub const OF_JOB: Finding = Finding(10);
    pub const UNITLESS_TIMING: Finding = Finding(11);
    /// `24-03-05`, which could have its year first, and `24/03/05`, which seldom has.
    pub const SHORT_DATE_WITH_DASHES: Finding = Finding(12);
    pub const SHORT_DATE: Finding = Finding(13);
    /// A date that can only have its year last.
    pub const YEAR_LAST: Finding = Finding(14);
    pub const MISSING_MARK: Finding = Finding(15);
    pub const SHORT_ROW: Finding = Finding(16);
    pub const ROWS_IN_QUOTES: Finding = Finding(17);
    pub const TOTALS_KEPT: Finding = Finding(18);
    pub const UNIX_TIME: Finding = Finding(19);
    pub const SERIAL_DATE: Finding = Finding(20);
    /// A computed field passed the limit of numbers.
    pub const OVERFLOW: Finding = Finding(21);
    pub const BACKSLASH_QUOTE: Finding = Finding(22);
    pub const ASSUMED_SECONDS: Finding = Finding(23);
    pub const UPSTREAM_ADDRESS: Finding = Finding(24);
    pub const DAMAGED_GEOIP: Finding = Finding(25);
    /// A time with no zone, where `--tz` needs one.
    pub const ZONELESS_TIME: Finding = Finding(26);
    /// A time of day, in a column whose sample had dates alone.
    pub const LATE_TIME: Finding = Finding(27);
    /// `Total` as one value of a column that the question does not use.
    pub const TOTAL_AS_CATEGORY: Finding = Finding(28);
    /// An empty field after the last column, which the other rows do not have.
    pub const SPARE_FIELD: Finding = Finding(29);
    /// A sale that counts though its date cannot be read, since the question needs none.
    pub const UNREAD_DATE: Finding = Finding(30);
    /// A row that is no data, or that opens with an empty cell as a total may.
    pub const IRREGULAR_ROW: Finding = Finding(31);
    /// A year of two digits that was read as more than ten years from now.
    pub const FAR_YEAR: Finding = Finding(32);
    /// A time with no zone, which `--source-tz` gave one.
    pub const ZONED_BY_FLAG: Finding = Finding(33);
    /// Such a time that a change of the clocks repeats or skips.
    pub const TIME_AT_CHANGE: Finding = Finding(34);
    pub const NO_YEAR: Finding = Finding(35);
    const CURRENCIES: u8 = 36;

    pub fn currency(index: usize) -> Finding {
        Finding(Finding::CURRENCIES + index as u8)
    }

    #[inline(always)]
    fn bit(self) -> u64 {
        1 << self.0
    }
}

/// The first line on which each finding was seen.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Findings {
    seen: u64,
    firsts: Vec<(Finding, u64)>,
    /// One bit for each number that opened a short date, and for each that closed one.
    short_dates: [u32; 2],
}

impl Findings {
    pub fn first(&self, finding: Finding) -> Option<u64> {
        self.firsts
            .iter()
            .find(|&&(known, _)| known == finding)
            .map(|&(_, line)| line)
    }

    pub fn are_among(&self, allowed: &[Finding]) -> bool {
        self.firsts
            .iter()
            .all(|(finding, _)| allowed.contains(finding))
    }

    /// Adds the findings of later lines, whose numbers start after `offset`.
    pub fn append(&mut self, later: &Findings, offset: u64) {
        let new = later
            .firsts
            .iter()
            .filter(|(finding, _)| self.seen & finding.bit() == 0);
        self.firsts
            .extend(new.map(|&(finding, line)| (finding, line + offset)));
        self.seen |= later.seen;
        self.short_dates = [0, 1].map(|end| self.short_dates[end] | later.short_dates[end]);
    }

    /// Forgets what came after `line`.
    pub fn truncate(&mut self, line: u64) {
        self.firsts.retain(|&(_, first)| first <= line);
        self.seen = self
            .firsts
            .iter()
            .fold(0, |seen, (finding, _)| seen | finding.bit());
    }

    /// The first line of the short dates, if they may well have their years first: years vary less than days.
    pub fn year_may_be_first(&self) -> Option<u64> {
        let [openings, closings] = self.short_dates.map(u32::count_ones);
        let dashed = self
            .first(Finding::SHORT_DATE_WITH_DASHES)
            .filter(|_| openings <= closings);
        let doubt = dashed.or(self
            .first(Finding::SHORT_DATE)
            .filter(|_| openings < closings));
        doubt.filter(|_| self.first(Finding::YEAR_LAST).is_none())
    }
}

/// A line that could not be read, and why.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BadLine {
    pub line: u64,
    pub reason: String,
    pub text: Vec<u8>,
}

/// The counts for one block, or for several in a row. Line numbers start at 1 with its first line.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally {
    /// While a block is being read, this is the number of the current line.
    pub lines: u64,
    pub records: u64,
    pub skipped: u64,
    /// The rows that were taken for totals or notes, in order.
    pub left_out: Vec<LeftOutRow>,
    /// Cells that held a mark such as `NA`.
    pub missing: u64,
    /// For each join, the records that it found no match for.
    pub unmatched: Vec<u64>,
    /// One bit for each of the query's equalities that some record met.
    pub equalities_met: u64,
    /// Whether some record passed the filters. In a comparison, it must be one of the present span.
    pub has_match: bool,
    /// One bit for each field, in the numbering of its format, that some record had.
    pub fields_seen: u128,
    /// The least and the greatest value of the field that a comparison goes by.
    pub dates: Option<[i64; 2]>,
    pub findings: Findings,
    /// Those of each column of numbers by itself, under its name, if the question is about the columns.
    pub column_findings: BTreeMap<String, Findings>,
    pub unlisted: UnlistedMembers,
    /// The text of the last record of a delimited table that may have an amount.
    pub last_record: Vec<u8>,
    pub bad: Vec<BadLine>,
    /// Whether `bad` keeps every bad line, or may leave out those after the first [`Tally::SHOWN`].
    pub keeps_all: bool,
    /// The findings of earlier batches. The lines of one batch are not read in order.
    known: u64,
}

impl Tally {
    pub const SHOWN: usize = 5;

    /// A tally for the lines that come after the first `lines`.
    pub fn new(lines: u64, keeps_all: bool) -> Tally {
        Tally {
            lines,
            keeps_all,
            ..Tally::default()
        }
    }

    #[inline(always)]
    pub fn knows(&self, finding: Finding) -> bool {
        self.known & finding.bit() != 0
    }

    pub fn add_unmatched(&mut self, join: usize, count: u64) {
        if self.unmatched.len() <= join {
            self.unmatched.resize(join + 1, 0);
        }
        self.unmatched[join] += count;
    }

    pub fn add_dates(&mut self, [first, last]: [i64; 2]) {
        let known = self.dates.unwrap_or([first, last]);
        self.dates = Some([known[0].min(first), known[1].max(last)]);
    }

    /// For a tally that no one will read, so that noting costs nothing.
    pub fn ignore_findings(&mut self) {
        self.known = u64::MAX;
    }

    pub fn close_batch(&mut self) {
        self.known = self.findings.seen;
    }

    #[inline(always)]
    pub fn note(&mut self, finding: Finding) {
        if !self.knows(finding) {
            self.note_new(finding);
        }
    }

    /// `ends` are the first and last numbers of a date, if it is valid with its year first too.
    pub fn note_short_date(&mut self, ends: Option<(u32, u32)>, separator: u8) {
        let Some((opening, closing)) = ends else {
            self.note(Finding::YEAR_LAST);
            return;
        };
        self.findings.short_dates[0] |= 1 << (opening % 32);
        self.findings.short_dates[1] |= 1 << (closing % 32);
        self.note(if separator == b'-' {
            Finding::SHORT_DATE_WITH_DASHES
        } else {
            Finding::SHORT_DATE
        });
    }

    #[cold]
    fn note_new(&mut self, finding: Finding) {
        self.findings.seen |= finding.bit();
        match self
            .findings
            .firsts
            .iter_mut()
            .find(|(known, _)| *known == finding)
        {
            Some((_, first)) => *first = self.lines.min(*first),
            None => self.findings.firsts.push((finding, self.lines)),
        }
    }

    /// Takes in findings about the present batch.
    #[inline]
    pub fn add_findings(&mut self, findings: &Findings) {
        for &(finding, line) in &findings.firsts {
            self.lines = line;
            self.note(finding);
        }
    }

    /// Takes in the findings of one `column` of the present batch.
    pub fn add_column_findings(&mut self, column: &str, findings: &Findings) {
        if findings.firsts.is_empty() {
            return;
        }
        self.add_findings(findings);
        self.column_findings
            .entry(column.to_owned())
            .or_default()
            .append(findings, 0);
    }

    #[cold]
    pub fn reject(&mut self, text: &[u8], reason: Reason) {
        self.skipped += 1;
        let rank = self.bad.partition_point(|bad| bad.line < self.lines);
        if self.keeps_all || rank < Tally::SHOWN {
            self.bad.insert(
                rank,
                BadLine {
                    line: self.lines,
                    reason: reason.to_string(),
                    text: text.to_vec(),
                },
            );
        }
    }

    #[cold]
    pub fn leave_out(&mut self, text: &[u8], proof: Proof) {
        let rank = self.left_out.partition_point(|row| row.line < self.lines);
        let row = LeftOutRow::new(rank, self.lines, proof, text);
        self.left_out.insert(rank, row);
    }

    /// Takes in what a shared read plan found in the same lines, before any question had its records.
    pub fn merge(&mut self, shared: &Tally) {
        self.known = 0;
        self.add_findings(&shared.findings);
        self.lines = shared.lines;
        self.skipped += shared.skipped;
        self.bad.extend_from_slice(&shared.bad);
        self.bad.sort_by_key(|bad| bad.line);
        self.left_out.extend_from_slice(&shared.left_out);
        self.left_out.sort_by_key(|row| row.line);
        self.last_record.clone_from(&shared.last_record);
    }

    /// Adds the lines that come next. Only the first few bad ones are kept.
    pub fn append(&mut self, later: &Tally) {
        let shifted = later.bad.iter().map(|bad| BadLine {
            line: bad.line + self.lines,
            ..bad.clone()
        });
        let room = Tally::SHOWN.saturating_sub(self.bad.len());
        self.bad.extend(shifted.take(room));
        for row in &later.left_out {
            let rank = self.left_out.len();
            let shifted = LeftOutRow::new(rank, row.line + self.lines, row.proof, &row.text);
            self.left_out.push(shifted);
        }
        self.findings.append(&later.findings, self.lines);
        for (column, findings) in &later.column_findings {
            self.column_findings
                .entry(column.clone())
                .or_default()
                .append(findings, self.lines);
        }
        self.unlisted.append(&later.unlisted, self.lines);
        self.lines += later.lines;
        self.records += later.records;
        self.skipped += later.skipped;
        self.missing += later.missing;
        for (join, &count) in later.unmatched.iter().enumerate() {
            self.add_unmatched(join, count);
        }
        self.equalities_met |= later.equalities_met;
        self.has_match |= later.has_match;
        if let Some(dates) = later.dates {
            self.add_dates(dates);
        }
        self.fields_seen |= later.fields_seen;
        if !later.last_record.is_empty() {
            self.last_record.clone_from(&later.last_record);
        }
    }
}
