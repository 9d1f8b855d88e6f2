//! Arithmetic on columns, and the periods that dates and times lie in.

use crate::question::{Arithmetic, Unary};
use crate::simd::vectorised;
use crate::value::column::{Mask, Numbers};
use crate::value::date::{Date, Unit};
use crate::value::decimal::{Decimal, PLACES, POWERS};
use crate::value::numeric::Number;
use crate::value::period::Grain;
use crate::value::time::DAY;

/// How many low bits of a dated value its date takes.
pub const DATE_BITS: u32 = 23;

/// Returns the rows that overflow.
pub fn binary(
    operator: Arithmetic,
    a: &Numbers,
    b: &Numbers,
    rows: Mask,
    out: &mut Numbers,
) -> Mask {
    match operator {
        Arithmetic::Add => out.add(a, 1, b, rows),
        Arithmetic::Subtract => out.add(a, -1, b, rows),
        Arithmetic::Multiply => out.multiply(a, b, rows),
        Arithmetic::Divide => vectorised(|isa| {
            let defined = (rows & a.present & b.present).filter(|row| b.get(row) != Number::ZERO);
            let (wide, shift) = (a.wide | b.wide, (PLACES + b.scale - a.scale) as i32);
            out.complete(isa, 0, defined, defined, |row| {
                let quick = if wide.has(row) {
                    None
                } else {
                    Decimal::quotient(a.digits[row].into(), shift, b.digits[row].into())
                };
                let dividend = Decimal::scaled(a.digits[row], a.scale);
                let quick = quick.filter(|&quotient| Number::keeps_quotient(dividend, quotient));
                quick
                    .map(Number::from)
                    .or_else(|| a.get(row).over(b.get(row)))
            })
        }),
    }
}

/// Returns the rows that overflow.
pub fn unary(function: Unary, operand: &Numbers, rows: Mask, out: &mut Numbers) -> Mask {
    let (rows, scale) = (rows & operand.present, operand.scale);
    // The function's step as digits of the column, if it can be had so.
    let step = match function {
        Unary::Abs => Some(1),
        Unary::Round(places) => POWERS
            .get((scale as i32 - places).max(0) as usize)
            .map(|&power| power as i64),
        Unary::Bin(width) => Some(width.bracket(scale))
            .filter(|&(below, above)| below == above && above < 1 << 60)
            .map(|(step, _)| step),
    };
    let narrow = if step.is_some() {
        rows - operand.wide
    } else {
        Mask::NONE
    };
    for (row, step) in narrow
        .select()
        .rows()
        .zip(std::iter::repeat(step.unwrap_or(1)))
    {
        let digits = operand.digits[row];
        out.digits[row] = match function {
            Unary::Abs => digits.abs(),
            Unary::Round(_) => (digits.abs() + step / 2) / step * step * digits.signum(),
            Unary::Bin(_) => digits - digits.rem_euclid(step),
        };
    }
    vectorised(|isa| {
        out.complete(isa, scale, rows, rows - narrow, |row| match function {
            Unary::Abs => Some(operand.get(row).abs()),
            Unary::Round(places) => operand.get(row).rounded(places),
            Unary::Bin(width) => operand.get(row).floored(width.into()),
        })
    })
}

/// Maps whole numbers one to one. Rows in which they mean nothing are mapped too, so `function` must take any.
#[inline(always)]
pub fn each(operand: &Numbers, rows: Mask, out: &mut Numbers, function: impl Fn(i64) -> i64) {
    vectorised(
        #[inline(always)]
        |_| {
            for (result, &number) in out.digits[..rows.end()].iter_mut().zip(&operand.digits) {
                *result = function(number);
            }
        },
    );
    out.assume(0, rows & operand.present);
}

/// The same for a `function` that is slow, of an `argument` that repeats.
#[inline(always)]
pub fn each_remembered(
    operand: &Numbers,
    rows: Mask,
    out: &mut Numbers,
    known: &mut Vec<(i64, i64)>,
    argument: impl Fn(i64) -> i64,
    function: impl Fn(i64) -> i64,
) {
    const REMEMBERED: usize = 4096;
    known.resize(REMEMBERED, (i64::MIN, 0));
    out.assume(0, rows & operand.present);
    for row in out.present.select().rows() {
        let argument = argument(operand.digits[row]);
        let place = &mut known[argument as usize % REMEMBERED];
        if place.0 != argument {
            *place = (argument, function(argument));
        }
        out.digits[row] = place.1;
    }
}

pub fn period_of_date(
    grain: Grain,
    dates: &Numbers,
    rows: Mask,
    out: &mut Numbers,
    known: &mut Vec<(i64, i64)>,
) {
    #[inline(always)]
    fn floor(date: i64, unit: Unit) -> i64 {
        Date(date as u32).floor(unit).0.into()
    }
    match grain {
        Grain::YEAR => each(dates, rows, out, |date| floor(date, Unit::Year)),
        Grain::QUARTER => each(dates, rows, out, |date| floor(date, Unit::Quarter)),
        Grain::MONTH => each(dates, rows, out, |date| floor(date, Unit::Month)),
        Grain::DAY => each(dates, rows, out, |date| date),
        _ => each_remembered(
            dates,
            rows,
            out,
            known,
            |date| date,
            |date| grain.of_date(Date(date as u32)).number,
        ),
    }
}

pub fn period_of_clock(
    grain: Grain,
    clocks: &Numbers,
    rows: Mask,
    out: &mut Numbers,
    known: &mut Vec<(i64, i64)>,
) {
    match grain {
        Grain::Hour => each(clocks, rows, out, |clock| {
            clock.wrapping_sub(clock.rem_euclid(3600))
        }),
        Grain::Minute => each(clocks, rows, out, |clock| {
            clock.wrapping_sub(clock.rem_euclid(60))
        }),
        _ => each_remembered(
            clocks,
            rows,
            out,
            known,
            |clock| clock.div_euclid(DAY),
            |day| grain.of_clock(day * DAY).number,
        ),
    }
}

pub fn dated(values: &Numbers, dates: &Numbers, highest: bool, rows: Mask, out: &mut Numbers) {
    vectorised(
        #[inline(always)]
        |_| {
            for row in 0..rows.end() {
                let value = if highest {
                    values.digits[row].wrapping_neg()
                } else {
                    values.digits[row]
                };
                out.digits[row] = value << DATE_BITS | dates.digits[row];
            }
        },
    );
    out.assume(0, rows & values.present & dates.present);
}
