//! The marks that programs and people leave where a number or a date is missing.

use serde::{Deserialize, Serialize};

/// The last five are those of statistics offices.
const USUAL: [&str; 14] = [
    "NaN", "NA", "N/A", "NULL", "#N/A", "\\N", "?", "None", "-", ".", "..", "...", "--", ":",
];

/// The texts that stand for a missing value: the usual ones, in any case, and those of `--null`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct NullMarks {
    pub named: Vec<String>,
}

impl NullMarks {
    #[inline]
    pub fn contains(&self, cell: &[u8]) -> bool {
        let cell = cell.trim_ascii();
        is_usual(cell) || self.is_named(cell)
    }

    /// For a column of text, where NA may be Namibia, Nan a name, None an answer and `.` a folder.
    pub fn contains_among_names(&self, cell: &[u8]) -> bool {
        let cell = cell.trim_ascii();
        let may_be_name = cell.eq_ignore_ascii_case(b"NA")
            || cell.eq_ignore_ascii_case(b"None")
            || matches!(cell, b"Nan" | b"NAN" | b"--" | [b'.' | b':', ..]);
        is_usual(cell) && !may_be_name || self.is_named(cell)
    }

    #[inline]
    fn is_named(&self, cell: &[u8]) -> bool {
        self.named
            .iter()
            .any(|mark| crate::value::text::decode(cell) == mark.trim())
    }
}

#[inline]
pub fn is_usual(cell: &[u8]) -> bool {
    USUAL
        .iter()
        .any(|mark| cell.eq_ignore_ascii_case(mark.as_bytes()))
}

/// Whether text that is blank or a usual mark can start with this byte. It has no branch, for loops over a column.
#[inline(always)]
pub fn may_start(byte: u8) -> bool {
    USUAL.iter().fold(byte <= b' ', |may, mark| {
        may | (byte | 0x20 == mark.as_bytes()[0] | 0x20)
    })
}
