//! One vector pass over a block that finds its line ends.

use std::ops::Range;

use crate::simd::{Isa, vectorised};

/// The lines of a block.
#[derive(Clone, Copy)]
pub struct BlockLines<'a> {
    text: &'a [u8],
    /// The offset of each one's last byte: an LF, or a CR with no LF after it.
    pub ends: &'a [u32],
}

impl BlockLines<'_> {
    pub fn len(self) -> usize {
        self.ends.len()
    }

    /// Without its end.
    #[inline(always)]
    pub fn range(self, line: usize) -> Range<usize> {
        let start = line
            .checked_sub(1)
            .map_or(0, |before| self.ends[before] as usize + 1);
        let end = self.ends[line] as usize;
        start..end - usize::from(end > start && self.text[end - 1] == b'\r')
    }

    #[inline(always)]
    pub fn ranges(self) -> impl Iterator<Item = Range<usize>> {
        (0..self.len()).map(
            #[inline(always)]
            move |line| self.range(line),
        )
    }
}

/// The memory of [`BlockLines`], reused from block to block.
#[derive(Default)]
pub struct LineIndex {
    ends: Vec<u32>,
}

impl LineIndex {
    pub fn lines<'a>(&'a mut self, text: &'a [u8]) -> BlockLines<'a> {
        let (chunks, rest) = text.as_chunks::<64>();
        let mut tail = [[0; 64]];
        tail[0][..rest.len()].copy_from_slice(rest);
        let mut found = 0;
        // A piece at a time, so that room for a line end at every byte need not be made for all of a large block.
        for (base, piece) in (0..)
            .step_by(64 * PIECE)
            .zip(chunks.chunks(PIECE))
            .chain([(text.len() - rest.len(), &tail[..])])
        {
            self.ends
                .resize(self.ends.len().max(found + 64 * piece.len() + 72), 0);
            let room = &mut self.ends[found..];
            found += vectorised(
                #[inline(always)]
                |isa| find_ends(isa, text, base, piece, room),
            );
        }
        BlockLines {
            text,
            ends: &self.ends[..found],
        }
    }
}

/// In chunks.
const PIECE: usize = 64;

/// Returns how many there are in `chunks`, which start at `base` in `text`.
#[inline(always)]
fn find_ends(
    isa: Isa,
    text: &[u8],
    mut base: usize,
    chunks: &[[u8; 64]],
    offsets: &mut [u32],
) -> usize {
    let mut found = 0;
    for chunk in chunks {
        let mut ends = isa.find(chunk, [b'\n']);
        let returns = isa.find(chunk, [b'\r']);
        if returns != 0 {
            let next_is_feed = u64::from(text.get(base + 64) == Some(&b'\n'));
            ends |= returns & !(ends >> 1 | next_is_feed << 63);
        }
        let room = offsets[found..]
            .first_chunk_mut()
            .expect("there is room for a line end at every byte");
        isa.write_places::<2>(base as u32, ends, room);
        found += ends.count_ones() as usize;
        base += 64;
    }
    found
}
