//! The keys that jobs group by, and their fixed-width form.

use std::hash::BuildHasher;
use std::sync::LazyLock;

use foldhash::fast::RandomState;

use crate::lanes::{Column, LANES, Lanes};
use crate::value::text;

/// Some text and a small number, such as a city and a date.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Key<'a> {
    pub text: &'a [u8],
    pub tag: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct OwnedKey {
    pub text: Vec<u8>,
    pub tag: u32,
}

impl<'a> Key<'a> {
    pub fn text(text: &'a [u8]) -> Self {
        Key { text, tag: 0 }
    }

    pub fn tag(tag: u32) -> Self {
        Key { text: &[], tag }
    }

    pub fn to_owned(self) -> OwnedKey {
        OwnedKey { text: self.text.to_vec(), tag: self.tag }
    }

    /// The same on every machine (FNV-1a), so that all executors send a key to the same reducer. It leaves the
    /// tag out, so that a name's rows meet its spellings there.
    pub(super) fn stable_hash(self) -> u64 {
        self.text
            .iter()
            .fold(0xCBF2_9CE4_8422_2325, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3))
    }
}

impl OwnedKey {
    pub fn borrow(&self) -> Key<'_> {
        Key { text: &self.text, tag: self.tag }
    }
}

/// The longest text that is kept inside a key.
const INLINE: usize = 27;
const SPILLED: u8 = 0xFF;

/// A key in four words, which are hashed and compared without a branch on its length.
///
/// Bytes 0 to 26 are the text, padded with zeros; 27 is its length; 28 to 31 are the tag. A longer text is
/// spilled to an arena: byte 27 then says so, and the first three words are its hash, length and offset.
#[derive(Clone, Copy, Default)]
pub(super) struct Packed([u64; 4]);

/// A [`Packed`] as bytes, so that its text can be borrowed.
pub(super) struct Stored([u8; 32]);

/// A batch of keys on their way to a table.
pub(super) struct Probes {
    pub keys: [Packed; LANES],
    pub hashes: [u64; LANES],
    pub guesses: [u32; LANES],
}

impl Default for Probes {
    fn default() -> Probes {
        Probes { keys: [Packed::default(); LANES], hashes: [0; LANES], guesses: [0; LANES] }
    }
}

/// For each length, the bits of the four words that text covers.
static TEXT_BITS: [[u64; 4]; 32] = {
    let mut masks = [[0; 4]; 32];
    let mut len = 1;
    while len <= INLINE {
        masks[len] = masks[len - 1];
        masks[len][(len - 1) / 8] |= 0xFF << ((len - 1) % 8 * 8);
        len += 1;
    }
    masks
};

#[inline(always)]
fn words(bytes: &[u8; 32]) -> [u64; 4] {
    let eights = bytes.as_chunks::<8>().0;
    std::array::from_fn(
        #[inline(always)]
        |word| u64::from_le_bytes(eights[word]),
    )
}

/// Random for each process, so that no file can be made to collide.
#[derive(Clone)]
pub(super) struct Hasher {
    seeds: [u64; 4],
    long: RandomState,
}

