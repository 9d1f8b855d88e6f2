//! Lines that are parsed side by side, a field at a time.

use std::ops::Range;

/// How many. No search then waits for the one before it, and their text is still in the first cache for the next field.
pub const LOCKSTEP_LINES: usize = 32;

/// Up to [`LOCKSTEP_LINES`] lines that are being cut into fields. The rows beyond them are empty.
pub struct LineCursors {
    /// How far each has got, and where it stops.
    pub starts: [u32; LOCKSTEP_LINES],
    pub stops: [u32; LOCKSTEP_LINES],
    /// The field that was cut off last.
    pub firsts: [u32; LOCKSTEP_LINES],
    pub ends: [u32; LOCKSTEP_LINES],
    /// A bit for each line that has not failed.
    pub rows: u32,
}

impl LineCursors {
    #[inline(always)]
    pub fn new(lines: &[Range<usize>]) -> LineCursors {
        let [mut starts, mut stops] = [[0; LOCKSTEP_LINES]; 2];
        for (row, line) in lines.iter().enumerate() {
            starts[row] = line.start as u32;
            stops[row] = line.end as u32;
        }
        LineCursors {
            starts,
            stops,
            firsts: starts,
            ends: starts,
            rows: LineCursors::rows_where(|row| starts[row] < stops[row]),
        }
    }

    /// A bit for each row that `holds`, in a loop that is vectorised if that has no branch.
    #[inline(always)]
    pub fn rows_where(holds: impl Fn(usize) -> bool) -> u32 {
        let mut rows = 0;
        for row in 0..LOCKSTEP_LINES {
            rows |= u32::from(holds(row)) << row;
        }
        rows
    }

    /// The rows that have a bit in `rows`.
    #[inline(always)]
    pub fn each(mut rows: u32) -> impl Iterator<Item = usize> {
        std::iter::from_fn(move || {
            let row = std::num::NonZero::new(rows)?.trailing_zeros() as usize;
            rows &= rows - 1;
            Some(row)
        })
    }

    /// Leaves a line to be read on its own.
    #[inline(always)]
    pub fn give_up(&mut self, row: usize) {
        self.rows &= !(1 << row);
    }

    #[inline(always)]
    pub fn rest(&self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.stops[row] as usize
    }

    #[inline(always)]
    pub fn field(&self, row: usize) -> Range<usize> {
        self.firsts[row] as usize..self.ends[row] as usize
    }
}
