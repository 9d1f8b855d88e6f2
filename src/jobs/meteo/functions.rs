//! The functions that a reading's fields are computed by.

use crate::question::functions::{CallError, CallSite, Function, Kernel, map_wholes};
use crate::simd::vectorised;
use crate::value::cell::Type;

/// How many low bits of a dated reading its date takes.
const DATE_BITS: u32 = 23;

/// A station's id opens with its country's FIPS code.
pub static COUNTRY: Function = Function::of_job("station_country", Type::Label, country);
/// Tenths of a degree times a sign, above their date. The least is the lowest, or the highest, on its earliest day.
pub static DATED: Function = Function::of_job("dated", Type::Number, dated);
/// These two take that apart again.
pub static DATED_CELSIUS: Function = Function::of_job("dated_celsius", Type::Number, dated_celsius);
pub static DATED_DAY: Function = Function::of_job("dated_day", Type::DATE, dated_day);

pub static ALL: &[&Function] = &[&COUNTRY, &DATED, &DATED_CELSIUS, &DATED_DAY];

fn country(_: &CallSite) -> Result<Kernel, CallError> {
    Kernel::batch(|arguments, out| {
        let out = out.texts_mut();
        out.copy_from(arguments.column(0).texts());
        for len in &mut out.lens {
            *len = 2.min(*len);
        }
    })
}

/// The last argument.
fn sign(setup: &CallSite) -> Result<i64, String> {
    let sign = setup
        .number(setup.arguments.len() - 1)
        .and_then(|sign| sign.whole());
    sign.ok_or_else(|| "no sign".to_owned())
}

fn dated(setup: &CallSite) -> Result<Kernel, CallError> {
    let is_negated = sign(setup)? < 0;
    Kernel::batch(move |arguments, out| {
        let [tenths, dates] = [0, 1].map(|index| arguments.numbers(index));
        debug_assert_eq!(tenths.scale, 1);
        let out = out.numbers_mut();
        vectorised(
            #[inline(always)]
            |_| {
                for row in 0..arguments.rows.end() {
                    let value = if is_negated {
                        tenths.digits[row].wrapping_neg()
                    } else {
                        tenths.digits[row]
                    };
                    out.digits[row] = value << DATE_BITS | dates.digits[row];
                }
            },
        );
        out.assume(0, arguments.rows & tenths.present & dates.present);
    })
}

fn dated_celsius(setup: &CallSite) -> Result<Kernel, CallError> {
    let sign = sign(setup)?;
    Kernel::batch(move |arguments, out| {
        let out = out.numbers_mut();
        map_wholes(arguments.numbers(0), arguments.rows, out, |dated| {
            (dated >> DATE_BITS) * sign
        });
        out.scale = 1;
    })
}

fn dated_day(_: &CallSite) -> Result<Kernel, CallError> {
    Kernel::batch(|arguments, out| {
        map_wholes(
            arguments.numbers(0),
            arguments.rows,
            out.numbers_mut(),
            |dated| dated & ((1 << DATE_BITS) - 1),
        );
    })
}
