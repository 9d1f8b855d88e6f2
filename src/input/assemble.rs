//! Turns chunks cut at arbitrary bytes into blocks of whole records.
//!
//! Threads read and scan their chunks at the same time. Then each waits for the unfinished record of the chunk
//! before, and passes its own on. That hand-over is all that is serial, and it is exact for any quoting.

use std::cell::Cell;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use parking_lot::{Condvar, Mutex, MutexGuard};

use super::encoding::Encoding;
use super::fault::{Fault, MAX_RECORD};
use super::framing::{BoundaryScan, Framing};
use super::quotes::QuoteState;
use super::split::Split;
use super::storage::Seekable;
use crate::spin_wait;
use crate::value::column::PADDING;

/// Room before a chunk for the start of its first record.
const HEADROOM: usize = 4096;

thread_local! {
    /// Each thread reads into the same memory every time, so it stays in that core's cache.
    static SPARE: Cell<Vec<u8>> = const { Cell::new(Vec::new()) };
}

/// Bytes as they came from storage.
pub(super) struct Chunk {
    buffer: Vec<u8>,
    pub len: usize,
    pub number: u64,
    pub last: bool,
    pub fault: Option<Fault>,
    pub part: Option<(Seekable, usize)>,
}

impl Chunk {
    pub fn new(number: u64, len: usize) -> Chunk {
        let mut buffer = SPARE.take();
        // One more byte, for the line end that a file may lack.
        if buffer.len() <= HEADROOM + len + PADDING {
            buffer = vec![0; HEADROOM + len + 1 + PADDING];
        }
        Chunk {
            buffer,
            len,
            number,
            last: false,
            fault: None,
            part: None,
        }
    }

    pub fn space(&mut self) -> &mut [u8] {
        &mut self.buffer[HEADROOM..HEADROOM + self.len]
    }
}

/// Whole records from one split.
pub struct Block {
    buffer: Vec<u8>,
    range: Range<usize>,
    /// The index of its split.
    pub split: usize,
    /// Its rank in the split, from 0 and without gaps.
    pub number: u64,
    /// Whether its split has no more.
    pub is_last: bool,
    /// The directive in force at its start.
    pub directive: Option<Vec<u8>>,
    /// The last directive within it.
    pub new_directive: Option<Vec<u8>>,
    /// What stopped the reading right after it.
    pub fault: Option<Fault>,
    /// In place of text: a file that its format reads by itself, and which part of it.
    pub part: Option<(Seekable, usize)>,
}

impl Block {
    /// Text that is in memory already.
    pub fn of(text: &[u8]) -> Block {
        let end: &[u8] = if matches!(text.last(), None | Some(b'\n')) {
            b""
        } else {
            b"\n"
        };
        let buffer = [text, end, &[0; PADDING]].concat();
        Block {
            range: 0..buffer.len() - PADDING,
            buffer,
            split: 0,
            number: 0,
            is_last: true,
            directive: None,
            new_directive: None,
            fault: None,
            part: None,
        }
    }

    /// Empty, or ending with a line end.
    pub fn text(&self) -> &[u8] {
        &self.buffer[self.range.clone()]
    }

    /// The text, and bytes after it that mean nothing but may be read.
    pub fn padded(&self) -> &[u8] {
        &self.buffer[self.range.start..self.range.end + PADDING]
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        SPARE.set(std::mem::take(&mut self.buffer));
    }
}

/// What one chunk hands to the next.
#[derive(Default)]
struct Carry {
    unfinished: Vec<u8>,
    position: QuoteState,
    directive: Option<Vec<u8>>,
    failed: bool,
}

/// Makes blocks of whole records from the chunks of one split, which it takes in turn.
pub(super) struct Assembler {
    split: usize,
    framing: Framing,
    encoding: Encoding,
    turn: AtomicU64,
    carry: Mutex<Carry>,
    turned: Condvar,
}

impl Assembler {
    pub fn new(index: usize, split: &Split, encoding: Encoding) -> Assembler {
        let carry = Mutex::new(Carry {
            directive: split.directive.clone(),
            ..Carry::default()
        });
        Assembler {
            split: index,
            framing: split.framing,
            encoding,
            turn: 0.into(),
            carry,
            turned: Condvar::new(),
        }
    }

