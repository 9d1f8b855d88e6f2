//! Counts, sums and extremes over a frame that slides. Each row enters once and leaves once, however long the frame is.

use std::collections::VecDeque;
use std::ops::Range;

use anyhow::{Context, Result};

use super::cursor::FieldCursor;
use super::place::WindowPlace;
use crate::engine::sort_by::batch_cursor::NO_BLOCK;
use crate::engine::sort_by::{cell, sort_key};
use crate::question::{Criterion, FrameBound, WindowFrame};
use crate::value::cell::Type;
use crate::value::column::{Column, PADDING, ROWS};
use crate::value::decimal::POWERS;
use crate::value::numeric::{Number, OVERFLOWS};
use crate::value::total::ExactTotal;

/// One thread's state for one call. It is given rows in order, but those that other threads take are left out.
pub trait Evaluate {
    /// Appends the call's value for a row, as a [`cell`].
    fn write(&mut self, place: &WindowPlace, out: &mut Vec<u8>) -> Result<()>;

    /// The same for the rows of a page.
    fn write_page(&mut self, places: &[WindowPlace], values: &mut CallResults) -> Result<()> {
        // As a local, its length can stay in a register.
        let mut bytes = std::mem::take(&mut values.bytes);
        bytes.clear();
        for (place, end) in places.iter().zip(&mut values.offsets[1..]) {
            self.write(place, &mut bytes)?;
            *end = bytes.len();
        }
        bytes.extend_from_slice(&[0; PADDING]);
        values.bytes = bytes;
        Ok(())
    }
}

/// One call's values for the rows of a page.
#[derive(Clone)]
pub struct CallResults {
    pub bytes: Vec<u8>,
    /// Where each starts, and then where the last ends.
    pub offsets: [usize; ROWS + 1],
}

impl Default for CallResults {
    fn default() -> CallResults {
        CallResults {
            bytes: Vec::new(),
            offsets: [0; ROWS + 1],
        }
    }
}

/// What is kept of the values in a frame. It is given only those that are not missing, each with its row's number and
/// its place in its column.
pub trait FrameAggregate {
    fn clear(&mut self);
    fn add(&mut self, row: usize, column: &Column, at: usize);
    /// Rows leave in the order in which they came.
    fn remove(&mut self, row: usize, column: &Column, at: usize);
    fn write(&self, out: &mut Vec<u8>) -> Result<()>;
}

/// An aggregate that rows enter and leave as its frame moves on.
pub struct SlidingAggregate<'a, A> {
    aggregate: A,
    frame: WindowFrame,
    /// The rows that the aggregate has.
    rows: Range<usize>,
    entering: FieldCursor<'a>,
    leaving: FieldCursor<'a>,
}

impl<'a, A: FrameAggregate + 'a> SlidingAggregate<'a, A> {
    pub fn boxed(
        aggregate: A,
        frame: WindowFrame,
        cursor: impl Fn() -> FieldCursor<'a>,
    ) -> Box<dyn Evaluate + 'a> {
        Box::new(SlidingAggregate {
            aggregate,
            frame,
            rows: 0..0,
            entering: cursor(),
            leaving: cursor(),
        })
    }
}

impl<A: FrameAggregate> Evaluate for SlidingAggregate<'_, A> {
    #[inline(always)]
    fn write(&mut self, place: &WindowPlace, out: &mut Vec<u8>) -> Result<()> {
        let frame = place.frame(self.frame);
        if frame.start >= self.rows.end {
            self.aggregate.clear();
            self.rows = frame.start..frame.start;
        }
        for row in self.rows.start..frame.start {
            if let Some(at) = self.leaving.find(row)? {
                self.aggregate.remove(row, &self.leaving.column, at);
            }
        }
        for row in self.rows.end..frame.end {
            if let Some(at) = self.entering.find(row)? {
                self.aggregate.add(row, &self.entering.column, at);
            }
        }
        self.rows = frame;
        self.aggregate.write(out)
    }
}

/// How many values a frame has.
#[derive(Default)]
pub struct FrameCount(i64);

impl FrameAggregate for FrameCount {
    fn clear(&mut self) {
        self.0 = 0;
    }

    fn add(&mut self, _: usize, _: &Column, _: usize) {
        self.0 += 1;
    }

    fn remove(&mut self, _: usize, _: &Column, _: usize) {
        self.0 -= 1;
    }

    #[inline(always)]
    fn write(&self, out: &mut Vec<u8>) -> Result<()> {
        cell::write_digits(self.0, 0, out);
        Ok(())
    }
}

/// An exact sum, so taking a value out again leaves no error behind.
#[derive(Default)]
pub struct FrameSum {
    values: i64,
    /// The sum of the usual numbers, which have few digits, at the finest scale among them.
    digits: i128,
    scale: u32,
    long_decimals: WideTerms,
    /// They are kept apart, since a sum is rounded only while it has one.
    doubles: WideTerms,
}

