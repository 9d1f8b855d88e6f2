//! Knows archives, and files that are not text, by their first bytes.

use std::io::{self, BufReader, Read};

use serde::{Deserialize, Serialize};

use super::storage::Stream;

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
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some(Compression::Zstd),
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

    /// Decodes every member of the archive.
    pub fn decoder(self, archive: BufReader<Stream>) -> io::Result<Stream> {
        let decoder: Stream = match self {
            Compression::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(archive)),
            Compression::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(archive)),
            Compression::Xz => Box::new(liblzma::bufread::XzDecoder::new_multi_decoder(archive)),
            Compression::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(archive)?;
                // Archives made with `zstd --long` ask for more than the library allows by default.
                decoder.window_log_max(30)?;
                Box::new(decoder)
            }
        };
        Ok(Box::new(Explained(decoder, self)))
    }
}

struct Explained(Stream, Compression);

impl Read for Explained {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| match error.raw_os_error() {
            Some(_) => error,
            None => io::Error::new(
                error.kind(),
                format!("the {} archive is cut or corrupt ({error})", self.1.name()),
            ),
        })
    }
}

/// What a file is, and what to do about it, if it is not text.
pub fn refusal(head: &[u8]) -> Option<&'static str> {
    const KNOWN: [(&[u8], &str); 9] = [
        (b"\xD0\xCF\x11\xE0", "this is an Excel (.xls) spreadsheet; save the sheet as CSV"),
        (b"%PDF-", "this is a PDF document; export the data as CSV"),
        (b"PAR1\x15", "this is a Parquet file; export it as CSV"),
        (b"SQLite format 3\0", "this is an SQLite database; export the table as CSV"),
        (b"7z\xBC\xAF", "this is a 7-Zip archive; extract it first"),
        (b"Rar!\x1A", "this is a RAR archive; extract it first"),
        (b"\x04\x22\x4D\x18", "this is an LZ4 archive; pipe it through `lz4 -dc`"),
        (b"\x89PNG", "this is a PNG image, not text"),
        (b"\xFF\xD8\xFF", "this is a JPEG image, not text"),
    ];
    if head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06") {
        let has = |part: &str| memchr::memmem::find(head, part.as_bytes()).is_some();
        return Some(match has("[Content_Types].xml") || has("xl/") || has("opendocument.spreadsheet") {
            true => "this is a spreadsheet (.xlsx or .ods); save the sheet as CSV",
            false => {
                "this is a zip archive; extract it, or pipe it through `unzip -p` (save a spreadsheet as CSV)"
            }
        });
    }
    if matches!(head.get(257..263), Some(b"ustar\0" | b"ustar ")) && head[..257].contains(&0) {
        return Some("this is a tar archive; extract it, or pipe it through `tar -xO`");
    }
    if Compression::of(head).is_some() {
        return Some("this is an archive inside an archive; decompress it once first");
    }
    let known = KNOWN.iter().find(|(magic, _)| head.starts_with(magic)).map(|&(_, advice)| advice);
    known.or(looks_binary(head).then_some("this is binary data, not text; export it as CSV or plain text"))
}

/// Runs of NULs alone prove little: a crash or a rotation leaves them in real logs.
fn looks_binary(head: &[u8]) -> bool {
    let head = &head[..head.len().min(8192)];
    let nuls = head.iter().filter(|&&byte| byte == 0).count();
    let controls = head.iter().filter(|&&byte| matches!(byte, 1..=8 | 14..=26 | 28..=31)).count();
    nuls > 0 && (nuls == head.len() || controls >= 4 && controls * 30 > head.len() - nuls)
}
