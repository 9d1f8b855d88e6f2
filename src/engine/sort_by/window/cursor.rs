//! Reads one field of any row, holding only the page that it is in.

use std::io;
use std::ops::Range;

use crate::engine::sort_by::batch_cursor::NO_BLOCK;
use crate::engine::sort_by::cell;
use crate::engine::sort_by::page::{Pages, Relation};
use crate::value::column::{Column, FieldId, Mask};

/// Reads one field of any row of some pages.
pub struct FieldCursor<'a> {
    pages: &'a Pages,
    /// The number of each page's first row, and last the number of rows.
    starts: &'a [usize],
    field: FieldId,
    rows: Range<usize>,
    pub column: Column,
    filled: Mask,
    buffer: Vec<u8>,
}

impl<'a> FieldCursor<'a> {
    pub fn new(pages: &'a Pages, starts: &'a [usize], field: FieldId) -> FieldCursor<'a> {
        FieldCursor {
            pages,
            starts,
            field,
            rows: 0..0,
            column: Column::Unset,
            filled: Mask::NONE,
            buffer: Vec::new(),
        }
    }

    /// Moves to the page that has a row, and returns its place in `column`.
    #[inline(always)]
    pub fn seek(&mut self, row: usize) -> io::Result<usize> {
        if !self.rows.contains(&row) {
            self.turn_to(row)?;
        }
        Ok(row - self.rows.start)
    }

    #[inline(never)]
    fn turn_to(&mut self, row: usize) -> io::Result<()> {
        let page = self.starts.partition_point(|&start| start <= row) - 1;
        self.rows = self.starts[page]..self.starts[page + 1];
        let rows = Mask::first(self.rows.len());
        self.pages
            .read(page, self.field, rows, &mut self.buffer, &mut self.column)?;
        self.filled = self.column.filled(rows);
        Ok(())
    }

    /// Like [`FieldCursor::seek`], but `None` if the row has no value.
    #[inline(always)]
    pub fn find(&mut self, row: usize) -> io::Result<Option<usize>> {
        let at = self.seek(row)?;
        Ok(self.filled.has(at).then_some(at))
    }

    /// Appends a row's value as a [`cell`].
    #[inline(always)]
    pub fn copy(&mut self, row: usize, out: &mut Vec<u8>) -> io::Result<()> {
        let at = self.seek(row)?;
        cell::write(&self.column, at, NO_BLOCK, out);
        Ok(())
    }
}
