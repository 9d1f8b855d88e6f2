//! A table of a report. Its rows may be more than memory holds, so writers take them a stretch at a time.

use std::io;
use std::sync::Arc;

use rayon::prelude::*;

use super::column::{Kind, ReportColumn};
use super::row_writer::RowWriter;
use crate::value::cell::Value;

/// The rows of a table, which may be more than memory holds.
pub trait RowSource: Send + Sync {
    fn len(&self) -> usize;

    /// Its rows are cut into so many stretches, which threads can take apart from each other.
    fn stretches(&self) -> usize;

    fn visit(&self, stretch: usize, visit: &mut dyn FnMut(&[Value])) -> io::Result<()>;

    /// Appends the rows of a stretch in a format for programs.
    fn encode(&self, stretch: usize, writer: &RowWriter, out: &mut Vec<u8>) -> io::Result<()> {
        self.visit(stretch, &mut |row| writer.row(row, out))
    }
}

/// Rows that are all in memory.
pub type ValueRows = Vec<Vec<Value<'static>>>;

const STRETCH: usize = 4096;

impl RowSource for ValueRows {
    fn len(&self) -> usize {
        self.as_slice().len()
    }

    fn stretches(&self) -> usize {
        self.as_slice().len().div_ceil(STRETCH)
    }

    fn visit(&self, stretch: usize, visit: &mut dyn FnMut(&[Value])) -> io::Result<()> {
        for row in self[stretch * STRETCH..].iter().take(STRETCH) {
            visit(row);
        }
        Ok(())
    }
}

/// A table of a report.
#[derive(Clone)]
pub struct Table<R = Arc<dyn RowSource>> {
    /// Its member in JSON, and its section in CSV.
    pub name: &'static str,
    pub title: String,
    pub columns: Vec<ReportColumn>,
    pub rows: R,
    /// The column that bars and charts draw.
    pub drawn: usize,
    /// In a comparison, the column that has that measure in the earlier span.
    pub before: Option<usize>,
    /// The measure that all its measures are, if they are the values of a key.
    pub pivoted: Option<ReportColumn>,
}

impl<R> Table<R> {
    pub fn with_rows<S>(&self, rows: S) -> Table<S> {
        Table {
            name: self.name,
            title: self.title.clone(),
            columns: self.columns.clone(),
            rows,
            drawn: self.drawn,
            before: self.before,
            pivoted: self.pivoted.clone(),
        }
    }

    /// Whether some of its rows are totals of others, and so are not to be drawn beside them.
    pub fn has_totals(&self) -> bool {
        self.columns
            .iter()
            .any(|column| column.total_from.is_some())
    }
}

impl Table {
    pub fn new(
        name: &'static str,
        title: &str,
        columns: Vec<ReportColumn>,
        rows: impl RowSource + 'static,
    ) -> Table {
        let mut table = Table {
            name,
            title: title.to_owned(),
            columns,
            rows: Arc::new(rows) as Arc<dyn RowSource>,
            drawn: 0,
            before: None,
            pivoted: None,
        };
        table.draw_first_measure();
        table
    }

    pub fn draw_first_measure(&mut self) {
        let mut columns = self.columns.iter();
        self.drawn = columns
            .position(|column| column.kind.is_measure())
            .unwrap_or(0);
    }

    pub fn is_empty(&self) -> bool {
        self.rows.len() == 0
    }

    /// It stops at the first error.
    pub fn for_each_row(&self, mut take: impl FnMut(&[Value]) -> io::Result<()>) -> io::Result<()> {
        for stretch in 0..self.rows.stretches() {
            let mut outcome = Ok(());
            self.rows.visit(stretch, &mut |row| {
                if outcome.is_ok() {
                    outcome = take(row);
                }
            })?;
            outcome?;
        }
        Ok(())
    }

    /// Gives a heading to the columns of this name that have none.
    pub fn label(&mut self, name: &str, label: &str) {
        for column in self.columns.iter_mut().filter(|column| column.name == name) {
            column.label.get_or_insert_with(|| label.to_owned());
        }
    }

    /// Its first rows, in memory.
    pub fn first_rows(&self, most: usize) -> io::Result<ValueRows> {
        let mut rows = ValueRows::new();
        for stretch in 0..self.rows.stretches() {
            if rows.as_slice().len() >= most {
                break;
            }
            self.rows.visit(stretch, &mut |row| {
                rows.push(
                    row.iter()
                        .map(|value| value.borrowed().into_owned())
                        .collect(),
                );
            })?;
        }
        rows.truncate(most);
        Ok(rows)
    }

    pub fn all_rows(&self) -> io::Result<ValueRows> {
        self.first_rows(usize::MAX)
    }

    /// Gives `take` its rows in a format for programs, in order.
    pub fn encode(&self, writer: &RowWriter, take: &mut RowSink) -> io::Result<()> {
        self.in_stretches(&|stretch, out| self.rows.encode(stretch, writer, out), take)
    }

