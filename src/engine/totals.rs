//! Looks for totals beyond the sample of a long table, but only if its first or last rows give a reason to.

use std::sync::Arc;

use anyhow::Result;
use memchr::memmem;

use crate::formats::table::fields::{RecordFields, RecordRow};
use crate::formats::table::layout::Layout;
use crate::formats::table::profile::Profile;
use crate::formats::table::totals::{Audit, labels};
use crate::formats::{Dialect, ReadPlan};
use crate::input::{self, Feed, Sample, Source, Split};
use crate::value::left_out::Proof;
use crate::value::tally::{Finding, Tally};

/// How many rows may follow a total: other totals, blank rows and notes.
const LAST_ROWS: usize = 12;

const TOO_MANY: &str = "it seems to have rows of totals, but too many to check, so they are counted; leave them out with --where";

/// What is left to do about the totals of a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum TotalsCheck {
    #[default]
    Nothing,
    /// All its rows must be audited.
    Whole,
    /// Its end is out of reach until it has been read.
    LastRecord,
}

fn table(read_plan: &ReadPlan) -> Option<(&Layout, &Profile)> {
    match &read_plan.dialect {
        Dialect::Table(layout, _) if !layout.keeps_totals => {
            Some((layout, layout.profile.as_deref()?))
        }
        _ => None,
    }
}

pub fn needed(source: &mut Source, sample: &Sample, read_plan: &ReadPlan) -> Result<TotalsCheck> {
    let Some((layout, profile)) = table(read_plan).filter(|_| !sample.complete) else {
        return Ok(TotalsCheck::Nothing);
    };
    let body = &sample.text[input::offset_after_lines(&sample.text, read_plan.preamble_lines)..];
    let mut left_out = layout.added_rows.left_out();
    let has_suspects = left_out.any(|(_, proof)| proof != Proof::BelowHeader);
    let name = source.name.clone();
    let failure = |cause| input::Error::new(&name, cause);
    if has_suspects || starts_with_total(layout, profile, body) {
        source.make_rereadable().map_err(failure)?;
        return Ok(TotalsCheck::Whole);
    }
    let end = source.last_lines().map_err(failure)?;
    Ok(match end {
        None => TotalsCheck::LastRecord,
        Some(end) if ends_oddly(layout, profile, &end) => TotalsCheck::Whole,
        Some(_) => TotalsCheck::Nothing,
    })
}

fn split(layout: &Layout, line: &[u8]) -> RecordFields {
    let mut fields = RecordFields::default();
    fields.split(line, layout.syntax);
    fields
}

/// Those of `lines` that are blank or have the table's width. Others may be the parts of a record with line ends in it.
fn whole_rows<'t>(layout: &Layout, lines: impl Iterator<Item = &'t [u8]>) -> Vec<RecordFields> {
    let rows = lines.map(|line| split(layout, line));
    rows.filter(|fields| fields.row().len() == layout.width || fields.row().filled_len() == 0)
        .collect()
}

/// Whether a row is reason enough to audit a long table.
fn may_be_total(profile: &Profile, row: RecordRow, neighbours: &[RecordFields]) -> bool {
    let has_no_key = || row.filled().all(labels::is_figure) && profile.lacks_key(row);
    let is_bare = profile.has_amount(row) && (labels::is_bare_total(row) || has_no_key());
    is_bare || profile.stands_out(row, neighbours)
}

fn has_label_or_gap(profile: &Profile, row: RecordRow) -> bool {
    labels::has_word_for_total(row) || profile.lacks_key(row)
}

fn starts_with_total(layout: &Layout, profile: &Profile, body: &[u8]) -> bool {
    let rows = whole_rows(layout, input::lines(body).take(4));
    rows.split_first()
        .is_some_and(|(first, next)| may_be_total(profile, first.row(), next))
}

/// The last rows of `text`, the very last first.
fn last_rows(layout: &Layout, text: &[u8], most: usize) -> Vec<RecordFields> {
    let lines = text.trim_ascii_end().rsplit(|&byte| byte == b'\n');
    whole_rows(layout, lines.take(most))
}

