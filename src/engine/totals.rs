//! Looks for totals beyond the sample of a long table, but only if its first or last rows give a reason to.

use std::sync::Arc;

use anyhow::Result;

use crate::formats::table::fields::Fields;
use crate::formats::table::layout::Layout;
use crate::formats::table::totals::{Audit, Profile};
use crate::formats::{Dialect, Reading};
use crate::input::{self, Feed, Sample, Source, Split};
use crate::value::tally::{Finding, Tally};

/// How many rows may follow a total: other totals, blank rows and notes.
const LAST_ROWS: usize = 12;

const IN_A_PIPE: &str = "it has rows of totals, and in a pipe only those near the start can be found; give the file by name";

/// What is left to do about the totals of a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Check {
    #[default]
    Nothing,
    /// All its rows must be audited.
    Whole,
    /// Its end is out of reach until it has been read.
    LastRecord,
}

fn table(reading: &Reading) -> Option<(&Layout, &Profile)> {
    match &reading.dialect {
        Dialect::Table(layout, _) if !layout.keeps_totals => {
            Some((layout, reading.profile.as_deref()?))
        }
        _ => None,
    }
}

pub fn needed(source: &mut Source, sample: &Sample, reading: &mut Reading) -> Result<Check> {
    let Some((layout, profile)) = table(reading).filter(|_| !sample.complete) else {
        return Ok(Check::Nothing);
    };
    let body = &sample.text[input::offset_after_lines(&sample.text, reading.preamble_lines)..];
    let has_totals = layout
        .added_rows
        .values()
        .any(|&kind| kind == Finding::TOTALS_ROW);
    if has_totals || starts_with_total(layout, profile, body) {
        if source.len.is_none() {
            reading.warnings.push(IN_A_PIPE.to_owned());
            return Ok(Check::Nothing);
        }
        return Ok(Check::Whole);
    }
    let end = source
        .last_lines()
        .map_err(|cause| input::Error::new(&source.name, cause))?;
    Ok(match end {
        None => Check::LastRecord,
        Some(end) if ends_oddly(layout, profile, &end) => Check::Whole,
        Some(_) => Check::Nothing,
    })
}

fn split(layout: &Layout, line: &[u8]) -> Fields {
    let mut fields = Fields::default();
    fields.split(line, layout.syntax);
    fields
}

/// Those of `lines` that are blank or have the table's width. Others may be the parts of a record with line ends in it.
fn whole_rows<'t>(layout: &Layout, lines: impl Iterator<Item = &'t [u8]>) -> Vec<Fields> {
    let rows = lines.map(|line| split(layout, line));
    rows.filter(|fields| fields.row().len() == layout.width || fields.row().filled_len() == 0)
        .collect()
}

fn starts_with_total(layout: &Layout, profile: &Profile, body: &[u8]) -> bool {
    let rows = whole_rows(layout, input::lines(body).take(4));
    rows.split_first()
        .is_some_and(|(first, next)| profile.stands_out(first.row(), next))
}

/// Whether one of the last rows of `text` may be a total, or follows a blank row as a note would.
fn ends_oddly(layout: &Layout, profile: &Profile, text: &[u8]) -> bool {
    let lines = text
        .trim_ascii_end()
        .rsplit(|&byte| byte == b'\n')
        .take(3 * LAST_ROWS);
    let rows = whole_rows(layout, lines);
    let (last, earlier) = rows.split_at(LAST_ROWS.min(rows.len().div_ceil(2)));
    let has_note = last.windows(2).any(|pair| {
        let [row, above] = [pair[0].row(), pair[1].row()];
        row.len() == layout.width && row.filled().count() == 1 && above.filled_len() == 0
    });
    has_note && layout.columns > 1
        || last
            .iter()
            .any(|fields| profile.stands_out(fields.row(), earlier))
}

/// For a file that is read as the one before it was, and whose sample has not been audited.
pub fn may_have_totals(reading: &Reading, body: &[u8]) -> bool {
    table(reading).is_some_and(|(layout, profile)| {
        let is_short = input::lines(body).nth(3 * LAST_ROWS).is_none();
        is_short || starts_with_total(layout, profile, body) || ends_oddly(layout, profile, body)
    })
}

/// Reads a whole file in order. Any fault in it is left for the scan to report.
pub fn audit(sources: &Arc<[Source]>, split: &Split, reading: &mut Reading) {
    let Some((layout, profile)) = table(reading) else {
        return;
    };
    let mut audit = Audit::new(layout, profile);
    let feed = Feed::new(sources.clone(), vec![split.clone()], None, Arc::default());
    while let Some(block) = feed.next_block() {
        audit.read(block.text());
    }
    let added_rows = audit.finish(true);
    if let Dialect::Table(layout, _) = &mut reading.dialect {
        layout.added_rows = added_rows;
    }
}

/// A warning, if a file whose end could not be audited has one that looks like a total.
pub fn doubt_about_end(reading: &Reading, tally: &Tally) -> Option<&'static str> {
    let (layout, profile) = table(reading)?;
    let is_told = [Finding::TOTALS_ROW, Finding::TOTALS_KEPT]
        .into_iter()
        .any(|finding| tally.findings.first(finding).is_some());
    (!is_told && profile.looks_like_total(split(layout, &tally.last_record).row()))
        .then_some("its last row looks like a total, but is counted: that cannot be checked in a pipe or an archive; give the plain file")
}
