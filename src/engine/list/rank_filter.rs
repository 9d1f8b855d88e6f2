//! Drops, during the scan, the records that cannot be among the first few of their partition.
//!
//! For a listing with a condition such as `row_number() over (partition by k order by v desc) <= 2`, a thread remembers the two
//! greatest values of `v` that it has seen for each `k`. A record with less would be ranked after those, so it need not be kept.

use std::ops::Bound;

use crate::engine::keyed::KeyTable;
use crate::engine::map::Mapper;
use crate::engine::memory::Budget;
use crate::question::{Criterion, Op, Operator, Predicate, Program, WindowFunction};
use crate::value::cell::Type;
use crate::value::column::{Batch, FieldId, Numbers, ROWS};
use crate::value::decimal::POWERS;

/// With more ranks, keeping the best of each partition in order would cost more than it spares.
const MOST_RANKS: usize = 32;
/// What the tables of all threads may take. With more partitions, few records of each come to one thread.
const MOST_BYTES: usize = 64 << 20;

/// One thread's memory of the best values of each partition.
pub struct RankFilter<'a> {
    partition: &'a [FieldId],
    /// The first criterion of the order, which is no text.
    criterion: Criterion,
    ranks: usize,
    /// A partition's cells are its best scores, the worst first.
    best: KeyTable,
}

impl<'a> RankFilter<'a> {
    /// `None` unless the only window function of the `operators` is a rank, and only its first few values pass their filter.
    pub fn of(operators: &'a [Operator], program: &Program) -> Option<RankFilter<'a>> {
        let [
            Operator::Window(window, calls),
            Operator::Filter(conditions),
            rest @ ..,
        ] = operators
        else {
            return None;
        };
        let (&[rank], Some(&criterion)) = (&calls[..], window.order.first()) else {
            return None;
        };
        let is_rank = matches!(program.op(rank), Op::Window(call) if matches!(call.function, WindowFunction::RowNumber | WindowFunction::Rank));
        let is_condition = |field: &FieldId| program.type_of(*field) == Type::Condition;
        let is_suitable = is_rank
            && !program.type_of(criterion.field).is_text()
            && !window.partition.is_empty()
            && !window
                .partition
                .iter()
                .chain([&criterion.field])
                .any(is_condition)
            && rest
                .iter()
                .all(|operator| matches!(operator, Operator::Sort(_) | Operator::Limit(_)));
        let ranks = conditions
            .iter()
            .filter_map(|&condition| last_rank(program, condition, rank))
            .min()?;
        (is_suitable && (1..=MOST_RANKS).contains(&ranks)).then(|| RankFilter {
            partition: &window.partition,
            criterion,
            ranks,
            best: KeyTable::new(ranks),
        })
    }

    pub fn is_too_large(&self, budget: Budget) -> bool {
        let threads = rayon::current_num_threads();
        self.best.bytes() > MOST_BYTES / threads || budget.is_passed(self.best.bytes(), 4 * threads)
    }

    /// A record that lacks its value, or a part of its partition, is kept.
    pub fn apply(&mut self, mapper: &mut Mapper, batch: &mut Batch, block: &[u8]) {
        let rows = mapper.filled(self.partition, batch, block)
            & mapper.filled(&[self.criterion.field], batch, block);
        if rows.is_empty() {
            return;
        }
        mapper.pack(self.partition.iter().copied(), rows, batch, block);
        let mut places = [0; ROWS];
        self.best.locate(&mapper.keys, &mut places);

        let values = batch.columns[self.criterion.field].numbers();
        let cells: &mut [u64] = bytemuck::cast_slice_mut(self.best.entries.column(0));
        for row in rows.select().rows() {
            let best = &mut cells[places[row] as usize..][..self.ranks];
            let score = score(values, row, self.criterion.descends);
            if score < best[0] {
                batch.rows.set(row, false);
                continue;
            }
            let worse = best[1..].partition_point(|&other| other < score);
            best.copy_within(1..=worse, 0);
            best[worse] = score;
        }
    }
}

/// The greatest value of the field `rank` that a condition lets pass.
fn last_rank(program: &Program, condition: FieldId, rank: FieldId) -> Option<usize> {
    match *program.op(condition) {
        Op::All(ref parts) => parts
            .iter()
            .filter_map(|&part| last_rank(program, part, rank))
            .min(),
        Op::Test(Predicate::Within(_, Bound::Included(most) | Bound::Excluded(most)), field)
            if field == rank =>
        {
            most.whole()?.try_into().ok()
        }
        _ => None,
    }
}

/// A value that comes earlier in the order has a greater score, or an equal one if both round to one double.
#[inline(always)]
fn score(values: &Numbers, row: usize, descends: bool) -> u64 {
    let digits = values.digits[row];
    let nearest = if values.wide.has(row) || digits.unsigned_abs() >> 53 != 0 {
        values.get(row).to_f64()
    } else {
        digits as f64 / POWERS[values.scale as usize] as f64
    };
    let bits = nearest.to_bits();
    let ascending = if nearest < 0.0 { !bits } else { bits | 1 << 63 };
    if descends { ascending } else { !ascending }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::question::testing;

    fn ranks(flags: &str) -> Option<usize> {
        let query = testing::query(&format!("--rows {flags}")).unwrap();
        let operators = &query.listing.as_ref().unwrap().plan.operators;
        RankFilter::of(operators, &query.program).map(|filter| filter.ranks)
    }

    #[test]
    fn it_serves_only_where_no_later_rank_or_other_window_matters() {
        let over = "over (partition by city order by price desc)";
        assert_eq!(
            ranks(&format!("--having row_number() {over} <= 2 --sort city")),
            Some(2)
        );
        assert_eq!(
            ranks(&format!(
                "--having rank() {over} between 2 and 3 and units>1"
            )),
            Some(3)
        );
        for flags in [
            format!("--having dense_rank() {over} <= 2"),
            format!("--having rank() {over} >= 2"),
            format!("--having rank() {over} <= 2 or units>1"),
            format!("--having rank() {over} <= 2 --derive all=sum(units) over ()"),
            format!("--having rank() {over} <= 2 --derive next=lead(units) {over}"),
            "--having rank() over (partition by city order by region) <= 2".to_owned(),
        ] {
            assert_eq!(ranks(&flags), None, "{flags}");
        }
    }
}
