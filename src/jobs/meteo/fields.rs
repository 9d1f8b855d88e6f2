//! The fields of a reading.

use crate::formats::ghcn;
use crate::jobs::columns::DATES;
use crate::question::{
    FieldNames, Matching, Named, Program, Purpose, TextFunction, Usage, Vocabulary, date_period,
};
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
    periods: &[
        Grain::YEAR,
        Grain::MONTH,
        Grain::DAY,
        Grain::QUARTER,
        Grain::WEEK,
        Grain::Weekday,
    ],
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
        let numbers = ["celsius", "tmin", "tmax", "flagged"].map(|name| (name, Type::Number));
        [("station", Type::Label), ("date", DATES)]
            .into_iter()
            .chain(numbers)
            .for_each(|(name, of)| _ = program.own(name, of));
        program
    }
}

impl Vocabulary for Fields {
    fn knows(&self, name: &str) -> bool {
        NAMES.find(name).is_some()
    }

    fn names(&self) -> Vec<String> {
        NAMES.names()
    }

    fn field(&self, name: &str, _: Purpose, program: &mut Program) -> Result<Option<Named>, Usage> {
        Ok(NAMES.find(name).map(|(name, field)| {
            let field = match field {
                Field::Read(field) => field,
                // A station's id opens with its country's FIPS code.
                Field::Country => program.text(TextFunction::Prefix(2), ghcn::STATION),
                Field::Period(grain) => date_period(program, grain, ghcn::DATE),
            };
            Named {
                matching: Matching::Loose,
                ..Named::new(name, field)
            }
        }))
    }
}
