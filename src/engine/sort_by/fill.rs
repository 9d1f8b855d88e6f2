//! Adds a row for each period that a series lacks.

use std::ops::Range;

use anyhow::{Result, bail};

use super::batch_cursor::{self, Context};
use super::cell;
use super::morsels::Morsels;
use super::page::{Page, PageBuilder, Pages, Relation};
use super::store::BlobStore;
use super::window::FieldCursor;
use super::window::partitions::Partitions;
use crate::question::{Criterion, Fill, FillValue, UsageError, Window};
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::date::DateUnit;
use crate::value::period::{Grain, Period};
use crate::value::time::DAY;

const MOST_ROWS: usize = 10_000_000;

/// A thread takes series of about so many rows at a time.
const TASK_ROWS: usize = 8192;

/// The new rows come after the others. The pages must have just the fields of `fill`, and all their rows.
pub fn fill(context: Context, pages: &mut Pages, fill: &Fill) -> Result<()> {
    let Type::Period(grain) = context.program.type_of(fill.period) else {
        unreachable!("only periods are filled")
    };
    let found = batch_cursor::span(context, pages, fill.period)?;
    let first = [fill.bounds[0], found.map(|span| span[0])]
        .into_iter()
        .flatten()
        .min();
    let last = [fill.bounds[1], found.map(|span| span[1])]
        .into_iter()
        .flatten()
        .max();
    let (Some(first), Some(last)) = (first, last) else {
        return Ok(());
    };

    let window = Window {
        partition: fill.series.clone(),
        order: vec![Criterion::of_key(fill.period, false)],
        ..Window::default()
    };
    let mut copied = vec![fill.period];
    let of_series = fill
        .fields
        .iter()
        .filter(|(_, filler)| matches!(filler, FillValue::OfSeries));
    copied.extend(of_series.map(|&(field, _)| field));
    let partitions = Partitions::sorted(context, pages, &window, &copied)?;
    // With no other key there is one series, even if it has no row.
    let series = partitions.iter().count().max(fill.series.is_empty().into());
    if series == 0 {
        return Ok(());
    }

    let [first, last] = [first, last].map(|number| Period { grain, number });
    let periods = Vec::from_iter(first.through(last).take(MOST_ROWS / series + 1));
    if periods.len() * series > MOST_ROWS {
        bail!(UsageError(format!(
            "--fill would make over {MOST_ROWS} rows, one for each {} from {first} to {last} in {series} series; \
             narrow that with --since and --until, or use a longer period",
            grain.name()
        )));
    }
    let filling = GapFiller {
        context,
        fill,
        pages,
        partitions: &partitions,
        periods: &periods,
        store: BlobStore::new(context.budget),
    };
    let added = filling.new_pages()?;
    drop(partitions);
    pages.pages.extend(added);
    Ok(())
}

/// Adds the missing periods to the series of one relation.
struct GapFiller<'a> {
    context: Context<'a>,
    fill: &'a Fill,
    pages: &'a Pages,
    partitions: &'a Partitions<'a>,
    /// All that each series is to have.
    periods: &'a [Period],
    store: BlobStore,
}

impl GapFiller<'_> {
    fn new_pages(&self) -> Result<Vec<Page>> {
        let mut all_series = Vec::from_iter(self.partitions.iter());
        if all_series.is_empty() {
            all_series.push(0..0);
        }
        let morsel = TASK_ROWS.div_ceil(self.periods.len().max(1));
        let fill = |(): &mut (), places: Range<usize>| self.fill_series(&all_series[places]);
        let pages = Morsels::map(all_series.len(), morsel, || (), fill)?;
        Ok(pages.into_iter().flatten().collect())
    }

    /// Each series is given as the range of its rows.
    fn fill_series(&self, some_series: &[Range<usize>]) -> Result<Vec<Page>> {
        let fields = Vec::from_iter(self.fill.fields.iter().map(|&(field, _)| field));
        let mut builder = PageBuilder::new(self.context.program, &fields, &self.store);
        let mut cursors = Vec::from_iter(fields.iter().map(|&field| self.partitions.cursor(field)));
        let mut periods = self.partitions.cursor(self.fill.period);
        for series in some_series {
            let mut rows = series.clone();
            for &period in self.periods {
                if !skip_to(period, &mut rows, &mut periods)? {
                    self.write_row(period, series.start, &mut cursors, builder.next_row()?)?;
                }
            }
        }
        Ok(builder.finish()?)
    }

    /// `model` is a row of the same series.
    fn write_row(
        &self,
        period: Period,
        model: usize,
        cursors: &mut [FieldCursor],
        out: &mut Vec<u8>,
    ) -> Result<()> {
        for (&(field, filler), cursor) in self.fill.fields.iter().zip(cursors) {
            match filler {
                _ if !self.pages.has(field) => self.write_null(field, out),
                FillValue::Null => self.write_null(field, out),
                FillValue::OfSeries => cursor.copy(model, out)?,
                FillValue::Whole(number) => cell::write_digits(number, 0, out),
                FillValue::Period(grain) => cell::write_digits(containing(period, grain), 0, out),
            }
        }
        Ok(())
    }

    fn write_null(&self, field: FieldId, out: &mut Vec<u8>) {
        cell::write_null(self.context.program.type_of(field), out);
    }
}

/// Takes the earlier periods off the `rows` of a series. Returns whether the next row has this one.
fn skip_to(period: Period, rows: &mut Range<usize>, periods: &mut FieldCursor) -> Result<bool> {
    while rows.start < rows.end {
        if let Some(at) = periods.find(rows.start)? {
            let number = periods.column.numbers().digits[at];
            if number >= period.number {
                return Ok(number == period.number);
            }
        }
        rows.start += 1;
    }
    Ok(false)
}

/// The period of another grain that one lies in. As in ISO 8601, a week goes with its Thursday.
fn containing(period: Period, grain: Grain) -> i64 {
    let Some(start) = period.start().filter(|_| grain != period.grain) else {
        return period.number;
    };
    let is_week = period.grain == Grain::Date(DateUnit::Week);
    let second = start.and_utc().timestamp() + if is_week { 3 * DAY } else { 0 };
    grain.of_clock(second).number
}
