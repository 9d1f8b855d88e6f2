//! The keys of joins, and the questions that notice a figure of a right table being summed more than once.

use super::QueryBuilder;
use crate::question::binder::Binder;
use crate::question::catalog::Purpose;
use crate::question::grouping::Question;
use crate::question::operand::{NamedField, Operand};
use crate::question::program::{Input, Op, Program, ReadMode};
use crate::question::query::{JoinKey, KeyPart, RightSum};
use crate::question::request::JoinRequest;
use crate::question::usage::UsageError;
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::period::Grain;
use crate::value::predicate::Matching;

impl QueryBuilder<'_> {
    pub(super) fn add_joins(&mut self) -> Result<(), UsageError> {
        for (earlier, join) in self.request.joins.iter().enumerate() {
            let scope = self.scope.before_join(earlier);
            let mut binder = Binder::new("--on", &scope, &mut self.query.program);
            let mut parts = Vec::new();
            for (left, right) in &join.on {
                let left = binder.bind_join_key(left)?;
                let part = key_part(&left, right, join, binder.program);
                parts.push(part.map_err(|cause| UsageError(format!("--on: {cause}")))?);
            }
            self.query.joins.push(JoinKey {
                parts,
                keeps_unmatched: join.keeps_unmatched,
            });
        }
        Ok(())
    }

    /// For each sum of a right table's own figures, asks how often one of its rows counts in one group.
    pub(super) fn ask_right_sums(&mut self) {
        for question in self.query.questions.clone() {
            for field in question.program.group_fields() {
                if let Some(summed) = question.summed_in(field)
                    && let Some(input) = right_input(&self.query.program, summed)
                    && self
                        .query
                        .right_sums
                        .iter()
                        .all(|known| known.join + 1 != input.table)
                {
                    self.ask_right_sum(&question, summed, input);
                }
            }
        }
    }

    fn ask_right_sum(&mut self, question: &Question, summed: FieldId, input: Input) {
        let program = &mut self.query.program;
        let line = Input {
            table: input.table,
            name: RightSum::LINE.to_owned(),
            mode: ReadMode::Own,
        };
        let line = program.add(Op::Read(line), Type::Number);
        let mut keys: Vec<NamedField> = Vec::new();
        for key in &question.keys {
            let matching = if key.folds {
                Matching::Folded
            } else {
                Matching::Exact
            };
            keys.push(NamedField {
                matching,
                ..NamedField::new("key", key.field)
            });
        }
        keys.push(NamedField::new("line", line));
        let mut uses = Question::by(&keys, program);
        uses.filter = [&question.filter[..], &[summed]].concat();
        uses.count("count", None);
        let uses = self.query.ask(uses.ranked("count", 1));
        self.query.right_sums.push(RightSum {
            join: input.table - 1,
            column: input.name,
            uses,
        });
    }
}

/// The column of a right table that a field is, or that arithmetic makes it of without any other table's.
fn right_input(program: &Program, field: FieldId) -> Option<Input> {
    let is_needed = program.needed_for(&[field]);
    let mut found: Option<&Input> = None;
    for ((op, _), _) in program
        .fields
        .iter()
        .zip(is_needed)
        .filter(|(_, is_needed)| *is_needed)
    {
        match op {
            Op::Read(input)
                if input.table > 0 && found.is_none_or(|known| known.table == input.table) =>
            {
                found = found.or(Some(input));
            }
            Op::Arithmetic(..) | Op::Constant(_) | Op::Convert(_) => {}
            _ => return None,
        }
    }
    found.cloned()
}

/// The type that a prefix such as `number:` or `month:` stands for, and the name after it.
fn prefixed(name: &str) -> Option<(Type, &str)> {
    let (prefix, column) = name.split_once(':')?;
    let prefix = prefix.trim().to_lowercase();
    let mut grains = Grain::CALENDAR.into_iter();
    let of = match prefix.as_str() {
        "number" => Type::Number,
        _ => Type::Period(grains.find(|grain| grain.names().contains(&prefix.as_str()))?),
    };
    Some((of, column.trim()))
}

/// The type as which two keys match by value, though no prefix asks for that. A date is its midnight, and beside a date
/// a number is one too, such as `20240305`.
fn shared_type(left: &Operand, right: Option<Type>, program: &Program) -> Option<Type> {
    match left {
        Operand::Column(column) if column.is_wholly_typed => match (column.of?, right?) {
            (Type::DATE, Type::DATE | Type::Number) | (Type::Number, Type::DATE) => {
                Some(Type::DATE)
            }
            (Type::DATE, Type::Clock) | (Type::Clock, Type::DATE) => Some(Type::Clock),
            _ => None,
        },
        Operand::Field(named) => {
            let of = program.type_of(named.field);
            right.filter(|&right| right == of && matches!(of, Type::DATE | Type::Number))
        }
        _ => None,
    }
}

/// Keys match by value if both are dates, or if one is asked for as a number or a period. Else they match as text.
fn key_part(
    left: &Operand,
    right: &str,
    join: &JoinRequest,
    program: &mut Program,
) -> Result<KeyPart, String> {
    let (asked, column) = match prefixed(right).filter(|_| !join.columns.knows(right)) {
        Some((of, column)) => (Some(of), column),
        None => (None, right),
    };
    let right_type = match join.columns.field(column, Purpose::Compared, program)? {
        Some(Operand::Column(column)) => column
            .of
            .filter(|&of| column.is_wholly_typed || of == Type::Number),
        _ => None,
    };
    let folds = left.matching() == Matching::Folded;
    let field = match (asked.or(shared_type(left, right_type, program)), left) {
        (Some(of), Operand::Column(column)) if asked.is_none() => {
            column.read(ReadMode::Lenient, of, program)
        }
        (Some(Type::Period(grain)), _) => left.period(grain, program)?,
        (Some(of), _) => left.as_type(of, program)?,
        (None, _) => {
            let key = left.key(program);
            let of = if program.type_of(key).is_text() {
                key
            } else {
                left.text(program)
            };
            program.add(Op::Comparable { of, folds }, Type::Label)
        }
    };
    Ok(KeyPart {
        field,
        column: column.to_owned(),
        folds,
    })
}
