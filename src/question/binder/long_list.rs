//! Turns the many equalities of a long `in (...)` into a look-up in a set.

use crate::question::program::{Op, Program};
use crate::value::column::FieldId;
use crate::value::predicate::Predicate;

/// A list of up to so many values is tested value by value.
pub const SHORT: usize = 16;

/// One condition that holds where any of these does. `None` unless they differ only in the constants that they test for.
pub fn merge(conditions: &[FieldId], program: &mut Program) -> Option<FieldId> {
    let first = *conditions.first()?;
    if conditions.iter().all(|&other| other == first) {
        return Some(first);
    }
    let ops = Vec::from_iter(conditions.iter().map(|&field| program.op(field).clone()));
    let is_like_first = |op: &Op| {
        std::mem::discriminant(op) == std::mem::discriminant(&ops[0])
            && op.operands().len() == ops[0].operands().len()
    };
    if !ops.iter().all(is_like_first) {
        return None;
    }
    let operands_at = |place: usize| Vec::from_iter(ops.iter().map(|op| op.operands()[place]));
    let differs = |&place: &usize| operands_at(place).windows(2).any(|pair| pair[0] != pair[1]);
    let differing = (0..ops[0].operands().len()).filter(differs).count();
    let mut merged = ops[0].clone();
    match &mut merged {
        Op::Test(predicate, _) if differing == 0 => {
            let tests = ops.iter().filter_map(|op| match op {
                Op::Test(predicate, _) => Some(predicate),
                _ => None,
            });
            *predicate = Predicate::one_of(tests)?;
        }
        // (a and c) or (b and c) is (a or b) and c.
        Op::All(_) if differing > 1 => return None,
        Op::All(_) | Op::Any(_) | Op::IsTrue(_) => {
            for (place, operand) in merged.operands_mut().iter_mut().enumerate() {
                *operand = merge(&operands_at(place), program)?;
            }
        }
        _ => return None,
    }
    Some(program.condition(merged))
}

/// Adds to `program` what computes a field of `longer`, which is a copy of it that has had fields added.
pub fn copy_field(field: FieldId, longer: &Program, program: &mut Program) -> FieldId {
    let is_needed = longer.needed_for(&[field]);
    let mut copies = Vec::from_iter(0..longer.fields.len());
    for added in (program.fields.len()..=field).filter(|&added| is_needed[added]) {
        let (mut op, of) = longer.fields[added].clone();
        for operand in op.operands_mut() {
            *operand = copies[*operand];
        }
        copies[added] = program.add(op, of);
    }
    copies[field]
}
