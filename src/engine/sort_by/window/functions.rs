//! The window functions that rank a row, or take the value of another.

use anyhow::Result;

use super::aggregates::{Evaluate, FrameCount, FrameExtreme, FrameSum, SlidingAggregate};
use super::cursor::FieldCursor;
use super::partitions::Partitions;
use super::place::WindowPlace;
use crate::engine::sort_by::cell;
use crate::question::{Program, WindowFrame, WindowFunction};
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::numeric::Number;

/// One thread's evaluator of the call that a field is.
pub fn evaluator<'a>(
    program: &Program,
    field: FieldId,
    partitions: &'a Partitions,
) -> Box<dyn Evaluate + 'a> {
    let call = program.window_call(field);
    let of = program.type_of(field);
    let frame = call.frame;
    let argument = || partitions.cursor(call.arguments[0]);
    match call.function {
        WindowFunction::RowNumber => whole(|place| place.row - place.partition.start + 1),
        WindowFunction::Rank => whole(|place| place.peers.start - place.partition.start + 1),
        WindowFunction::DenseRank => whole(|place| place.dense_rank),
        WindowFunction::PercentRank => Box::new(PercentRank),
        WindowFunction::Ntile(tiles) => whole(move |place| tile(place, tiles)),
        WindowFunction::Count if call.arguments.is_empty() => {
            whole(move |place| place.frame(frame).len())
        }
        WindowFunction::Shift(offset) => Box::new(Shift {
            values: argument(),
            defaults: call.arguments.get(1).map(|&field| partitions.cursor(field)),
            offset,
            of,
        }),
        WindowFunction::FirstValue { ignores_nulls } => Box::new(FirstValue {
            values: argument(),
            frame,
            ignores_nulls,
            of,
            candidate: 0,
        }),
        WindowFunction::LastValue { ignores_nulls } => Box::new(LastValue {
            values: argument(),
            scout: ignores_nulls.then(argument),
            frame,
            of,
            seen: 0,
            found: None,
        }),
        WindowFunction::Count => SlidingAggregate::boxed(FrameCount::default(), frame, argument),
        WindowFunction::Sum => SlidingAggregate::boxed(FrameSum::default(), frame, argument),
        WindowFunction::Min => {
            SlidingAggregate::boxed(FrameExtreme::new(false, of, frame), frame, argument)
        }
        WindowFunction::Max => {
            SlidingAggregate::boxed(FrameExtreme::new(true, of, frame), frame, argument)
        }
    }
}

/// A whole number that follows from a row's place alone.
struct OfPlace<F>(F);

fn whole<'a>(function: impl Fn(&WindowPlace) -> usize + 'a) -> Box<dyn Evaluate + 'a> {
    Box::new(OfPlace(function))
}

impl<F: Fn(&WindowPlace) -> usize> Evaluate for OfPlace<F> {
    #[inline(always)]
    fn write(&mut self, place: &WindowPlace, out: &mut Vec<u8>) -> Result<()> {
        cell::write_digits((self.0)(place) as i64, 0, out);
        Ok(())
    }
}

/// Where the rows do not divide evenly, the first tiles have one more.
fn tile(place: &WindowPlace, tiles: u64) -> usize {
    let tiles = usize::try_from(tiles).unwrap_or(usize::MAX);
    let index = place.row - place.partition.start;
    let size = place.partition.len() / tiles;
    let larger_tiles = place.partition.len() % tiles;
    match index.checked_sub(larger_tiles * (size + 1)) {
        None => index / (size + 1) + 1,
        Some(beyond) => larger_tiles + beyond / size + 1,
    }
}

/// `percent_rank`, which needs no state.
struct PercentRank;

impl Evaluate for PercentRank {
    #[inline(always)]
    fn write(&mut self, place: &WindowPlace, out: &mut Vec<u8>) -> Result<()> {
        let before = (place.peers.start - place.partition.start) as u64;
        let others = place.partition.len() as u64 - 1;
        let share = Number::from(before).over_count(others.max(1));
        cell::write_number(share.unwrap_or(Number::ZERO), out);
        Ok(())
    }
}

/// The state of `lag` or `lead`.
struct Shift<'a> {
    values: FieldCursor<'a>,
    defaults: Option<FieldCursor<'a>>,
    offset: i64,
    of: Type,
}

impl Evaluate for Shift<'_> {
    #[inline(always)]
    fn write(&mut self, place: &WindowPlace, out: &mut Vec<u8>) -> Result<()> {
        let other = usize::try_from((place.row as i64).saturating_add(self.offset));
        match (other, &mut self.defaults) {
            (Ok(other), _) if place.partition.contains(&other) => self.values.copy(other, out)?,
            (_, Some(defaults)) => defaults.copy(place.row, out)?,
            (_, None) => cell::write_null(self.of, out),
        }
        Ok(())
    }
}

/// The state of `first_value`.
struct FirstValue<'a> {
    values: FieldCursor<'a>,
    frame: WindowFrame,
    ignores_nulls: bool,
    of: Type,
    /// No row of the frame before this one can be the first.
    candidate: usize,
}

impl Evaluate for FirstValue<'_> {
    #[inline(always)]
    fn write(&mut self, place: &WindowPlace, out: &mut Vec<u8>) -> Result<()> {
        let frame = place.frame(self.frame);
        self.candidate = self.candidate.max(frame.start);
        while self.ignores_nulls
            && self.candidate < frame.end
            && self.values.find(self.candidate)?.is_none()
        {
            self.candidate += 1;
        }
        if self.candidate < frame.end {
            self.values.copy(self.candidate, out)?;
        } else {
            cell::write_null(self.of, out);
        }
        Ok(())
    }
}

/// The state of `last_value`.
struct LastValue<'a> {
    values: FieldCursor<'a>,
    /// It looks for the rows that have a value, if the others are ignored.
    scout: Option<FieldCursor<'a>>,
    frame: WindowFrame,
    of: Type,
    /// The rows before this one have been looked at, and `found` is the last of them that will do.
    seen: usize,
    found: Option<usize>,
}

impl Evaluate for LastValue<'_> {
    #[inline(always)]
    fn write(&mut self, place: &WindowPlace, out: &mut Vec<u8>) -> Result<()> {
        let frame = place.frame(self.frame);
        match &mut self.scout {
            None => self.found = frame.end.checked_sub(1),
            Some(scout) => {
                for row in self.seen.max(frame.start)..frame.end {
                    if scout.find(row)?.is_some() {
                        self.found = Some(row);
                    }
                }
                self.seen = frame.end;
            }
        }
        match self.found.filter(|row| frame.contains(row)) {
            Some(row) => self.values.copy(row, out)?,
            None => cell::write_null(self.of, out),
        }
        Ok(())
    }
}
