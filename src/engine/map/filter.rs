//! Applies a test to a column.

use super::memo::Memo;
use crate::engine::keyed::PackedKeys;
use crate::question::{Check, Test};
use crate::simd::vectorised;
use crate::value::cell::Type;
use crate::value::column::{Column, Mask, Numbers, ROWS, TextView};
use crate::value::decimal::Decimal;
use crate::value::text;

/// Those of `rows` in which `test` holds.
pub fn apply(
    test: &Test,
    (column, of): (&Column, Type),
    rows: Mask,
    block: &[u8],
    memo: &mut Memo,
    keys: &mut PackedKeys,
) -> Mask {
    let passing = match &test.check {
        Check::Empty => rows - column.filled(rows),
        &Check::Between(least, most) => between(column.numbers(), least, most, rows),
        check => {
            let texts = column.texts().view(block);
            let existing = if of == Type::Label {
                column.filled(rows)
            } else {
                rows & texts.present
            };
            if let Check::Equal(wanted) = check {
                equal(&texts, wanted.as_bytes(), existing)
            } else {
                memo.make_room(0);
                let accepted = memo.apply(texts, existing, keys, |cell| {
                    check.accepts_text(&text::decode(cell)).into()
                });
                vectorised(
                    #[inline(always)]
                    |isa| {
                        existing.having(
                            isa,
                            #[inline(always)]
                            |row| accepted[row] != 0,
                        )
                    },
                )
            }
        }
    };
    if test.negated {
        rows - passing
    } else {
        passing
    }
}

fn between(numbers: &Numbers, least: Decimal, most: Decimal, rows: Mask) -> Mask {
    let (low, high) = (
        least.bracket(numbers.scale).1,
        most.bracket(numbers.scale).0,
    );
    let narrow = (rows & numbers.present) - numbers.wide;
    let within = vectorised(
        #[inline(always)]
        |isa| {
            narrow.having(
                isa,
                #[inline(always)]
                |row| (low <= numbers.digits[row]) & (numbers.digits[row] <= high),
            )
        },
    );
    within
        | (rows & numbers.wide)
            .filter(|row| (least..=most).contains(&numbers.get(row).decimal_below()))
}

fn equal(texts: &TextView, wanted: &[u8], rows: Mask) -> Mask {
    let (mut opening, compared) = ([0; 8], wanted.len().min(8));
    opening[..compared].copy_from_slice(&wanted[..compared]);
    let (opening, kept) = (
        u64::from_le_bytes(opening),
        !u64::MAX.unbounded_shl(8 * compared as u32),
    );
    let alike = vectorised(
        #[inline(always)]
        |isa| {
            let mut words = [0; ROWS];
            texts.words(rows.end(), |start, _| start, &mut words);
            rows.having(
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
