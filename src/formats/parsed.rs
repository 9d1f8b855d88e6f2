//! The typed values of a column of cells, kept so that the questions of a shared scan parse it once.

use crate::value::column::parse::FindingSink;
use crate::value::column::{Mask, Numbers};
use crate::value::conventions::{DateOrder, DecimalMark};
use crate::value::tally::{Findings, Tally};

/// What cells are parsed as.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CellSyntax {
    Numbers(DecimalMark),
    Dates(DateOrder),
}

/// The outcome of the last quick parse of one column, in the current batch.
#[derive(Default)]
pub struct ParsedCells {
    /// How it was parsed, and in which rows. `None` until it has been.
    request: Option<(CellSyntax, Mask)>,
    values: Numbers,
    /// The rows that the parser could read.
    read: Mask,
    findings: Findings,
}

impl ParsedCells {
    /// Must be called whenever the column has new cells.
    pub fn forget(&mut self) {
        self.request = None;
    }

    /// Has the effect of `parse`, which is only called if the last `request` was another.
    pub fn reuse_or(
        &mut self,
        request: (CellSyntax, Mask),
        out: &mut Numbers,
        notes: &mut FindingSink,
        parse: impl FnOnce(&mut Numbers, &mut FindingSink) -> Mask,
    ) -> Mask {
        if self.request != Some(request) {
            let mut tally = Tally::default();
            let mut own_notes = FindingSink {
                tally: &mut tally,
                lines: notes.lines,
            };
            self.values.reset();
            self.read = parse(&mut self.values, &mut own_notes);
            self.findings = tally.findings;
            self.request = Some(request);
        }
        out.copy_unaligned(&self.values);
        notes.tally.add_findings(&self.findings);
        self.read
    }
}
