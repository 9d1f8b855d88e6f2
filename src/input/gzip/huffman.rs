//! Huffman codes as look-up tables: the length of each symbol's code goes in, and a table that the next bits index comes out.

use std::io;

use super::bits::{BitCursor, corrupt};

const LONGEST_CODE: usize = 15;
/// Room for a first level and all the subtables that a complete code can need.
const ENTRIES: usize = 1 << 13;

/// All that decoding needs to know of a symbol, in one word.
///
/// ```text
/// 31      16 15   12 11      8 7                  0
/// [ value  ] [ kind ] [ code ] [ code + extra bits ]
/// ```
#[derive(Clone, Copy)]
pub struct CodeEntry(u32);

impl CodeEntry {
    const LITERAL: u32 = 1 << 15;
    /// Its value is where the subtable starts, and its code is how many bits index that.
    const SUBTABLE: u32 = 1 << 14;
    const END_OF_BLOCK: u32 = 1 << 13;
    const INVALID: u32 = 1 << 12;

    pub const END: CodeEntry = CodeEntry(CodeEntry::END_OF_BLOCK);
    pub const NONE: CodeEntry = CodeEntry(CodeEntry::INVALID);

    pub const fn literal(byte: u8) -> CodeEntry {
        CodeEntry((byte as u32) << 16 | CodeEntry::LITERAL)
    }

    /// A number that is `base` plus the so many bits after its code.
    pub const fn number(base: u32, extra_bits: u32) -> CodeEntry {
        CodeEntry(base << 16 | extra_bits)
    }

    fn with_code(self, len: usize) -> CodeEntry {
        CodeEntry(self.0 + len as u32 * 0x101)
    }

    #[inline(always)]
    pub fn is_literal(self) -> bool {
        self.0 & CodeEntry::LITERAL != 0
    }

    /// Whether it is neither a literal nor a number.
    #[inline(always)]
    pub fn is_rare(self) -> bool {
        self.0 & (CodeEntry::SUBTABLE | CodeEntry::END_OF_BLOCK | CodeEntry::INVALID) != 0
    }

    #[inline(always)]
    fn is_subtable(self) -> bool {
        self.0 & CodeEntry::SUBTABLE != 0
    }

    #[inline(always)]
    pub fn is_end(self) -> bool {
        self.0 & CodeEntry::END_OF_BLOCK != 0
    }

    /// How many bits it takes up in the stream.
    #[inline(always)]
    pub fn bits(self) -> u32 {
        self.0 & 63
    }

    #[inline(always)]
    pub fn value(self) -> usize {
        (self.0 >> 16) as usize
    }

    #[inline(always)]
    fn code_len(self) -> u32 {
        self.0 >> 8 & 15
    }

    /// The number that it stands for, given the bits that its code opens.
    #[inline(always)]
    pub fn number_in(self, word: u64) -> usize {
        // No code has more than 28 bits with its extra ones, and vectors have twice as many lanes of 32 bits as of 64.
        let own_bits = word as u32 & ((1 << (self.0 % 32)) - 1);
        ((self.0 >> 16) + (own_bits >> self.code_len())) as usize
    }
}

/// The first `BITS` bits of a code find its entry, or that of a subtable which its other bits index.
pub struct HuffmanTable<const BITS: usize>([CodeEntry; ENTRIES]);

impl<const BITS: usize> HuffmanTable<BITS> {
    pub const EMPTY: Self = HuffmanTable([CodeEntry(0); ENTRIES]);

    #[inline(always)]
    pub fn look_up(&self, word: u64) -> CodeEntry {
        self.0[word as usize % (1 << BITS)]
    }

    pub fn first_level(&self) -> &[CodeEntry] {
        &self.0[..1 << BITS]
    }

    /// The entry of the next symbol, given that of its `first` bits. If those lead to a subtable, they are consumed.
    #[inline(always)]
    pub fn find(&self, bits: &mut BitCursor, first: CodeEntry) -> CodeEntry {
        if !first.is_subtable() {
            return first;
        }
        bits.consume(first.bits());
        let index = bits.word as usize & ((1 << first.code_len()) - 1);
        self.0[(first.value() + index) % ENTRIES]
    }

    /// A symbol whose length is zero has no code.
    pub fn build(&mut self, lens: &[u8], entry_of: impl Fn(usize) -> CodeEntry) -> io::Result<()> {
        let mut counts = [0; LONGEST_CODE + 1];
        for &len in lens {
            counts[usize::from(len)] += 1;
        }
        // Codes are given in the order of their lengths, and then of their symbols.
        let mut next_codes = [0u32; LONGEST_CODE + 1];
        let mut used = 0;
        for len in 1..=LONGEST_CODE {
            next_codes[len] = used * 2;
            used = used * 2 + counts[len];
        }
        let longest = counts.iter().rposition(|&count| count > 0).unwrap_or(0);
        // Only a code of one symbol, or of none, may leave bit patterns unused.
        if used > 1 << LONGEST_CODE || used < 1 << LONGEST_CODE && longest > 1 {
            return Err(corrupt("a block has an invalid Huffman code"));
        }

        self.0[..1 << BITS].fill(CodeEntry::NONE);
        let subtable_bits = longest.saturating_sub(BITS);
        let mut end = 1 << BITS;
        for (symbol, len) in lens
            .iter()
            .map(|&len| usize::from(len))
            .enumerate()
            .filter(|&(_, len)| len > 0)
        {
            // The stream has a code's highest bit first.
            let code = (next_codes[len].reverse_bits() >> (32 - len)) as usize;
            next_codes[len] += 1;
            if len <= BITS {
                fill(&mut self.0[..1 << BITS], code, len, entry_of(symbol));
                continue;
            }
            let pointer = &mut self.0[code % (1 << BITS)];
            if !pointer.is_subtable() {
                *pointer =
                    CodeEntry((end << 16 | subtable_bits << 8 | BITS) as u32 | CodeEntry::SUBTABLE);
                end += 1 << subtable_bits;
            }
            let start = pointer.value();
            fill(
                &mut self.0[start..][..1 << subtable_bits],
                code >> BITS,
                len - BITS,
                entry_of(symbol),
            );
        }
        Ok(())
    }
}

/// Sets every entry whose index ends in a `code` of `len` bits.
fn fill(table: &mut [CodeEntry], code: usize, len: usize, entry: CodeEntry) {
    for slot in table[code..].iter_mut().step_by(1 << len) {
        *slot = entry.with_code(len);
    }
}
