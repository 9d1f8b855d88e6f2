//! The keys of a question, seen as a series over time.

use super::grouping::Question;
use super::program::{Op, Program};
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::period::Grain;

/// Numbers are the places of keys.
pub struct Timeline {
    /// The finest period.
    pub period: usize,
    pub grain: Grain,
    /// The other periods of the same date, which follow from that one: January follows December, whatever the year.
    pub coarser: Vec<(usize, Grain)>,
    /// Each set of their values is a series of its own.
    pub others: Vec<usize>,
}

impl Timeline {
    /// `None` if no key is a period of the calendar or of the clock.
    pub fn of(question: &Question, records: &Program) -> Option<Timeline> {
        let keys = question.keys.iter().enumerate();
        let periods = keys.clone().filter_map(|(place, key)| match key.of {
            Type::Period(grain) if grain != Grain::Weekday => Some((grain, place)),
            _ => None,
        });
        let (grain, period) = periods.max()?;
        let own_origin = origin(question.keys[period].field, records);

        let mut timeline = Timeline {
            period,
            grain,
            coarser: Vec::new(),
            others: Vec::new(),
        };
        for (place, key) in keys.filter(|&(place, _)| place != period) {
            let has_same_origin = own_origin.is_some() && origin(key.field, records) == own_origin;
            match key.of {
                Type::Period(Grain::Weekday) if grain < Grain::DAY => timeline.others.push(place),
                Type::Period(coarser) if has_same_origin => timeline.coarser.push((place, coarser)),
                _ => timeline.others.push(place),
            }
        }
        Some(timeline)
    }
}

/// What the period of a series is taken from.
#[derive(PartialEq)]
enum TimeSource<'a> {
    /// One column may be read both as a date and as a time, so it is known by its table and its name.
    Column(usize, &'a str),
    Computed(FieldId),
}

/// What a field is a period of.
fn origin(period: FieldId, records: &Program) -> Option<TimeSource<'_>> {
    let &Op::Period(_, mut field) = records.op(period) else {
        return None;
    };
    while let &Op::Convert(from) = records.op(field) {
        field = from;
    }
    Some(match records.op(field) {
        Op::Read(input) => TimeSource::Column(input.table, &input.name),
        _ => TimeSource::Computed(field),
    })
}
