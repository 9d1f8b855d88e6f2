//! How a job says what the names of its fields mean.

use super::condition::Condition;
use super::program::{Op, Program};
use super::test::Matching;
use super::usage::Usage;
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::period::Grain;
use crate::value::text;

/// What a field is wanted for. A table's column has no type until it is used.
#[derive(Clone, Copy)]
pub enum Purpose<'a> {
    Key,
    /// For the number of its values, or of the distinct ones.
    Count,
    /// For its least or greatest.
    Extreme,
    Arithmetic,
    Test(&'a Condition),
}

/// A field, and what results call it.
#[derive(Clone, Debug)]
pub struct Named {
    pub field: FieldId,
    pub name: String,
    pub matching: Matching,
}

impl Named {
    pub fn new(name: &str, field: FieldId) -> Named {
        Named {
            field,
            name: name.to_owned(),
            matching: Matching::Exact,
        }
    }
}

pub trait Vocabulary {
    /// Whether `name` is a field.
    fn knows(&self, name: &str) -> bool;

    /// The names to offer for one that is not known.
    fn names(&self) -> Vec<String>;

    /// Adds what computes the field to `program`. `None` if there is no such field.
    fn field(
        &self,
        name: &str,
        purpose: Purpose,
        program: &mut Program,
    ) -> Result<Option<Named>, Usage>;

    /// Spells out a condition that has a meaning of its own, such as `bot=true`.
    fn spell_out(&self, condition: Condition) -> Result<Condition, Usage> {
        Ok(condition)
    }
}

/// A job's own fields, each under its usual name and then any others, and the periods that it has.
pub struct FieldNames<F: 'static> {
    pub fields: &'static [(&'static str, F)],
    pub periods: &'static [Grain],
    pub period: fn(Grain) -> F,
    /// Listed last, since they are seldom keys.
    pub quantities: &'static [(&'static str, F)],
}

impl<F: Copy> FieldNames<F> {
    fn all(&self) -> impl Iterator<Item = (Vec<&'static str>, F)> {
        let periods = self
            .periods
            .iter()
            .map(|&grain| (grain.names().to_vec(), (self.period)(grain)));
        let split = |&(names, field): &(&'static str, F)| (names.split(' ').collect(), field);
        self.fields
            .iter()
            .map(split)
            .chain(periods)
            .chain(self.quantities.iter().map(split))
    }

    /// The field that `name` stands for, and its usual name.
    pub fn find(&self, name: &str) -> Option<(&'static str, F)> {
        let slug = text::slug(name);
        self.all()
            .find(|(names, _)| names.contains(&slug.as_str()))
            .map(|(names, field)| (names[0], field))
    }

    pub fn names(&self) -> Vec<String> {
        self.all().map(|(names, _)| names[0].to_owned()).collect()
    }
}

/// The period that the field `date` lies in.
pub fn date_period(program: &mut Program, grain: Grain, date: FieldId) -> FieldId {
    program.add(Op::PeriodOfDate(grain, date), Type::Period(grain))
}
