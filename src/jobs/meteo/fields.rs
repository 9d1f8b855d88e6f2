//! The fields of a reading.

use super::functions;
use super::ghcn;
use crate::question::functions::Function;
use crate::question::{Catalog, FieldNames, Matching, NamedField, Operand, Program, Purpose};
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::period::Grain;

#[derive(Clone, Copy)]
enum ObservationField {
    Read(FieldId),
    Country,
    Period(Grain),
}

const NAMES: FieldNames<ObservationField> = FieldNames {
    fields: &[
        ("station", ObservationField::Read(ghcn::STATION)),
        ("country pays", ObservationField::Country),
    ],
    periods: &Grain::CALENDAR,
    period: ObservationField::Period,
    quantities: &[
        ("celsius", ObservationField::Read(ghcn::CELSIUS)),
        ("tmin", ObservationField::Read(ghcn::MINIMUM)),
        ("tmax", ObservationField::Read(ghcn::MAXIMUM)),
    ],
};

/// The fields of an observation, by name.
pub struct ObservationCatalog;

impl ObservationCatalog {
    /// The fields that the format fills, in its order.
    pub fn program() -> Program {
        let mut program = Program::default();
        program.own("station", Type::Label);
        program.own("date", Type::DATE);
        for name in ["celsius", "tmin", "tmax", "flagged"] {
            program.own(name, Type::Number);
        }
        program
    }
}

impl Catalog for ObservationCatalog {
    fn knows(&self, name: &str) -> bool {
        NAMES.find(name).is_some()
    }

    fn names(&self) -> Vec<String> {
        NAMES.names()
    }

    fn field(
        &self,
        name: &str,
        _: Purpose,
        program: &mut Program,
    ) -> Result<Option<Operand>, String> {
        let Some((name, field)) = NAMES.find(name) else {
            return Ok(None);
        };
        let field = match field {
            ObservationField::Read(field) => field,
            ObservationField::Country => functions::COUNTRY.apply(&[ghcn::STATION], program),
            ObservationField::Period(grain) => program.period(grain, ghcn::DATE),
        };
        Ok(Some(Operand::Field(NamedField {
            matching: Matching::Loose,
            ..NamedField::new(name, field)
        })))
    }

    fn record(&self, _: &mut Program) -> Vec<Operand> {
        let fields = [
            ("station", ghcn::STATION),
            ("date", ghcn::DATE),
            ("tmin", ghcn::MINIMUM),
            ("tmax", ghcn::MAXIMUM),
        ];
        fields
            .map(|(name, field)| Operand::Field(NamedField::new(name, field)))
            .into()
    }

    fn functions(&self) -> &'static [&'static Function] {
        functions::ALL
    }
}
