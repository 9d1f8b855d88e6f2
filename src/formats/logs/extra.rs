//! The fields that a log has besides those of every request, such as a cache's status. Only those in use are read.

use bumpalo::Bump;
use serde::{Deserialize, Serialize};

use crate::formats::bindings::Bindings;

/// The bit of the first of them among the fields that a tally has seen.
const FIRST_BIT: usize = 16;

/// What a question wants of them. They are typed as the columns of a table are.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Wanted {
    pub bindings: Bindings,
    /// For each slot, its place among the names that are wanted.
    pub places: Vec<usize>,
}

pub fn bit(place: usize) -> u64 {
    1 << (FIRST_BIT + place % (64 - FIRST_BIT))
}

/// The values of one line, as a list in an arena. A request that has none carries only an empty word.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Values<'a>(Option<&'a Link<'a>>);

#[derive(Debug, PartialEq, Eq)]
struct Link<'a> {
    place: usize,
    value: &'a [u8],
    earlier: Values<'a>,
}

impl<'a> Values<'a> {
    #[inline]
    pub fn add(&mut self, place: usize, value: &'a [u8], arena: &'a Bump) {
        self.0 = Some(arena.alloc(Link {
            place,
            value,
            earlier: *self,
        }));
    }

    /// Each with its place among the names that are wanted, the last first.
    pub fn iter(self) -> impl Iterator<Item = (usize, &'a [u8])> {
        std::iter::successors(self.0, |link| link.earlier.0).map(|link| (link.place, link.value))
    }
}