    /// Must be called for every chunk that was numbered, since later ones wait for it.
    pub fn assemble(&self, mut chunk: Chunk) -> Block {
        // A first line end is nearly always outside quotes, so the rest can be scanned before the wait.
        let bytes = &*chunk.space();
        let head = memchr::memchr(b'\n', bytes).map_or(bytes.len(), |end| end + 1);
        let guess = self.framing.pass(QuoteState::Opening, &bytes[head..]);

        let mut carry = self.wait_for_turn(chunk.number);
        let mut block = self.join(&mut carry, chunk, head, guess);
        block.directive.clone_from(&carry.directive);
        block.new_directive = self
            .framing
            .last_directive(block.text())
            .map(<[u8]>::to_vec);
        if block.new_directive.is_some() {
            carry.directive.clone_from(&block.new_directive);
        }
        carry.failed |= block.fault.is_some();
        self.turn.fetch_add(1, Ordering::Release);
        self.turned.notify_all();
        drop(carry);

        if let Some(decoded) = self.encoding.transcode(block.text()) {
            block
                .buffer
                .resize(block.buffer.len().max(decoded.len() + PADDING), 0);
            block.range = 0..decoded.len();
            block.buffer[block.range.clone()].copy_from_slice(&decoded);
        }
        block
    }

    fn wait_for_turn(&self, number: u64) -> MutexGuard<'_, Carry> {
        let waiting = || self.turn.load(Ordering::Acquire) != number;
        spin_wait::wait_while(waiting);
        let mut carry = self.carry.lock();
        self.turned.wait_while(&mut carry, |_| waiting());
        carry
    }

    fn join(&self, carry: &mut Carry, chunk: Chunk, head: usize, guess: BoundaryScan) -> Block {
        let Chunk {
            buffer,
            len,
            number,
            last,
            fault,
            part,
        } = chunk;
        let mut block = Block {
            buffer,
            range: 0..0,
            split: self.split,
            number,
            is_last: last,
            directive: None,
            new_directive: None,
            fault,
            part,
        };
        if carry.failed || block.fault.is_some() {
            return block;
        }
        let bytes = &block.buffer[HEADROOM..HEADROOM + len];
        let after_return = !carry.position.is_inside() && carry.unfinished.ends_with(b"\r");
        let first_line = memchr::memchr2(b'\n', b'\r', bytes).unwrap_or(len);
        if !after_return && carry.unfinished.len() + first_line > MAX_RECORD {
            let open = carry.position.is_inside();
            block.fault = Some(if open {
                Fault::RunawayQuote
            } else {
                Fault::TooLong
            });
            return block;
        }

        let start = self.framing.pass(carry.position, &bytes[..head]);
        let rest = match start.position {
            QuoteState::Opening => guess,
            position => self.framing.pass(position, &bytes[head..]),
        };
        carry.position = rest.position;
        let found = rest.boundary.map(|offset| head + offset).or(start.boundary);
        let boundary = match (last, rest.position) {
            (true, QuoteState::Quoted | QuoteState::Escaped) => {
                block.fault = Some(Fault::OpenQuote);
                found
            }
            (true, _) => Some(len),
            (false, _) => found,
        };
        let Some(boundary) = boundary.or((after_return && len > 0).then_some(0)) else {
            carry.unfinished.extend_from_slice(bytes);
            return block;
        };

        let carried = carry.unfinished.len();
        let start = HEADROOM.saturating_sub(carried);
        if carried <= HEADROOM {
            block.buffer[start..HEADROOM].copy_from_slice(&carry.unfinished);
        } else {
            block
                .buffer
                .splice(..HEADROOM, carry.unfinished.iter().copied());
        }
        block.range = start..start + carried + boundary;
        // A line that never ends is a bad one, rather than a reason to hold on to everything.
        if !last && block.range.len() < MAX_RECORD / 2 {
            block.range.end = start + self.framing.finished_len(block.text());
        }
        carry.unfinished.clear();
        carry
            .unfinished
            .extend_from_slice(&block.buffer[block.range.end..start + carried + len]);
        if !matches!(block.text().last(), None | Some(b'\n' | b'\r')) {
            block.buffer[block.range.end] = b'\n';
            block.range.end += 1;
        }
        block
    }
}
