//! Window functions: they add columns to pages, and leave the rows where they are.
//!
//! ```text
//! pages -> sort only the keys and the arguments -> evaluate each partition -> deal the results back by position
//! ```
//!
//! The first step and the last are left out where the rows are in the window's order already. Functions read their
//! arguments through [`cursor`]s, which hold one page each, so no partition has to fit in memory. They can start at any
//! row, so threads share even a single partition.

mod aggregates;
mod bits;
mod cursor;
mod functions;
pub mod partitions;
mod place;

use std::ops::Range;

use anyhow::Result;

use self::aggregates::{CallResults, Evaluate};
use self::partitions::Partitions;
use self::place::WindowPlace;
use super::batch_cursor::{Context, MORSEL};
use super::buckets::Buckets;
use super::cell;
use super::morsels::Morsels;
use super::page::{Page, Pages, Relation};
use super::position::RowPosition;
use super::store::BlobStore;
use crate::question::{Program, Window};
use crate::value::cell::Type;
use crate::value::column::{Column, FieldId, Mask, ROWS};
use crate::value::text;

pub use cursor::FieldCursor;

/// The fields that these calls read.
pub fn arguments(program: &Program, calls: &[FieldId]) -> Vec<FieldId> {
    let mut arguments = Vec::new();
    for &call in calls {
        arguments.extend(&program.window_call(call).arguments);
    }
    arguments.sort_unstable();
    arguments.dedup();
    arguments
}

/// Adds a column for each of the `calls`. No row of the pages may have been dropped, and if they are `in_order` they must
/// have the arguments.
pub fn add(
    context: Context,
    pages: &mut Pages,
    window: &Window,
    calls: &[FieldId],
    in_order: bool,
) -> Result<()> {
    let program = context.program;
    let store = BlobStore::new(context.budget);
    let types = Vec::from_iter(calls.iter().map(|&call| program.type_of(call)));
    if in_order {
        let partitions = Partitions::in_place(context, pages, window)?;
        let added = evaluate_in_place(program, &partitions, calls, &types, &store)?;
        pages.add_columns(calls, added);
        return Ok(());
    }
    let partitions = Partitions::sorted(context, pages, window, &arguments(program, calls))?;
    let results = ResultBuckets::new(context, pages, calls);
    results.deal(program, &partitions, calls)?;
    drop(partitions);
    let added = results.into_pages(pages, &types, &store)?;
    pages.add_columns(calls, added);
    Ok(())
}

/// One thread's evaluators, and what they gave for the last page.
struct Evaluation<'a> {
    partitions: &'a Partitions<'a>,
    evaluators: Vec<Box<dyn Evaluate + 'a>>,
    place: WindowPlace,
    places: Vec<WindowPlace>,
    /// For each call.
    values: Vec<CallResults>,
}

impl<'a> Evaluation<'a> {
    fn new(program: &Program, partitions: &'a Partitions, calls: &[FieldId]) -> Evaluation<'a> {
        let evaluator = |&call| functions::evaluator(program, call, partitions);
        Evaluation {
            partitions,
            evaluators: calls.iter().map(evaluator).collect(),
            place: WindowPlace::default(),
            places: Vec::new(),
            values: vec![CallResults::default(); calls.len()],
        }
    }

    /// Pages must come in order. Returns its rows.
    fn evaluate(&mut self, batch: usize) -> Result<Range<usize>> {
        let rows = self.partitions.rows_of(batch);
        let mut place = self.place.clone();
        self.places.clear();
        self.places.extend(rows.clone().map(|row| {
            self.partitions.advance(&mut place, row);
            place.clone()
        }));
        self.place = place;
        for (evaluator, values) in self.evaluators.iter_mut().zip(&mut self.values) {
            evaluator.write_page(&self.places, values)?;
        }
        Ok(rows)
    }
}

/// For each page, one with the values of the calls.
fn evaluate_in_place(
    program: &Program,
    partitions: &Partitions,
    calls: &[FieldId],
    types: &[Type],
    store: &BlobStore,
) -> Result<Vec<Page>> {
    let start = || Evaluation::new(program, partitions, calls);
    let pages = Morsels::map(
        partitions.batches(),
        MORSEL,
        start,
        |evaluation, batches| {
            let mut columns = Vec::from_iter(types.iter().map(|_| Column::default()));
            let mut buffer = Vec::new();
            let mut pages = Vec::new();
            for batch in batches {
                let len = evaluation.evaluate(batch)?.len();
                let mut page = Page::new(len);
                for ((values, &of), column) in evaluation.values.iter().zip(types).zip(&mut columns)
                {
                    let bytes = &values.bytes;
                    let mut offsets = values.offsets;
                    cell::read_column(bytes, &mut offsets[..len], of, column);
                    page.push(
                        [&*column].into_iter(),
                        Mask::first(len),
                        bytes,
                        store,
                        &mut buffer,
                    )?;
                }
                pages.push(page);
            }
            Ok(pages)
        },
    )?;
    Ok(pages.into_iter().flatten().collect())
}

/// The values of the calls, on their way back to their rows. Each bucket has those of some neighbouring pages: for each
/// row its index among theirs, a length, and the values.
struct ResultBuckets {
    buckets: Buckets,
    /// A bucket has two to the power of this many pages.
    page_bits: u32,
}

impl ResultBuckets {
    fn new(context: Context, pages: &Pages, calls: &[FieldId]) -> ResultBuckets {
        let bytes = pages.batches() * ROWS * 16 * (1 + calls.len());
        let count = Buckets::count_for(bytes, context.budget);
        let per_bucket = pages.batches().div_ceil(count).next_power_of_two();
        ResultBuckets {
            buckets: Buckets::new(pages.batches().div_ceil(per_bucket), context.budget),
            page_bits: per_bucket.ilog2(),
        }
    }

