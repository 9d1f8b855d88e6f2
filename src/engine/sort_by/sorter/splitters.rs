//! The keys between the buckets.

use std::hint::select_unpredictable;

use super::rows::{SortRows, sixteen_at};
use crate::value::column::ROWS;

/// So many binary searches go in lockstep, so that no step waits for the one before it.
const LANES: usize = 8;

/// The keys at which one bucket ends and the next begins.
#[derive(Default)]
pub struct Splitters {
    /// The least key of each bucket but the first.
    keys: Vec<Vec<u8>>,
    /// Their first bytes, which settle most comparisons. The greatest number fills them up to a power of two.
    heads: Vec<u128>,
}

/// The first sixteen bytes of a key of `len` bytes. Zeros fill a shorter one.
#[inline(always)]
fn head_of(onward: &[u8], len: usize) -> u128 {
    sixteen_at(onward, 0) & !u128::MAX.unbounded_shr(8 * len.min(16) as u32)
}

impl Splitters {
    /// The keys must be in order.
    pub fn new(keys: Vec<Vec<u8>>) -> Splitters {
        let head = |key: &Vec<u8>| head_of(&[&key[..], &[0; 16]].concat(), key.len());
        let mut heads = Vec::from_iter(keys.iter().map(head));
        heads.resize((keys.len() + 1).next_power_of_two(), u128::MAX);
        Splitters { keys, heads }
    }

    pub fn buckets(&self) -> usize {
        self.keys.len() + 1
    }

    /// Finds the bucket of each row.
    pub fn find(&self, written: &SortRows, buckets: &mut [usize; ROWS]) {
        if self.keys.is_empty() {
            return;
        }
        let mut heads = [0; ROWS];
        for (index, head) in heads[..written.len()].iter_mut().enumerate() {
            let key = written.key(index);
            *head = head_of(key.onward, key.len);
        }
        let lanes = buckets
            .as_chunks_mut()
            .0
            .iter_mut()
            .zip(heads.as_chunks().0);
        for (buckets, heads) in lanes.take(written.len().div_ceil(LANES)) {
            *buckets = self.count_below(heads);
        }
        for (index, bucket) in buckets[..written.len()].iter_mut().enumerate() {
            if self.heads[*bucket] == heads[index] {
                let key = written.key(index).bytes();
                *bucket += self.keys[*bucket..].partition_point(|splitter| **splitter <= *key);
            }
        }
    }

    /// For each of some heads, how many of its own are less.
    #[inline(always)]
    fn count_below(&self, heads: &[u128; LANES]) -> [usize; LANES] {
        let mut counts = [0; LANES];
        let mut step = self.heads.len() / 2;
        while step > 0 {
            let probed = &self.heads[step - 1..];
            for (count, &head) in counts.iter_mut().zip(heads) {
                *count = select_unpredictable(probed[*count] < head, *count + step, *count);
            }
            step /= 2;
        }
        counts
    }
}
