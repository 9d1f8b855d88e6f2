//! What the columns of a table are for, by its sample, and whether one row stands out from that.

use serde::{Deserialize, Serialize};

use super::fields::{Delimiter, RecordFields, RecordRow};
use crate::value::conventions::{Choice, DecimalMark, Evidence};
use crate::value::tally::Tally;
use crate::value::{clock, codes, date, missing, number, text};

/// Wider tables are judged by their first columns.
const MOST_COLUMNS: usize = 64;

/// The headings of numbers that name rows.
const ORDINALS: &str =
    "id code ref sku zip date quarter month week day trimestre mois semaine jour monat";

/// What a column is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum ColumnRole {
    Text,
    Dates,
    /// Numbers that may name a row rather than measure it: a first column, years, months or codes.
    Ordinals,
    Measure,
}

/// What each column of a table is for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Profile {
    columns: Vec<ColumnProfile>,
    pub(super) mark: DecimalMark,
}

/// What the sample shows of one column.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct ColumnProfile {
    role: ColumnRole,
    is_always_filled: bool,
    /// It is a measure by its role, but could as well hold codes: whole numbers, to the left of another measure.
    may_be_key: bool,
    /// Of its sampled numbers.
    sum: f64,
    greatest: f64,
}

/// A number as a cell shows it, or a duration's seconds.
#[derive(Clone, Copy, Debug)]
pub struct ShownNumber {
    pub value: f64,
    pub places: u32,
}

impl ShownNumber {
    /// `tally` takes the findings, which no one reads.
    pub fn read(cell: &[u8], mark: DecimalMark, tally: &mut Tally) -> Option<ShownNumber> {
        if let Some((digits, places)) = number::plain(cell, mark, tally) {
            let value = digits as f64 / 10f64.powi(places as i32);
            return Some(ShownNumber { value, places });
        }
        if let Some(micros) = clock::duration(cell) {
            let value = micros as f64 / 1e6;
            return Some(ShownNumber { value, places: 0 });
        }
        let number = number::general(cell, Choice::new(None, mark), tally).ok()?;
        Some(ShownNumber {
            value: number.to_f64(),
            places: number.places() as u32,
        })
    }

    /// How far rounding for show may have moved a number of so many `places`: half of the last.
    pub fn rounding(places: u32) -> f64 {
        0.5 * 0.1f64.powi(places as i32)
    }
}

/// A cell without its padding. A mark such as `NA` is empty.
pub(super) fn cell(row: RecordRow<'_>, column: usize) -> &[u8] {
    let cell = row.trimmed(column);
    let is_missing =
        cell.first().is_some_and(|&first| missing::may_start(first)) && missing::is_usual(cell);
    if is_missing { b"" } else { cell }
}

fn values(rows: &[RecordFields], column: usize) -> impl Iterator<Item = &[u8]> + Clone {
    let cells = rows.iter().map(move |fields| cell(fields.row(), column));
    cells.filter(|cell| !cell.is_empty())
}

/// `tally` learns of the decimal marks.
fn role<'r>(values: impl Iterator<Item = &'r [u8]> + Clone, tally: &mut Tally) -> ColumnRole {
    let filled = values.clone().count();
    let is_number = |cell: &&[u8]| number::parse("", cell, Default::default(), tally).is_ok();
    if values.clone().filter(is_number).count() * 2 > filled {
        ColumnRole::Measure
    } else if values.filter(|cell| date::is_date(cell)).count() * 2 > filled {
        ColumnRole::Dates
    } else {
        ColumnRole::Text
    }
}

/// `month` and `Store ID` do, and `sales this month` does not.
fn heads_ordinals(heading: &str) -> bool {
    match &text::words(heading)[..] {
        [only] => text::is_in(ORDINALS, only),
        [_, last] => last == "id" || last == "code",
        _ => false,
    }
}

