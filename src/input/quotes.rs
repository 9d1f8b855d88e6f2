//! Which bytes of a delimited table are inside quotes. A quote opens a field only as its first byte.
//!
//! Sixty-four bytes are followed at once by the parity of their quotes. Where that would be wrong, as with the quote in
//! `pipe 3"`, they are followed one by one.

use serde::{Deserialize, Serialize};

use crate::simd::Isa;

/// How a quote is written inside a quoted field.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
pub enum Quoting {
    /// Twice, as in RFC 4180
    #[default]
    Double,
    /// After a backslash, as Spark does
    Backslash,
    /// Quotes are ordinary characters
    None,
}

/// How a table quotes its fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct QuoteRules {
    pub delimiter: u8,
    pub backslash: bool,
    /// Spaces may come before the opening quote.
    pub padded: bool,
}

/// What the next byte would be a part of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum QuoteState {
    /// The start of a field.
    #[default]
    Opening,
    Unquoted,
    Quoted,
    /// Inside quotes, just after a backslash.
    Escaped,
    /// Just after a quote that closes, unless another follows.
    Closed,
}

impl QuoteState {
    pub fn is_inside(self) -> bool {
        matches!(self, QuoteState::Quoted | QuoteState::Escaped)
    }
}

/// One bit for each byte of a chunk.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Quoted {
    /// From each opening quote to the byte before the closing one.
    pub inside: u64,
    /// What follows a backslash, or the second of two quotes.
    pub escapes: u64,
    /// Text after a closing quote.
    pub strays: u64,
}

impl QuoteRules {
    /// Finds what is inside quotes in one chunk, and moves `position` to its end. `quotes` are the chunk's quotes, and `breaks`
    /// its delimiters, CRs and LFs.
    ///
    /// A byte is inside if an odd number of quotes come up to it. A doubled quote closes and opens again, which does no harm:
    ///
    /// ```text
    /// text       a,"b""c",3",d
    /// quotes     ..1.11.1..1..
    /// inside     ..11.11...111    the running parity
    /// opens      ..1..1....1..
    /// may_open   1.1..1..11...    after a break that is outside, or after a closing quote
    /// ```
    ///
    /// The last quote here opens where none may, so the parity is wrong from there on, and the chunk is followed byte by byte.
    #[inline(always)]
    pub fn follow(
        self,
        isa: Isa,
        chunk: &[u8; 64],
        quotes: u64,
        breaks: u64,
        position: &mut QuoteState,
    ) -> Quoted {
        let was = |state| u64::from(*position == state);
        let inside = isa.running_parity(quotes) ^ was(QuoteState::Quoted).wrapping_neg();
        let opens = quotes & inside;
        let closes = quotes & !inside;
        let ends = breaks & !inside;
        let after_close = closes << 1 | was(QuoteState::Closed);
        let may_open = ends << 1 | was(QuoteState::Opening) | after_close;
        let has_escape =
            self.backslash && (isa.find(chunk, [b'\\']) | was(QuoteState::Escaped)) != 0;
        if opens & !may_open != 0 || has_escape || self.padded && chunk[63] == b' ' {
            return self.follow_bytes(chunk, position);
        }
        // Without a branch: a byte is at most one of these.
        const POSITIONS: [QuoteState; 4] = [
            QuoteState::Unquoted,
            QuoteState::Opening,
            QuoteState::Closed,
            QuoteState::Quoted,
        ];
        *position = POSITIONS[((ends | inside) >> 63 | (closes | inside) >> 63 << 1) as usize];
        Quoted {
            inside,
            escapes: opens & after_close,
            strays: after_close & !(opens | breaks),
        }
    }

