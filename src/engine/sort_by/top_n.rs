//! The first few rows in an order, without sorting the others.

use anyhow::Result;

use super::batch_cursor::{BatchCursor, Context, MORSEL, NO_BLOCK};
use super::morsels::Morsels;
use super::page::Relation;
use super::position::RowPosition;
use super::ranking::Ranking;
use crate::engine::keyed::{KeyTable, StateCell};
use crate::question::TopN;
use crate::value::column::{Mask, ROWS};

/// Drops all the other rows.
pub fn keep(context: Context, relation: &mut dyn Relation, top: &TopN) -> Result<()> {
    let threads = keep_of_each_thread(context, relation, top, MORSEL)?;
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
    morsel: usize,
) -> Result<usize> {
    let input = &*relation;
    let rankers = Morsels::share(input.batches(), morsel, |morsels| {
        let mut cursor = BatchCursor::new(context, input);
        let mut ranker = Ranker::new(top);
        for batch in morsels.ranges().flatten() {
            if cursor.open(batch) {
                ranker.take(&mut cursor)?;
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

    fn take(&mut self, cursor: &mut BatchCursor) -> Result<()> {
        let order = &self.top.order;
        let first = order[0];
        let places = self.places(cursor)?;
        let rows = cursor.batch.rows;
        let column = cursor.load(first.field)?;
        cursor.batch.rows = match self.partitions {
            None => self.rankings[0].contenders(column, first, rows),
            Some(_) => {
                rows.filter(|row| self.rankings[places[row] as usize].may_take(column, first, row))
            }
        };
        if cursor.batch.rows.is_empty() {
            return Ok(());
        }

        cursor.load_all(order.iter().map(|criterion| criterion.field))?;
        let column = &cursor.batch.columns[first.field];
        for row in cursor.batch.rows {
            let position = cursor.position(row);
            self.key.clear();
            cursor.write_key(order, row, &mut self.key);
            position.write(&mut self.key);
            self.rankings[places[row] as usize].offer(&self.key, column, row, || position);
        }
        Ok(())
    }

    /// The place of each row's ranking.
    fn places(&mut self, cursor: &mut BatchCursor) -> Result<[u32; ROWS]> {
        let mut places = [0; ROWS];
        let (Some(field), Some(table)) = (self.top.partition, &mut self.partitions) else {
            return Ok(places);
        };
        let rows = cursor.batch.rows;
        cursor.load(field)?;
        cursor
            .mapper
            .pack([field].into_iter(), rows, &mut cursor.batch, NO_BLOCK);
        table.locate(&cursor.mapper.keys, &mut places);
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
