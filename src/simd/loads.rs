//! Loads from scattered places, with as few checks of their bounds as are safe. Offsets go in, and a word for each comes out.
//!
//! A kernel loads a fixed width from each cell, whatever its length, and masks off the excess:
//!
//! ```text
//! block     Lyon,12⏎Nice,7⏎ 0 0 0 0 0 0 ...   the padding
//! offsets        ^       ^
//! words          12⏎Nice, and 7⏎ with six zeros
//! ```
//!
//! A block's padding makes the load at the greatest offset fit, so one check of that offset stands for all. Safety does not
//! rest on the padding: where the check fails, each load is checked by itself.

use super::Isa;

/// Whether `text` has `len` bytes at every one of `offsets`.
#[inline(always)]
fn has_all(text: &[u8], offsets: &[u32], len: usize) -> bool {
    let furthest = offsets.iter().fold(0, |most, &offset| offset.max(most));
    (furthest as usize).saturating_add(len) <= text.len()
}

/// The eight bytes at each offset, or zeros where `text` does not have them. One check for all is the usual case,
/// and takes a third of the instructions.
#[inline(always)]
pub fn gather(text: &[u8], offsets: &[u32], words: &mut [u64]) {
    #[repr(C, packed)]
    #[derive(Clone, Copy)]
    struct Unaligned(u64);
    if !has_all(text, offsets, 8) {
        gather_checked(text, offsets, 0, words);
        return;
    }
    for (word, &offset) in words.iter_mut().zip(offsets) {
        // SAFETY: `text` has eight bytes at every offset. The load is volatile so that it does not become a gather
        // instruction, which most processors take longer for.
        *word = u64::from_le(
            unsafe {
                text.as_ptr()
                    .add(offset as usize)
                    .cast::<Unaligned>()
                    .read_volatile()
            }
            .0,
        );
    }
}

/// The sixteen bytes at each offset, as two words.
#[inline(always)]
pub fn gather_pairs(
    isa: Isa,
    text: &[u8],
    offsets: &[[u32; 4]],
    [firsts, seconds]: [&mut [u64]; 2],
) {
    if !has_all(text, offsets.as_flattened(), 16) {
        gather_checked(text, offsets.as_flattened(), 0, firsts);
        gather_checked(text, offsets.as_flattened(), 8, seconds);
        return;
    }
    // SAFETY: `text` has sixteen bytes at every offset.
    let load = |offset: u32| unsafe { &*text.as_ptr().add(offset as usize).cast() };
    let fours = firsts
        .as_chunks_mut()
        .0
        .iter_mut()
        .zip(seconds.as_chunks_mut().0);
    for ((firsts, seconds), &[a, b, c, d]) in fours.zip(offsets) {
        [*firsts, *seconds] = isa.unzip_words([load(a), load(b), load(c), load(d)]);
    }
}

#[inline(never)]
fn gather_checked(text: &[u8], offsets: &[u32], further: usize, words: &mut [u64]) {
    for (word, &offset) in words.iter_mut().zip(offsets) {
        let bytes = text
            .get((offset as usize).saturating_add(further)..)
            .and_then(<[u8]>::first_chunk);
        *word = bytes.map_or(0, |&bytes| u64::from_le_bytes(bytes));
    }
}

/// Asks for the cache line at `address`, which need not be valid. It goes to the second cache, which can wait for
/// twice as many lines at once as the first.
#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and SSE is part of x86-64.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch never faults, and changes no register.
    unsafe {
        std::arch::asm!("prfm pldl2keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    let _ = address;
}
