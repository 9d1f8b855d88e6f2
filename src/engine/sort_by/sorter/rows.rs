//! Rows as the sorter moves them.
//!
//! In a bucket, a row is three lengths (of the key's part for the partition, of the key, and of the values), then its key,
//! then its values.

use crate::engine::sort_by::cell;
use crate::value::column::PADDING;
use crate::value::text;

/// A row's key.
#[derive(Clone, Copy)]
pub struct SortKey<'a> {
    /// It and whatever follows, which has padding at its end.
    pub onward: &'a [u8],
    pub len: usize,
    /// How many of its bytes say which partition it is in.
    pub partition_len: usize,
}

impl<'a> SortKey<'a> {
    #[inline(always)]
    pub fn bytes(self) -> &'a [u8] {
        &self.onward[..self.len]
    }

    /// How many bytes it opens with that another key does too. The two must differ.
    #[inline(always)]
    pub fn shared_with(self, other: &[u8]) -> usize {
        let mut at = 0;
        loop {
            let differences = sixteen_at(self.onward, at) ^ sixteen_at(other, at);
            if differences != 0 {
                return at + differences.leading_zeros() as usize / 8;
            }
            at += 16;
        }
    }
}

/// Sixteen bytes as a number that compares as they do.
#[inline(always)]
pub fn sixteen_at(bytes: &[u8], mut at: usize) -> u128 {
    u128::from_be_bytes(cell::take(bytes, &mut at))
}

/// The rows of one batch, on their way to the buckets.
#[derive(Default)]
pub struct SortRows {
    bytes: Vec<u8>,
    /// For each row: where it starts, and where its partition, its key and its values end.
    bounds: Vec<[usize; 4]>,
}

impl SortRows {
    /// Forgets its rows, and lends out its memory for the next ones.
    pub(super) fn start(&mut self) -> Vec<u8> {
        self.bounds.clear();
        self.bytes.clear();
        std::mem::take(&mut self.bytes)
    }

    #[inline(always)]
    pub(super) fn add_row(&mut self, bounds: [usize; 4]) {
        self.bounds.push(bounds);
    }

    pub(super) fn end(&mut self, bytes: Vec<u8>) {
        self.bytes = bytes;
        self.bytes.extend_from_slice(&[0; PADDING]);
    }

    pub fn len(&self) -> usize {
        self.bounds.len()
    }

    pub(super) fn row_len(&self, index: usize) -> usize {
        self.bounds[index][3] - self.bounds[index][0]
    }

    #[inline(always)]
    pub fn key(&self, index: usize) -> SortKey<'_> {
        let [start, partition_end, key_end, _] = self.bounds[index];
        SortKey {
            onward: &self.bytes[start..],
            len: key_end - start,
            partition_len: partition_end - start,
        }
    }

    /// Appends a row as a bucket has it.
    #[inline(always)]
    pub(super) fn copy_row(&self, index: usize, out: &mut Vec<u8>) {
        let [start, partition_end, key_end, end] = self.bounds[index];
        cell::write_lens([partition_end - start, key_end - start, end - key_end], out);
        text::append_first(&self.bytes[start..], end - start, out);
    }
}

/// The key of a bucket's row that starts at an offset, and where its values start and end.
#[inline(always)]
pub fn read_row(bytes: &[u8], mut at: usize) -> (SortKey<'_>, [usize; 2]) {
    let [partition_len, len, values_len] = cell::read_lens(bytes, &mut at);
    let key = SortKey {
        onward: &bytes[at..],
        len,
        partition_len,
    };
    (key, [at + len, at + len + values_len])
}
