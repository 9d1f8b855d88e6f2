//! Folds the spellings of a name into one key, and remembers the most frequent of them to show.

use std::cell::RefCell;
use std::cmp::Reverse;

use hashbrown::HashMap;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::parts;
use crate::rdd::{Combine, Key, Keyed, OwnedKey, Shuffle};
use crate::report::{Table, Value};
use crate::value::text;

/// How often each spelling of one name was used.
#[derive(Default, Serialize, Deserialize)]
struct Uses(Vec<(String, u64)>);

impl Combine for Uses {
    type Input = u64;

    fn add(&mut self, count: u64, spelling: &[u8]) {
        match self.0.iter_mut().find(|(known, _)| known.as_bytes() == spelling) {
            Some((_, uses)) => *uses += count,
            None => self.0.push((text::decode(spelling).into_owned(), count)),
        }
    }

    fn merge(&mut self, other: Uses) {
        other.0.iter().for_each(|(spelling, count)| self.add(*count, spelling.as_bytes()));
    }
}

/// By folded name, tagged with the index of the part that it is in.
#[derive(Default)]
pub struct Spellings(Keyed<Uses>);

thread_local! {
    static FOLDED: RefCell<String> = const { RefCell::new(String::new()) };
}

impl Spellings {
    /// Folds the parts of each key that `is_name` accepts, out of `count`. A value weighs as many lines as `weight` says.
    pub fn fold<V: Combine>(
        &mut self,
        rows: &mut Keyed<V>,
        count: usize,
        is_name: impl Fn(usize) -> bool + Sync,
        weight: impl Fn(&V) -> u64 + Sync,
    ) {
        let mut written = Keyed::<u64>::default();
        rows.shards().into_par_iter().for_each(|shard| {
            let mut combiner = written.combiner();
            for (key, value) in shard.iter() {
                for (index, text) in
                    parts::split(key.text, count).enumerate().filter(|&(index, _)| is_name(index))
                {
                    combiner.add(Key { text, tag: index as u32 }, &[], weight(value));
                }
            }
        });
        let changes = written.shards().into_par_iter().map(|shard| {
            let (mut combiner, mut folded, mut changes) = (self.0.combiner(), String::new(), false);
            for (key, &uses) in shard.iter() {
                let spelling = text::decode(key.text);
                text::fold(&spelling, &mut folded);
                let unchanged = folded.as_bytes() == key.text;
                let spelling = if unchanged { spelling } else { text::tidy(&spelling).into() };
                combiner.add_detailed(Key { text: folded.as_bytes(), ..key }, &[], uses, spelling.as_bytes());
                changes |= !unchanged;
            }
            changes
        });
        if changes.reduce(|| false, |a, b| a | b) {
            rows.rekey(|key| {
                parts::rewritten(key, count, |index, part, add| match is_name(index) {
                    true => FOLDED.with_borrow_mut(|folded| {
                        text::fold(&text::decode(part), folded);
                        add(folded.as_bytes());
                    }),
                    false => add(part),
                })
            });
        }
    }

    /// Drops the names that no row has. Only with keys of one part does a reducer hold all the rows of its names.
    pub fn prune<V: Combine>(&mut self, rows: &mut Keyed<V>, count: usize) {
        if count == 1 {
            self.0.keep_only(
                rows.iter().map(|(key, _)| OwnedKey { text: key.text.to_vec(), tag: 0 }).collect(),
            );
        }
    }

    /// Replaces folded names by their most frequent spellings. `column_of` gives a part's column in `table`.
    pub fn restore(&mut self, table: &mut Table, column_of: impl Fn(usize) -> usize) {
        let favourites = self.0.iter().filter_map(|(key, uses)| {
            let (spelling, _) = uses.0.iter().min_by_key(|&(spelling, count)| (Reverse(count), spelling))?;
            (spelling.as_bytes() != key.text).then_some(((column_of(key.tag as usize), key.text), spelling))
        });
        let favourites: HashMap<(usize, &[u8]), &String> = favourites.collect();
        let width = table.columns.len();
        for (at, cell) in table.cells.iter_mut().enumerate().filter(|_| !favourites.is_empty()) {
            if let Value::Text(folded) = cell
                && let Some(spelling) =
                    favourites.get(&(at % width, folded.as_bytes())).map(|&found| found.clone())
            {
                *folded = spelling.into();
            }
        }
    }

    pub fn table(&mut self) -> &mut dyn Shuffle {
        &mut self.0
    }
}
