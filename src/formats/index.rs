//! One vector pass over a block that finds its line ends and the bytes that give lines their structure.

use crate::simd::{Isa, vectorised};

/// The bytes that a scan looks for, besides line ends.
#[derive(Clone, Copy, Debug)]
pub struct Needles {
    pub mark: u8,
    pub specials: [u8; 2],
}

/// How many bytes one look at a [`Bitmap`] covers, with one to spare.
pub const WINDOW: usize = 56;

/// One bit for each byte of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bitmap<'a>(&'a [u8]);

impl Bitmap<'_> {
    /// The bits from byte `at` on. Only the first [`WINDOW`] are certain to be there.
    #[inline(always)]
    pub fn from(self, at: usize) -> u64 {
        crate::value::swar::load(self.0, at / 8).unwrap_or(0) >> (at % 8)
    }

    /// The first set bit in `at..end`.
    #[inline(always)]
    pub fn next(self, mut at: usize, end: usize) -> Option<usize> {
        while at < end {
            let bits = self.from(at);
            if bits != 0 {
                return Some(at + bits.trailing_zeros() as usize).filter(|&found| found < end);
            }
            at += WINDOW;
        }
        None
    }
}

/// What was found in a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Structure<'a> {
    pub text: &'a [u8],
    /// The offset of each line's last byte: an LF, or a CR with no LF after it.
    pub ends: &'a [u32],
    /// With every LF and CR, since those end a field too.
    pub marks: Bitmap<'a>,
    pub specials: Bitmap<'a>,
}

/// The lines of a block.
#[derive(Clone, Copy)]
pub struct Lines<'a> {
    text: &'a [u8],
    ends: &'a [u32],
}

impl Lines<'_> {
    pub fn len(self) -> usize {
        self.ends.len()
    }

    /// Without its end.
    #[inline(always)]
    pub fn range(self, line: usize) -> std::ops::Range<usize> {
        let (start, end) = (
            line.checked_sub(1).map_or(0, |before| self.ends[before] as usize + 1),
            self.ends[line] as usize,
        );
        start..end - usize::from(end > start && self.text[end - 1] == b'\r')
    }
}

impl<'a> Structure<'a> {
    pub fn lines(&self) -> Lines<'a> {
        Lines { text: self.text, ends: self.ends }
    }

    /// Where the text of the line from `start` to its last byte `end` stops.
    #[inline(always)]
    pub fn stop(&self, start: usize, end: usize) -> usize {
        end - usize::from(end > start && self.text[end - 1] == b'\r')
    }
}

/// The memory of a [`Structure`], reused from block to block.
#[derive(Default)]
pub struct Index {
    ends: Vec<u32>,
    marks: Vec<[u8; 8]>,
    specials: Vec<[u8; 8]>,
}

impl Index {
    /// Looks for nothing but line ends.
    pub fn lines<'a>(&'a mut self, text: &'a [u8]) -> Lines<'a> {
        self.scan(text, Needles { mark: b'\n', specials: [b'\n'; 2] }).lines()
    }

    pub fn scan<'a>(&'a mut self, text: &'a [u8], needles: Needles) -> Structure<'a> {
        let (chunks, rest) = text.as_chunks::<64>();
        let mut tail = [[0; 64]; 2];
        tail[0][..rest.len()].copy_from_slice(rest);
        // A word more than the text needs, so that a window can start at any byte.
        let words = chunks.len() + tail.len();
        for bitmap in [&mut self.marks, &mut self.specials] {
            bitmap.resize(words.max(bitmap.len()), [0; 8]);
        }
        // Room for a line end at every byte. Pages that are never written take no memory.
        if self.ends.len() < words * 64 + 72 {
            self.ends = vec![0; words * 80 + 72];
        }
        let mut found = 0;
        for (first, chunks) in [(0, chunks), (chunks.len(), &tail[..])] {
            found = vectorised(
                #[inline(always)]
                |isa| self.scan_chunks(isa, text, needles, first, chunks, found),
            );
        }
        let bitmap = |words_of: &'a [[u8; 8]]| Bitmap(words_of[..words].as_flattened());

        Structure {
            text,
            ends: &self.ends[..found],
            marks: bitmap(&self.marks),
            specials: bitmap(&self.specials),
        }
    }

    #[inline(always)]
    fn scan_chunks(
        &mut self,
        isa: Isa,
        text: &[u8],
        needles: Needles,
        first: usize,
        chunks: &[[u8; 64]],
        mut found: usize,
    ) -> usize {
        let (offsets, mut base) = (self.ends.as_mut_slice(), first * 64);
        for ((chunk, marks), specials) in
            chunks.iter().zip(&mut self.marks[first..]).zip(&mut self.specials[first..])
        {
            let (mut ends, returns) = (isa.find(chunk, [b'\n']), isa.find(chunk, [b'\r']));
            if needles.mark != b'\n' {
                *marks = (isa.find(chunk, [needles.mark]) | ends | returns).to_le_bytes();
                *specials = isa.find(chunk, needles.specials).to_le_bytes();
            }
            if returns != 0 {
                let next_is_feed = u64::from(text.get(base + 64) == Some(&b'\n'));
                ends |= returns & !(ends >> 1 | next_is_feed << 63);
            }
            isa.write_places::<2>(
                base as u32,
                ends,
                offsets[found..].first_chunk_mut().expect("there is room for a line end at every byte"),
            );
            found += ends.count_ones() as usize;
            base += 64;
        }
        found
    }
}
