//! What a whole file's findings say of the way it was read. An ambiguity is never settled in silence.

use anyhow::{Result, bail};

use crate::formats::ReadPlan;
use crate::formats::table::fields::Delimiter;
use crate::input::Source;
use crate::value::conventions::{Conventions, DateOrder, DecimalMark, Evidence};
use crate::value::numeric::OVERFLOWS;
use crate::value::tally::{Finding, Findings, Tally};
use crate::value::{currency, date};

/// Whether a file's scan stands, with its warnings, or must be run again.
pub enum Verdict {
    /// With warnings, each under the finding that raised it.
    Stands(Vec<(Finding, String)>),
    ReadAgain,
}

const NOTICES: [(Finding, &str); 18] = [
    (
        Finding::FAR_YEAR,
        "this year has two digits, and is read as one more than ten years from now: 00 to 68 are 2000 to 2068; \
         write the century if it is the one before",
    ),
    (
        Finding::SUM_KEPT,
        "this row is the sum of rows beside it, but nothing else shows it to be a total, so it is counted; \
         leave it out with --where, or add --keep-totals if it is data",
    ),
    (
        Finding::SPARE_FIELD,
        "this row has a field more than the others, an empty one; if a number such as 1,200 lacks its quotes, the cells after it have moved",
    ),
    (
        Finding::UNREAD_DATE,
        "this sale has no valid date; it is counted, but is in no table by date",
    ),
    (
        Finding::ZONELESS_TIME,
        "this time has no zone, and is taken for UTC; if the times are local, name their zone with --source-tz",
    ),
    (
        Finding::TIME_AT_CHANGE,
        "--source-tz: a change of the clocks repeats or skips this time, so it is read with the offset before the change",
    ),
    (
        Finding::LATE_TIME,
        "this date has a time of day, but those of the first rows have none, so the column is read as dates",
    ),
    (
        Finding::TOTALS_KEPT,
        "this row is labelled as a total, but is counted as data; leave it out with --where, or add --keep-totals if it is data",
    ),
    (
        Finding::SHORT_ROW,
        "this row lacks its last fields; the question does not use them, so it is counted",
    ),
    (
        Finding::ROWS_IN_QUOTES,
        "a quoted field holds lines that look like rows; if its quotes are ordinary characters, add --quote none",
    ),
    (
        Finding::BACKSLASH_QUOTE,
        "a quote follows a backslash in a quoted field; if that is an escape, add --quote backslash",
    ),
    (
        Finding::UNIX_TIME,
        "dates are numbers here, and are read as Unix time, in UTC",
    ),
    (
        Finding::SERIAL_DATE,
        "dates are numbers here, and are read as a spreadsheet's days since 1900",
    ),
    (
        Finding::SEVERAL_WORDS,
        "more than four words: the last is read as the price, and the first as the city (with the next after New, \
         San, Saint, Le and the like); settle it with --multiword city or --multiword product",
    ),
    (
        Finding::TOTAL_AS_CATEGORY,
        "rows like this one are labelled as a total of the other values of a column, and are counted with those; \
         put that column in --by or --where, or add --keep-totals",
    ),
    (
        Finding::UNITLESS_TIMING,
        "a whole number here may be a duration, but its unit is unknown, so it is not used; --log-format can say \
         what it is, and --duration-unit gives the unit",
    ),
    (
        Finding::ASSUMED_SECONDS,
        "the unit of this duration is not stated, and is taken for seconds; --duration-unit settles it",
    ),
    (
        Finding::UPSTREAM_ADDRESS,
        "--forwarded: the address after the agent has a port, so it is taken for the upstream, and the peer is kept; --log-format can say where X-Forwarded-For is",
    ),
];

