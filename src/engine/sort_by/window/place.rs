//! Where a row is among those of its window.

use std::ops::Range;

use crate::question::{FrameBound, WindowFrame};

/// Where a row is in its partition, and among its peers. Rows are numbered from the first of all partitions.
#[derive(Clone, Default)]
pub struct WindowPlace {
    pub row: usize,
    pub partition: Range<usize>,
    /// The rows that tie with it, itself among them.
    pub peers: Range<usize>,
    /// How many sets of peers its partition has had, with its own.
    pub dense_rank: usize,
}

impl WindowPlace {
    /// The rows of its frame. From one row to the next, neither end moves back.
    #[inline(always)]
    pub fn frame(&self, frame: WindowFrame) -> Range<usize> {
        let Range { start, end } = self.partition;
        let shifted = |row: usize, by: i64| {
            let moved = (row as i64).saturating_add(by);
            moved.clamp(start as i64, end as i64) as usize
        };
        let first = match frame.start {
            FrameBound::Unbounded => start,
            FrameBound::Rows(offset) => shifted(self.row, offset),
            FrameBound::Peers | FrameBound::BeforePeers => self.peers.start,
        };
        let after = match frame.end {
            FrameBound::Unbounded => end,
            FrameBound::Rows(offset) => shifted(self.row + 1, offset),
            FrameBound::Peers => self.peers.end,
            FrameBound::BeforePeers => self.peers.start,
        };
        first.min(after)..after
    }
}
