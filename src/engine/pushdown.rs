//! Finds the bounds that a query's filter puts on the columns of a file.

use std::ops::Bound::{self, Excluded, Included, Unbounded};

use crate::formats::{Binding, Bindings, Need, Pushdown, SlotRange};
use crate::question::{Op, Predicate, Program, Query};
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::date::Date;
use crate::value::numeric::Number;
use crate::value::period::Grain;
use crate::value::time::{DAY, MICROS};

type Bounds = (Bound<Number>, Bound<Number>);

/// `None` if there are no bounds, or if passing over rows could change anything that is reported.
pub fn of(query: &Query, bindings: &Bindings) -> Option<Pushdown> {
    // A join counts the records that it does not match, and a limit those that come before it.
    let has_limit = query
        .listing
        .as_ref()
        .is_some_and(|listing| listing.stop_after().is_some());
    // A comparison looks for the first and the last date of all the records.
    let is_compared = query.comparisons.spans.is_some();
    if has_limit || is_compared || !query.joins.is_empty() || !bindings.marks.named.is_empty() {
        return None;
    }
    let mut bounded = Vec::new();
    for &condition in &query.filter {
        collect_bounds(&query.program, condition, &mut bounded);
    }
    let mut ranges: Vec<SlotRange> = Vec::new();
    let mut refuses_nulls = false;
    for binding in &bindings.list {
        let (source, need, field) = match binding {
            // Such a time is noted, and may be moved to another zone, only once its row is read.
            Binding::Time {
                rules,
                in_utc: true,
                ..
            } if rules.is_stored_local => return None,
            Binding::Number {
                source,
                need,
                field,
            } => (source, need, field),
            Binding::Date {
                source,
                rules,
                field,
            }
            | Binding::Time {
                source,
                rules,
                field,
                ..
            } => (source, &rules.need, field),
            Binding::Text { .. }
            | Binding::Value { .. }
            | Binding::NoTimes { .. }
            | Binding::Blank(_)
            | Binding::Absent(_) => continue,
            _ => return None,
        };
        refuses_nulls |= matches!(need, Need::Required | Need::Expected);
        for &(_, (least, most)) in bounded.iter().filter(|(known, _)| known == field) {
            match ranges.iter_mut().find(|range| range.slot == source.slot) {
                Some(range) => range.narrow(least, most),
                None => ranges.push(SlotRange {
                    slot: source.slot,
                    least,
                    most,
                }),
            }
        }
    }
    let equalities = !u64::MAX.unbounded_shl(query.equalities.len() as u32);
    (!ranges.is_empty()).then_some(Pushdown {
        ranges,
        refuses_nulls,
        equalities,
    })
}

fn collect_bounds(program: &Program, condition: FieldId, bounded: &mut Vec<(FieldId, Bounds)>) {
    match *program.op(condition) {
        Op::All(ref parts) => {
            for &part in parts {
                collect_bounds(program, part, bounded);
            }
        }
        Op::Test(Predicate::Within(least, most), field) => match *program.op(field) {
            Op::Period(grain @ (Grain::YEAR | Grain::MONTH | Grain::DAY), of) => {
                bounded.push((
                    of,
                    bounds_of_periods((least, most), grain, program.type_of(of)),
                ));
            }
            _ => bounded.push((field, (least, most))),
        },
        _ => {}
    }
}

/// Bounds on a date or a time that hold wherever those on its period do. They may be wider.
fn bounds_of_periods((least, most): Bounds, grain: Grain, of: Type) -> Bounds {
    let date = |bound| match bound {
        Included(end) | Excluded(end) => Number::whole(end).map(|packed| Date(packed as u32)),
        Unbounded => None,
    };
    let last_day = |period: Date| match grain {
        Grain::YEAR => Date::from_parts(period.year(), 12, 31),
        Grain::MONTH => Date::from_parts(period.year(), period.month(), 31),
        _ => period,
    };
    let bound = |day: Option<Date>, seconds: i64| match day {
        Some(day) if of == Type::Clock => {
            Included(Number::scaled((day.midnight() + seconds) * MICROS, 0))
        }
        Some(day) => Included(Number::scaled(day.0.into(), 0)),
        None => Unbounded,
    };
    (bound(date(least), 0), bound(date(most).map(last_day), DAY))
}
