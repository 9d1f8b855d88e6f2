//! What the targets in `tests/fuzz` call. All of it works in memory, so that they get through many inputs.

use crate::formats::logs::{self, Logged, Settings, agent, url};
use crate::formats::table::fields::{Delimiter, Syntax};
use crate::formats::{Dialect, Reader, Reading, equivalence};
use crate::input::{Block, Framing, Quoting};
use crate::question::expression::Expression;
use crate::question::{Condition, Matching, Span, Test};
use crate::value::cell::Type;
use crate::value::conventions::{Choice, DateOrder, DecimalMark};
use crate::value::decimal::Decimal;
use crate::value::period::Grain;
use crate::value::tally::Tally;
use crate::value::{address, date, number, text, time};

/// The fast parsers equal the general ones, on a table as wide as its first line.
pub fn fast_paths(text: &[u8]) {
    equivalence::scanners_agree(text);
    equivalence::log_parsers_agree(text);
    let first_line = text.split(|&byte| byte == b'\n').next().unwrap_or_default();
    for delimiter in [
        Delimiter::Byte(b','),
        Delimiter::Byte(b';'),
        Delimiter::Spaces,
    ] {
        let width = first_line.split(|&byte| byte == delimiter.byte()).count();
        let quoting = if text.len().is_multiple_of(3) {
            Quoting::Backslash
        } else {
            Quoting::Double
        };
        equivalence::table_parsers_agree(
            text,
            Syntax {
                quoting,
                ..delimiter.into()
            },
            width.min(10),
            text.len().is_multiple_of(2),
        );
    }
}

/// No value makes its parser panic, and a number or date that was read is read the same once it is printed.
pub fn values(field: &[u8]) {
    let (tally, text) = (&mut Tally::default(), text::decode(field));
    let (point, order) = (
        Choice::new(None, DecimalMark::Point),
        Choice::new(None, DateOrder::DayFirst),
    );
    for mark in [point, Choice::new(None, DecimalMark::Comma)] {
        if let Ok(number) = number::parse("", field, mark, tally) {
            assert_eq!(
                number::parse("", number.to_string().as_bytes(), point, tally),
                Ok(number)
            );
        }
    }
    if let Ok(date) = date::parse("", field, order, tally) {
        assert_eq!(
            date::parse("", date.to_string().as_bytes(), order, tally),
            Ok(date)
        );
    }
    time::parse(field, &mut Default::default());
    let _ = text.parse::<Span>().map(|span| span.to_string());
    if let Some(condition) = text
        .parse::<Condition>()
        .ok()
        .filter(|condition| !condition.operator.is_pattern())
    {
        for of in [
            Type::Label,
            Type::Number,
            Type::Period(Grain::MONTH),
            Type::Period(Grain::WEEK),
            Type::Instant,
        ] {
            let _ = [Matching::Exact, Matching::Address]
                .map(|matching| Test::new(&condition, of, matching));
        }
    }
    let _ = (address::anonymised(&text), agent::classify(&text));
}

/// Any formula is refused with a message, or can be worked out.
pub fn formulas(bytes: &[u8]) {
    let formula = text::decode(bytes);
    match Expression::parse(&formula) {
        Err(mistake) => assert!(!mistake.explain(&formula).is_empty()),
        Ok(expression) => {
            _ = expression.evaluate::<()>(&|_| Ok(Some(Decimal::scaled(bytes.len() as i64, 1))))
        }
    }
}

/// No log makes its detection or its parser panic. A first line that starts with `!` is a `--log-format`.
pub fn log_lines(log: &[u8]) {
    let format = log
        .strip_prefix(b"!")
        .and_then(|rest| str::from_utf8(rest).ok()?.lines().next()?.parse().ok());
    let fields: Vec<_> = Logged::ALL.into_iter().zip(0..).collect();
    let detected = logs::detect(
        log,
        &Settings {
            format,
            ..Settings::default()
        },
        fields,
    );
    let (reading, tally) = (
        Reading::new(Dialect::Log(detected.dialect), Framing::Lines, ""),
        &mut Tally::default(),
    );
    Reader::new(Logged::ALL.len()).read(
        &reading,
        &mut Block::of(log),
        tally,
        &mut |batch, block, _| {
            for row in batch.rows {
                let resource = batch.columns[Logged::Resource as usize]
                    .texts()
                    .view(block)
                    .get(row);
                url::write_route(
                    &resource[url::path(resource)],
                    &["/:a/*".to_owned()],
                    &mut Vec::new(),
                );
            }
        },
    );
    assert!(tally.records + tally.skipped <= tally.lines);
}
