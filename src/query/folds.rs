//! Folds each distinct text once, however many lines have it.

use hashbrown::HashMap;

use crate::text;

/// One thread's memory of [`text::fold`].
#[derive(Default)]
pub struct Folds {
    known: HashMap<Vec<u8>, String>,
}

impl Folds {
    /// Keeps memory flat when few texts come twice.
    const REMEMBERED: usize = 50_000;

    pub fn of(&mut self, written: &[u8]) -> &str {
        if self.known.len() >= Self::REMEMBERED {
            self.known.clear();
        }
        self.known.entry_ref(written).or_insert_with(|| {
            let mut folded = String::with_capacity(written.len());
            text::fold(&text::decode(written), &mut folded);
            folded
        })
    }
}
