//! Reads a block of a delimited table into batches, and passes over what is not data.
//!
//! The cells of regular records are cut straight from the block's separators. Any other record is examined on its own
//! and split by the general splitter, into the same columns.

use std::ops::Range;

use super::fields::{Delimiter, RecordFields};
use super::layout::Layout;
use super::non_data::{LineStartFilter, is_not_data};
use super::order_lines::OrderLines;
use super::separators::Separators;
use super::words;
use crate::formats::bindings::{Bindings, RecordSink};
use crate::input::{self, Block, Quoting};
use crate::simd::{self, vectorised};
use crate::value::column::{Mask, ROWS, Selection, Texts};
use crate::value::reason::Reason;
use crate::value::tally::{Finding, Tally};
use crate::value::text;

/// Reads a block of a delimited table into cells. Its memory is reused from block to block.
#[derive(Default)]
pub struct TableReader {
    separators: Separators,
    fields: RecordFields,
    order: ShopOrder,
    escapes: Vec<(usize, u32)>,
}

/// The order that the last row of an order line belonged to.
#[derive(Default)]
struct ShopOrder {
    first_row: RecordFields,
    /// The place in the block of the record after that row.
    next_record: Option<usize>,
}

impl TableReader {
    pub fn read(
        &mut self,
        layout: &Layout,
        bindings: &Bindings,
        block: &Block,
        out: &mut RecordSink,
    ) {
        let separators = &mut self.separators;
        separators.scan(block.text(), layout.syntax, layout.width);
        self.order.next_record = None;
        let openings = (!layout.first_cell_is_checked).then(|| LineStartFilter::of(layout));
        for first in (0..separators.records).step_by(ROWS) {
            let records = first..separators.records.min(first + ROWS);
            separators.place(&separators.escapes, records.clone(), &mut self.escapes);
            let fields = &mut self.fields;
            let escapes = &self.escapes;
            let mut splitter = BatchSplitter {
                layout,
                separators,
                block: block.padded(),
                records,
                escapes,
                fields,
                order: &mut self.order,
            };
            splitter.number_lines(out);
            let regular = splitter.regular_rows(openings.as_ref());
            for (slot, cells) in bindings.slots.iter().zip(out.cells(bindings)) {
                splitter.cut(slot.column, regular, cells.texts_mut());
            }
            let odd = splitter.add_odd_rows(regular, bindings, out);
            out.for_each_question(bindings, block.padded(), &mut |out, bindings| {
                splitter.deliver(&odd, bindings, out)
            });
        }
        let texts = (0..separators.records).map(|record| separators.text(record, block.padded()));
        if let Some(last) = texts.rev().find(|text| may_have_amount(text, layout)) {
            last.clone_into(&mut out.tally.last_record);
        }
        out.tally.lines = (separators.records
            + if layout.is_sheet {
                0
            } else {
                separators.inner_ends.len()
            }) as u64;
    }
}

/// What the general splitter found in a batch.
struct OddRows {
    /// The rows that took a guess to read, by what was guessed.
    guessed: [(Finding, Mask); 3],
    /// Each row that lacks its last fields, with how many it has.
    short: Vec<(usize, usize)>,
}

/// Splits the records of one batch into cells.
struct BatchSplitter<'a> {
    layout: &'a Layout,
    separators: &'a Separators,
    block: &'a [u8],
    records: Range<usize>,
    /// The row and the offset of each.
    escapes: &'a [(usize, u32)],
    fields: &'a mut RecordFields,
    order: &'a mut ShopOrder,
}

