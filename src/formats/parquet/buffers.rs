//! Memory for pages, which each thread keeps from one page to the next so that it is seldom allocated or cleared.

use std::cell::RefCell;

use bytes::Bytes;

/// A thread keeps at most so many spare buffers, of at most so many bytes each.
const MOST_SPARE: usize = 16;
const MOST_BYTES: usize = 8 << 20;

thread_local! {
    static SPARE: RefCell<Vec<Vec<u8>>> = const { RefCell::new(Vec::new()) };
}

/// A buffer whose bytes are left over from its last use, and must all be written before it is read.
pub struct PageBuffer {
    bytes: Vec<u8>,
    len: usize,
}

impl PageBuffer {
    pub fn new(len: usize) -> PageBuffer {
        let mut bytes = SPARE.with_borrow_mut(|spare| take_best_fit(spare, len));
        if bytes.len() < len {
            // The next page is often a little longer.
            bytes = vec![0; len + len / 16];
        }
        PageBuffer { bytes, len }
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[..self.len]
    }

    /// The buffer becomes spare once every slice of the result is dropped.
    pub fn freeze(self) -> Bytes {
        Bytes::from_owner(self)
    }
}

/// Takes the shortest buffer that is long enough, or else the longest.
fn take_best_fit(spare: &mut Vec<Vec<u8>>, len: usize) -> Vec<u8> {
    let misfit = |&index: &usize| (spare[index].len() < len, spare[index].len().abs_diff(len));
    match (0..spare.len()).min_by_key(misfit) {
        Some(index) => spare.swap_remove(index),
        None => Vec::new(),
    }
}

impl AsRef<[u8]> for PageBuffer {
    fn as_ref(&self) -> &[u8] {
        &self.bytes[..self.len]
    }
}

impl Drop for PageBuffer {
    fn drop(&mut self) {
        let bytes = std::mem::take(&mut self.bytes);
        // A thread that is ending has no list any more.
        let _ = SPARE.try_with(|spare| {
            let mut spare = spare.borrow_mut();
            if spare.len() < MOST_SPARE && bytes.len() <= MOST_BYTES {
                spare.push(bytes);
            }
        });
    }
}
