//! Gives codes to a column of text that several tables use, so that each text is hashed once for all of them.

use super::memo::Memo;
use crate::engine::keyed::PackedKeys;
use crate::value::column::{Codes, Mask, Texts};

/// One thread's codes for one column. It gives none while few texts come twice.
#[derive(Default)]
pub struct TextCoder {
    memo: Memo,
    /// How many texts have a code.
    len: usize,
    codes: Codes,
}

impl TextCoder {
    /// Gives each of `rows` the code of its text, unless the column has codes already.
    pub fn encode(&mut self, column: &mut Texts, rows: Mask, block: &[u8], keys: &mut PackedKeys) {
        let texts = column.view(block);
        if texts.codes.is_some() {
            return;
        }
        let is_new = self.memo.make_room(0);
        if is_new {
            self.len = 0;
        }
        if self.memo.rests() {
            return;
        }
        let codes = self.memo.apply(texts, rows, keys, |_| {
            self.len += 1;
            self.len as u64 - 1
        });
        if is_new || self.len > self.codes.count {
            self.codes.start_dictionary(self.len.next_power_of_two());
        }
        let of_rows = column.set_codes(self.codes.dictionary, self.codes.count);
        for (narrow, code) in of_rows.iter_mut().zip(codes) {
            *narrow = code as u32;
        }
    }
}