impl<'a> BatchSplitter<'a> {
    fn text(&self, row: usize) -> &'a [u8] {
        self.separators.text(self.records.start + row, self.block)
    }

    fn number_lines(&self, out: &mut RecordSink) {
        for (row, line) in out.batch.lines.iter_mut().enumerate() {
            *line = (self.records.start + row) as u32 + 1;
        }
        let inner_ends = &self.separators.inner_ends;
        if inner_ends.is_empty() || self.layout.is_sheet {
            return;
        }
        let first = self.separators.start(self.records.start);
        let mut passed = inner_ends.partition_point(|&end| (end as usize) < first);
        for (row, record) in self.records.clone().enumerate() {
            out.batch.lines[row] += passed as u32;
            let next = self.separators.start(record + 1);
            let own = inner_ends[passed..]
                .iter()
                .take_while(|&&end| (end as usize) < next)
                .count();
            passed += own;
            if own > 0 && self.holds_rows(record, own + 1) {
                out.tally.lines = out.batch.lines[row].into();
                out.tally.note(Finding::ROWS_IN_QUOTES);
            }
        }
    }

    /// Whether each of a record's `lines` would be a row if its quotes were ordinary characters.
    fn holds_rows(&self, record: usize, lines: usize) -> bool {
        let Layout {
            syntax,
            width,
            quoting_is_named,
            ..
        } = *self.layout;
        let text = self.separators.text(record, self.block);
        let delimiter = syntax.delimiter.byte();
        let delimiters = |text| memchr::memchr_iter(delimiter, text).count();
        let onward = &self.block[self.separators.start(record)..];
        width > 1
            && !quoting_is_named
            && count_in_first(onward, text.len(), delimiter) == lines * (width - 1)
            && input::lines(text).all(|line| delimiters(line) + 1 == width)
    }

    /// The rows that have the table's columns, and nothing that calls for a closer look.
    #[inline(never)]
    fn regular_rows(&mut self, openings: Option<&LineStartFilter>) -> Mask {
        let separators = self.separators;
        let first = self.records.start;
        let mut rows = Mask::first(self.records.len());
        if !separators.is_regular() {
            rows = rows.filter(|row| separators.has_usual_width(first + row));
        }
        let mut awkward = Vec::new();
        separators.place(&separators.awkward, self.records.clone(), &mut awkward);
        for (row, _) in awkward {
            rows.set(row, false);
        }
        if let Some(openings) = openings {
            let suspects = vectorised(
                #[inline(always)]
                |isa| {
                    let mut starts = [0; ROWS];
                    let mut lens = [0; ROWS];
                    separators.cut(isa, self.records.clone(), 0, &mut starts, &mut lens);
                    openings.suspects(
                        isa,
                        self.block,
                        &mut starts[..self.records.len()],
                        separators.has_quotes,
                    )
                },
            );
            rows -= suspects;
        }
        if !self.layout.added_rows.is_empty() {
            rows = rows.filter(|row| self.layout.added_rows.get(self.text(row)).is_none());
        }
        if let Some(order_lines) = &self.layout.order_lines {
            let mut totals = Texts::default();
            self.cut(order_lines.total, rows, &mut totals);
            let totals = totals.view(self.block);
            rows = rows.filter(|row| !totals.get(row).trim_ascii().is_empty());
        }
        for column in self.layout.columns..self.layout.width {
            let mut blanks = Texts::default();
            self.cut(column, rows, &mut blanks);
            rows = rows.filter(|row| blanks.lens[row] == 0);
        }
        rows
    }

    /// Points `cells` at a column of the `regular` rows.
    #[inline(never)]
    fn cut(&mut self, column: usize, regular: Mask, cells: &mut Texts) {
        let separators = self.separators;
        let block = self.block;
        let count = self.records.len();
        cells.reset();
        let Texts { starts, lens, .. } = cells;
        vectorised(
            #[inline(always)]
            |isa| {
                separators.cut(isa, self.records.clone(), column, starts, lens);
                for row in Mask::first(count) - regular {
                    starts[row] = 0;
                    lens[row] = 0;
                }
                if separators.has_returns && column + 1 == self.layout.width {
                    let mut lasts = [0; ROWS];
                    let mut words = [0; ROWS];
                    for row in 0..count.min(ROWS) {
                        lasts[row] = (starts[row] + lens[row]).saturating_sub(1);
                    }
                    simd::gather(block, &lasts[..count], &mut words);
                    for row in 0..count.min(ROWS) {
                        lens[row] -= u32::from((lens[row] > 0) & (words[row] as u8 == b'\r'));
                    }
                }
                if self.layout.syntax.padded {
                    for (start, len) in starts[..count].iter_mut().zip(lens.iter_mut()) {
                        let cell = block[*start as usize..][..*len as usize].trim_ascii_start();
                        *start = *start + *len - cell.len() as u32;
                        *len = cell.trim_ascii_end().len() as u32;
                    }
                }
                if separators.has_quotes {
                    let mut words = [0; ROWS];
                    simd::gather(block, &starts[..count], &mut words);
                    for row in 0..count.min(ROWS) {
                        let quoted = u32::from((lens[row] > 1) & (words[row] as u8 == b'"'));
                        starts[row] += quoted;
                        lens[row] -= 2 * quoted;
                    }
                }
            },
        );
        let mut escaped = Mask::NONE;
        for &(row, escape) in self.escapes {
            if (starts[row]..=starts[row] + lens[row]).contains(&escape) {
                escaped.set(row, true);
            }
        }
        // An escape is always within quotes, which the cell has just lost.
        for row in escaped & regular {
            let quoted = &block[cells.starts[row] as usize - 1..][..cells.lens[row] as usize + 2];
            self.fields.split(quoted, self.layout.syntax);
            cells.set(row, self.fields.row().get(0), block);
        }
    }

    /// Adds the other rows that are data to the cells, and makes them and the `regular` ones the batch's rows.
    fn add_odd_rows(
        &mut self,
        regular: Mask,
        bindings: &Bindings,
        out: &mut RecordSink,
    ) -> OddRows {
        let mut long = Mask::NONE;
        let mut wordy = Mask::NONE;
        let mut short = Mask::NONE;
        let mut short_lens = Vec::new();
        out.batch.rows = regular;
        let odd: Selection = (Mask::first(self.records.len()) - regular).select();
        for row in odd.rows() {
            out.tally.lines = out.batch.lines[row].into();
            if !self.is_data(row, out.tally) {
                continue;
            }
            let layout = self.layout;
            let order_lines = layout
                .order_lines
                .as_ref()
                .filter(|order_lines| self.continues_order(row, order_lines));
            let fields = self.fields.row();
            let mut fill = |cell: &dyn Fn(usize) -> Range<usize>| {
                for (slot, cells) in bindings.slots.iter().zip(out.cells(bindings)) {
                    let Range { start, end } = cell(slot.column);
                    if end > fields.len() {
                        cells.texts_mut().set(row, &[], self.block);
                        continue;
                    }
                    let is_inherited = |order_lines: &OrderLines| {
                        order_lines.is_inherited(start, self.order.first_row.row(), fields)
                    };
                    let source = if order_lines.is_some_and(is_inherited) {
                        self.order.first_row.row()
                    } else {
                        fields
                    };
                    cells
                        .texts_mut()
                        .set(row, source.span(start, end), self.block);
                }
                out.batch.rows.set(row, true);
            };
            let outcome = match layout.wordy.filter(|_| fields.len() > layout.width) {
                Some(wordy_sales) => words::split(fields, wordy_sales.multiword).map(|sale| {
                    wordy.set(row, sale.guessed);
                    fill(&|column| sale.bounds[column]..sale.bounds[column + 1]);
                }),
                None => layout.fits(fields, 0).map(|()| {
                    if fields.len() < layout.columns {
                        short.set(row, true);
                        short_lens.push((row, fields.len()));
                    }
                    // Had a number been cut at its comma, an empty last cell would have moved out so.
                    let was_pushed =
                        fields.len() > layout.width && fields.filled_len() == layout.columns;
                    long.set(row, was_pushed && layout.has_optional_end);
                    fill(&|column| column..column + 1);
                }),
            };
            if let Err(reason) = outcome {
                self.refuse(row, reason, out.tally);
            }
        }
        let rows = out.batch.rows;
        for cells in out.cells(bindings).iter_mut() {
            cells.texts_mut().seal(rows, self.block);
        }
        OddRows {
            guessed: [
                (Finding::SEVERAL_WORDS, wordy),
                (Finding::SHORT_ROW, short),
                (Finding::SPARE_FIELD, long),
            ],
            short: short_lens,
        }
    }

    /// Makes one question's records of the cells. A row is bad for it if it lacks a cell that the question needs.
    fn deliver(&mut self, odd: &OddRows, bindings: &Bindings, out: &mut RecordSink) {
        let mut refusals = Vec::new();
        for &(row, len) in &odd.short {
            if len < self.layout.fewest_fields(bindings.columns_needed()) {
                out.batch.rows.set(row, false);
                refusals.push((row, self.layout.wrong_width(len)));
            }
        }
        refusals.extend(out.convert(bindings, self.block));
        for (row, reason) in refusals {
            out.tally.lines = out.batch.lines[row].into();
            self.refuse(row, reason, out.tally);
        }
        for (finding, rows) in odd.guessed {
            out.note(finding, rows);
        }
        out.set_lines(self.block, |row| self.text(row));
        out.deliver(self.block);
    }

    /// Whether the row that was split last is a later item of an order, whose first row is then at hand.
    fn continues_order(&mut self, row: usize, order_lines: &OrderLines) -> bool {
        let record = self.records.start + row;
        if record == 0 || !order_lines.may_be_later_row(self.fields.row()) {
            return false;
        }
        if self.order.next_record != Some(record) {
            let above = self.separators.text(record - 1, self.block);
            self.order.first_row.split(above, self.layout.syntax);
        }
        let first = self.order.first_row.row();
        let continues =
            !order_lines.may_be_later_row(first) && order_lines.continues(first, self.fields.row());
        self.order.next_record = continues.then_some(record + 1);
        continues
    }

    /// Splits a record, and says whether it is data rather than a blank row, a comment, a header or a row of totals.
    fn is_data(&mut self, row: usize, tally: &mut Tally) -> bool {
        let record = text::without_bom(self.text(row));
        let layout = self.layout;
        let extent = self.fields.split(record, layout.syntax);
        let fields = self.fields.row();
        let is_comment = layout.is_comment(record, fields);
        if (extent.stray || is_comment)
            && let joined @ 1.. = input::lines(record).count().saturating_sub(1)
        {
            let joins =
                format!("a stray quote joins this line and the next {joined} into one record");
            tally.reject(record, Reason::new(joins));
            return false;
        }
        let may_escape = layout.syntax.quoting == Quoting::Double
            && !layout.quoting_is_named
            && layout.syntax.delimiter != Delimiter::Spaces;
        if extent.stray && may_escape && memchr::memmem::find(record, b"\\\"").is_some() {
            tally.note(Finding::BACKSLASH_QUOTE);
        }
        let is_data = !is_comment
            && fields.filled().next().is_some()
            && !is_not_data(record, fields, layout, tally);
        if !is_data || fields.get(0).is_empty() {
            tally.note(Finding::IRREGULAR_ROW);
        }
        is_data
    }

    fn refuse(&mut self, row: usize, reason: Reason, tally: &mut Tally) {
        if self.is_data(row, tally) {
            tally.reject(text::without_bom(self.text(row)), reason);
        }
    }
}

/// A note below a total has no digit beyond its first cell.
fn may_have_amount(record: &[u8], layout: &Layout) -> bool {
    let delimiter = memchr::memchr(layout.syntax.delimiter.byte(), record);
    record[delimiter.unwrap_or(0)..]
        .iter()
        .any(u8::is_ascii_digit)
}

/// How often `byte` is in the first `len` of `padded`. For a record's length, a call to `memchr` takes much longer.
fn count_in_first(padded: &[u8], len: usize, byte: u8) -> usize {
    vectorised(
        #[inline(always)]
        |isa| {
            let chunks = padded.as_chunks().0;
            let mut count = 0;
            for chunk in &chunks[..len / 64] {
                count += isa.find(chunk, [byte]).count_ones();
            }
            let within = (1 << (len % 64)) - 1;
            count += (isa.find(&chunks[len / 64], [byte]) & within).count_ones();
            count as usize
        },
    )
}
