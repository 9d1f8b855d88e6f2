//! Packed rows that wait in the temporary folder.

use std::io;

use super::packed;
use super::table::RowSource;
use crate::input::{Extent, SpillFile};
use crate::value::cell::Value;

/// Packed rows in a spill file.
pub struct SpooledRows {
    /// How many values a row has.
    width: usize,
    len: usize,
    file: SpillFile,
    stretches: Vec<Extent>,
}

impl SpooledRows {
    pub fn new(width: usize) -> SpooledRows {
        SpooledRows {
            width,
            len: 0,
            file: SpillFile::buffered(8 << 20),
            stretches: Vec::new(),
        }
    }

    /// Takes whole rows.
    pub fn push(&mut self, rows: &[u8]) -> io::Result<()> {
        self.len += packed::rows(rows, self.width).count();
        self.stretches.push(self.file.append(rows)?);
        Ok(())
    }
}

impl RowSource for SpooledRows {
    fn len(&self) -> usize {
        self.len
    }

    fn stretches(&self) -> usize {
        self.stretches.len()
    }

    fn visit(&self, stretch: usize, visit: &mut dyn FnMut(&[Value])) -> io::Result<()> {
        for row in packed::rows(&self.file.read(self.stretches[stretch])?, self.width) {
            visit(&row);
        }
        Ok(())
    }
}
