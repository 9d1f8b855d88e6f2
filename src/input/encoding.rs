//! Character encodings. Most files pass through untouched, and only their distinct keys are decoded.

use std::fmt;
use std::io::{self, Read};
use std::str::FromStr;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use serde::{Deserialize, Serialize};

use super::storage::{Stream, fill};
use crate::value::text;

/// The character encoding of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Encoding {
    /// With Windows-1252 for any value that is not valid as UTF-8.
    Utf8,
    /// Detected, so lines that are plainly UTF-8 are still read as such.
    Windows1252,
    Utf16 {
        big_endian: bool,
    },
    /// A single-byte code page that the user named.
    CodePage(&'static encoding_rs::Encoding),
}

impl FromStr for Encoding {
    type Err = String;

    fn from_str(label: &str) -> Result<Encoding, String> {
        let find = |label: &str| encoding_rs::Encoding::for_label(label.as_bytes());
        let dashed = label
            .to_lowercase()
            .replace('_', "-")
            .replace("utf16", "utf-16")
            .replace("-sig", "");
        match find(&dashed)
            .or_else(|| find(&dashed.replace('-', "")))
            .or_else(|| find(label))
        {
            Some(known) if known == encoding_rs::UTF_8 => Ok(Encoding::Utf8),
            Some(known) if known == encoding_rs::UTF_16LE => {
                Ok(Encoding::Utf16 { big_endian: false })
            }
            Some(known) if known == encoding_rs::UTF_16BE => {
                Ok(Encoding::Utf16 { big_endian: true })
            }
            Some(known) if known.is_single_byte() => Ok(Encoding::CodePage(known)),
            _ => Err(
                "use utf-8, utf-16le, utf-16be or a single-byte code page such as windows-1252, \
                      iso-8859-15 or macintosh; pipe other encodings through iconv"
                    .to_owned(),
            ),
        }
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Encoding::Utf8 => "UTF-8",
            Encoding::Windows1252 => "Windows-1252",
            Encoding::Utf16 { big_endian: false } => "UTF-16LE",
            Encoding::Utf16 { big_endian: true } => "UTF-16BE",
            Encoding::CodePage(page) => page.name(),
        })
    }
}

impl Encoding {
    /// A byte-order mark outranks what the user `named`, which outranks the look of the bytes.
    pub(super) fn of(head: &[u8], named: Option<Encoding>) -> Encoding {
        match head {
            [0xEF, 0xBB, 0xBF, ..] => Encoding::Utf8,
            [0xFF, 0xFE, ..] => Encoding::Utf16 { big_endian: false },
            [0xFE, 0xFF, ..] => Encoding::Utf16 { big_endian: true },
            _ => named
                .or_else(|| unmarked_utf16(head))
                .unwrap_or_else(|| narrow(head)),
        }
    }

    /// Whole lines as UTF-8, or `None` where they can be used as they are.
    pub(super) fn transcode(self, lines: &[u8]) -> Option<Vec<u8>> {
        match self {
            Encoding::CodePage(page) if !lines.is_ascii() => Some(from_code_page(page, lines)),
            Encoding::Windows1252 if mimics_utf8(lines) => {
                let mut decoded = Vec::with_capacity(lines.len() + 64);
                for line in lines.split_inclusive(|&byte| byte == b'\n' || byte == b'\r') {
                    if mimics_utf8(line) {
                        decoded.extend(from_code_page(encoding_rs::WINDOWS_1252, line))
                    } else {
                        decoded.extend_from_slice(line)
                    }
                }
                Some(decoded)
            }
            _ => None,
        }
    }
}

/// Whether `sample` has words that are not UTF-8 and are all accents, as no Windows-1252 word is.
pub(super) fn looks_foreign(sample: &[u8]) -> bool {
    let is_foreign = |run: &[u8]| run.len() >= 4 && run.utf8_chunks().nth(1).is_some();
    simdutf8::basic::from_utf8(sample).is_err() && sample.split(u8::is_ascii).any(is_foreign)
}

/// The code page that `sample` is likelier to be in than Windows-1252, if that would change several of its letters, or
/// make one of a sign inside a word. A few accents tell too little: `è` and `č` are one byte.
pub(super) fn likelier_code_page(sample: &[u8]) -> Option<&'static encoding_rs::Encoding> {
    const SIGNS: &[u8] = b"\xA3\xA5\xB3\xB9\xAF\xBE\x9F\x8F";
    const MOST_WORDS: usize = 300;
    let mut words: Vec<&[u8]> = Vec::new();
    for word in sample.split(|byte| byte.is_ascii() && !byte.is_ascii_alphabetic()) {
        if words.len() < MOST_WORDS && str::from_utf8(word).is_err() && !words.contains(&word) {
            words.push(word);
        }
    }
    let mut accented = words.join(&b' ');
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&accented, true);
    let page = detector.guess(None, Utf8Detection::Deny);

    let differs = |byte: u8| {
        from_code_page(page, &[byte]) != from_code_page(encoding_rs::WINDOWS_1252, &[byte])
    };
    let is_sign_in_word =
        |two: &[u8]| SIGNS.contains(&two[0]) && two[1].is_ascii_lowercase() && differs(two[0]);
    let has_sign_in_word = accented.windows(2).any(is_sign_in_word);
    accented.sort_unstable();
    accented.dedup();
    let changed = accented.into_iter().filter(|&byte| differs(byte)).count();
    (page.is_single_byte() && (has_sign_in_word || changed > 2)).then_some(page)
}