/// Amends the read plan's conventions if the findings overturn them.
pub fn weigh(
    source: &Source,
    read_plan: &mut ReadPlan,
    findings: &Findings,
    (uses_dates, order_matters): (bool, bool),
) -> Result<Verdict> {
    let name = &source.name;
    if let Some(line) = findings.first(Finding::REORDERED_HEADER) {
        bail!(
            "{name}:{line}: the header comes again with its columns in another order; give the files one by one"
        );
    }
    if let Some(line) = findings.first(Finding::OVERFLOW) {
        bail!("{name}:{line}: a computed field {OVERFLOWS}");
    }
    if findings.first(Finding::DAMAGED_GEOIP).is_some() {
        bail!("--geoip: a database is damaged: an address of {name} could not be looked up in it");
    }
    let mut checks = FindingChecks {
        source,
        findings,
        warnings: Vec::new(),
    };
    let order_changes = order_matters && checks.date_order(read_plan)?;
    let is_told_by_column =
        read_plan.judges_columns_apart() && matches!(findings.decimal_mark(), Evidence::Both(..));
    let mark_changes =
        !is_told_by_column && checks.decimal_mark(read_plan.conventions, read_plan.delimiter())?;
    read_plan.conventions.adopt(findings);
    if order_changes || mark_changes {
        return Ok(Verdict::ReadAgain);
    }
    if let Some(line) = findings.year_may_be_first().filter(|_| uses_dates) {
        let doubt = "dates like this one may have the year first, but are read with it last; --date-order ymd, dmy or mdy settles it";
        checks
            .warnings
            .push((Finding::SHORT_DATE, format!("{name}:{line}: {doubt}")));
    }
    for (finding, notice) in NOTICES {
        checks.warn(finding, notice);
    }
    if let Some(notice) = read_plan.job_notice() {
        checks.warn(Finding::OF_JOB, notice);
    }
    if findings.first(Finding::NO_YEAR).is_some() {
        let year = date::latest_year();
        let notice = format!(
            "this time has no year; it is taken for {year}, or for the year before if it would be in the future"
        );
        checks.warn(Finding::NO_YEAR, &notice);
    }
    Ok(Verdict::Stands(checks.warnings))
}

/// The findings of one file, while they are weighed.
struct FindingChecks<'a> {
    source: &'a Source,
    findings: &'a Findings,
    warnings: Vec<(Finding, String)>,
}

impl FindingChecks<'_> {
    fn warn(&mut self, finding: Finding, warning: &str) {
        if let Some(line) = self.findings.first(finding) {
            let name = &self.source.name;
            self.warnings
                .push((finding, format!("{name}:{line}: {warning}")));
        }
    }

    /// Whether the file must be read again in the other order.
    fn date_order(&mut self, read_plan: &ReadPlan) -> Result<bool> {
        let name = &self.source.name;
        let used = read_plan.conventions;
        match (self.findings.date_order(), self.findings.first(Finding::EITHER_ORDER)) {
            _ if used.date_order.forced => {}
            (Evidence::Both(day, month), _) => bail!(
                "{name}:{}: line {day} has the day first and line {month} the month first; choose with --date-order dmy \
                 or --date-order mdy",
                day.max(month)
            ),
            (Evidence::Only(order, line), Some(first)) if order != used.date_order.value => {
                if self.source.len.is_none() {
let (is, was, flag) = if order == DateOrder::MonthFirst { ("month", "day", "mdy") } else { ("day", "month", "dmy") };
bail!("{name}:{line}: this date has the {is} first, but a pipe cannot be read again from line {first}, \
                         which was read {was} first; add --date-order {flag}"
                    );
                }
                return Ok(true);
            }
            (Evidence::Nothing, _) if read_plan.order_elsewhere.is_some() || used.date_order.is_shown => {}
(Evidence::Nothing, _) => self.warn( Finding::EITHER_ORDER,
                "no date shows whether the day or the month comes first; read as day first (--date-order dmy or mdy \
                 settles it)",
            ),
            (Evidence::Only(..), _) => {}
        }
        Ok(false)
    }

    /// Whether the file must be read again with the other mark.
    fn decimal_mark(&mut self, used: Conventions, delimiter: Option<Delimiter>) -> Result<bool> {
        let unclear = [
            (Finding::UNCLEAR_POINT, "1.200"),
            (Finding::UNCLEAR_COMMA, "1,200"),
        ];
        let first = unclear
            .into_iter()
            .filter_map(|(finding, like)| Some((self.findings.first(finding)?, like)))
            .min();
        let Some((first, like)) = first.filter(|_| !used.decimal.forced) else {
            return Ok(false);
        };
        let name = &self.source.name;
        let doubt = format!(
            "{name}:{first}: a number like {like} may have three decimals or a thousands separator"
        );
        let remedy = "give the decimal mark with --decimal . or --decimal ,";
        match (self.findings.decimal_mark(), delimiter) {
            (Evidence::Both(point, comma), _) => {
                bail!("{doubt}, and line {point} has a decimal point while line {comma} has a decimal comma; {remedy}")
            }
            (Evidence::Only(mark, _), _) if mark == used.decimal.value => {}
            (Evidence::Only(_, line), _) if self.source.len.is_none() => {
                bail!("{doubt}; line {line} tells which, but a pipe cannot be read again; {remedy}")
            }
            (Evidence::Only(..), _) => return Ok(true),
            (Evidence::Nothing, _) if used.decimal.is_shown => {}
            (Evidence::Nothing, Some(Delimiter::Byte(b','))) => {}
            (Evidence::Nothing, Some(Delimiter::Byte(b';'))) => self.warn(
                Finding::UNCLEAR_POINT,
                "a number like 1.200 is read as 1200, as is usual with semicolons (--decimal . reads it as 1.2)",
            ),
            (Evidence::Nothing, _) => bail!("{doubt}, and no other value tells which; {remedy}"),
        }
        Ok(false)
    }
}

