//! Sets of the rows of a batch: as bits to combine, and as a list to loop over.

use std::ops::{BitAnd, BitAndAssign, BitOr, BitOrAssign, Deref, Sub, SubAssign};

use crate::simd::{Isa, PLACES};

/// The most rows in a batch.
pub const ROWS: usize = 256;

/// A set of the rows of a batch. It iterates over its rows, lowest first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Mask([u64; ROWS / 64]);

impl Mask {
    pub const NONE: Mask = Mask([0; 4]);
    pub const ALL: Mask = Mask([u64::MAX; 4]);

    #[inline(always)]
    pub fn first(count: usize) -> Mask {
        let after = |before: usize| !u64::MAX.unbounded_shl(count.saturating_sub(before) as u32);
        Mask([after(0), after(64), after(128), after(192)])
    }

    /// Those of these rows for which `holds`. It is asked of their neighbours too, in a loop that is vectorised if it
    /// has no branch.
    #[inline(always)]
    pub fn keep(mut self, isa: Isa, mut holds: impl FnMut(usize) -> bool) -> Mask {
        for word in 0..self.0.len() {
            if self.0[word] != 0 {
                let mut flags = [0; 64];
                for (lane, flag) in flags.iter_mut().enumerate() {
                    *flag = if holds(word * 64 + lane) { 0xFF } else { 0 };
                }
                self.0[word] &= isa.high_bits(&flags);
            }
        }
        self
    }

    /// Keeps the rows whose `faults` are zero. It suits a test in 64-bit arithmetic.
    #[inline(always)]
    pub fn without(mut self, isa: Isa, mut faults: impl FnMut(usize) -> u64) -> Mask {
        for word in 0..self.0.len() {
            if self.0[word] != 0 {
                let mut found = [0; 64];
                for (lane, fault) in found.iter_mut().enumerate() {
                    *fault = faults(word * 64 + lane);
                }
                self.0[word] &= isa.zero_words(&found);
            }
        }
        self
    }

    /// Combines the `values` of these rows, in a loop that is vectorised.
    #[inline(always)]
    pub fn fold(
        self,
        values: &[i64; ROWS],
        neutral: i64,
        combine: impl Fn(i64, i64) -> i64,
    ) -> i64 {
        let mut folded = neutral;
        for (&bits, values) in self.0.iter().zip(values.as_chunks::<64>().0) {
            for (lane, &value) in values.iter().enumerate() {
                folded = combine(
                    folded,
                    if bits & 1 << lane != 0 {
                        value
                    } else {
                        neutral
                    },
                );
            }
        }
        folded
    }

    /// Like [`Mask::keep`], but asks only of these rows.
    #[inline(always)]
    pub fn filter(self, mut holds: impl FnMut(usize) -> bool) -> Mask {
        let mut kept = Mask::NONE;
        for row in self {
            kept.0[row / 64] |= u64::from(holds(row)) << (row % 64);
        }
        kept
    }

    #[inline(always)]
    pub fn set(&mut self, row: usize, member: bool) {
        let word = &mut self.0[row / 64];
        *word = *word & !(1 << (row % 64)) | u64::from(member) << (row % 64);
    }

    #[inline(always)]
    pub fn has(&self, row: usize) -> bool {
        self.0[row / 64] >> (row % 64) & 1 != 0
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.0[0] | self.0[1] | self.0[2] | self.0[3] == 0
    }

    #[inline(always)]
    pub fn lowest(self) -> Option<usize> {
        self.into_iter().next()
    }

    /// How many of its rows come before `row`.
    #[inline(always)]
    pub fn rank(self, row: usize) -> usize {
        (self & Mask::first(row)).len()
    }

    /// What it becomes when these `rows` are moved to the start, and the others dropped.
    pub fn packed(self, rows: Mask) -> Mask {
        if rows == Mask::first(rows.len()) {
            return self & rows;
        }
        let mut packed = Mask::NONE;
        for row in self & rows {
            packed.set(rows.rank(row), true);
        }
        packed
    }

    /// What it becomes when the `picked` rows are the first ones, in that order, and there is no other.
    pub fn gather(self, picked: &[u8]) -> Mask {
        if self == Mask::ALL || self.is_empty() {
            return self & Mask::first(picked.len());
        }
        let mut gathered = Mask::NONE;
        for (word, rows) in gathered.0.iter_mut().zip(picked.chunks(64)) {
            *word = rows
                .iter()
                .rfold(0, |bits, &row| bits << 1 | u64::from(self.has(row.into())));
        }
        gathered
    }

    pub fn words(self) -> [u64; ROWS / 64] {
        self.0
    }

    pub fn of_words(words: [u64; ROWS / 64]) -> Mask {
        Mask(words)
    }

    /// One past the highest row.
    #[inline(always)]
    pub fn end(self) -> usize {
        let last = self.0.iter().rposition(|&word| word != 0);
        last.map_or(0, |word| {
            word * 64 + 64 - self.0[word].leading_zeros() as usize
        })
        .min(ROWS)
    }

