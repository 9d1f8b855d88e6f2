//! Inflates one DEFLATE stream (RFC 1951): bits go in, and bytes come out, a round at a time.

use std::hint::select_unpredictable as select;
use std::io::{self, Read};

use super::bits::{BitCursor, BitReader, InputBuffer, corrupt};
use super::huffman::{CodeEntry, HuffmanTable};
use super::steps::{self, StepTable};
use crate::simd::vectorised;

/// How far back a match can reach.
const HISTORY: usize = 32 << 10;
/// A round ends once the window has this much, which stays in a core's cache.
const FULL: usize = HISTORY + (128 << 10);
/// The latest output, which matches copy from. Past that there is room for two literals, the longest match, and what its last
/// move writes in excess.
type OutputWindow = [u8; FULL + 512];

/// A match is copied in moves of this width, whose excess later symbols overwrite.
const WIDE: usize = 32;

/// The order in which a block gives the lengths of the code that its other lengths are written in.
const LENGTH_ORDER: [usize; 19] = [
    16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15,
];

/// The state of one DEFLATE stream.
pub struct Inflater {
    window: Box<OutputWindow>,
    codes: Box<BlockCodes>,
    /// Whether `codes` are the format's fixed ones.
    has_fixed_codes: bool,
    /// The window's bytes up to `written` are history, and those from `delivered` on are output too.
    delivered: usize,
    written: usize,
    block: DeflateBlock,
    is_last_block: bool,
}

/// The Huffman codes of one block.
struct BlockCodes {
    /// Of literals, lengths and the end of the block.
    symbols: HuffmanTable<{ steps::BITS }>,
    steps: StepTable,
    has_few_matches: bool,
    distances: HuffmanTable<8>,
}

/// The kind of block that the stream is in.
#[derive(Clone, Copy, PartialEq)]
enum DeflateBlock {
    Between,
    /// With so many bytes left.
    Stored(usize),
    Coded,
}

/// Why the main loop has stopped.
enum Pause {
    OutOfInputOrRoom,
    EndOfBlock,
    Corrupt(&'static str),
}

impl Inflater {
    pub fn new() -> Inflater {
        Inflater {
            window: vec![0; size_of::<OutputWindow>()]
                .try_into()
                .expect("it has that length"),
            codes: Box::new(BlockCodes {
                symbols: HuffmanTable::EMPTY,
                steps: StepTable::EMPTY,
                has_few_matches: false,
                distances: HuffmanTable::EMPTY,
            }),
            has_fixed_codes: false,
            delivered: 0,
            written: 0,
            block: DeflateBlock::Between,
            is_last_block: false,
        }
    }

    /// Makes it ready for a new stream.
    pub fn start(&mut self) {
        self.delivered = 0;
        self.written = 0;
        self.is_last_block = false;
    }

    pub fn has_ended(&self) -> bool {
        self.is_last_block && self.block == DeflateBlock::Between
    }

    pub fn output(&self) -> &[u8] {
        &self.window[self.delivered..self.written]
    }

    pub fn consume(&mut self, len: usize) {
        self.delivered += len;
    }

    /// Decodes some more. All the output so far must have been consumed.
    pub fn inflate(&mut self, input: &mut BitReader<impl Read>) -> io::Result<()> {
        if self.written >= FULL {
            self.window
                .copy_within(self.written - HISTORY..self.written, 0);
            self.written = HISTORY;
            self.delivered = HISTORY;
        }
        match self.block {
            DeflateBlock::Between => self.block = self.read_block_header(input)?,
            DeflateBlock::Stored(0) => self.block = DeflateBlock::Between,
            DeflateBlock::Stored(left) => {
                let end = FULL.min(self.written + left);
                let len = input.take_bytes(&mut self.window[self.written..end])?;
                self.written += len;
                self.block = DeflateBlock::Stored(left - len);
            }
            DeflateBlock::Coded => {
                let last_start = input.prepare()?;
                let pause = self.decode(&input.buffer, &mut input.cursor, last_start);
                input.check()?;
                match pause {
                    Pause::OutOfInputOrRoom => {}
                    Pause::EndOfBlock => self.block = DeflateBlock::Between,
                    Pause::Corrupt(cause) => return Err(corrupt(cause)),
                }
            }
        }
        Ok(())
    }

