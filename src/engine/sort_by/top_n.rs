//! The first few rows in an order, without sorting the others.

use anyhow::Result;

use super::frame::{BatchCursor, Context, NO_BLOCK, STRETCH};
use super::page::Relation;
use super::position::RowPosition;
use super::ranking::Ranking;
use super::stretches::Morsels;
use crate::engine::keyed::{KeyTable, StateCell};
use crate::question::TopN;
use crate::value::column::{Mask, ROWS};

/// Drops all the other rows.
pub fn keep(context: Context, relation: &mut dyn Relation, top: &TopN) -> Result<()> {
    let threads = keep_of_each_thread(context, relation, top, STRETCH)?;
    if threads > 1 {
        let all = relation.batches();
        keep_of_each_thread(context, relation, top, all)?;
    }
    Ok(())
}

/// Keeps the rows that are first among those that their thread saw. Returns how many threads there were.
fn keep_of_each_thread(
    context: Context,
    relation: &mut dyn Relation,
    top: &TopN,
    stretch: usize,
) -> Result<usize> {
    let input = &*relation;
    let rankers = Morsels::share(input.batches(), stretch, |stretches| {
        let mut frame = BatchCursor::new(context, input);
        let mut ranker = Ranker::new(top);
        for batch in stretches.ranges().flatten() {
            if frame.open(batch) {
                ranker.take(&mut frame)?;
            }
        }
        Ok(ranker.rankings)
    })?;

    let threads = rankers.len();
    let mut kept = vec![Mask::NONE; relation.batches()];
    for position in rankers.into_iter().flatten().flat_map(Ranking::into_items) {
        kept[position.batch()].set(position.row(), true);
    }
    for (batch, rows) in kept.into_iter().enumerate() {
        relation.set_rows(batch, rows);
    }
    Ok(threads)
}

/// One thread's top rows.
struct Ranker<'a> {
    top: &'a TopN,
    /// For each partition, a cell with the place of its ranking, from 1.
    partitions: Option<KeyTable>,
    rankings: Vec<Ranking<RowPosition>>,
    key: Vec<u8>,
}

impl<'a> Ranker<'a> {
    fn new(top: &'a TopN) -> Ranker<'a> {
        let only = top.partition.is_none().then(|| Ranking::new(top.count));
        Ranker {
            top,
            partitions: top.partition.map(|_| KeyTable::new(1)),
            rankings: Vec::from_iter(only),
            key: Vec::new(),
        }
    }

    fn take(&mut self, frame: &mut BatchCursor) -> Result<()> {
        let order = &self.top.order;
        let first = order[0];
        let places = self.places(frame)?;
        let rows = frame.batch.rows;
        let column = frame.load(first.field)?;
        frame.batch.rows = match self.partitions {
            None => self.rankings[0].contenders(column, first, rows),
            Some(_) => {
                rows.filter(|row| self.rankings[places[row] as usize].may_take(column, first, row))
            }
        };
        if frame.batch.rows.is_empty() {
            return Ok(());
        }

        frame.load_all(order.iter().map(|criterion| criterion.field))?;
        let column = &frame.batch.columns[first.field];
        for row in frame.batch.rows {
            let position = frame.position(row);
            self.key.clear();
            frame.write_key(order, row, &mut self.key);
            position.write(&mut self.key);
            self.rankings[places[row] as usize].offer(&self.key, column, row, || position);
        }
        Ok(())
    }

    /// The place of each row's ranking.
    fn places(&mut self, frame: &mut BatchCursor) -> Result<[u32; ROWS]> {
        let mut places = [0; ROWS];
        let (Some(field), Some(table)) = (self.top.partition, &mut self.partitions) else {
            return Ok(places);
        };
        let rows = frame.batch.rows;
        frame.load(field)?;
        frame
            .mapper
            .pack([field].into_iter(), rows, &mut frame.batch, NO_BLOCK);
        table.locate(&frame.mapper.keys, &mut places);
        for row in rows {
            if table.entries.cell(places[row], 0) == StateCell::EMPTY {
                self.rankings.push(Ranking::new(self.top.count));
                let place = StateCell::count(self.rankings.len() as u64);
                table.entries.set(places[row], 0, place);
            }
            places[row] = table.entries.cell(places[row], 0).payload() as u32 - 1;
            crate::simd::prefetch(&raw const self.rankings[places[row] as usize]);
        }
        Ok(places)
    }
}
