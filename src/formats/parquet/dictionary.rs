//! A dictionary of numbers, dates or times as a batch holds them, so that each entry is converted once for all its rows.

use super::values::Values;
use crate::formats::bindings::Wanted;
use crate::value::column::{Column, Mask, NARROW_BITS, Numbers, ROWS};

/// A larger one is slow to look in, and most of its entries would be converted for one row or for none.
const MOST_ENTRIES: usize = 1 << 15;

pub struct TypedDictionary {
    digits: Vec<i64>,
    scale: u32,
}

impl TypedDictionary {
    /// `None` unless every entry is a small number at one scale.
    pub fn of(dictionary: &Values, wanted: Wanted) -> Option<TypedDictionary> {
        if !(1..=MOST_ENTRIES).contains(&dictionary.len()) || !dictionary.meaning.serves(wanted) {
            return None;
        }
        let codes = Vec::from_iter(0..dictionary.len() as u32);
        let mut values = Values::new(dictionary.meaning);
        let mut cells = Column::default();
        let mut typed = TypedDictionary {
            digits: Vec::with_capacity(codes.len()),
            scale: 0,
        };
        for codes in codes.chunks(ROWS) {
            let rows = Mask::first(codes.len());
            values.clear();
            values.extend_from(dictionary, codes);
            values.fill(rows, wanted, &mut cells);
            match &cells {
                Column::Numbers(numbers) if (numbers.present - numbers.wide) & rows == rows => {
                    typed.append(&numbers.digits[..codes.len()], numbers.scale)?;
                }
                _ => return None,
            }
        }
        Some(typed)
    }

    /// All the entries get the greater scale.
    fn append(&mut self, digits: &[i64], scale: u32) -> Option<()> {
        let known = self.digits.len();
        self.digits.extend_from_slice(digits);
        let (earlier, added) = self.digits.split_at_mut(known);
        let coarser = if scale < self.scale { added } else { earlier };
        if scale != self.scale {
            let factor = 10i64.checked_pow(scale.abs_diff(self.scale))?;
            for entry in coarser {
                *entry = entry
                    .checked_mul(factor)
                    .filter(|it| it.unsigned_abs() >> NARROW_BITS == 0)?;
            }
        }
        self.scale = self.scale.max(scale);
        Some(())
    }

    /// Gives the rows that are `present` the entries of their `codes`, which must all be in it.
    #[inline(never)]
    pub fn fill(&self, codes: &[u32], present: Mask, out: &mut Numbers) {
        let entries = self.digits.as_slice();
        let last = entries.len() - 1;
        for (digits, &code) in out.digits.iter_mut().zip(codes) {
            *digits = entries[last.min(code as usize)];
        }
        out.spread(present);
        out.assume(self.scale, present);
    }
}
