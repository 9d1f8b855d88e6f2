//! Finds entries by the codes of a dictionary, so that each key is packed, hashed and compared only once.

use super::entries::EntryPlaces;
use crate::simd::vectorised;
use crate::value::column::{Codes, Mask};

/// The codes of several columns make one number, unless most such numbers would never be met.
const MOST_COMBINATIONS: usize = 1 << 16;

/// The places in one table of the keys that have been met, while their dictionaries last.
#[derive(Default)]
pub struct CodedPlaces {
    dictionaries: Vec<u64>,
    /// By code. Zero for one that has not been met.
    places: Vec<u32>,
    /// The code of each row of the last batch, if it `has_codes`.
    codes: Codes,
    has_codes: bool,
}

impl CodedPlaces {
    /// Must be called when the table loses its entries.
    pub fn forget(&mut self) {
        self.dictionaries.clear();
    }

    /// Gives their `groups` to those of `rows` whose keys it knows, and returns the others. `parts` has the codes of
    /// each part of the key.
    #[inline]
    pub fn look_up<'a>(
        &mut self,
        parts: impl Iterator<Item = Option<&'a Codes>> + Clone,
        rows: Mask,
        groups: &mut EntryPlaces,
    ) -> Mask {
        self.has_codes =
            parts.clone().all(|codes| codes.is_some()) && self.prepare(parts.clone().flatten());
        if !self.has_codes {
            return rows;
        }
        vectorised(
            #[inline(always)]
            |isa| {
                let codes = self.codes.rows_mut();
                // The first part replaces the codes of the last batch.
                let factors = parts
                    .flatten()
                    .enumerate()
                    .map(|(rank, part)| (if rank == 0 { 0 } else { part.count as u32 }, part));
                for (factor, part) in factors {
                    for (combined, &code) in codes.iter_mut().zip(&part.of_rows) {
                        *combined = combined.wrapping_mul(factor).wrapping_add(code);
                    }
                }
                let places = self.places.as_slice();
                rows.select().each(
                    #[inline(always)]
                    |row| groups[row] = places[codes[row] as usize],
                );
                rows.keep(
                    isa,
                    #[inline(always)]
                    |row| groups[row] == 0,
                )
            },
        )
    }

    /// Whether the last look-up had codes that were of use.
    pub fn has_codes(&self) -> bool {
        self.has_codes
    }

    /// For the `rows` that [`CodedPlaces::look_up`] returned, once they have their `groups`.
    #[inline]
    pub fn remember(&mut self, rows: Mask, groups: &EntryPlaces) {
        if self.has_codes() {
            for row in rows {
                self.places[self.codes.of_rows[row] as usize] = groups[row];
            }
        }
    }

    /// Returns whether such codes are of use.
    fn prepare<'a>(&mut self, parts: impl Iterator<Item = &'a Codes> + Clone) -> bool {
        let counts = parts.clone().map(|codes| codes.count);
        let combinations = counts.clone().fold(1, usize::saturating_mul);
        if combinations > counts.fold(MOST_COMBINATIONS, usize::max) {
            return false;
        }
        let dictionaries = parts.map(|codes| codes.dictionary);
        if !dictionaries.clone().eq(self.dictionaries.iter().copied()) {
            self.dictionaries = dictionaries.collect();
            self.places.clear();
            self.places.resize(combinations, 0);
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::column::ROWS;

    fn codes(dictionary: u64, count: usize) -> Codes {
        let of_rows = (0..ROWS).map(|row| (row % count) as u32).collect();
        Codes {
            dictionary,
            count,
            of_rows,
        }
    }

    #[test]
    fn a_key_is_known_until_a_dictionary_changes() {
        let mut known = CodedPlaces::default();
        let mut groups = [0; ROWS];
        let parts = [codes(1, 2), codes(2, 3)];
        let first_six = Mask::first(6);
        assert_eq!(
            known.look_up(parts.iter().map(Some), first_six, &mut groups),
            first_six
        );
        groups[..6].copy_from_slice(&[10, 20, 30, 40, 50, 60]);
        known.remember(first_six, &groups);

        assert_eq!(
            known.look_up(parts.iter().map(Some), Mask::ALL, &mut groups),
            Mask::NONE
        );
        assert_eq!(groups[6..12], groups[..6]);

        let next = [codes(1, 2), codes(3, 3)];
        assert_eq!(
            known.look_up(next.iter().map(Some), Mask::ALL, &mut groups),
            Mask::ALL
        );
    }
}