    fn read_block_header(&mut self, input: &mut BitReader<impl Read>) -> io::Result<DeflateBlock> {
        self.is_last_block = input.take(1)? == 1;
        match input.take(2)? {
            0 => {
                input.align();
                let len = input.take(16)?;
                if input.take(16)? != len ^ 0xFFFF {
                    return Err(corrupt("a stored block has an invalid length"));
                }
                return Ok(DeflateBlock::Stored(len as usize));
            }
            1 if self.has_fixed_codes => {}
            1 => {
                let lens: [u8; 288] = std::array::from_fn(|symbol| match symbol {
                    144..256 => 9,
                    256..280 => 7,
                    _ => 8,
                });
                self.codes.build(&lens, &[5; 32])?;
                self.has_fixed_codes = true;
            }
            2 => {
                self.has_fixed_codes = false;
                self.codes.read(input)?;
            }
            _ => return Err(corrupt("a block has an unknown type")),
        }
        Ok(DeflateBlock::Coded)
    }

    fn decode(&mut self, buffer: &InputBuffer, cursor: &mut BitCursor, last_start: usize) -> Pause {
        let (codes, window, written) = (&*self.codes, &mut *self.window, &mut self.written);
        // It uses no vector, but newer processors have quicker shifts.
        vectorised(
            #[inline(always)]
            |_| {
                let (mut bits, mut end) = (*cursor, *written);
                let pause = decode_symbols(codes, buffer, &mut bits, last_start, window, &mut end);
                (*cursor, *written) = (bits, end);
                pause
            },
        )
    }
}

/// The main loop, of one step a round.
///
/// A refill gives 56 bits. A length takes up to 20 and its distance 28. After a usual step, enough are left to look up the next
/// before the refill, which thus does not hold up the chain from each symbol's length to the next one's entry.
#[inline(always)]
fn decode_symbols(
    codes: &BlockCodes,
    buffer: &InputBuffer,
    bits: &mut BitCursor,
    last_start: usize,
    window: &mut OutputWindow,
    end: &mut usize,
) -> Pause {
    // It is opaque, or the compiler would branch on the length in either case.
    let least_len = std::hint::black_box(usize::from(codes.has_few_matches));
    bits.refill(buffer);
    while bits.next <= last_start && *end < FULL {
        let step = codes.steps.look_up(bits.word);
        bits.refill(buffer);
        let mut len = step.match_len();
        if step.is_usual() {
            bits.consume(step.bits());
            window[*end..*end + 2].copy_from_slice(&step.literals());
            *end += step.literal_count();
        } else {
            let entry = codes.symbols.find(bits, codes.symbols.look_up(bits.word));
            let number = entry.number_in(bits.word);
            bits.consume(entry.bits());
            if entry.is_literal() {
                window[*end] = number as u8;
                *end += 1;
            } else if entry.is_end() {
                return Pause::EndOfBlock;
            } else if entry.is_rare() {
                return Pause::Corrupt("a block has an invalid symbol");
            } else {
                len = number;
            }
            bits.refill(buffer);
        }

        if len < least_len {
            continue;
        }
        // With no match, no bits are taken, and nothing is copied from the start of the window.
        let mut entry = select(
            len > 0,
            codes.distances.look_up(bits.word),
            CodeEntry::number(0, 0),
        );
        if entry.is_rare() {
            entry = codes.distances.find(bits, entry);
            if entry.is_rare() {
                return Pause::Corrupt("a block has an invalid distance");
            }
        }
        let distance = select(len > 0, entry.number_in(bits.word), *end);
        bits.consume(entry.bits());
        let Some(from) = end.checked_sub(distance) else {
            return Pause::Corrupt("a match starts before the content");
        };
        if len <= WIDE && len <= distance {
            window.copy_within(from..from + WIDE, *end);
        } else {
            copy_long_match(window, from, *end, len);
        }
        *end += len;
    }
    Pause::OutOfInputOrRoom
}

/// For a match that takes several moves. One that overlaps its own output repeats a pattern, of which each move has twice as
/// much to take.
#[inline(always)]
fn copy_long_match(window: &mut OutputWindow, mut from: usize, mut to: usize, len: usize) {
    let end = to + len;
    while to < end && to - from < WIDE {
        window.copy_within(from..from + WIDE, to);
        to += to - from;
    }
    while to < end {
        window.copy_within(from..from + WIDE, to);
        from += WIDE;
        to += WIDE;
    }
}

impl BlockCodes {
    fn build(&mut self, of_symbols: &[u8], of_distances: &[u8]) -> io::Result<()> {
        self.symbols.build(of_symbols, symbol_entry)?;
        self.steps.build(&self.symbols);
        self.has_few_matches = self.steps.has_few_matches();
        self.distances.build(of_distances, distance_entry)
    }

