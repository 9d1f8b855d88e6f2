//! Works something out once for each distinct text, however many lines have it.

use hashbrown::HashMap;

use crate::value::text;

/// One thread's memory of what `derive` gave.
pub struct Memo<V> {
    derive: fn(&str) -> V,
    known: HashMap<Vec<u8>, V>,
}

impl<V> Memo<V> {
    /// Keeps memory flat when few texts come twice, as when a scanner sends a new agent with every request.
    const REMEMBERED: usize = 50_000;

    pub fn new(derive: fn(&str) -> V) -> Self {
        Memo { derive, known: HashMap::new() }
    }

    pub fn of(&mut self, written: &[u8]) -> &V {
        if self.known.len() >= Self::REMEMBERED {
            self.known.clear();
        }
        self.known.entry_ref(written).or_insert_with(|| (self.derive)(&text::decode(written)))
    }
}
