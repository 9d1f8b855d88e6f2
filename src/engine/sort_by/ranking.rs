//! The first few of very many rows.

use std::collections::BinaryHeap;
use std::ops::Bound;

use super::sort_key::SortKey;
use crate::value::column::{Column, Mask};
use crate::value::numeric::Number;

/// Keeps the items with the least keys, of which no two may be equal.
pub struct Ranking<T> {
    limit: usize,
    /// The last of them is on top. Each has the number that its key opens with, if it does.
    kept: BinaryHeap<(SortKey, Option<Number>, T)>,
    /// That number of the last, once there are `limit` of them.
    bar: Option<Number>,
}

impl<T: Ord> Ranking<T> {
    pub fn new(limit: usize) -> Ranking<T> {
        Ranking {
            limit,
            kept: BinaryHeap::new(),
            bar: None,
        }
    }

    /// Those of `rows` that their first column does not rule out. What does not exist is taken to come last.
    pub fn contenders(&self, first: &Column, descends: bool, rows: Mask) -> Mask {
        match (first, self.bar.map(Bound::Included)) {
            (Column::Numbers(numbers), Some(bar)) if descends => {
                numbers.within(bar, Bound::Unbounded, rows)
            }
            (Column::Numbers(numbers), Some(bar)) => numbers.within(Bound::Unbounded, bar, rows),
            _ => rows,
        }
    }

    /// [`Ranking::contenders`], for one row.
    #[inline]
    pub fn may_take(&self, first: Option<Number>, descends: bool) -> bool {
        self.bar.is_none_or(|bar| {
            first.is_some_and(|first| if descends { first >= bar } else { first <= bar })
        })
    }

    pub fn offer(&mut self, key: &[u8], first: Option<Number>, item: impl FnOnce() -> T) {
        let key = SortKey::new(key);
        if self.kept.len() < self.limit {
            self.kept.push((key, first, item()));
        } else if let Some(mut last) = self.kept.peek_mut().filter(|last| key < last.0) {
            *last = (key, first, item());
        }
        if self.kept.len() == self.limit {
            self.bar = self.kept.peek().and_then(|last| last.1);
        }
    }

    /// In no order.
    pub fn into_items(self) -> impl Iterator<Item = (SortKey, T)> {
        self.kept.into_iter().map(|(key, _, item)| (key, item))
    }
}

/// The number in one row of a column, if it has one.
#[inline]
pub fn number_at(column: &Column, row: usize) -> Option<Number> {
    match column {
        Column::Numbers(numbers) if numbers.present.has(row) => Some(numbers.get(row)),
        _ => None,
    }
}
