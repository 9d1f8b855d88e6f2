//! Works something out once for each distinct text, however many rows have it.

use crate::engine::keyed::{CodedPlaces, KeyColumn, KeyTable, PackedKeys};
use crate::value::column::{Mask, ROWS, TextView};

/// Keeps memory flat when few texts come twice, as when a scanner sends a new agent with every request.
const MOST_BYTES: usize = 4 << 20;
/// For how many batches it is then left alone, if it has not paid.
const REST: u32 = 2000;
/// Set beside a result, since a new cell is zero and so may a result be.
const IS_KNOWN: i64 = i64::MIN;

/// One thread's memory of one function's results.
pub struct Memo {
    known: KeyTable,
    coded: CodedPlaces,
    asked: usize,
    resting: u32,
}

impl Default for Memo {
    fn default() -> Memo {
        Memo {
            known: KeyTable::new(1),
            coded: CodedPlaces::default(),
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
            let has_paid = self.asked * 2 >= self.known.entries.len() * 3;
            *self = Memo::default();
            if !has_paid {
                self.resting = REST;
            }
        }
        self.known.entries.len() == 0
    }

    /// Whether it is left alone for this batch, since it has not paid.
    pub fn rests(&mut self) -> bool {
        let rests = self.resting > 0;
        self.resting -= u32::from(rests);
        rests
    }

    /// What `work` gives for the text of each of `rows`. It must give less than 2^63.
    pub fn apply(
        &mut self,
        texts: TextView,
        rows: Mask,
        keys: &mut PackedKeys,
        mut work: impl FnMut(&[u8]) -> u64,
    ) -> [u64; ROWS] {
        let mut results = [0; ROWS];
        if self.rests() {
            for row in rows {
                results[row] = work(texts.get(row));
            }
            return results;
        }

        self.asked += rows.len();
        let mut groups = [0; ROWS];
        let unknown = self
            .coded
            .look_up([texts.codes].into_iter(), rows, &mut groups);
        if !unknown.is_empty() {
            keys.pack(&[KeyColumn::Text(texts)], unknown);
            self.known.locate(keys, &mut groups);
            self.coded.remember(unknown, &groups);
        }
        let cells = self.known.entries.column(0);
        for row in rows.select().rows() {
            let cell = &mut cells[groups[row] as usize];
            if *cell & IS_KNOWN == 0 {
                *cell = work(texts.get(row)) as i64 | IS_KNOWN;
            }
            results[row] = (*cell & !IS_KNOWN) as u64;
        }
        results
    }
}
