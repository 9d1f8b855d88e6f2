//! Works something out once for each distinct text, however many rows have it.

use crate::engine::keyed::{Cell, KeyColumn, PackedKeys, Table};
use crate::value::column::{Mask, ROWS, TextView};

/// Keeps memory flat when few texts come twice, as when a scanner sends a new agent with every request.
const MOST_BYTES: usize = 4 << 20;
/// For how many batches it is then left alone, if it has not paid.
const REST: u32 = 2000;

/// One thread's memory of one function's results.
pub struct Memo {
    known: Table,
    asked: usize,
    resting: u32,
}

impl Default for Memo {
    fn default() -> Memo {
        Memo {
            known: Table::new(1),
            asked: 0,
            resting: 0,
        }
    }
}

impl Memo {
    /// Forgets all if it has grown too large, counting `result_bytes` that are kept elsewhere. Returns whether it now
    /// holds nothing.
    pub fn make_room(&mut self, result_bytes: usize) -> bool {
        if self.known.bytes() + result_bytes > MOST_BYTES {
            *self = Memo {
                resting: if self.asked * 2 < self.known.entries.len() * 3 {
                    REST
                } else {
                    0
                },
                ..Memo::default()
            };
        }
        self.known.entries.len() == 0
    }

    /// What `work` gives for the text of each of `rows`. It must give less than 2^63.
    pub fn apply(
        &mut self,
        texts: TextView,
        rows: Mask,
        keys: &mut PackedKeys,
        mut work: impl FnMut(&[u8]) -> u64,
    ) -> [u64; ROWS] {
        let (mut results, mut groups) = ([0; ROWS], [0; ROWS]);
        if self.resting > 0 {
            self.resting -= 1;
            rows.into_iter()
                .for_each(|row| results[row] = work(texts.get(row)));
            return results;
        }
        self.asked += rows.len();
        keys.pack(&[KeyColumn::Text(texts)], rows);
        self.known.locate(keys, &mut groups);
        let entries = &mut self.known.entries;
        for row in rows.select().rows() {
            if entries.cell(groups[row], 0) == Cell::EMPTY {
                entries.set(groups[row], 0, Cell(!work(texts.get(row)) as i64));
            }
            results[row] = !entries.cell(groups[row], 0).0 as u64;
        }
        results
    }
}
