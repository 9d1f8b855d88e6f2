//! How each accumulator takes in a batch, and how two of its cells merge.

use crate::engine::keyed::{Cell, Entries, Extra, Groups};
use crate::question::Accumulator;
use crate::rdd::Slot;
use crate::simd::vectorised;
use crate::value::column::{Column, FieldId, Mask, NARROW_BITS, Numbers, ROWS};
use crate::value::decimal::{Decimal, Sum};

/// Where the rows of a batch go.
#[derive(Clone, Copy)]
pub enum Targets<'a> {
    /// All to one entry, since the question has no key.
    One(u32),
    Each(&'a Groups),
}

impl Targets<'_> {
    #[inline(always)]
    fn of(self, row: usize) -> u32 {
        match self {
            Targets::One(at) => at,
            Targets::Each(groups) => groups[row],
        }
    }
}

/// The field that an accumulator takes in during the scan.
pub fn input(accumulator: &Accumulator) -> Option<FieldId> {
    use Accumulator::*;
    match *accumulator {
        Count(field) => field,
        Sum(field) | Min(field) | Max(field) | Moments(field) | Values(field, _) | Latency(field) => {
            Some(field)
        }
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
        Accumulator::Sum(field) => fold::<Add>(cell, columns[field].numbers(), rows, targets, entries),
        Accumulator::Min(field) => fold::<Least>(cell, columns[field].numbers(), rows, targets, entries),
        Accumulator::Max(field) => fold::<Greatest>(cell, columns[field].numbers(), rows, targets, entries),
        Accumulator::Moments(field) => {
            collect(cell, columns[field].numbers(), rows, targets, entries, || {
                Extra::Moments(Default::default())
            })
        }
        Accumulator::Values(field, _) => {
            collect(cell, columns[field].numbers(), rows, targets, entries, || {
                Extra::Values(Default::default())
            })
        }
        Accumulator::Latency(field) => {
            collect(cell, columns[field].numbers(), rows, targets, entries, || {
                Extra::Latency(Default::default())
            })
        }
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
    let pairs = slots.iter().map(|slot| slot.id()).zip(groups.iter().copied());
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
                let Some(part) = source.take_extra(from, cell) else { continue };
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
    let Accumulator::Values(_, ranks) = accumulator else { return };
    let filled: Vec<u32> = entries.iter().filter(|&at| entries.cell(at, cell) != Cell::EMPTY).collect();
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

/// A measure that is one number, and that takes in another such as it takes in a value.
trait Fold {
    /// What changes no other when it is folded in.
    const NEUTRAL: i64;

    fn digits(a: i64, b: i64) -> i64;
    /// Of two cells with one scale; `None` on overflow.
    fn narrow(a: Cell, b: Cell) -> Option<Cell>;
    fn wide(a: Sum, b: Sum) -> Sum;

    /// The same for `digits` at the cell's scale.
    #[inline(always)]
    fn take(cell: Cell, digits: i64) -> Option<Cell> {
        Self::narrow(cell, cell.with_payload(digits))
    }
}

struct Add;
struct Least;
struct Greatest;

impl Fold for Add {
    const NEUTRAL: i64 = 0;

    #[inline(always)]
    fn digits(a: i64, b: i64) -> i64 {
        a.wrapping_add(b)
    }

    #[inline(always)]
    fn narrow(a: Cell, b: Cell) -> Option<Cell> {
        a.checked_add(b)
    }

    #[inline(always)]
    fn take(cell: Cell, digits: i64) -> Option<Cell> {
        cell.checked_add(Cell::EMPTY.with_payload(digits))
    }

    fn wide(mut a: Sum, b: Sum) -> Sum {
        a.merge(b);
        a
    }
}

impl Fold for Least {
    const NEUTRAL: i64 = i64::MAX;

    #[inline(always)]
    fn digits(a: i64, b: i64) -> i64 {
        a.min(b)
    }

    #[inline(always)]
    fn narrow(a: Cell, b: Cell) -> Option<Cell> {
        Some(Cell(a.0.min(b.0)))
    }

    fn wide(a: Sum, b: Sum) -> Sum {
        std::cmp::min_by_key(a, b, |one| one.value())
    }
}

impl Fold for Greatest {
    const NEUTRAL: i64 = i64::MIN;

    #[inline(always)]
    fn digits(a: i64, b: i64) -> i64 {
        a.max(b)
    }

    #[inline(always)]
    fn narrow(a: Cell, b: Cell) -> Option<Cell> {
        Some(Cell(a.0.max(b.0)))
    }

    fn wide(a: Sum, b: Sum) -> Sum {
        std::cmp::max_by_key(a, b, |one| one.value())
    }
}

fn fold<F: Fold>(cell: usize, numbers: &Numbers, rows: Mask, targets: Targets, entries: &mut Entries) {
    let tag = Cell::number(0, numbers.scale);
    let others = match targets {
        Targets::One(at) => fold_into_one::<F>(cell, numbers, rows - numbers.wide, at, entries),
        Targets::Each(groups) => {
            fold_into_each::<F>(entries.column(cell), numbers, rows - numbers.wide, groups)
        }
    };
    fold_all::<F>(
        cell,
        others.into_iter().map(|row| (targets.of(row), tag.with_payload(numbers.digits[row]))),
        entries,
    );
    for row in rows & numbers.wide {
        fold_wide::<F>(cell, targets.of(row), numbers.get(row).into(), None, entries);
    }
}

/// Folds the batch in vectors, unless its values are so large that this could overflow. Returns the rows that are left.
#[inline(never)]
fn fold_into_one<F: Fold>(
    cell: usize,
    numbers: &Numbers,
    rows: Mask,
    at: u32,
    entries: &mut Entries,
) -> Mask {
    let (magnitudes, folded) = vectorised(
        #[inline(always)]
        |_| {
            (
                rows.fold(&numbers.digits, 0, |bits, digits| bits | digits ^ digits >> 63),
                rows.fold(&numbers.digits, F::NEUTRAL, F::digits),
            )
        },
    );
    if rows.is_empty() || magnitudes >> (NARROW_BITS - ROWS.ilog2() - 1) != 0 {
        return rows;
    }
    fold_all::<F>(cell, std::iter::once((at, Cell::number(folded, numbers.scale))), entries);
    Mask::NONE
}

/// Takes the rows that find their cell empty or at their own scale, in a loop with nothing else in it. Returns the others.
#[inline(never)]
fn fold_into_each<F: Fold>(cells: &mut [i64], numbers: &Numbers, rows: Mask, groups: &Groups) -> Mask {
    #[cold]
    #[inline(never)]
    fn leave(others: &mut Mask, row: usize) {
        others.set(row, true);
    }
    let (tag, mut others) = (Cell::number(0, numbers.scale), Mask::NONE);
    let rows = vectorised(
        #[inline(always)]
        |_| rows.select(),
    );
    rows.each(
        #[inline(always)]
        |row| {
            let (known, digits) = (&mut cells[groups[row] as usize], numbers.digits[row]);
            if tag.has_tag_of(Cell(*known))
                && let Some(folded) = F::take(Cell(*known), digits)
            {
                *known = folded.0;
            } else if Cell(*known) == Cell::EMPTY {
                *known = tag.with_payload(digits).0;
            } else {
                leave(&mut others, row);
            }
        },
    );
    others
}

fn merge_folds<F: Fold>(
    cell: usize,
    source: &Entries,
    pairs: impl Iterator<Item = (u32, u32)> + Clone,
    entries: &mut Entries,
) {
    let theirs = source.cells(cell);
    let values = pairs.clone().map(|(from, to)| (to, Cell(theirs[from as usize])));
    fold_all::<F>(
        cell,
        values.filter(|&(_, value)| value != Cell::EMPTY && value.place().is_none()),
        entries,
    );
    for (from, to) in pairs.take_while(|_| source.has_extras()) {
        if let Some(&Extra::Wide(value)) = source.extra(from, cell) {
            fold_wide::<F>(cell, to, value, None, entries);
        }
    }
}

/// Folds each value into the entry at its place.
#[inline(always)]
fn fold_all<F: Fold>(cell: usize, values: impl Iterator<Item = (u32, Cell)>, entries: &mut Entries) {
    let mut cells = entries.column(cell);
    for (at, value) in values {
        let known = &mut cells[at as usize];
        match F::narrow(Cell(*known), value) {
            Some(folded) if value.has_tag_of(Cell(*known)) => *known = folded.0,
            _ if Cell(*known) == Cell::EMPTY => *known = value.0,
            _ => {
                fold_wide::<F>(
                    cell,
                    at,
                    Decimal::scaled(value.payload(), value.scale()).into(),
                    Some(value.scale()),
                    entries,
                );
                cells = entries.column(cell);
            }
        }
    }
}

/// For a value of another `scale` than its cell's, or of none, or one that overflows the cell.
#[inline(never)]
fn fold_wide<F: Fold>(cell: usize, at: u32, value: Sum, scale: Option<u32>, entries: &mut Entries) {
    let known = entries.cell(at, cell);
    if known.place().is_some() {
        return entries.update_extra(at, cell, Extra::default, |extra| {
            if let Extra::Wide(known) = extra {
                *known = F::wide(*known, value);
            }
        });
    }
    let (folded, scale) = match known {
        Cell::EMPTY => (value, scale),
        _ => (
            F::wide(Decimal::scaled(known.payload(), known.scale()).into(), value),
            scale.map(|scale| scale.max(known.scale())),
        ),
    };
    let digits = folded.value().zip(scale).map(|(number, scale)| (number.bracket(scale).0, scale));
    match digits.filter(|(digits, _)| digits.unsigned_abs() >> NARROW_BITS == 0) {
        Some((digits, scale)) => entries.set(at, cell, Cell::number(digits, scale)),
        None => _ = entries.add_extra(at, cell, Extra::Wide(folded)),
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
