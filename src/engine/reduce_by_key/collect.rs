//! The measures whose state is more than one word.

use super::targets::Targets;
use crate::engine::keyed::{Entries, Extra, ExtraState, Extreme, GroupValues, Latency, StateCell};
use crate::question::functions::Arguments;
use crate::question::{State, Stateful};
use crate::value::column::{Mask, Numbers, TextView};
use crate::value::numeric::Number;
use crate::value::text;
use crate::value::total::ExactTotal;

/// State that gives the same result in whatever order and grouping its parts are merged.
pub trait Merge: ExtraState {
    fn merge(&mut self, other: Self);
}

/// State that takes in numbers.
pub trait Collect: Merge {
    fn take(&mut self, number: Number);

    #[inline(always)]
    fn take_digits(&mut self, digits: i64, scale: u32) {
        self.take(Number::scaled(digits, scale));
    }

    /// New state for a cell, with the number that it has held so far, if any.
    fn taking_over(cell: StateCell) -> Extra {
        let mut state = Self::default();
        if cell != StateCell::EMPTY {
            state.take(cell.decimal().into());
        }
        state.into_extra()
    }
}

impl Merge for ExactTotal {
    fn merge(&mut self, other: ExactTotal) {
        ExactTotal::merge(self, other);
    }
}

impl Collect for ExactTotal {
    #[inline(always)]
    fn take(&mut self, number: Number) {
        self.add(number);
    }
}

impl<T: Ord, const GREATEST: bool> Merge for Extreme<T, GREATEST>
where
    Self: ExtraState,
{
    fn merge(&mut self, other: Self) {
        Extreme::merge(self, other);
    }
}

impl<const GREATEST: bool> Collect for Extreme<Number, GREATEST>
where
    Self: ExtraState,
{
    #[inline(always)]
    fn take(&mut self, number: Number) {
        self.add(number);
    }
}

impl Merge for State {
    fn merge(&mut self, other: State) {
        State::merge(self, other);
    }
}

impl Merge for GroupValues {
    fn merge(&mut self, other: GroupValues) {
        GroupValues::merge(self, other);
    }
}

impl Collect for GroupValues {
    fn take(&mut self, number: Number) {
        self.add_wide(number);
    }

    #[inline(always)]
    fn take_digits(&mut self, digits: i64, scale: u32) {
        self.add(digits, scale);
    }
}

impl Merge for Latency {
    fn merge(&mut self, other: Latency) {
        Latency::merge(self, &other);
    }
}

impl Collect for Latency {
    fn take(&mut self, seconds: Number) {
        self.add(seconds.decimal_below().bracket(9).0 as u64);
    }

    #[inline(always)]
    fn take_digits(&mut self, nanoseconds: i64, scale: u32) {
        debug_assert_eq!(scale, 9, "logs give durations with nine decimals");
        self.add(nanoseconds as u64);
    }
}

/// Gives each of `rows` to the state of its group, which `new` makes from the cell if there is none.
#[inline(always)]
fn each_row<S: ExtraState>(
    cell: usize,
    rows: Mask,
    targets: Targets,
    entries: &mut Entries,
    new: fn(StateCell) -> Extra,
    mut take: impl FnMut(&mut S, usize),
) {
    if rows.is_empty() {
        return;
    }
    let rows = rows.select();
    entries.update_extras(
        cell,
        rows.rows().map(|row| targets.of(row)),
        new,
        #[inline(always)]
        |rank, state| take(state, rows[rank].into()),
    );
}

#[inline(never)]
pub fn collect<S: Collect>(
    cell: usize,
    numbers: &Numbers,
    rows: Mask,
    targets: Targets,
    entries: &mut Entries,
) {
    each_row(
        cell,
        rows - numbers.wide,
        targets,
        entries,
        S::taking_over,
        #[inline(always)]
        |state: &mut S, row| state.take_digits(numbers.digits[row], numbers.scale),
    );
    each_row(
        cell,
        rows & numbers.wide,
        targets,
        entries,
        S::taking_over,
        #[inline(always)]
        |state: &mut S, row| state.take(numbers.get_wide(row)),
    );
}

pub fn collect_texts<const GREATEST: bool>(
    cell: usize,
    texts: TextView,
    rows: Mask,
    targets: Targets,
    entries: &mut Entries,
) where
    Extreme<String, GREATEST>: ExtraState,
{
    each_row(
        cell,
        rows,
        targets,
        entries,
        |_| Extreme::<String, GREATEST>::new_extra(),
        |extreme: &mut Extreme<String, GREATEST>, row| {
            extreme.add_text(&text::decode(texts.get(row)));
        },
    );
}

/// For a measure that has a state of its own.
#[inline(never)]
pub fn collect_states(
    cell: usize,
    measure: Stateful,
    arguments: &Arguments,
    targets: Targets,
    entries: &mut Entries,
) {
    each_row(
        cell,
        arguments.rows,
        targets,
        entries,
        |_| State::new_extra(),
        #[inline(always)]
        |state: &mut State, row| state.add(measure, arguments, row),
    );
}

/// Merges the state at the first place of each pair into that at the second.
pub fn merge_states<S: Merge>(
    cell: usize,
    source: &mut Entries,
    pairs: impl Iterator<Item = (u32, u32)>,
    entries: &mut Entries,
) {
    for (from, to) in pairs {
        match source.take_extra(from, cell) {
            Some(part) if entries.extra(to, cell).is_none() => {
                _ = entries.add_extra(to, cell, part)
            }
            Some(part) => merge_state::<S>(cell, part, to, entries),
            None => {}
        }
    }
}

pub fn merge_state<S: Merge>(cell: usize, mut part: Extra, to: u32, entries: &mut Entries) {
    let part = std::mem::take(S::within(&mut part));
    entries.update_extra(to, cell, S::new_extra, |whole| S::within(whole).merge(part));
}
