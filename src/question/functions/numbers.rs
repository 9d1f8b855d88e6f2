//! The kernels of the functions on numbers.

use super::function::{CallError, CallSite, Kernel};
use crate::simd::vectorised;
use crate::value::cell::Type;
use crate::value::column::{Mask, Numbers};
use crate::value::decimal::POWERS;
use crate::value::numeric::Number;
use crate::value::time::MICROS;

/// Maps whole numbers one to one. Rows in which they mean nothing are mapped too, so `function` must take any.
#[inline(always)]
pub fn map_wholes(operand: &Numbers, rows: Mask, out: &mut Numbers, function: impl Fn(i64) -> i64) {
    vectorised(
        #[inline(always)]
        |isa| {
            for (result, &number) in out.digits[..rows.end()].iter_mut().zip(&operand.digits) {
                *result = function(number);
            }
            out.check(isa, 0, rows & operand.present);
        },
    );
}

/// For a function that keeps a column's scale. `step` gives its step in digits of that scale, if it is a whole number
/// of them; `quick` then works on digits and that step, and `exact` takes the other rows.
fn in_steps(
    step: impl Fn(u32) -> Option<i64> + 'static,
    quick: impl Fn(i64, i64) -> i64 + 'static,
    exact: impl Fn(Number) -> Option<Number> + 'static,
) -> Result<Kernel, CallError> {
    Ok(Kernel::Batch(Box::new(move |arguments, out| {
        let operand = arguments.numbers(0);
        let out = out.numbers_mut();
        let rows = arguments.rows & operand.present;
        let mut others = rows;
        if let Some(step) = step(operand.scale) {
            others = rows & operand.wide;
            for row in (rows - others).select().rows() {
                out.digits[row] = quick(operand.digits[row], step);
            }
        }
        vectorised(|isa| {
            out.complete(isa, operand.scale, rows, others, |row| {
                exact(operand.get(row))
            })
        })
    })))
}

fn one(scale: u32) -> Option<i64> {
    Some(POWERS[scale as usize] as i64)
}

pub fn abs(_: &CallSite) -> Result<Kernel, CallError> {
    in_steps(one, |digits, _| digits.abs(), |number| Some(number.abs()))
}

pub fn floor(_: &CallSite) -> Result<Kernel, CallError> {
    floored(1.into())
}

pub fn ceil(_: &CallSite) -> Result<Kernel, CallError> {
    let exact = |number: Number| Some(number.negated().floored(1.into())?.negated());
    in_steps(
        one,
        |digits, step| digits + (-digits).rem_euclid(step),
        exact,
    )
}

pub fn round(setup: &CallSite) -> Result<Kernel, CallError> {
    let places = match setup.arguments.get(1) {
        None => Some(0),
        Some(_) => setup.number(1).and_then(Number::whole),
    };
    let places = places.filter(|places| places.abs() <= 18);
    let places = places.ok_or("decimals must be a whole number up to 18")? as i32;
    in_steps(
        move |scale| Some(*POWERS.get((scale as i32 - places).max(0) as usize)? as i64),
        |digits, step| (digits.abs() + step / 2) / step * step * digits.signum(),
        move |number| number.rounded(places),
    )
}

fn floored(width: Number) -> Result<Kernel, CallError> {
    let step = move |scale| {
        let (below, above) = width.exact()?.bracket(scale);
        (below == above && above < 1 << 60).then_some(below)
    };
    in_steps(
        step,
        |digits, step| digits - digits.rem_euclid(step),
        move |number| number.floored(width),
    )
}

pub fn bin(setup: &CallSite) -> Result<Kernel, CallError> {
    let width = setup.number(1).filter(|&width| width > Number::ZERO);
    let width = width.ok_or("width must be a number above zero")?;
    if !setup.type_of(0).is_time() {
        return floored(width);
    }
    let micros = width.times((MICROS as u64).into()).and_then(Number::whole);
    let micros = micros
        .filter(|&micros| micros < 1 << 56)
        .ok_or("width must be whole microseconds")?;
    // Bins start where the local clock is round, whatever its offset from UTC.
    let zone = (setup.type_of(0) == Type::Instant).then(|| setup.program.zone().clone());
    Kernel::batch(move |arguments, out| {
        map_wholes(
            arguments.numbers(0),
            arguments.rows,
            out.numbers_mut(),
            |time| {
                let east = zone
                    .as_ref()
                    .map_or(0, |zone| zone.east(time.div_euclid(MICROS)));
                time.wrapping_sub(time.wrapping_add(east * MICROS).rem_euclid(micros))
            },
        );
    })
}

/// A result that is not finite is missing.
fn of_doubles(function: fn(f64) -> f64) -> Result<Kernel, CallError> {
    Kernel::batch(move |arguments, out| {
        let operand = arguments.numbers(0);
        let out = out.numbers_mut();
        out.reset();
        for row in arguments.rows & operand.present {
            if let Some(result) = Number::from_f64(function(operand.get(row).to_f64())) {
                out.set(row, result);
            }
        }
        out.align();
    })
}

pub fn sqrt(_: &CallSite) -> Result<Kernel, CallError> {
    of_doubles(f64::sqrt)
}

pub fn ln(_: &CallSite) -> Result<Kernel, CallError> {
    // The platform's own logarithm may differ in its last digit from one machine of a cluster to another.
    of_doubles(libm::log)
}
