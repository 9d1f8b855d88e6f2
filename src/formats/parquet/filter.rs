//! Tests stored values against what the filter asks of their column, before anything is converted.
//!
//! The engine still applies the whole filter, so a test may keep a row that fails. It never drops one that passes.

use std::ops::{Bound, RangeInclusive};

use super::stored::StoredRows;
use super::value_type::ValueType;
use super::values::StoredValues;
use crate::formats::bindings::TargetType;
use crate::formats::pushdown::{SlotCondition, SlotRange};
use crate::simd::vectorised;
use crate::value::column::{Mask, NARROW_BITS, ROWS, digits_within};
use crate::value::date::Date;
use crate::value::numeric::Number;
use crate::value::predicate::Predicate;
use crate::value::time::{DAY, MICROS};

/// One condition, ready to be tested on the stored rows of one column chunk.
pub struct ColumnFilter<'a> {
    test: StoredTest<'a>,
    /// Whether each entry of the dictionary passes. One more `true` stands for any code that is not in it.
    entries: Vec<bool>,
}

/// A condition in the units that the column is stored in.
enum StoredTest<'a> {
    /// A value that is not `usual` passes, so that it is read, and reported if it must be.
    Integers {
        within: RangeInclusive<i64>,
        usual: RangeInclusive<i64>,
    },
    Floats(RangeInclusive<f64>),
    /// It is tried on a dictionary only. Text that is stored row by row would be tried twice.
    Texts(&'a [Predicate]),
}

impl<'a> ColumnFilter<'a> {
    /// `None` if the column's stored values do not show whether they meet the condition.
    pub fn new(
        condition: &'a SlotCondition,
        wanted: TargetType,
        dictionary: &StoredValues,
    ) -> Option<ColumnFilter<'a>> {
        let value_type = dictionary.value_type;
        let test = match condition {
            SlotCondition::Range(range) if value_type.serves(wanted) => {
                StoredTest::of_range(range, value_type, wanted)
            }
            SlotCondition::AnyOf(predicates)
                if value_type == ValueType::Text && dictionary.len() > 0 =>
            {
                StoredTest::Texts(predicates)
            }
            _ => return None,
        };
        let mut entries = vec![true; dictionary.len() + 1];
        test.apply(dictionary, &mut entries);
        Some(ColumnFilter { test, entries })
    }

    /// The rows that may pass. A null does not.
    pub fn passing(&self, rows: &StoredRows) -> Mask {
        let mut flags = [true; ROWS];
        if rows.codes.is_empty() {
            if let StoredTest::Texts(_) = self.test {
                return rows.present;
            }
            self.test.apply(&rows.values, &mut flags);
        }
        let last = self.entries.len() - 1;
        for (flag, &code) in flags.iter_mut().zip(&*rows.codes) {
            *flag = self.entries[last.min(code as usize)];
        }
        if rows.has_nulls() {
            for (rank, &row) in rows.present.select().iter().enumerate().rev() {
                flags[usize::from(row)] = flags[rank];
            }
        }
        vectorised(
            #[inline(always)]
            |isa| {
                rows.present.keep(
                    isa,
                    #[inline(always)]
                    |row| flags[row],
                )
            },
        )
    }
}

impl StoredTest<'_> {
    fn of_range(
        range: &SlotRange,
        value_type: ValueType,
        wanted: TargetType,
    ) -> StoredTest<'static> {
        let digits = |scale| digits_within(range.least, range.most, scale);
        let usual_days = Date::USUAL_DAYS.start..=Date::USUAL_DAYS.end - 1;
        let (within, usual) = match (value_type, wanted) {
            (ValueType::Float, _) => {
                return StoredTest::Floats(
                    double(range.least, f64::NEG_INFINITY)..=double(range.most, f64::INFINITY),
                );
            }
            (ValueType::Date, _) => (days_within(digits(0)), usual_days),
            (ValueType::Timestamp(steps), _) => {
                let within = match wanted {
                    TargetType::Date => scaled(days_within(digits(0)), steps * DAY, 1),
                    _ => scaled(digits(0), steps, MICROS),
                };
                (within, scaled(usual_days, steps * DAY, 1))
            }
            (ValueType::Decimal(scale), _) => (digits(scale), NARROW),
            _ => (digits(0), NARROW),
        };
        StoredTest::Integers { within, usual }
    }

    /// Sets a flag for each value, in turn.
    fn apply(&self, values: &StoredValues, flags: &mut [bool]) {
        match self {
            StoredTest::Integers { .. } if values.are_wide() => {}
            StoredTest::Integers { within, usual } => {
                let (least, most) = within.clone().into_inner();
                let (lowest, highest) = usual.clone().into_inner();
                vectorised(
                    #[inline(always)]
                    |_| {
                        for (flag, &value) in flags.iter_mut().zip(&values.integers) {
                            *flag = (least <= value) & (value <= most)
                                | (value < lowest)
                                | (value > highest);
                        }
                    },
                );
            }
            StoredTest::Floats(within) => {
                let (least, most) = within.clone().into_inner();
                vectorised(
                    #[inline(always)]
                    |_| {
                        for (flag, &value) in flags.iter_mut().zip(&values.floats) {
                            *flag = (least <= value) & (value <= most);
                        }
                    },
                );
            }
            StoredTest::Texts(predicates) => {
                for (rank, flag) in flags[..values.len()].iter_mut().enumerate() {
                    *flag = predicates
                        .iter()
                        .any(|predicate| predicate.accepts_text(values.text(rank)));
                }
            }
        }
    }
}

/// The integers that bounds on a column's digits are exact for.
const NARROW: RangeInclusive<i64> = -(1 << NARROW_BITS)..=1 << NARROW_BITS;

/// Rounding keeps the order of numbers, so no double within a bound is beyond the double nearest to that bound.
fn double(bound: Bound<Number>, open: f64) -> f64 {
    match bound {
        Bound::Included(end) | Bound::Excluded(end) => end.to_f64(),
        Bound::Unbounded => open,
    }
}

/// The days since 1970 whose packed dates are in a range. Its ends need not be real dates, such as February 31.
fn days_within(packed: RangeInclusive<i64>) -> RangeInclusive<i64> {
    let first_day_where = |holds: &dyn Fn(i64) -> bool| {
        let mut days = Date::USUAL_DAYS;
        while !days.is_empty() {
            let middle = days.start + (days.end - days.start) / 2;
            if holds(Date::of_usual_day(middle as i32).0.into()) {
                days.end = middle;
            } else {
                days.start = middle + 1;
            }
        }
        days.start
    };
    first_day_where(&|date| date >= *packed.start())
        ..=first_day_where(&|date| date > *packed.end()) - 1
}

/// The same span in another unit, of which there are `steps` in `per` of the old.
fn scaled(range: RangeInclusive<i64>, steps: i64, per: i64) -> RangeInclusive<i64> {
    let step_at = |fine: i128| {
        fine.div_euclid(per.into())
            .clamp(i64::MIN.into(), i64::MAX.into()) as i64
    };
    let [start, end] = [range.start(), range.end()].map(|&old| i128::from(old) * i128::from(steps));
    step_at(start)..=step_at(end + i128::from(steps) - 1)
}
