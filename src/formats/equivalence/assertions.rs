//! The assertions themselves.

use crate::formats::finder::Finder;
use crate::formats::logs::{common, tail};
use crate::formats::table::fields::{RecordFields, Syntax};
use crate::formats::table::layout::Layout;
use crate::formats::{
    Binding, Bindings, BlockReader, DateRules, Dialect, NullPolicy, ReadPlan, TargetType,
};
use crate::input::{Block, LineIndex};
use crate::simd::vectorised;
use crate::value::conventions::{Choice, Conventions, DateOrder, DecimalMark};
use crate::value::date::{self, DateUnit};
use crate::value::number;
use crate::value::period;
use crate::value::tally::{Finding, Tally};
use crate::value::time::Clock;

/// The vector scanner and a plain loop find the same bytes.
pub fn scanners_agree(text: &[u8]) {
    let mut index = LineIndex::default();
    let found = index.lines(text);
    let ends_line =
        |at: usize| text[at] == b'\n' || text[at] == b'\r' && text.get(at + 1) != Some(&b'\n');
    assert!(
        found
            .ends
            .iter()
            .map(|&end| end as usize)
            .eq((0..text.len()).filter(|&at| ends_line(at)))
    );
    for (at, stop) in (0..text.len()).map(|at| (at, text.len().min(at + 150))) {
        let special = vectorised(|isa| Finder { isa, text }.next(at, stop, *b"\"\\"));
        assert_eq!(special, (at..stop).find(|&at| b"\"\\".contains(&text[at])));
    }
}

/// Any log line that the quick parser takes is the same request to the general one.
pub fn log_parsers_agree(text: &[u8]) -> usize {
    let mut index = LineIndex::default();
    let mut clock = Clock::default();
    let is_taken = |line: &std::ops::Range<usize>| {
        let quick =
            vectorised(|isa| common::quick(Finder { isa, text }, line.start, line.end, &mut clock));
        let Some(quick) = quick else { return false };
        assert_eq!(
            Ok(quick),
            common::general(&text[line.clone()], &mut Clock::default())
                .map(|(request, extras)| (request, extras.after))
        );
        let after = line.end - quick.1.len();
        if let Some(opening) =
            vectorised(|isa| tail::quick_opening(Finder { isa, text }, after, line.end))
        {
            assert_eq!(opening, tail::opening(quick.1));
        }
        true
    };
    index.lines(text).ranges().filter(is_taken).count()
}

/// The records of `text` as the general splitter sees them, by their first lines; `None` if a quote stays open.
fn records(text: &[u8], syntax: Syntax) -> Option<Vec<(u64, RecordFields)>> {
    let mut records = Vec::new();
    let mut at = 0;
    while at < text.len() {
        let mut fields = RecordFields::default();
        let end = at + fields.split(&text[at..], syntax).len;
        records.push((crate::input::lines(&text[..at]).count() as u64 + 1, fields));
        at = end
            + if text[end..].starts_with(b"\r\n") {
                2
            } else {
                1
            };
        text.get(end)?;
    }
    Some(records)
}

/// Whatever the reader makes of a table of `width` columns, the general splitter and parsers make too.
/// Returns how many dates and numbers it read.
pub fn table_parsers_agree(text: &[u8], syntax: Syntax, width: usize, swapped: bool) -> usize {
    let mut block = Block::of(text);
    let mut bindings = Bindings::default();
    let Some(records) = records(block.text(), syntax)
        .filter(|_| memchr::memmem::find(text, crate::value::text::BOM).is_none())
    else {
        return 0;
    };
    for column in 0..width {
        let need = NullPolicy::Lenient;
        let field = 3 * column;
        let rules = DateRules {
            need,
            precision: DateUnit::Year,
            counted: None,
            is_stored_local: false,
        };
        bindings.text(column, field);
        let source = bindings.source(column, TargetType::Text, "");
        bindings.list.extend([
            Binding::Date {
                source: source.clone(),
                rules,
                field: field + 1,
            },
            Binding::Number {
                source,
                need,
                field: field + 2,
            },
        ]);
    }
    let date_order = Choice::new(
        None,
        if swapped {
            DateOrder::MonthFirst
        } else {
            DateOrder::DayFirst
        },
    );
    let decimal = Choice::new(
        None,
        if swapped {
            DecimalMark::Comma
        } else {
            DecimalMark::Point
        },
    );
    let dialect = Dialect::Table(
        Box::new(Layout {
            keeps_totals: true,
            ..Layout::plain(syntax, width)
        }),
        bindings,
    );
    let read_plan = ReadPlan {
        conventions: Conventions {
            date_order,
            decimal,
        },
        ..ReadPlan::new(dialect, syntax.framing(), "")
    };
    let mut fast = Tally::default();
    let mut general = Tally::default();
    let mut read = 0;
    BlockReader::new(3 * width).read(&read_plan, &mut block, &mut fast, &mut |batch, block, _| {
        for (row, column) in batch
            .rows
            .into_iter()
            .flat_map(|row| (0..width).map(move |column| (row, column)))
        {
            general.lines = batch.lines[row].into();
            let cell = records
                .iter()
                .find(|(line, _)| *line == general.lines)
                .expect("a record starts there")
                .1
                .row()
                .get(column);
            let [texts, dates, numbers] =
                [0, 1, 2].map(|offset| &batch.columns[3 * column + offset]);
            let [dates, numbers] = [dates, numbers].map(|typed| {
                typed
                    .numbers()
                    .present
                    .has(row)
                    .then(|| typed.numbers().get(row))
            });
            assert_eq!(texts.texts().view(block).get(row), cell);
            let date = match period::quarter_or_week(cell) {
                Some((first_day, _)) => Some(first_day),
                None => date::general(cell, date_order, &mut general).ok(),
            };
            assert_eq!(dates, date.map(|date| u64::from(date.0).into()));
            assert_eq!(numbers, number::general(cell, decimal, &mut general).ok());
            read += dates.iter().chain(&numbers).count();
        }
    });
    let is_plain_row = |(_, fields): &&(u64, RecordFields)| {
        fields.row().len() == width
            && fields
                .row()
                .get(0)
                .first()
                .is_some_and(u8::is_ascii_alphanumeric)
    };
    assert!(fast.records + fast.skipped >= records.iter().filter(is_plain_row).count() as u64);
    for finding in (0..=Finding::UNCLEAR_COMMA.0).map(Finding) {
        assert_eq!(
            fast.findings.first(finding),
            general.findings.first(finding),
            "{finding:?}"
        );
    }
    read
}