/// Mostly-ASCII text in UTF-16 has a NUL in every other byte.
fn unmarked_utf16(head: &[u8]) -> Option<Encoding> {
    let units = head[..head.len().min(1024)].as_chunks::<2>().0;
    let ascii = |low: usize| {
        units
            .iter()
            .filter(|unit| unit[1 - low] == 0 && matches!(unit[low], 9..=126))
            .count()
    };
    let low = (0..2).find(|&low| units.len() >= 4 && ascii(low) * 4 >= units.len() * 3)?;
    Some(Encoding::Utf16 {
        big_endian: low == 1,
    })
}

fn narrow(head: &[u8]) -> Encoding {
    if simdutf8::basic::from_utf8(head).is_ok() {
        return Encoding::Utf8;
    }
    let mut valid = 0;
    let mut invalid = 0;
    // The sample may end inside a character.
    for chunk in head[..head.len().saturating_sub(3)].utf8_chunks() {
        valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        invalid += chunk.invalid().len();
    }
    if invalid > 2 * valid {
        Encoding::Windows1252
    } else {
        Encoding::Utf8
    }
}

/// Whether Windows-1252 text has a pair such as the `É’` of `JOSÉ’S`, which would pass for UTF-8. Pairs that
/// start with `Â`, `Ã`, `Å` or `â`, and the byte-order mark, are left alone: those really are UTF-8.
fn mimics_utf8(bytes: &[u8]) -> bool {
    let pairs = bytes.iter().zip(bytes.get(1..).unwrap_or_default());
    let opens =
        |byte: u8| (byte >= 0xC4) & (byte != 0xC5) & (byte != 0xE2) & (byte != text::BOM[0]);
    // No early exit, so that the loop is vectorised.
    pairs.fold(false, |found, (&first, &second)| {
        found | opens(first) & (second & 0xC0 == 0x80)
    })
}

/// A byte that the page leaves undefined becomes `\xNN`, so that two such bytes stay different.
fn from_code_page(page: &'static encoding_rs::Encoding, bytes: &[u8]) -> Vec<u8> {
    let decode = |bytes| page.decode_without_bom_handling_and_without_replacement(bytes);
    let one = |byte| {
        decode(std::slice::from_ref(byte)).unwrap_or_else(|| format!("\\x{byte:02x}").into())
    };
    decode(bytes)
        .map_or_else(|| bytes.iter().map(one).collect(), String::from)
        .into_bytes()
}

/// UTF-16 read as UTF-8. Half a surrogate pair becomes `\u{d800}`, so that two such halves stay different.
pub(super) struct Utf16Reader {
    source: Stream,
    big_endian: bool,
    /// A leading surrogate whose partner is in the next read.
    held: Option<u16>,
    decoded: io::Cursor<String>,
}

impl Utf16Reader {
    pub fn new(source: Stream, big_endian: bool) -> Utf16Reader {
        Utf16Reader {
            source,
            big_endian,
            held: None,
            decoded: io::Cursor::default(),
        }
    }

    fn refill(&mut self) -> io::Result<()> {
        let mut raw = [0; 16 << 10];
        let count = fill(&mut self.source, &mut raw)?;
        let (pairs, odd) = raw[..count].as_chunks::<2>();
        let unit = if self.big_endian {
            u16::from_be_bytes
        } else {
            u16::from_le_bytes
        };
        let mut units: Vec<u16> = self
            .held
            .take()
            .into_iter()
            .chain(pairs.iter().copied().map(unit))
            .collect();
        if count == raw.len() {
            self.held = units.pop_if(|last| (0xD800..0xDC00).contains(last));
        }
        let mut decoded = String::with_capacity(units.len() + 64);
        for result in char::decode_utf16(units) {
            match result {
                Ok(c) => decoded.push(c),
                Err(half) => decoded += &format!("\\u{{{:x}}}", half.unpaired_surrogate()),
            }
        }
        match odd {
            [] => {}
            // Unix tools add a one-byte line end to a file that seems to lack one.
            [b'\n'] => decoded.push('\n'),
            [byte, ..] => decoded += &format!("\\x{byte:02x}"),
        }
        self.decoded = io::Cursor::new(decoded);
        Ok(())
    }
}

impl Read for Utf16Reader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.decoded.position() == self.decoded.get_ref().len() as u64 {
            self.refill()?;
        }
        self.decoded.read(buffer)
    }
}
