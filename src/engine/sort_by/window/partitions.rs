//! Rows in the order of a window, with where each partition and each set of peers starts.

use std::ops::Range;

use anyhow::Result;

use super::bits::RowBits;
use super::cursor::FieldCursor;
use super::place::WindowPlace;
use crate::engine::sort_by::batch_cursor::{BatchCursor, Context, MORSEL, NO_BLOCK};
use crate::engine::sort_by::morsels::Morsels;
use crate::engine::sort_by::page::{Pages, Relation};
use crate::engine::sort_by::position::RowPosition;
use crate::engine::sort_by::sorter::{SortKey, SortRows, Sorter};
use crate::engine::sort_by::store::BlobStore;
use crate::question::Window;
use crate::value::column::{Column, FieldId, Mask, PADDING};

/// In sorted pages, the field that says where each row came from.
const POSITION: FieldId = FieldId::MAX;

/// The rows of a relation in the order of a window.
pub struct Partitions<'a> {
    input: &'a Pages,
    /// `None` if the input is in order as it is.
    sorted: Option<Pages>,
    /// The number of each page's first row, and last the number of rows.
    starts: Vec<usize>,
    partition_starts: RowBits,
    peer_starts: RowBits,
}

impl<'a> Partitions<'a> {
    /// For pages that are in the window's order.
    pub fn in_place(context: Context, input: &'a Pages, window: &Window) -> Result<Partitions<'a>> {
        let sorter = sorter(context, window, &[]);
        let has_keys = !window.partition.is_empty() || !window.order.is_empty();
        let start = || (BatchCursor::new(context, input), SortRows::default());
        let runs = Morsels::map(
            input.batches(),
            MORSEL,
            start,
            |(cursor, written), batches| {
                let mut run = MarkedPages::default();
                for batch in batches {
                    cursor.open(batch);
                    if !has_keys {
                        // All the rows are peers, so the first will do for its page.
                        cursor.batch.rows = Mask::first(1);
                    }
                    sorter.write(cursor, written)?;
                    run.push_page((0..written.len()).map(|row| written.key(row)));
                }
                Ok(run)
            },
        )?;
        Ok(Partitions::new(input, None, runs))
    }

    /// Sorts a copy of some fields.
    pub fn sorted(
        context: Context,
        input: &'a Pages,
        window: &Window,
        fields: &[FieldId],
    ) -> Result<Partitions<'a>> {
        let sorter = sorter(context, window, fields);
        let store = BlobStore::new(context.budget);
        let buckets = sorter.sort(sorter.deal(input)?, |sorted| {
            let mut run = MarkedPages::default();
            let mut pages = Vec::new();
            let mut positions = Column::default();
            let mut buffer = Vec::new();
            for batch in 0..sorted.batches() {
                let mut page = sorted.page(batch, &store)?;
                let rows = Mask::first(page.len());
                let numbers = positions.numbers_mut();
                numbers.assume(0, rows);
                for (digits, key) in numbers.digits.iter_mut().zip(sorted.keys(batch)) {
                    *digits = RowPosition::of_key(key.bytes()).0 as i64;
                }
                run.push_page(sorted.keys(batch));
                page.push(
                    [&positions].into_iter(),
                    rows,
                    NO_BLOCK,
                    &store,
                    &mut buffer,
                )?;
                pages.push(page);
            }
            Ok((run, pages))
        })?;
        let (runs, pages): (Vec<_>, Vec<_>) = buckets.into_iter().unzip();
        let pages = pages.into_iter().flatten().collect();
        let sorted = Pages::new(&[fields, &[POSITION]].concat(), pages);
        Ok(Partitions::new(input, Some(sorted), runs))
    }

