//! Batches of 64 records: sets of their positions, and the place of one field in each.

use std::ops::{BitAnd, BitOr, Sub};

use crate::simd;

pub const LANES: usize = 64;

/// It iterates over its members, lowest first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Lanes(pub u64);

impl Lanes {
    pub const NONE: Lanes = Lanes(0);

    #[inline(always)]
    pub fn first(count: usize) -> Lanes {
        Lanes(!u64::MAX.unbounded_shl(count as u32))
    }

    /// Asks of every lane, in a loop that is vectorised if `holds` has no branch.
    #[inline(always)]
    pub fn having(mut holds: impl FnMut(usize) -> bool) -> Lanes {
        let mut flags = [0; LANES];
        for (lane, flag) in flags.iter_mut().enumerate() {
            *flag = if holds(lane) { 0xFF } else { 0 };
        }
        Lanes(simd::high_bits(&flags))
    }

    /// Asks only of the members.
    #[inline(always)]
    pub fn filter(self, mut holds: impl FnMut(usize) -> bool) -> Lanes {
        let mut bits = 0;
        for lane in self {
            bits |= u64::from(holds(lane)) << lane;
        }
        Lanes(bits)
    }

    #[inline(always)]
    pub fn set(&mut self, lane: usize, member: bool) {
        self.0 = self.0 & !(1 << lane) | u64::from(member) << lane;
    }

    #[inline(always)]
    pub fn has(self, lane: usize) -> bool {
        self.0 >> lane & 1 != 0
    }

    #[inline(always)]
    pub fn len(self) -> u64 {
        self.0.count_ones().into()
    }
}

pub struct Members(u64);

impl IntoIterator for Lanes {
    type Item = usize;
    type IntoIter = Members;

    #[inline(always)]
    fn into_iter(self) -> Members {
        Members(self.0)
    }
}

impl Iterator for Members {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let lowest = std::num::NonZero::new(self.0)?.trailing_zeros();
        self.0 &= self.0 - 1;
        Some(lowest as usize)
    }
}

impl BitAnd for Lanes {
    type Output = Lanes;

    fn bitand(self, other: Lanes) -> Lanes {
        Lanes(self.0 & other.0)
    }
}

impl BitOr for Lanes {
    type Output = Lanes;

    fn bitor(self, other: Lanes) -> Lanes {
        Lanes(self.0 | other.0)
    }
}

impl Sub for Lanes {
    type Output = Lanes;

    fn sub(self, other: Lanes) -> Lanes {
        Lanes(self.0 & !other.0)
    }
}

/// Where one field is in `text`, for each lane that is in use. Other lanes hold anything.
pub struct Column<'a> {
    pub text: &'a [u8],
    pub starts: [u32; LANES],
    pub lens: [u32; LANES],
}

impl<'a> Column<'a> {
    #[inline(always)]
    pub fn get(&self, lane: usize) -> &'a [u8] {
        &self.text[self.starts[lane] as usize..][..self.lens[lane] as usize]
    }

    /// The `N` bytes from offset `at`, or zeros where the text does not have them.
    #[inline(always)]
    pub fn window<const N: usize>(&self, at: u32) -> &'a [u8; N] {
        self.text
            .get(at as usize..at as usize + N)
            .and_then(|bytes| bytes.try_into().ok())
            .unwrap_or(const { &[0; N] })
    }

    /// The eight bytes from the offset that `at` gives for each lane.
    #[inline(always)]
    pub fn words(&self, at: impl Fn(usize) -> u32) -> [u64; LANES] {
        let (mut offsets, mut words) = ([0; LANES], [0; LANES]);
        (0..LANES).for_each(|lane| offsets[lane] = at(lane));
        if simd::gather(self.text, &offsets, &mut words).is_none() {
            (0..LANES).for_each(|lane| words[lane] = u64::from_le_bytes(*self.window(offsets[lane])));
        }
        words
    }
}
