//! One parallel pass over some splits, for one query or for several: blocks go in, and each query's sinks get its batches.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use anyhow::Result;
use parking_lot::Mutex;

use super::join::Join;
use super::keyed::PackedKeys;
use super::map::TextCoder;
use super::memory::Budget;
use super::origin::{LineCounter, OriginFields};
use super::plan::ScanPlan;
use super::summary::SplitSummary;
use crate::formats::{self, BlockReader, SharedReadPlan, SharedReader, SharedSink};
use crate::input::{Block, Feed, Source};
use crate::question::Query;
use crate::rdd;
use crate::value::column::{Batch, Mask, Texts};
use crate::value::tally::Tally;

/// About what a thread keeps for each field: its column, and the cells that it is read from or spelt into.
const FIELD_BYTES: usize = 5 << 10;

/// A query with all that it takes to scan for it.
#[derive(Clone, Copy, serde::Serialize)]
pub struct PlannedQuery<'a> {
    pub query: &'a Query,
    pub joins: &'a [Join],
    pub plan: &'a ScanPlan,
}

/// Takes one thread's batches, block after block.
pub(super) trait BlockSink {
    fn start(&mut self, _block: &Block) {}
    fn take(&mut self, batch: &mut Batch, block: &[u8], tally: &mut Tally);
    fn end(&mut self, _block: &Block, _tally: &Tally) {}
}

impl<F: FnMut(&mut Batch, &[u8], &mut Tally)> BlockSink for F {
    fn take(&mut self, batch: &mut Batch, block: &[u8], tally: &mut Tally) {
        self(batch, block, tally);
    }
}

/// Makes a thread's sink for the query of this number.
pub(super) type NewSink<'s, 'a> = dyn Fn(usize) -> Box<dyn BlockSink + 's> + Sync + 'a;

/// Gives every batch of each query to one of its sinks, of which each thread makes its own. It stops early once
/// `is_over`. Returns the summaries of each query.
pub(super) fn read_all(
    queries: &[PlannedQuery],
    splits: Range<usize>,
    meter: &Arc<AtomicU64>,
    new_sink: &NewSink,
    is_over: &(dyn Fn() -> bool + Sync),
) -> Result<Vec<Vec<SplitSummary>>> {
    let pass = ScanPass::new(queries, splits, meter);
    let start = || {
        let readers = queries.iter().zip(&pass.origins).map(|(planned, origins)| {
            let mut reader = BlockReader::new(planned.query.program.fields.len());
            reader.line_field = origins.line;
            reader
        });
        PassWorker {
            reader: SharedReader::new(readers.collect()),
            sinks: (0..queries.len()).map(new_sink).collect(),
            dictionaries: queries.iter().map(|_| Vec::new()).collect(),
            keys: None,
        }
    };
    let fields = queries
        .iter()
        .map(|planned| planned.query.program.fields.len());
    let threads = Budget(queries[0].plan.memory).threads_for(fields.sum::<usize>() * FIELD_BYTES);
    rdd::blocks(&pass.feed).fold_on(
        threads,
        start,
        |worker, _, blocks| {
            for block in blocks {
                pass.read(worker, block);
                if is_over() {
                    pass.feed.abandon_from(0);
                }
            }
        },
        drop,
    )?;
    let unlocked = |summaries: Vec<_>| summaries.into_iter().map(Mutex::into_inner).collect();
    Ok(pass.summaries.into_iter().map(unlocked).collect())
}

/// What all the threads of a scan share.
struct ScanPass<'a> {
    queries: &'a [PlannedQuery<'a>],
    feed: Feed,
    /// For each query.
    origins: Vec<OriginFields>,
    /// For each query, and then for each split.
    summaries: Vec<Vec<Mutex<SplitSummary>>>,
    /// These two are for each split.
    read_plans: Vec<Vec<SharedReadPlan<'a>>>,
    counters: Vec<LineCounter>,
}

