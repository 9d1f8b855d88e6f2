//! The scan that lists records: on this machine, in an executor, and from what executors sent.

use std::io;
use std::ops::{ControlFlow, Range};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use anyhow::{Context, Result};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::chunk::{BlockId, RecordChunk};
use super::collector::{Collector, CollectorSink, RecordOrigin};
use super::printer::{ChunkPrinter, PrintBytes};
use super::sequencer::Sequencer;
use super::streamer::{Streamer, SubmitChunk};
use crate::engine::join::Join;
use crate::engine::memory::Budget;
use crate::engine::pass::{self, BlockSink, PlannedQuery};
use crate::engine::pipeline::Pipeline;
use crate::engine::plan::ScanPlan;
use crate::engine::scan::Scanned;
use crate::engine::sort_by::{self, Page, PrintedColumn, RowEncoder};
use crate::engine::summary::SplitSummary;
use crate::input::Block;
use crate::question::{Listing, Query};
use crate::report::{RowWriter, Table};
use crate::value::column::Batch;
use crate::value::tally::Tally;

/// What an executor sends of its records.
#[derive(Serialize, Deserialize)]
pub enum RecordPacket {
    /// With its block, and its rank among that block's chunks.
    Formatted(BlockId, usize, RecordChunk),
    Collected(RecordOrigin, Page),
}

impl RecordPacket {
    /// Packets are received in the order of this.
    pub fn rank(&self) -> (BlockId, usize) {
        match self {
            RecordPacket::Formatted(place, part, _) => (*place, *part),
            RecordPacket::Collected(..) => Default::default(),
        }
    }
}

/// Lists the records that pass the filters.
///
/// One is kept for the whole run. A late finding can force a second scan, which must skip the records already printed.
pub struct RecordPrinter<'a> {
    query: &'a Query,
    listing: &'a Listing,
    budget: Budget,
    sequencer: Sequencer<'a>,
    collector: Collector<'a>,
}

impl<'a> RecordPrinter<'a> {
    /// `memory` is what the user allows.
    pub fn new(
        query: &'a Query,
        listing: &'a Listing,
        memory: Option<u64>,
        print: &'a mut PrintBytes<'a>,
    ) -> RecordPrinter<'a> {
        let budget = Budget(memory);
        RecordPrinter {
            query,
            listing,
            budget,
            sequencer: Sequencer::new(ChunkPrinter::new(listing.stop_after(), print)),
            collector: Collector::new(listing, &query.program, budget),
        }
    }

    /// Before each scan. `is_remote` says that its records come by [`RecordPrinter::receive`].
    pub fn start(&mut self, is_remote: bool) {
        self.sequencer.start(is_remote);
        self.collector.take_pages();
    }

    pub fn scan_here(
        &mut self,
        joins: &[Join],
        plan: &ScanPlan,
        meter: &Arc<AtomicU64>,
    ) -> Result<Scanned<()>> {
        self.start(false);
        let scan = ListingScan {
            query: self.query,
            listing: self.listing,
            joins,
            plan,
            collector: &self.collector,
            submit: &|place, _, chunk| self.sequencer.submit(place, chunk),
            is_over: &|| self.sequencer.is_over() || self.collector.has_failed(),
        };
        let summaries = scan.run(0..plan.splits.len(), meter)?;
        self.scanned(summaries)
    }

    /// Scans some splits for a client. It reads them to their end, since only the client knows where a limit falls.
    pub fn scan_for_client(
        query: &Query,
        joins: &[Join],
        plan: &ScanPlan,
        splits: Range<usize>,
        send: &(dyn Fn(RecordPacket) -> io::Result<()> + Sync),
    ) -> Result<Vec<SplitSummary>> {
        let listing = query.listing.as_ref().context("the query lists nothing")?;
        let collector = Collector::new(listing, &query.program, Budget(plan.memory));
        let failure = Mutex::new(None);
        let submit = |place, part, chunk| {
            if let Err(error) = send(RecordPacket::Formatted(place, part, chunk)) {
                *failure.lock() = Some(error);
            }
        };
        let scan = ListingScan {
            query,
            listing,
            joins,
            plan,
            collector: &collector,
            submit: &submit,
            is_over: &|| collector.has_failed() || failure.lock().is_some(),
        };
        let summaries = scan.run(splits, &Arc::default())?;
        failure.into_inner().map_or(Ok(()), Err)?;
        collector.check()?;
        for (origin, page) in collector.take_pages() {
            send(RecordPacket::Collected(origin, page))?;
        }
        Ok(summaries)
    }

    pub fn receive(&self, packet: RecordPacket) {
        match packet {
            RecordPacket::Formatted(..) if self.sequencer.is_over() => {}
            RecordPacket::Formatted(place, _, chunk) => self.sequencer.submit(place, chunk),
            RecordPacket::Collected(origin, page) => self.collector.receive(origin, page),
        }
    }

    /// Ends a scan.
    pub fn scanned(&self, summaries: Vec<SplitSummary>) -> Result<Scanned<()>> {
        self.collector.check()?;
        Ok(Scanned {
            outcome: (),
            summaries,
            stop: self.sequencer.printer().outcome()?,
        })
    }

    /// Once a scan stands: prints what had to wait for that. Returns the records that were set aside, if they were.
    pub fn finish(self) -> Result<Option<Table>> {
        self.sequencer.printer().release()?;
        if self.listing.streams() {
            return Ok(None);
        }
        sort_by::records_table(self.query, self.collector.into_pages(), self.budget).map(Some)
    }
}