    /// A delimiter or line end shortly before the end of `bytes` that is outside quotes, whatever came before them.
    ///
    /// In `x",` the quote either closes a field or is an ordinary character, and either way the comma ends the field.
    pub fn late_place_outside(self, bytes: &[u8]) -> Option<usize> {
        const LOOKED_AT: usize = 8 << 10;
        /// Room for a record to end after it.
        const SPARED: usize = 512;
        let is_break = |byte: u8| byte == self.delimiter || byte == b'\n' || byte == b'\r';
        let from = bytes.len().saturating_sub(LOOKED_AT).max(1);
        let to = bytes.len().saturating_sub(SPARED);
        memchr::memrchr_iter(b'"', bytes.get(from..to)?)
            .map(|quote| from + quote + 1)
            .find(|&after| {
                let before = bytes[after - 2];
                let may_open = is_break(before) || before == b'"' || before == b' ' && self.padded;
                let may_escape = before == b'\\' && self.backslash;
                is_break(bytes[after]) && !may_open && !may_escape
            })
    }

    /// Like [`QuoteRules::follow`], for up to 64 bytes, one by one.
    #[inline(never)]
    pub fn follow_bytes(self, bytes: &[u8], position: &mut QuoteState) -> Quoted {
        let mut found = Quoted::default();
        for (at, &byte) in bytes.iter().enumerate() {
            let is_break = byte == self.delimiter || byte == b'\n' || byte == b'\r';
            let is_escape =
                *position == QuoteState::Escaped || *position == QuoteState::Closed && byte == b'"';
            found.escapes |= u64::from(is_escape) << at;
            found.strays |=
                u64::from(*position == QuoteState::Closed && byte != b'"' && !is_break) << at;
            *position = match (*position, byte) {
                (QuoteState::Quoted, b'"') => QuoteState::Closed,
                (QuoteState::Quoted, b'\\') if self.backslash => QuoteState::Escaped,
                (QuoteState::Quoted | QuoteState::Escaped, _)
                | (QuoteState::Opening | QuoteState::Closed, b'"') => QuoteState::Quoted,
                _ if is_break => QuoteState::Opening,
                (QuoteState::Opening, b' ') if self.padded => QuoteState::Opening,
                _ => QuoteState::Unquoted,
            };
            found.inside |= u64::from(position.is_inside()) << at;
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_place_outside_quotes_is_so_from_any_start() {
        use QuoteState::*;
        let mut rng = fastrand::Rng::with_seed(1);
        let mut found = 0;
        for _ in 0..2000 {
            let rules = QuoteRules {
                delimiter: b',',
                backslash: rng.bool(),
                padded: rng.bool(),
            };
            let text: Vec<u8> = (0..600)
                .map(|_| b"aa\"\",\n\r \\"[rng.usize(..9)])
                .collect();
            let Some(place) = rules.late_place_outside(&text) else {
                continue;
            };
            for mut position in [Opening, Unquoted, Quoted, Escaped, Closed] {
                for bytes in text[place - 2..=place].chunks(64) {
                    rules.follow_bytes(bytes, &mut position);
                }
                assert_eq!(position, Opening);
            }
            found += 1;
        }
        assert!(found > 1000);
    }

    #[test]
    fn parity_equals_following_each_byte() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..3000 {
            let rules = QuoteRules {
                delimiter: b',',
                backslash: rng.bool(),
                padded: rng.bool(),
            };
            let pieces = [
                "\"a,b\",",
                "abc,",
                "\"\",",
                "\"a\"\"\"\n",
                "\n",
                ",",
                "\"",
                " ",
                "\\",
            ];
            let odd = rng.usize(6..=pieces.len());
            let text: Vec<u8> = (0..100)
                .flat_map(|_| pieces[rng.usize(..odd)].bytes())
                .collect();
            let mut fast = QuoteState::Opening;
            let mut slow = QuoteState::Opening;
            for chunk in text.as_chunks().0 {
                let found = crate::simd::vectorised(|isa| {
                    rules.follow(
                        isa,
                        chunk,
                        isa.find(chunk, *b"\""),
                        isa.find(chunk, *b",\n"),
                        &mut fast,
                    )
                });
                assert_eq!((found, fast), (rules.follow_bytes(chunk, &mut slow), slow));
            }
        }
    }
}
