//! One vector pass over a block that finds where each field of each record ends.

use std::ops::Range;

use super::fields::{Delimiter, Syntax};
use crate::input::{QuoteRules, QuoteState, Quoting};
use crate::simd::{Isa, vectorised};
use crate::value::column::ROWS;

/// The offsets at which the fields of a block end. It is reused from block to block.
#[derive(Default)]
pub struct Separators {
    /// One before the block, then the offset of each delimiter and line end outside quotes. The rest is room.
    offsets: Vec<u32>,
    count: usize,
    pub records: usize,
    /// The rank among the offsets of the one before each record, and then of the last. Empty if all have the same width.
    firsts: Vec<u32>,
    width: usize,
    /// Bytes that only the general splitter makes sense of. This list and the next two are in order.
    pub awkward: Vec<u32>,
    /// Escapes inside quotes.
    pub escapes: Vec<u32>,
    /// Line ends inside quotes.
    pub inner_ends: Vec<u32>,
    pub has_quotes: bool,
    pub has_returns: bool,
    /// How many separators the last block had in 64 bytes, which decides how their offsets are written.
    density: usize,
}

/// What one chunk hands to the next.
struct ScanState {
    count: usize,
    records: usize,
    /// It is kept up only in and around quotes. Elsewhere it follows from `after_separator`.
    position: QuoteState,
    after_separator: u64,
}

impl Separators {
    /// `text` is whole records, most of which should have `width` fields.
    pub fn scan(&mut self, text: &[u8], syntax: Syntax, width: usize) {
        // Room for a separator at every byte. Pages that are never written take no memory.
        if self.offsets.len() < text.len() + width + 200 {
            self.offsets = vec![0; text.len() * 9 / 8 + width + 200];
        }
        self.offsets[0] = u32::MAX;
        for list in [
            &mut self.firsts,
            &mut self.awkward,
            &mut self.escapes,
            &mut self.inner_ends,
        ] {
            list.clear();
        }
        self.has_quotes = false;
        self.has_returns = false;
        self.width = width;
        let (chunks, rest) = text.as_chunks::<64>();
        let mut tail = [[syntax.delimiter.byte() ^ 0x80; 64]];
        tail[0][..rest.len()].copy_from_slice(rest);
        let mut scan = ScanState {
            count: 1,
            records: 0,
            position: QuoteState::Opening,
            after_separator: 1,
        };
        for (base, chunks) in [(0, chunks), (text.len() - rest.len(), &tail)] {
            let scan_chunks = match (syntax.delimiter == Delimiter::Spaces, self.density) {
                (true, ..8) => Self::scan_chunks::<true, 9>,
                (true, _) => Self::scan_chunks::<true, 64>,
                (false, ..4) => Self::scan_chunks::<false, 5>,
                (false, ..8) => Self::scan_chunks::<false, 9>,
                (false, ..11) => Self::scan_chunks::<false, 12>,
                (false, _) => Self::scan_chunks::<false, 64>,
            };
            scan = scan_chunks(self, text, syntax, base, chunks, scan);
        }
        debug_assert!(
            [&self.awkward, &self.escapes, &self.inner_ends]
                .iter()
                .all(|list| list.is_sorted())
        );
        self.count = scan.count;
        self.records = scan.records;
        self.density = self.count * 64 / (text.len() + 1);
        self.find_records(text);
    }

