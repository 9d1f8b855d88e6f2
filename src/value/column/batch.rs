//! Up to [`ROWS`] records, as one column for each field that the question uses.

use super::mask::{Mask, ROWS};
use super::numbers::Numbers;
use super::texts::{Codes, Texts};
use crate::value::cell::{Type, Value};
use crate::value::text;
use crate::value::zone::Zone;

/// A field's place among a batch's columns.
pub type FieldId = usize;

/// The values of one field for the rows of a batch. Dates and times are numbers too: a packed [`crate::value::date::Date`],
/// or microseconds since 1970.
#[derive(Default)]
pub enum Column {
    /// Not filled so far, or taken out while it is being filled.
    #[default]
    Unset,
    Texts(Box<Texts>),
    Numbers(Box<Numbers>),
    Truths(Truths),
}

/// The outcome of a condition. As in SQL, it neither holds nor fails where a value is missing.
#[derive(Clone, Copy, Debug, Default)]
pub struct Truths {
    pub holds: Mask,
    pub fails: Mask,
}

impl Truths {
    /// It fails in the other rows that are `known`.
    #[inline]
    pub fn new(holds: Mask, known: Mask) -> Truths {
        Truths {
            holds,
            fails: known - holds,
        }
    }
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
    pub fn codes(&self) -> Option<&Codes> {
        match self {
            Column::Texts(texts) => texts.view(&[]).codes,
            _ => None,
        }
    }

    #[inline]
    pub fn numbers(&self) -> &Numbers {
        let Column::Numbers(numbers) = self else {
            unreachable!("a question's types are checked when it is bound")
        };
        numbers
    }

    #[inline]
    pub fn truths(&self) -> Truths {
        let Column::Truths(truths) = self else {
            unreachable!("a question's types are checked when it is bound")
        };
        *truths
    }

    /// The value of one row, in a column of type `of`.
    #[inline]
    pub fn value<'a>(&'a self, row: usize, of: Type, zone: &Zone, block: &'a [u8]) -> Value<'a> {
        match self {
            Column::Texts(texts) if texts.lens[row] > 0 => {
                Value::Text(text::decode(texts.view(block).get(row)))
            }
            Column::Numbers(numbers) if numbers.present.has(row) => match of {
                Type::Number | Type::Whole | Type::Duration => of.value_of(numbers.get(row), zone),
                _ => of.value(numbers.digits[row], zone),
            },
            Column::Truths(truths) if (truths.holds | truths.fails).has(row) => {
                Value::Boolean(truths.holds.has(row))
            }
            _ => Value::Null,
        }
    }

    /// Becomes the `picked` rows of `source`, in that order.
    pub fn gather(&mut self, source: &Column, picked: &[u8]) {
        match source {
            Column::Texts(from) => self.texts_mut().gather_from(from, picked),
            Column::Numbers(from) => self.numbers_mut().gather_from(from, picked),
            Column::Unset | Column::Truths(_) => {}
        }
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

    /// Those of `rows` that have a number, text that is not empty, or a condition that holds.
    #[inline]
    pub fn filled(&self, rows: Mask) -> Mask {
        match self {
            Column::Unset => Mask::NONE,
            Column::Truths(truths) => rows & truths.holds,
            Column::Numbers(numbers) => rows & numbers.present,
            Column::Texts(texts) => crate::simd::vectorised(
                #[inline(always)]
                |isa| {
                    rows.keep(
                        isa,
                        #[inline(always)]
                        |row| texts.lens[row] != 0,
                    )
                },
            ),
        }
    }
}

/// Up to [`ROWS`] records, as a column for each field.
pub struct Batch {
    pub columns: Vec<Column>,
    /// The rows that are still of use.
    pub rows: Mask,
    /// Those that were counted as records.
    pub records: Mask,
    /// The line of its block on which each starts, from 1.
    pub lines: [u32; ROWS],
}

impl Batch {
    pub fn new(fields: usize) -> Batch {
        Batch {
            columns: (0..fields).map(|_| Column::Unset).collect(),
            rows: Mask::NONE,
            records: Mask::NONE,
            lines: [0; ROWS],
        }
    }
}
