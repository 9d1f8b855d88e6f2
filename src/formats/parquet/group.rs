//! Reads a row group into full batches of the rows that the filter may keep.

use std::ops::Range;

use parquet::errors::Result;

use super::column::{ColumnChunk, ColumnDecoder};
use super::statistics;
use super::value_type::ValueType;
use crate::formats::bindings::{Bindings, RecordSink, TargetType};
use crate::formats::pushdown::{Pushdown, SlotCondition};
use crate::value::column::{Mask, PADDING, ROWS};
use crate::value::numeric::Number;

/// Where the cells of a slot come from: a `C` of the file, or the name of a folder such as `year=2024`.
pub enum SlotSource<'a, C> {
    Stored(C),
    Folder(&'a str),
}

/// Reads a `slice` of the group's rows. There is a source for each slot. Messages count rows as lines.
pub fn read(
    sources: Vec<SlotSource<ColumnChunk>>,
    slice: Range<usize>,
    bindings: &Bindings,
    out: &mut RecordSink,
) -> Result<()> {
    let pushdown = bindings
        .pushdown
        .as_ref()
        .filter(|pushdown| cannot_be_refused(&sources, pushdown, bindings));
    let is_excluded = pushdown.is_some_and(|pushdown| is_excluded(&sources, pushdown, bindings));
    let may_skip = |out: &RecordSink| pushdown.is_some_and(|pushdown| pushdown.may_skip(out.tally));
    if is_excluded && may_skip(out) {
        out.tally.records += slice.len() as u64;
        return Ok(());
    }

    let mut batch = BatchBuilder::new(sources, pushdown, bindings)?;
    for first in slice.clone().step_by(ROWS) {
        if is_excluded && may_skip(out) {
            out.tally.records += (slice.end - first) as u64;
            break;
        }
        let window = first..slice.end.min(first + ROWS);
        let first_line = (first - slice.start + 1) as u32;
        let all = Mask::first(window.len());
        let kept = if may_skip(out) {
            batch.filter(&window)?
        } else {
            all
        };
        out.tally.records += (all - kept).len() as u64;
        // To gather nearly all the rows would cost more than converting the few others.
        if kept.len() * 8 >= window.len() * 7 {
            batch.deliver_window(&window, first_line, kept, out)?;
        } else if !kept.is_empty() {
            batch.add(&window, first_line, &kept.select(), out)?;
        }
    }
    batch.deliver_gathered(out)
}

/// The columns in use, and the rows that have been gathered from them for the next batch.
struct BatchBuilder<'a> {
    sources: Vec<SlotSource<'a, ColumnDecoder<'a>>>,
    bindings: &'a Bindings,
    len: usize,
    /// The text of the dictionaries.
    block: Vec<u8>,
}

impl<'a> BatchBuilder<'a> {
    fn new(
        chunks: Vec<SlotSource<'a, ColumnChunk<'a>>>,
        pushdown: Option<&'a Pushdown>,
        bindings: &'a Bindings,
    ) -> Result<Self> {
        let mut sources = Vec::new();
        for (source, slot) in chunks.into_iter().zip(&bindings.slots) {
            // A number that the user calls missing is known by its spelling.
            let wanted = if bindings.marks.named.is_empty() {
                slot.wanted
            } else {
                TargetType::Text
            };
            sources.push(match source {
                SlotSource::Folder(value) => SlotSource::Folder(value),
                SlotSource::Stored(chunk) => SlotSource::Stored(ColumnDecoder::new(chunk, wanted)?),
            });
        }
        for (slot, condition) in pushdown.iter().flat_map(|pushdown| &pushdown.conditions) {
            if let SlotSource::Stored(decoder) = &mut sources[*slot] {
                decoder.add_condition(condition);
            }
        }
        Ok(BatchBuilder {
            sources,
            bindings,
            len: 0,
            block: vec![0; PADDING],
        })
    }

