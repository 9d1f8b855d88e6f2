//! What happens to a batch between its reader and its sink: any unpivoting, the joins, and then the filter.

use std::ops::ControlFlow;

use super::join::Join;
use super::keyed::EntryPlaces;
use super::map::Mapper;
use super::prober::Prober;
use super::unpivot::Unpivoter;
use crate::question::{Op, Query};
use crate::simd::vectorised;
use crate::value::column::{Batch, Column, FieldId, Mask, ROWS};
use crate::value::tally::Tally;

/// Takes the records that pass. The mapper computes any further field of theirs. It breaks if it has no use for
/// more of the rows that a join makes of the same batch.
pub type PipelineSink<'s, 'a> =
    dyn FnMut(&mut Mapper<'a>, &mut Batch, &mut Tally) -> ControlFlow<()> + 's;

/// Takes one thread's batches through any unpivoting, the joins and the filter.
pub struct Pipeline<'a> {
    query: &'a Query,
    probers: Vec<Prober<'a>>,
    mapper: Mapper<'a>,
    unpivoter: Option<Unpivoter<'a>>,
    /// For each join, the fields that are filled before it, each with a column to set it aside in.
    earlier: Vec<Vec<(FieldId, Column)>>,
    /// The query's equalities that a record has met. They need no further look.
    equalities_met: u64,
    /// Whether records pass whatever the filter says.
    pub is_unfiltered: bool,
    /// Whether the sink has had enough of this batch.
    is_sated: bool,
}

