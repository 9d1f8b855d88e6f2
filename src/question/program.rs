//! The fields of a query: those that a format reads, and those that are computed from them.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::expression::{Arithmetic, Expression, Unary};
use super::test::{Check, Test};
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::decimal::Decimal;
use crate::value::geo::Databases;
use crate::value::period::Grain;
use crate::value::zone::Zone;

/// What a field is read from. Its job knows where that is in each file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Input {
    /// One of the job's own fields, by its name.
    Own(String),
    /// A column, as the user called it.
    Column(String),
    /// The same, with a mark such as `NA` read as empty.
    Values(String),
}

/// Text made from text. All but the first three are worked out once for each distinct value.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum TextFunction {
    /// So many bytes from the start.
    Prefix(u32),
    /// One of the parts that NULs separate.
    Part(usize),
    /// A request target without its query string.
    Path,
    /// As UTF-8, or empty if it is blank.
    Comparable {
        folds: bool,
    },
    /// With the user's own routes.
    Route(Vec<String>),
    ReferrerHost,
    /// A client as its network.
    Anonymised,
    /// Text without any whole address.
    Scrubbed,
    Country(Arc<Databases>),
    /// An agent's browser, system and robot, as three parts.
    Client,
    Commune,
    City,
    Department,
    Lookup(Arc<BTreeMap<String, String>>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Op {
    Read(Input),
    /// Read from the right table of the join.
    Joined(Input),
    Constant(Decimal),
    Unary(Unary, FieldId),
    Binary(Arithmetic, FieldId, FieldId),
    /// An instant's reading on the clock of a zone.
    LocalTime(FieldId),
    PeriodOfDate(Grain, FieldId),
    PeriodOfClock(Grain, FieldId),
    HourOfDay(FieldId),
    /// The number of an address's autonomous system.
    Network(Arc<Databases>, FieldId),
    /// A status as `4xx`.
    StatusClass(FieldId),
    Text(TextFunction, FieldId),
    /// A number or a period as results show it.
    Written(FieldId),
    /// A number of one decimal above its date, so that the least is the lowest, or the highest, on its earliest day.
    Dated {
        value: FieldId,
        date: FieldId,
        highest: bool,
    },
    /// These two have no value, but are filled in the rows where they hold.
    Holds(Test, FieldId),
    Any(Vec<FieldId>),
}

impl Op {
    /// The fields that it is computed from.
    pub fn operands(&self) -> impl Iterator<Item = FieldId> {
        let (first, others): (_, &[FieldId]) = match self {
            Op::Read(_) | Op::Joined(_) | Op::Constant(_) => (None, &[]),
            Op::Unary(_, of)
            | Op::LocalTime(of)
            | Op::PeriodOfDate(_, of)
            | Op::PeriodOfClock(_, of)
            | Op::HourOfDay(of)
            | Op::Network(_, of)
            | Op::StatusClass(of)
            | Op::Text(_, of)
            | Op::Written(of)
            | Op::Holds(_, of) => (Some(*of), &[]),
            Op::Binary(_, a, b)
            | Op::Dated {
                value: a, date: b, ..
            } => (Some(*a), std::slice::from_ref(b)),
            Op::Any(tests) => (None, tests),
        };
        first.into_iter().chain(others.iter().copied())
    }
}

/// A field is computed only from those before it. No two are alike, so shared work is done once.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Program {
    pub fields: Vec<(Op, Type)>,
    /// The zone that instants are shown and grouped in.
    pub zone: Zone,
}

impl Program {
    pub fn add(&mut self, op: Op, of: Type) -> FieldId {
        let field = (op, of);
        self.fields
            .iter()
            .position(|known| *known == field)
            .unwrap_or_else(|| {
                self.fields.push(field);
                self.fields.len() - 1
            })
    }

    pub fn type_of(&self, field: FieldId) -> Type {
        self.fields[field].1
    }

    /// For each field, whether any of `results` is computed from it.
    pub fn needed_for(&self, results: &[FieldId]) -> Vec<bool> {
        let mut needed: Vec<bool> = (0..self.fields.len())
            .map(|field| results.contains(&field))
            .collect();
        for (field, (op, _)) in self.fields.iter().enumerate().rev() {
            op.operands()
                .for_each(|operand| needed[operand] |= needed[field]);
        }
        needed
    }

    /// One of the job's own fields.
    pub fn own(&mut self, name: &str, of: Type) -> FieldId {
        self.add(Op::Read(Input::Own(name.to_owned())), of)
    }

    /// The fields that formats must read.
    pub fn inputs(&self) -> impl Iterator<Item = (FieldId, &Input, Type)> {
        self.fields
            .iter()
            .enumerate()
            .filter_map(|(field, (op, of))| {
                if let Op::Read(input) = op {
                    Some((field, input, *of))
                } else {
                    None
                }
            })
    }

    pub fn text(&mut self, function: TextFunction, of: FieldId) -> FieldId {
        self.add(Op::Text(function, of), Type::Label)
    }

    /// A field that is filled where `test` holds of `field`.
    pub fn holds(&mut self, test: Test, mut field: FieldId) -> FieldId {
        if matches!(test.check, Check::Pattern(_)) && !self.type_of(field).is_text() {
            field = self.add(Op::Written(field), Type::Label);
        }
        self.add(Op::Holds(test, field), Type::Whole)
    }

    pub fn compute(&mut self, expression: &Expression<FieldId>) -> FieldId {
        let op = match expression {
            Expression::Field(field) => return *field,
            Expression::Number(number) => Op::Constant(*number),
            Expression::Unary(function, operand) => Op::Unary(*function, self.compute(operand)),
            Expression::Binary(operator, a, b) => {
                Op::Binary(*operator, self.compute(a), self.compute(b))
            }
        };
        self.add(op, Type::Number)
    }
}
