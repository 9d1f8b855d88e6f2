//! Where the bytes of rows wait between operators: in memory while there is room, and then in the temporary folder.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::engine::memory::Budget;
use crate::input::{Extent, SpillFile};

/// The bytes of all the blobs that are in memory. Every result of the process shares one limit.
static HELD: AtomicUsize = AtomicUsize::new(0);

/// Rows take one of so many shares of the budget, since groups may still fill it while they become rows.
const SHARES: usize = 3;

/// Keeps the output of one step. Its file is freed with the last blob that is in it.
pub struct BlobStore {
    pub budget: Budget,
    file: Arc<SpillFile>,
}

/// Some bytes, in memory or in a spill file.
pub enum Blob {
    Held(Box<[u8]>),
    Spilled(Arc<SpillFile>, Extent),
}

impl BlobStore {
    pub fn new(budget: Budget) -> BlobStore {
        BlobStore {
            budget,
            file: Arc::default(),
        }
    }

    pub fn put(&self, bytes: &[u8]) -> io::Result<Blob> {
        if self.is_full() {
            return Ok(Blob::Spilled(self.file.clone(), self.file.append(bytes)?));
        }
        Ok(Blob::held(bytes))
    }

    /// For a blob that was received, and so is in memory whatever the limit.
    pub fn adopt(&self, blob: &mut Blob) -> io::Result<()> {
        if let Blob::Held(bytes) = blob
            && self.is_full()
        {
            *blob = self.put(bytes)?;
        }
        Ok(())
    }

    fn is_full(&self) -> bool {
        self.budget.is_passed(HELD.load(Relaxed), SHARES)
    }
}

/// With what the allocator and its owner keep for it.
fn footprint(bytes: &[u8]) -> usize {
    bytes.len() + 64
}

impl Blob {
    fn held(bytes: &[u8]) -> Blob {
        HELD.fetch_add(footprint(bytes), Relaxed);
        Blob::Held(bytes.into())
    }

    /// `buffer` is used only if it has to be read back.
    pub fn bytes<'a>(&'a self, buffer: &'a mut Vec<u8>) -> io::Result<&'a [u8]> {
        if let Blob::Held(bytes) = self {
            return Ok(bytes);
        }
        buffer.clear();
        self.append_to(buffer)?;
        Ok(buffer)
    }

    pub fn append_to(&self, out: &mut Vec<u8>) -> io::Result<()> {
        match self {
            Blob::Held(bytes) => out.extend_from_slice(bytes),
            Blob::Spilled(file, extent) => file.read_into(*extent, out)?,
        }
        Ok(())
    }
}

impl Clone for Blob {
    fn clone(&self) -> Blob {
        match self {
            Blob::Held(bytes) => Blob::held(bytes),
            Blob::Spilled(file, extent) => Blob::Spilled(file.clone(), *extent),
        }
    }
}

impl Drop for Blob {
    fn drop(&mut self) {
        if let Blob::Held(bytes) = self {
            HELD.fetch_sub(footprint(bytes), Relaxed);
        }
    }
}

impl Serialize for Blob {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut buffer = Vec::new();
        let bytes = self.bytes(&mut buffer).map_err(serde::ser::Error::custom)?;
        serializer.serialize_bytes(bytes)
    }
}

impl<'de> Deserialize<'de> for Blob {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Blob, D::Error> {
        <&[u8]>::deserialize(deserializer).map(Blob::held)
    }
}
