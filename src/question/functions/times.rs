//! Periods, and the kernels of the functions on dates and times.

use super::function::{CallError, CallSite, Function, Kernel};
use crate::question::operand::Operand;
use crate::question::program::{Op, Program};
use crate::simd::vectorised;
use crate::value::cell::Type;
use crate::value::column::{FieldId, Numbers};
use crate::value::date::Date;
use crate::value::period::{Grain, Period};
use crate::value::time::{DAY, MICROS};

pub fn period(
    name: &str,
    arguments: &[Operand],
    program: &mut Program,
) -> Result<FieldId, CallError> {
    let mut grains = Grain::CALENDAR
        .into_iter()
        .chain([Grain::Hour, Grain::Minute]);
    let (Some(grain), [of]) = (
        grains.find(|grain| grain.names().contains(&name)),
        arguments,
    ) else {
        return Err(CallError::Signature);
    };
    // The hour of a time of day is the time at which it starts.
    if let (Some(Type::Duration), Grain::Hour | Grain::Minute) = (of.type_of(program), grain) {
        let time = of.as_type(Type::Duration, program)?;
        let width = program.number(if grain == Grain::Hour {
            3600.into()
        } else {
            60.into()
        });
        return Ok(program.add(
            Op::Call("bin".to_owned(), vec![time, width]),
            Type::Duration,
        ));
    }
    Ok(of.period(grain, program)?)
}

/// The period just before another. Users cannot call it.
pub static PERIOD_BEFORE: Function = Function::new("period before", "", &[], None, period_before);

fn period_before(setup: &CallSite) -> Result<Kernel, CallError> {
    let Type::Period(grain) = setup.type_of(0) else {
        return Err(CallError::Signature);
    };
    let mut known = hashbrown::HashMap::new();
    Kernel::batch(move |arguments, out| {
        let periods = arguments.numbers(0);
        let out = out.numbers_mut();
        out.assume(0, arguments.rows & periods.present);
        for row in out.present.select().rows() {
            let number = periods.digits[row];
            match known
                .entry(number)
                .or_insert_with(|| Period { grain, number }.previous())
            {
                Some(before) => out.digits[row] = before.number,
                None => out.present.set(row, false),
            }
        }
    })
}

/// The microseconds of a time, or of a duration.
fn micros(numbers: &Numbers, of: Type, row: usize) -> i64 {
    match of {
        Type::Duration => numbers.get(row).decimal_below().bracket(6).0,
        _ => numbers.digits[row],
    }
}

pub fn hour_of_day(setup: &CallSite) -> Result<Kernel, CallError> {
    let of = setup.type_of(0);
    if let Op::Convert(from) = setup.program.op(setup.arguments[0])
        && setup.program.type_of(*from) == Type::DATE
    {
        return Err("a date has no time of day".into());
    }
    let zone = (of == Type::Instant).then(|| setup.program.zone().clone());
    Kernel::batch(move |arguments, out| {
        let times = arguments.numbers(0);
        let out = out.numbers_mut();
        out.assume(0, arguments.rows & times.present);
        for row in out.present.select().rows() {
            let seconds = micros(times, of, row).div_euclid(MICROS);
            let east = zone.as_ref().map_or(0, |zone| zone.east(seconds));
            out.digits[row] = (seconds + east).rem_euclid(DAY) / 3600;
        }
    })
}

pub fn days_between(_: &CallSite) -> Result<Kernel, CallError> {
    Kernel::batch(|arguments, out| {
        let days =
            |index: usize, row: usize| Date(arguments.numbers(index).digits[row] as u32).days();
        let out = out.numbers_mut();
        out.assume(0, arguments.complete_rows());
        for row in out.present.select().rows() {
            out.digits[row] = days(1, row) - days(0, row);
        }
    })
}

pub fn seconds_between(setup: &CallSite) -> Result<Kernel, CallError> {
    let of = setup.type_of(0);
    if of != setup.type_of(1) {
        return Err("one has a date, and the other is only a time of day".into());
    }
    Kernel::batch(move |arguments, out| {
        let rows = arguments.complete_rows();
        let out = out.numbers_mut();
        for row in rows.select().rows() {
            let [from, to] = [0, 1].map(|index| micros(arguments.numbers(index), of, row));
            out.digits[row] = to.saturating_sub(from);
        }
        vectorised(|isa| out.check(isa, 6, rows));
    })
}
