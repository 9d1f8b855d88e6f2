//! Window functions: they add columns to pages, and leave the rows where they are.
//!
//! ```text
//! pages -> sort only the keys and the arguments -> evaluate each partition -> deal the results back by position
//! ```
//!
//! The sort is left out where the rows are in the window's order already. Functions read their arguments through
//! [`cursor`]s, which hold one page each, so no partition has to fit in memory.

mod aggregates;
mod bits;
mod cursor;
mod functions;
pub mod partitions;
mod place;

use anyhow::Result;
use parking_lot::Mutex;

use self::partitions::Partitions;
use super::buckets::Buckets;
use super::cell;
use super::frame::Context;
use super::page::{Pages, Relation};
use super::position::Position;
use super::store::Store;
use super::stretches::Stretches;
use crate::question::{Program, Window};
use crate::value::column::{FieldId, Mask, ROWS};
use crate::value::text;

pub use cursor::Cursor;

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
    let results = Results::new(context, pages, calls);
    let partitions = if in_order {
        Partitions::in_place(context, pages, window)?
    } else {
        Partitions::sorted(context, pages, window, &arguments(context.program, calls))?
    };
    evaluate(context.program, &partitions, calls, &results)?;
    drop(partitions);
    results.add_to(context, pages, calls)
}

fn evaluate(
    program: &Program,
    partitions: &Partitions,
    calls: &[FieldId],
    results: &Results,
) -> Result<()> {
    let tasks = partitions.tasks();
    Stretches::share(tasks.len(), 1, |stretches| {
        let evaluator = |&call| functions::evaluator(program, call, partitions);
        let mut evaluators = Vec::from_iter(calls.iter().map(evaluator));
        let mut positions = partitions.positions();
        let mut dealer = results.buckets.dealer();
        let mut values = Vec::new();
        for task in stretches.ranges().flatten() {
            for place in partitions.places(tasks[task].clone()) {
                values.clear();
                for evaluator in &mut evaluators {
                    evaluator.write(&place, &mut values)?;
                }
                let (bucket, index) = results.locate(positions.get(place.row)?);
                let out = dealer.next_row(bucket)?;
                out.extend_from_slice(&index.to_le_bytes());
                cell::write_len(values.len(), out);
                let len = values.len();
                values.extend_from_slice(&[0; 32]);
                text::append_first(&values, len, out);
            }
        }
        Ok(dealer.finish()?)
    })?;
    Ok(())
}

/// The values of the calls, on their way back to their rows. Each bucket has those of some neighbouring pages: for each
/// row its index among theirs, a length, and the values.
struct Results {
    buckets: Buckets,
    /// A bucket has two to the power of this many pages.
    page_bits: u32,
}

impl Results {
    fn new(context: Context, pages: &Pages, calls: &[FieldId]) -> Results {
        let bytes = pages.batches() * ROWS * 16 * (1 + calls.len());
        let count = Buckets::count_for(bytes, context.budget);
        let per_bucket = pages.batches().div_ceil(count).next_power_of_two();
        Results {
            buckets: Buckets::new(pages.batches().div_ceil(per_bucket), context.budget),
            page_bits: per_bucket.ilog2(),
        }
    }

    /// A row's bucket, and its index there.
    #[inline]
    fn locate(&self, position: Position) -> (usize, u32) {
        let bucket = position.batch() >> self.page_bits;
        let first = Position::new(bucket << self.page_bits, 0);
        (bucket, (position.0 - first.0) as u32)
    }

    fn add_to(self, context: Context, pages: &mut Pages, calls: &[FieldId]) -> Result<()> {
        let types = Vec::from_iter(calls.iter().map(|&call| context.program.type_of(call)));
        let store = Store::new(context.budget);
        let by_bucket = Vec::from_iter(pages.pages.chunks_mut(1 << self.page_bits).map(Mutex::new));
        Stretches::share(by_bucket.len(), 1, |stretches| {
            let mut bytes = Vec::new();
            let mut offsets = vec![0; ROWS << self.page_bits];
            let mut columns = Vec::new();
            let mut buffer = Vec::new();
            for bucket in stretches.ranges().flatten() {
                let end = self.buckets.take(bucket, &mut bytes)?;
                let mut at = 0;
                while at < end {
                    let index = u32::from_le_bytes(cell::take(&bytes, &mut at));
                    let len = cell::read_len(&bytes, &mut at);
                    offsets[index as usize] = at;
                    at += len;
                }
                let mut own_pages = by_bucket[bucket].lock();
                for (page, offsets) in own_pages.iter_mut().zip(offsets.chunks_mut(ROWS)) {
                    let rows = Mask::first(page.len());
                    cell::read_rows(&bytes, &mut offsets[..page.len()], &types, &mut columns);
                    page.push(columns.iter(), rows, &bytes, &store, &mut buffer)?;
                }
            }
            Ok(())
        })?;
        drop(by_bucket);
        pages.add_fields(calls);
        Ok(())
    }
}
