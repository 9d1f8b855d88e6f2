//! Seeded inputs for the assertions, and the hand-written parsers beside the libraries that they replace.

use chrono::{DateTime, Days, FixedOffset, NaiveDate};
use fastrand::Rng;

use super::assertions::*;
use crate::formats::table::fields::{Delimiter, RecordFields, Syntax};
use crate::input::Quoting;
use crate::value::conventions::Choice;
use crate::value::date;
use crate::value::date::Date;
use crate::value::tally::Tally;
use crate::value::time;
use crate::value::time::Clock;

fn soup(rng: &mut Rng, alphabet: &[u8], most: usize) -> Vec<u8> {
    (0..rng.usize(..most))
        .map(|_| alphabet[rng.usize(..alphabet.len())])
        .collect()
}

/// One time in `rarity`, changes, adds or drops a byte.
fn damaged(rng: &mut Rng, text: String, rarity: u8) -> Vec<u8> {
    let mut bytes = text.into_bytes();
    if rng.u8(..rarity) == 0 {
        let at = rng.usize(..=bytes.len());
        let end = bytes.len().min(at + rng.usize(..2));
        bytes.splice(at..end, soup(rng, b"0123456789 ,.-/:\"\\[]\t\rx\xE9\0", 2));
    }
    bytes
}

#[test]
fn the_vector_scanner_equals_a_plain_loop() {
    let rng = &mut Rng::with_seed(1);
    for _ in 0..500 {
        scanners_agree(&soup(rng, b"\n\r,\"\\aaaa\xFF", 400));
        scanners_agree(&soup(rng, b"\n\r", 200));
    }
}

fn cell(rng: &mut Rng, kind: usize) -> String {
    let year = rng.u32(990..2100);
    let month = rng.u32(..14);
    let day = rng.u32(..33);
    let whole =
        rng.i64(-999_999_999_999_999..999_999_999_999_999) / 10i64.pow(rng.u32(..18).min(14));
    match kind {
        0 => format!("{year:04}-{month:02}-{day:02}"),
        1 => format!("{day:02}/{month:02}/{year:04}"),
        2 => format!("{year:04}{month:02}{day:02}"),
        3 => whole.to_string(),
        4 | 5 => format!(
            "{whole}{}{}",
            ['.', ','][kind - 4],
            rng.u32(..10_000) >> rng.u8(..14)
        ),
        7 => format!(
            "{year:04}-{month:02}-{day:02}{}",
            [" 10:30", "T23:59:01Z", " 09:15:00", " 9:15 PM"][rng.usize(..4)]
        ),
        6 => "x".repeat(rng.usize(..70)),
        _ => [
            "\"a;b\"",
            "\"12.5\"",
            "\"\"",
            "\"a\"\"b\"",
            "2024-02-29",
            "a",
            "\"a\nb\"",
            "\"a\\\"b\"",
            " \"a;b\"",
        ][rng.usize(..9)]
        .to_owned(),
    }
}

#[test]
fn batches_equal_the_general_parsers() {
    let rng = &mut Rng::with_seed(2);
    let mut read = 0;
    for _ in 0..150 {
        let kinds: Vec<usize> = (0..rng.usize(1..11)).map(|_| rng.usize(..9)).collect();
        let (gap, delimiter) = if rng.bool() {
            (";", Delimiter::Byte(b';'))
        } else {
            (" ", Delimiter::Spaces)
        };
        let end = if rng.bool() { "\n" } else { "\r\n" };
        let line = |_| {
            let cells: Vec<String> = kinds.iter().map(|&kind| cell(rng, kind)).collect();
            [damaged(rng, cells.join(gap), 3), end.into()].concat()
        };
        let text: Vec<u8> = (0..300).flat_map(line).collect();
        let quoting = [
            Quoting::Double,
            Quoting::Double,
            Quoting::Backslash,
            Quoting::None,
        ][rng.usize(..4)];
        let syntax = Syntax {
            delimiter,
            quoting,
            padded: gap == ";" && rng.u8(..4) == 0,
        };
        read += table_parsers_agree(&text, syntax, kinds.len(), rng.bool());
    }
    assert!(read > 50_000, "only {read} values took the fast path");
}

