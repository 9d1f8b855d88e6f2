//! Reads the rows of a delimited table from a block, and passes over what is not data.
//!
//! Regular lines go to the job in batches, and those that it leaves, row by row. Any other line, and any row that
//! the job refuses, gets a careful look.

use super::batch::{Batch, Cuts};
use super::fields::{Fields, Row};
use super::layout::{self, Layout};
use super::non_data::{Openings, is_not_data};
use crate::formats::index::{Index, Structure};
use crate::lanes::{LANES, Lanes};
use crate::simd::Isa;
use crate::value::reason::Reason;
use crate::value::tally::Tally;
use crate::value::text;

/// A job's side of reading a table.
pub trait RowSink {
    /// Whether it refuses headers, titles and totals by itself, for lack of a date or the like.
    const TYPED: bool;

    /// Takes in one row. It must add nothing if it fails, since the row may be offered again.
    fn row(&mut self, row: Row, tally: &mut Tally) -> Result<(), Reason>;

    /// Takes in any of the batch's rows, just as [`RowSink::row`] would, and returns which.
    fn batch(&mut self, _batch: &Batch, _tally: &mut Tally) -> Lanes {
        Lanes::NONE
    }
}

/// Memory that is reused from block to block.
#[derive(Default)]
pub struct RowReader {
    index: Index,
    cuts: Cuts,
    row_cuts: Vec<u32>,
    fields: Fields,
}

impl RowReader {
    pub fn read<S: RowSink>(&mut self, layout: &Layout, text: &[u8], sink: &mut S, tally: &mut Tally) {
        let RowReader { index, cuts, row_cuts, fields } = self;
        let block = index.scan(Isa::best(), text, layout.delimiter.needles());
        let openings = (!S::TYPED).then(|| Openings::of(layout));
        let mut next = 0;
        while next < block.ends.len() {
            let (first, count) = (next, LANES.min(block.ends.len() - next));
            next += count;
            let mut batch = Isa::best().run(
                #[inline(always)]
                |_| {
                    let mut batch = Batch::cut(&block, first, count, layout, cuts);
                    match &openings {
                        Some(_) if layout.padded => batch.rows = Lanes::NONE,
                        Some(openings) => batch.retain(
                            #[inline(always)]
                            |start| !openings.is_suspect(text, start),
                        ),
                        None if layout.hash_is_comment => {}
                        None => batch.retain(|start| text[start] != b'#'),
                    }
                    batch
                },
            );
            // These come first, since a record with a quoted line end takes in the lines after it.
            let mut covered = first;
            for line in (Lanes::first(count) - batch.rows).into_iter().map(|lane| first + lane) {
                if line >= covered {
                    covered = careful(&block, line, layout, fields, sink, tally);
                    batch.rows = batch.rows - (Lanes::first(covered - first) - Lanes::first(line - first));
                }
            }
            next = next.max(covered);

            let taken = Isa::best().run(
                #[inline(always)]
                |_| sink.batch(&batch, tally),
            );
            tally.records += taken.len();
            for lane in batch.rows - taken {
                tally.lines = (first + lane) as u64 + 1;
                if !batch.quoted.has(lane) && sink.row(batch.row(lane, row_cuts), tally).is_ok() {
                    tally.records += 1;
                } else {
                    careful(&block, first + lane, layout, fields, sink, tally);
                }
            }
            tally.close_batch();
        }
        tally.lines = block.ends.len() as u64;
    }
}

/// Reads the record that starts on `line`, whatever it is, and returns the line after it.
#[inline(never)]
fn careful<S: RowSink>(
    block: &Structure,
    line: usize,
    layout: &Layout,
    fields: &mut Fields,
    sink: &mut S,
    tally: &mut Tally,
) -> usize {
    tally.lines = line as u64 + 1;
    let rest = text::without_bom(&block.text[block.start(line)..]);
    let extent = fields.split(rest, layout.delimiter, layout.padded);
    let (record, stop) = (&rest[..extent.len], block.text.len() - rest.len() + extent.len);
    let lines =
        1 + block.ends[line..block.ends.len() - 1].iter().take_while(|&&end| (end as usize) < stop).count();
    let row = fields.row();
    let comment =
        record.starts_with(b"#") && (layout.hash_is_comment || layout::is_comment(row, layout.columns));
    let outcome = if lines > 1 && (extent.stray || comment) {
        Err(Reason::new(format!("a stray quote joins this line and the next {} into one record", lines - 1)))
    } else if comment
        || row.filled().next().is_none()
        || !S::TYPED && is_not_data(record, row, layout, false, tally)
    {
        return line + lines;
    } else {
        fit(fields, layout).and_then(|()| sink.row(fields.row(), tally))
    };
    match outcome {
        Ok(()) => tally.records += 1,
        Err(_) if is_not_data(record, fields.row(), layout, S::TYPED, tally) => {}
        Err(reason) => tally.reject(record, reason),
    }
    line + lines
}

fn fit(fields: &mut Fields, layout: &Layout) -> Result<(), Reason> {
    let row = fields.row();
    if row.len() == layout.width && layout.width == layout.columns
        || layout.ragged && row.len() >= layout.width
    {
        return Ok(());
    }
    if row.len() < layout.columns || row.filled_len() > layout.columns {
        let expected = text::counted(layout.columns as u64, "field");
        return Err(Reason::new(format!(
            "expected {expected} separated by {}, found {}",
            layout.delimiter,
            row.len()
        )));
    }
    fields.fit(layout.width);
    Ok(())
}
