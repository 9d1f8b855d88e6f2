//! Assertions that each fast path reads any bytes as the general one does. Property tests and the fuzzer call them.

#[cfg(test)]
mod tests;

use super::logs::common;
use super::table::batch::{Batch, Cuts};
use super::table::columns::Numbers;
use super::table::fields::{Delimiter, Fields};
use super::table::layout::Layout;
use crate::formats::index::{Index, Structure};
use crate::lanes::{LANES, Lanes};
use crate::simd::{Isa, Needles};
use crate::value::conventions::{Choice, DateOrder, DecimalMark};
use crate::value::tally::{Finding, Tally};
use crate::value::time::CommonClock;
use crate::value::{date, number};

/// The vector scanner, the portable one and a plain loop find the same bytes.
pub fn scanners_agree(text: &[u8]) {
    let needles = Needles { mark: b',', specials: [b'"', b'\\'] };
    let (mut best, mut portable) = (Index::default(), Index::default());
    let found = best.scan(Isa::best(), text, needles);
    assert_eq!(found, portable.scan(Isa::PORTABLE, text, needles));
    let ends_line = |at: usize| text[at] == b'\n' || text[at] == b'\r' && text.get(at + 1) != Some(&b'\n');
    assert!(found.ends.iter().map(|&end| end as usize).eq((0..text.len()).filter(|&at| ends_line(at))));
    for (at, byte) in text.iter().enumerate() {
        assert_eq!(found.marks.from(at) & 1 == 1, b",\r\n".contains(byte));
        assert_eq!(found.specials.from(at) & 1 == 1, needles.specials.contains(byte));
    }
}

fn lines<'a>(block: &Structure<'a>) -> impl Iterator<Item = std::ops::Range<usize>> {
    let range = |(line, &end): (usize, &u32)| block.start(line)..block.stop(block.start(line), end as usize);
    block.ends.iter().enumerate().map(range)
}

/// Any log line that the quick parser takes is the same request to the general one.
pub fn log_parsers_agree(text: &[u8]) -> usize {
    let (mut index, mut clock) = (Index::default(), CommonClock::default());
    let block = index.scan(Isa::best(), text, common::NEEDLES);
    let is_taken = |line: &std::ops::Range<usize>| {
        let Some(quick) = common::quick(&block, line.start, line.end, &mut clock) else { return false };
        assert_eq!(Ok(quick), common::general(&text[line.clone()], &mut CommonClock::default()));
        true
    };
    lines(&block).filter(is_taken).count()
}

/// Whatever a batch makes of a table of `width` columns, the general splitter and parsers make too.
/// Returns how many dates and numbers the batches read.
pub fn table_parsers_agree(text: &[u8], delimiter: Delimiter, width: usize, swapped: bool) -> u64 {
    let (header, preamble, padded, ragged, hash_is_comment) = Default::default();
    let layout =
        Layout { delimiter, width, columns: width, header, preamble, padded, ragged, hash_is_comment };
    let (mut index, mut cuts, mut read) = (Index::default(), Cuts::default(), 0);
    let block = index.scan(Isa::best(), text, delimiter.needles());
    let split = |line: std::ops::Range<usize>| {
        let mut fields = Fields::default();
        let extent = fields.split(&text[line.start..], delimiter, false);
        (extent.len == line.len() && !extent.stray && fields.row().len() == width).then_some(fields)
    };
    let rows: Vec<_> = lines(&block).map(split).collect();
    for (number, rows) in rows.chunks(LANES).enumerate() {
        let batch = Batch::cut(&block, number * LANES, rows.len(), &layout, &mut cuts);
        for column in 0..width {
            let field = |lane: usize| rows[lane].as_ref().expect("it is a row").row().get(column);
            read += column_agrees(&batch, column, swapped, field);
        }
    }
    read
}

fn column_agrees<'f>(batch: &Batch, column: usize, swapped: bool, field: impl Fn(usize) -> &'f [u8]) -> u64 {
    let order = Choice::new(None, if swapped { DateOrder::MonthFirst } else { DateOrder::DayFirst });
    let mark = Choice::new(None, if swapped { DecimalMark::Comma } else { DecimalMark::Point });
    let [mut texts, mut dated, mut numbered, mut whole]: [Lanes; 4] = [batch.rows; 4];
    let (mut fast, mut general, mut numbers) = (Tally::default(), Tally::default(), Numbers::default());

    let cells = batch.column(column, &mut texts);
    let dates = batch.dates(column, order, &mut dated, &mut fast);
    batch.numbers(column, mark, &mut numbers, &mut numbered, &mut fast);
    let integers = batch.integers(column, &mut whole);
    for lane in batch.rows {
        general.lines = batch.first_line + lane as u64;
        let field = field(lane);
        assert!(!texts.has(lane) || cells.get(lane) == field);
        assert!(!dated.has(lane) || date::general(field, order, &mut general) == Ok(dates[lane]));
        assert!(!numbered.has(lane) || number::general(field, mark, &mut general) == Ok(numbers.get(lane)));
        assert!(!whole.has(lane) || number::integer(field) == Some(integers[lane]));
        let (parsed, expected) = (&mut Tally::default(), &mut Tally::default());
        assert_eq!(number::parse("", field, mark, parsed).ok(), number::general(field, mark, expected).ok());
        assert_eq!(date::read(field, order, parsed), date::general(field, order, expected));
        assert_eq!(parsed.findings, expected.findings);
    }
    (0..64).map(Finding).for_each(|finding| {
        assert_eq!(fast.findings.first(finding), general.findings.first(finding), "{finding:?}")
    });
    dated.len() + numbered.len()
}