    fn new(input: &'a Pages, sorted: Option<Pages>, runs: Vec<MarkedPages>) -> Partitions<'a> {
        let mut starts = vec![0];
        let mut partition_starts = RowBits::default();
        let mut peer_starts = RowBits::default();
        let mut pages = sorted.as_ref().unwrap_or(input).pages.iter();
        let mut last_key: Option<Vec<u8>> = None;
        for mut run in runs.into_iter().filter(|run| !run.pages.is_empty()) {
            run.follow(last_key.as_deref());
            for (marks, page) in run.pages.iter().zip(&mut pages) {
                partition_starts.append(marks.partitions, page.len());
                peer_starts.append(marks.peers, page.len());
                starts.push(starts[starts.len() - 1] + page.len());
            }
            last_key = Some(run.last_key);
        }
        Partitions {
            input,
            sorted,
            starts,
            partition_starts,
            peer_starts,
        }
    }

    fn pages(&self) -> &Pages {
        self.sorted.as_ref().unwrap_or(self.input)
    }

    pub fn batches(&self) -> usize {
        self.starts.len() - 1
    }

    /// The rows of one of its pages.
    pub fn rows_of(&self, batch: usize) -> Range<usize> {
        self.starts[batch]..self.starts[batch + 1]
    }

    /// The rows of each partition.
    pub fn iter(&self) -> impl Iterator<Item = Range<usize>> {
        let after =
            |rows: &Range<usize>| Some(rows.end..self.partition_starts.next_set(rows.end + 1));
        let partitions = std::iter::successors(Some(0..0), after).skip(1);
        partitions.take_while(|rows| !rows.is_empty())
    }

    pub fn cursor(&self, field: FieldId) -> FieldCursor<'_> {
        FieldCursor::new(self.pages(), &self.starts, field)
    }

    /// For where the rows of a sorted copy came from.
    pub fn positions(&self) -> FieldCursor<'_> {
        self.cursor(POSITION)
    }

    /// Moves a place on to any later row.
    #[inline(always)]
    pub fn advance(&self, place: &mut WindowPlace, row: usize) {
        if row >= place.partition.end {
            let start = self.partition_starts.last_set(row);
            place.partition = start..self.partition_starts.next_set(row + 1);
            place.peers = start..start;
            place.dense_rank = 0;
        }
        if row >= place.peers.end {
            let mut start = row;
            if row > place.peers.end {
                start = self.peer_starts.last_set(row);
                place.dense_rank += self.peer_starts.count_set(place.peers.end..start);
            }
            place.peers = start..self.peer_starts.next_set(row + 1);
            place.dense_rank += 1;
        }
        place.row = row;
    }
}

fn sorter<'a>(context: Context<'a>, window: &'a Window, values: &'a [FieldId]) -> Sorter<'a> {
    Sorter {
        context,
        partition: &window.partition,
        order: &window.order,
        values,
    }
}

/// The rows of a page that start something.
#[derive(Default)]
struct StartMarks {
    partitions: Mask,
    peers: Mask,
}

/// The marks of some pages that one thread went through.
#[derive(Default)]
struct MarkedPages {
    pages: Vec<StartMarks>,
    /// These two keys have padding after them. The first is with its length, and that of its part for the partition.
    first_key: Option<(Vec<u8>, usize, usize)>,
    last_key: Vec<u8>,
}

impl MarkedPages {
    #[inline(always)]
    fn push_page<'k>(&mut self, mut keys: impl Iterator<Item = SortKey<'k>>) {
        let Some(mut previous) = keys.next() else {
            return;
        };
        let padded = |key: SortKey| [key.bytes(), &[0; PADDING]].concat();
        let mut marks = StartMarks::default();
        match self.first_key {
            None => self.first_key = Some((padded(previous), previous.len, previous.partition_len)),
            Some(_) => marks.compare(0, &self.last_key, previous),
        }
        for (row, key) in (1..).zip(keys) {
            marks.compare(row, previous.onward, key);
            previous = key;
        }
        self.last_key = padded(previous);
        self.pages.push(marks);
    }

    /// Marks its first row, now that the key before it is known.
    fn follow(&mut self, previous: Option<&[u8]>) {
        let marks = &mut self.pages[0];
        match (previous, &self.first_key) {
            (Some(previous), &Some((ref onward, len, partition_len))) => marks.compare(
                0,
                previous,
                SortKey {
                    onward,
                    len,
                    partition_len,
                },
            ),
            _ => {
                marks.partitions.set(0, true);
                marks.peers.set(0, true);
            }
        }
    }
}

impl StartMarks {
    /// Peers differ only in the positions that their keys end with.
    #[inline(always)]
    fn compare(&mut self, row: usize, previous: &[u8], key: SortKey) {
        let shared = key.shared_with(previous);
        self.peers.set(row, shared < key.len - RowPosition::BYTES);
        self.partitions.set(row, shared < key.partition_len);
    }
}