    fn decoders(&mut self) -> impl Iterator<Item = &mut ColumnDecoder<'a>> {
        self.sources.iter_mut().filter_map(|source| match source {
            SlotSource::Stored(decoder) => Some(decoder),
            SlotSource::Folder(_) => None,
        })
    }

    /// The rows of a window that may pass the filter. Once none is left, no further column is read.
    fn filter(&mut self, window: &Range<usize>) -> Result<Mask> {
        let mut kept = Mask::first(window.len());
        for decoder in self.decoders() {
            kept = decoder.filter(window, kept)?;
            if kept.is_empty() {
                break;
            }
        }
        Ok(kept)
    }

    /// Delivers the `kept` rows of a window as a batch, after the rows that were gathered before it.
    fn deliver_window(
        &mut self,
        window: &Range<usize>,
        first_line: u32,
        kept: Mask,
        out: &mut RecordSink,
    ) -> Result<()> {
        self.deliver_gathered(out)?;
        for decoder in self.decoders() {
            decoder.keep_all(window)?;
        }
        for (row, line) in out.batch.lines.iter_mut().enumerate() {
            *line = first_line.wrapping_add(row as u32);
        }
        self.deliver(kept, out)
    }

    /// Adds some `rows` of a window, and delivers the batch if that fills it.
    fn add(
        &mut self,
        window: &Range<usize>,
        first_line: u32,
        mut rows: &[u8],
        out: &mut RecordSink,
    ) -> Result<()> {
        while !rows.is_empty() {
            let (fitting, rest) = rows.split_at(rows.len().min(ROWS - self.len));
            for decoder in self.decoders() {
                decoder.keep(window, fitting)?;
            }
            for (line, &row) in out.batch.lines[self.len..].iter_mut().zip(fitting) {
                *line = first_line + u32::from(row);
            }
            self.len += fitting.len();
            if self.len == ROWS {
                self.deliver_gathered(out)?;
            }
            rows = rest;
        }
        Ok(())
    }

    fn deliver_gathered(&mut self, out: &mut RecordSink) -> Result<()> {
        match std::mem::take(&mut self.len) {
            0 => Ok(()),
            len => self.deliver(Mask::first(len), out),
        }
    }

    fn deliver(&mut self, rows: Mask, out: &mut RecordSink) -> Result<()> {
        for (source, cells) in self.sources.iter_mut().zip(out.cells(self.bindings)) {
            match source {
                SlotSource::Stored(decoder) => decoder.fill(&mut self.block, cells)?,
                SlotSource::Folder(value) => cells.texts_mut().fill(value.as_bytes()),
            }
        }
        out.batch.rows = rows;
        out.deliver_lines(self.bindings, &self.block, |_| &[]);
        Ok(())
    }
}

/// Rows that are passed over count as records, so none of them may be a bad line.
fn cannot_be_refused(
    sources: &[SlotSource<ColumnChunk>],
    pushdown: &Pushdown,
    bindings: &Bindings,
) -> bool {
    sources
        .iter()
        .zip(&bindings.slots)
        .all(|(source, slot)| match source {
            _ if slot.wanted == TargetType::Text => true,
            SlotSource::Folder(value) => {
                slot.wanted == TargetType::Number && value.parse::<i64>().is_ok()
            }
            // An infinite value is refused.
            SlotSource::Stored(chunk)
                if chunk.value_type == ValueType::Float
                    && statistics::extremes(chunk, slot.wanted).is_none() =>
            {
                false
            }
            SlotSource::Stored(chunk) => {
                chunk.value_type.serves(slot.wanted)
                    && (!pushdown.refuses_nulls || statistics::has_no_nulls(chunk))
            }
        })
}

/// Whether statistics, or the name of a folder, show that no row of the group passes.
fn is_excluded(
    sources: &[SlotSource<ColumnChunk>],
    pushdown: &Pushdown,
    bindings: &Bindings,
) -> bool {
    pushdown
        .conditions
        .iter()
        .any(|(slot, condition)| match (condition, &sources[*slot]) {
            (SlotCondition::Range(range), SlotSource::Stored(chunk)) => {
                let extremes = statistics::extremes(chunk, bindings.slots[*slot].wanted);
                extremes.is_some_and(|extremes| range.excludes(extremes))
            }
            (SlotCondition::Range(range), SlotSource::Folder(value)) => value
                .parse()
                .is_ok_and(|whole| range.excludes([Number::scaled(whole, 0); 2])),
            (SlotCondition::AnyOf(predicates), SlotSource::Folder(value)) => !predicates
                .iter()
                .any(|predicate| predicate.accepts_text(value.as_bytes())),
            (SlotCondition::AnyOf(_), SlotSource::Stored(_)) => false,
        })
}
