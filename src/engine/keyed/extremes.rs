//! The least or the greatest of a group's values, where a cell cannot hold it.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

/// The least or the greatest value so far.
#[derive(Debug, Serialize, Deserialize)]
pub struct Extreme<T, const GREATEST: bool>(pub Option<T>);

impl<T, const GREATEST: bool> Default for Extreme<T, GREATEST> {
    fn default() -> Self {
        Extreme(None)
    }
}

impl<T: Ord, const GREATEST: bool> Extreme<T, GREATEST> {
    /// How a value compares with the known one, if it is to take its place.
    const BETTER: Ordering = if GREATEST {
        Ordering::Greater
    } else {
        Ordering::Less
    };

    #[inline]
    pub fn add(&mut self, value: T) {
        if self
            .0
            .as_ref()
            .is_none_or(|known| value.cmp(known) == Self::BETTER)
        {
            self.0 = Some(value);
        }
    }

    pub fn merge(&mut self, other: Self) {
        if let Some(value) = other.0 {
            self.add(value);
        }
    }
}

impl<const GREATEST: bool> Extreme<String, GREATEST> {
    /// Copies the text only if it is kept.
    #[inline]
    pub fn add_text(&mut self, text: &str) {
        if self
            .0
            .as_deref()
            .is_none_or(|known| text.cmp(known) == Self::BETTER)
        {
            text.clone_into(self.0.get_or_insert_default());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn texts_go_by_code_point_across_a_merge() {
        let mut least = Extreme::<String, false>::default();
        let mut greatest = Extreme::<String, true>::default();
        for text in ["b", "É", "B"] {
            least.add_text(text);
            greatest.merge(Extreme(Some(text.to_owned())));
        }
        greatest.merge(Extreme(None));
        assert_eq!(least.0.as_deref(), Some("B"));
        assert_eq!(greatest.0.as_deref(), Some("É"));
    }
}
