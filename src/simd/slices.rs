//! Views of a slice that index it with fewer checks than slicing makes.

/// Every run of `N` items in a slice. Finding one takes one comparison, where slicing takes two and an addition.
#[derive(Clone, Copy)]
pub struct Windows<'a, T, const N: usize> {
    items: &'a [T],
    count: usize,
}

impl<'a, T, const N: usize> Windows<'a, T, N> {
    #[inline(always)]
    pub fn new(items: &'a [T]) -> Self {
        Windows {
            items,
            count: items.len().saturating_sub(N - 1),
        }
    }

    #[inline(always)]
    pub fn get(self, start: usize) -> Option<&'a [T; N]> {
        // SAFETY: `N` items follow each of the first `count` places.
        (start < self.count).then(|| unsafe { &*self.items.as_ptr().add(start).cast() })
    }
}

/// A power of two of items, for which any number is an index: it goes round.
#[derive(Clone, Copy)]
pub struct Ring<'a, T> {
    items: &'a [T],
    mask: usize,
}

impl<'a, T> Ring<'a, T> {
    #[inline(always)]
    pub fn new(items: &'a [T]) -> Self {
        Ring {
            items,
            mask: items.len().checked_sub(1).expect("a ring is never empty"),
        }
    }

    #[inline(always)]
    pub fn get(&self, number: usize) -> &'a T {
        // SAFETY: no number is greater than a mask that is applied to it, and that is the last index.
        unsafe { self.items.get_unchecked(number & self.mask) }
    }
}
