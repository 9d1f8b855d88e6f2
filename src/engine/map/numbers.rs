//! Arithmetic on columns, and the periods that dates and times lie in.

use crate::question::Arithmetic;
use crate::question::functions::map_wholes;
use crate::simd::vectorised;
use crate::value::column::{Mask, Numbers};
use crate::value::date::{Date, DateUnit};
use crate::value::decimal::{Decimal, PLACES, POWERS};
use crate::value::numeric::Number;
use crate::value::period::Grain;
use crate::value::rounding::Rounding;
use crate::value::time::{DAY, MICROS};
use crate::value::zone::Zone;

/// Returns the rows that overflow.
pub fn arithmetic(
    operator: Arithmetic,
    a: &Numbers,
    b: &Numbers,
    rows: Mask,
    out: &mut Numbers,
) -> Mask {
    // A division by zero gives a missing value.
    let divisible = || (rows & a.present & b.present).filter(|row| b.get(row) != Number::ZERO);
    match operator {
        Arithmetic::Add => out.add(a, 1, b, rows),
        Arithmetic::Subtract => out.add(a, -1, b, rows),
        Arithmetic::Multiply => out.multiply(a, b, rows),
        Arithmetic::Divide => divide(a, b, divisible(), out),
        Arithmetic::Remainder => remainder(a, b, divisible(), out),
    }
}

fn divide(a: &Numbers, b: &Numbers, rows: Mask, out: &mut Numbers) -> Mask {
    let wide = a.wide | b.wide;
    let shift = (PLACES + b.scale - a.scale) as i32;
    let quick = |row: usize| {
        let quotient = Decimal::quotient(a.digits[row].into(), shift, b.digits[row].into())?;
        Number::keeps_quotient(Decimal::scaled(a.digits[row], a.scale), quotient)
            .then(|| quotient.into())
    };
    let quotient = |row: usize| {
        let found = if wide.has(row) { None } else { quick(row) };
        found.or_else(|| a.get(row).over(b.get(row)))
    };
    vectorised(|isa| out.complete(isa, 0, rows, rows, quotient))
}

fn remainder(a: &Numbers, b: &Numbers, rows: Mask, out: &mut Numbers) -> Mask {
    let narrow = if a.scale == b.scale {
        rows - (a.wide | b.wide)
    } else {
        Mask::NONE
    };
    for row in narrow {
        out.digits[row] = a.digits[row] % b.digits[row];
    }
    vectorised(|isa| {
        out.complete(isa, a.scale, rows, rows - narrow, |row| {
            a.get(row).remainder(b.get(row))
        })
    })
}

pub fn round(rounding: Rounding, numbers: &Numbers, rows: Mask, out: &mut Numbers) {
    let places = rounding.places();
    let rows = rows & numbers.present;
    if numbers.scale <= places && (rows & numbers.wide).is_empty() {
        out.copy_from(numbers);
        return;
    }
    let mut others = Mask::NONE;
    for row in rows.select().rows() {
        let exact = numbers.get(row).exact();
        match exact.and_then(|decimal| decimal.digits_at(places)) {
            Some(digits) if digits != 0 || exact == Some(Decimal::ZERO) => out.digits[row] = digits,
            _ => others.set(row, true),
        }
    }
    let rounded = |row| Some(rounding.apply(numbers.get(row)));
    vectorised(|isa| out.complete(isa, places, rows, others, rounded));
}

