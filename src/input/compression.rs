//! Knows compressed files by their first bytes, and decompresses them.

use std::io::{self, BufRead, BufReader, Read};

use bzip2::bufread::BzDecoder;
use serde::{Deserialize, Serialize};

use super::gzip::GzipDecoder;
use super::storage::Stream;

/// The kinds of compressed file that are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Compression {
    Gzip,
    Zstd,
    Bzip2,
    Xz,
}

impl Compression {
    pub fn of(head: &[u8]) -> Option<Compression> {
        match head {
            [0x1F, 0x8B, ..] => Some(Compression::Gzip),
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => {
                Some(Compression::Zstd)
            }
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, ..]
            | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, 0x72, ..] => Some(Compression::Bzip2),
            [0xFD, b'7', b'z', b'X', b'Z', ..] => Some(Compression::Xz),
            _ => None,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Compression::Gzip => "gzip",
            Compression::Zstd => "zstd",
            Compression::Bzip2 => "bzip2",
            Compression::Xz => "xz",
        }
    }

    /// Decodes every member of the archive, reading `read_size` bytes of it at a time.
    pub fn decoder(self, archive: Stream, read_size: usize) -> io::Result<Stream> {
        let archive = BufReader::with_capacity(read_size, archive);
        let decoder: Stream = match self {
            Compression::Gzip => Box::new(GzipDecoder::new(archive)),
            Compression::Bzip2 => Box::new(Bzip2Members(Some(BzDecoder::new(archive)))),
            Compression::Xz => Box::new(liblzma::bufread::XzDecoder::new_multi_decoder(archive)),
            Compression::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(archive)?;
                // Archives made with `zstd --long` ask for more than the library allows by default.
                decoder.window_log_max(if usize::BITS < 64 { 30 } else { 31 })?;
                Box::new(decoder)
            }
        };
        Ok(explained(decoder, self.name()))
    }
}

/// The members of a bzip2 archive, one after another. Tapes and block devices leave zeros after them.
struct Bzip2Members(Option<BzDecoder<BufReader<Stream>>>);

impl Read for Bzip2Members {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = self.0.as_mut().filter(|_| !buffer.is_empty()) {
            if let count @ 1.. = member.read(buffer)? {
                return Ok(count);
            }
            let Some(mut rest) = self.0.take().map(BzDecoder::into_inner) else {
                break;
            };
            while let zeros @ 1.. = rest
                .fill_buf()?
                .iter()
                .take_while(|&&byte| byte == 0)
                .count()
            {
                rest.consume(zeros);
            }
            if !rest.fill_buf()?.is_empty() {
                self.0 = Some(BzDecoder::new(rest));
            }
        }
        Ok(0)
    }
}

/// Has a decoder's complaints say what `kind` of archive they are about.
pub fn explained(decoder: Stream, kind: &'static str) -> Stream {
    Box::new(ExplainedErrors(decoder, kind))
}

/// A decoder whose errors name its kind of archive.
struct ExplainedErrors(Stream, &'static str);

impl Read for ExplainedErrors {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0
            .read(buffer)
            .map_err(|error| match (error.raw_os_error(), error.kind()) {
                (Some(_), _) | (_, io::ErrorKind::ConnectionAborted) => error,
                (None, kind) => io::Error::new(
                    kind,
                    format!("the {} archive is cut or corrupt ({error})", self.1),
                ),
            })
    }
}
