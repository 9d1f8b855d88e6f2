//! How a job says what the names of its fields mean.

use super::functions::Function;
use super::operand::Operand;
use super::program::Program;
use super::syntax::Comparator;
use crate::value::period::Grain;
use crate::value::text;

/// What a field is wanted for, where that changes what its name means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// Its values may be seen in the result.
    Shown,
    Compared,
    /// As in `month:date`, which means a heading before one of the job's own fields.
    Prefixed,
}

/// A field against a constant, as it was written.
#[derive(Clone, Debug)]
pub struct Comparison {
    pub field: String,
    pub operator: Comparator,
    pub value: String,
}

/// The fields that a job offers, by name.
pub trait Catalog {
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
    ) -> Result<Option<Operand>, String>;

    /// The fields that a listed record has.
    fn record(&self, program: &mut Program) -> Vec<Operand>;

    /// What a call such as `sum(amount)` is, where that is a column already.
    fn stands_for(&self, _call: &str, _program: &mut Program) -> Option<Operand> {
        None
    }

    /// Whether a name that it does not know may still be a field, further down the file.
    fn is_open(&self) -> bool {
        false
    }

    /// Expands a comparison that has a meaning of its own, such as `bot=true`.
    fn expand(&self, comparison: Comparison) -> Result<Comparison, String> {
        Ok(comparison)
    }

    /// The function that hides what must not be shown of a record's text.
    fn line_filter(&self) -> Option<&'static Function> {
        None
    }

    /// Those that its fields are computed by, besides the language's.
    fn functions(&self) -> &'static [&'static Function] {
        &[]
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
