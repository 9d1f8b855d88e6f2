//! Keys of several parts in one text. Each part but the last has its length before it, so a key of one part is
//! that part itself, straight from the block.

use crate::lanes::{Column, LANES, Lanes};
use crate::rdd::{Combine, Key, Keyed, OwnedKey};
use crate::value::text;

/// Builds keys in memory that is reused.
#[derive(Default)]
pub struct KeyBuilder {
    bytes: Vec<u8>,
}

impl KeyBuilder {
    #[inline(always)]
    pub fn clear(&mut self) {
        self.bytes.clear();
    }

    /// Adds a part. `more` says whether another will follow.
    #[inline(always)]
    pub fn push(&mut self, part: &[u8], more: bool) {
        let mut len = part.len();
        while more && len >= 0x80 {
            self.bytes.push(len as u8 | 0x80);
            len >>= 7;
        }
        if more {
            self.bytes.push(len as u8);
        }
        self.bytes.extend_from_slice(part);
    }

    /// A whole key of two parts, as [`KeyBuilder::finish`] gives it.
    #[inline(always)]
    pub fn pair(&mut self, first: &[u8], second: &[u8]) -> (&[u8], &[u8]) {
        self.clear();
        self.push(first, true);
        self.push(second, false);
        self.finish()
    }

    /// Such a key for each of `lanes`.
    #[inline(never)]
    pub fn pairs(&mut self, lanes: Lanes, first: &Column, second: &Column) -> Column<'_> {
        let (mut starts, mut lens) = ([0; LANES], [0; LANES]);
        self.clear();
        for lane in lanes {
            starts[lane] = self.bytes.len() as u32;
            self.push(first.get(lane), true);
            self.push(second.get(lane), false);
            lens[lane] = self.bytes.len() as u32 - starts[lane];
        }
        Column { text: self.finish().1, starts, lens }
    }

    /// The key's text, and a buffer around it with room to read ahead.
    #[inline(always)]
    pub fn finish(&mut self) -> (&[u8], &[u8]) {
        let len = self.bytes.len();
        self.bytes.extend_from_slice(&[0; 32]);
        (&self.bytes[..len], &self.bytes)
    }
}

/// The `count` parts of a key's text.
#[inline]
pub fn split(mut text: &[u8], count: usize) -> impl Iterator<Item = &[u8]> {
    (1..=count).map(move |number| {
        if number == count {
            return text;
        }
        let digits = text.iter().position(|&byte| byte < 0x80).map_or(0, |last| last + 1);
        let len = text[..digits].iter().rev().fold(0, |len, byte| len << 7 | usize::from(byte & 0x7F));
        let part;
        (part, text) = text[digits..].split_at(len);
        part
    })
}

#[inline]
pub fn nth(text: &[u8], count: usize, index: usize) -> &[u8] {
    split(text, count).nth(index).unwrap_or_default()
}

/// The key with each part as `rewrite` adds it to the builder, if that is another key.
pub fn rewritten(
    key: Key,
    count: usize,
    mut rewrite: impl FnMut(usize, &[u8], &mut dyn FnMut(&[u8])),
) -> Option<OwnedKey> {
    let mut changed = false;
    split(key.text, count)
        .enumerate()
        .for_each(|(index, part)| rewrite(index, part, &mut |new| changed |= new != part));
    changed.then(|| {
        let mut builder = KeyBuilder::default();
        for (index, part) in split(key.text, count).enumerate() {
            rewrite(index, part, &mut |new| builder.push(new, index + 1 < count));
        }
        OwnedKey { text: builder.bytes, tag: key.tag }
    })
}

/// Brings the parts of keys that are text to UTF-8, and merges the keys that then meet.
pub fn decode<V: Combine>(rows: &mut Keyed<V>, count: usize, is_text: impl Fn(usize) -> bool + Sync) {
    rows.rekey(|key| {
        let key = Some(key).filter(|key| !key.text.is_ascii())?;
        rewritten(key, count, |index, part, add| match is_text(index) {
            true => add(text::decode(part).as_bytes()),
            false => add(part),
        })
    });
}
