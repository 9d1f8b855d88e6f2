//! Sets records aside as pages, for a listing whose operators must see them all before any is printed.

use std::io;

use parking_lot::Mutex;

use super::chunk::BlockId;
use super::rank_filter::RankFilter;
use crate::engine::map::Mapper;
use crate::engine::memory::Budget;
use crate::engine::sort_by::ranking::Ranking;
use crate::engine::sort_by::{self, BlobStore, MOST_RANKED, Page, PageBuilder, Pages, sort_key};
use crate::question::{Criterion, Listing, Op, Operator, Program};
use crate::value::column::{Batch, FieldId, ROWS};

/// A record's block, and how many records of that came before it.
pub type RecordOrigin = (BlockId, u64);

/// What all the threads of one scan share.
pub struct Collector<'a> {
    program: &'a Program,
    operators: &'a [Operator],
    fields: Vec<FieldId>,
    /// The order and the limit, if only the first few records in that order are wanted.
    top: Option<(&'a [Criterion], usize)>,
    store: BlobStore,
    /// Each with the origin of its first record.
    pages: Mutex<Vec<(RecordOrigin, Page)>>,
    failure: Mutex<Option<io::Error>>,
}

impl<'a> Collector<'a> {
    pub fn new(listing: &'a Listing, program: &'a Program, budget: Budget) -> Collector<'a> {
        let is_read = |field| {
            matches!(
                program.op(field),
                Op::Read(_) | Op::Origin(_) | Op::Unpivot(_)
            )
        };
        let top = match &listing.plan.operators[..] {
            [Operator::Sort(order), Operator::Limit(count)] => Some((&order[..], *count)),
            _ => None,
        };
        Collector {
            program,
            operators: &listing.plan.operators,
            fields: sort_by::fields_to_store(program, &listing.plan.fields(), is_read),
            top: top.filter(|&(_, count)| count <= MOST_RANKED),
            store: BlobStore::new(budget),
            pages: Mutex::default(),
            failure: Mutex::default(),
        }
    }

    pub fn has_failed(&self) -> bool {
        self.failure.lock().is_some()
    }

    pub fn check(&self) -> io::Result<()> {
        self.failure.lock().take().map_or(Ok(()), Err)
    }

    fn add(&self, origin: RecordOrigin, page: io::Result<Page>) {
        match page {
            Ok(page) => self.pages.lock().push((origin, page)),
            Err(error) => _ = self.failure.lock().get_or_insert(error),
        }
    }

    /// Takes a page that an executor sent.
    pub fn receive(&self, origin: RecordOrigin, mut page: Page) {
        self.add(origin, page.move_to(&self.store).map(|()| page));
    }

    /// In no order.
    pub fn take_pages(&self) -> Vec<(RecordOrigin, Page)> {
        std::mem::take(&mut self.pages.lock())
    }

    /// In the order of the input.
    pub fn into_pages(self) -> Pages {
        let mut pages = self.pages.into_inner();
        pages.sort_unstable_by_key(|&(origin, _)| origin);
        Pages::new(
            &self.fields,
            pages.into_iter().map(|(_, page)| page).collect(),
        )
    }

    pub fn collector_sink(&self) -> CollectorSink<'_> {
        CollectorSink {
            collector: self,
            origin: RecordOrigin::default(),
            ranking: self.top.map(|(_, count)| Ranking::new(count)),
            rank_filter: RankFilter::of(self.operators, self.program),
            buffer: Vec::new(),
        }
    }
}

/// One thread's way into a collector. All that it took in is there once it is dropped.
pub struct CollectorSink<'a> {
    collector: &'a Collector<'a>,
    /// That of the next record.
    origin: RecordOrigin,
    /// This thread's first records, each as the bytes of its values.
    ranking: Option<Ranking<(RecordOrigin, Box<[u8]>)>>,
    rank_filter: Option<RankFilter<'a>>,
    buffer: Vec<u8>,
}

impl CollectorSink<'_> {
    /// Says which block the records come from, from now on.
    pub fn start_at(&mut self, place: BlockId) {
        if self.origin.0 != place {
            self.origin = (place, 0);
        }
    }

    pub fn take(&mut self, mapper: &mut Mapper, batch: &mut Batch, block: &[u8]) {
        let Collector {
            fields, top, store, ..
        } = self.collector;
        if let (Some(ranking), Some(([first, ..], _))) = (&self.ranking, top) {
            mapper.compute(first.field, batch, block);
            batch.rows = ranking.contenders(&batch.columns[first.field], *first, batch.rows);
        }
        self.rank_filter
            .take_if(|filter| filter.is_too_large(store.budget));
        if let Some(filter) = &mut self.rank_filter {
            filter.apply(mapper, batch, block);
        }
        if batch.rows.is_empty() {
            return;
        }
        for &field in fields {
            mapper.compute(field, batch, block);
        }
        if self.ranking.is_some() {
            self.rank(batch, block);
            return;
        }
        let columns = fields.iter().map(|&field| &batch.columns[field]);
        let page = Page::of(columns, batch.rows, block, store, &mut self.buffer);
        self.collector.add(self.origin, page);
        self.origin.1 += batch.rows.len() as u64;
    }

    fn rank(&mut self, batch: &Batch, block: &[u8]) {
        let (Some(ranking), Some((order, _))) = (&mut self.ranking, self.collector.top) else {
            return;
        };
        let key = &mut self.buffer;
        let mut values = Vec::new();
        for row in batch.rows {
            let origin @ ((split, block_number), records) = self.origin;
            self.origin.1 += 1;
            key.clear();
            for &criterion in order {
                sort_key::write(&batch.columns[criterion.field], row, block, criterion, key);
            }
            key.extend_from_slice(&(split as u32).to_be_bytes());
            key.extend_from_slice(&block_number.to_be_bytes());
            key.extend_from_slice(&records.to_be_bytes());
            ranking.offer(key, &batch.columns[order[0].field], row, || {
                values.clear();
                sort_by::write_row(
                    &batch.columns,
                    &self.collector.fields,
                    row,
                    block,
                    &mut values,
                );
                (origin, values[..].into())
            });
        }
    }

    /// Turns the ranked records into pages. A page has those of one block only, so that pages can be put in order.
    fn hand_over(&self, ranking: Ranking<(RecordOrigin, Box<[u8]>)>) -> io::Result<()> {
        let collector = self.collector;
        let mut builder = PageBuilder::new(collector.program, &collector.fields, &collector.store);
        let mut records = Vec::from_iter(ranking.into_items());
        records.sort_unstable();
        for of_block in records.chunk_by(|(a, _), (b, _)| a.0 == b.0) {
            for (_, values) in of_block {
                builder.next_row()?.extend_from_slice(values);
            }
            let origins = of_block.iter().step_by(ROWS).map(|&(origin, _)| origin);
            collector
                .pages
                .lock()
                .extend(origins.zip(builder.finish()?));
        }
        Ok(())
    }
}

impl Drop for CollectorSink<'_> {
    fn drop(&mut self) {
        if let Some(ranking) = self.ranking.take()
            && let Err(error) = self.hand_over(ranking)
        {
            self.collector.failure.lock().get_or_insert(error);
        }
    }
}
