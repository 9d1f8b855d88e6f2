//! Whether the cells of a first row are like those below them.

use crate::formats::table::fields::Row;
use crate::value::swar::unsigned;
use crate::value::{codes, date, number};

pub fn is_value(field: &[u8]) -> bool {
    number::is_number(field) || date::is_date(field)
}

/// Whether it is a number that could not be a year.
pub fn is_amount(cell: &[u8]) -> bool {
    number::is_number(cell) && !date::is_year(cell)
}

/// The cells of one column, in those of the `rows` that reach it.
pub fn column_of<'r>(
    rows: impl Iterator<Item = Row<'r>> + Clone,
    column: usize,
) -> impl Iterator<Item = &'r [u8]> + Clone {
    rows.filter(move |row| column < row.len())
        .map(move |row| row.get(column))
}

/// How many cells of `first` are years or dates above columns of other numbers, as in `country,2022,2023`. None counts if
/// it has another value.
pub fn period_headings<'r>(first: Row, below: impl Iterator<Item = Row<'r>> + Clone) -> usize {
    let is_period =
        |cell: &[u8]| date::is_date(cell) && (!number::is_number(cell) || date::is_year(cell));
    let valued: Vec<usize> = (0..first.len())
        .filter(|&column| is_value(first.get(column)))
        .collect();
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
    let in_order = years
        .windows(2)
        .all(|two| matches!(two[0].abs_diff(two[1]), 1 | 2 | 5 | 10));
    if in_order && valued.iter().all(heads_numbers) {
        valued.len()
    } else {
        0
    }
}

/// A code such as `DT1` can be read as an amount, but above a column of amounts it is a heading.
pub fn is_plain_value(cell: &[u8]) -> bool {
    is_value(cell) && !(codes::is_code(cell) && cell[0].is_ascii_alphabetic())
}

/// Whether the values of `first` are years in a row, as in `country,2019,2020,2021`, and those of no row below are.
/// The amounts there may well look like years.
pub fn has_run_of_years<'r>(first: Row, mut below: impl Iterator<Item = Row<'r>> + Clone) -> bool {
    let run_len = |row: Row| {
        let values = row.filled().filter(|cell| is_value(cell));
        let years: Vec<i64> = values
            .map(|cell| Some(unsigned(cell).filter(|_| date::is_year(cell))? as i64))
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
pub fn is_like_those_below<'r>(first: Row, below: impl Iterator<Item = Row<'r>> + Clone) -> bool {
    // Whether it has digits, an at sign or a slash.
    let shape = |cell: &[u8]| {
        [
            cell.iter().any(u8::is_ascii_digit),
            cell.contains(&b'@'),
            cell.contains(&b'/'),
        ]
    };
    first.iter().enumerate().any(|(column, cell)| {
        let mut cells = column_of(below.clone(), column);
        let alike = cells
            .clone()
            .filter(|other| shape(other) == shape(cell))
            .count();
        let is_alike = shape(cell) != [false; 3] && alike * 2 > cells.clone().count();
        is_alike || !cell.is_empty() && cells.any(|other| other == cell)
    })
}
