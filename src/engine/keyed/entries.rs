//! Groups, one after another in one vector of words: each is its cells, then its key.
//!
//! This is the one form that state has: in a thread, in the shared shards, in a spill file and in Spark's shuffle.

use serde::{Deserialize, Serialize};

use super::extra::{Extra, ExtraState, StateCell};
use super::hash::Hasher;
use super::key::{self, REMOVED};
use super::packed::{PackedKeys, WIDEST};
use crate::index::Slot;
use crate::simd::{self, Words};
use crate::value::column::ROWS;

/// For each row of a batch, where its group's entry is. Zero is no entry.
pub type EntryPlaces = [u32; ROWS];

/// The groups of a table, without their index.
#[derive(Serialize, Deserialize)]
pub struct Entries {
    /// Zeros from `end` on, and enough of them to read any short key at full width. The first is no entry's.
    #[serde(with = "as_bytes")]
    words: Words,
    end: usize,
    /// How many cells each has.
    cells: usize,
    len: usize,
    extras: Vec<Extra>,
    extra_bytes: usize,
}

/// After the place zero, at the start of a cache line.
fn first_place(cells: usize) -> usize {
    (cells + 1).next_multiple_of(8)
}

impl Entries {
    pub fn new(cells: usize) -> Entries {
        // The place zero has an empty key, which equals no other.
        let end = first_place(cells);
        Entries {
            words: Words::zeros(end + WIDEST),
            end,
            cells,
            len: 0,
            extras: Vec::new(),
            extra_bytes: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The memory that it takes, roughly.
    pub fn bytes(&self) -> usize {
        self.words.bytes() + self.extra_bytes
    }

    /// Without the room that is spare.
    pub fn used_bytes(&self) -> usize {
        self.end * 8 + self.extra_bytes
    }

    pub fn extra_bytes(&self) -> usize {
        self.extra_bytes
    }

    /// Whether places could soon pass what a `u32` holds.
    pub fn is_nearly_full(&self) -> bool {
        self.end > 3 << 30
    }

    /// Empties it, and keeps its memory.
    pub fn clear(&mut self) {
        self.words[..self.end].fill(0);
        self.extras.clear();
        self.end = first_place(self.cells);
        self.len = 0;
        self.extra_bytes = 0;
    }

    #[inline(always)]
    fn make_room(&mut self, words: usize) {
        if self.words.len() < self.end + words + WIDEST {
            self.lengthen(self.end + words + WIDEST);
        }
    }

    #[inline(never)]
    fn lengthen(&mut self, least: usize) {
        self.words.grow(least + (least / 8).min(1024));
    }

    /// Adds a group with empty cells, and returns its place.
    #[inline(always)]
    pub fn push(&mut self, key: &[u64]) -> u32 {
        debug_assert_eq!(key::len(key), key.len(), "a key opens with its own length");
        self.make_room(self.cells + key.len());
        let at = self.end;
        let start = self.end + self.cells;
        match *key {
            [a, b] => self.words[start..start + 2].copy_from_slice(&[a, b]),
            _ => self.words[start..start + key.len()].copy_from_slice(key),
        }
        self.end = start + key.len();
        self.len += 1;
        u32::try_from(at).expect("entries are spilled or refused before they are this long")
    }

    /// Adds a group for each row of a batch, whether or not another has its key.
    pub fn push_all(&mut self, keys: &PackedKeys, groups: &mut EntryPlaces) {
        match keys.width {
            2 => self.push_short::<2>(keys, groups),
            4 => self.push_short::<4>(keys, groups),
            _ => self.push_short::<WIDEST>(keys, groups),
        }
        for key in keys.long_keys() {
            groups[key.row] = self.push(key.words);
        }
    }

    fn push_short<const WORDS: usize>(&mut self, keys: &PackedKeys, groups: &mut EntryPlaces) {
        self.make_room(keys.short.len() * (self.cells + WORDS));
        let words = &mut *self.words;
        let cells = self.cells;
        let mut end = self.end;
        let padded = keys.padded::<WORDS>();
        keys.short.each_ranked(
            #[inline(always)]
            |rank, row| {
                words[end + cells..end + cells + WORDS].copy_from_slice(&padded[rank][0]);
                groups[row] = end as u32;
                end += cells + usize::from(keys.lens[rank]);
            },
        );
        self.end = end;
        self.len += keys.short.len();
    }

    /// All the words, so placed that each entry's key is at the entry's place.
    #[inline(always)]
    pub fn keys(&self) -> &[u64] {
        &self.words[self.cells..]
    }

    /// The words from an entry's key on.
    #[inline(always)]
    pub fn key_onward(&self, at: u32) -> &[u64] {
        &self.words[at as usize + self.cells..]
    }

    #[inline(always)]
    pub fn key(&self, at: u32) -> &[u64] {
        let words = self.key_onward(at);
        &words[..key::len(words)]
    }

    /// Asks for an entry's cells, and for so many words of its key.
    #[inline(always)]
    pub fn prefetch(&self, at: u32, key_words: usize) {
        self.prefetcher(key_words)(at);
    }

    /// [`Entries::prefetch`] for a loop, which then keeps what it needs in registers.
    #[inline(always)]
    pub fn prefetcher(&self, key_words: usize) -> impl Fn(u32) + use<> {
        let first = self.words.as_ptr();
        let last = first.wrapping_add(self.cells + key_words - 1);
        move |at| {
            simd::prefetch(first.wrapping_add(at as usize));
            simd::prefetch(last.wrapping_add(at as usize));
        }
    }

    /// The places of all the entries.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = u32> + Clone {
        let mut next = first_place(self.cells);
        std::iter::from_fn(move || {
            while next < self.end {
                let at = next;
                let key = self.key_onward(next as u32);
                next += self.cells + key::len(key);
                if key[0].to_ne_bytes()[0] & REMOVED == 0 {
                    return Some(at as u32);
                }
            }
            None
        })
    }

    /// Each entry's place and hash.
    pub fn slots(&self) -> Vec<Slot> {
        let hasher = Hasher::get();
        let mut slots = Vec::with_capacity(self.len);
        slots.extend(
            self.iter()
                .map(|at| Slot::new(hasher.hash(self.key(at)), at)),
        );
        slots
    }

    #[inline(always)]
    pub fn cell(&self, at: u32, cell: usize) -> StateCell {
        StateCell(self.words[at as usize + cell] as i64)
    }

    #[inline(always)]
    pub fn set(&mut self, at: u32, cell: usize, value: StateCell) {
        self.words[at as usize + cell] = value.0 as u64;
    }

    /// One cell of every entry, each at its entry's place.
    #[inline(always)]
    pub fn column(&mut self, cell: usize) -> &mut [i64] {
        bytemuck::cast_slice_mut(&mut self.words[cell..])
    }

    /// [`Entries::column`], to read.
    #[inline(always)]
    pub fn cells(&self, cell: usize) -> &[i64] {
        bytemuck::cast_slice(&self.words[cell..])
    }

    /// Asks for the extra of a cell, if it has one. The cell itself should be in the cache.
    #[inline]
    pub fn prefetch_extra(&self, at: u32, cell: usize) {
        if let Some(place) = self.cell(at, cell).place() {
            self.extras[place].prefetch();
        }
    }

    pub fn has_extras(&self) -> bool {
        !self.extras.is_empty()
    }

    pub fn may_overflow(&self) -> bool {
        self.extras.iter().any(Extra::may_overflow)
    }

    #[inline]
    pub fn extra(&self, at: u32, cell: usize) -> Option<&Extra> {
        self.cell(at, cell).place().map(|place| &self.extras[place])
    }

    /// Changes a cell's extra, which `new` makes if the cell has none.
    #[inline(always)]
    pub fn update_extra(
        &mut self,
        at: u32,
        cell: usize,
        new: impl FnOnce() -> Extra,
        update: impl FnOnce(&mut Extra),
    ) {
        let place = self
            .cell(at, cell)
            .place()
            .unwrap_or_else(|| self.add_extra(at, cell, new()));
        let extra = &mut self.extras[place];
        let before = extra.bytes();
        update(extra);
        self.extra_bytes = self.extra_bytes + extra.bytes() - before;
    }

    /// Changes the extras of up to a batch of entries, which are fetched ahead. `new` makes one from a cell that has
    /// none, and `update` is given each one's rank.
    #[inline(always)]
    pub fn update_extras<S: ExtraState>(
        &mut self,
        cell: usize,
        entries: impl Iterator<Item = u32>,
        new: fn(StateCell) -> Extra,
        mut update: impl FnMut(usize, &mut S),
    ) {
        /// So many stay near the core.
        const FEW: usize = 2000;

        let mut places = [0; ROWS];
        let mut count = 0;
        for (place, at) in places.iter_mut().zip(entries) {
            let known = self.cell(at, cell);
            *place = known
                .place()
                .unwrap_or_else(|| self.add_extra(at, cell, new(known)));
            count += 1;
        }
        let places = &places[..count];
        let extras = self.extras.as_mut_slice();
        if extras.len() > FEW {
            for &place in places {
                extras[place].prefetch();
            }
            for &place in places {
                S::within(&mut extras[place]).prefetch_room();
            }
        }
        let mut bytes = self.extra_bytes;
        for (rank, &place) in places.iter().enumerate() {
            let state = S::within(&mut extras[place]);
            bytes -= state.heap_bytes();
            update(rank, state);
            bytes += state.heap_bytes();
        }
        self.extra_bytes = bytes;
    }

    #[inline(never)]
    pub fn add_extra(&mut self, at: u32, cell: usize, extra: Extra) -> usize {
        self.extra_bytes += extra.bytes();
        if self.extras.len() == self.extras.capacity() {
            self.make_room_for_extras();
        }
        self.extras.push(extra);
        self.set(at, cell, StateCell::extra(self.extras.len() - 1));
        self.extras.len() - 1
    }

    /// Pages that are advised before they are first written are huge from the start.
    #[cold]
    fn make_room_for_extras(&mut self) {
        let mut larger = Vec::with_capacity((2 * self.extras.len()).max(4));
        simd::prefer_huge_pages(&mut larger);
        larger.append(&mut self.extras);
        self.extras = larger;
    }

    pub fn take_extra(&mut self, at: u32, cell: usize) -> Option<Extra> {
        let place = self.cell(at, cell).place()?;
        let extra = std::mem::take(&mut self.extras[place]);
        self.extra_bytes -= extra.bytes() - size_of::<Extra>();
        Some(extra)
    }

    /// Moves an entry's cells to a new one in `other`, under `key` or else under its own.
    pub fn move_to(&mut self, at: u32, other: &mut Entries, key: Option<&[u64]>) {
        let target = other.push(key.unwrap_or_else(|| self.key(at)));
        for cell in 0..self.cells {
            match self.take_extra(at, cell) {
                Some(extra) => _ = other.add_extra(target, cell, extra),
                None => other.set(target, cell, self.cell(at, cell)),
            }
        }
        bytemuck::bytes_of_mut(&mut self.words[at as usize + self.cells])[0] |= REMOVED;
        self.len -= 1;
    }

    /// Moves the entries at these places to new ones.
    pub fn extract(&mut self, places: impl Iterator<Item = u32> + Clone) -> Entries {
        let mut extracted = Entries::new(self.cells);
        let mut ahead = places.clone().skip(12);
        for at in places {
            if let Some(later) = ahead.next() {
                self.prefetch(later, WIDEST);
            }
            self.move_to(at, &mut extracted, None);
        }

        extracted
    }
}

/// In one copy; serde takes a plain vector word by word.
mod as_bytes {
    use serde::{Deserialize, Deserializer, Serializer};

    use crate::simd::Words;

    /// The zeros at the end go as their number.
    pub fn serialize<S: Serializer>(words: &Words, serializer: S) -> Result<S::Ok, S::Error> {
        struct Bytes<'a>(&'a [u8]);
        impl serde::Serialize for Bytes<'_> {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_bytes(self.0)
            }
        }
        let used = words
            .iter()
            .rposition(|&word| word != 0)
            .map_or(0, |last| last + 1);
        serde::Serialize::serialize(
            &(words.len(), Bytes(bytemuck::cast_slice(&words[..used]))),
            serializer,
        )
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Words, D::Error> {
        let (len, bytes) = <(usize, &[u8])>::deserialize(deserializer)?;
        let mut words = Words::zeros(len.max(bytes.len().div_ceil(8)));
        bytemuck::cast_slice_mut(&mut words)[..bytes.len()].copy_from_slice(bytes);
        Ok(words)
    }
}
