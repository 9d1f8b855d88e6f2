//! A group's cell, and what is kept outside the cell when one word is not enough.

use serde::{Deserialize, Serialize};

use super::extremes::Extreme;
use super::latency::Latency;
use super::values::GroupValues;
use crate::question::State;
use crate::value::decimal::Decimal;
use crate::value::numeric::Number;
use crate::value::total::ExactTotal;

/// The state of one measure for one group. One word: 58 bits of payload above a tag. Zero is a cell that has taken nothing
/// in.
///
/// The tag is 0 for a count, the scale plus one for a number, and 63 for the place of an [`Extra`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct StateCell(pub i64);

impl StateCell {
    pub const EMPTY: StateCell = StateCell(0);
    const TAG: i64 = 63;

    #[inline(always)]
    pub const fn count(count: u64) -> StateCell {
        StateCell((count << 6) as i64)
    }

    /// `digits` must be narrow.
    #[inline(always)]
    pub fn number(digits: i64, scale: u32) -> StateCell {
        debug_assert_eq!(digits << 6 >> 6, digits, "the tag takes six bits");
        StateCell(digits << 6 | i64::from(scale + 1))
    }

    pub fn extra(place: usize) -> StateCell {
        StateCell((place as i64) << 6 | StateCell::TAG)
    }

    #[inline(always)]
    pub fn with_payload(self, payload: i64) -> StateCell {
        StateCell(payload << 6 | self.0 & StateCell::TAG)
    }

    #[inline(always)]
    pub fn payload(self) -> i64 {
        self.0 >> 6
    }

    #[inline(always)]
    pub fn has_tag_of(self, other: StateCell) -> bool {
        (self.0 ^ other.0) & StateCell::TAG == 0
    }

    /// The sum of two cells with one tag.
    #[inline(always)]
    pub fn checked_add(self, other: StateCell) -> Option<StateCell> {
        self.0.checked_add(other.0 & !StateCell::TAG).map(StateCell)
    }

    /// For a number.
    #[inline(always)]
    pub fn scale(self) -> u32 {
        debug_assert!(self.place().is_none(), "an extra has no scale");
        (self.0 & StateCell::TAG) as u32 - 1
    }

    /// For a number.
    #[inline(always)]
    pub fn decimal(self) -> Decimal {
        Decimal::scaled(self.payload(), self.scale())
    }

    #[inline(always)]
    pub fn place(self) -> Option<usize> {
        (self.0 & StateCell::TAG == StateCell::TAG).then_some(self.payload() as usize)
    }
}

/// The state of a measure that does not fit its cell.
#[derive(Default, Serialize, Deserialize)]
pub enum Extra {
    /// It has been moved to other entries.
    #[default]
    Taken,
    /// These three are numbers too long for their cells.
    Total(ExactTotal),
    Least(Extreme<Number, false>),
    Greatest(Extreme<Number, true>),
    FirstText(Extreme<String, false>),
    LastText(Extreme<String, true>),
    State(State),
    Values(GroupValues),
    /// What is left of values once the group is complete: those at the ranks that were asked for.
    Picked(Vec<Number>),
    Latency(Latency),
}

impl Extra {
    /// It may lie across three cache lines.
    #[inline(always)]
    pub fn prefetch(&self) {
        let start = std::ptr::from_ref(self);
        for offset in [0, size_of::<Extra>() / 2, size_of::<Extra>() - 1] {
            crate::simd::prefetch(start.wrapping_byte_add(offset));
        }
    }

    /// Whether a result of it could be beyond what a double holds.
    pub fn may_overflow(&self) -> bool {
        match self {
            Extra::Total(total) => total.may_overflow(),
            Extra::State(state) => state.may_overflow(),
            _ => false,
        }
    }

    /// The memory that it takes, roughly.
    pub fn bytes(&self) -> usize {
        let on_heap = match self {
            Extra::Values(values) => values.heap_bytes(),
            Extra::Latency(latency) => latency.heap_bytes(),
            Extra::State(state) => state.heap_bytes(),
            Extra::FirstText(text) => text.heap_bytes(),
            Extra::LastText(text) => text.heap_bytes(),
            _ => 0,
        };
        size_of::<Extra>() + on_heap
    }
}

/// What state that grows with its values keeps on the heap.
pub trait Footprint {
    #[inline(always)]
    fn heap_bytes(&self) -> usize {
        0
    }

    /// Asks for the memory that its next value will go to.
    #[inline(always)]
    fn prefetch_room(&self) {}
}

impl Footprint for ExactTotal {}

impl Footprint for State {
    #[inline(always)]
    fn heap_bytes(&self) -> usize {
        State::heap_bytes(self)
    }
}

impl<const GREATEST: bool> Footprint for Extreme<Number, GREATEST> {}

impl<const GREATEST: bool> Footprint for Extreme<String, GREATEST> {
    fn heap_bytes(&self) -> usize {
        self.0.as_ref().map_or(0, String::capacity)
    }
}

impl Footprint for GroupValues {
    #[inline(always)]
    fn heap_bytes(&self) -> usize {
        self.bytes()
    }

    #[inline(always)]
    fn prefetch_room(&self) {
        crate::simd::prefetch(self.room());
    }
}

impl Footprint for Latency {
    #[inline(always)]
    fn heap_bytes(&self) -> usize {
        self.bytes()
    }

    #[inline(always)]
    fn prefetch_room(&self) {
        crate::simd::prefetch(self.room());
    }
}

/// The state that one kind of [`Extra`] holds. All the extras of a column of cells are of one kind.
pub trait ExtraState: Default + Footprint {
    fn into_extra(self) -> Extra;
    fn within(extra: &mut Extra) -> &mut Self;

    fn new_extra() -> Extra {
        Self::default().into_extra()
    }
}

macro_rules! held {
    ($($variant:ident($state:ty)),*) => {$(
        impl ExtraState for $state {
            fn into_extra(self) -> Extra {
                Extra::$variant(self)
            }

            #[inline(always)]
            fn within(extra: &mut Extra) -> &mut Self {
                let Extra::$variant(state) = extra else {
                    unreachable!("a cell keeps to one kind of extra")
                };
                state
            }
        }
    )*};
}

held!(
    Total(ExactTotal),
    Least(Extreme<Number, false>),
    Greatest(Extreme<Number, true>),
    FirstText(Extreme<String, false>),
    LastText(Extreme<String, true>),
    State(State),
    Values(GroupValues),
    Latency(Latency)
);
