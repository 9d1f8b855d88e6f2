//! Sorts records: in memory, or past its share of that in runs that wait in the temporary folder.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{self, Seek, Write};

use parking_lot::Mutex;
use rayon::prelude::*;

use crate::engine::memory::Budget;
use crate::engine::sort_by::sort_key::SortKey;
use crate::input::ReadAt;

/// A record as it will be printed, under a key that no other has.
pub type Item = (SortKey, Box<[u8]>);

/// How much of a run is written, and read back, at a time.
const PIECE_BYTES: usize = 64 << 10;

pub fn item_bytes(item: &Item) -> usize {
    size_of::<Item>() + 48 + item.1.len()
}

pub struct Sorter {
    budget: Budget,
    limit: usize,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    items: Vec<Item>,
    bytes: usize,
    file: Option<File>,
    /// For each run, the offset and the length of its pieces.
    runs: Vec<Vec<(u64, usize)>>,
    failure: Option<io::Error>,
}

impl Sorter {
    pub fn new(memory: Option<u64>, limit: Option<usize>) -> Sorter {
        Sorter {
            budget: Budget(memory),
            limit: limit.unwrap_or(usize::MAX),
            state: Mutex::default(),
        }
    }

    pub fn has_failed(&self) -> bool {
        self.state.lock().failure.is_some()
    }

    pub fn add(&self, items: impl Iterator<Item = Item>) {
        let mut state = self.state.lock();
        for item in items {
            state.bytes += item_bytes(&item);
            state.items.push(item);
        }
        if self.budget.is_passed(state.bytes, 2)
            && let Err(error) = state.spill(self.limit)
        {
            state.failure = Some(error);
        }
    }

    /// Gives `take` the first records in order, a piece at a time.
    pub fn drain(&self, mut take: impl FnMut(Vec<Item>) -> io::Result<()>) -> io::Result<()> {
        let mut state = std::mem::take(&mut *self.state.lock());
        if let Some(error) = state.failure {
            return Err(error);
        }
        state.items.par_sort_unstable_by(|a, b| a.0.cmp(&b.0));
        let read = |&(offset, len): &(u64, usize)| -> io::Result<Vec<Item>> {
            let mut bytes = vec![0; len];
            state
                .file
                .as_ref()
                .map_or(Ok(0), |file| file.fill_at(&mut bytes, offset))?;
            postcard::from_bytes(&bytes).map_err(io::Error::other)
        };
        // Each run is the piece that has been read, and the places of the others.
        let mut runs: Vec<_> = state
            .runs
            .iter()
            .map(|pieces| (Vec::new().into_iter(), pieces.iter()))
            .collect();
        runs.push((state.items.into_iter(), [].iter()));
        let run_count = runs.len();
        let mut next_of = |run: usize| -> io::Result<Option<Reverse<(Item, usize)>>> {
            let (items, pieces) = &mut runs[run];
            if items.len() == 0
                && let Some(piece) = pieces.next()
            {
                *items = read(piece)?.into_iter();
            }
            Ok(items.next().map(|item| Reverse((item, run))))
        };
        let mut heads = BinaryHeap::new();
        for run in 0..run_count {
            heads.extend(next_of(run)?);
        }
        let mut piece = Vec::new();
        let mut bytes = 0;
        for _ in 0..self.limit {
            let Some(Reverse((item, run))) = heads.pop() else {
                break;
            };
            heads.extend(next_of(run)?);
            bytes += item_bytes(&item);
            piece.push(item);
            if bytes > PIECE_BYTES {
                take(std::mem::take(&mut piece))?;
                bytes = 0;
            }
        }
        take(piece)
    }
}

impl State {
    fn spill(&mut self, limit: usize) -> io::Result<()> {
        let mut items = std::mem::take(&mut self.items);
        // On this thread alone: one that waited for others could take up a block, and come back for this lock.
        items.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        let per_piece = (PIECE_BYTES * items.len() / self.bytes.max(1)).max(1);
        items.truncate(limit);
        self.bytes = 0;
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        let mut pieces = Vec::new();
        for piece in items.chunks(per_piece) {
            let bytes = postcard::to_stdvec(piece).map_err(io::Error::other)?;
            pieces.push((file.stream_position()?, bytes.len()));
            file.write_all(&bytes)?;
        }
        self.runs.push(pieces);
        Ok(())
    }
}
