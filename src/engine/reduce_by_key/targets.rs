//! Which entries the rows of a batch go to.

use crate::engine::keyed::EntryPlaces;

/// The entry that each row of a batch goes to.
#[derive(Clone, Copy)]
pub enum Targets<'a> {
    /// All to one entry, since the question has no key.
    One(u32),
    Each(&'a EntryPlaces),
}

impl Targets<'_> {
    #[inline(always)]
    pub fn of(self, row: usize) -> u32 {
        match self {
            Targets::One(at) => at,
            Targets::Each(groups) => groups[row],
        }
    }
}