/// What all the threads of one scan share.
struct ListingScan<'a> {
    query: &'a Query,
    listing: &'a Listing,
    joins: &'a [Join],
    plan: &'a ScanPlan,
    collector: &'a Collector<'a>,
    submit: &'a SubmitChunk<'a>,
    /// Whether there is no use in reading on.
    is_over: &'a (dyn Fn() -> bool + Sync),
}

impl ListingScan<'_> {
    fn run(&self, splits: Range<usize>, meter: &Arc<AtomicU64>) -> Result<Vec<SplitSummary>> {
        let ListingScan {
            query,
            listing,
            plan,
            ..
        } = *self;
        let printed = |output| PrintedColumn::new(output, &query.program);
        let columns = Vec::from_iter(listing.plan.shown().map(printed));
        let names = listing
            .plan
            .shown()
            .map(|output| output.column.name.as_str());
        let writer = RowWriter::new(listing.format, names);

        let first_split = splits.start;
        let new_worker = || ListingWorker {
            pipeline: Pipeline::new(query, self.joins),
            first_split,
            is_over: self.is_over,
            sink: if listing.streams() {
                let encoder = RowEncoder::new(&columns, &writer);
                ListingSink::Stream(Streamer::new(
                    plan,
                    listing.stop_after(),
                    encoder,
                    self.submit,
                ))
            } else {
                ListingSink::Collect(self.collector.collector_sink())
            },
        };
        let planned = PlannedQuery {
            query,
            joins: self.joins,
            plan,
        };
        let new_sink = |_| Box::new(new_worker()) as Box<dyn BlockSink>;
        let mut summaries = pass::read_all(&[planned], splits, meter, &new_sink, self.is_over)?;
        Ok(summaries.swap_remove(0))
    }
}

/// One thread's pipeline and sink.
struct ListingWorker<'a> {
    pipeline: Pipeline<'a>,
    first_split: usize,
    is_over: &'a (dyn Fn() -> bool + Sync),
    sink: ListingSink<'a>,
}

/// Where one thread's records go: straight to the output, or to be set aside.
enum ListingSink<'a> {
    Stream(Streamer<'a>),
    Collect(CollectorSink<'a>),
}

impl BlockSink for ListingWorker<'_> {
    fn start(&mut self, block: &Block) {
        let place = (self.first_split + block.split, block.number);
        match &mut self.sink {
            ListingSink::Stream(streamer) => streamer.start_block(place),
            ListingSink::Collect(collector_sink) => collector_sink.start_at(place),
        }
    }

    fn take(&mut self, batch: &mut Batch, block: &[u8], tally: &mut Tally) {
        let ListingWorker { sink, is_over, .. } = self;
        if let ListingSink::Stream(streamer) = sink {
            streamer.start_batch(batch);
        }
        let is_multiplied = self.pipeline.multiplies();
        self.pipeline
            .run(batch, block, tally, &mut |mapper, batch, tally| {
                let has_enough = match sink {
                    ListingSink::Stream(streamer) => {
                        streamer.take(mapper, batch, block, tally);
                        streamer.has_enough()
                    }
                    ListingSink::Collect(collector_sink) => {
                        collector_sink.take(mapper, batch, block);
                        false
                    }
                };
                if is_multiplied && (has_enough || is_over()) {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            });
    }

    fn end(&mut self, block: &Block, tally: &Tally) {
        if let ListingSink::Stream(streamer) = &mut self.sink {
            streamer.end_block(block, tally);
        }
    }
}
