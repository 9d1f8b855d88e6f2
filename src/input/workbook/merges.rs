//! Gives each row of a merged cell the key that only its first row has.

use std::cell::LazyCell;

use hashbrown::HashMap;

use super::markup::CellAddress;

type LoadMerges<'a> = Box<dyn FnOnce() -> HashMap<u32, Vec<(u32, u32)>> + 'a>;

/// The merged ranges of a sheet, and the keys of those that are open.
pub struct Merges<'a> {
    /// For each column, the first and last row of the ranges that start in it, in order. Finding them takes a pass over
    /// the sheet, which one with no gap below a key is spared.
    ranges: LazyCell<HashMap<u32, Vec<(u32, u32)>>, LoadMerges<'a>>,
    /// For each column, the row after its last key, and that key as a field.
    keys: Vec<(u32, Vec<u8>)>,
}

impl<'a> Merges<'a> {
    pub fn new(load: impl FnOnce() -> Vec<[CellAddress; 2]> + 'a) -> Merges<'a> {
        let by_column = move || {
            let mut ranges = load();
            ranges.sort_unstable();
            let mut columns: HashMap<u32, Vec<(u32, u32)>> = HashMap::new();
            for [(top, left), (bottom, _)] in ranges {
                columns.entry(left).or_default().push((top, bottom));
            }
            columns
        };
        Merges {
            ranges: LazyCell::new(Box::new(by_column)),
            keys: Vec::new(),
        }
    }

    #[inline]
    pub fn note_key(&mut self, (row, column): CellAddress, field: &[u8]) {
        if self.keys.len() <= column as usize {
            self.keys
                .resize(column as usize + 1, (u32::MAX, Vec::new()));
        }
        let (next_row, key) = &mut self.keys[column as usize];
        *next_row = row + 1;
        field.clone_into(key);
    }

    /// What an empty cell stands for, if it is merged with a key above it.
    pub fn key_at(&mut self, (row, column): CellAddress) -> Option<&[u8]> {
        let (next_row, key) = self
            .keys
            .get_mut(column as usize)
            .filter(|(next_row, _)| *next_row == row)?;
        let ranges = self.ranges.get(&column)?;
        let &(_, bottom) = ranges[..ranges.partition_point(|&(top, _)| top < row)].last()?;
        if bottom < row {
            return None;
        }
        *next_row += 1;
        Some(key)
    }
}
