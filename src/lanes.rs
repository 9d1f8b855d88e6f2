//! Sets of the 64 positions in a batch.

use std::ops::{BitAnd, BitOr, Sub};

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
        let mut bits = 0;
        for lane in 0..LANES {
            bits |= u64::from(holds(lane)) << lane;
        }
        Lanes(bits)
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
