//! Binds the call of a measure. Its arguments are of a record, and its value is of a group.

use super::{BindResult, Binder};
use crate::question::accumulator::Accumulators;
use crate::question::measures::{Aggregate, MeasureParameter};
use crate::question::operand::{NamedField, Operand, name_of_formula};
use crate::question::program::Program;
use crate::question::syntax::Expression;
use crate::value::cell::Type;

/// What a binder needs to take measures in an expression on groups.
pub struct RecordScope<'a> {
    pub binder: Binder<'a>,
    pub accumulators: &'a mut Accumulators,
}

impl Binder<'_> {
    pub(super) fn measure(
        &mut self,
        call: &Expression,
        name: &str,
        arguments: &[Expression],
    ) -> BindResult<Operand> {
        let call_text = &self.source[call.span.clone()];
        if let Some(column) = self.catalog.stands_for(call_text, self.program) {
            return Ok(column);
        }
        let function: Aggregate = name.parse().map_err(|cause| call.mistake(cause))?;
        let Some(records) = self.records.as_deref_mut() else {
            return Err(call.mistake(self.misplaced_measure(name)));
        };
        let parameters = function.parameters();
        let counts_records = function == Aggregate::Count && arguments.is_empty();
        if arguments.len() != parameters.len() && !counts_records {
            return Err(call.mistake(format!("write {}", function.usage())));
        }

        let binder = &mut records.binder;
        binder.source.clone_from(&self.source);
        let mut fields = Vec::new();
        for (argument, &parameter) in arguments.iter().zip(parameters) {
            if let Some(name) = argument.name()
                && !binder.catalog.knows(name)
                && self.catalog.knows(name)
            {
                let cause = format!(
                    "{name} is a column of the result; for all its rows, write {call_text} over ()"
                );
                return Err(argument.mistake(cause));
            }
            let operand = binder.argument(argument)?;
            let field = measure_argument(&operand, parameter, binder.program);
            fields.push(field.map_err(|cause| argument.mistake(cause))?);
        }
        let field = records
            .accumulators
            .measure(function, &fields, binder.program, self.program);
        Ok(Operand::Field(NamedField::new(
            &name_of_formula(call_text),
            field,
        )))
    }

    fn misplaced_measure(&self, name: &str) -> String {
        if self.takes_windows {
            format!(
                "{name} is a measure of groups; add --by or use --agg, or for all the records write {name}(...) over ()"
            )
        } else {
            format!(
                "{name} is a measure; it goes in --agg, --derive, --having or --sort, and not inside another"
            )
        }
    }
}

/// The field that gives an argument as a measure takes it.
pub fn measure_argument(
    operand: &Operand,
    parameter: MeasureParameter,
    records: &mut Program,
) -> Result<NamedField, String> {
    let field = match (parameter, operand.type_of(records)) {
        (MeasureParameter::Any, _) => operand.filled(records),
        (MeasureParameter::Ordered, Some(Type::Condition)) => operand.key(records),
        (MeasureParameter::Ordered, Some(of)) => operand.as_type(of, records)?,
        (MeasureParameter::Shown, _) => operand.value(records)?,
        (MeasureParameter::Ordered | MeasureParameter::Number, _) => operand.number(records)?,
    };
    Ok(operand.named(field))
}
