//! Rows that many threads deal out into buckets, each of which is small enough for one thread to work on in memory.

use std::io;

use parking_lot::Mutex;

use super::store::{Blob, BlobStore};
use crate::engine::memory::Budget;
use crate::value::column::PADDING;

/// A thread gathers so much for a bucket before it hands that over.
const PIECE_BYTES: usize = 8 << 10;

/// A bucket of this size stays near a core while it is worked on.
const USUAL_BYTES: usize = 1 << 20;

/// The rows of a relation, cut into buckets.
pub struct Buckets {
    store: BlobStore,
    /// Those of each bucket, in no order. No row lies across two.
    pieces: Vec<Mutex<Vec<Blob>>>,
}

/// One thread's way into the buckets. [`BucketWriter::finish`] must follow its last row.
pub struct BucketWriter<'a> {
    buckets: &'a Buckets,
    gathered: Vec<Vec<u8>>,
}

impl Buckets {
    /// How many buckets suit so many bytes. They grow once the threads could not gather for any more of them.
    pub fn count_for(bytes: usize, budget: Budget) -> usize {
        let threads = rayon::current_num_threads();
        if bytes <= USUAL_BYTES / 8 && budget.0.is_none() {
            return 1;
        }
        let room = budget.bytes() / 8 / threads;
        let most = (room / PIECE_BYTES).clamp(256, 8192);
        let size = (room / 2).clamp(PIECE_BYTES / 2, USUAL_BYTES);
        bytes.div_ceil(size).clamp(1, most)
    }

    pub fn new(count: usize, budget: Budget) -> Buckets {
        Buckets {
            store: BlobStore::new(budget),
            pieces: (0..count).map(|_| Mutex::default()).collect(),
        }
    }

    pub fn count(&self) -> usize {
        self.pieces.len()
    }

    pub fn bucket_writer(&self) -> BucketWriter<'_> {
        BucketWriter {
            buckets: self,
            gathered: vec![Vec::new(); self.count()],
        }
    }

    /// Moves a bucket's rows to `bytes`, and pads them as a block is. Returns where they end.
    pub fn take(&self, bucket: usize, bytes: &mut Vec<u8>) -> io::Result<usize> {
        bytes.clear();
        for piece in std::mem::take(&mut *self.pieces[bucket].lock()) {
            piece.append_to(bytes)?;
        }
        let end = bytes.len();
        if u32::try_from(end).is_err() {
            return Err(io::Error::other(
                "there are too many rows to sort on one machine; keep fewer with --where",
            ));
        }
        bytes.extend_from_slice(&[0; PADDING]);
        Ok(end)
    }
}

impl BucketWriter<'_> {
    /// Where to append one whole row of a bucket.
    #[inline(always)]
    pub fn next_row(&mut self, bucket: usize) -> io::Result<&mut Vec<u8>> {
        // The margin spares the buffer from growing for a row of the usual length.
        if self.gathered[bucket].len() > PIECE_BYTES - 256 {
            self.hand_over(bucket)?;
        }
        Ok(&mut self.gathered[bucket])
    }

    #[inline(never)]
    fn hand_over(&mut self, bucket: usize) -> io::Result<()> {
        let piece = self.buckets.store.put(&self.gathered[bucket])?;
        self.buckets.pieces[bucket].lock().push(piece);
        self.gathered[bucket].clear();
        Ok(())
    }

    pub fn finish(mut self) -> io::Result<()> {
        for bucket in 0..self.gathered.len() {
            if !self.gathered[bucket].is_empty() {
                self.hand_over(bucket)?;
            }
        }
        Ok(())
    }
}
