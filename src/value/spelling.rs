//! Reads one text as a value of any type.

use super::cell::Type;
use super::conventions::Conventions;
use super::numeric::Number;
use super::tally::Tally;
use super::time::MICROS;
use super::{clock, date, number, period};

pub fn boolean(text: &[u8]) -> Option<bool> {
    let text = text.trim_ascii();
    [false, true].into_iter().find(|&truth| {
        let word: &[u8] = if truth { b"true" } else { b"false" };
        text.eq_ignore_ascii_case(word)
    })
}

/// The number that a column of type `of` holds for `text`. The error completes "the value ...".
pub fn read(
    of: Type,
    text: &[u8],
    conventions: Conventions,
    tally: &mut Tally,
) -> Result<Number, &'static str> {
    let whole = |number: i64| Number::scaled(number, 0);
    match of {
        Type::Boolean | Type::Condition => {
            let truth = boolean(text).ok_or("is neither true nor false")?;
            Ok(whole(truth.into()))
        }
        Type::Duration => {
            let micros = clock::duration(text).ok_or("is not a time, such as 9:05")?;
            Ok(Number::scaled(micros, 6))
        }
        Type::Period(grain) => {
            let date = match period::quarter_or_week(text) {
                Some((date, unit)) if grain.precision() <= unit => date,
                _ => date::read(text, conventions.date_order, tally)?,
            };
            Ok(whole(grain.of_date(date).number))
        }
        Type::Clock | Type::Instant => {
            let midnight = date::read(text, conventions.date_order, tally)?.midnight();
            let time = date::time_of_day(text)?;
            let east = time.east.filter(|_| of == Type::Instant).unwrap_or(0);
            Ok(whole((midnight - east) * MICROS + time.micros))
        }
        Type::Number | Type::Whole | Type::Cell | Type::Label => {
            number::general(text, conventions.decimal, tally)
        }
    }
}