impl<'a> ScanPass<'a> {
    fn new(
        queries: &'a [PlannedQuery],
        splits: Range<usize>,
        meter: &Arc<AtomicU64>,
    ) -> ScanPass<'a> {
        let plan = queries[0].plan;
        let splits = &plan.splits[splits];
        let origins_of = |planned: &PlannedQuery| OriginFields::of(&planned.query.program);
        let origins = Vec::from_iter(queries.iter().map(origins_of));
        let mut read_plans = Vec::new();
        for split in splits {
            let own = queries.iter().enumerate().filter_map(|(index, planned)| {
                let read_plan = planned.plan.files[split.source].read_plan.as_ref()?;
                Some((index, read_plan, origins[index].line.is_some()))
            });
            read_plans.push(formats::share(own));
        }
        let new_summaries = |_| splits.iter().map(|_| Mutex::default()).collect();
        ScanPass {
            queries,
            feed: Feed::new(
                plan.sources.clone(),
                splits.to_vec(),
                plan.partition_size,
                meter.clone(),
            ),
            origins,
            summaries: queries.iter().map(new_summaries).collect(),
            read_plans,
            counters: splits.iter().map(|_| LineCounter::default()).collect(),
        }
    }

    fn read(&self, worker: &mut PassWorker, mut block: Block) {
        let PassWorker {
            reader,
            sinks,
            dictionaries,
            keys,
        } = worker;
        let plans = self.queries.iter().map(|planned| planned.plan);
        let mut tallies =
            Vec::from_iter(plans.clone().map(|plan| Tally::new(0, plan.keep_rejects)));
        for sink in &mut *sinks {
            sink.start(&block);
        }
        let source = self.feed.source_of(block.split);
        let lines_before = self.lines_before(reader, &mut block);
        for (shared, dictionaries) in self.read_plans[block.split].iter().zip(dictionaries) {
            let mut delivery = SinkFanOut {
                sinks,
                dictionaries,
                keys,
                origins: &self.origins,
                source,
                lines_before,
            };
            reader.read(shared, &mut block, &mut tallies, &mut delivery);
        }
        for (sink, tally) in sinks.iter_mut().zip(&tallies) {
            sink.end(&block, tally);
        }
        let all_have_failed = plans
            .zip(&tallies)
            .all(|(plan, tally)| plan.strict && tally.skipped > 0);
        if all_have_failed || block.fault.is_some() {
            self.feed.abandon_from(block.split);
        }
        for (summaries, tally) in self.summaries.iter().zip(tallies) {
            summaries[block.split].lock().enter(&block, tally);
        }
    }

    /// The lines of its file before a block. They are only counted if some query uses their numbers.
    fn lines_before(&self, reader: &mut SharedReader, block: &mut Block) -> u64 {
        let split = &self.feed.splits()[block.split];
        let numbers_lines = |origins: &OriginFields| origins.line_number.is_some();
        if let Some(index) = self.origins.iter().position(numbers_lines)
            && let Some(read_plan) = &self.queries[index].plan.files[split.source].read_plan
        {
            let own_lines = reader.own[index].count_lines(read_plan, block);
            return split.lines_before + self.counters[block.split].lines_before(block, own_lines);
        }
        split.lines_before
    }
}

/// The reader and the sinks of one thread.
struct PassWorker<'s> {
    reader: SharedReader,
    /// One for each query.
    sinks: Vec<Box<dyn BlockSink + 's>>,
    /// For each shared read plan of a file, and then for each of its columns.
    dictionaries: Vec<Vec<TextCoder>>,
    keys: Option<PackedKeys>,
}

/// Takes the records of one read plan of one block to their queries.
struct SinkFanOut<'a, 's> {
    sinks: &'a mut [Box<dyn BlockSink + 's>],
    dictionaries: &'a mut Vec<TextCoder>,
    keys: &'a mut Option<PackedKeys>,
    origins: &'a [OriginFields],
    source: &'a Source,
    lines_before: u64,
}

impl SharedSink for SinkFanOut<'_, '_> {
    fn take(&mut self, query: usize, batch: &mut Batch, block: &[u8], tally: &mut Tally) {
        self.origins[query].fill(self.source, self.lines_before, batch);
        self.sinks[query].take(batch, block, tally);
    }

    fn encode(&mut self, column: usize, texts: &mut Texts, rows: Mask, block: &[u8]) {
        if self.dictionaries.len() <= column {
            self.dictionaries
                .resize_with(column + 1, TextCoder::default);
        }
        self.dictionaries[column].encode(texts, rows, block, self.keys.get_or_insert_default());
    }
}
