//! Decompresses gzip (RFC 1952): a stream of members goes in, and their checked content comes out.
//!
//! One thread inflates while the others parse, so inflating alone sets the speed of a large archive. This decoder is quicker
//! than `flate2`'s, which `cargo bench --bench decoders` shows, and tests hold the two equal.

mod bits;
mod huffman;
mod inflate;
#[cfg(any(test, feature = "fuzzing"))]
pub mod reference;
mod steps;
#[cfg(test)]
mod tests;

use std::io::{self, Read};

use flate2::Crc;

use self::bits::{BitReader, corrupt};
use self::inflate::Inflater;

/// The flags of a header.
const HAS_CHECKSUM: u8 = 2;
const HAS_EXTRA: u8 = 4;
const HAS_NAME: u8 = 8;
const HAS_COMMENT: u8 = 16;
const RESERVED: u8 = 0xE0;

pub struct GzipDecoder<R> {
    input: BitReader<R>,
    inflater: Inflater,
    /// Of the content of this member, so far.
    checksum: Crc,
    state: State,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Header,
    Content,
    End,
    /// An error has been returned. To go on from there could pass for the end of the archive.
    Failed,
}

impl<R: Read> GzipDecoder<R> {
    pub fn new(archive: R) -> GzipDecoder<R> {
        GzipDecoder {
            input: BitReader::new(archive),
            inflater: Inflater::new(),
            checksum: Crc::new(),
            state: State::Header,
        }
    }

    /// Takes one step, which may give no output. Returns the next state.
    fn advance(&mut self) -> io::Result<State> {
        match self.state {
            State::Header => {
                self.read_header()?;
                self.inflater.start();
                self.checksum.reset();
                Ok(State::Content)
            }
            State::Content if self.inflater.has_ended() => self.read_trailer(),
            State::Content => {
                self.inflater.inflate(&mut self.input)?;
                self.checksum.update(self.inflater.output());
                Ok(State::Content)
            }
            State::End => Ok(State::End),
            State::Failed => Err(corrupt("it cannot be read past its fault")),
        }
    }

    fn read_header(&mut self) -> io::Result<()> {
        let mut checksum = Crc::new();
        let mut next = || -> io::Result<u8> {
            let byte = self.input.take(8)? as u8;
            checksum.update(&[byte]);
            Ok(byte)
        };
        let [first, second, method, flags] = [next()?, next()?, next()?, next()?];
        if [first, second, method] != [0x1F, 0x8B, 8] || flags & RESERVED != 0 {
            return Err(corrupt("invalid gzip header"));
        }
        // The time, the level and the system.
        for _ in 0..6 {
            next()?;
        }
        if flags & HAS_EXTRA != 0 {
            for _ in 0..u16::from_le_bytes([next()?, next()?]) {
                next()?;
            }
        }
        for text in [HAS_NAME, HAS_COMMENT] {
            while flags & text != 0 && next()? != 0 {}
        }
        if flags & HAS_CHECKSUM != 0 && self.input.take(16)? != checksum.sum() & 0xFFFF {
            return Err(corrupt("its header does not match its checksum"));
        }
        Ok(())
    }

    fn read_trailer(&mut self) -> io::Result<State> {
        self.input.align();
        let stated = [self.input.take(32)?, self.input.take(32)?];
        if stated != [self.checksum.sum(), self.checksum.amount()] {
            return Err(corrupt("its content does not match its checksum"));
        }
        // Tapes and block devices leave zeros after a member.
        loop {
            match self.input.peek_byte()? {
                None => return Ok(State::End),
                Some(0) => _ = self.input.take(8)?,
                Some(_) => return Ok(State::Header),
            }
        }
    }
}

impl<R: Read> Read for GzipDecoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.state == State::Failed
            || self.inflater.output().is_empty() && self.state != State::End
        {
            let next = self.advance();
            self.state = *next.as_ref().unwrap_or(&State::Failed);
            next?;
        }
        let len = self.inflater.output().read(buffer)?;
        self.inflater.consume(len);
        Ok(len)
    }
}
