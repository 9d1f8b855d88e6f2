//! The sorter: a sample sort of rows that are written as bytes.
//!
//! A sample of the keys gives splitters, all threads deal the rows into the buckets between those, and then each bucket
//! is sorted by itself. A key ends with its row's position, so no two are equal. That makes the sort stable, and keeps the
//! buckets even however many rows tie. The buckets are blobs, so spilling is no second path.
//!
//! In a bucket, a row is three lengths (of the key's part for the partition, of the key, and of the values), then its key,
//! then its values.

use std::io;

use anyhow::Result;

use super::buckets::Buckets;
use super::cell;
use super::frame::{Context, Frame, NO_BLOCK, STRETCH};
use super::page::{Page, Relation};
use super::store::Store;
use super::stretches::Stretches;
use crate::question::Criterion;
use crate::value::cell::Type;
use crate::value::column::{Column, FieldId, Mask, PADDING, ROWS};
use crate::value::text;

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

/// A row's key.
#[derive(Clone, Copy)]
pub struct Key<'a> {
    pub bytes: &'a [u8],
    /// How many of them say which partition it is in.
    pub partition_len: usize,
}

/// The rows of one batch, on their way to the buckets.
#[derive(Default)]
struct Written {
    bytes: Vec<u8>,
    /// For each row: where it starts, and where its partition, its key and its values end.
    bounds: Vec<[usize; 4]>,
}

impl Written {
    fn key(&self, index: usize) -> &[u8] {
        let [start, _, key_end, _] = self.bounds[index];
        &self.bytes[start..key_end]
    }
}

impl Sorter<'_> {
    /// The first half of the work, after which the input is not needed.
    pub fn deal(self, input: &dyn Relation) -> Result<Buckets> {
        let splitters = self.splitters(input)?;
        let buckets = Buckets::new(splitters.keys.len() + 1, self.context.budget);
        Stretches::share(input.batches(), STRETCH, |stretches| {
            let mut frame = Frame::new(self.context, input);
            let mut written = Written::default();
            let mut dealer = buckets.dealer();
            let mut targets = [0; ROWS];
            for batch in stretches.ranges().flatten() {
                if !frame.open(batch) {
                    continue;
                }
                self.write(&mut frame, &mut written)?;
                splitters.find(&written, &mut targets);
                for (&[start, partition_end, key_end, end], &bucket) in
                    written.bounds.iter().zip(&targets)
                {
                    let out = dealer.next_row(bucket)?;
                    cell::write_len(partition_end - start, out);
                    cell::write_len(key_end - start, out);
                    cell::write_len(end - key_end, out);
                    text::append_first(&written.bytes[start..], end - start, out);
                }
            }
            Ok(dealer.finish()?)
        })?;
        Ok(buckets)
    }

    /// The second half: gives `take` each bucket, sorted. The results are in order.
    pub fn sort<T: Send>(
        self,
        buckets: Buckets,
        take: impl Fn(&mut Sorted) -> io::Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let program = self.context.program;
        let start = || Sorted {
            types: Vec::from_iter(self.values.iter().map(|&field| program.type_of(field))),
            ..Sorted::default()
        };
        Stretches::map(buckets.count(), 1, start, |sorted, bucket| {
            let end = buckets.take(bucket.start, &mut sorted.bytes)?;
            sorted.sort(end);
            Ok(take(sorted)?)
        })
    }

    pub fn load_keys(self, frame: &mut Frame) -> Result<()> {
        frame.load_all(self.partition.iter().copied())?;
        frame.load_all(self.order.iter().map(|criterion| criterion.field))
    }

    /// Appends a row's key, and returns where its part for the partition ends.
    #[inline]
    pub fn write_key(self, frame: &Frame, row: usize, out: &mut Vec<u8>) -> usize {
        frame.write_identity(self.partition, row, out);
        let partition_end = out.len();
        frame.write_key(self.order, row, out);
        frame.position(row).write(out);
        partition_end
    }

    fn write(self, frame: &mut Frame, written: &mut Written) -> Result<()> {
        self.load_keys(frame)?;
        frame.load_all(self.values.iter().copied())?;
        let Written { bytes, bounds } = written;
        bytes.clear();
        bounds.clear();
        for row in frame.batch.rows.select().rows() {
            let start = bytes.len();
            let partition_end = self.write_key(frame, row, bytes);
            let key_end = bytes.len();
            cell::write_row(&frame.batch.columns, self.values, row, NO_BLOCK, bytes);
            bounds.push([start, partition_end, key_end, bytes.len()]);
        }
        bytes.extend_from_slice(&[0; PADDING]);
        Ok(())
    }

    fn splitters(self, input: &dyn Relation) -> Result<Splitters> {
        let rows = input.len();
        if rows <= ROWS && self.context.budget.0.is_none() {
            return Ok(Splitters::default());
        }
        let mut row_bytes = 0;
        self.sample(input, rows, OVERSAMPLING, |written| {
            row_bytes += written.bounds[0][3].div_ceil(OVERSAMPLING);
        })?;
        let count = Buckets::count_for(rows * row_bytes, self.context.budget);

        let mut sample = Vec::new();
        self.sample(input, rows, count * OVERSAMPLING, |written| {
            sample.push(written.key(0).to_vec());
        })?;
        sample.sort_unstable();
        let keys = Vec::from_iter(sample.into_iter().step_by(OVERSAMPLING).skip(1));
        let heads = keys.iter().map(|key| head_of(key, key.len())).collect();
        Ok(Splitters { keys, heads })
    }

    /// Gives `take` one row from each of so many equal parts of the input.
    fn sample(
        self,
        input: &dyn Relation,
        rows: usize,
        count: usize,
        mut take: impl FnMut(&Written),
    ) -> Result<()> {
        let step = rows.div_ceil(count).max(1);
        let mut frame = Frame::new(self.context, input);
        let mut written = Written::default();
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
            frame.open(batch);
            let row = frame.batch.rows.into_iter().nth(wanted - rows_before);
            frame.batch.rows = frame.batch.rows.filter(|other| Some(other) == row);
            self.write(&mut frame, &mut written)?;
            take(&written);
        }
        Ok(())
    }
}

