//! A run of rows, summed up column by column.

use crate::formats::table::profile::ShownNumber;

/// Steps are counted in ten-thousandths.
const STEPS_IN_ONE: f64 = 1e4;

/// A cell, reduced to what sums need of it.
#[derive(Clone, Copy, Debug)]
pub enum AuditCell {
    Empty,
    Number(ShownNumber),
    /// With its hash.
    Text(u64),
}

impl AuditCell {
    pub fn identity(self) -> Option<u64> {
        match self {
            AuditCell::Empty => None,
            AuditCell::Number(amount) => Some(amount.value.to_bits()),
            AuditCell::Text(hash) => Some(hash),
        }
    }
}

/// How many different values the filled cells of a column have.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Cardinality {
    #[default]
    None,
    /// With its [`AuditCell::identity`].
    One(u64),
    Many,
}

impl Cardinality {
    fn with(self, other: Cardinality) -> Cardinality {
        match (self, other) {
            (Cardinality::None, only) | (only, Cardinality::None) => only,
            _ if self == other => self,
            _ => Cardinality::Many,
        }
    }
}

/// One column of a run.
#[derive(Clone, Copy, Debug, Default)]
pub struct ColumnSummary {
    pub values: Cardinality,
    /// The same for any two runs that have the same cells, in whatever order.
    pub fingerprint: u64,
    pub numbers: u64,
    pub nonzero: u64,
    pub sum: f64,
    /// The largest of the numbers, without its sign.
    pub greatest: f64,
    pub places: u32,
    /// What all the numbers are multiples of.
    step: u64,
}

impl ColumnSummary {
    fn of(cell: AuditCell) -> ColumnSummary {
        let mut summary = ColumnSummary::default();
        if let Some(identity) = cell.identity() {
            summary.values = Cardinality::One(identity);
            summary.fingerprint = identity;
        }
        if let AuditCell::Number(ShownNumber { value, places }) = cell {
            summary.numbers = 1;
            summary.nonzero = u64::from(value != 0.0);
            summary.sum = value;
            summary.greatest = value.abs();
            summary.places = places;
            summary.step = (value.abs() * STEPS_IN_ONE + 0.5) as u64;
        }
        summary
    }

    fn merge(&mut self, other: &ColumnSummary) {
        self.values = self.values.with(other.values);
        self.fingerprint = self.fingerprint.wrapping_add(other.fingerprint);
        self.numbers += other.numbers;
        self.nonzero += other.nonzero;
        self.sum += other.sum;
        self.greatest = self.greatest.max(other.greatest);
        self.places = self.places.max(other.places);
        self.step = greatest_common_divisor(other.step, self.step);
    }

    /// The sum in units of the common step. The more steps, the less likely a row is to equal it by chance:
    /// 150 is only three steps among prices of 50 and 100.
    pub fn steps(&self) -> f64 {
        self.sum.abs() * STEPS_IN_ONE / self.step.max(1) as f64
    }

    /// How far rounding each of the numbers for show may have moved their sum.
    pub fn rounding(&self) -> f64 {
        ShownNumber::rounding(self.places) * self.numbers as f64
    }

    /// A bound on what adding in floating point may have lost.
    pub fn noise(&self) -> f64 {
        let count = self.numbers as f64;
        self.greatest * count * count.sqrt() * 4.0 * f64::EPSILON
    }
}

fn greatest_common_divisor(mut a: u64, mut b: u64) -> u64 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

/// Some rows that follow each other, summed up.
#[derive(Clone, Debug, Default)]
pub struct RowRun {
    pub rows: u64,
    /// Empty until there is a row.
    pub columns: Vec<ColumnSummary>,
}

impl RowRun {
    pub fn add(&mut self, cells: &[AuditCell]) {
        self.rows += 1;
        self.columns.resize(cells.len(), ColumnSummary::default());
        for (column, &cell) in self.columns.iter_mut().zip(cells) {
            column.merge(&ColumnSummary::of(cell));
        }
    }

    pub fn merge(&mut self, other: &RowRun) {
        self.rows += other.rows;
        let width = self.columns.len().max(other.columns.len());
        self.columns.resize(width, ColumnSummary::default());
        for (column, summary) in self.columns.iter_mut().zip(&other.columns) {
            column.merge(summary);
        }
    }

    /// Whether a number is greater than each in its column, and about as large as their sum or more.
    pub fn is_outweighed_by(&self, column: usize, size: f64) -> bool {
        let Some(all) = self.columns.get(column) else {
            return false;
        };
        size > all.greatest && size >= all.sum.abs() * 0.75
    }

    pub fn clear(&mut self) {
        self.rows = 0;
        self.columns.clear();
    }
}
