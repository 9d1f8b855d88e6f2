//! Sums, minima and maxima: in their cells while they fit, and exactly beyond that.

use super::collect::{Collect, collect, merge_state};
use super::targets::Targets;
use crate::engine::keyed::{Entries, EntryPlaces, ExtraState, Extreme, StateCell};
use crate::simd::vectorised;
use crate::value::column::{Mask, NARROW_BITS, Numbers, ROWS};
use crate::value::decimal::Decimal;
use crate::value::numeric::Number;
use crate::value::total::ExactTotal;

/// A measure that is one number, and that takes in another such as it takes in a value.
pub trait Fold {
    /// Its state, once a cell is not enough.
    type Wide: Collect;
    /// What changes no other when it is folded in.
    const NEUTRAL: i64;
    /// Whether a batch's result can be larger than any of its values.
    const GROWS: bool = false;

    fn digits(a: i64, b: i64) -> i64;
    /// Of two cells with one scale; `None` on overflow.
    fn narrow(a: StateCell, b: StateCell) -> Option<StateCell>;
    /// `None` on overflow.
    fn decimals(a: Decimal, b: Decimal) -> Option<Decimal>;

    /// Folds in `digits` at the cell's scale.
    #[inline(always)]
    fn take(cell: StateCell, digits: i64) -> Option<StateCell> {
        Self::narrow(cell, cell.with_payload(digits))
    }
}

/// The fold of a sum.
pub struct Add;
/// The fold of a minimum.
pub struct Least;
/// The fold of a maximum.
pub struct Greatest;

impl Fold for Add {
    type Wide = ExactTotal;
    const NEUTRAL: i64 = 0;
    const GROWS: bool = true;

    #[inline(always)]
    fn digits(a: i64, b: i64) -> i64 {
        a.wrapping_add(b)
    }

    #[inline(always)]
    fn narrow(a: StateCell, b: StateCell) -> Option<StateCell> {
        a.checked_add(b)
    }

    #[inline(always)]
    fn take(cell: StateCell, digits: i64) -> Option<StateCell> {
        cell.checked_add(StateCell::EMPTY.with_payload(digits))
    }

    fn decimals(a: Decimal, b: Decimal) -> Option<Decimal> {
        a.checked_add(b)
    }
}

impl Fold for Least {
    type Wide = Extreme<Number, false>;
    const NEUTRAL: i64 = i64::MAX;

    #[inline(always)]
    fn digits(a: i64, b: i64) -> i64 {
        a.min(b)
    }

    #[inline(always)]
    fn narrow(a: StateCell, b: StateCell) -> Option<StateCell> {
        Some(StateCell(a.0.min(b.0)))
    }

    fn decimals(a: Decimal, b: Decimal) -> Option<Decimal> {
        Some(a.min(b))
    }
}

impl Fold for Greatest {
    type Wide = Extreme<Number, true>;
    const NEUTRAL: i64 = i64::MIN;

    #[inline(always)]
    fn digits(a: i64, b: i64) -> i64 {
        a.max(b)
    }

    #[inline(always)]
    fn narrow(a: StateCell, b: StateCell) -> Option<StateCell> {
        Some(StateCell(a.0.max(b.0)))
    }

    fn decimals(a: Decimal, b: Decimal) -> Option<Decimal> {
        Some(a.max(b))
    }
}

pub fn fold<F: Fold>(
    cell: usize,
    numbers: &Numbers,
    rows: Mask,
    targets: Targets,
    entries: &mut Entries,
) {
    let tag = StateCell::number(0, numbers.scale);
    let others = match targets {
        _ if (rows - numbers.wide).is_empty() => Mask::NONE,
        Targets::One(at) => fold_into_one::<F>(cell, numbers, rows - numbers.wide, at, entries),
        Targets::Each(groups)
            if F::GROWS && add_into_few(cell, numbers, rows - numbers.wide, groups, entries) =>
        {
            Mask::NONE
        }
        Targets::Each(groups) => {
            fold_into_each::<F>(entries.column(cell), numbers, rows - numbers.wide, groups)
        }
    };
    if others.is_empty() && numbers.wide.is_empty() {
        return;
    }
    let in_wide_cells = others.filter(|row| entries.cell(targets.of(row), cell).place().is_some());
    let value = |row: usize| (targets.of(row), tag.with_payload(numbers.digits[row]));
    fold_all::<F>(
        cell,
        (others - in_wide_cells).into_iter().map(value),
        entries,
    );
    collect::<F::Wide>(
        cell,
        numbers,
        in_wide_cells | rows & numbers.wide,
        targets,
        entries,
    );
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
                rows.fold(&numbers.digits, 0, |bits, digits| {
                    bits | digits ^ digits >> 63
                }),
                rows.fold(&numbers.digits, F::NEUTRAL, F::digits),
            )
        },
    );
    if rows.is_empty() || F::GROWS && magnitudes >> (NARROW_BITS - ROWS.ilog2() - 1) != 0 {
        return rows;
    }
    fold_all::<F>(
        cell,
        std::iter::once((at, StateCell::number(folded, numbers.scale))),
        entries,
    );
    Mask::NONE
}

