//! What the fields of a record are read from.

use serde::{Deserialize, Serialize};

/// What a field is read from. Its job knows where that is in each file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Input {
    /// Zero for the main input, and then one for each join.
    pub table: usize,
    pub name: String,
    pub mode: ReadMode,
}

/// How the cells of a column are read as a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ReadMode {
    /// One of the job's own fields. The others are columns, as the user called them.
    Own,
    /// Text as it is written, or a type of which a cell that has something else makes a bad line.
    Strict,
    /// A mark such as `NA` is missing, and so is a cell that is not of the type.
    Lenient,
    /// Text in which marks are missing, except those that could be names.
    Names,
}

/// Where a record came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum OriginField {
    File,
    Sheet,
    LineNumber,
    Line,
}
