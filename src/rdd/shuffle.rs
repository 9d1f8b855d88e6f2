//! Keyed state as bytes, for merging across processes.

use std::io;

use super::{Combine, Key, Keyed};

const PIECE_BYTES: usize = 1 << 20;

pub trait Shuffle {
    /// Cuts the entries into `parts` by a hash of the key, and emits each part in pieces of bounded size.
    fn export(
        &mut self,
        parts: usize,
        emit: &mut dyn FnMut(usize, &[u8]) -> io::Result<()>,
    ) -> io::Result<()>;

    /// Merges in a piece that `export` emitted.
    fn import(&mut self, piece: &[u8]) -> postcard::Result<()>;
}

/// A piece is a count of dropped keys in eight bytes, then entries.
impl<V: Combine> Shuffle for Keyed<V> {
    fn export(
        &mut self,
        parts: usize,
        emit: &mut dyn FnMut(usize, &[u8]) -> io::Result<()>,
    ) -> io::Result<()> {
        let empty = vec![0; 8];
        let mut pieces = vec![empty.clone(); parts];
        pieces[0] = self.dropped.to_le_bytes().into();
        for (key, value) in self.iter() {
            let part = (key.stable_hash() >> 32) as usize % parts;
            postcard::to_io(&(Bytes(key.text), key.tag, value), &mut pieces[part])
                .map_err(io::Error::other)?;
            if pieces[part].len() >= PIECE_BYTES {
                emit(part, &pieces[part])?;
                pieces[part].clone_from(&empty);
            }
        }
        pieces
            .iter()
            .enumerate()
            .filter(|(_, piece)| **piece != empty)
            .try_for_each(|(part, piece)| emit(part, piece))
    }

    fn import(&mut self, piece: &[u8]) -> postcard::Result<()> {
        let (dropped, mut rest) =
            piece.split_first_chunk().ok_or(postcard::Error::DeserializeUnexpectedEnd)?;
        self.dropped += u64::from_le_bytes(*dropped);
        while !rest.is_empty() {
            let (text, tag, value);
            ((text, tag, value), rest) = postcard::take_from_bytes::<(&[u8], u32, V)>(rest)?;
            self.merge(Key { text, tag }, value);
        }
        Ok(())
    }
}

/// Written in one copy; serde takes a plain slice byte by byte.
struct Bytes<'a>(&'a [u8]);

impl serde::Serialize for Bytes<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(self.0)
    }
}