#[test]
fn quarters_and_weeks_are_dates_to_both() {
    let syntax = Delimiter::Byte(b',').into();
    assert_eq!(
        table_parsers_agree(b"2020-Q1,x\n2020-W10,x\n", syntax, 2, false),
        2
    );
}

#[test]
fn the_quick_log_parser_equals_the_general_one() {
    let rng = &mut Rng::with_seed(3);
    let line = |_| {
        let client = [
            "192.0.2.1",
            "1.2.3.4",
            "203.113.113.113",
            "::1",
            "a.example",
            "-",
        ][rng.usize(..6)];
        let request = ["GET /a?b=1 HTTP/1.1", "POST / HTTP/2.0", "-", "GET /a b"][rng.usize(..4)];
        let time = format!(
            "1{}/Mar/2024:{:02}:00:{:02} +0{}00",
            rng.u8(..2),
            rng.u8(..25),
            rng.u8(..62),
            rng.u8(..2)
        );
        let size = if rng.u8(..5) == 0 {
            "-".to_owned()
        } else {
            (rng.u32(..) >> rng.u8(..32)).to_string()
        };
        let tail = [
            "",
            r#" "-" "curl""#,
            r#" "a\" b" "c" 0.120"#,
            r#" "" "a b" "-""#,
        ][rng.usize(..4)];
        let vhost = ["", "", "a.example:443 ", "10.0.0.1:80 "][rng.usize(..4)];
        let line = format!(
            "{vhost}{client} - - [{time}] \"{request}\" {} {size}{tail}",
            rng.u16(100..600)
        );
        [damaged(rng, line, 2), vec![b'\n']].concat()
    };
    let taken = log_parsers_agree(&(0..40_000).flat_map(line).collect::<Vec<u8>>());
    assert!(taken > 10_000, "only {taken} lines took the fast path");
}

#[test]
fn the_splitter_equals_the_csv_crate() {
    let rng = &mut Rng::with_seed(4);
    let mut fields = RecordFields::default();
    for _ in 0..3000 {
        let text = soup(rng, b"ab ,,\"\"\n\r", 40);
        let reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .from_reader(&text[..]);
        let expected: Vec<csv::ByteRecord> =
            reader.into_byte_records().map(Result::unwrap).collect();
        let mut found = Vec::new();
        let mut at = 0;
        while at < text.len() {
            let len = fields.split(&text[at..], Delimiter::Byte(b',').into()).len;
            found.extend((len > 0).then(|| fields.row().iter().collect::<csv::ByteRecord>()));
            at += len + 1;
        }
        assert_eq!(found, expected, "{}", text.escape_ascii());
    }
}

#[test]
fn dates_and_times_equal_chrono() {
    let rng = &mut Rng::with_seed(5);
    let mut clock = Clock::default();
    for _ in 0..3000 {
        let day = NaiveDate::default() + Days::new(rng.u64(..36_000));
        for format in [
            "%F",
            "%Y%m%d",
            "%d/%m/%Y",
            "%-d.%-m.%y",
            "%-d %B %Y",
            "%a, %b %-d, %Y",
        ] {
            let written = day.format(format).to_string();
            assert_eq!(
                date::read(written.as_bytes(), Choice::default(), &mut Tally::default()),
                Ok(day.into())
            );
        }
        let year = rng.u32(1890..2110);
        let month = rng.u32(..14);
        let day = rng.u32(27..33);
        assert_eq!(
            Date::new(year, month, day),
            NaiveDate::from_ymd_opt(year as i32, month, day).map(Date::from)
        );

        let seconds = rng.i64(0..1 << 32);
        let zone = FixedOffset::east_opt(rng.i32(-48..56) * 900).unwrap();
        let instant = DateTime::from_timestamp(seconds, 0)
            .unwrap()
            .with_timezone(&zone);
        for written in [
            instant.format("%d/%b/%Y:%T %z").to_string(),
            instant.to_rfc3339(),
        ] {
            assert_eq!(
                time::parse(written.as_bytes(), &mut clock),
                Some(seconds),
                "{written}"
            );
        }
    }
}
