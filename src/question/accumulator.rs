//! What tells the groups of a question apart, what is kept for each, and how a measure is made of that.

use std::ops::Deref;

use serde::{Deserialize, Serialize};

use super::group_value::GroupValue;
use super::measures::{Aggregate, MeasureParameter, Quantile, Stateful};
use super::operand::NamedField;
use super::program::{Op, Program};
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::predicate::Matching;

/// One part of what tells the groups of a question apart.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct GroupKey {
    pub field: FieldId,
    pub of: Type,
    /// Whether spellings that differ only in case, spacing or the composition of accents are one.
    pub folds: bool,
}

impl GroupKey {
    pub fn new(named: &NamedField, program: &Program) -> GroupKey {
        let of = program.type_of(named.field);
        GroupKey {
            field: named.field,
            of,
            folds: named.matching == Matching::Folded && of.is_text(),
        }
    }
}

/// What is kept for each group, in one cell beside its key. Each merges exactly and in any order.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Accumulator {
    /// Of all records, or of those in which a field is filled.
    Count(Option<FieldId>),
    Sum(FieldId),
    Min(FieldId),
    Max(FieldId),
    FirstText(FieldId),
    LastText(FieldId),
    /// Every value, until those at these ranks are picked.
    Values(FieldId, Vec<Quantile>),
    /// A histogram of durations.
    Latency(FieldId),
    /// Counted once the scan is over, from a table of (group, value).
    Distinct(GroupKey),
    /// The state of a measure that has its own, of the records that have all these fields.
    State(Stateful, Vec<FieldId>),
}

impl Accumulator {
    /// The fields that it is about.
    pub fn fields(&self) -> &[FieldId] {
        match self {
            Accumulator::Distinct(key) => std::slice::from_ref(&key.field),
            _ => self.inputs(),
        }
    }

    /// The fields that it takes in during the scan.
    pub fn inputs(&self) -> &[FieldId] {
        use Accumulator::*;
        match self {
            Count(field) => field.as_slice(),
            Sum(field)
            | Min(field)
            | Max(field)
            | FirstText(field)
            | LastText(field)
            | Values(field, _)
            | Latency(field) => std::slice::from_ref(field),
            State(_, fields) => fields,
            Distinct(_) => &[],
        }
    }

    /// Has it take only the records in which `condition` holds.
    fn restrict(&mut self, condition: FieldId, records: &mut Program) {
        use Accumulator::*;
        let field = match self {
            Count(none @ None) => {
                *none = Some(condition);
                return;
            }
            Distinct(key) => &mut key.field,
            State(_, fields) => &mut fields[0],
            Count(Some(field))
            | Sum(field)
            | Min(field)
            | Max(field)
            | FirstText(field)
            | LastText(field)
            | Values(field, _)
            | Latency(field) => field,
        };
        *field = records.only_where(condition, *field);
    }
}

/// The accumulators of one question. No two are alike.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Accumulators {
    list: Vec<Accumulator>,
    /// If it is set, measures take only the records in which this holds, although the others still make groups.
    pub condition: Option<FieldId>,
}

impl Deref for Accumulators {
    type Target = [Accumulator];

    fn deref(&self) -> &[Accumulator] {
        &self.list
    }
}

impl Accumulators {
    /// The place of an accumulator, which is added if it is new. It heeds no condition.
    pub fn place(&mut self, accumulator: Accumulator) -> usize {
        let known = self.list.iter().position(|known| *known == accumulator);
        known.unwrap_or_else(|| {
            self.list.push(accumulator);
            self.list.len() - 1
        })
    }

    /// [`Accumulators::place`], for a measure.
    pub fn add(&mut self, mut accumulator: Accumulator, records: &mut Program) -> usize {
        if let Some(condition) = self.condition {
            accumulator.restrict(condition, records);
        }
        self.place(accumulator)
    }

    /// Sets the condition, for those that there are already too.
    pub fn restrict(&mut self, condition: FieldId, records: &mut Program) {
        self.condition = Some(condition);
        for accumulator in &mut self.list {
            accumulator.restrict(condition, records);
        }
    }

    /// Adds what a measure of some fields of `records` needs, and returns its field in `results`.
    pub fn measure(
        &mut self,
        function: Aggregate,
        arguments: &[NamedField],
        records: &mut Program,
        results: &mut Program,
    ) -> FieldId {
        let (value, of) = self.value(function, arguments, records);
        let is_count = matches!(value, GroupValue::Count(_));
        let field = results.group(value, of);
        if !is_count && records.holds_seconds(arguments[0].field) {
            results.seconds.push(field);
        }
        field
    }

    /// How a group gives a measure, and its type.
    fn value(
        &mut self,
        function: Aggregate,
        arguments: &[NamedField],
        records: &mut Program,
    ) -> (GroupValue, Type) {
        let Some(first) = arguments.first() else {
            let all = self.add(Accumulator::Count(None), records);
            return (GroupValue::Count(all), Type::Number);
        };
        let field = first.field;
        let own_type = match records.type_of(field) {
            Type::Cell => Type::Label,
            other => other,
        };
        let (accumulator, of) = match function {
            Aggregate::Mean(_) => return (self.mean(field, records), Type::Number),
            Aggregate::Rank(rank) => return (self.rank(field, rank, records), Type::Number),
            Aggregate::Count => (Accumulator::Count(Some(field)), Type::Number),
            Aggregate::Distinct => (
                Accumulator::Distinct(GroupKey::new(first, records)),
                Type::Number,
            ),
            Aggregate::Sum => (Accumulator::Sum(field), Type::Number),
            Aggregate::Min if own_type.is_text() => (Accumulator::FirstText(field), own_type),
            Aggregate::Max if own_type.is_text() => (Accumulator::LastText(field), own_type),
            Aggregate::Min => (Accumulator::Min(field), own_type),
            Aggregate::Max => (Accumulator::Max(field), own_type),
            Aggregate::Stateful(measure) => {
                let fields = arguments.iter().map(|argument| argument.field).collect();
                let of = match measure.parameters()[0] {
                    MeasureParameter::Number => Type::Number,
                    _ => own_type,
                };
                (Accumulator::State(measure, fields), of)
            }
        };
        let cell = self.add(accumulator, records);
        match function {
            Aggregate::Count | Aggregate::Distinct => (GroupValue::Count(cell), of),
            _ => (GroupValue::Value(cell), of),
        }
    }

    fn mean(&mut self, field: FieldId, records: &mut Program) -> GroupValue {
        let is_empty = records.condition(Op::IsNull(field));
        GroupValue::Mean {
            sum: self.add(Accumulator::Sum(field), records),
            records: self.add(Accumulator::Count(None), records),
            empty: self.add(Accumulator::Count(Some(is_empty)), records),
        }
    }

    /// All the ranks of one field share its values.
    fn rank(&mut self, mut field: FieldId, rank: Quantile, records: &mut Program) -> GroupValue {
        if let Some(condition) = self.condition {
            field = records.only_where(condition, field);
        }
        for (values, accumulator) in self.list.iter_mut().enumerate() {
            if let Accumulator::Values(known, ranks) = accumulator
                && *known == field
            {
                let index = ranks.iter().position(|&known| known == rank);
                let index = index.unwrap_or_else(|| {
                    ranks.push(rank);
                    ranks.len() - 1
                });
                return GroupValue::Rank { values, index };
            }
        }
        let values = self.place(Accumulator::Values(field, vec![rank]));
        GroupValue::Rank { values, index: 0 }
    }
}