/// The least key of each bucket but the first.
#[derive(Default)]
struct Splitters {
    keys: Vec<Vec<u8>>,
    /// Their first bytes, which settle most comparisons.
    heads: Vec<u128>,
}

/// The first sixteen bytes of a key of `len` bytes, as a number. Zeros fill a shorter one.
#[inline(always)]
fn head_of(onward: &[u8], len: usize) -> u128 {
    let mut opening = [0; 16];
    match onward.first_chunk() {
        Some(&bytes) => opening = bytes,
        None => opening[..onward.len()].copy_from_slice(onward),
    }
    u128::from_be_bytes(opening) & !u128::MAX.unbounded_shr(8 * len.min(16) as u32)
}

impl Splitters {
    /// Finds the bucket of each row.
    fn find(&self, written: &Written, buckets: &mut [usize; ROWS]) {
        if self.keys.is_empty() {
            return;
        }
        let mut heads = [0; ROWS];
        for (head, &[start, _, key_end, _]) in heads.iter_mut().zip(&written.bounds) {
            *head = head_of(&written.bytes[start..], key_end - start);
        }
        let heads = &heads[..written.bounds.len()];

        // The binary searches go in lockstep, so that no step waits for the one before it.
        buckets.fill(0);
        let mut size = self.heads.len();
        while size > 1 {
            let half = size / 2;
            for (base, &head) in buckets.iter_mut().zip(heads) {
                *base += half * usize::from(self.heads[*base + half] < head);
            }
            size -= half;
        }
        for (index, (bucket, &head)) in buckets.iter_mut().zip(heads).enumerate() {
            *bucket += usize::from(self.heads[*bucket] < head);
            if self.heads.get(*bucket) == Some(&head) {
                let key = written.key(index);
                *bucket += self.keys[*bucket..].partition_point(|splitter| **splitter <= *key);
            }
        }
    }
}

/// The rows of one bucket, in order. It is one thread's memory, from bucket to bucket.
#[derive(Default)]
pub struct Sorted {
    bytes: Vec<u8>,
    /// For each row, some bytes of its key above where it starts.
    entries: Vec<u128>,
    types: Vec<Type>,
    columns: Vec<Column>,
    buffer: Vec<u8>,
}

/// How many bytes of a key an entry has.
const ENTRY_BYTES: usize = 12;
const OFFSET_BITS: u32 = 32;

impl Sorted {
    /// Sorts by the first bytes of the keys, and then each run of rows that tie by the next ones.
    fn sort(&mut self, end: usize) {
        let Sorted { bytes, entries, .. } = self;
        entries.clear();
        let mut at = 0;
        while at < end {
            entries.push(at as u128);
            let [_, key_len, values_len] = read_lens(bytes, &mut at);
            at += key_len + values_len;
        }

        let mut unsorted = vec![(0..entries.len(), 0)];
        while let Some((range, depth)) = unsorted.pop() {
            let mut start = range.start;
            let run = &mut entries[range];
            for entry in run.iter_mut() {
                let offset = *entry as u32;
                let mut at = offset as usize;
                read_lens(bytes, &mut at);
                // This may take in bytes after the key. They decide nothing, since two keys differ before either ends.
                at += depth;
                let opening = u128::from_be_bytes(cell::take(bytes, &mut at));
                *entry = opening >> OFFSET_BITS << OFFSET_BITS | u128::from(offset);
            }
            run.sort_unstable();
            for ties in run.chunk_by(|a, b| a >> OFFSET_BITS == b >> OFFSET_BITS) {
                if ties.len() > 1 {
                    unsorted.push((start..start + ties.len(), depth + ENTRY_BYTES));
                }
                start += ties.len();
            }
        }
    }

    /// How many pages its rows make.
    pub fn batches(&self) -> usize {
        self.entries.len().div_ceil(ROWS)
    }

    fn offsets(&self, batch: usize) -> impl Iterator<Item = usize> {
        let entries = self.entries[batch * ROWS..].iter().take(ROWS);
        entries.map(|&entry| entry as u32 as usize)
    }

    pub fn keys(&self, batch: usize) -> impl Iterator<Item = Key<'_>> {
        self.offsets(batch).map(|mut at| {
            let [partition_len, key_len, _] = read_lens(&self.bytes, &mut at);
            Key {
                bytes: &self.bytes[at..at + key_len],
                partition_len,
            }
        })
    }

    /// The values of one batch of its rows.
    pub fn page(&mut self, batch: usize, store: &Store) -> io::Result<Page> {
        let mut offsets = [0; ROWS];
        let mut len = 0;
        for mut at in self.offsets(batch) {
            let [_, key_len, _] = read_lens(&self.bytes, &mut at);
            offsets[len] = at + key_len;
            len += 1;
        }
        let Sorted {
            bytes,
            types,
            columns,
            buffer,
            ..
        } = self;
        cell::read_rows(bytes, &mut offsets[..len], types, columns);
        Page::of(columns.iter(), Mask::first(len), bytes, store, buffer)
    }
}

#[inline(always)]
fn read_lens(bytes: &[u8], at: &mut usize) -> [usize; 3] {
    let partition_len = cell::read_len(bytes, at);
    let key_len = cell::read_len(bytes, at);
    [partition_len, key_len, cell::read_len(bytes, at)]
}