/// Sums a batch for each of a few groups first, with no test for each row, and then adds those sums to their cells.
/// Returns false, and does nothing, if the table or the values are too large for that.
#[inline(never)]
fn add_into_few(
    cell: usize,
    numbers: &Numbers,
    rows: Mask,
    groups: &EntryPlaces,
    entries: &mut Entries,
) -> bool {
    const PLACES: usize = 128;
    /// A sum has the number of its rows in its low bits, so that one of zero can be told from none.
    const COUNT_BITS: u32 = ROWS.ilog2() + 1;
    let places = entries.cells(cell).len();
    if places > PLACES || rows.len() < PLACES {
        return false;
    }
    // Two rows that follow each other go to different sums, so that neither waits for the other.
    let mut sums = [[0; PLACES]; 2];
    let are_small = vectorised(
        #[inline(always)]
        |_| {
            let magnitudes = rows.fold(&numbers.digits, 0, |bits, digits| {
                bits | digits ^ digits >> 63
            });
            let are_small = magnitudes >> (i64::BITS - 2 * COUNT_BITS - 1) == 0;
            if are_small {
                rows.select().each(
                    #[inline(always)]
                    |row| {
                        sums[row % 2][groups[row] as usize % PLACES] +=
                            numbers.digits[row] << COUNT_BITS | 1
                    },
                );
            }
            are_small
        },
    );
    let totals = (0..places).map(|at| (at as u32, sums[0][at] + sums[1][at]));
    let totals = totals.filter(|&(_, sum)| sum != 0);
    let values = totals.map(|(at, sum)| (at, StateCell::number(sum >> COUNT_BITS, numbers.scale)));
    fold_all::<Add>(cell, values, entries);
    are_small
}

/// Takes the rows that find their cell empty or at their own scale, in a loop with nothing else in it. Returns the others.
#[inline(never)]
fn fold_into_each<F: Fold>(
    cells: &mut [i64],
    numbers: &Numbers,
    rows: Mask,
    groups: &EntryPlaces,
) -> Mask {
    #[cold]
    #[inline(never)]
    fn leave(others: &mut Mask, row: usize) {
        others.set(row, true);
    }
    let tag = StateCell::number(0, numbers.scale);
    let mut others = Mask::NONE;
    let rows = vectorised(
        #[inline(always)]
        |_| rows.select(),
    );
    rows.each(
        #[inline(always)]
        |row| {
            let known = &mut cells[groups[row] as usize];
            let digits = numbers.digits[row];
            if tag.has_tag_of(StateCell(*known))
                && let Some(folded) = F::take(StateCell(*known), digits)
            {
                *known = folded.0;
            } else if StateCell(*known) == StateCell::EMPTY {
                *known = tag.with_payload(digits).0;
            } else {
                leave(&mut others, row);
            }
        },
    );
    others
}

pub fn merge_folds<F: Fold>(
    cell: usize,
    source: &mut Entries,
    pairs: impl Iterator<Item = (u32, u32)> + Clone,
    entries: &mut Entries,
) {
    let theirs = source.cells(cell);
    let values = pairs
        .clone()
        .map(|(from, to)| (to, StateCell(theirs[from as usize])));
    fold_all::<F>(
        cell,
        values.filter(|&(_, value)| value != StateCell::EMPTY && value.place().is_none()),
        entries,
    );
    if source.has_extras() {
        for (from, to) in pairs {
            if let Some(part) = source.take_extra(from, cell) {
                widen::<F>(cell, to, entries);
                merge_state::<F::Wide>(cell, part, to, entries);
            }
        }
    }
}

/// Folds each value into the entry at its place.
#[inline(always)]
fn fold_all<F: Fold>(
    cell: usize,
    values: impl Iterator<Item = (u32, StateCell)>,
    entries: &mut Entries,
) {
    let mut cells = entries.column(cell);
    for (at, value) in values {
        let known = &mut cells[at as usize];
        match F::narrow(StateCell(*known), value) {
            Some(folded) if value.has_tag_of(StateCell(*known)) => *known = folded.0,
            _ if StateCell(*known) == StateCell::EMPTY => *known = value.0,
            _ => {
                fold_slowly::<F>(cell, at, value, entries);
                cells = entries.column(cell);
            }
        }
    }
}

/// For a value of another scale than its cell's, or one that overflows the cell.
#[inline(never)]
fn fold_slowly<F: Fold>(cell: usize, at: u32, value: StateCell, entries: &mut Entries) {
    let known = entries.cell(at, cell);
    if known.place().is_none() {
        let scale = known.scale().max(value.scale());
        let folded = F::decimals(known.decimal(), value.decimal());
        let digits = folded.map(|folded| folded.bracket(scale).0);
        if let Some(digits) = digits.filter(|digits| digits.unsigned_abs() >> NARROW_BITS == 0) {
            entries.set(at, cell, StateCell::number(digits, scale));
            return;
        }
    }
    widen::<F>(cell, at, entries);
    entries.update_extra(at, cell, F::Wide::new_extra, |extra| {
        F::Wide::within(extra).take(value.decimal().into());
    });
}

/// Moves a cell's number, if it has one, into an extra.
fn widen<F: Fold>(cell: usize, at: u32, entries: &mut Entries) {
    let known = entries.cell(at, cell);
    if known != StateCell::EMPTY && known.place().is_none() {
        entries.add_extra(at, cell, F::Wide::taking_over(known));
    }
}
