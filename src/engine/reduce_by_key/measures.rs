//! How each accumulator takes in a batch, and how two of its cells merge.

use super::folds::{Add, Greatest, Least, fold, merge_folds};
use super::targets::Targets;
use crate::engine::keyed::{Cell, Entries, Extra, Groups};
use crate::question::Accumulator;
use crate::rdd::Slot;
use crate::simd::vectorised;
use crate::value::column::{Column, FieldId, Mask, Numbers};

/// The field that an accumulator takes in during the scan.
pub fn input(accumulator: &Accumulator) -> Option<FieldId> {
    use Accumulator::*;
    match *accumulator {
        Count(field) => field,
        Sum(field)
        | Min(field)
        | Max(field)
        | Moments(field)
        | Values(field, _)
        | Latency(field) => Some(field),
        Distinct(_) => None,
    }
}

/// Adds `rows` to one cell of their groups.
pub fn update(
    accumulator: &Accumulator,
    cell: usize,
    columns: &[Column],
    rows: Mask,
    targets: Targets,
    entries: &mut Entries,
) {
    let rows = input(accumulator).map_or(rows, |field| columns[field].filled(rows));
    if rows.is_empty() {
        return;
    }
    match *accumulator {
        Accumulator::Count(_) => count(cell, rows, targets, entries),
        Accumulator::Sum(field) => {
            fold::<Add>(cell, columns[field].numbers(), rows, targets, entries)
        }
        Accumulator::Min(field) => {
            fold::<Least>(cell, columns[field].numbers(), rows, targets, entries)
        }
        Accumulator::Max(field) => {
            fold::<Greatest>(cell, columns[field].numbers(), rows, targets, entries)
        }
        Accumulator::Moments(field) => collect(
            cell,
            columns[field].numbers(),
            rows,
            targets,
            entries,
            || Extra::Moments(Default::default()),
        ),
        Accumulator::Values(field, _) => collect(
            cell,
            columns[field].numbers(),
            rows,
            targets,
            entries,
            || Extra::Values(Default::default()),
        ),
        Accumulator::Latency(field) => collect(
            cell,
            columns[field].numbers(),
            rows,
            targets,
            entries,
            || Extra::Latency(Default::default()),
        ),
        Accumulator::Distinct(_) => {}
    }
}

/// Merges one cell of the entries at `slots` into that of their `groups`.
pub fn merge(
    accumulator: &Accumulator,
    cell: usize,
    (source, slots): (&mut Entries, &[Slot]),
    groups: &Groups,
    entries: &mut Entries,
) {
    let pairs = slots
        .iter()
        .map(|slot| slot.id())
        .zip(groups.iter().copied());
    match accumulator {
        Accumulator::Count(_) | Accumulator::Distinct(_) => {
            let (ours, theirs) = (entries.column(cell), source.cells(cell));
            pairs.for_each(|(from, to)| ours[to as usize] += theirs[from as usize]);
        }
        Accumulator::Sum(_) => merge_folds::<Add>(cell, source, pairs, entries),
        Accumulator::Min(_) => merge_folds::<Least>(cell, source, pairs, entries),
        Accumulator::Max(_) => merge_folds::<Greatest>(cell, source, pairs, entries),
        Accumulator::Moments(_) | Accumulator::Values(..) | Accumulator::Latency(_) => {
            for (from, to) in pairs {
                let Some(part) = source.take_extra(from, cell) else {
                    continue;
                };
                entries.update_extra(to, cell, Extra::default, |whole| match (whole, part) {
                    (Extra::Moments(whole), Extra::Moments(part)) => whole.merge(part),
                    (Extra::Values(whole), Extra::Values(part)) => whole.merge(part),
                    (Extra::Latency(whole), Extra::Latency(part)) => whole.merge(&part),
                    (whole, part) => *whole = part,
                });
            }
        }
    }
}

/// Keeps only what the result needs of a cell, in entries whose groups are complete.
pub fn complete(accumulator: &Accumulator, cell: usize, entries: &mut Entries) {
    let Accumulator::Values(_, ranks) = accumulator else {
        return;
    };
    let filled: Vec<u32> = entries
        .iter()
        .filter(|&at| entries.cell(at, cell) != Cell::EMPTY)
        .collect();
    for at in filled {
        entries.update_extra(at, cell, Extra::default, |extra| {
            if let Extra::Values(values) = std::mem::take(extra) {
                *extra = Extra::Picked(values.pick(ranks));
            }
        });
    }
}

#[inline(never)]
fn count(cell: usize, rows: Mask, targets: Targets, entries: &mut Entries) {
    let counts = entries.column(cell);
    match targets {
        Targets::One(at) => counts[at as usize] += Cell::count(rows.len() as u64).0,
        Targets::Each(groups) => vectorised(
            #[inline(always)]
            |_| {
                let counts = &mut *counts;
                rows.select().each(
                    #[inline(always)]
                    |row| counts[groups[row] as usize] += Cell::count(1).0,
                )
            },
        ),
    }
}

/// For the measures that keep more than a number.
#[inline(never)]
fn collect(
    cell: usize,
    numbers: &Numbers,
    rows: Mask,
    targets: Targets,
    entries: &mut Entries,
    new: fn() -> Extra,
) {
    let (narrow, scale) = ((rows - numbers.wide).select(), numbers.scale);
    entries.update_extras(
        cell,
        narrow.rows().map(|row| targets.of(row)),
        new,
        #[inline(always)]
        |rank, extra| {
            let digits = numbers.digits[usize::from(narrow[rank])];
            match extra {
                Extra::Moments(moments) => moments.add(digits, scale),
                Extra::Values(values) => values.add(digits, scale),
                // Durations are in seconds with nine decimals.
                Extra::Latency(latency) => latency.add(digits as u64),
                _ => {}
            }
        },
    );
    for row in rows & numbers.wide {
        entries.update_extra(targets.of(row), cell, new, |extra| match extra {
            Extra::Moments(moments) => moments.add_wide(numbers.get(row)),
            Extra::Values(values) => values.add_wide(numbers.get(row)),
            Extra::Latency(latency) => latency.add(numbers.get(row).bracket(9).0 as u64),
            _ => {}
        });
    }
}
