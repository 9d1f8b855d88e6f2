//! Whether the cells of a first row are like those below them.

use hashbrown::HashSet;

use crate::formats::table::fields::RecordRow;
use crate::value::swar::unsigned;
use crate::value::{date, missing, number};

/// So many numbers in order are seldom amounts.
const LONG_SEQUENCE: usize = 4;
/// Two codes of so many bytes seldom have one length by chance.
const LONG_CODE: usize = 12;

pub fn is_value(field: &[u8]) -> bool {
    number::is_number(field) || date::is_date(field)
}

/// Whether it is a number that could not be a year.
pub fn is_amount(cell: &[u8]) -> bool {
    number::is_number(cell) && !date::is_year(cell)
}

/// The cells of one column, in those of the `rows` that reach it.
pub fn column_of<'r>(
    rows: impl Iterator<Item = RecordRow<'r>> + Clone,
    column: usize,
) -> impl Iterator<Item = &'r [u8]> + Clone {
    rows.filter(move |row| column < row.len())
        .map(move |row| row.get(column))
}

pub fn are_distinct<'c>(mut cells: impl Iterator<Item = &'c [u8]>) -> bool {
    let mut seen = HashSet::new();
    cells.all(|cell| seen.insert(cell))
}

/// Whether there are at `least` so many cells, and each is a greater number than the one before.
pub fn are_increasing<'c>(cells: impl Iterator<Item = &'c [u8]>, least: usize) -> bool {
    let parse = |cell: &[u8]| str::from_utf8(cell).ok()?.parse::<f64>().ok();
    let numbers: Vec<f64> = cells.map(parse).collect::<Option<_>>().unwrap_or_default();
    numbers.len() >= least && numbers.is_sorted_by(|earlier, later| earlier < later)
}

/// The numbers and dates of a row.
fn values(row: RecordRow<'_>) -> impl Iterator<Item = &[u8]> + Clone {
    row.filled().filter(|cell| is_value(cell))
}

/// Whether `cell` could head the column of a year, in a row that has so many `values`. A long series may reach further back.
fn is_year_heading(cell: &[u8], values: usize) -> bool {
    let is_historic = cell.len() == 4 && matches!(unsigned(cell), Some(1500..=2200));
    date::is_year(cell) || is_historic && values >= LONG_SEQUENCE
}

/// Whether `first` has a word in a column whose other cells are all numbers or dates.
pub fn has_word_above_values<'r>(
    first: RecordRow,
    below: impl Iterator<Item = RecordRow<'r>> + Clone,
) -> bool {
    let is_known = |cell: &[u8]| !cell.is_empty() && !missing::is_usual(cell);
    for (column, cell) in first.iter().map(<[u8]>::trim_ascii).enumerate() {
        let is_word = is_known(cell) && !cell[0].is_ascii_digit() && !is_value(cell);
        let cells = column_of(below.clone(), column).map(<[u8]>::trim_ascii);
        let mut known = cells.filter(|cell| is_known(cell)).peekable();
        if is_word && known.peek().is_some() && known.all(is_value) {
            return true;
        }
    }
    false
}

/// How many cells of `first` are years or dates above columns of other numbers, as in `country,2022,2023`. None counts if
/// it has another value.
pub fn period_headings<'r>(
    first: RecordRow,
    below: impl Iterator<Item = RecordRow<'r>> + Clone,
) -> usize {
    let valued: Vec<usize> = (0..first.len())
        .filter(|&column| is_value(first.get(column)))
        .collect();
    let is_period = |cell: &[u8]| {
        date::is_date(cell) && !number::is_number(cell) || is_year_heading(cell, valued.len())
    };
    let heads_numbers = |&column: &usize| {
        let cells = column_of(below.clone(), column);
        is_period(first.get(column))
            && cells
                .clone()
                .filter(|cell| number::is_number(cell) && !is_period(cell))
                .count()
                * 2
                > cells.count()
    };
    // Headings run in order, which amounts that happen to look like years seldom do.
    let years: Vec<u64> = valued
        .iter()
        .filter_map(|&column| unsigned(first.get(column).trim_ascii()))
        .collect();
    let has_usual_steps = years
        .windows(2)
        .all(|two| matches!(two[0].abs_diff(two[1]), 1 | 2 | 5 | 10));
    let in_order = has_usual_steps || are_increasing(values(first), LONG_SEQUENCE);
    if in_order && valued.iter().all(heads_numbers) {
        valued.len()
    } else {
        0
    }
}

