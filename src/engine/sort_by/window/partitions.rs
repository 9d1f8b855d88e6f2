//! Rows in the order of a window, with where each partition and each set of peers starts.

use std::io;
use std::ops::Range;

use anyhow::Result;

use super::bits::Bits;
use super::cursor::Cursor;
use super::place::Place;
use crate::engine::sort_by::frame::{Context, Frame, NO_BLOCK, STRETCH};
use crate::engine::sort_by::page::{Pages, Relation};
use crate::engine::sort_by::position::Position;
use crate::engine::sort_by::sorter::{Key, Sorter};
use crate::engine::sort_by::store::Store;
use crate::engine::sort_by::stretches::Stretches;
use crate::question::Window;
use crate::value::column::{Column, FieldId, Mask};

/// In sorted pages, the field that says where each row came from.
const POSITION: FieldId = FieldId::MAX;

/// A thread takes whole partitions, of at least so many rows together.
const TASK_ROWS: usize = 8192;

pub struct Partitions<'a> {
    input: &'a Pages,
    /// `None` if the input is in order as it is.
    sorted: Option<Pages>,
    /// The number of each page's first row, and last the number of rows.
    starts: Vec<usize>,
    partition_starts: Bits,
    peer_starts: Bits,
}

impl<'a> Partitions<'a> {
    /// For pages that are in the window's order.
    pub fn in_place(context: Context, input: &'a Pages, window: &Window) -> Result<Partitions<'a>> {
        let sorter = sorter(context, window, &[]);
        let has_keys = !window.partition.is_empty() || !window.order.is_empty();
        let start = || (Frame::new(context, input), Vec::new());
        let runs = Stretches::map(
            input.batches(),
            STRETCH,
            start,
            |(frame, bytes), batches| {
                let mut run = Run::default();
                for batch in batches {
                    frame.open(batch);
                    sorter.load_keys(frame)?;
                    run.open_page();
                    for row in
                        frame
                            .batch
                            .rows
                            .into_iter()
                            .take(if has_keys { usize::MAX } else { 1 })
                    {
                        bytes.clear();
                        let partition_len = sorter.write_key(frame, row, bytes);
                        run.push(
                            row,
                            Key {
                                bytes,
                                partition_len,
                            },
                        );
                    }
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
        let store = Store::new(context.budget);
        let buckets = sorter.sort(sorter.deal(input)?, |sorted| {
            let mut run = Run::default();
            let mut pages = Vec::new();
            let mut positions = Column::default();
            let mut buffer = Vec::new();
            for batch in 0..sorted.batches() {
                let mut page = sorted.page(batch, &store)?;
                let rows = Mask::first(page.len());
                let numbers = positions.numbers_mut();
                numbers.assume(0, rows);
                run.open_page();
                for (row, key) in sorted.keys(batch).enumerate() {
                    numbers.digits[row] = Position::of_key(key.bytes).0 as i64;
                    run.push(row, key);
                }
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

    fn new(input: &'a Pages, sorted: Option<Pages>, runs: Vec<Run>) -> Partitions<'a> {
        let mut starts = vec![0];
        let mut partition_starts = Bits::default();
        let mut peer_starts = Bits::default();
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

    /// How many partitions there are.
    pub fn count(&self) -> usize {
        self.partition_starts.count_set()
    }

    pub fn cursor(&self, field: FieldId) -> Cursor<'_> {
        Cursor::new(self.pages(), &self.starts, Some(field))
    }

    pub fn positions(&self) -> Positions<'_> {
        let field = self.sorted.is_some().then_some(POSITION);
        Positions(Cursor::new(self.pages(), &self.starts, field))
    }

    /// Cuts the rows between partitions, for threads to take.
    pub fn tasks(&self) -> Vec<Range<usize>> {
        let mut tasks = Vec::new();
        let mut start = 0;
        while start < self.starts[self.starts.len() - 1] {
            let end = self.partition_starts.next_set(start + TASK_ROWS);
            tasks.push(start..end);
            start = end;
        }
        tasks
    }

    /// The place of each row of a task.
    #[inline]
    pub fn places(&self, task: Range<usize>) -> impl Iterator<Item = Place> {
        let mut place = Place::default();
        task.map(move |row| {
            if row >= place.partition.end {
                place.partition = row..self.partition_starts.next_set(row + 1);
                place.dense_rank = 0;
            }
            if row >= place.peers.end {
                place.peers = row..self.peer_starts.next_set(row + 1);
                place.dense_rank += 1;
            }
            place.row = row;
            place.clone()
        })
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

/// Finds where rows are in the input.
pub struct Positions<'a>(Cursor<'a>);

impl Positions<'_> {
    #[inline]
    pub fn get(&mut self, row: usize) -> io::Result<Position> {
        let at = self.0.seek(row)?;
        Ok(match &self.0.column {
            Column::Numbers(positions) => Position(positions.digits[at] as u64),
            _ => Position::new(self.0.page, at),
        })
    }
}

/// The rows of a page that start something.
#[derive(Default)]
struct Marks {
    partitions: Mask,
    peers: Mask,
}

/// The marks of some pages that one thread went through. Keys are kept without their positions.
#[derive(Default)]
struct Run {
    pages: Vec<Marks>,
    /// With the length of its part for the partition.
    first_key: Option<(Vec<u8>, usize)>,
    last_key: Vec<u8>,
}

impl Run {
    fn open_page(&mut self) {
        self.pages.push(Marks::default());
    }

    #[inline]
    fn push(&mut self, row: usize, key: Key) {
        let bytes = &key.bytes[..key.bytes.len() - Position::BYTES];
        if self.first_key.is_none() {
            self.first_key = Some((bytes.to_vec(), key.partition_len));
        } else if let Some(marks) = self.pages.last_mut() {
            marks.compare(row, &self.last_key, bytes, key.partition_len);
        }
        self.last_key.clear();
        self.last_key.extend_from_slice(bytes);
    }

    /// Marks its first row, now that the key before it is known.
    fn follow(&mut self, previous: Option<&[u8]>) {
        let marks = &mut self.pages[0];
        match (previous, &self.first_key) {
            (Some(previous), Some((key, partition_len))) => {
                marks.compare(0, previous, key, *partition_len)
            }
            _ => {
                marks.partitions.set(0, true);
                marks.peers.set(0, true);
            }
        }
    }
}

impl Marks {
    #[inline]
    fn compare(&mut self, row: usize, previous: &[u8], key: &[u8], partition_len: usize) {
        if previous != key {
            self.peers.set(row, true);
            self.partitions
                .set(row, !previous.starts_with(&key[..partition_len]));
        }
    }
}
