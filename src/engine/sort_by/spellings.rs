//! Which spelling a folded name is shown in.

use std::cmp::Reverse;

use hashbrown::HashMap;

use crate::engine::keyed::Entries;
use crate::engine::keyed::key::KeyReader;
use crate::value::cell::Type;
use crate::value::text;

/// From the number of records with each (folded name, spelling): the most frequent spelling of each name, and of equally
/// frequent ones the least. A name that is its own is left out.
pub fn favourites<'a>(
    counts: impl Iterator<Item = &'a Entries> + Clone,
) -> HashMap<Vec<u8>, String> {
    let spellings = counts.flat_map(|counts| {
        counts.iter().map(move |at| {
            let mut parts = KeyReader::of(counts.key(at));
            let name = parts.next(Type::Cell).text();
            let spelling = parts.next(Type::Cell).text();
            (name, spelling, Reverse(counts.cell(at, 0).payload()))
        })
    });
    // An empty spelling stands for the name itself. Most names have no other, and need no entry.
    let mut best = HashMap::new();
    for (name, spelling, count) in spellings
        .clone()
        .filter(|(_, spelling, _)| !spelling.is_empty())
    {
        let known = best.entry(name).or_insert((count, spelling));
        *known = (count, spelling).min(*known);
    }
    for (name, _, count) in spellings.filter(|(_, spelling, _)| spelling.is_empty()) {
        if let Some(known) = best.get_mut(name) {
            *known = (count, name).min(*known);
        }
    }
    let owned = |bytes: &[u8]| text::decode(bytes).into_owned();
    let respelt = best
        .into_iter()
        .filter(|&(name, (_, spelling))| name != spelling);
    respelt
        .map(|(name, (_, spelling))| (name.to_vec(), owned(spelling)))
        .collect()
}
