//! The fields that a log has besides those of every request, such as a cache's status. Only those in use are read.

use bumpalo::Bump;

/// Its bit among the fields that a tally has seen, for the one at this place among those that are wanted.
pub fn bit(place: usize) -> u128 {
    1 << (place % 64)
}

/// The values of one line, as a list in an arena. A request that has none carries only an empty word.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FurtherValues<'a>(Option<&'a ValueLink<'a>>);

/// One value of that list.
#[derive(Debug, PartialEq, Eq)]
struct ValueLink<'a> {
    place: usize,
    value: &'a [u8],
    earlier: FurtherValues<'a>,
}

impl<'a> FurtherValues<'a> {
    #[inline]
    pub fn add(&mut self, place: usize, value: &'a [u8], arena: &'a Bump) {
        self.0 = Some(arena.alloc(ValueLink {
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
