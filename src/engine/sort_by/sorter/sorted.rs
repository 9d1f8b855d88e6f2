//! Sorts the rows of one bucket, and gives them back as pages.
//!
//! What is sorted is one word for each row: a few bytes of its key, above where the row starts. They are the first bytes
//! in which the keys differ, so of these keys the word would have just the marked ones:
//!
//! ```text
//! customer-0017 2024-03-05
//! customer-0042 2024-01-20
//!            ^^       ^ ^^
//! ```
//!
//! Rows whose words tie are then sorted in the same way, by the bytes after those.

use std::io;
use std::ops::Range;

use super::rows::{SortKey, read_row, sixteen_at};
use crate::engine::sort_by::buckets::Buckets;
use crate::engine::sort_by::cell;
use crate::engine::sort_by::page::Page;
use crate::engine::sort_by::store::BlobStore;
use crate::value::cell::Type;
use crate::value::column::{Column, Mask, ROWS};

/// So many bytes of the keys are searched for differences at a time.
const SEARCHED: usize = 32;

/// So few rows are compared whole.
const FEW: usize = 8;

/// The rows of one bucket, in order. It is one thread's memory, from bucket to bucket.
pub struct SortedBucket {
    bytes: Vec<u8>,
    words: Vec<u64>,
    /// The bits of a word that say where its row starts. They are whole bytes.
    offset_bits: u32,
    types: Vec<Type>,
    columns: Vec<Column>,
    buffer: Vec<u8>,
}

impl SortedBucket {
    /// For rows whose values have these types.
    pub(super) fn new(types: Vec<Type>) -> SortedBucket {
        SortedBucket {
            bytes: Vec::new(),
            words: Vec::new(),
            offset_bits: 0,
            types,
            columns: Vec::new(),
            buffer: Vec::new(),
        }
    }

    pub(super) fn load(&mut self, buckets: &Buckets, bucket: usize) -> io::Result<()> {
        let end = buckets.take(bucket, &mut self.bytes)?;
        self.offset_bits = if end < 1 << 24 { 24 } else { 32 };
        self.words.clear();
        let mut at = 0;
        while at < end {
            self.words.push(at as u64);
            (_, [_, at]) = read_row(&self.bytes, at);
        }

        let mut unsorted = vec![(0..self.words.len(), 0)];
        while let Some((run, depth)) = unsorted.pop() {
            if run.len() <= FEW {
                self.sort_few(run, depth);
                continue;
            }
            let depth = self.sort_by_next_bytes(run.clone(), depth);
            let mut start = run.start;
            for ties in self.words[run].chunk_by(|a, b| (a ^ b) >> self.offset_bits == 0) {
                if ties.len() > 1 {
                    unsorted.push((start..start + ties.len(), depth));
                }
                start += ties.len();
            }
        }
        Ok(())
    }

    /// The keys of the `run` are equal in their first `depth` bytes. Bytes after a key may be looked at too. They decide
    /// nothing, since two keys differ before either ends.
    fn sort_few(&mut self, run: Range<usize>, depth: usize) {
        let mut rows = [(0, &[][..], 0); FEW];
        let rows = &mut rows[..run.len()];
        for (row, &word) in rows.iter_mut().zip(&self.words[run.clone()]) {
            let (key, _) = read_row(&self.bytes, offset(word, self.offset_bits));
            *row = (sixteen_at(key.onward, depth), key.bytes(), word);
        }
        rows.sort_unstable();
        for (word, row) in self.words[run].iter_mut().zip(rows) {
            *word = row.2;
        }
    }

    /// Like [`SortedBucket::sort_few`], but only as far as a word goes. Returns how far that is.
    fn sort_by_next_bytes(&mut self, run: Range<usize>, depth: usize) -> usize {
        let SortedBucket {
            bytes, offset_bits, ..
        } = self;
        let words = &mut self.words[run];
        let searched = |word: u64| -> [u8; SEARCHED] {
            let (key, _) = read_row(bytes, offset(word, *offset_bits));
            cell::take(key.onward, &mut { depth })
        };
        let first = searched(words[0]);
        let mut differences = [0; SEARCHED];
        for &word in words.iter() {
            for ((difference, byte), first) in differences.iter_mut().zip(searched(word)).zip(first)
            {
                *difference |= byte ^ first;
            }
        }

        // Where too few bytes differ, the last one is taken again.
        let mut differing = (0..SEARCHED).filter(|&at| differences[at] != 0);
        let picked = [(); 5].map(|()| differing.next().unwrap_or(SEARCHED - 1));
        for word in words.iter_mut() {
            let bytes = searched(*word);
            let opening = picked.iter().fold(0, |opening, &at| {
                opening << 8 | u64::from(bytes[at % SEARCHED])
            });
            *word = (opening << 24) >> *offset_bits << *offset_bits
                | offset(*word, *offset_bits) as u64;
        }
        words.sort_unstable();
        depth + picked[(64 - *offset_bits as usize) / 8 - 1] + 1
    }

    /// How many pages its rows make.
    pub fn batches(&self) -> usize {
        self.words.len().div_ceil(ROWS)
    }

    #[inline(always)]
    fn rows(&self, batch: usize) -> impl Iterator<Item = (SortKey<'_>, [usize; 2])> {
        let words = self.words[batch * ROWS..].iter().take(ROWS);
        words.map(|&word| read_row(&self.bytes, offset(word, self.offset_bits)))
    }

    #[inline(always)]
    pub fn keys(&self, batch: usize) -> impl Iterator<Item = SortKey<'_>> {
        self.rows(batch).map(|(key, _)| key)
    }

    /// Each row's key and values.
    pub fn records(&self) -> impl Iterator<Item = (SortKey<'_>, &[u8])> {
        self.words.iter().map(|&word| {
            let (key, [start, end]) = read_row(&self.bytes, offset(word, self.offset_bits));
            (key, &self.bytes[start..end])
        })
    }

    /// The values of one batch of its rows.
    pub fn page(&mut self, batch: usize, store: &BlobStore) -> io::Result<Page> {
        let len = ROWS.min(self.words.len() - batch * ROWS);
        if self.types.is_empty() {
            return Ok(Page::new(len));
        }
        let mut offsets = [0; ROWS];
        for (offset, (_, [values, _])) in offsets.iter_mut().zip(self.rows(batch)) {
            *offset = values;
        }
        cell::read_rows(
            &self.bytes,
            &mut offsets[..len],
            &self.types,
            &mut self.columns,
        );
        Page::of(
            self.columns.iter(),
            Mask::first(len),
            &self.bytes,
            store,
            &mut self.buffer,
        )
    }
}

#[inline(always)]
fn offset(word: u64, bits: u32) -> usize {
    (word & ((1 << bits) - 1)) as usize
}
