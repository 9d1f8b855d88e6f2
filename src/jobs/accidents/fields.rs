//! The fields of an accident.

use std::sync::Arc;

use super::communes::Communes;
use crate::formats::baac::{DATE, PLACE};
use crate::jobs::columns::DATES;
use crate::question::{
    Condition, FieldNames, Matching, Named, Operator, Program, Purpose, TextFunction, Usage,
    Vocabulary, date_period,
};
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::period::Grain;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Field {
    Commune,
    City,
    Department,
    Period(Grain),
}

const NAMES: FieldNames<Field> = FieldNames {
    fields: &[
        ("commune insee", Field::Commune),
        ("city ville", Field::City),
        ("department departement dep", Field::Department),
    ],
    periods: &[
        Grain::YEAR,
        Grain::MONTH,
        Grain::DAY,
        Grain::QUARTER,
        Grain::WEEK,
        Grain::Weekday,
    ],
    period: Field::Period,
    quantities: &[],
};

pub struct Fields<'a>(pub Option<&'a Communes>);

impl Fields<'_> {
    /// The fields that the format fills, in its order.
    pub fn program() -> Program {
        let mut program = Program::default();
        program.own("place", Type::Label);
        program.own("date", DATES);
        program
    }

    /// The name of the place whose code is in `code`, if there is a table.
    pub fn name(&self, code: FieldId, program: &mut Program) -> Option<FieldId> {
        let names = self
            .0?
            .names
            .iter()
            .filter_map(|(code, names)| Some((code.clone(), names.first()?.clone())));
        Some(program.text(TextFunction::Lookup(Arc::new(names.collect())), code))
    }
}

/// Whether a condition is on a commune's name rather than on its code.
fn is_by_name(field: Field, condition: &Condition) -> bool {
    let is_word = condition
        .value
        .as_bytes()
        .windows(2)
        .any(|two| two.iter().all(u8::is_ascii_alphabetic));
    matches!(field, Field::Commune | Field::City) && condition.field != "insee" && is_word
}

impl Vocabulary for Fields<'_> {
    fn knows(&self, name: &str) -> bool {
        NAMES.find(name).is_some()
    }

    fn names(&self) -> Vec<String> {
        NAMES.names()
    }

    fn field(
        &self,
        name: &str,
        purpose: Purpose,
        program: &mut Program,
    ) -> Result<Option<Named>, Usage> {
        let Some((name, known)) = NAMES.find(name) else {
            return Ok(None);
        };
        let mut field = match known {
            Field::Commune => program.text(TextFunction::Commune, PLACE),
            Field::City => program.text(TextFunction::City, PLACE),
            Field::Department => program.text(TextFunction::Department, PLACE),
            Field::Period(grain) => date_period(program, grain, DATE),
        };
        if let Purpose::Test(condition) = purpose
            && is_by_name(known, condition)
        {
            field = self.name(field, program).ok_or_else(|| {
                condition.mistake("--where", "names need --communes; or use an INSEE code")
            })?;
        }
        Ok(Some(Named {
            matching: Matching::Loose,
            ..Named::new(name, field)
        }))
    }

    /// `department=6` means 06.
    fn spell_out(&self, mut condition: Condition) -> Result<Condition, Usage> {
        let width = match NAMES.find(&condition.field) {
            _ if condition.value.is_empty()
                || !matches!(condition.operator, Operator::Equal | Operator::NotEqual) =>
            {
                0
            }
            Some((_, Field::Department)) => 2,
            Some((_, field @ (Field::Commune | Field::City))) if !is_by_name(field, &condition) => {
                5
            }
            _ => 0,
        };
        condition.value = format!("{:0>width$}", condition.value);
        Ok(condition)
    }
}
