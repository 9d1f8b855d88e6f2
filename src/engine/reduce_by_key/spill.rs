//! Entries that wait in the temporary folder, cut by hash into parts that can be finished one at a time.

use std::io;

use parking_lot::Mutex;

use crate::engine::keyed::Entries;
use crate::index::{Slot, part_of};
use crate::input::{Extent, SpillFile};

pub const PARTS: usize = 256;

/// The entries of one table that are on the disk, by part.
#[derive(Default)]
pub struct Spill {
    file: SpillFile,
    /// For each part, where its pieces are.
    parts: Mutex<Vec<Vec<SpilledEntries>>>,
}

/// Where some entries are in the file, and the memory that they will take again.
#[derive(Clone, Copy)]
pub struct SpilledEntries {
    extent: Extent,
    /// What it takes in a table.
    pub memory: usize,
}

/// Sorts `slots` by their part, and returns where each part ends.
pub fn sort_into_parts(slots: &[Slot], parts: usize, sorted: &mut Vec<Slot>) -> Vec<usize> {
    let mut ends = vec![0; parts];
    for slot in slots.iter() {
        ends[part_of(slot.hash(), parts)] += 1;
    }
    // Each count becomes where its part starts, and moves on to where it ends as the part is filled.
    let mut start = 0;
    for end in &mut ends {
        let count = *end;
        *end = start;
        start += count;
    }
    sorted.resize(slots.len(), Slot::default());
    for &slot in slots {
        let end = &mut ends[part_of(slot.hash(), parts)];
        sorted[*end] = slot;
        *end += 1;
    }
    ends
}

/// Cuts `entries` into parts by the hashes in `slots`, and emits each in pieces of bounded size.
pub fn cut(
    mut entries: Entries,
    slots: Vec<Slot>,
    parts: usize,
    mut emit: impl FnMut(usize, &Entries) -> io::Result<()>,
) -> io::Result<()> {
    const PIECE: usize = 16 << 10;
    let mut sorted = Vec::new();
    let mut start = 0;
    let ends = sort_into_parts(&slots, parts, &mut sorted);
    drop(slots);
    for (part, end) in ends.into_iter().enumerate() {
        for piece in sorted[start..end].chunks(PIECE) {
            emit(part, &entries.extract(piece.iter().map(|slot| slot.id())))?;
        }
        start = end;
    }
    Ok(())
}

impl Spill {
    pub fn is_used(&self) -> bool {
        !self.file.is_empty()
    }

    pub fn write(&self, entries: Entries) -> io::Result<()> {
        let slots = entries.slots();
        cut(entries, slots, PARTS, |part, piece| {
            let bytes = postcard::to_stdvec(piece).map_err(io::Error::other)?;
            let extent = self.file.append(&bytes)?;
            let mut parts = self.parts.lock();
            parts.resize_with(PARTS, Vec::new);
            parts[part].push(SpilledEntries {
                extent,
                memory: piece.bytes() + piece.len() * 32,
            });
            Ok(())
        })
    }

    pub fn pieces(&self, part: usize) -> Vec<SpilledEntries> {
        self.parts.lock().get(part).cloned().unwrap_or_default()
    }

    pub fn read(&self, piece: SpilledEntries) -> io::Result<Entries> {
        let bytes = self.file.read(piece.extent)?;
        postcard::from_bytes(&bytes).map_err(io::Error::other)
    }
}