/// A column whose decimal marks disagree, with each other or with the file's other columns.
pub struct MixedColumn {
    pub name: String,
    pub warning: String,
    /// Whether it has a number such as `1.200`, which then has no certain value.
    pub is_unreadable: bool,
}

pub fn mixed_columns(file: &str, used: Conventions, tally: &Tally) -> Vec<MixedColumn> {
    let is_file_mixed = matches!(tally.findings.decimal_mark(), Evidence::Both(..));
    let mut mixed = Vec::new();
    for (name, findings) in tally.column_findings.iter().filter(|_| is_file_mixed) {
        let unclear =
            [Finding::UNCLEAR_POINT, Finding::UNCLEAR_COMMA].map(|finding| findings.first(finding));
        let unclear = unclear.into_iter().flatten().min();
        let (line, cause) = match (findings.decimal_mark(), unclear) {
            (Evidence::Both(point, comma), _) => (
                point.max(comma),
                format!("line {point} has a decimal point and line {comma} a decimal comma"),
            ),
            (Evidence::Only(mark, _), _) if mark == used.decimal.value => continue,
            (_, Some(line)) => (
                line,
                "this number may have decimals or thousands, and the file has both decimal marks"
                    .to_owned(),
            ),
            (_, None) => continue,
        };
        mixed.push(MixedColumn {
            name: name.clone(),
            warning: format!("{file}:{line}: the column \"{name}\" is mixed: {cause}; --decimal says which is meant"),
            is_unreadable: unclear.is_some(),
        });
    }
    mixed
}

/// A warning, if amounts in several currencies were added up.
pub fn mixed_currencies<'a>(
    files: impl Iterator<Item = (&'a str, &'a Findings)>,
) -> Option<String> {
    let mut seen = files.flat_map(|(name, findings)| {
        currency::seen(findings).map(move |(code, line)| (code, name, line))
    });
    let (code, name, line) = seen.next()?;
    let (other, other_name, other_line) = seen.find(|(other, ..)| *other != code)?;
    Some(format!(
        "{other_name}:{other_line}: this amount is in {other} and {name}:{line} is in {code}; nothing is converted"
    ))
}

/// The conventions that the file made use of, for `-v`.
pub fn describe(conventions: Conventions, findings: &Findings) -> String {
    let saw = |wanted: &[Finding]| {
        wanted
            .iter()
            .any(|&finding| findings.first(finding).is_some())
    };
    let order = match conventions.date_order.value {
        _ if !saw(&[
            Finding::DAY_FIRST,
            Finding::MONTH_FIRST,
            Finding::EITHER_ORDER,
        ]) =>
        {
            ""
        }
        DateOrder::DayFirst => ", day first",
        DateOrder::MonthFirst => ", month first",
        DateOrder::YearFirst => ", year first",
    };
    let mark = match conventions.decimal.value {
        _ if !saw(&[
            Finding::DECIMAL_POINT,
            Finding::DECIMAL_COMMA,
            Finding::UNCLEAR_POINT,
            Finding::UNCLEAR_COMMA,
        ]) =>
        {
            ""
        }
        DecimalMark::Point => ", decimal point",
        DecimalMark::Comma => ", decimal comma",
    };
    format!("{order}{mark}")
}