/// A name such as `DT1` or `Dollar12` can be read as an amount, but above a column of amounts it is a heading.
pub fn is_plain_value(cell: &[u8]) -> bool {
    let is_name = cell.first().is_some_and(u8::is_ascii_alphabetic)
        && cell.iter().all(u8::is_ascii_alphanumeric);
    is_value(cell) && !(is_name && number::is_number(cell))
}

/// Whether the values of `first` are years in a row, as in `country,2019,2020,2021`, and those of no row below are.
/// The amounts there may well look like years.
pub fn has_run_of_years<'r>(
    first: RecordRow,
    mut below: impl Iterator<Item = RecordRow<'r>> + Clone,
) -> bool {
    let run_len = |row: RecordRow| {
        let count = values(row).count();
        let years: Vec<i64> = values(row)
            .map(|cell| Some(unsigned(cell).filter(|_| is_year_heading(cell, count))? as i64))
            .collect::<Option<_>>()?;
        let step = years.get(1)? - years[0];
        let is_even = years.windows(2).all(|two| two[1] - two[0] == step);
        (is_even && matches!(step.abs(), 1 | 2 | 5 | 10)).then_some(years.len())
    };

    let Some(len) = run_len(first) else {
        return false;
    };
    let has_amounts = below.clone().any(|row| row.filled().any(is_amount));
    (has_amounts || len > 2 && below.clone().count() > 1) && below.all(|row| run_len(row).is_none())
}

/// Whether a cell of `first` comes again in its column, or is an address or a code like most of those there.
pub fn is_like_those_below<'r>(
    first: RecordRow,
    below: impl Iterator<Item = RecordRow<'r>> + Clone,
) -> bool {
    for (column, cell) in first.iter().enumerate() {
        let mut cells = column_of(below.clone(), column);
        let alike = cells.clone().filter(|other| are_alike(cell, other)).count();
        let are_most_alike = alike * 2 > cells.clone().count();
        if are_most_alike || !cell.is_empty() && cells.any(|other| other == cell) {
            return true;
        }
    }
    false
}

/// Whether two cells are addresses or codes of one kind. A heading such as `address1` is unlike `12 High Street`.
fn are_alike(one: &[u8], other: &[u8]) -> bool {
    let both = |test: fn(&[u8]) -> bool| test(one) && test(other);
    let are_addresses = both(|cell| cell.contains(&b'@'))
        || both(|cell| cell.starts_with(b"/") || cell.windows(3).any(|three| three == b"://"))
        || both(|cell| cell.first().is_some_and(u8::is_ascii_digit));
    let are_codes = both(|cell| cell.iter().any(u8::is_ascii_digit))
        && (one.len() == other.len() && one.len() >= LONG_CODE || pattern(one) == pattern(other));
    are_addresses || are_codes
}

/// `A-9` for `SKU-1042`: each run of capitals, small letters or digits becomes one.
fn pattern(cell: &[u8]) -> Vec<u8> {
    let class = |&byte: &u8| match byte {
        b'A'..=b'Z' => b'A',
        b'a'..=b'z' => b'a',
        b'0'..=b'9' => b'9',
        _ => byte,
    };
    let mut classes: Vec<u8> = cell.iter().map(class).collect();
    classes.dedup();
    classes
}

/// Whether a first row that was not taken for the header could still be one.
pub fn may_be_header<'r>(
    first: RecordRow,
    below: impl Iterator<Item = RecordRow<'r>> + Clone,
) -> bool {
    if !first.iter().any(is_value) {
        return !is_like_those_below(first, below);
    }
    // A few numbers are often in order by chance, unless they count from 0 or 1.
    let opens_count =
        values(first).take(2).eq([b"1", b"2"]) || values(first).take(2).eq([b"0", b"1"]);
    let least = if opens_count {
        LONG_SEQUENCE
    } else {
        2 * LONG_SEQUENCE
    };
    let is_in_order = |row: RecordRow| are_increasing(values(row), least);
    period_headings(first, below.clone()) > 0
        || is_in_order(first) && below.clone().next().is_some() && !below.clone().any(is_in_order)
        || are_distinct(first.iter()) && has_word_above_values(first, below)
}
