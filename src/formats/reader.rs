//! Reads a block in whichever format its file has.

use super::bindings::{BatchSink, Questions, RecordSink, Scratch};
use super::json::table::JsonReader;
use super::logfmt;
use super::logs::{BROKEN, CUT_IN_PARTS, Envelope, LogReader};
use super::read_plan::{Dialect, ReadPlan};
use super::table::rows::TableReader;
use crate::input::{self, Block, LineIndex};
use crate::value::column::{Batch, FieldId};
use crate::value::reason::Reason;
use crate::value::tally::Tally;
use crate::value::text;

/// Reads blocks of any format into batches. Each thread has one, whose memory is reused from block to block.
pub struct BlockReader {
    pub(super) batch: Batch,
    scratch: Scratch,
    tables: TableReader,
    objects: JsonReader,
    logs: LogReader,
    index: LineIndex,
    /// The field for each record's own text, if that is wanted.
    pub line_field: Option<FieldId>,
}

impl BlockReader {
    /// For batches with room for so many fields.
    pub fn new(fields: usize) -> BlockReader {
        BlockReader {
            batch: Batch::new(fields),
            scratch: Scratch::default(),
            tables: TableReader::default(),
            objects: JsonReader::default(),
            logs: LogReader::default(),
            index: LineIndex::default(),
            line_field: None,
        }
    }

    /// How many lines [`BlockReader::read`] will find in a block.
    pub fn count_lines(&mut self, read_plan: &ReadPlan, block: &mut Block) -> u64 {
        let is_sheet = matches!(&read_plan.dialect, Dialect::Table(layout, _) if layout.is_sheet);
        if !is_sheet && block.part.is_none() {
            return self.index.lines(block.text()).len() as u64;
        }
        let mut tally = Tally::default();
        self.read(read_plan, block, &mut tally, &mut |_, _, _| {});
        tally.lines
    }

    /// Gives the block's records to `sink`, a batch at a time, and accounts for its lines in `tally`.
    pub fn read(
        &mut self,
        read_plan: &ReadPlan,
        block: &mut Block,
        tally: &mut Tally,
        sink: &mut BatchSink,
    ) {
        self.read_for(read_plan, block, tally, sink, None);
    }

    /// Cuts a table's block into cells for `questions`. `tally` gets only what is the same for all of them.
    pub(super) fn read_cells(
        &mut self,
        read_plan: &ReadPlan,
        block: &mut Block,
        tally: &mut Tally,
        questions: &mut dyn Questions,
    ) {
        self.read_for(read_plan, block, tally, &mut |_, _, _| {}, Some(questions));
    }

    fn read_for(
        &mut self,
        read_plan: &ReadPlan,
        block: &mut Block,
        tally: &mut Tally,
        sink: &mut BatchSink,
        questions: Option<&mut dyn Questions>,
    ) {
        let mut unwrapped = read_plan
            .envelope
            .map(|envelope| self.unwrap(envelope, block, tally));
        let block = unwrapped.as_mut().unwrap_or(block);
        // A log's reader sees what is inside any envelope, so its lines are taken from the block here.
        let is_log = matches!(read_plan.dialect, Dialect::Log(_));
        let log_line_field = self.line_field.filter(|_| is_log);
        let whole = block.text();
        let log_lines = log_line_field.map(|field| (field, self.index.lines(whole)));
        let sink = &mut |batch: &mut Batch, inner: &[u8], tally: &mut Tally| {
            if let Some((field, lines)) = log_lines {
                let texts = batch.columns[field].texts_mut();
                texts.blank();
                for row in batch.rows {
                    let line = &whole[lines.range(batch.lines[row] as usize - 1)];
                    texts.set(row, text::without_bom(line), inner);
                }
                texts.seal(batch.rows, inner);
            }
            sink(batch, inner, tally);
        };
        let mut fault = None;
        let out = &mut RecordSink {
            batch: &mut self.batch,
            tally,
            conventions: read_plan.conventions,
            scratch: &mut self.scratch,
            sink,
            line_field: self.line_field,
            questions: questions.map(|questions| questions as _),
        };
        match &read_plan.dialect {
            Dialect::Table(layout, bindings) => self.tables.read(layout, bindings, block, out),
            Dialect::Json(members, bindings) => self.objects.read(members, bindings, block, out),
            Dialect::Parquet(table, bindings) => {
                if let Some((file, part)) = &block.part {
                    fault = table.read(bindings, file, *part, out).err().map(Into::into);
                }
            }
            Dialect::Log(dialect) => self.logs.read(dialect, block, out),
            Dialect::Pattern(pattern, bindings) => pattern.read(bindings, block, out),
            Dialect::Logfmt(names, bindings) => logfmt::read(names, bindings, block, out),
        }
        block.fault = block.fault.take().or(fault);
    }

    /// What is inside each line of a block, on the same line. One that cannot be put together is bad, and left blank.
    fn unwrap(&mut self, envelope: Envelope, block: &Block, tally: &mut Tally) -> Block {
        let mut inner = Vec::with_capacity(block.text().len());
        envelope.unwrap(block.padded(), self.index.lines(block.text()), &mut inner);
        if !inner.contains(&BROKEN) {
            return Block::of(&inner);
        }
        let mut sound = Vec::new();
        for (number, line) in (1..).zip(input::lines(&inner)) {
            match line {
                [BROKEN, start @ ..] => {
                    tally.lines = number;
                    tally.reject(start, Reason::new(CUT_IN_PARTS));
                }
                _ => sound.extend_from_slice(line),
            }
            sound.push(b'\n');
        }
        Block::of(&sound)
    }
}
