//! Where a row is in a relation.

use crate::value::swar;

/// A row's batch, and its place in that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct RowPosition(pub u64);

impl RowPosition {
    /// How many bytes it takes in a key.
    pub const BYTES: usize = 5;

    #[inline]
    pub fn new(batch: usize, row: usize) -> RowPosition {
        RowPosition((batch as u64) << 8 | row as u64)
    }

    #[inline]
    pub fn batch(self) -> usize {
        (self.0 >> 8) as usize
    }

    #[inline]
    pub fn row(self) -> usize {
        (self.0 & 0xFF) as usize
    }

    /// Appends it to a key, which no other row can then have.
    #[inline]
    pub fn write(self, key: &mut Vec<u8>) {
        let first_bytes = self.0.swap_bytes() >> (8 * (8 - RowPosition::BYTES));
        swar::append(first_bytes, RowPosition::BYTES as u32, key);
    }

    /// The one that a key ends with.
    #[inline]
    pub fn of_key(key: &[u8]) -> RowPosition {
        let mut bytes = [0; 8];
        bytes[8 - RowPosition::BYTES..].copy_from_slice(&key[key.len() - RowPosition::BYTES..]);
        RowPosition(u64::from_be_bytes(bytes))
    }
}
