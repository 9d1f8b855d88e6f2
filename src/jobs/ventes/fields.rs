//! The fields of a sale, and behind them the headings of its file.

use super::headings::Role;
use crate::formats::{Content, Survey};
use crate::jobs::columns::{ColumnUse, DATES, Prefix};
use crate::question::{
    FieldNames, Matching, Named, Op, Program, Purpose, Usage, Vocabulary, date_period,
};
use crate::question::{Function, Question};
use crate::report::Kind;
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::period::Grain;

/// Every sale has these two, in this order, whether or not the question is about them.
pub const DATE: FieldId = 0;
pub const AMOUNT: FieldId = 1;

#[derive(Clone, Copy)]
enum Field {
    Name(Role),
    Amount,
    Period(Grain),
}

const NAMES: FieldNames<Field> = FieldNames {
    fields: &[
        ("city ville", Field::Name(Role::City)),
        ("product produit", Field::Name(Role::Product)),
    ],
    periods: &Grain::CALENDAR,
    period: Field::Period,
    quantities: &[("price prix amount montant", Field::Amount)],
};

pub struct Fields<'a> {
    /// The first file's.
    pub survey: Option<&'a Survey>,
    pub matching: Matching,
}

impl Fields<'_> {
    pub fn program() -> Program {
        let mut program = Program::default();
        program.own(Role::Date.name(), DATES);
        program.own(Role::Amount.name(), Type::Number);
        program
    }

    /// The field of a role that is text.
    pub fn name(&self, role: Role, program: &mut Program) -> Named {
        Named {
            matching: self.matching,
            ..Named::new(role.name(), program.own(role.name(), Type::Label))
        }
    }

    fn headings(&self) -> &[String] {
        self.survey.map(Survey::names).unwrap_or_default()
    }

    fn is_heading(&self, name: &str) -> bool {
        self.survey
            .is_some_and(|survey| !survey.layout.named(Prefix::split(name).1).is_empty())
    }
}

impl Vocabulary for Fields<'_> {
    fn knows(&self, name: &str) -> bool {
        NAMES.find(name).is_some() || self.is_heading(name)
    }

    fn names(&self) -> Vec<String> {
        let others = self
            .headings()
            .iter()
            .filter(|heading| NAMES.find(heading).is_none() && !heading.is_empty());
        NAMES.names().into_iter().chain(others.cloned()).collect()
    }

    fn field(
        &self,
        name: &str,
        purpose: Purpose,
        program: &mut Program,
    ) -> Result<Option<Named>, Usage> {
        let (prefix, reference) = Prefix::split(name);
        Ok(Some(match (NAMES.find(name), self.survey) {
            (Some((_, Field::Name(role))), _) => self.name(role, program),
            (Some((name, Field::Amount)), _) => Named::new(name, AMOUNT),
            (Some((name, Field::Period(grain))), _) => {
                Named::new(name, date_period(program, grain, DATE))
            }
            (None, Some(survey)) if self.is_heading(name) => {
                let column = survey.layout.resolve(reference).ok();
                let heading = column.map_or(reference, |column| &survey.names()[column]);
                let content = column.map_or(Content::Unknown, |column| survey.content(column));
                ColumnUse {
                    prefix,
                    reference,
                    heading,
                    content,
                    read: Op::Read,
                    text: (Type::Label, self.matching),
                }
                .field(purpose, program)
            }
            (None, _) => return Ok(None),
        }))
    }
}

/// The total, count and mean of `question`'s sales.
pub fn add_measures(question: &mut Question, program: &mut Program) {
    let amount = Named::new("amount", AMOUNT);
    question.measure("total", Kind::Money, Function::Sum, &amount, program);
    question.count("count", None);
    question.measure("mean", Kind::Money, Function::Mean(2), &amount, program);
}