    /// Appends the offsets of the separators in `chunks`, which start at `base` in `text`.
    ///
    /// Each kind of byte in a chunk becomes a word of bits, and the rest is arithmetic on those words:
    ///
    /// ```text
    /// text         a,"b,c",d⏎e,f⏎
    /// breaks       .1..1..1.1.1.1    delimiters and line ends
    /// inside       ..1111........    from the quotes; skipped in a chunk that has none, and starts outside any
    /// separators   .1.....1.1.1.1    breaks and not inside: offsets 1, 7, 9, 11 and 13
    /// ```
    ///
    /// All is done in one pass, since each further one would read every byte again. `USUAL` is how many offsets are written for
    /// each chunk without a branch, and `SPACES` is whether the delimiter is a run of spaces.
    #[inline(never)]
    fn scan_chunks<const SPACES: bool, const USUAL: usize>(
        &mut self,
        text: &[u8],
        syntax: Syntax,
        base: usize,
        chunks: &[[u8; 64]],
        scan: ScanState,
    ) -> ScanState {
        let delimiter = syntax.delimiter.byte();
        let rules = QuoteRules {
            delimiter,
            backslash: syntax.quoting == Quoting::Backslash,
            padded: syntax.padded,
        };
        let mut offsets = std::mem::take(&mut self.offsets);
        let out = offsets.as_mut_slice();
        let scan = vectorised(
            #[inline(always)]
            |isa| {
                // Copies of its own, which can stay in registers.
                let mut base = base;
                let mut scan = scan;
                let out = &mut *out;
                #[allow(clippy::redundant_locals)]
                let rules = rules;
                #[allow(clippy::redundant_locals)]
                let delimiter = delimiter;
                // Whether the next chunk needs a close look even if it has nothing unusual.
                let is_unsettled = |position: QuoteState| {
                    position.is_inside() || position == QuoteState::Closed || rules.padded
                };
                let mut unsettled = u64::from(is_unsettled(scan.position));
                for chunk in chunks {
                    let mut ends = isa.find(chunk, [b'\n']);
                    let mut separators = isa.find(chunk, [delimiter]) | ends;
                    let unusual = if SPACES {
                        isa.find(chunk, *b"\"\r\t")
                    } else {
                        isa.find(chunk, *b"\"\r")
                    };
                    // Among spaces, they are noted all at once, so that the list stays in order.
                    let mut awkward = 0;
                    if unusual | unsettled != 0 {
                        let returns = isa.find(chunk, [b'\r']);
                        let breaks = separators | returns;
                        if returns != 0 {
                            let feed_follows =
                                ends >> 1 | u64::from(text.get(base + 64) == Some(&b'\n')) << 63;
                            ends |= returns & !feed_follows;
                            separators |= ends;
                            self.has_returns = true;
                        }
                        if SPACES {
                            // A space before a CR is an empty last field too.
                            awkward = unusual & !returns
                                | returns & (separators << 1 | scan.after_separator);
                        } else if syntax.quoting != Quoting::None
                            && (unusual != returns || unsettled != 0)
                        {
                            if unsettled == 0 {
                                scan.position = if scan.after_separator == 0 {
                                    QuoteState::Unquoted
                                } else {
                                    QuoteState::Opening
                                };
                            }
                            let inside = self.follow_quotes(
                                isa,
                                rules,
                                (chunk, base),
                                [unusual & !returns, breaks, ends],
                                &mut scan.position,
                            );
                            separators &= !inside;
                            ends &= !inside;
                            unsettled = is_unsettled(scan.position).into();
                        }
                    }
                    if SPACES {
                        let empty_fields = separators & (separators << 1 | scan.after_separator);
                        note(&mut self.awkward, base, awkward | empty_fields);
                    }
                    scan.after_separator = separators >> 63;
                    let room = out
                        .get_mut(scan.count..scan.count + 72)
                        .and_then(<[u32]>::first_chunk_mut)
                        .expect("there is room for a separator at every byte");
                    isa.write_places::<USUAL>(base as u32, separators, room);
                    scan.count += separators.count_ones() as usize;
                    scan.records += ends.count_ones() as usize;
                    base += 64;
                }
                scan
            },
        );
        self.offsets = offsets;
        scan
    }

