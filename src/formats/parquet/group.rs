//! Reads a row group into batches, passing over the rows that the filter is sure to drop.

use std::ops::Range;

use parquet::errors::Result;

use super::column::{Chunk, Decoder};
use super::meaning::Meaning;
use super::statistics;
use crate::formats::bindings::{Bindings, Records, Wanted};
use crate::formats::pushdown::Pushdown;
use crate::value::column::{Column, Mask, PADDING, ROWS};
use crate::value::numeric::Number;

/// Where the cells of a slot come from: a `C` of the file, or the name of a folder such as `year=2024`.
pub enum Supply<'a, C> {
    Stored(C),
    Folder(&'a str),
}

impl Supply<'_, Decoder<'_>> {
    fn read(&mut self, rows: Range<usize>, kept: Mask, cells: &mut Column) -> Result<()> {
        match self {
            Supply::Stored(decoder) => return decoder.read(rows, kept, cells),
            Supply::Folder(value) => cells.texts_mut().fill(value.as_bytes()),
        }
        Ok(())
    }
}

/// Reads a `slice` of the group's rows. There is a supply for each slot. Messages count rows as lines.
pub fn read(
    supplies: Vec<Supply<Chunk>>,
    slice: Range<usize>,
    bindings: &Bindings,
    out: &mut Records,
) -> Result<()> {
    let pushdown = bindings
        .pushdown
        .as_ref()
        .filter(|pushdown| cannot_be_refused(&supplies, pushdown, bindings));
    let is_excluded = pushdown.is_some_and(|pushdown| is_excluded(&supplies, pushdown, bindings));
    if is_excluded && pushdown.is_some_and(|pushdown| pushdown.may_skip(out.tally)) {
        out.tally.records += slice.len() as u64;
        return Ok(());
    }
    let mut block = Vec::new();
    let mut supplies = open(supplies, bindings, &mut block)?;
    block.extend([0; PADDING]);

    for first in slice.clone().step_by(ROWS) {
        let rows = first..slice.end.min(first + ROWS);
        let pushdown = pushdown.filter(|pushdown| pushdown.may_skip(out.tally));
        if is_excluded && pushdown.is_some() {
            out.tally.records += (slice.end - first) as u64;
            break;
        }
        out.batch.rows = read_cells(&mut supplies, rows.clone(), pushdown, out.cells(bindings))?;
        out.tally.records += (rows.len() - out.batch.rows.len()) as u64;
        if !out.batch.rows.is_empty() {
            deliver(first - slice.start, bindings, &block, out);
        }
    }
    Ok(())
}

fn open<'a>(
    supplies: Vec<Supply<'a, Chunk<'a>>>,
    bindings: &Bindings,
    block: &mut Vec<u8>,
) -> Result<Vec<Supply<'a, Decoder<'a>>>> {
    let mut opened = Vec::new();
    for (supply, slot) in supplies.into_iter().zip(&bindings.slots) {
        opened.push(match supply {
            Supply::Folder(value) => Supply::Folder(value),
            Supply::Stored(chunk) => {
                // A number that the user calls missing is known by its spelling.
                let wanted = if bindings.marks.named.is_empty() {
                    slot.wanted
                } else {
                    Wanted::Text
                };
                let mut decoder = Decoder::new(chunk, wanted)?;
                decoder.prepare_dictionary(block);
                Supply::Stored(decoder)
            }
        });
    }
    Ok(opened)
}

/// Reads the columns that the filter bounds first. Returns the rows within the bounds; if none is, no other column is read.
fn read_cells(
    supplies: &mut [Supply<Decoder>],
    rows: Range<usize>,
    pushdown: Option<&Pushdown>,
    cells: &mut [Column],
) -> Result<Mask> {
    let ranges = pushdown.map_or(&[][..], |pushdown| &pushdown.ranges);
    let mut within = Mask::first(rows.len());
    for range in ranges {
        supplies[range.slot].read(rows.clone(), within, &mut cells[range.slot])?;
        if let Column::Numbers(numbers) = &cells[range.slot] {
            within = numbers.within(range.least, range.most, within);
        }
        if within.is_empty() {
            return Ok(within);
        }
    }
    for (slot, supply) in supplies.iter_mut().enumerate() {
        if ranges.iter().all(|range| range.slot != slot) {
            supply.read(rows.clone(), within, &mut cells[slot])?;
        }
    }
    Ok(within)
}

fn deliver(first_row: usize, bindings: &Bindings, block: &[u8], out: &mut Records) {
    for (row, line) in out.batch.lines.iter_mut().enumerate() {
        *line = (first_row + row + 1) as u32;
    }
    out.deliver_lines(bindings, block, |_| &[]);
}

/// Rows that are passed over count as records, so none of them may be a bad line.
fn cannot_be_refused(supplies: &[Supply<Chunk>], pushdown: &Pushdown, bindings: &Bindings) -> bool {
    supplies
        .iter()
        .zip(&bindings.slots)
        .all(|(supply, slot)| match supply {
            _ if slot.wanted == Wanted::Text => true,
            Supply::Folder(value) => slot.wanted == Wanted::Number && value.parse::<i64>().is_ok(),
            // An infinite value is refused.
            Supply::Stored(chunk)
                if chunk.meaning == Meaning::Float
                    && statistics::extremes(chunk, slot.wanted).is_none() =>
            {
                false
            }
            Supply::Stored(chunk) => {
                chunk.meaning.serves(slot.wanted)
                    && (!pushdown.refuses_nulls || statistics::has_no_nulls(chunk))
            }
        })
}

fn is_excluded(supplies: &[Supply<Chunk>], pushdown: &Pushdown, bindings: &Bindings) -> bool {
    pushdown.ranges.iter().any(|range| {
        let extremes = match &supplies[range.slot] {
            Supply::Stored(chunk) => statistics::extremes(chunk, bindings.slots[range.slot].wanted),
            Supply::Folder(value) => value
                .parse()
                .ok()
                .map(|whole| [Number::scaled(whole, 0); 2]),
        };
        extremes.is_some_and(|extremes| range.excludes(extremes))
    })
}
