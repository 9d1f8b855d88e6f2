//! The functions whose type follows from their arguments, and those that change a type.

use super::function::CallError;
use crate::question::operand::{Operand, common_type};
use crate::question::program::{Op, Program};
use crate::value::cell::Type;
use crate::value::column::FieldId;

pub fn choose(_: &str, arguments: &[Operand], program: &mut Program) -> Result<FieldId, CallError> {
    if arguments.len() < 2 {
        return Err(CallError::Signature);
    }
    let (pairs, otherwise) = arguments.as_chunks::<2>();
    let mut conditions = Vec::new();
    let mut values = Vec::new();
    for [condition, value] in pairs {
        conditions.push(condition.condition(program)?);
        values.push(value);
    }
    values.push(otherwise.first().unwrap_or(&Operand::Null));
    let values = in_one_type(&values, program);
    Ok(choice(&conditions, &values, program))
}

pub fn coalesce(
    _: &str,
    arguments: &[Operand],
    program: &mut Program,
) -> Result<FieldId, CallError> {
    if arguments.is_empty() {
        return Err(CallError::Signature);
    }
    let values = in_one_type(&Vec::from_iter(arguments), program);
    let mut conditions = Vec::new();
    for &value in &values[..values.len() - 1] {
        let is_missing = program.condition(Op::IsNull(value));
        conditions.push(program.condition(Op::Not(is_missing)));
    }
    Ok(choice(&conditions, &values, program))
}

/// There is one value more than there are conditions.
fn choice(conditions: &[FieldId], values: &[FieldId], program: &mut Program) -> FieldId {
    let mut operands = Vec::new();
    for (&condition, &value) in conditions.iter().zip(values) {
        operands.extend([condition, value]);
    }
    operands.push(values[conditions.len()]);
    let of = program.type_of(values[0]);
    program.add(
        Op::Choose(operands),
        if of.is_text() { Type::Label } else { of },
    )
}

/// Values that share no other type are text, and so are codes such as `01000` where no number stands beside them.
pub fn in_one_type(values: &[&Operand], program: &mut Program) -> Vec<FieldId> {
    let is_code =
        |value: &&Operand| matches!(value, Operand::Column(column) if !column.is_wholly_typed);
    let is_computed_number = |value: &&Operand| {
        matches!(value, Operand::Field(_)) && value.type_of(program).is_some_and(Type::is_quantity)
    };
    let keeps_text = values.iter().any(is_code) && !values.iter().any(is_computed_number);
    let typed = common_type(values, program)
        .filter(|_| !keeps_text)
        .and_then(|of| {
            // Tried on a copy, so that a failure leaves no column to be read as that type.
            let mut trial = program.clone();
            let fields: Option<Vec<FieldId>> = values
                .iter()
                .map(|value| value.as_type(of, &mut trial).ok())
                .collect();
            fields.map(|fields| (fields, trial))
        });
    match typed {
        Some((fields, trial)) => {
            *program = trial;
            fields
        }
        None => values.iter().map(|value| value.text(program)).collect(),
    }
}

pub fn text(_: &str, arguments: &[Operand], program: &mut Program) -> Result<FieldId, CallError> {
    let [value] = arguments else {
        return Err(CallError::Signature);
    };
    Ok(value.text(program))
}

pub fn number(_: &str, arguments: &[Operand], program: &mut Program) -> Result<FieldId, CallError> {
    let [value] = arguments else {
        return Err(CallError::Signature);
    };
    if let Some(Type::Period(_)) = value
        .type_of(program)
        .filter(|_| matches!(value, Operand::Field(_)))
    {
        // A year is the number that it is written as.
        let written = value.text(program);
        return Ok(program.convert(written, Type::Number));
    }
    Ok(value.as_type(Type::Number, program)?)
}
