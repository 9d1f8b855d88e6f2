//! Top N by bounded selection: linear time, and no more than `2n` items held.

use std::cmp::Ordering;

/// The `n` least of the items offered, by `compare`.
pub struct LeastN<T, F> {
    n: usize,
    compare: F,
    items: Vec<T>,
    /// Whether `items[n - 1]` is a bar that anything worth keeping must beat.
    barred: bool,
}

impl<T, F: Fn(&T, &T) -> Ordering> LeastN<T, F> {
    pub fn new(n: usize, compare: F) -> Self {
        LeastN {
            n,
            compare,
            items: Vec::new(),
            barred: false,
        }
    }

    pub fn into_sorted(mut self) -> Vec<T> {
        self.items.sort_unstable_by(&self.compare);
        self.items.truncate(self.n);
        self.items
    }
}

impl<T, F: Fn(&T, &T) -> Ordering> Extend<T> for LeastN<T, F> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, items: I) {
        let Some(last) = self.n.checked_sub(1) else {
            return;
        };
        for item in items {
            if self.barred && (self.compare)(&item, &self.items[last]).is_ge() {
                continue;
            }
            self.items.push(item);
            if self.items.len() / 2 == self.n {
                self.items.select_nth_unstable_by(last, &self.compare);
                self.items.truncate(self.n);
                self.barred = true;
            }
        }
    }
}
