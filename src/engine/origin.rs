//! The fields that say where a record came from.

use parking_lot::{Condvar, Mutex};

use crate::input::{Block, Source};
use crate::question::{OriginField, Program};
use crate::value::column::{Batch, FieldId};

/// The lines before each block of a split. Each block counts its own, and hands the sum to the next.
#[derive(Default)]
pub struct LineCounter {
    /// The number of the next block, and the lines before it.
    next: Mutex<(u64, u64)>,
    turned: Condvar,
}

impl LineCounter {
    /// Must be called for every block, since later ones wait for it.
    pub fn lines_before(&self, block: &Block, own_lines: u64) -> u64 {
        let mut next = self.next.lock();
        self.turned
            .wait_while(&mut next, |next| next.0 != block.number);
        let before = next.1;
        *next = (block.number + 1, before + own_lines);
        self.turned.notify_all();
        before
    }
}

/// The fields of a query that say where a record came from.
#[derive(Clone, Copy)]
pub struct OriginFields {
    pub file: Option<FieldId>,
    pub sheet: Option<FieldId>,
    pub line_number: Option<FieldId>,
    pub line: Option<FieldId>,
}

impl OriginFields {
    pub fn of(program: &Program) -> OriginFields {
        OriginFields {
            file: program.origin(OriginField::File),
            sheet: program.origin(OriginField::Sheet),
            line_number: program.origin(OriginField::LineNumber),
            line: program.origin(OriginField::Line),
        }
    }

    /// All but `line`, which only a format knows the extent of.
    #[inline]
    pub fn fill(self, source: &Source, lines_before: u64, batch: &mut Batch) {
        if let Some(field) = self.file {
            batch.columns[field]
                .texts_mut()
                .fill(source.name.as_bytes());
        }
        if let Some(field) = self.sheet {
            batch.columns[field]
                .texts_mut()
                .fill(source.sheet_name().unwrap_or_default().as_bytes());
        }
        if let Some(field) = self.line_number {
            let numbers = batch.columns[field].numbers_mut();
            numbers.digits = batch
                .lines
                .map(|line| lines_before as i64 + i64::from(line));
            numbers.assume(0, batch.rows);
        }
    }
}
