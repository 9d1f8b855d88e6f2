//! The kernels of conditions.

use super::memo::Memo;
use crate::engine::keyed::PackedKeys;
use crate::question::{Comparator, Predicate};
use crate::simd::vectorised;
use crate::value::cell::Type;
use crate::value::column::{Column, Mask, ROWS, TextView, Truths};

/// An empty cell is tried like any text, except that it has no place in their order. As a missing value it never fails.
pub fn test(
    predicate: &Predicate,
    (column, of): (&Column, Type),
    rows: Mask,
    block: &[u8],
    memo: &mut Memo,
    keys: &mut PackedKeys,
) -> Truths {
    let filled = column.filled(rows);
    if let &Predicate::Within(least, most) = predicate {
        return Truths::new(column.numbers().within(least, most, rows), filled);
    }
    if let Predicate::Numbers(wanted) = predicate {
        let is_wanted = |row| wanted.binary_search(&column.numbers().get(row)).is_ok();
        return Truths::new(filled.filter(is_wanted), filled);
    }
    let texts = column.texts().view(block);
    let tried = if of == Type::Cell && !predicate.is_ordering() {
        rows & texts.present
    } else {
        filled
    };
    let holds = match predicate {
        Predicate::Equal(wanted) => equal(&texts, wanted.as_bytes(), tried),
        Predicate::Unpadded => tried.filter(|row| predicate.accepts_text(texts.get(row))),
        _ => {
            memo.make_room(0);
            let accepted = memo.apply(texts, tried, keys, |cell| {
                predicate.accepts_text(cell).into()
            });
            vectorised(
                #[inline(always)]
                |isa| {
                    tried.keep(
                        isa,
                        #[inline(always)]
                        |row| accepted[row] != 0,
                    )
                },
            )
        }
    };
    Truths::new(holds, filled)
}

/// Of two columns of one type.
pub fn compare(operator: Comparator, [a, b]: [&Column; 2], rows: Mask, block: &[u8]) -> Truths {
    let known = b.filled(a.filled(rows));
    let holds = match (a, b) {
        (Column::Texts(a), Column::Texts(b)) => {
            let [a, b] = [a.view(block), b.view(block)];
            known.filter(|row| operator.allows(a.get(row).cmp(b.get(row))))
        }
        _ => {
            let [a, b] = [a.numbers(), b.numbers()];
            if a.scale == b.scale && (known & (a.wide | b.wide)).is_empty() {
                known.filter(|row| operator.allows(a.digits[row].cmp(&b.digits[row])))
            } else {
                known.filter(|row| operator.allows(a.get(row).cmp(&b.get(row))))
            }
        }
    };
    Truths::new(holds, known)
}

/// It holds where all `parts` do, and fails where any does.
pub fn all(parts: impl Iterator<Item = Truths>) -> Truths {
    let mut all = Truths {
        holds: Mask::ALL,
        fails: Mask::NONE,
    };
    for part in parts {
        all.holds &= part.holds;
        all.fails |= part.fails;
    }
    all
}

pub fn not(truths: Truths) -> Truths {
    Truths {
        holds: truths.fails,
        fails: truths.holds,
    }
}

fn equal(texts: &TextView, wanted: &[u8], rows: Mask) -> Mask {
    let mut opening = [0; 8];
    let compared = wanted.len().min(8);
    opening[..compared].copy_from_slice(&wanted[..compared]);
    let opening = u64::from_le_bytes(opening);
    let kept = !u64::MAX.unbounded_shl(8 * compared as u32);
    let alike = vectorised(
        #[inline(always)]
        |isa| {
            let mut words = [0; ROWS];
            texts.words(rows.end(), |start, _| start, &mut words);
            rows.keep(
                isa,
                #[inline(always)]
                |row| (texts.lens[row] == wanted.len() as u32) & (words[row] & kept == opening),
            )
        },
    );
    if wanted.len() <= 8 {
        alike
    } else {
        alike.filter(|row| texts.get(row) == wanted)
    }
}
