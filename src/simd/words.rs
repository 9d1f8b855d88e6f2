//! The memory of hash tables: a vector of words that grows with zeros, and moves to huge pages once it is large.
//!
//! On ordinary pages, nearly every look-up in a large table would miss the TLB as well as the cache.

use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

#[cfg(target_os = "linux")]
use super::memory::HUGE_PAGE;

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct CacheLine([u64; 8]);

/// A vector of words that grows with zeros. It starts at the start of a cache line.
pub struct Words {
    /// In `small`, unless some bytes are `mapped`.
    start: NonNull<u64>,
    len: usize,
    small: Vec<CacheLine>,
    mapped: usize,
}

// SAFETY: it owns its words alone, as a vector does.
unsafe impl Send for Words {}
// SAFETY: as above.
unsafe impl Sync for Words {}

impl Words {
    pub fn zeros(len: usize) -> Words {
        let mut words = Words {
            start: NonNull::dangling(),
            len: 0,
            small: Vec::new(),
            mapped: 0,
        };
        words.grow(len);
        words
    }

    /// The memory that it has taken.
    pub fn bytes(&self) -> usize {
        self.mapped + self.small.capacity() * size_of::<CacheLine>()
    }

    /// Adds zeros, up to `len` words.
    pub fn grow(&mut self, len: usize) {
        assert!(self.len <= len && len <= isize::MAX as usize / 16);
        #[cfg(target_os = "linux")]
        if self.mapped > 0 || len * 8 >= HUGE_PAGE {
            if len * 8 > self.mapped {
                self.map(
                    (len * 8)
                        .max(self.mapped + self.mapped / 8)
                        .next_multiple_of(HUGE_PAGE),
                );
            }
            self.len = len;
            return;
        }
        let lines = len.div_ceil(8);
        let before = self.small.len();
        if lines > self.small.capacity() {
            self.small
                .reserve_exact(lines.max(before + before / 2) - before);
        }
        self.small.resize(lines, CacheLine([0; 8]));
        let start = NonNull::new(self.small.as_mut_ptr()).expect("a vector is never at null");
        self.start = start.cast();
        self.len = len;
    }

    /// Linux aligns a mapping of whole huge pages, and lengthens one without copying it.
    #[cfg(target_os = "linux")]
    fn map(&mut self, bytes: usize) {
        use rustix::mm::{self, Advice, MapFlags, MremapFlags, ProtFlags};
        // SAFETY: the mapping is new or our own, nothing borrows from it, and it has room for the words that are copied.
        unsafe {
            let mapping = match self.mapped {
                0 => mm::mmap_anonymous(
                    std::ptr::null_mut(),
                    bytes,
                    ProtFlags::READ | ProtFlags::WRITE,
                    MapFlags::PRIVATE,
                ),
                before => mm::mremap(
                    self.start.as_ptr().cast(),
                    before,
                    bytes,
                    MremapFlags::MAYMOVE,
                ),
            };
            let Some(start) = mapping.ok().and_then(NonNull::new) else {
                super::memory::out_of_memory()
            };
            let _ = mm::madvise(start.as_ptr(), bytes, Advice::LinuxHugepage);
            self.start = start.cast();
            self.mapped = bytes;
            let small = std::mem::take(&mut self.small);
            self.start
                .cast::<CacheLine>()
                .as_ptr()
                .copy_from_nonoverlapping(small.as_ptr(), small.len());
        }
    }
}

impl Drop for Words {
    fn drop(&mut self) {
        #[cfg(target_os = "linux")]
        if self.mapped > 0 {
            // SAFETY: the mapping is our own, and is not used again.
            let _ = unsafe { rustix::mm::munmap(self.start.as_ptr().cast(), self.mapped) };
        }
    }
}

impl Deref for Words {
    type Target = [u64];

    #[inline(always)]
    fn deref(&self) -> &[u64] {
        // SAFETY: `grow` has left so many initialised words there.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }
}

impl DerefMut for Words {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [u64] {
        // SAFETY: as above, and `self` is borrowed alone.
        unsafe { std::slice::from_raw_parts_mut(self.start.as_ptr(), self.len) }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn growing_keeps_the_words_and_adds_zeros() {
        let mut words = super::Words::zeros(0);
        let mut model = Vec::new();
        for len in [1, 9, 100_000, 262_143, 262_144, 300_000, 2_000_000] {
            words.grow(len);
            model.resize(len, 0);
            words[len - 1] = len as u64;
            model[len - 1] = len as u64;
            assert!(*words == *model);
        }
    }
}
