//! The fields of a sale, and behind them the headings of its file.

use super::headings::SaleRole;
use crate::jobs::columns::ColumnCatalog;
use crate::question::{
    Aggregate, Catalog, FieldNames, Matching, NamedField, Operand, Program, Purpose, Question,
    functions, time_type,
};
use crate::report::Kind;
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::period::Grain;

/// Every sale has these two, in this order, whether or not the question is about them.
pub const DATE: FieldId = 0;
pub const AMOUNT: FieldId = 1;

#[derive(Clone, Copy)]
enum SaleField {
    Name(SaleRole),
    Amount,
    Period(Grain),
}

const NAMES: FieldNames<SaleField> = FieldNames {
    fields: &[
        ("city ville", SaleField::Name(SaleRole::City)),
        ("product produit", SaleField::Name(SaleRole::Product)),
    ],
    periods: &Grain::CALENDAR,
    period: SaleField::Period,
    quantities: &[("price prix amount montant", SaleField::Amount)],
};

/// The field of a sale's date with its time of day.
pub const TIME: &str = "time";

/// What is made of that. A heading of the same name comes first.
const TIME_NAMES: [&str; 4] = [TIME, "hour", "minute", "hour_of_day"];

/// The fields of a sale, by name.
pub struct SaleCatalog<'a> {
    /// The first file's.
    pub columns: &'a ColumnCatalog,
    pub matching: Matching,
    /// Whether its dates have times of day.
    pub has_times: bool,
    /// Those of the date, the city and the product that it has.
    pub roles: Vec<SaleRole>,
}

impl SaleCatalog<'_> {
    pub fn program() -> Program {
        let mut program = Program::default();
        program.own(SaleRole::Date.name(), Type::DATE);
        program.own(SaleRole::Amount.name(), Type::Number);
        program
    }

    /// The field of a role that is text.
    pub fn name(&self, role: SaleRole, program: &mut Program) -> NamedField {
        NamedField {
            matching: self.matching,
            ..NamedField::new(role.name(), program.own(role.name(), Type::Label))
        }
    }

    /// With `--tz`, the day of a sale follows from its time.
    pub fn date(&self, program: &mut Program) -> FieldId {
        if self.has_times && program.zone.is_some() {
            self.time(program)
        } else {
            DATE
        }
    }

    pub fn time(&self, program: &mut Program) -> FieldId {
        program.own(TIME, time_type(program))
    }

    fn part_of_time(&self, name: &str, program: &mut Program) -> Result<Operand, String> {
        if !self.has_times {
            return Err(format!(
                "there is no {name}, since the dates have no time of day"
            ));
        }
        let time = Operand::Field(NamedField::new(TIME, self.time(program)));
        match functions::find(name) {
            Some(function) => Ok(Operand::Field(NamedField::new(
                name,
                function.bind(&[time], program)?,
            ))),
            None => Ok(time),
        }
    }

    fn is_heading(&self, name: &str) -> bool {
        self.columns.has_heading(name)
    }
}

impl Catalog for SaleCatalog<'_> {
    fn knows(&self, name: &str) -> bool {
        NAMES.find(name).is_some()
            || self.is_heading(name)
            || self.has_times && TIME_NAMES.contains(&name)
    }

    fn names(&self) -> Vec<String> {
        let mut names = NAMES.names();
        names.extend(
            self.columns
                .names()
                .into_iter()
                .filter(|heading| NAMES.find(heading).is_none()),
        );
        names
    }

    fn field(
        &self,
        name: &str,
        purpose: Purpose,
        program: &mut Program,
    ) -> Result<Option<Operand>, String> {
        let own = NAMES
            .find(name)
            .filter(|_| purpose != Purpose::Prefixed || !self.is_heading(name));
        let named = match own {
            Some((_, SaleField::Name(role))) => self.name(role, program),
            Some((name, SaleField::Amount)) => NamedField::new(name, AMOUNT),
            Some((name, SaleField::Period(grain))) => {
                let date = self.date(program);
                NamedField::new(name, program.period(grain, date))
            }
            None if self.is_heading(name) => {
                return Ok(Some(Operand::Column(self.columns.column(name))));
            }
            None if TIME_NAMES.contains(&name) => {
                return self.part_of_time(name, program).map(Some);
            }
            None => return Ok(None),
        };
        Ok(Some(Operand::Field(named)))
    }

    fn record(&self, program: &mut Program) -> Vec<Operand> {
        let mut fields = Vec::new();
        for &role in &self.roles {
            fields.push(match role {
                SaleRole::Date => NamedField::new(
                    "date",
                    if self.has_times {
                        self.time(program)
                    } else {
                        DATE
                    },
                ),
                _ => self.name(role, program),
            });
        }
        fields.push(NamedField::new("price", AMOUNT));
        fields.into_iter().map(Operand::Field).collect()
    }
}

/// The total, count and mean of `question`'s sales.
pub fn add_measures(question: &mut Question, program: &mut Program) {
    let amount = NamedField::new("amount", AMOUNT);
    question.measure("total", Kind::Money, Aggregate::Sum, &amount, program);
    question.count("count", None);
    question.measure("mean", Kind::Money, Aggregate::Mean(2), &amount, program);
}
