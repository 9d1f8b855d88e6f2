//! What the first rows of a sheet show.

use std::io;
use std::ops::{ControlFlow, Range};

use calamine::DataRef;

use super::book::Book;
use super::rows;
use crate::value::number;

/// How many filled rows are looked at.
const SAMPLED: usize = 200;

/// Which columns a sheet uses, and how it writes numbers.
pub struct SheetShape {
    /// From the first that has anything to the last.
    pub columns: Range<u32>,
    /// Whether any number was typed as text with a comma.
    pub has_comma_numbers: bool,
    /// How many cells each row has, but for the empty rows.
    cells: Vec<usize>,
}

impl SheetShape {
    pub fn of(book: &mut Book, sheet: &str) -> io::Result<SheetShape> {
        let mut first = u32::MAX;
        let mut end = 0;
        let mut has_comma_numbers = false;
        let mut cells = Vec::new();
        let mut last_row = None;
        book.visit(sheet, &mut |row, column, value, _| {
            if rows::is_blank(value) {
                return ControlFlow::Continue(());
            }
            match cells.last_mut() {
                Some(count) if last_row == Some(row) => *count += 1,
                _ => cells.push(1),
            }
            last_row = Some(row);
            first = first.min(column);
            end = end.max(column.min(1 << 14) + 1);
            let is_comma_number =
                |text: &str| text.contains(',') && number::is_number(text.as_bytes());
            has_comma_numbers |= match value {
                DataRef::SharedString(text) => is_comma_number(text),
                DataRef::String(text) => is_comma_number(text),
                _ => false,
            };
            if cells.len() > SAMPLED {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        })?;
        Ok(SheetShape {
            columns: first.min(end)..end,
            has_comma_numbers,
            cells,
        })
    }

    /// 2 for a table, 1 for notes or a single column, and 0 for nothing.
    pub fn rank(&self) -> u8 {
        let wide_rows = self.cells.iter().filter(|&&cells| cells > 1).count();
        u8::from(wide_rows > 1) + u8::from(!self.cells.is_empty())
    }
}