impl<'a> Pipeline<'a> {
    pub fn new(query: &'a Query, joins: &'a [Join]) -> Pipeline<'a> {
        let filled_before = |join: usize| {
            let is_filled = |op: &Op| match op {
                Op::Read(input) => input.table <= join,
                other => other.is_given(),
            };
            let fields =
                (0..query.program.fields.len()).filter(|&field| is_filled(query.program.op(field)));
            fields.map(|field| (field, Column::Unset)).collect()
        };
        let probers = joins
            .iter()
            .zip(&query.joins)
            .map(|(join, key)| Prober::new(join, key, &query.program));
        Pipeline {
            query,
            probers: probers.collect(),
            mapper: Mapper::new(&query.program, query),
            unpivoter: Unpivoter::new(query),
            earlier: (0..joins.len()).map(filled_before).collect(),
            equalities_met: 0,
            is_unfiltered: false,
            is_sated: false,
        }
    }

    /// Whether one record can become many rows.
    pub fn multiplies(&self) -> bool {
        self.unpivoter.is_some()
            || self
                .probers
                .iter()
                .any(|prober| prober.join.has_repeated_keys())
    }

    pub fn run(
        &mut self,
        batch: &mut Batch,
        block: &[u8],
        tally: &mut Tally,
        sink: &mut PipelineSink<'_, 'a>,
    ) {
        self.is_sated = false;
        self.mapper.start();
        let Some(mut unpivoter) = self.unpivoter.take() else {
            self.join(0, batch, block, tally, sink);
            return;
        };
        unpivoter.start(&mut self.mapper, batch, block);
        while !self.is_sated && unpivoter.next(batch, block) {
            self.mapper.start();
            self.join(0, batch, block, tally, sink);
        }
        unpivoter.end(batch);
        self.unpivoter = Some(unpivoter);
    }

    /// Applies the joins from the one at `index` on.
    fn join(
        &mut self,
        index: usize,
        batch: &mut Batch,
        block: &[u8],
        tally: &mut Tally,
        sink: &mut PipelineSink<'_, 'a>,
    ) {
        let Some(prober) = self.probers.get_mut(index) else {
            self.filter(batch, block, tally, sink);
            return;
        };
        let places = prober.probe(&mut self.mapper, batch, block);
        let matched = vectorised(
            #[inline(always)]
            |isa| {
                batch.rows.keep(
                    isa,
                    #[inline(always)]
                    |row| places[row] != 0,
                )
            },
        );
        tally.add_unmatched(index, (batch.rows - matched).len() as u64);
        if !self.query.joins[index].keeps_unmatched {
            batch.rows = matched;
        }
        if prober.join.has_repeated_keys() {
            self.multiply(index, &places, batch, block, tally, sink);
        } else if !batch.rows.is_empty() {
            prober.fill(&places, matched, batch);
            self.join(index + 1, batch, block, tally, sink);
        }
    }

    /// Makes full batches of a row for each match, in the order of the records.
    fn multiply(
        &mut self,
        index: usize,
        last_places: &EntryPlaces,
        batch: &mut Batch,
        block: &[u8],
        tally: &mut Tally,
        sink: &mut PipelineSink<'_, 'a>,
    ) {
        let join = self.probers[index].join;
        join.prefetch_matches(last_places);
        let lines = batch.lines;
        let mut rows = batch.rows.into_iter().peekable();
        self.swap_earlier(index, batch);
        let mut picked: Vec<u8> = Vec::new();
        let mut places: Vec<u32> = Vec::new();
        while let Some(row) = rows.next().filter(|_| !self.is_sated) {
            match last_places[row] {
                0 => places.push(0),
                last => join.matches(last, &mut places),
            }
            picked.resize(places.len(), row as u8);
            let ready = if rows.peek().is_some() {
                places.len() / ROWS * ROWS
            } else {
                places.len()
            };
            for (picked, places) in picked[..ready].chunks(ROWS).zip(places.chunks(ROWS)) {
                if self.is_sated {
                    break;
                }
                for (field, source) in &self.earlier[index] {
                    batch.columns[*field].gather(source, picked);
                }
                let mut matches = [0; ROWS];
                for (row, (&from, &place)) in picked.iter().zip(places).enumerate() {
                    batch.lines[row] = lines[usize::from(from)];
                    matches[row] = place;
                }
                batch.rows = Mask::first(picked.len());
                let matched = batch.rows.filter(|row| matches[row] != 0);
                self.probers[index].fill(&matches, matched, batch);
                self.mapper.start();
                self.join(index + 1, batch, block, tally, sink);
            }
            picked.drain(..ready);
            places.drain(..ready);
        }
        self.swap_earlier(index, batch);
        batch.lines = lines;
    }

    fn swap_earlier(&mut self, index: usize, batch: &mut Batch) {
        for (field, aside) in &mut self.earlier[index] {
            std::mem::swap(aside, &mut batch.columns[*field]);
        }
    }

    fn filter(
        &mut self,
        batch: &mut Batch,
        block: &[u8],
        tally: &mut Tally,
        sink: &mut PipelineSink<'_, 'a>,
    ) {
        if let Some(compared) = &self.query.comparisons.spans {
            let dated = self.mapper.filled(&[compared.dates], batch, block);
            if !dated.is_empty() {
                let dates = &batch.columns[compared.dates].numbers().digits;
                let ends = |_| {
                    [
                        dated.fold(dates, i64::MAX, i64::min),
                        dated.fold(dates, i64::MIN, i64::max),
                    ]
                };
                tally.add_dates(vectorised(ends));
            }
        }
        for (index, equality) in self.query.equalities.iter().enumerate() {
            let bit = 1 << index;
            if self.equalities_met & bit == 0
                && !self
                    .mapper
                    .filled(&[equality.condition], batch, block)
                    .is_empty()
            {
                self.equalities_met |= bit;
            }
        }
        tally.equalities_met |= self.equalities_met;
        for &condition in self.query.filter.iter().filter(|_| !self.is_unfiltered) {
            batch.rows = self.mapper.filled(&[condition], batch, block);
            if batch.rows.is_empty() {
                break;
            }
        }
        if !batch.rows.is_empty() {
            if !tally.has_match {
                let now = self.query.comparisons.spans.as_ref().map(|spans| spans.now);
                tally.has_match = !self.mapper.filled(now.as_slice(), batch, block).is_empty();
            }
            self.is_sated = sink(&mut self.mapper, batch, tally).is_break();
        }
        self.mapper.finish(batch, tally);
    }
}
