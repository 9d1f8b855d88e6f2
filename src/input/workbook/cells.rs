//! What every reader of cells gives them to, and how it fails.

use std::fmt::Display;
use std::io;
use std::ops::ControlFlow;

use calamine::DataRef;

use super::formulas::ValueSource;
use crate::input::fault::invalid;
use crate::input::guard::past_limit;

/// Takes a cell's row, column and value, and where that comes from.
pub type CellVisitor<'v> = dyn FnMut(u32, u32, &DataRef, ValueSource) -> ControlFlow<()> + 'v;

pub fn locked() -> io::Error {
    invalid("the workbook is protected by a password; save a copy without one")
}

pub fn corrupt(cause: impl Display) -> io::Error {
    invalid(format!("the workbook is cut or corrupt ({cause})"))
}

pub fn too_large() -> io::Error {
    past_limit(
        "if it is not corrupt, delete any stray cells far from the table, or save it as xlsx or CSV",
    )
}
