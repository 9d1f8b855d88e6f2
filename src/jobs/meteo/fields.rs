//! The fields of a reading.

use super::functions;
use crate::formats::ghcn;
use crate::question::functions::Function;
use crate::question::{Catalog, FieldNames, Matching, Named, Operand, Program, Purpose};
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::period::Grain;

#[derive(Clone, Copy)]
enum Field {
    Read(FieldId),
    Country,
    Period(Grain),
}

const NAMES: FieldNames<Field> = FieldNames {
    fields: &[
        ("station", Field::Read(ghcn::STATION)),
        ("country pays", Field::Country),
    ],
    periods: &Grain::CALENDAR,
    period: Field::Period,
    quantities: &[
        ("celsius", Field::Read(ghcn::CELSIUS)),
        ("tmin", Field::Read(ghcn::MINIMUM)),
        ("tmax", Field::Read(ghcn::MAXIMUM)),
    ],
};

pub struct Fields;

impl Fields {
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

impl Catalog for Fields {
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
            Field::Read(field) => field,
            Field::Country => functions::COUNTRY.apply(&[ghcn::STATION], program),
            Field::Period(grain) => program.period(grain, ghcn::DATE),
        };
        Ok(Some(Operand::Field(Named {
            matching: Matching::Loose,
            ..Named::new(name, field)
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
            .map(|(name, field)| Operand::Field(Named::new(name, field)))
            .into()
    }

    fn functions(&self) -> &'static [&'static Function] {
        functions::ALL
    }
}