    /// Reads the codes that a block opens with.
    fn read(&mut self, input: &mut BitReader<impl Read>) -> io::Result<()> {
        let invalid = || corrupt("a block has invalid code lengths");
        let symbols = input.take(5)? as usize + 257;
        let distances = input.take(5)? as usize + 1;
        let mut lens_of_lens = [0; LENGTH_ORDER.len()];
        for &symbol in &LENGTH_ORDER[..input.take(4)? as usize + 4] {
            lens_of_lens[symbol] = input.take(3)? as u8;
        }
        // That code is needed only until the others are built, so it borrows a table.
        let of_lens = &mut self.distances;
        of_lens.build(&lens_of_lens, |symbol| CodeEntry::literal(symbol as u8))?;

        let mut lens = Vec::with_capacity(symbols + distances);
        while lens.len() < symbols + distances {
            let entry = of_lens.look_up(input.peek()?);
            input.take(entry.bits())?;
            let (len, times) = match entry.value() {
                _ if !entry.is_literal() => return Err(invalid()),
                16 => (*lens.last().ok_or_else(invalid)?, 3 + input.take(2)?),
                17 => (0, 3 + input.take(3)?),
                18 => (0, 11 + input.take(7)?),
                len => (len as u8, 1),
            };
            lens.resize(lens.len() + times as usize, len);
        }
        let has_end = lens[256] > 0;
        if symbols > 286 || distances > 30 || lens.len() > symbols + distances || !has_end {
            return Err(invalid());
        }
        self.build(&lens[..symbols], &lens[symbols..])
    }
}

/// After the first eight lengths, every four have one extra bit more.
fn symbol_entry(symbol: usize) -> CodeEntry {
    match symbol as u32 {
        byte @ ..256 => CodeEntry::literal(byte as u8),
        256 => CodeEntry::END,
        symbol @ 257..265 => CodeEntry::number(symbol - 254, 0),
        symbol @ 265..285 => {
            let extra_bits = (symbol - 261) / 4;
            CodeEntry::number(3 + ((4 + (symbol - 261) % 4) << extra_bits), extra_bits)
        }
        285 => CodeEntry::number(258, 0),
        _ => CodeEntry::NONE,
    }
}

/// After the first four distances, every two have one extra bit more.
fn distance_entry(symbol: usize) -> CodeEntry {
    match symbol as u32 {
        symbol @ ..4 => CodeEntry::number(symbol + 1, 0),
        symbol @ 4..30 => {
            let extra_bits = symbol / 2 - 1;
            CodeEntry::number(1 + ((2 + symbol % 2) << extra_bits), extra_bits)
        }
        _ => CodeEntry::NONE,
    }
}
