//! Puts the records of blocks that finish in any order back in that of the input.
//!
//! One thread at a time prints all that is in turn. The others leave their chunks to it, and read on.

use std::collections::{BTreeMap, VecDeque};

use parking_lot::{Condvar, Mutex, MutexGuard};

use super::chunk::{BlockId, RecordChunk};
use super::printer::ChunkPrinter;

/// Past this, a thread that is ahead waits, so memory does not grow with the input.
const MOST_WAITING: usize = 8 << 20;

/// Passes the chunks of all threads to the printer, in the order of the input.
pub struct Sequencer<'a> {
    queue: Mutex<WaitingChunks>,
    /// Tells that the queue has moved.
    moved: Condvar,
    printer: Mutex<ChunkPrinter<'a>>,
}

/// The chunks whose turn has not come.
#[derive(Default)]
struct WaitingChunks {
    turn: BlockId,
    waiting: BTreeMap<BlockId, VecDeque<RecordChunk>>,
    waiting_bytes: usize,
    is_printing: bool,
    is_over: bool,
}

impl<'a> Sequencer<'a> {
    pub fn new(printer: ChunkPrinter<'a>) -> Sequencer<'a> {
        Sequencer {
            queue: Mutex::default(),
            moved: Condvar::new(),
            printer: Mutex::new(printer),
        }
    }

    /// Before each scan. With `holds_all`, nothing is printed until [`ChunkPrinter::release`].
    pub fn start(&mut self, holds_all: bool) {
        self.queue = Mutex::default();
        self.printer.get_mut().start(holds_all);
    }

    /// For use between scans.
    pub fn printer(&self) -> MutexGuard<'_, ChunkPrinter<'a>> {
        self.printer.lock()
    }

    /// Whether there is no use in reading on.
    pub fn is_over(&self) -> bool {
        self.queue.lock().is_over
    }

    pub fn submit(&self, place: BlockId, chunk: RecordChunk) {
        let mut queue = self.queue.lock();
        self.moved
            .wait_while(&mut queue, |queue| !queue.admits(place));
        queue.push(place, chunk);
        if queue.is_printing {
            return;
        }

        queue.is_printing = true;
        while let Some((split, chunk)) = queue.pop() {
            self.moved.notify_all();
            let is_over = MutexGuard::unlocked(&mut queue, || {
                let mut printer = self.printer.lock();
                printer.take(split, chunk);
                printer.is_over()
            });
            queue.is_over = is_over;
        }
        queue.is_printing = false;
        self.moved.notify_all();
    }
}

impl WaitingChunks {
    /// A full queue still takes the chunk that all the others wait for.
    fn admits(&self, place: BlockId) -> bool {
        let is_awaited = place == self.turn && !self.is_printing;
        self.waiting_bytes <= MOST_WAITING || is_awaited || self.is_over
    }

    fn push(&mut self, place: BlockId, chunk: RecordChunk) {
        self.waiting_bytes += weight(&chunk);
        self.waiting.entry(place).or_default().push_back(chunk);
    }

    /// The chunk whose turn it is, with its split.
    fn pop(&mut self) -> Option<(usize, RecordChunk)> {
        let (split, block) = self.turn;
        let chunk = self.waiting.get_mut(&self.turn)?.pop_front()?;
        self.waiting_bytes -= weight(&chunk);
        if let Some(end) = chunk.end {
            self.is_over |= end.has_failed;
            self.waiting.remove(&self.turn);
            self.turn = if end.is_last {
                (split + 1, 0)
            } else {
                (split, block + 1)
            };
        }
        (!self.is_over).then_some((split, chunk))
    }
}

fn weight(chunk: &RecordChunk) -> usize {
    chunk.bytes.len() + size_of::<RecordChunk>()
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicU64, Ordering};

    use super::super::chunk::BlockEnd;
    use super::*;

    #[test]
    fn chunks_come_out_in_order_from_any_threads_even_when_the_queue_fills() {
        const BLOCKS: u64 = 200;
        const BLOCKS_A_SPLIT: u64 = 7;
        let mut first_bytes = Vec::new();
        let mut print = |bytes: &[u8]| {
            first_bytes.push(bytes[0]);
            std::thread::yield_now();
            Ok(())
        };
        let sequencer = Sequencer::new(ChunkPrinter::new(None, &mut print));
        let next = AtomicU64::new(0);
        let list = || {
            loop {
                let block = next.fetch_add(1, Ordering::Relaxed);
                if block >= BLOCKS {
                    return;
                }
                let place = ((block / BLOCKS_A_SPLIT) as usize, block % BLOCKS_A_SPLIT);
                let end = BlockEnd {
                    lines: 2,
                    records: 2,
                    is_last: place.1 == BLOCKS_A_SPLIT - 1,
                    has_failed: false,
                };
                for end in [None, Some(end)] {
                    let chunk = RecordChunk {
                        bytes: vec![block as u8; MOST_WAITING / 3],
                        end,
                        ..RecordChunk::default()
                    };
                    sequencer.submit(place, chunk);
                }
            }
        };
        std::thread::scope(|scope| {
            for _ in 0..8 {
                scope.spawn(list);
            }
        });
        drop(sequencer);

        let expected = (0..BLOCKS as u8).flat_map(|block| [block, block]);
        assert_eq!(first_bytes, Vec::from_iter(expected));
    }
}
