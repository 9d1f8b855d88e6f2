//! Formats one thread's records as they are read, for a listing that need not set them aside.

use super::chunk::{BlockEnd, BlockId, RecordChunk, RecordEnd};
use crate::engine::map::Mapper;
use crate::engine::plan::ScanPlan;
use crate::engine::sort_by::{PrintedColumn, RowEncoder};
use crate::input::Block;
use crate::value::column::Batch;
use crate::value::tally::{Finding, Tally};

/// A block that gives more than this, as a row group may, is passed on in parts.
const CHUNK_BYTES: usize = 1 << 20;

/// Takes a chunk, with its block and its rank among that block's chunks.
pub type SubmitChunk<'a> = dyn Fn(BlockId, usize, RecordChunk) + Sync + 'a;

/// Formats one thread's records into chunks.
pub struct Streamer<'a> {
    plan: &'a ScanPlan,
    limit: Option<usize>,
    submit: &'a SubmitChunk<'a>,
    encoder: RowEncoder<'a>,
    /// The block that is being read, and how many chunks and records it has given.
    place: BlockId,
    parts: usize,
    listed: usize,
    chunk: RecordChunk,
    /// With a limit, the line of each record of the batch. A join may move the rows, so they are noted first.
    record_lines: Vec<u32>,
}

impl<'a> Streamer<'a> {
    pub fn new(
        plan: &'a ScanPlan,
        limit: Option<usize>,
        encoder: RowEncoder<'a>,
        submit: &'a SubmitChunk<'a>,
    ) -> Streamer<'a> {
        Streamer {
            plan,
            limit,
            submit,
            encoder,
            place: (0, 0),
            parts: 0,
            listed: 0,
            chunk: RecordChunk::default(),
            record_lines: Vec::new(),
        }
    }

    pub fn start_block(&mut self, place: BlockId) {
        self.place = place;
        self.parts = 0;
        self.listed = 0;
    }

    /// Before any join.
    pub fn start_batch(&mut self, batch: &Batch) {
        if self.limit.is_some() {
            self.record_lines.clear();
            let lines = batch.records.into_iter().map(|row| batch.lines[row]);
            self.record_lines.extend(lines);
        }
    }

    /// Whether its block alone has given as many records as can be printed.
    pub fn has_enough(&self) -> bool {
        self.limit == Some(self.listed)
    }

    pub fn take(&mut self, mapper: &mut Mapper, batch: &mut Batch, block: &[u8], tally: &Tally) {
        for field in self.encoder.columns.iter().flat_map(PrintedColumn::fields) {
            mapper.compute(field, batch, block);
        }
        let spelt = self.encoder.spell(batch, block);
        if let Some(limit) = self.limit {
            for row in batch.rows.into_iter().take(limit - self.listed) {
                spelt.write(row, &mut self.chunk.bytes);
                self.listed += 1;
                let line = batch.lines[row];
                let so_far = self.record_lines.partition_point(|&other| other <= line);
                self.chunk.marks.push(RecordEnd {
                    offset: self.chunk.bytes.len(),
                    line: line.into(),
                    records: tally.records - (self.record_lines.len() - so_far) as u64,
                });
            }
        } else {
            spelt.write_all(batch.rows, &mut self.chunk.bytes);
        }
        if self.chunk.bytes.len() > CHUNK_BYTES && !self.has_failed(tally) {
            self.flush(tally);
        }
    }

    pub fn end_block(&mut self, block: &Block, tally: &Tally) {
        self.chunk.end = Some(BlockEnd {
            lines: tally.lines,
            records: tally.records,
            is_last: block.is_last,
            has_failed: block.fault.is_some() || self.has_failed(tally),
        });
        self.flush(tally);
    }

    fn has_failed(&self, tally: &Tally) -> bool {
        self.plan.strict && tally.skipped > 0 || tally.findings.first(Finding::OVERFLOW).is_some()
    }

    /// Submits the records so far as a chunk. It says from which line on they rest on a guess, so that the printer can hold
    /// them back.
    fn flush(&mut self, tally: &Tally) {
        let plan = self.plan;
        let read_plan = plan.files[plan.splits[self.place.0].source]
            .read_plan
            .as_ref();
        let next = RecordChunk {
            bytes: Vec::with_capacity(self.chunk.bytes.len() / 8 * 9),
            ..RecordChunk::default()
        };
        let mut chunk = std::mem::replace(&mut self.chunk, next);
        chunk.first_guess =
            read_plan.and_then(|read_plan| read_plan.conventions.first_guess(&tally.findings));
        // The records before a failure are still good, and a limit may be reached among them.
        if let Some(end) = chunk.end
            && end.has_failed
        {
            let first_bad = tally
                .bad
                .first()
                .map(|bad| bad.line)
                .filter(|_| plan.strict);
            let failed_at = first_bad
                .into_iter()
                .chain(tally.findings.first(Finding::OVERFLOW))
                .min();
            chunk
                .marks
                .retain(|mark| failed_at.is_none_or(|line| mark.line < line));
            if failed_at.is_some() {
                chunk
                    .bytes
                    .truncate(chunk.marks.last().map_or(0, |mark| mark.offset));
            }
            (self.submit)(self.place, self.parts, RecordChunk { end: None, ..chunk });
            self.parts += 1;
            chunk = RecordChunk {
                end: Some(end),
                ..RecordChunk::default()
            };
        }
        (self.submit)(self.place, self.parts, chunk);
        self.parts += 1;
    }
}