    #[inline(always)]
    pub fn select(self) -> Selection {
        let mut selection = Selection {
            rows: const { Selection::EVERY_ROW },
            len: self.len(),
        };
        if !(self - Mask::first(selection.len)).is_empty() {
            let mut len = 0;
            for eighth in 0..ROWS / 8 {
                let bits = (self.0[eighth / 8] >> (eighth % 8 * 8)) as u8;
                let rows = PLACES[usize::from(bits)] + eighth as u64 * 0x0808_0808_0808_0808;
                selection.rows[len..len + 8].copy_from_slice(&rows.to_le_bytes());
                len += bits.count_ones() as usize;
            }
        }
        selection
    }

    #[inline(always)]
    fn combine(self, other: Mask, bits: impl Fn(u64, u64) -> u64) -> Mask {
        let Mask(a) = self;
        let Mask(b) = other;
        Mask([
            bits(a[0], b[0]),
            bits(a[1], b[1]),
            bits(a[2], b[2]),
            bits(a[3], b[3]),
        ])
    }
}

/// An iterator over the rows of a [`Mask`].
#[derive(Clone)]
pub struct MaskRows {
    mask: Mask,
    word: usize,
    bits: u64,
}

impl IntoIterator for Mask {
    type Item = usize;
    type IntoIter = MaskRows;

    #[inline(always)]
    fn into_iter(self) -> MaskRows {
        MaskRows {
            mask: self,
            word: 0,
            bits: self.0[0],
        }
    }
}

impl Iterator for MaskRows {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        while self.bits == 0 {
            self.word += 1;
            self.bits = *self.mask.0.get(self.word)?;
        }
        let row = self.word * 64 + self.bits.trailing_zeros() as usize;
        self.bits &= self.bits - 1;
        Some(row % ROWS)
    }
}

/// An operator on masks and its assigning form, from what it does to each word.
macro_rules! operator {
    ($plain:ident::$apply:ident, $assigning:ident::$assign:ident, $of_words:expr) => {
        impl $plain for Mask {
            type Output = Mask;

            #[inline(always)]
            fn $apply(self, other: Mask) -> Mask {
                self.combine(other, $of_words)
            }
        }

        impl $assigning for Mask {
            #[inline(always)]
            fn $assign(&mut self, other: Mask) {
                *self = self.combine(other, $of_words);
            }
        }
    };
}

operator!(BitAnd::bitand, BitAndAssign::bitand_assign, |a, b| a & b);
operator!(BitOr::bitor, BitOrAssign::bitor_assign, |a, b| a | b);
operator!(Sub::sub, SubAssign::sub_assign, |a, b| a & !b);

/// Rows as a list, which makes for a tighter loop than their bits.
#[derive(Clone)]
pub struct Selection {
    /// With room to write eight at a time.
    rows: [u8; ROWS + 8],
    len: usize,
}

impl Selection {
    pub const EMPTY: Selection = Selection {
        rows: [0; ROWS + 8],
        len: 0,
    };
    const EVERY_ROW: [u8; ROWS + 8] = {
        let mut rows = [0; ROWS + 8];
        let mut row = 0;
        while row < ROWS {
            rows[row] = row as u8;
            row += 1;
        }
        rows
    };

    /// Whether no row before the last is left out.
    #[inline(always)]
    pub fn is_dense(&self) -> bool {
        self.last()
            .is_none_or(|&last| usize::from(last) + 1 == self.len)
    }

    /// For the hottest loops: when no row is left out, as is usual, they need not look at the list.
    #[inline(always)]
    pub fn each(&self, mut work: impl FnMut(usize)) {
        self.each_ranked(
            #[inline(always)]
            |_, row| work(row),
        );
    }

    /// Calls `work` with each row's place in the list, and the row.
    #[inline(always)]
    pub fn each_ranked(&self, mut work: impl FnMut(usize, usize)) {
        let len = self.len.min(ROWS);
        if self.is_dense() {
            for row in 0..len {
                work(row, row);
            }
        } else {
            for rank in 0..len {
                work(rank, self.rows[rank].into());
            }
        }
    }

    #[inline(always)]
    pub fn rows(&self) -> impl Iterator<Item = usize> + Clone {
        self.iter().map(|&row| row.into())
    }
}

impl Deref for Selection {
    type Target = [u8];

    #[inline(always)]
    fn deref(&self) -> &[u8] {
        &self.rows[..self.len]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_selection_lists_the_rows_of_its_mask() {
        let mut rng = fastrand::Rng::with_seed(1);
        for count in 0..=ROWS {
            let mask = Mask::first(count).filter(|_| count % 3 == 0 || rng.bool());
            let rows: Vec<usize> = (0..ROWS).filter(|&row| mask.has(row)).collect();
            assert!(
                mask.select().rows().eq(rows.iter().copied())
                    && mask.into_iter().eq(rows.iter().copied())
            );
            assert_eq!(
                (mask.len(), mask.end()),
                (rows.len(), rows.last().map_or(0, |last| last + 1))
            );
        }
    }
}
