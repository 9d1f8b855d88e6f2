//! Reads a stream as bits, lowest first.

use std::io::{self, Read};

/// How many bytes are read from the stream at a time.
const CAPACITY: usize = 32 << 10;
/// One round of decoding loads fewer bytes than this.
const MARGIN: usize = 32;

/// What has been read. At the end of the stream zeros follow it, so that decoding needs no test for each symbol.
pub type InputBuffer = [u8; CAPACITY + 2 * MARGIN];

pub fn corrupt(cause: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, cause)
}

/// A place in a buffer, with the next bits at hand. A loop copies it, so that it stays in registers.
#[derive(Clone, Copy, Default)]
pub struct BitCursor {
    pub word: u64,
    /// How many bits of `word` are loaded.
    count: u32,
    /// The first byte that is not.
    pub next: usize,
}

impl BitCursor {
    /// Loads whole bytes until there are at least 56 bits.
    #[inline(always)]
    pub fn refill(&mut self, buffer: &InputBuffer) {
        let bytes = buffer[self.next..self.next + 8]
            .try_into()
            .expect("they are eight");
        self.word |= u64::from_le_bytes(bytes) << self.count;
        self.next += (63 - self.count as usize) / 8;
        self.count |= 56;
    }

    #[inline(always)]
    pub fn consume(&mut self, count: u32) {
        self.word >>= count;
        self.count -= count;
    }

    /// Puts back the whole bytes that are loaded.
    fn unload(&mut self) {
        self.next -= self.count as usize / 8;
        self.count %= 8;
        self.word &= (1 << self.count) - 1;
    }
}

/// A stream, with a buffer that its bits are taken from.
pub struct BitReader<R> {
    stream: R,
    pub buffer: Box<InputBuffer>,
    pub cursor: BitCursor,
    filled: usize,
    has_ended: bool,
}

impl<R: Read> BitReader<R> {
    pub fn new(stream: R) -> BitReader<R> {
        BitReader {
            stream,
            buffer: Box::new([0; _]),
            cursor: BitCursor::default(),
            filled: 0,
            has_ended: false,
        }
    }

    /// Makes sure that a round of decoding can start, and returns the last byte at which one can. Since a round may run
    /// into the zeros, [`BitReader::check`] must follow.
    pub fn prepare(&mut self) -> io::Result<usize> {
        if self.cursor.next + MARGIN + 8 > self.filled && !self.has_ended {
            self.read_more()?;
        }
        Ok(if self.has_ended {
            self.filled + 16
        } else {
            self.filled - MARGIN
        })
    }

    fn read_more(&mut self) -> io::Result<()> {
        self.cursor.unload();
        self.buffer.copy_within(self.cursor.next..self.filled, 0);
        self.filled -= std::mem::take(&mut self.cursor.next);
        while self.filled < 2 * MARGIN && !self.has_ended {
            match self.stream.read(&mut self.buffer[self.filled..CAPACITY]) {
                Ok(0) => {
                    self.has_ended = true;
                    self.buffer[self.filled..][..2 * MARGIN].fill(0);
                }
                Ok(len) => self.filled += len,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// Fails if more bits have been consumed than the stream has.
    pub fn check(&self) -> io::Result<()> {
        if self.cursor.next * 8 > self.filled * 8 + self.cursor.count as usize {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        Ok(())
    }

    /// At least the next 56 bits.
    pub fn peek(&mut self) -> io::Result<u64> {
        self.prepare()?;
        self.cursor.refill(&self.buffer);
        Ok(self.cursor.word)
    }

    /// The next so many bits, up to 32.
    pub fn take(&mut self, count: u32) -> io::Result<u32> {
        let bits = self.peek()? & ((1 << count) - 1);
        self.cursor.consume(count);
        self.check()?;
        Ok(bits as u32)
    }

    /// Goes on to the start of a byte.
    pub fn align(&mut self) {
        self.cursor.consume(self.cursor.count % 8);
    }

    /// Some of the next bytes, and none only at the end of the stream. It must be at the start of a byte.
    fn bytes(&mut self) -> io::Result<&[u8]> {
        self.cursor.unload();
        self.prepare()?;
        Ok(&self.buffer[self.cursor.next..self.filled])
    }

    pub fn peek_byte(&mut self) -> io::Result<Option<u8>> {
        Ok(self.bytes()?.first().copied())
    }

    /// Copies at least one byte into `out`, and returns how many.
    pub fn take_bytes(&mut self, out: &mut [u8]) -> io::Result<usize> {
        match self.bytes()?.read(out)? {
            0 => Err(io::ErrorKind::UnexpectedEof.into()),
            len => {
                self.cursor.next += len;
                Ok(len)
            }
        }
    }
}
