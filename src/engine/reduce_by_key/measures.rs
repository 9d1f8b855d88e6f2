//! How each accumulator takes in a batch, merges and finishes.

use super::collect::{collect, collect_states, collect_texts, merge_states};
use super::folds::{Add, Greatest, Least, fold, merge_folds};
use super::targets::Targets;
use crate::engine::keyed::{
    Entries, EntryPlaces, Extra, ExtraState, Extreme, GroupValues, Latency, StateCell,
};
use crate::index::Slot;
use crate::question::functions::Arguments;
use crate::question::{Accumulator, State};
use crate::simd::vectorised;
use crate::value::column::{Column, Mask};

/// Adds `rows` to one cell of their groups.
pub fn update(
    accumulator: &Accumulator,
    cell: usize,
    (columns, block): (&[Column], &[u8]),
    mut rows: Mask,
    targets: Targets,
    entries: &mut Entries,
) {
    let Some(&field) = accumulator.inputs().first() else {
        if *accumulator == Accumulator::Count(None) {
            count(cell, rows, targets, entries);
        }
        return;
    };
    for &input in accumulator.inputs() {
        rows = columns[input].filled(rows);
    }
    if rows.is_empty() {
        return;
    }
    let numbers = || columns[field].numbers();
    let texts = || columns[field].texts().view(block);
    match accumulator {
        Accumulator::Count(_) => count(cell, rows, targets, entries),
        Accumulator::Sum(_) => fold::<Add>(cell, numbers(), rows, targets, entries),
        Accumulator::Min(_) => fold::<Least>(cell, numbers(), rows, targets, entries),
        Accumulator::Max(_) => fold::<Greatest>(cell, numbers(), rows, targets, entries),
        Accumulator::FirstText(_) => collect_texts::<false>(cell, texts(), rows, targets, entries),
        Accumulator::LastText(_) => collect_texts::<true>(cell, texts(), rows, targets, entries),
        Accumulator::State(measure, fields) => {
            let arguments = Arguments {
                columns,
                fields,
                rows,
                block,
            };
            collect_states(cell, *measure, &arguments, targets, entries);
        }
        Accumulator::Values(..) => collect::<GroupValues>(cell, numbers(), rows, targets, entries),
        Accumulator::Latency(_) => collect::<Latency>(cell, numbers(), rows, targets, entries),
        Accumulator::Distinct(_) => unreachable!("it has no input"),
    }
}

/// Merges one cell of the entries at `slots` into that of their `groups`.
pub fn merge(
    accumulator: &Accumulator,
    cell: usize,
    (source, slots): (&mut Entries, &[Slot]),
    groups: &EntryPlaces,
    entries: &mut Entries,
) {
    let pairs = slots
        .iter()
        .map(|slot| slot.id())
        .zip(groups.iter().copied());
    if source.has_extras() {
        for (from, to) in pairs.clone() {
            source.prefetch_extra(from, cell);
            entries.prefetch_extra(to, cell);
        }
    }
    match accumulator {
        Accumulator::Count(_) | Accumulator::Distinct(_) => {
            let ours = entries.column(cell);
            let theirs = source.cells(cell);
            for (from, to) in pairs {
                ours[to as usize] += theirs[from as usize];
            }
        }
        Accumulator::Sum(_) => merge_folds::<Add>(cell, source, pairs, entries),
        Accumulator::Min(_) => merge_folds::<Least>(cell, source, pairs, entries),
        Accumulator::Max(_) => merge_folds::<Greatest>(cell, source, pairs, entries),
        Accumulator::FirstText(_) => {
            merge_states::<Extreme<String, false>>(cell, source, pairs, entries)
        }
        Accumulator::LastText(_) => {
            merge_states::<Extreme<String, true>>(cell, source, pairs, entries)
        }
        Accumulator::State(..) => merge_states::<State>(cell, source, pairs, entries),
        Accumulator::Values(..) => merge_states::<GroupValues>(cell, source, pairs, entries),
        Accumulator::Latency(_) => merge_states::<Latency>(cell, source, pairs, entries),
    }
}

/// Keeps only what the result needs of a cell, in entries whose groups are complete.
pub fn finish(accumulator: &Accumulator, cell: usize, entries: &mut Entries) {
    let Accumulator::Values(_, ranks) = accumulator else {
        return;
    };
    let is_filled = |&at: &u32| entries.cell(at, cell) != StateCell::EMPTY;
    let filled: Vec<u32> = entries.iter().filter(is_filled).collect();
    for at in filled {
        entries.update_extra(at, cell, Extra::default, |extra| {
            let values = std::mem::take(GroupValues::within(extra));
            *extra = Extra::Picked(values.pick(ranks));
        });
    }
}

#[inline(never)]
fn count(cell: usize, rows: Mask, targets: Targets, entries: &mut Entries) {
    let counts = entries.column(cell);
    match targets {
        Targets::One(at) => counts[at as usize] += StateCell::count(rows.len() as u64).0,
        Targets::Each(groups) => vectorised(
            #[inline(always)]
            |_| {
                let counts = &mut *counts;
                rows.select().each(
                    #[inline(always)]
                    |row| counts[groups[row] as usize] += StateCell::count(1).0,
                )
            },
        ),
    }
}
