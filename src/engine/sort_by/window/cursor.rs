//! Reads one field of any row, holding only the page that it is in.

use std::io;
use std::ops::Range;

use crate::engine::sort_by::cell;
use crate::engine::sort_by::frame::NO_BLOCK;
use crate::engine::sort_by::page::{Pages, Relation};
use crate::value::column::{Column, FieldId, Mask};

pub struct Cursor<'a> {
    pages: &'a Pages,
    /// The number of each page's first row, and last the number of rows.
    starts: &'a [usize],
    /// `None` for one that only finds out where rows are.
    field: Option<FieldId>,
    pub page: usize,
    rows: Range<usize>,
    pub column: Column,
    filled: Mask,
    buffer: Vec<u8>,
}

impl<'a> Cursor<'a> {
    pub fn new(pages: &'a Pages, starts: &'a [usize], field: Option<FieldId>) -> Cursor<'a> {
        Cursor {
            pages,
            starts,
            field,
            page: 0,
            rows: 0..0,
            column: Column::Unset,
            filled: Mask::NONE,
            buffer: Vec::new(),
        }
    }

    /// Moves to the page that has a row, and returns its place in `column`.
    #[inline]
    pub fn seek(&mut self, row: usize) -> io::Result<usize> {
        if !self.rows.contains(&row) {
            self.turn_to(row)?;
        }
        Ok(row - self.rows.start)
    }

    #[inline(never)]
    fn turn_to(&mut self, row: usize) -> io::Result<()> {
        self.page = self.starts.partition_point(|&start| start <= row) - 1;
        self.rows = self.starts[self.page]..self.starts[self.page + 1];
        if let Some(field) = self.field {
            let rows = Mask::first(self.rows.len());
            self.pages
                .read(self.page, field, rows, &mut self.buffer, &mut self.column)?;
            self.filled = self.column.filled(rows);
        }
        Ok(())
    }

    /// Whether a row has a value.
    #[inline]
    pub fn is_filled(&mut self, row: usize) -> io::Result<bool> {
        let at = self.seek(row)?;
        Ok(self.filled.has(at))
    }

    /// Appends a row's value as a [`cell`].
    #[inline]
    pub fn copy(&mut self, row: usize, out: &mut Vec<u8>) -> io::Result<()> {
        let at = self.seek(row)?;
        cell::write(&self.column, at, NO_BLOCK, out);
        Ok(())
    }
}