    /// Returns the chunk's bytes that are inside quotes.
    #[inline(always)]
    fn follow_quotes(
        &mut self,
        isa: Isa,
        rules: QuoteRules,
        (chunk, base): (&[u8; 64], usize),
        [quotes, breaks, ends]: [u64; 3],
        position: &mut QuoteState,
    ) -> u64 {
        let quoted = rules.follow(isa, chunk, quotes, breaks, position);
        self.has_quotes |= quotes != 0;
        if quoted.escapes | quoted.strays | ends & quoted.inside != 0 {
            note(&mut self.escapes, base, quoted.escapes);
            note(&mut self.awkward, base, quoted.strays);
            note(&mut self.inner_ends, base, ends & quoted.inside);
        }
        quoted.inside
    }

    /// If there are as many separators as the width implies, and every last one is a line end, no other is.
    fn find_records(&mut self, text: &[u8]) {
        let offsets = &self.offsets[1..self.count];
        let ends_line = |offset: u32| matches!(text[offset as usize], b'\n' | b'\r');
        let ends_record = |record: &[u32]| text[record[self.width - 1] as usize] == b'\n';
        if offsets.len() == self.records * self.width
            && offsets.chunks_exact(self.width).all(ends_record)
        {
            return;
        }
        self.firsts.resize(self.records + 2, 0);
        let mut found = 1;
        for (rank, &offset) in (1..).zip(offsets) {
            self.firsts[found] = rank;
            found += usize::from(ends_line(offset));
        }
    }

    #[inline(always)]
    fn first(&self, record: usize) -> usize {
        if self.firsts.is_empty() {
            record * self.width
        } else {
            self.firsts[record] as usize
        }
    }

    /// Whether every record has the usual width.
    pub fn is_regular(&self) -> bool {
        self.firsts.is_empty()
    }

    #[inline(always)]
    pub fn has_usual_width(&self, record: usize) -> bool {
        self.first(record + 1) - self.first(record) == self.width
    }

    #[inline(always)]
    pub fn start(&self, record: usize) -> usize {
        self.offsets[self.first(record)].wrapping_add(1) as usize
    }

    /// A record's text, without its line end.
    pub fn text<'t>(&self, record: usize, block: &'t [u8]) -> &'t [u8] {
        let text = &block[self.start(record)..self.start(record + 1) - 1];
        text.strip_suffix(b"\r").unwrap_or(text)
    }

    /// Lists those of `offsets` that are in `records`, each with its row among them.
    pub fn place(&self, offsets: &[u32], records: Range<usize>, placed: &mut Vec<(usize, u32)>) {
        let rank =
            |record| offsets.partition_point(|&offset| (offset as usize) < self.start(record));
        let within = &offsets[rank(records.start)..rank(records.end)];
        placed.clear();
        let mut record = records.start;
        for &offset in within {
            while self.start(record + 1) <= offset as usize {
                record += 1;
            }
            placed.push((record - records.start, offset));
        }
    }

    /// Where a field starts in each of `records`, and its length. For a record of another width they mean nothing.
    #[inline(always)]
    pub fn cut(
        &self,
        isa: Isa,
        records: Range<usize>,
        field: usize,
        starts: &mut [u32; ROWS],
        lens: &mut [u32; ROWS],
    ) {
        let width = self.width;
        let eights = if self.is_regular() {
            records.len() / 8
        } else {
            0
        };
        let offsets = &self.offsets[self.first(records.start) + field..];
        isa.spans(
            offsets,
            width,
            &mut starts.as_chunks_mut().0[..eights],
            lens.as_chunks_mut().0,
        );
        for (row, record) in records.enumerate().skip(8 * eights) {
            let rank = self.first(record) + field;
            starts[row] = self.offsets[rank].wrapping_add(1);
            lens[row] = self.offsets[rank + 1].wrapping_sub(starts[row]);
        }
    }
}

#[inline(always)]
fn note(list: &mut Vec<u32>, base: usize, bits: u64) {
    #[cold]
    fn append(list: &mut Vec<u32>, base: usize, mut bits: u64) {
        while bits != 0 {
            list.push(base as u32 + bits.trailing_zeros());
            bits &= bits - 1;
        }
    }
    if bits != 0 {
        append(list, base, bits);
    }
}