impl Hasher {
    pub fn get() -> &'static Hasher {
        static HASHER: LazyLock<Hasher> = LazyLock::new(|| {
            let random = std::hash::RandomState::new();
            Hasher {
                seeds: std::array::from_fn(|index| random.hash_one(index)),
                long: RandomState::default(),
            }
        });
        &HASHER
    }

    /// Faster if the key's text is a part of `buffer`.
    #[inline(always)]
    pub fn pack(&self, key: Key, buffer: &[u8]) -> Packed {
        let (len, tag) = (key.text.len(), u64::from(key.tag) << 32);
        if len > INLINE {
            return Packed([self.long.hash_one(key.text), len as u64, 0, u64::from(SPILLED) << 24 | tag]);
        }
        let [a, b, c, d] = match text::window(buffer, key.text) {
            Some(bytes) => words(bytes),
            None => padded(key.text),
        };
        let keep = &TEXT_BITS[len];
        Packed([a & keep[0], b & keep[1], c & keep[2], d & keep[3] | (len as u64) << 24 | tag])
    }

    /// Packs and hashes the keys of `lanes`, and returns those that are spilled.
    #[inline(always)]
    pub fn pack_all(&self, lanes: Lanes, texts: &Column, tags: &[u32; LANES], out: &mut Probes) -> Lanes {
        let Probes { keys, hashes, .. } = out;
        let last_window = texts.text.len().saturating_sub(32) as u32;
        let unusual = lanes
            & Lanes::having(|lane| (texts.lens[lane] > INLINE as u32) | (texts.starts[lane] >= last_window));
        for lane in lanes - unusual {
            let (bytes, keep) =
                (words(texts.window(texts.starts[lane])), &TEXT_BITS[texts.lens[lane] as usize % 32]);
            keys[lane] = Packed(std::array::from_fn(
                #[inline(always)]
                |word| bytes[word] & keep[word],
            ));
        }
        for (key, (&len, &tag)) in keys.iter_mut().zip(texts.lens.iter().zip(tags)) {
            key.0[3] |= u64::from(len << 24) | u64::from(tag) << 32;
        }
        hashes.iter_mut().zip(&*keys).for_each(
            #[inline(always)]
            |(hash, &key)| *hash = self.hash(key),
        );
        unusual.filter(|lane| {
            keys[lane] = self.pack(Key { text: texts.get(lane), tag: tags[lane] }, &[]);
            hashes[lane] = self.hash(keys[lane]);
            keys[lane].is_spilled()
        })
    }

    /// UMAC's NH, whose 32-bit products vectorise, then a mix. Spilled keys are hashed before they have an offset.
    #[inline(always)]
    pub fn hash(&self, Packed(words): Packed) -> u64 {
        let mut sum = 0u64;
        for (word, seed) in words.into_iter().zip(self.seeds) {
            let seeded = word.wrapping_add(seed);
            sum = sum.wrapping_add((seeded & 0xFFFF_FFFF) * (seeded >> 32));
        }
        let mixed = (sum ^ sum >> 29).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        mixed ^ mixed >> 32
    }
}

#[inline(never)]
fn padded(text: &[u8]) -> [u64; 4] {
    let mut bytes = [0; 32];
    bytes[..text.len()].copy_from_slice(text);
    words(&bytes)
}

impl Packed {
    #[inline(always)]
    pub fn is_spilled(self) -> bool {
        (self.0[3] >> 24) as u8 == SPILLED
    }

    /// The part of its `text` that the key does not hold: all of it, or none.
    #[inline(always)]
    pub fn excess(self, text: &[u8]) -> &[u8] {
        if self.is_spilled() { text } else { &[] }
    }

    /// Copies `text` to `arena` if the key is too long to hold it.
    #[inline(always)]
    pub fn keep_in(mut self, arena: &mut Vec<u8>, text: &[u8]) -> Packed {
        if self.is_spilled() {
            self.0[2] = arena.len() as u64;
            arena.extend_from_slice(text);
        }
        self
    }

    /// The text that [`Packed::keep_in`] put in `arena`, if any.
    #[inline(always)]
    pub fn spilled(self, arena: &[u8]) -> &[u8] {
        if self.is_spilled() { &arena[self.0[2] as usize..][..self.0[1] as usize] } else { &[] }
    }

    /// The key as it was before [`Packed::keep_in`].
    pub fn unplaced(mut self) -> Packed {
        if self.is_spilled() {
            self.0[2] = 0;
        }
        self
    }

    #[inline(always)]
    pub fn store(self) -> Stored {
        let mut bytes = [0; 32];
        bytes
            .as_chunks_mut::<8>()
            .0
            .iter_mut()
            .zip(self.0)
            .for_each(|(eight, word)| *eight = word.to_le_bytes());
        Stored(bytes)
    }
}

impl Stored {
    #[inline(always)]
    pub fn packed(&self) -> Packed {
        Packed(words(&self.0))
    }

    /// `spilled` is the other key's text if it is spilled, and otherwise empty.
    #[inline(always)]
    pub fn equals(&self, arena: &[u8], other: &Packed, spilled: &[u8]) -> bool {
        match spilled {
            [] => self.0 == other.store().0,
            text => self.packed().0[3] == other.0[3] && self.packed().spilled(arena) == text,
        }
    }

    #[inline]
    pub fn key<'a>(&'a self, arena: &'a [u8]) -> Key<'a> {
        let packed = self.packed();
        let text =
            if packed.is_spilled() { packed.spilled(arena) } else { &self.0[..usize::from(self.0[INLINE])] };
        Key { text, tag: (packed.0[3] >> 32) as u32 }
    }
}
