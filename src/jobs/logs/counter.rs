//! Counts the values of one field, a batch at a time.

use crate::lanes::{Column, LANES, Lanes};
use crate::rdd::{Combiner, Key};

pub struct Counter<'a> {
    counts: Combiner<'a, u64>,
    starts: [u32; LANES],
    lens: [u32; LANES],
    waiting: usize,
}

impl<'a> Counter<'a> {
    pub fn new(counts: Combiner<'a, u64>) -> Self {
        Counter { counts, starts: [0; LANES], lens: [0; LANES], waiting: 0 }
    }

    /// A value that is a part of `block` waits there, so [`Counter::flush`] must be called before the next block.
    #[inline(always)]
    pub fn count(&mut self, value: &[u8], block: &[u8]) {
        let start = value.as_ptr().addr().wrapping_sub(block.as_ptr().addr());
        if value.is_empty() || start >= block.len() {
            return self.count_now(value);
        }
        (self.starts[self.waiting % LANES], self.lens[self.waiting % LANES]) =
            (start as u32, value.len() as u32);
        self.waiting += 1;
        if self.waiting == LANES {
            self.flush(block);
        }
    }

    #[inline(never)]
    fn count_now(&mut self, value: &[u8]) {
        if !value.is_empty() {
            self.counts.add(Key::text(value), &[], 1);
        }
    }

    #[inline(never)]
    pub fn flush(&mut self, block: &[u8]) {
        let values = Column { text: block, starts: self.starts, lens: self.lens };
        self.counts.add_all(Lanes::first(std::mem::take(&mut self.waiting)), &values, &[0; LANES], |_| 1);
    }
}
