//! Records on their way from the thread that listed them to the output.

use serde::{Deserialize, Serialize};

/// Whole records from one block.
#[derive(Default, Serialize, Deserialize)]
pub struct RecordChunk {
    pub bytes: Vec<u8>,
    /// One for each record, if there is a limit.
    pub marks: Vec<RecordEnd>,
    /// The block's first line so far that was read by a guess which may be overturned.
    pub first_guess: Option<u64>,
    /// Set on the last chunk of its block.
    pub end: Option<BlockEnd>,
}

/// Where a record ends in its chunk, and how far into its block it is.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct RecordEnd {
    pub offset: usize,
    pub line: u64,
    pub records: u64,
}

/// What the last chunk of a block says of the whole block.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct BlockEnd {
    pub lines: u64,
    pub records: u64,
    pub is_last: bool,
    /// Whether the run fails here.
    pub has_failed: bool,
}

/// A split, and a block's number in it.
pub type BlockId = (usize, u64);
