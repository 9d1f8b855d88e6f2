//! Brings keys to their final form: decoded, and folded if they are names.
//!
//! The scan groups by text as it is written. Doing this afterwards takes once a distinct key instead of once a record.

use super::tables::TableDesign;
use crate::engine::keyed::key::{KeyReader, KeyValue, KeyWriter};
use crate::engine::keyed::{Entries, KeyTable, StateCell};
use crate::question::{Accumulator, GroupKey};
use crate::value::{swar, text};

/// Decodes and folds keys, in memory that is reused from key to key.
#[derive(Default)]
pub struct KeyNormaliser {
    writer: KeyWriter,
    text: String,
}

impl KeyNormaliser {
    /// The final form of a part's text, if that is another.
    fn rewritten(&mut self, key: &GroupKey, written: &[u8]) -> Option<&[u8]> {
        if key.folds {
            text::fold(&text::decode(written), &mut self.text);
        } else if written.is_ascii() || str::from_utf8(written).is_ok() {
            return None;
        } else {
            self.text = text::decode(written).into_owned();
        }
        Some(self.text.as_bytes()).filter(|&settled| settled != written)
    }

    #[inline]
    pub fn changes(&mut self, design: &TableDesign, key: &[u64]) -> bool {
        let is_ascii = key.iter().fold(0, |bits, word| bits | word) & swar::HIGH_BITS == 0;
        (!is_ascii || design.keys.iter().any(|key| key.folds))
            && self.has_changing_part(design, key)
    }

    fn has_changing_part(&mut self, design: &TableDesign, key: &[u64]) -> bool {
        let mut parts = KeyReader::of(key);
        design.keys.iter().any(|key| matches!(parts.next(key.of), KeyValue::Text(Some(written)) if self.rewritten(key, written).is_some()))
    }

    /// Takes out the entries whose keys change, and returns them under their new keys.
    pub fn settle(&mut self, design: &TableDesign, entries: &mut Entries) -> Entries {
        let mut moved = design.table().entries;
        let mut writer = KeyWriter::default();
        let changing: Vec<u32> = entries
            .iter()
            .filter(|&at| self.changes(design, entries.key(at)))
            .collect();
        for at in changing {
            let mut parts = KeyReader::of(entries.key(at));
            for key in &design.keys {
                writer.push(match parts.next(key.of) {
                    KeyValue::Text(Some(written)) => {
                        KeyValue::Text(Some(self.rewritten(key, written).unwrap_or(written)))
                    }
                    other => other,
                });
            }
            entries.move_to(at, &mut moved, Some(writer.finish()));
        }
        moved
    }

    /// Counts the records of each spelling of one part, under its folded name and, if that is not it, the spelling.
    pub fn count_spellings(
        &mut self,
        design: &TableDesign,
        part: usize,
        entries: &Entries,
    ) -> Entries {
        let records = design
            .accumulators
            .iter()
            .position(|known| *known == Accumulator::Count(None))
            .expect("a key that folds is counted");
        let mut counts = KeyTable::new(1);
        for at in entries.iter() {
            let mut parts = KeyReader::of(entries.key(at));
            let Some(KeyValue::Text(Some(written))) = design.keys[..=part]
                .iter()
                .map(|key| parts.next(key.of))
                .last()
            else {
                continue;
            };
            let spelling = self
                .rewritten(&design.keys[part], written)
                .map(|_| text::tidy(&text::decode(written)));
            let spelling = spelling
                .filter(|spelling| *spelling != self.text)
                .unwrap_or_default();
            for text in [&self.text, &spelling] {
                self.writer.push(KeyValue::Text(Some(text.as_bytes())));
            }
            let place = counts.entry(self.writer.finish());
            counts.entries.set(
                place,
                0,
                StateCell(counts.entries.cell(place, 0).0 + entries.cell(at, records).0),
            );
        }
        counts.entries
    }
}
