//! The sorter: a sample sort of rows that are written as bytes.
//!
//! A sample of the keys gives splitters, all threads deal the rows into the buckets between those, and then each bucket
//! is sorted by itself. A key ends with its row's position, so no two are equal. That makes the sort stable, and keeps the
//! buckets even however many rows tie. The buckets are blobs, so spilling is no second path.

mod rows;
mod sorted;
mod splitters;

use std::io;

use anyhow::Result;

use self::splitters::Splitters;
use super::batch_cursor::{BatchCursor, Context, MORSEL, NO_BLOCK};
use super::buckets::Buckets;
use super::morsels::Morsels;
use super::page::Relation;
use super::{cell, sort_key};
use crate::question::Criterion;
use crate::value::column::{FieldId, ROWS};

pub use rows::{SortKey, SortRows};
pub use sorted::SortedBucket;

/// So many keys are sampled for each bucket.
const OVERSAMPLING: usize = 16;

/// What rows are sorted by, and which of their values go along.
#[derive(Clone, Copy)]
pub struct Sorter<'a> {
    pub context: Context<'a>,
    /// Rows that are equal in these come together, in any order of the partitions.
    pub partition: &'a [FieldId],
    pub order: &'a [Criterion],
    pub values: &'a [FieldId],
}

impl Sorter<'_> {
    /// The first half of the work, after which the input is not needed.
    pub fn deal(self, input: &dyn Relation) -> Result<Buckets> {
        let splitters = self.splitters(input)?;
        let buckets = Buckets::new(splitters.buckets(), self.context.budget);
        Morsels::share(input.batches(), MORSEL, |morsels| {
            let mut cursor = BatchCursor::new(self.context, input);
            let mut written = SortRows::default();
            let mut bucket_writer = buckets.bucket_writer();
            let mut targets = [0; ROWS];
            for batch in morsels.ranges().flatten() {
                if !cursor.open(batch) {
                    continue;
                }
                self.write(&mut cursor, &mut written)?;
                splitters.find(&written, &mut targets);
                for (index, &bucket) in targets[..written.len()].iter().enumerate() {
                    written.copy_row(index, bucket_writer.next_row(bucket)?);
                }
            }
            Ok(bucket_writer.finish()?)
        })?;
        Ok(buckets)
    }

    /// The second half: gives `take` each bucket, sorted. The results are in order.
    pub fn sort<T: Send>(
        self,
        buckets: Buckets,
        take: impl Fn(&mut SortedBucket) -> io::Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let program = self.context.program;
        let types = Vec::from_iter(self.values.iter().map(|&field| program.type_of(field)));
        let start = || SortedBucket::new(types.clone());
        Morsels::map(buckets.count(), 1, start, |sorted, bucket| {
            sorted.load(&buckets, bucket.start)?;
            Ok(take(sorted)?)
        })
    }

    /// Writes the rows that are left of a cursor's batch.
    pub fn write(self, cursor: &mut BatchCursor, written: &mut SortRows) -> Result<()> {
        let identities = self
            .partition
            .iter()
            .map(|&field| Criterion::of_key(field, false));
        let criteria = Vec::from_iter(identities.chain(self.order.iter().copied()));
        cursor.load_all(criteria.iter().map(|criterion| criterion.field))?;
        cursor.load_all(self.values.iter().copied())?;

        let columns = &cursor.batch.columns;
        let terms = Vec::from_iter(criteria.into_iter().map(|by| (&columns[by.field], by)));
        let (partition, order) = terms.split_at(self.partition.len());
        // As a local, its length can stay in a register.
        let mut bytes = written.start();
        for row in cursor.batch.rows.select().rows() {
            let start = bytes.len();
            for &(column, criterion) in partition {
                sort_key::write(column, row, NO_BLOCK, criterion, &mut bytes);
            }
            let partition_end = bytes.len();
            for &(column, criterion) in order {
                sort_key::write(column, row, NO_BLOCK, criterion, &mut bytes);
            }
            cursor.position(row).write(&mut bytes);
            let key_end = bytes.len();
            cell::write_row(columns, self.values, row, NO_BLOCK, &mut bytes);
            written.add_row([start, partition_end, key_end, bytes.len()]);
        }
        written.end(bytes);
        Ok(())
    }

    fn splitters(self, input: &dyn Relation) -> Result<Splitters> {
        let rows = input.len();
        if rows <= ROWS && self.context.budget.0.is_none() {
            return Ok(Splitters::default());
        }
        let mut row_bytes = 0;
        self.sample(input, rows, OVERSAMPLING, |written| {
            row_bytes += written.row_len(0).div_ceil(OVERSAMPLING);
        })?;
        let count = Buckets::count_for(rows * row_bytes, self.context.budget);

        let mut sample = Vec::new();
        self.sample(input, rows, count * OVERSAMPLING, |written| {
            sample.push(written.key(0).bytes().to_vec());
        })?;
        sample.sort_unstable();
        Ok(Splitters::new(
            sample.into_iter().step_by(OVERSAMPLING).skip(1).collect(),
        ))
    }

    /// Gives `take` one row from each of so many equal parts of the input.
    fn sample(
        self,
        input: &dyn Relation,
        rows: usize,
        count: usize,
        mut take: impl FnMut(&SortRows),
    ) -> Result<()> {
        let step = rows.div_ceil(count).max(1);
        let mut cursor = BatchCursor::new(self.context, input);
        let mut written = SortRows::default();
        let mut batch = 0;
        let mut rows_before = 0;
        for start in (0..rows).step_by(step) {
            // A fixed place in each part could fall in step with a pattern in the data.
            let jitter = (start as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32;
            let wanted = (start + jitter as usize % step).min(rows - 1);
            while rows_before + input.rows(batch).len() <= wanted {
                rows_before += input.rows(batch).len();
                batch += 1;
            }
            cursor.open(batch);
            let row = cursor.batch.rows.into_iter().nth(wanted - rows_before);
            cursor.batch.rows = cursor.batch.rows.filter(|other| Some(other) == row);
            self.write(&mut cursor, &mut written)?;
            take(&written);
        }
        Ok(())
    }
}
