//! Folds each distinct name once.

use crate::memo::Memo;
use crate::value::text;

pub struct Folds(Memo<String>);

impl Default for Folds {
    fn default() -> Folds {
        Folds(Memo::new(|name| {
            let mut folded = String::with_capacity(name.len());
            text::fold(name, &mut folded);
            folded
        }))
    }
}

impl Folds {
    pub fn of(&mut self, written: &[u8]) -> &str {
        self.0.of(written)
    }
}
