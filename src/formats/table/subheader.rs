//! Finds the rows just below a header that continue it: units, a second row of headings, or a publisher's metadata.

use super::detect;
use super::fields::{RecordFields, RecordRow};
use super::layout::Layout;
use super::profile::cell;
use crate::value::{date, number};

/// No header goes on for longer.
const MOST_ROWS: usize = 8;
/// What the columns hold is judged by so many rows.
const ROWS_BELOW: usize = 50;

/// The rows below a header that continue it.
pub struct Subheader {
    /// How many of the first rows it takes.
    pub rows: usize,
    /// If not, they may be records that have words for their numbers, such as `pending`.
    pub is_proven: bool,
}

/// What a cell looks like.
#[derive(Clone, Copy, PartialEq, Eq)]
enum CellKind {
    Number,
    Date,
    Word,
}

fn kind(cell: &[u8]) -> CellKind {
    if number::is_number(cell) {
        CellKind::Number
    } else if date::is_date(cell) {
        CellKind::Date
    } else {
        CellKind::Word
    }
}

/// What all the values of a column are, unless that is words.
fn typed(rows: &[RecordFields], column: usize) -> Option<CellKind> {
    let cells = rows.iter().map(|fields| cell(fields.row(), column));
    let mut kinds = cells.filter(|cell| !cell.is_empty()).map(kind);
    let first = kinds.next().filter(|&first| first != CellKind::Word)?;
    kinds.all(|kind| kind == first).then_some(first)
}

/// `rows` are those below the header.
pub fn find(layout: &Layout, rows: &[RecordFields]) -> Option<Subheader> {
    let header = layout.header.as_ref()?;
    let has_amount = |fields: &RecordFields| {
        let is_amount = |cell: &[u8]| detect::is_amount(cell) && !number::is_zero_padded(cell);
        fields.row().iter().any(is_amount)
    };
    let count = rows
        .iter()
        .take(MOST_ROWS + 1)
        .position(has_amount)
        .filter(|&count| count > 0)?;
    let (above, below) = rows.split_at(count);
    let below = &below[..below.len().min(ROWS_BELOW)];
    let kinds: Vec<Option<CellKind>> = (0..layout.columns)
        .map(|column| typed(below, column))
        .collect();
    let has_gaps = header
        .iter()
        .zip(&kinds)
        .any(|(name, kind)| name.is_empty() && kind.is_some());

    let mut rows = 0;
    let mut words = 0;
    let mut has_keys = false;
    for row in above.iter().map(RecordFields::row) {
        let Some(count @ 1..) = misplaced_words(row, &kinds, has_gaps) else {
            break;
        };
        let is_key = |(column, kind): (usize, &Option<CellKind>)| {
            kind.is_none() && !cell(row, column).is_empty()
        };
        has_keys |= kinds.iter().enumerate().any(is_key);
        words += count;
        rows += 1;
    }
    // A record with words for its numbers would still have its keys.
    let lacks_keys = kinds.contains(&None) && !has_keys;
    let is_proven = words > 1 && (has_gaps || lacks_keys);
    let is_likely = words > 1 || words == 1 && lacks_keys;
    (is_likely && below.len() > 1).then_some(Subheader { rows, is_proven })
}

/// How many of the row's cells are unlike those of their typed column. `None` if one is like them. Below groups of
/// headings, years may be headings too.
fn misplaced_words(row: RecordRow, kinds: &[Option<CellKind>], has_gaps: bool) -> Option<usize> {
    let mut count = 0;
    for (column, &usual) in kinds.iter().enumerate() {
        let cell = cell(row, column);
        if cell.is_empty() || usual.is_none() {
            continue;
        }
        let is_heading = number::is_zero_padded(cell) && usual == Some(CellKind::Number)
            || has_gaps && date::is_year(cell);
        if Some(kind(cell)) == usual && !is_heading {
            return None;
        }
        count += usize::from(!number::is_zero_padded(cell) || usual != Some(kind(cell)));
    }
    Some(count)
}
