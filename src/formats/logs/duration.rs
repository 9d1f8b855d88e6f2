//! How long a request took, and in what unit.

use serde::{Deserialize, Serialize};

use crate::value::decimal::POWERS;
use crate::value::swar::{self, unsigned};
use crate::value::tally::{Finding, Tally};

/// The unit that a duration is logged in. Its value is its nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
pub enum DurationUnit {
    #[value(name = "s")]
    Second = 1_000_000_000,
    #[value(name = "ms")]
    Milli = 1_000_000,
    #[value(name = "us")]
    Micro = 1_000,
    #[value(name = "ns")]
    Nano = 1,
}

impl DurationUnit {
    /// The one that a word after a number stands for.
    pub fn of_word(word: &[u8]) -> Option<DurationUnit> {
        match word {
            b"s" | b"sec" | b"secs" => Some(DurationUnit::Second),
            b"ms" | b"msec" | b"msecs" => Some(DurationUnit::Milli),
            b"us" | b"\xC2\xB5s" | b"usec" | b"micros" => Some(DurationUnit::Micro),
            b"ns" => Some(DurationUnit::Nano),
            _ => None,
        }
    }
}

/// What a format says of the unit of a bare number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Timing {
    Known(DurationUnit),
    /// So for most servers, but `--duration-unit` may say otherwise.
    Usual(DurationUnit),
    Unknown,
}

impl Timing {
    /// `named` is the user's.
    #[inline(always)]
    pub fn unit(self, named: Option<DurationUnit>) -> Option<DurationUnit> {
        match self {
            Timing::Known(unit) => Some(unit),
            Timing::Usual(unit) => named.or(Some(unit)),
            Timing::Unknown => named,
        }
    }

    /// `None` for what is no duration, and `Some(None)` for one that cannot be used. `named` is the user's unit.
    #[inline(always)]
    pub fn read(
        self,
        text: &[u8],
        named: Option<DurationUnit>,
        tally: &mut Tally,
    ) -> Option<Option<u64>> {
        let unit = match self.unit(named) {
            Some(unit) => unit,
            None if unsigned(text).is_some() => {
                tally.note(Finding::UNITLESS_TIMING);
                return Some(None);
            }
            None => {
                if text.last().is_some_and(u8::is_ascii_digit) {
                    tally.note(Finding::ASSUMED_SECONDS);
                }
                DurationUnit::Second
            }
        };
        nanoseconds(text, unit)
            .map(Some)
            .or_else(|| sum(text, unit))
    }
}

/// nginx lists the times of several upstreams as `0.1, 0.2 : 0.3`. HAProxy writes -1 for none, and a plus for "so far".
#[cold]
fn sum(list: &[u8], unit: DurationUnit) -> Option<Option<u64>> {
    let parts = list
        .split(|byte| b",:".contains(byte))
        .map(<[u8]>::trim_ascii)
        .filter(|&part| part != b"-" && part != b"-1");
    parts
        .map(|part| nanoseconds(part.strip_prefix(b"+").unwrap_or(part), unit))
        .try_fold(None, |sum: Option<u64>, part| {
            sum.unwrap_or(0).checked_add(part?).map(Some)
        })
}

/// A number of `unit`s as nanoseconds. A unit written after the number, as in `12ms` or Go's `1m2.5s`, comes first.
#[inline(always)]
pub fn nanoseconds(text: &[u8], unit: DurationUnit) -> Option<u64> {
    if text.last()?.is_ascii_digit() {
        scaled(text, unit as u64)
    } else {
        with_units(text)
    }
}

fn with_units(text: &[u8]) -> Option<u64> {
    let units = [
        ("msecs", 1_000_000),
        ("micros", 1_000),
        ("ns", 1),
        ("us", 1_000),
        ("µs", 1_000),
        ("ms", 1_000_000),
        ("s", 1_000_000_000),
        ("m", 60_000_000_000),
        ("h", 3_600_000_000_000),
    ];
    let mut rest = text;
    let mut total = 0u64;
    while !rest.is_empty() {
        let is_of_number = |byte: &&u8| matches!(byte, b'0'..=b'9' | b'.');
        let (number, after) = rest.split_at(rest.iter().take_while(is_of_number).count());
        let after = after.trim_ascii_start();
        let &(name, unit) = units
            .iter()
            .find(|(name, _)| after.starts_with(name.as_bytes()))?;
        total = total.checked_add(scaled(number, unit)?)?;
        rest = &after[name.len()..];
    }
    Some(total)
}

#[inline]
fn scaled(number: &[u8], unit: u64) -> Option<u64> {
    match swar::short_decimal(number) {
        Some((digits, 0)) => digits.checked_mul(unit),
        Some((digits, places)) if unit == DurationUnit::Second as u64 => {
            Some(digits * POWERS[9 - places])
        }
        _ => scaled_by_digit(number, unit),
    }
}

fn scaled_by_digit(number: &[u8], unit: u64) -> Option<u64> {
    let (whole, fraction) = number.split_at(
        number
            .iter()
            .take_while(|byte| byte.is_ascii_digit())
            .count(),
    );
    let mut total = unsigned(whole)?.checked_mul(unit)?;
    let mut step = unit;
    for &digit in fraction.strip_prefix(b".").unwrap_or(fraction) {
        if !digit.is_ascii_digit() {
            let float: f64 = str::from_utf8(number).ok()?.parse().ok()?;
            return (0.0..1e9)
                .contains(&float)
                .then(|| (float * unit as f64).round() as u64);
        }
        step /= 10;
        total = total.checked_add(u64::from(digit - b'0') * step)?;
    }
    Some(total)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_number_is_the_same_read_at_once_or_by_digit() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..50_000 {
            let number: Vec<u8> = (0..rng.usize(..11))
                .map(|_| b"00123456789..e-"[rng.usize(..15)])
                .collect();
            for unit in [DurationUnit::Second as u64, DurationUnit::Milli as u64] {
                assert_eq!(
                    scaled(&number, unit),
                    scaled_by_digit(&number, unit),
                    "{number:?}"
                );
            }
        }
    }
}
