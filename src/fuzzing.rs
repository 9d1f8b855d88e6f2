//! What the targets in `tests/fuzz` call. All of it works in memory, so that they get through many inputs.

use crate::formats::equivalence;
use crate::formats::logs::{Dialect, Format, LogReader, Request, RequestSink, url};
use crate::formats::table::fields::Delimiter;
use crate::question::filter::{Condition, Nature};
use crate::question::window::Span;
use crate::value::conventions::{Choice, DateOrder, DecimalMark};
use crate::value::tally::Tally;
use crate::value::text;
use crate::value::{date, number, time};

/// The fast parsers equal the general ones, on a table as wide as its first line.
pub fn fast_paths(text: &[u8]) {
    equivalence::scanners_agree(text);
    equivalence::log_parsers_agree(text);
    let first_line = text.split(|&byte| byte == b'\n').next().unwrap_or_default();
    for delimiter in [Delimiter::Byte(b','), Delimiter::Byte(b';'), Delimiter::Spaces] {
        let width = first_line.split(|&byte| byte == delimiter.needles().mark).count();
        equivalence::table_parsers_agree(text, delimiter, width.min(10), text.len().is_multiple_of(2));
    }
}

/// No value makes its parser panic, and a number or date that was read is read the same once it is printed.
pub fn values(field: &[u8]) {
    let (tally, text) = (&mut Tally::default(), text::decode(field));
    let (point, order) = (Choice::new(None, DecimalMark::Point), Choice::new(None, DateOrder::DayFirst));
    for mark in [point, Choice::new(None, DecimalMark::Comma)] {
        if let Ok(number) = number::parse("", field, mark, tally) {
            assert_eq!(number::parse("", number.to_string().as_bytes(), point, tally), Ok(number));
        }
    }
    if let Ok(date) = date::parse("", field, order, tally) {
        assert_eq!(date::parse("", date.to_string().as_bytes(), order, tally), Ok(date));
    }
    time::parse(field, &mut Default::default());
    let _ = text.parse::<Span>().map(|span| span.to_string());
    if let Some(condition) =
        text.parse::<Condition>().ok().filter(|condition| !condition.operator.is_pattern())
    {
        let natures = [
            Nature::Name,
            Nature::Number,
            Nature::Address,
            Nature::Date(date::Unit::Month),
            Nature::Clock(60),
        ];
        natures.into_iter().for_each(|nature| drop(condition.test(nature)));
    }
}

struct Routes;

impl RequestSink for Routes {
    fn wants_tail(&self) -> bool {
        true
    }

    fn request(&mut self, request: &Request, _: &[u8]) {
        url::write_route(request.resource, &mut Vec::new());
        url::write_host(request.referrer, &mut Vec::new());
        assert!(request.status < Some(1000));
    }
}

/// No log makes its parser panic. A first line that starts with `!` is a `--log-format`.
pub fn log_lines(log: &[u8]) {
    let named =
        log.strip_prefix(b"!").and_then(|rest| str::from_utf8(rest).ok()?.lines().next()?.parse().ok());
    let forced = named.is_some();
    let format = named.unwrap_or_else(|| Format::detect(crate::input::lines(log)));
    let (text, tally) = ([log, b"\n"].concat(), &mut Tally::default());
    LogReader::default().read(&Dialect { format, forced }, None, &text, &mut Routes, tally);
    assert!(tally.records + tally.skipped <= tally.lines);
}
