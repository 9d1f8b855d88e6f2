//! What the targets in `tests/fuzz` call. All of it works in memory, so that they get through many inputs.

use std::io::Read;

use crate::formats::logs::{self, LogField, LogSettings, agent, url};
use crate::formats::table::fields::{Delimiter, Syntax};
use crate::formats::{BlockReader, Dialect, ReadPlan, equivalence};
use crate::input::gzip::{self, GzipDecoder};
use crate::input::{Block, Framing, Quoting};
use crate::question::Span;
use crate::question::syntax::{self, AnyName};
use crate::value::conventions::{Choice, DateOrder, DecimalMark};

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
    let tally = &mut Tally::default();
    let text = text::decode(field);
    let point = Choice::new(None, DecimalMark::Point);
    let order = Choice::new(None, DateOrder::DayFirst);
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
    let _ = date::time_of_day(field);
    crate::value::clock::duration(field);
    address::anonymised(&text);
    agent::classify(&text);
}

/// The decoder of gzip reads what `flate2` reads. The bytes are tried as an archive, and as the blocks of one.
pub fn archives(bytes: &[u8]) {
    // A checksum cannot be guessed, so blocks get the one of whatever `flate2` makes of them.
    let mut blocks = flate2::bufread::DeflateDecoder::new(bytes);
    let mut content = flate2::CrcReader::new(&mut blocks);
    let _ = std::io::copy(&mut content, &mut std::io::sink());
    let trailer = [content.crc().sum(), content.crc().amount()].map(u32::to_le_bytes);
    let used = &bytes[..blocks.total_in() as usize];
    let member = [
        b"\x1F\x8B\x08\0\0\0\0\0\0\x03",
        used,
        trailer.as_flattened(),
    ]
    .concat();
    for archive in [bytes, &member] {
        let mut content = Vec::new();
        let read = GzipDecoder::new(archive).read_to_end(&mut content);
        assert_eq!(
            read.ok().map(|_| content),
            gzip::reference::content(archive)
        );
    }
}

/// Any expression is parsed, or is refused with a message.
pub fn formulas(bytes: &[u8]) {
    let source = text::decode(bytes);
    for mode in [syntax::ParseMode::NameFirst, syntax::ParseMode::Formula] {
        match syntax::parse(&source, &AnyName, mode) {
            Err(mistake) => assert!(!mistake.explain(&source).is_empty()),
            Ok(tree) => assert!(
                tree.parts()
                    .iter()
                    .all(|part| source.get(part.span.clone()).is_some())
            ),
        }
    }
}

/// The text of a saved report is loaded, or is refused with a message.
pub fn report_files(bytes: &[u8]) {
    if let Err(error) = crate::cli::check_report(&text::decode(bytes)) {
        assert!(!error.to_string().is_empty());
    }
}

/// No log makes its detection or its parser panic. A first line that starts with `!` is a `--log-format`.
pub fn log_lines(log: &[u8]) {
    let format = log
        .strip_prefix(b"!")
        .and_then(|rest| str::from_utf8(rest).ok()?.lines().next()?.parse().ok());
    let fields: Vec<_> = LogField::ALL.into_iter().zip(0..).collect();
    let detected = logs::detect(
        log,
        &LogSettings {
            format,
            ..LogSettings::default()
        },
        fields,
    );
    let read_plan = ReadPlan::new(Dialect::Log(detected.dialect.into()), Framing::Lines, "");
    let tally = &mut Tally::default();
    BlockReader::new(LogField::ALL.len()).read(
        &read_plan,
        &mut Block::of(log),
        tally,
        &mut |batch, block, _| {
            for row in batch.rows {
                let resource = batch.columns[LogField::Resource as usize]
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
