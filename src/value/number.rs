//! Numbers as people write them: `1 234,50 €`, `(45.00)`, `1.20005e4`.

use super::conventions::{Choice, DecimalMark};
use super::currency;
use super::numeric::{Number, OVERFLOWS};
use super::reason::Reason;
use super::tally::{Finding, Tally};
use crate::value::text;

/// Whether `field` is a number under some convention.
pub fn is_number(field: &[u8]) -> bool {
    general(field, Choice::default(), &mut Tally::default()).is_ok()
}

/// `name` is what a complaint calls the field.
#[inline]
pub fn parse(
    name: &str,
    field: &[u8],
    mark: Choice<DecimalMark>,
    tally: &mut Tally,
) -> Result<Number, Reason> {
    match plain(field, mark.value, tally) {
        Some((digits, places)) => Ok(Number::scaled(digits, places)),
        None => {
            general(field, mark, tally).map_err(|complaint| Reason::about(name, field, complaint))
        }
    }
}

/// Up to eighteen digits, with an optional minus before them and `mark` between them.
/// Returns the digits, and how many are decimals.
#[inline]
pub fn plain(field: &[u8], mark: DecimalMark, tally: &mut Tally) -> Option<(i64, u32)> {
    let body = Some(field.strip_prefix(b"-").unwrap_or(field))
        .filter(|body| matches!(body.len(), 1..=18))?;
    let mut digits = 0;
    let mut point = None;
    for (at, &byte) in body.iter().enumerate() {
        if byte.is_ascii_digit() {
            digits = digits * 10 + i64::from(byte - b'0');
        } else if byte != mark as u8 || at == 0 || point.replace(at).is_some() {
            return None;
        }
    }
    let places = point.map_or(0, |point| body.len() - point - 1);
    if let Some(point) = point {
        let (certain, unclear) = findings_of(mark);
        tally.note(if places == 3 && could_be_thousands(&body[..point]) {
            unclear
        } else {
            certain
        });
    }
    Some((
        if body.len() < field.len() {
            -digits
        } else {
            digits
        },
        places as u32,
    ))
}

/// A whole number of up to eight digits, which a spreadsheet may have saved as `120.0`.
pub fn integer(field: &[u8]) -> Option<i32> {
    let text = str::from_utf8(field).ok()?.trim_ascii();
    let whole = [".0", ",0", ".00", ",00"]
        .iter()
        .find_map(|zero| text.strip_suffix(zero))
        .unwrap_or(text);
    whole
        .parse()
        .ok()
        .filter(|number: &i32| number.unsigned_abs() < 100_000_000)
}

/// What a number with this mark shows, and what one like `1.200` does.
#[inline(always)]
pub fn findings_of(mark: DecimalMark) -> (Finding, Finding) {
    match mark {
        DecimalMark::Point => (Finding::DECIMAL_POINT, Finding::UNCLEAR_POINT),
        DecimalMark::Comma => (Finding::DECIMAL_COMMA, Finding::UNCLEAR_COMMA),
    }
}

#[inline(always)]
fn could_be_thousands(digits: &[u8]) -> bool {
    matches!(
        digits,
        [b'1'..=b'9'] | [b'1'..=b'9', _] | [b'1'..=b'9', _, _]
    )
}

const NOT_A_NUMBER: &str = "is not a number";

#[inline(never)]
pub fn general(
    field: &[u8],
    mark: Choice<DecimalMark>,
    tally: &mut Tally,
) -> Result<Number, &'static str> {
    let decoded;
    let field = field.trim_ascii();
    let (negative, body, currency) = match field.strip_suffix(b"%").unwrap_or(field) {
        bare @ [b'0'..=b'9', .., b'0'..=b'9'] if bare.is_ascii() => (false, bare, None),
        dressed => {
            decoded = text::decode(dressed);
            let (negative, body, currency) = undress(&decoded).ok_or(NOT_A_NUMBER)?;
            // Accountants write a dash beside the currency for zero.
            let is_zero = body.is_empty() && negative && currency.is_some();
            (
                negative,
                if is_zero { b"0" } else { body.as_bytes() },
                currency,
            )
        }
    };
    let (mantissa, exponent) = match body.iter().position(|&byte| byte | 0x20 == b'e') {
        Some(at) => (
            &body[..at],
            Some(exponent(&body[at + 1..]).ok_or(NOT_A_NUMBER)?),
        ),
        None => (body, None),
    };
    let (used, finding) = decimal_mark(mantissa, exponent.is_some(), mark.value);
    if mark.forced && used != mark.value {
        return Err("does not use the decimal mark that --decimal gives");
    }
    let (whole, fraction) = match mantissa.iter().position(|&byte| byte == used as u8) {
        Some(at) => (&mantissa[..at], &mantissa[at + 1..]),
        None => (mantissa, &[][..]),
    };
    if !is_grouped(whole)
        || !fraction.iter().all(u8::is_ascii_digit)
        || whole.len() + fraction.len() == 0
    {
        return Err(NOT_A_NUMBER);
    }
    let fraction = &fraction[..fraction
        .iter()
        .rposition(|&digit| digit != b'0')
        .map_or(0, |last| last + 1)];
    let digits = whole
        .iter()
        .chain(fraction)
        .filter(|byte| byte.is_ascii_digit());
    let exponent = exponent.unwrap_or(0) - fraction.len() as i32;
    let number = from_digits(digits, exponent).ok_or(OVERFLOWS)?;
    for finding in finding.into_iter().chain(currency.map(Finding::currency)) {
        tally.note(finding);
    }
    Ok(if negative { number.negated() } else { number })
}

