//! The fields of an accident.

use std::sync::Arc;

use super::communes::Communes;
use super::decoders::{DATE, PLACE};
use super::insee;
use crate::question::functions::{CallError, CallSite, Function, Kernel};
use crate::question::{
    Catalog, Comparator, Comparison, Constant, FieldNames, Matching, NamedField, Operand, Program,
    Purpose,
};
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::period::Grain;
use crate::value::text;

#[derive(Clone, Copy, PartialEq, Eq)]
enum AccidentField {
    Commune,
    City,
    Department,
    Period(Grain),
}

const NAMES: FieldNames<AccidentField> = FieldNames {
    fields: &[
        ("commune insee", AccidentField::Commune),
        ("city ville", AccidentField::City),
        ("department departement dep", AccidentField::Department),
    ],
    periods: &Grain::CALENDAR,
    period: AccidentField::Period,
    quantities: &[],
};

static COMMUNE: Function = Function::of_job("commune", Type::Label, |_| {
    Kernel::text(|place, out| out.extend_from_slice(insee::commune(place)))
});
static CITY: Function = Function::of_job("city", Type::Label, |_| {
    Kernel::text(|place, out| out.extend_from_slice(insee::city(insee::commune(place))))
});
static DEPARTMENT: Function = Function::of_job("department", Type::Label, |_| {
    Kernel::text(|place, out| out.extend_from_slice(insee::department(place)))
});
static NAME: Function = Function::of_job("commune_name", Type::Label, look_up);

pub static FUNCTIONS: &[&Function] = &[&COMMUNE, &CITY, &DEPARTMENT, &NAME];

fn look_up(setup: &CallSite) -> Result<Kernel, CallError> {
    let Some(Constant::Map(names)) = setup.constant(1).cloned() else {
        return Err("no names".into());
    };
    Kernel::text(move |code, out| {
        if let Some(name) = names.get(text::decode(code).as_ref()) {
            out.extend_from_slice(name.as_bytes());
        }
    })
}

/// After `commune` or `city`, it stands for the name that goes with that code.
const NAME_SUFFIX: &str = "_name";

/// The fields of an accident, with the table of `--communes` if there is one.
pub struct AccidentCatalog<'a>(pub Option<&'a Communes>);

impl AccidentCatalog<'_> {
    /// The fields that the format fills, in its order.
    pub fn program() -> Program {
        let mut program = Program::default();
        program.own("place", Type::Label);
        program.own("date", Type::DATE);
        program
    }

    /// The name of the place whose code is in `code`, if there is a table.
    pub fn name(&self, code: FieldId, program: &mut Program) -> Option<FieldId> {
        let names = self
            .0?
            .names
            .iter()
            .filter_map(|(code, names)| Some((code.clone(), names.first()?.clone())));
        let names = program.setting(Constant::Map(Arc::new(names.collect())));
        Some(NAME.apply(&[code, names], program))
    }
}

/// Whether a condition is on a commune's name rather than on its code.
fn is_by_name(field: AccidentField, condition: &Comparison) -> bool {
    let is_word = condition
        .value
        .as_bytes()
        .windows(2)
        .any(|two| two.iter().all(u8::is_ascii_alphabetic));
    matches!(field, AccidentField::Commune | AccidentField::City)
        && condition.field != "insee"
        && is_word
}

impl Catalog for AccidentCatalog<'_> {
    fn knows(&self, name: &str) -> bool {
        NAMES
            .find(name.strip_suffix(NAME_SUFFIX).unwrap_or(name))
            .is_some()
    }

    fn names(&self) -> Vec<String> {
        NAMES.names()
    }

    fn field(
        &self,
        typed: &str,
        _: Purpose,
        program: &mut Program,
    ) -> Result<Option<Operand>, String> {
        let of_name = typed.strip_suffix(NAME_SUFFIX);
        let Some((mut name, known)) = NAMES.find(of_name.unwrap_or(typed)) else {
            return Ok(None);
        };
        let mut field = match known {
            AccidentField::Commune => COMMUNE.apply(&[PLACE], program),
            AccidentField::City => CITY.apply(&[PLACE], program),
            _ if of_name.is_some() => return Ok(None),
            AccidentField::Department => DEPARTMENT.apply(&[PLACE], program),
            AccidentField::Period(grain) => program.period(grain, DATE),
        };
        if of_name.is_some() {
            field = self
                .name(field, program)
                .ok_or("names need --communes; or use an INSEE code")?;
            name = typed;
        }
        Ok(Some(Operand::Field(NamedField {
            matching: Matching::Loose,
            ..NamedField::new(name, field)
        })))
    }

    fn record(&self, program: &mut Program) -> Vec<Operand> {
        let date = Operand::Field(NamedField::new("date", program.period(Grain::DAY, DATE)));
        let places = ["department", "commune", "commune_name"];
        let places = places
            .into_iter()
            .filter_map(|name| self.field(name, Purpose::Shown, program).ok()?);
        std::iter::once(date).chain(places).collect()
    }

    fn functions(&self) -> &'static [&'static Function] {
        FUNCTIONS
    }

    /// `department=6` means 06, and `commune=Lyon` goes by the name.
    fn expand(&self, mut condition: Comparison) -> Result<Comparison, String> {
        let Some((_, field)) = NAMES.find(&condition.field) else {
            return Ok(condition);
        };
        if is_by_name(field, &condition) {
            condition.field += NAME_SUFFIX;
            return Ok(condition);
        }
        let width = match field {
            AccidentField::Department => 2,
            AccidentField::Commune | AccidentField::City => 5,
            AccidentField::Period(_) => 0,
        };
        let is_equality = matches!(condition.operator, Comparator::Equal | Comparator::NotEqual);
        if is_equality && !condition.value.is_empty() {
            condition.value = format!("{:0>width$}", condition.value);
        }
        Ok(condition)
    }
}