    /// A row's bucket, and its index there.
    #[inline]
    fn locate(&self, position: RowPosition) -> (usize, u32) {
        let bucket = position.batch() >> self.page_bits;
        let first = RowPosition::new(bucket << self.page_bits, 0);
        (bucket, (position.0 - first.0) as u32)
    }

    fn deal(&self, program: &Program, partitions: &Partitions, calls: &[FieldId]) -> Result<()> {
        Morsels::share(partitions.batches(), MORSEL, |morsels| {
            let mut evaluation = Evaluation::new(program, partitions, calls);
            let mut positions = partitions.positions();
            let mut bucket_writer = self.buckets.bucket_writer();
            for batch in morsels.ranges().flatten() {
                let rows = evaluation.evaluate(batch)?;
                positions.seek(rows.start)?;
                let positions = &positions.column.numbers().digits[..rows.len()];
                for (row, &position) in positions.iter().enumerate() {
                    let (bucket, index) = self.locate(RowPosition(position as u64));
                    let out = bucket_writer.next_row(bucket)?;
                    let len_in =
                        |values: &CallResults| values.offsets[row + 1] - values.offsets[row];
                    out.extend_from_slice(&index.to_le_bytes());
                    cell::write_len(evaluation.values.iter().map(len_in).sum(), out);
                    for values in &evaluation.values {
                        text::append_first(
                            &values.bytes[values.offsets[row]..],
                            len_in(values),
                            out,
                        );
                    }
                }
            }
            Ok(bucket_writer.finish()?)
        })?;
        Ok(())
    }

    /// For each of the `input`'s pages, one with the values of the calls, which have these `types`.
    fn into_pages(self, input: &Pages, types: &[Type], store: &BlobStore) -> Result<Vec<Page>> {
        let start = || (Vec::new(), vec![0; ROWS << self.page_bits]);
        let pages = Morsels::map(
            input.batches(),
            1 << self.page_bits,
            start,
            |(bytes, offsets), batches| {
                let end = self.buckets.take(batches.start >> self.page_bits, bytes)?;
                let mut at = 0;
                while at < end {
                    let index = u32::from_le_bytes(cell::take(bytes, &mut at));
                    let len = cell::read_len(bytes, &mut at);
                    offsets[index as usize] = at;
                    at += len;
                }
                let mut columns = Vec::new();
                let mut buffer = Vec::new();
                let mut pages = Vec::new();
                for (batch, offsets) in batches.zip(offsets.chunks_mut(ROWS)) {
                    let rows = input.rows(batch);
                    cell::read_rows(bytes, &mut offsets[..rows.len()], types, &mut columns);
                    pages.push(Page::of(columns.iter(), rows, bytes, store, &mut buffer)?);
                }
                Ok(pages)
            },
        )?;
        Ok(pages.into_iter().flatten().collect())
    }
}
