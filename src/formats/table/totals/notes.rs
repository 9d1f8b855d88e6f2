//! Decides which rows of one cell are titles or notes, and which are records that lack their other cells.

use super::entry::OutlineEntry;
use super::proofs::ProvenTotals;
use crate::value::text;

/// The first words of a note that may end a table with nothing to set it apart.
const OPENINGS: &str = "source sources note notes nb remarque quelle hinweis anmerkung fuente fonte nota bron \
    generated exported printed copyright";

/// Whether the cell opens as only a note does: `Source: INSEE`, `* provisional`.
pub fn is_remark(cell: &[u8]) -> bool {
    let remark = text::decode(cell);
    let slug = text::slug(&remark);
    let first_word = slug.split('_').next().unwrap_or_default();
    let is_sentence = remark.contains([':', '：']) || slug.split('_').count() > 3;
    remark.starts_with(['*', '†', '©']) || text::is_in(OPENINGS, first_word) && is_sentence
}

/// The places of the notes among the `entries` of a table, or of its start. It `has_title` if one is above its header.
pub fn find(
    entries: &[OutlineEntry],
    totals: &ProvenTotals,
    is_double_spaced: bool,
    has_title: bool,
    has_ended: bool,
) -> Vec<usize> {
    let is_record = |at: usize| entries[at].has_rows() && !totals.contains_key(&at);
    let is_blank = |at: usize| matches!(entries[at], OutlineEntry::Blank) && !is_double_spaced;
    let is_header = |at: usize| matches!(entries[at], OutlineEntry::Header);
    let is_bound = |at: usize| {
        is_blank(at)
            || is_header(at)
            || matches!(entries[at], OutlineEntry::Formula)
            || totals.contains_key(&at)
    };

    let places: Vec<usize> = (0..entries.len()).collect();
    let mut remarks = Vec::new();
    let mut set_apart = Vec::new();
    let mut opening = Vec::new();
    let mut stand_among_records = false;
    let mut is_first_section_titled = has_title;
    for gap in places.split(|&at| is_record(at)) {
        let is_first = gap.first() == Some(&0);
        let is_last = has_ended && gap.last() == places.last();
        // A total that opens the table has its records right below it.
        let sets_apart = |at: usize| is_bound(at) && !(is_first && totals.contains_key(&at));
        let first_bound = gap.iter().copied().find(|&at| sets_apart(at));
        let last_opener = gap
            .iter()
            .copied()
            .rfind(|&at| is_header(at) || is_first && is_blank(at));
        let parts_tables = gap.iter().any(|&at| is_bound(at) && !is_blank(at));
        for &at in gap {
            let OutlineEntry::Lone { is_remark, .. } = entries[at] else {
                continue;
            };
            is_first_section_titled |= is_first;
            let is_set_apart =
                first_bound.is_some_and(|bound| bound < at) || last_opener > Some(at);
            if is_remark && (is_set_apart || is_last) {
                remarks.push(at);
            } else if is_set_apart && (is_last || parts_tables || is_first_section_titled) {
                set_apart.push(at);
            } else if is_first {
                opening.push(at);
            } else {
                stand_among_records = true;
            }
        }
    }
    // The first section's title has only the header above it.
    if !stand_among_records && !set_apart.is_empty() {
        remarks.extend(set_apart);
        remarks.extend(opening);
    }
    remarks
}
