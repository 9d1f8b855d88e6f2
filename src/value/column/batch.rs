//! Up to [`ROWS`] records, as one column for each field that the question uses.

use super::mask::{Mask, ROWS};
use super::numbers::Numbers;
use super::texts::Texts;

/// A field's place among a batch's columns.
pub type FieldId = usize;

/// Dates and times are numbers too: a packed [`crate::value::date::Date`], or seconds since 1970.
#[derive(Default)]
pub enum Column {
    /// Not filled so far, or taken out while it is being filled.
    #[default]
    Unset,
    Texts(Box<Texts>),
    Numbers(Box<Numbers>),
    /// The rows in which a condition holds.
    Flags(Mask),
}

impl Column {
    #[inline]
    pub fn texts(&self) -> &Texts {
        let Column::Texts(texts) = self else {
            unreachable!("a question's types are checked when it is bound")
        };
        texts
    }

    #[inline]
    pub fn numbers(&self) -> &Numbers {
        let Column::Numbers(numbers) = self else {
            unreachable!("a question's types are checked when it is bound")
        };
        numbers
    }

    pub fn texts_mut(&mut self) -> &mut Texts {
        if !matches!(self, Column::Texts(_)) {
            *self = Column::Texts(Box::default());
        }
        let Column::Texts(texts) = self else {
            unreachable!("it was just made so")
        };
        texts
    }

    pub fn numbers_mut(&mut self) -> &mut Numbers {
        if !matches!(self, Column::Numbers(_)) {
            *self = Column::Numbers(Box::default());
        }
        let Column::Numbers(numbers) = self else {
            unreachable!("it was just made so")
        };
        numbers
    }

    /// Those of `rows` that have a number, or text that is not empty.
    #[inline]
    pub fn filled(&self, rows: Mask) -> Mask {
        match self {
            Column::Unset => Mask::NONE,
            Column::Flags(holds) => rows & *holds,
            Column::Numbers(numbers) => rows & numbers.present,
            Column::Texts(texts) => crate::simd::vectorised(
                #[inline(always)]
                |isa| {
                    rows.having(
                        isa,
                        #[inline(always)]
                        |row| texts.lens[row] != 0,
                    )
                },
            ),
        }
    }
}

pub struct Batch {
    pub columns: Vec<Column>,
    /// The rows that are records.
    pub rows: Mask,
    /// The line of its block on which each starts, from 1.
    pub lines: [u32; ROWS],
}

impl Batch {
    pub fn new(fields: usize) -> Batch {
        Batch {
            columns: (0..fields).map(|_| Column::Unset).collect(),
            rows: Mask::NONE,
            lines: [0; ROWS],
        }
    }
}
