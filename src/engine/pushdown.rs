//! Finds the conditions that a query's filter puts on the columns of a file.

use std::ops::Bound::{self, Excluded, Included, Unbounded};

use crate::formats::{Binding, Bindings, NullPolicy, Pushdown, SlotCondition, SlotRange};
use crate::question::{Op, Predicate, Program, Query};
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::date::Date;
use crate::value::numeric::Number;
use crate::value::period::Grain;
use crate::value::time::{DAY, MICROS};

type Bounds = (Bound<Number>, Bound<Number>);

/// `None` if there are no such conditions, or if passing over rows could change anything that is reported.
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
    let mut on_fields = Vec::new();
    for &condition in &query.filter {
        collect(&query.program, condition, &mut on_fields);
    }
    let mut conditions = Vec::new();
    let mut refuses_nulls = false;
    for binding in &bindings.list {
        let (slot, need, field) = match binding {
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
            } => (source.slot, *need, field),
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
            } => (source.slot, rules.need, field),
            Binding::Text { slot, field } | Binding::Value { slot, field, .. } => {
                (*slot, NullPolicy::Optional, field)
            }
            Binding::NoTimes { .. } | Binding::Blank(_) | Binding::Absent(_) => continue,
            _ => return None,
        };
        refuses_nulls |= matches!(need, NullPolicy::Required | NullPolicy::Expected);
        for (_, condition) in on_fields.iter().filter(|(known, _)| known == field) {
            add(slot, condition, &mut conditions);
        }
    }
    let equalities = !u64::MAX.unbounded_shl(query.equalities.len() as u32);
    (!conditions.is_empty()).then_some(Pushdown {
        conditions,
        refuses_nulls,
        equalities,
    })
}

/// Two ranges of one slot become one.
fn add(slot: usize, condition: &SlotCondition, conditions: &mut Vec<(usize, SlotCondition)>) {
    let earlier = conditions.iter_mut().find(|(known, _)| *known == slot);
    match (earlier, condition) {
        (Some((_, SlotCondition::Range(earlier))), SlotCondition::Range(range)) => {
            earlier.narrow(range.least, range.most)
        }
        _ => conditions.push((slot, condition.clone())),
    }
}

/// Lists conditions on single fields that hold wherever `condition` does.
fn collect(program: &Program, condition: FieldId, found: &mut Vec<(FieldId, SlotCondition)>) {
    let range = |(least, most)| SlotCondition::Range(SlotRange { least, most });
    match *program.op(condition) {
        Op::All(ref parts) => {
            for &part in parts {
                collect(program, part, found);
            }
        }
        Op::IsTrue(inner) => collect(program, inner, found),
        Op::Test(Predicate::Within(least, most), field) => match *program.op(field) {
            Op::Period(grain @ (Grain::YEAR | Grain::MONTH | Grain::DAY), of) => {
                let bounds = bounds_of_periods((least, most), grain, program.type_of(of));
                found.push((of, range(bounds)));
            }
            _ => found.push((field, range((least, most)))),
        },
        Op::Any(ref parts) => match numeric_equality(program, parts) {
            // Only a column that is stored as numbers is filtered, and there the text of a cell follows from its value.
            Some(by_value) => collect(program, by_value, found),
            None => found.extend(tests_of_text(program, parts)),
        },
        _ => found.extend(tests_of_text(program, &[condition])),
    }
}

/// For `n = 5`, which holds of the text "5", and of the value 5 unless zeros pad it: the test of the value.
fn numeric_equality(program: &Program, alternatives: &[FieldId]) -> Option<FieldId> {
    let &[by_text, by_value] = alternatives else {
        return None;
    };
    let (Op::Test(Predicate::Equal(_), text), Op::All(parts)) =
        (program.op(by_text), program.op(by_value))
    else {
        return None;
    };
    // No flag spells a test for padding, so only the binder's own equality has one.
    let is_padding_test =
        |&part: &FieldId| *program.op(part) == Op::Test(Predicate::Unpadded, *text);
    parts.iter().any(is_padding_test).then_some(by_value)
}

/// `None` unless all the `alternatives` are tests of one field of text, which an empty cell fails.
fn tests_of_text(program: &Program, alternatives: &[FieldId]) -> Option<(FieldId, SlotCondition)> {
    let mut subject = None;
    let mut predicates = Vec::new();
    for &alternative in alternatives {
        let Op::Test(predicate, field) = program.op(alternative) else {
            return None;
        };
        let is_same_field = subject.get_or_insert(*field) == field;
        if !is_same_field || !program.type_of(*field).is_text() || predicate.accepts_text(b"") {
            return None;
        }
        predicates.push(predicate.clone());
    }
    Some((subject?, SlotCondition::AnyOf(predicates)))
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::question::testing;

    /// Each condition that a format may apply, as its column and its kind.
    fn pushed(flags: &str) -> Vec<String> {
        let query = testing::query(flags).unwrap();
        let mut found = Vec::new();
        for &condition in &query.filter {
            collect(&query.program, condition, &mut found);
        }
        let describe = |(field, condition): (FieldId, SlotCondition)| {
            let Op::Read(input) = query.program.op(field) else {
                return None;
            };
            Some(match condition {
                SlotCondition::Range(_) => format!("{} in a range", input.name),
                SlotCondition::AnyOf(tests) => format!("{} one of {}", input.name, tests.len()),
            })
        };
        found.into_iter().filter_map(describe).collect()
    }

    #[test]
    fn conditions_on_one_column_reach_the_format() {
        assert_eq!(
            pushed("--where price>2 and city in (a, b)"),
            ["price in a range", "city one of 2"]
        );
        assert_eq!(
            pushed("--where units=5 --where city~^L"),
            ["units in a range", "city one of 1"]
        );
        assert_eq!(pushed("--where day=2024-03"), ["day in a range"]);
    }

    #[test]
    fn no_condition_does_that_other_rows_could_meet() {
        for condition in [
            "city=a or region=b",
            "city!=a",
            "not price>2",
            "city~^$",
            "price>2 or price<1",
            "units=5 or units=6",
            "upper(city)=A",
        ] {
            assert_eq!(
                pushed(&format!("--where {condition}")),
                [""; 0],
                "{condition}"
            );
        }
    }
}