/// Returns the rows that overflow.
pub fn round_quotient(
    rounding: Rounding,
    a: &Numbers,
    b: &Numbers,
    rows: Mask,
    out: &mut Numbers,
) -> Mask {
    // With a longer divisor, rounding once could differ from rounding to 18 decimals first, as all else does.
    const LONGEST_DIVISOR: u64 = 100_000_000_000;
    let places = rounding.places();
    let power = |exponent: u32| POWERS.get(exponent as usize).copied();
    let factors = power((places + b.scale).saturating_sub(a.scale))
        .zip(power(a.scale.saturating_sub(places + b.scale)));
    let quick = |row: usize| {
        let dividend = a.digits[row].unsigned_abs().checked_mul(factors?.0)?;
        let divisor = b.digits[row].unsigned_abs().checked_mul(factors?.1);
        let divisor = divisor.filter(|&divisor| divisor < LONGEST_DIVISOR)?;
        let magnitude =
            i64::try_from(dividend.checked_add(divisor / 2)?.checked_div(divisor)?).ok()?;
        (magnitude != 0 || dividend == 0)
            .then_some(magnitude * a.digits[row].signum() * b.digits[row].signum())
    };

    let rows = rows & a.present & b.present;
    let mut others = rows & (a.wide | b.wide);
    for row in (rows - others).select().rows() {
        match quick(row) {
            Some(digits) => out.digits[row] = digits,
            None => others.set(row, true),
        }
    }
    // A division by zero gives a missing value.
    let undefined = others.filter(|row| b.get(row) == Number::ZERO);
    let rounded = |row| Some(rounding.apply(a.get(row).over(b.get(row))?));
    vectorised(|isa| out.complete(isa, places, rows - undefined, others - undefined, rounded))
}

/// The results of a slow function of whole numbers, for the arguments that came last.
#[derive(Default)]
pub struct RecentResults(Vec<(i64, i64)>);

impl RecentResults {
    const PLACES: usize = 4096;

    /// `result` gets a row's number, and what `function` gives for the `argument` of that.
    #[inline(always)]
    fn map(
        &mut self,
        operand: &Numbers,
        rows: Mask,
        out: &mut Numbers,
        (argument, function): (impl Fn(i64) -> i64, impl Fn(i64) -> i64),
        result: impl Fn(i64, i64) -> i64,
    ) {
        self.0.resize(RecentResults::PLACES, (i64::MIN, 0));
        let present = rows & operand.present;
        for row in present.select().rows() {
            let argument = argument(operand.digits[row]);
            let place = &mut self.0[argument as usize % RecentResults::PLACES];
            if place.0 != argument {
                *place = (argument, function(argument));
            }
            out.digits[row] = result(operand.digits[row], place.1);
        }
        vectorised(|isa| out.check(isa, 0, present));
    }
}

pub fn local_time(
    zone: &Zone,
    instants: &Numbers,
    rows: Mask,
    out: &mut Numbers,
    known: &mut RecentResults,
) {
    if let Zone::Fixed(east) = zone {
        map_wholes(instants, rows, out, |utc| utc.wrapping_add(east * MICROS));
        return;
    }
    let east_by_second = (
        |utc: i64| utc.div_euclid(MICROS),
        |second| zone.east(second),
    );
    known.map(instants, rows, out, east_by_second, |utc, east| {
        utc + east * MICROS
    });
}

pub fn period_of_date(
    grain: Grain,
    dates: &Numbers,
    rows: Mask,
    out: &mut Numbers,
    known: &mut RecentResults,
) {
    #[inline(always)]
    fn floor(date: i64, unit: DateUnit) -> i64 {
        Date(date as u32).floor(unit).0.into()
    }
    match grain {
        Grain::YEAR => map_wholes(dates, rows, out, |date| floor(date, DateUnit::Year)),
        Grain::QUARTER => map_wholes(dates, rows, out, |date| floor(date, DateUnit::Quarter)),
        Grain::MONTH => map_wholes(dates, rows, out, |date| floor(date, DateUnit::Month)),
        Grain::DAY => map_wholes(dates, rows, out, |date| date),
        _ => {
            let period_by_date = (|date| date, |date| grain.of_date(Date(date as u32)).number);
            known.map(dates, rows, out, period_by_date, |_, period| period);
        }
    }
}

pub fn period_of_clock(
    grain: Grain,
    clocks: &Numbers,
    rows: Mask,
    out: &mut Numbers,
    known: &mut RecentResults,
) {
    match grain {
        Grain::Hour => map_wholes(clocks, rows, out, |clock| {
            clock.div_euclid(3600 * MICROS) * 3600
        }),
        Grain::Minute => map_wholes(clocks, rows, out, |clock| {
            clock.div_euclid(60 * MICROS) * 60
        }),
        _ => {
            let period_by_day = (
                |clock: i64| clock.div_euclid(DAY * MICROS),
                |day| grain.of_clock(day * DAY).number,
            );
            known.map(clocks, rows, out, period_by_day, |_, period| period);
        }
    }
}
