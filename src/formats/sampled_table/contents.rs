//! What the sampled values of a column are.

use super::{ColumnContent, SampledTable, TableKind};
use crate::formats::table::fields::Delimiter;
use crate::value::cell::Type;
use crate::value::tally::Tally;
use crate::value::time::CountedDate;
use crate::value::{clock, codes, date, number, period, spelling};

impl SampledTable {
    pub fn columns_of(&self, content: ColumnContent) -> Vec<usize> {
        let columns = 0..self.layout.columns;
        columns
            .filter(|&column| self.content(column) == content)
            .collect()
    }

    /// A column's sampled cells, trimmed, in the rows that have all the columns.
    pub fn cells(&self, column: usize) -> impl Iterator<Item = &[u8]> + Clone {
        let whole = self
            .rows()
            .filter(move |row| row.len() >= self.layout.columns.max(column + 1));
        let stored = if let TableKind::Parquet(sampler) = &self.origin {
            Some(sampler.cells(column).row().iter())
        } else {
            None
        };
        whole
            .map(move |row| row.get(column))
            .chain(stored.into_iter().flatten())
            .map(<[u8]>::trim_ascii)
    }

    /// Those that are not missing.
    pub fn values(&self, column: usize) -> impl Iterator<Item = &[u8]> + Clone {
        self.cells(column)
            .filter(|cell| !cell.is_empty() && !self.marks.contains(cell))
    }

    /// Whether the column has values, and `holds` of most.
    pub fn mostly(&self, column: usize, holds: impl Fn(&[u8]) -> bool) -> bool {
        self.values(column).filter(|cell| holds(cell)).count() * 2 > self.values(column).count()
    }

    /// A value that could be either, such as `2024`, is a number.
    pub fn content(&self, column: usize) -> ColumnContent {
        if self.values(column).next().is_none() {
            ColumnContent::Unknown
        } else if self.holds_codes(column) {
            ColumnContent::Text
        } else if self.mostly(column, number::is_number) {
            ColumnContent::Numbers
        } else if self.mostly(column, date::is_date) {
            ColumnContent::Dates
        } else {
            ColumnContent::Text
        }
    }

    /// Whether all its values only look like numbers or dates. A format with types of its own says which they are.
    pub fn holds_codes(&self, column: usize) -> bool {
        let is_untyped = !matches!(self.origin, TableKind::Json { .. } | TableKind::Parquet(_));
        let mut values = self.values(column).peekable();
        values.peek().is_some()
            && (is_untyped && values.all(codes::is_code)
                || codes::are_versions(self.values(column))
                || codes::are_days_without_year(self.values(column)))
    }

    /// Whether its commas may part the items of lists, as they part the cells, rather than set off decimals.
    pub fn may_hold_lists(&self, column: usize) -> bool {
        let is_cut_by_commas = matches!(self.origin, TableKind::Text)
            && self.layout.syntax.delimiter == Delimiter::Byte(b',');
        let is_decimal =
            |cell: &[u8]| cell.contains(&b',') && !codes::is_pair(cell) && number::is_number(cell);
        is_cut_by_commas
            && self.values(column).any(codes::is_pair)
            && !self.rows().any(|row| row.filled().any(is_decimal))
    }

    /// The first column of quarters or weeks.
    pub fn column_of_periods(&self) -> Option<usize> {
        let is_period = |cell: &[u8]| period::quarter_or_week(cell).is_some();
        (0..self.layout.columns).find(|&column| self.mostly(column, is_period))
    }

    /// Whether the file itself says that the values are text, whatever they look like. JSON has no other way to
    /// write a date.
    fn stores_text(&self, column: usize, of: Type) -> bool {
        match &self.origin {
            TableKind::Parquet(sampler) => sampler.stores_text(column),
            TableKind::Json { has_strings } => {
                !of.is_dated() && has_strings.get(column) == Some(&true)
            }
            _ => false,
        }
    }

    /// Whether the file itself says that the column's times have no zone.
    pub fn stores_local_times(&self, column: usize) -> bool {
        matches!(&self.origin, TableKind::Parquet(sampler) if sampler.stores_local_times(column))
    }

    /// Whether the file itself says that the column has numbers, and no null.
    pub fn has_number_in_every_row(&self, column: usize) -> bool {
        matches!(&self.origin, TableKind::Parquet(sampler) if sampler.has_number_in_every_row(column))
    }

    /// The type of a column's values. `None` if the sample has none.
    pub fn type_of(&self, column: usize) -> Option<Type> {
        Some(match self.content(column) {
            ColumnContent::Unknown => return None,
            ColumnContent::Numbers => Type::Number,
            ColumnContent::Dates if self.values(column).any(date::has_time) => Type::Clock,
            ColumnContent::Dates => Type::DATE,
            ColumnContent::Text if self.mostly(column, |cell| clock::duration(cell).is_some()) => {
                Type::Duration
            }
            ColumnContent::Text
                if self
                    .values(column)
                    .all(|cell| spelling::boolean(cell).is_some()) =>
            {
                Type::Boolean
            }
            ColumnContent::Text => Type::Label,
        })
    }

    /// Whether reading the column as `of` would lose nothing of any sampled value, such as the zero of `01000`.
    pub fn is_wholly(&self, column: usize, of: Type) -> bool {
        if self.stores_text(column, of) || self.may_hold_lists(column) {
            return false;
        }
        let mut tally = Tally::default();
        self.values(column).all(|cell| {
            let read = spelling::read(of, cell, Default::default(), &mut tally);
            read.is_ok_and(|read| of != Type::Number || !number::is_code(cell, read))
        })
    }

    /// How a column that is asked for as dates counts them, if it does.
    pub fn counted(&self, column: usize) -> Option<CountedDate> {
        if matches!(&self.origin, TableKind::Parquet(sampler) if sampler.stores_dates(column)) {
            return None;
        }
        [CountedDate::UnixTime, CountedDate::Serial]
            .into_iter()
            .find(|counted| self.mostly(column, |cell| counted.read(cell).is_some()))
    }
}