/// The terms of a sum that do not fit its digits.
#[derive(Default)]
struct WideTerms {
    count: i64,
    total: ExactTotal,
}

impl FrameSum {
    /// Up to this scale, 2^40 numbers of a column cannot overflow 128 bits.
    const FINEST_SCALE: u32 = 9;

    #[inline(always)]
    fn change(&mut self, sign: i64, column: &Column, at: usize) {
        let numbers = column.numbers();
        self.values += sign;
        if numbers.wide.has(at) || numbers.scale > FrameSum::FINEST_SCALE {
            self.change_by_unusual(sign, numbers.get(at));
            return;
        }
        if numbers.scale > self.scale {
            self.digits *= i128::from(POWERS[(numbers.scale - self.scale) as usize]);
            self.scale = numbers.scale;
        }
        let power = POWERS[(self.scale - numbers.scale) as usize] as i64;
        self.digits += i128::from(numbers.digits[at]) * i128::from(sign * power);
    }

    #[inline(never)]
    fn change_by_unusual(&mut self, sign: i64, number: Number) {
        let terms = match number {
            Number::Exact(_) => &mut self.long_decimals,
            Number::Double(_) => &mut self.doubles,
        };
        terms.count += sign;
        terms
            .total
            .add(if sign < 0 { number.negated() } else { number });
        if terms.count == 0 {
            *terms = WideTerms::default();
        }
    }

    #[inline(never)]
    fn total(&self) -> Option<Number> {
        let mut total = self.long_decimals.total.clone();
        total.merge(self.doubles.total.clone());
        total.add(Number::from_parts(self.digits, -(self.scale as i32))?);
        total.sum()
    }
}

impl FrameAggregate for FrameSum {
    fn clear(&mut self) {
        if self.values != 0 {
            *self = FrameSum::default();
        }
    }

    #[inline(always)]
    fn add(&mut self, _: usize, column: &Column, at: usize) {
        self.change(1, column, at);
    }

    #[inline(always)]
    fn remove(&mut self, _: usize, column: &Column, at: usize) {
        self.change(-1, column, at);
    }

    #[inline(always)]
    fn write(&self, out: &mut Vec<u8>) -> Result<()> {
        let is_usual = self.long_decimals.count == 0 && self.doubles.count == 0;
        match i64::try_from(self.digits) {
            _ if self.values == 0 => cell::write_null(Type::Number, out),
            Ok(digits) if is_usual => cell::write_digits(digits, self.scale, out),
            _ => {
                let total = self.total();
                cell::write_number(
                    total.with_context(|| format!("a sum over rows {OVERFLOWS}"))?,
                    out,
                );
            }
        }
        Ok(())
    }
}

/// The least or the greatest value.
pub struct FrameExtreme {
    /// It puts the best value first.
    criterion: Criterion,
    of: Type,
    /// Whether no row ever leaves, so that only the best so far matters.
    only_grows: bool,
    /// The rows that no later one beats, so the first is the best.
    candidates: VecDeque<ExtremeCandidate>,
    /// Memory to reuse.
    spare: ExtremeCandidate,
}

/// A row that may yet be the extreme of a frame.
#[derive(Default)]
struct ExtremeCandidate {
    row: usize,
    key: Vec<u8>,
    value: Vec<u8>,
}

impl FrameExtreme {
    pub fn new(is_greatest: bool, of: Type, frame: WindowFrame) -> FrameExtreme {
        FrameExtreme {
            criterion: Criterion::new(0, is_greatest),
            of,
            only_grows: frame.start == FrameBound::Unbounded,
            candidates: VecDeque::new(),
            spare: ExtremeCandidate::default(),
        }
    }
}

impl FrameAggregate for FrameExtreme {
    fn clear(&mut self) {
        self.candidates.clear();
    }

    fn add(&mut self, row: usize, column: &Column, at: usize) {
        let mut new = std::mem::take(&mut self.spare);
        new.row = row;
        new.key.clear();
        sort_key::write(column, at, NO_BLOCK, self.criterion, &mut new.key);
        while let Some(last) = self.candidates.back()
            && new.key <= last.key
        {
            self.spare = self.candidates.pop_back().unwrap_or_default();
        }
        if self.only_grows && !self.candidates.is_empty() {
            self.spare = new;
            return;
        }
        new.value.clear();
        cell::write(column, at, NO_BLOCK, &mut new.value);
        self.candidates.push_back(new);
    }

    fn remove(&mut self, row: usize, _: &Column, _: usize) {
        if self.candidates.front().is_some_and(|best| best.row == row) {
            self.spare = self.candidates.pop_front().unwrap_or_default();
        }
    }

    fn write(&self, out: &mut Vec<u8>) -> Result<()> {
        match self.candidates.front() {
            Some(best) => out.extend_from_slice(&best.value),
            None => cell::write_null(self.of, out),
        }
        Ok(())
    }
}