/// Digits past those that 128 bits hold count as zeros: no double has so many.
fn from_digits<'a>(digits: impl Iterator<Item = &'a u8>, mut exponent: i32) -> Option<Number> {
    let mut total = 0i128;
    let mut is_full = false;
    for digit in digits {
        let longer = total
            .checked_mul(10)
            .and_then(|tens| tens.checked_add((digit - b'0').into()));
        match longer {
            Some(longer) if !is_full => total = longer,
            _ => {
                is_full = true;
                exponent += 1;
            }
        }
    }
    Number::from_parts(total, exponent)
}

/// Takes off padding, a currency and a sign: `-$5`, `$-5`, `5- €` and `($5)` are all minus five dollars.
fn undress(mut text: &str) -> Option<(bool, &str, Option<usize>)> {
    let mut sign = None;
    let mut found = None;
    let minus = ['-', '\u{2212}', '\u{2013}'];
    let ends_word = |c: char| {
        c.is_ascii_digit() || c.is_whitespace() || minus.contains(&c) || "+()".contains(c)
    };
    loop {
        text = text.trim();
        let lead = &text[..text.find(ends_word).unwrap_or(text.len())];
        let trail = text.rsplit(ends_word).next().unwrap_or_default();
        let signed = (text
            .strip_prefix('(')
            .and_then(|inner| inner.strip_suffix(')')))
        .or_else(|| text.strip_prefix(minus))
        .or_else(|| text.strip_suffix(minus));
        let (rest, repeated) = if let Some(rest) = signed {
            (rest, sign.replace(true).is_some())
        } else if let Some(rest) = text.strip_prefix('+') {
            (rest, sign.replace(false).is_some())
        } else if lead == "rs" && text[lead.len()..].starts_with(|c: char| c.is_ascii_digit()) {
            // `rs1234` names a gene's variant. Rupees have their capital, or a space.
            return None;
        } else if let Some(index) = currency::find(lead) {
            (&text[lead.len()..], found.replace(index).is_some())
        } else if let Some(index) = currency::find(trail) {
            (
                &text[..text.len() - trail.len()],
                found.replace(index).is_some(),
            )
        } else {
            return Some((sign == Some(true), text, found));
        };
        if repeated {
            return None;
        }
        text = rest;
    }
}

fn exponent(text: &[u8]) -> Option<i32> {
    str::from_utf8(text)
        .ok()?
        .parse::<i16>()
        .ok()
        .map(i32::from)
}

/// Which of `.` and `,` is the decimal mark in `mantissa`, and what that shows of the file.
fn decimal_mark(
    mantissa: &[u8],
    scientific: bool,
    assumed: DecimalMark,
) -> (DecimalMark, Option<Finding>) {
    let Some(at) = mantissa
        .iter()
        .rposition(|byte| matches!(byte, b'.' | b','))
    else {
        return (assumed, None);
    };
    let (last, other) = match mantissa[at] {
        b'.' => (DecimalMark::Point, DecimalMark::Comma),
        _ => (DecimalMark::Comma, DecimalMark::Point),
    };
    let before = &mantissa[..at];
    let after = &mantissa[at + 1..];
    if before.contains(&(last as u8)) {
        (other, Some(findings_of(other).0))
    } else if !scientific && after.len() == 3 && could_be_thousands(before) {
        (assumed, Some(findings_of(last).1))
    } else {
        (last, Some(findings_of(last).0))
    }
}

/// Whether `whole` is digits, either all together or in thousands (or Indian lakhs) with one separator throughout.
fn is_grouped(whole: &[u8]) -> bool {
    let Some(at) = whole.iter().position(|byte| !byte.is_ascii_digit()) else {
        return true;
    };
    let Ok(rest) = str::from_utf8(&whole[at..]) else {
        return false;
    };
    let separators = ['.', ',', ' ', '\'', '’', '\u{A0}', '\u{202F}', '\u{2009}'];
    let Some(separator) = rest
        .chars()
        .next()
        .filter(|first| separators.contains(first))
    else {
        return false;
    };
    let digits = |group: &str, len: usize| {
        group.len() == len && group.bytes().all(|byte| byte.is_ascii_digit())
    };
    let mut groups = rest.split(separator).skip(1).collect::<Vec<_>>();
    let lakhs = separator == ',' && at <= 2;
    could_be_thousands(&whole[..at])
        && groups.pop().is_some_and(|last| digits(last, 3))
        && (groups.iter().all(|group| digits(group, 3))
            || lakhs && groups.iter().all(|group| digits(group, 2)))
}

/// Whether it opens with a needless zero, as a postal code may. Such a value is a code, not an amount.
pub fn is_zero_padded(text: &[u8]) -> bool {
    matches!(text.trim_ascii(), [b'0', b'0'..=b'9', ..])
}

/// Whether `text` says more than the `number` that it was read as: a leading zero or plus, or digits beyond a double's.
#[inline]
pub fn is_code(text: &[u8], number: Number) -> bool {
    let is_too_long =
        || text.iter().all(u8::is_ascii_digit) && text.iter().skip(17).any(|&digit| digit != b'0');
    is_zero_padded(text) || text.starts_with(b"+") || number.exact().is_none() && is_too_long()
}