    /// Gives `take` what `format` makes of each row, in order.
    pub(super) fn format_rows(
        &self,
        format: impl Fn(&[Value], &mut Vec<u8>) + Sync,
        take: &mut RowSink,
    ) -> io::Result<()> {
        self.in_stretches(
            &|stretch, out| self.rows.visit(stretch, &mut |row| format(row, out)),
            take,
        )
    }

    /// All threads format some stretches, while one passes on those that they formatted before.
    fn in_stretches(&self, format: &FormatStretch, take: &mut RowSink) -> io::Result<()> {
        let count = self.rows.stretches();
        let at_once = (8 * rayon::current_num_threads()).clamp(1, count.max(1));
        let mut formatted = vec![Vec::new(); at_once];
        let mut following = formatted.clone();
        let mut pass_on = |stretches: &[Vec<u8>]| {
            let mut filled = stretches.iter().filter(|bytes| !bytes.is_empty());
            filled.try_for_each(|bytes| take(bytes))
        };
        for first in (0..count).step_by(at_once) {
            let format_all = || {
                let stretches = following.par_iter_mut().enumerate().with_max_len(1);
                stretches.try_for_each(|(rank, bytes)| {
                    bytes.clear();
                    if first + rank < count {
                        format(first + rank, bytes)
                    } else {
                        Ok(())
                    }
                })
            };
            let (passed, made) = rayon::join(|| pass_on(&formatted), format_all);
            passed.and(made)?;
            std::mem::swap(&mut formatted, &mut following);
        }
        pass_on(&formatted)
    }

    /// Has the numbers of a column shown with as many decimals as any of them has.
    pub(super) fn align_decimals(&mut self) -> io::Result<()> {
        let is_aligned = |column: &ReportColumn| matches!(column.kind, Kind::Number(_));
        if !self.columns.iter().any(is_aligned) {
            return Ok(());
        }
        let most = self.widest(|_, value| match value {
            Value::Number(number) => number.places(),
            _ => 0,
        })?;
        for (column, most) in self.columns.iter_mut().zip(most) {
            if is_aligned(column) {
                column.kind = Kind::Number(most);
            }
        }
        Ok(())
    }

    /// For each column, the most that `width` gives for any of its values.
    pub(super) fn widest(
        &self,
        width: impl Fn(&ReportColumn, &Value) -> usize + Sync,
    ) -> io::Result<Vec<usize>> {
        let zeros = || vec![0; self.columns.len()];
        let of_stretch = |stretch: usize| {
            let mut widths = zeros();
            self.rows.visit(stretch, &mut |row| {
                for (most, (column, value)) in widths.iter_mut().zip(self.columns.iter().zip(row)) {
                    *most = width(column, value).max(*most);
                }
            })?;
            Ok(widths)
        };
        let by_stretch = (0..self.rows.stretches()).into_par_iter().map(of_stretch);
        by_stretch.try_reduce(zeros, |a, b| {
            Ok(a.into_iter().zip(b).map(|(a, b)| a.max(b)).collect())
        })
    }

    /// For people: drops the column of levels, and has each key that a row is a total over say so.
    pub(super) fn label_totals(&mut self) {
        if self
            .columns
            .pop_if(|last| last.kind == Kind::Level)
            .is_some()
        {
            let rows = self.rows.clone();
            let totals_from = self
                .columns
                .iter()
                .map(|column| column.total_from)
                .collect();
            self.rows = Arc::new(LabelledTotals { rows, totals_from });
        }
    }
}

/// Takes whole rows, as they are written.
pub type RowSink<'a> = dyn FnMut(&[u8]) -> io::Result<()> + Send + 'a;

type FormatStretch<'a> = dyn Fn(usize, &mut Vec<u8>) -> io::Result<()> + Sync + 'a;

/// What people read in place of a key that a row is a total over.
pub const TOTAL: &str = "Total";

/// The rows of a table, with a word in each key that a row is a total over.
struct LabelledTotals {
    /// Their last value is their level.
    rows: Arc<dyn RowSource>,
    totals_from: Vec<Option<u64>>,
}

impl RowSource for LabelledTotals {
    fn len(&self) -> usize {
        self.rows.len()
    }

    fn stretches(&self) -> usize {
        self.rows.stretches()
    }

    fn visit(&self, stretch: usize, visit: &mut dyn FnMut(&[Value])) -> io::Result<()> {
        self.rows.visit(stretch, &mut |row| {
            let level = row.last().and_then(Value::number);
            let mut spelt = Vec::new();
            for (value, from) in row.iter().zip(&self.totals_from) {
                let is_total = from.is_some_and(|from| level >= Some(from.into()));
                spelt.push(if is_total {
                    TOTAL.into()
                } else {
                    value.borrowed()
                });
            }
            visit(&spelt);
        })
    }
}