impl Profile {
    pub fn of(
        rows: &[RecordFields],
        header: &[String],
        columns: usize,
        delimiter: Delimiter,
    ) -> Profile {
        let mut tally = Tally::default();
        let width = columns.min(MOST_COLUMNS);
        let mut roles: Vec<ColumnRole> = (0..width)
            .map(|column| role(values(rows, column), &mut tally))
            .collect();
        for column in (0..width).rev() {
            let years = values(rows, column).filter(|cell| date::is_year(cell));
            let are_years = years.count() * 4 >= values(rows, column).count() * 3;
            let measures = roles
                .iter()
                .filter(|&&role| role == ColumnRole::Measure)
                .count();
            let is_headed_so = || header.get(column).is_some_and(|name| heads_ordinals(name));
            if roles[column] == ColumnRole::Measure
                && measures > 1
                && (column == 0 || are_years || is_headed_so())
            {
                roles[column] = ColumnRole::Ordinals;
            }
        }
        // Beside numbers, `10:30` is likelier a time of day, and so a key.
        if !roles.contains(&ColumnRole::Measure) {
            for (column, role) in roles.iter_mut().enumerate().skip(1) {
                let durations = values(rows, column).filter_map(clock::duration);
                if durations.count() * 2 > values(rows, column).count() {
                    *role = ColumnRole::Measure;
                }
            }
        }
        let mark = match tally.findings.decimal_mark() {
            Evidence::Only(mark, _) => mark,
            _ if delimiter == Delimiter::Byte(b';') => DecimalMark::Comma,
            _ => DecimalMark::Point,
        };

        // The first may be the very total that is looked for.
        let later_rows = rows.get(1..).unwrap_or_default();
        let last_measure = roles.iter().rposition(|&role| role == ColumnRole::Measure);
        let mut columns = Vec::new();
        for (column, role) in roles.into_iter().enumerate() {
            let mut sum = 0.0;
            let mut greatest = 0.0;
            if role == ColumnRole::Measure {
                for amount in values(later_rows, column)
                    .filter_map(|cell| ShownNumber::read(cell, mark, &mut tally))
                {
                    sum += amount.value;
                    greatest = amount.value.abs().max(greatest);
                }
            }
            columns.push(ColumnProfile {
                role,
                is_always_filled: values(later_rows, column).count() == later_rows.len(),
                may_be_key: role == ColumnRole::Measure
                    && Some(column) < last_measure
                    && values(rows, column).all(codes::is_digits),
                sum,
                greatest,
            });
        }
        Profile { columns, mark }
    }

    pub(super) fn roles(&self) -> impl ExactSizeIterator<Item = ColumnRole> {
        self.columns.iter().map(|column| column.role)
    }

    pub(super) fn role(&self, column: usize) -> ColumnRole {
        self.columns[column].role
    }

    pub(super) fn may_be_key(&self, column: usize) -> bool {
        self.columns[column].may_be_key
    }

    pub(super) fn has_measures(&self) -> bool {
        self.roles().any(|role| role == ColumnRole::Measure)
    }

    /// Whether no sampled row has an empty cell.
    pub fn is_always_filled(&self) -> bool {
        self.columns.iter().all(|column| column.is_always_filled)
    }

    fn size(&self, row: RecordRow, column: usize) -> Option<f64> {
        let amount = ShownNumber::read(cell(row, column), self.mark, &mut Tally::default())?;
        Some(amount.value.abs())
    }

    fn measures(&self) -> impl Iterator<Item = (usize, &ColumnProfile)> {
        let columns = self.columns.iter().enumerate();
        columns.filter(|(_, column)| column.role == ColumnRole::Measure)
    }

    pub fn has_amount(&self, row: RecordRow) -> bool {
        self.measures().any(|(at, _)| self.size(row, at).is_some())
    }

    /// Whether the row has a number so far beyond the sampled ones that it may be the total of a long table. It must
    /// stand out from its `neighbours` too, since a serial number or a running sum grows.
    pub fn stands_out(&self, row: RecordRow, neighbours: &[RecordFields]) -> bool {
        self.measures().any(|(at, column)| {
            let own = self.size(row, at).unwrap_or(0.0);
            let is_vast = own > column.greatest * 3.0 && own * 2.0 > column.sum.abs();
            let is_near =
                |other: &&RecordFields| self.size(other.row(), at).unwrap_or(0.0) * 3.0 > own;
            is_vast && neighbours.iter().filter(is_near).count() * 2 <= neighbours.len()
        })
    }

    /// Whether the row lacks a key that every sampled row has.
    pub fn lacks_key(&self, row: RecordRow) -> bool {
        self.columns.iter().enumerate().any(|(at, column)| {
            let cell = cell(row, at);
            let is_lacking = match column.role {
                ColumnRole::Measure => false,
                ColumnRole::Text => cell.is_empty(),
                ColumnRole::Dates => !date::is_date(cell),
                ColumnRole::Ordinals => !number::is_number(cell),
            };
            column.is_always_filled && is_lacking
        })
    }
}
