//! The first few of very many rows.

use std::collections::BinaryHeap;
use std::ops::Bound;

use crate::question::Criterion;
use crate::value::column::{Column, Mask};
use crate::value::numeric::Number;

/// Keeps the items with the least keys, of which no two may be equal.
pub struct Ranking<T> {
    limit: usize,
    /// The last of them is on top. Each has the number that its key opens with, if it does.
    kept: BinaryHeap<(HeapKey, Option<Number>, T)>,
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

    /// Those of `rows` that the column of the order's `first` criterion does not rule out.
    pub fn contenders(&self, column: &Column, first: Criterion, rows: Mask) -> Mask {
        let (Column::Numbers(numbers), Some(bar)) = (column, self.bar) else {
            return rows;
        };
        let within = if first.descends {
            numbers.within(Bound::Included(bar), Bound::Unbounded, rows)
        } else {
            numbers.within(Bound::Unbounded, Bound::Included(bar), rows)
        };
        if first.puts_null_first() {
            within | (rows - numbers.present)
        } else {
            within
        }
    }

    /// [`Ranking::contenders`], for one row.
    #[inline]
    pub fn may_take(&self, column: &Column, first: Criterion, row: usize) -> bool {
        match (self.bar, number_at(column, row)) {
            (None, _) => true,
            (Some(_), None) => first.puts_null_first(),
            (Some(bar), Some(number)) if first.descends => number >= bar,
            (Some(bar), Some(number)) => number <= bar,
        }
    }

    /// `column` is that of the first criterion.
    pub fn offer(&mut self, key: &[u8], column: &Column, row: usize, item: impl FnOnce() -> T) {
        let kept = || (HeapKey::new(key), number_at(column, row), item());
        if self.kept.len() < self.limit {
            self.kept.push(kept());
        } else if let Some(mut last) = self.kept.peek_mut().filter(|last| last.0.is_after(key)) {
            *last = kept();
        } else {
            return;
        }
        if self.kept.len() == self.limit {
            self.bar = self.kept.peek().and_then(|last| last.1);
        }
    }

    /// In no order.
    pub fn into_items(self) -> impl Iterator<Item = T> {
        self.kept.into_iter().map(|(.., item)| item)
    }
}

/// The number in one row of a column, if it has one.
#[inline]
fn number_at(column: &Column, row: usize) -> Option<Number> {
    match column {
        Column::Numbers(numbers) if numbers.present.has(row) => Some(numbers.get(row)),
        _ => None,
    }
}

const HEAD_BYTES: usize = 32;

/// A key whose first bytes are inline. No key is the start of another, so the zeros that fill the head change no order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct HeapKey {
    head: (u64, u64, u64, u64),
    tail: Box<[u8]>,
}

impl HeapKey {
    #[inline]
    fn split(bytes: &[u8]) -> ((u64, u64, u64, u64), &[u8]) {
        let (opening, tail) = bytes.split_at(bytes.len().min(HEAD_BYTES));
        let mut head = [[0; 8]; HEAD_BYTES / 8];
        head.as_flattened_mut()[..opening.len()].copy_from_slice(opening);
        (head.map(u64::from_be_bytes).into(), tail)
    }

    #[inline]
    fn new(bytes: &[u8]) -> HeapKey {
        let (head, tail) = HeapKey::split(bytes);
        HeapKey {
            head,
            tail: tail.into(),
        }
    }

    #[inline]
    fn is_after(&self, bytes: &[u8]) -> bool {
        (self.head, &*self.tail) > HeapKey::split(bytes)
    }
}