/// Whether one of the last rows of `text` may be a total, or follows a blank row as a note would.
fn ends_oddly(layout: &Layout, profile: &Profile, text: &[u8]) -> bool {
    let rows = last_rows(layout, text, 3 * LAST_ROWS);
    let (last, earlier) = rows.split_at(LAST_ROWS.min(rows.len().div_ceil(2)));
    let has_note = last.windows(2).any(|pair| {
        let [row, above] = [pair[0].row(), pair[1].row()];
        row.len() == layout.width && row.filled().count() == 1 && above.filled_len() == 0
    });
    has_note && layout.columns > 1
        || last
            .iter()
            .any(|fields| may_be_total(profile, fields.row(), earlier))
}

/// For a file that is read as the one before it was, and whose sample has not been audited. `body` is the text of that
/// sample below the header, and `is_whole` if the file has no more.
pub fn may_have_totals(read_plan: &ReadPlan, body: &[u8], is_whole: bool) -> bool {
    let Some((layout, profile)) = table(read_plan) else {
        return false;
    };
    let is_short = input::lines(body).nth(3 * LAST_ROWS).is_none();
    if !is_short && !has_sign_of_total(layout, profile, body) {
        return false;
    }
    let mut audit = Audit::new(layout, profile);
    audit.read(body);
    audit.finish(is_whole).is_none_or(|found| !found.is_empty())
}

/// Whether `body` has a gap that the sample had not, the commonest word for total, or an odd row at either end. It is far quicker
/// than an audit.
fn has_sign_of_total(layout: &Layout, profile: &Profile, body: &[u8]) -> bool {
    let delimiter = layout.syntax.delimiter.byte();
    let ends_cell = |end: &[u8]| memmem::find(body, &[end, &[delimiter]].concat()).is_some();
    let has_gap = || ends_cell(&[delimiter]) || ends_cell(b"\n");
    let is_odd = |fields: &RecordFields| {
        let row = fields.row();
        row.filled().count() < 2 || has_label_or_gap(profile, row) || profile.stands_out(row, &[])
    };
    profile.is_always_filled() && has_gap()
        || ends_cell(b"otal")
        || ends_cell(b"OTAL")
        || is_odd(&split(layout, body))
        || last_rows(layout, body, 3).iter().any(is_odd)
}

/// Reads a whole file in order. Any fault in it is left for the scan to report.
pub fn audit(sources: &Arc<[Source]>, split: &Split, read_plan: &mut ReadPlan) {
    let Some((layout, profile)) = table(read_plan) else {
        return;
    };
    let mut audit = Audit::new(layout, profile);
    let feed = Feed::new(sources.clone(), vec![split.clone()], None, Arc::default());
    while let Some(block) = feed.next_block() {
        audit.read(block.text());
    }
    let found = audit.finish(true);
    let Dialect::Table(layout, bindings) = &mut read_plan.dialect else {
        return;
    };
    layout.is_audited = found.is_some();
    layout.added_rows = found.unwrap_or_else(|| layout.added_rows.below_header());
    layout
        .added_rows
        .forget_categories(|column| bindings.uses(column));
    if !layout.is_audited {
        read_plan.warnings.push(TOO_MANY.to_owned());
    }
}

/// A warning, if a file whose end could not be audited has one that looks like a total.
pub fn doubt_about_end(read_plan: &ReadPlan, tally: &Tally) -> Option<&'static str> {
    let (layout, profile) = table(read_plan)?;
    let last = split(layout, &tally.last_record);
    let last = last.row();
    let is_left_out = tally.left_out.iter().any(|row| row.proof.is_of_total());
    let is_told = is_left_out || tally.findings.first(Finding::TOTALS_KEPT).is_some();
    let is_odd = has_label_or_gap(profile, last);
    (!is_told && is_odd && profile.stands_out(last, &[]))
        .then_some("its last row looks like a total, but is counted: that cannot be checked in a pipe or an archive; give the plain file")
}
