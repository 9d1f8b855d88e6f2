//! A table that decodes several symbols at one look: up to two literals, and then perhaps the length of a match.
//!
//! Whether a literal or a match comes next cannot be predicted. With this table both take the same instructions, and so no
//! branch.

use std::hint::select_unpredictable as select;

use super::huffman::{CodeEntry, HuffmanTable};

pub const BITS: usize = 11;
const STEPS: usize = 1 << BITS;

/// What the next few bits stand for. It is zero where they do not hold one whole symbol with its extra bits.
///
/// ```text
/// 31    24 23         8 7        6 5    0
/// [length] [ literals ] [how many] [bits]
/// ```
#[derive(Clone, Copy)]
pub struct DecodeStep(u32);

impl DecodeStep {
    /// The one symbol that the bits of `index` open with.
    #[inline(always)]
    fn of(entry: CodeEntry, index: usize) -> DecodeStep {
        let literal = (entry.value() as u32) << 8 | 1 << 6;
        let len = entry.number_in(index as u64) as u32;
        let fits =
            (entry.bits() <= BITS as u32) & !entry.is_rare() & (entry.is_literal() | (len <= 0xFF));
        let content = if entry.is_literal() {
            literal
        } else {
            len << 24
        };
        DecodeStep(if fits { content | entry.bits() } else { 0 })
    }

    /// With the `next` symbol too, if this one is a literal and the bits hold both.
    #[inline(always)]
    fn joined(self, next: DecodeStep) -> DecodeStep {
        let fits = (self.literal_count() == 1)
            & next.is_usual()
            & (self.bits() + next.bits() <= BITS as u32);
        let second_literal = (next.0 & 0xFF00) << 8;
        DecodeStep(select(
            fits,
            self.0 + (next.0 & !0xFF00) + second_literal,
            self.0,
        ))
    }

    #[inline(always)]
    pub fn is_usual(self) -> bool {
        self.0 != 0
    }

    #[inline(always)]
    pub fn bits(self) -> u32 {
        self.0 & 63
    }

    #[inline(always)]
    pub fn literal_count(self) -> usize {
        (self.0 >> 6 & 3) as usize
    }

    #[inline(always)]
    pub fn literals(self) -> [u8; 2] {
        ((self.0 >> 8) as u16).to_le_bytes()
    }

    /// Zero if it has no match.
    #[inline(always)]
    pub fn match_len(self) -> usize {
        (self.0 >> 24) as usize
    }
}

/// The step that each value of the next few bits stands for.
pub struct StepTable([DecodeStep; STEPS]);

impl StepTable {
    pub const EMPTY: StepTable = StepTable([DecodeStep(0); STEPS]);

    pub fn build(&mut self, symbols: &HuffmanTable<BITS>) {
        crate::simd::vectorised(
            #[inline(always)]
            |_| {
                let mut singles = [DecodeStep(0); STEPS];
                for (index, single) in singles.iter_mut().enumerate() {
                    *single = DecodeStep::of(symbols.first_level()[index], index);
                }
                for (index, (step, &first)) in self.0.iter_mut().zip(&singles).enumerate() {
                    *step = first.joined(singles[(index >> first.bits()) % STEPS]);
                }
            },
        );
    }

    /// Whether so few steps have a match that a branch on that is predicted well. Each step is as likely as any other.
    pub fn has_few_matches(&self) -> bool {
        self.0.iter().filter(|step| step.match_len() > 0).count() < STEPS / 8
    }

    #[inline(always)]
    pub fn look_up(&self, word: u64) -> DecodeStep {
        self.0[word as usize % STEPS]
    }
}
