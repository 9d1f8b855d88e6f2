//! Decompresses Snappy, which is the largest cost of reading most Parquet files.
//!
//! A stream is its length, and then elements: a literal, whose bytes follow its tag, or a copy of earlier output. In a column
//! of numbers the two alternate every few bytes, so the main loop takes one of each in a round. That makes it quicker than
//! the `snap` crate, which `cargo bench --bench decoders` shows, and a test holds the two equal.

/// The longest copy.
const LONGEST: usize = 64;
/// Most elements are this short, and are moved as one vector.
const SHORT: usize = 16;
/// A longer literal has its length in the bytes after its tag.
const LONGEST_IN_TAG: usize = 60;

/// What the tag of a copy says.
#[derive(Clone, Copy)]
#[repr(align(8))]
struct CopyTag {
    len: u16,
    /// The bits of its offset that the tag holds.
    high_bits: u16,
    /// Which bits of the next two bytes are the rest of the offset.
    mask: u16,
}

/// By tag. A literal, and a copy with an offset of four bytes, have a length that no copy has.
static COPY_TAGS: [CopyTag; 256] = {
    let mut tags = [CopyTag {
        len: u16::MAX,
        high_bits: 0,
        mask: 0,
    }; 256];
    let mut tag = 0;
    while tag < 256 {
        match tag & 3 {
            1 => {
                tags[tag as usize] = CopyTag {
                    len: 4 + (tag >> 2 & 7),
                    high_bits: tag >> 5 << 8,
                    mask: 0xFF,
                }
            }
            2 => {
                tags[tag as usize] = CopyTag {
                    len: 1 + (tag >> 2),
                    high_bits: 0,
                    mask: 0xFFFF,
                }
            }
            _ => {}
        }
        tag += 1;
    }
    tags
};

/// Splits a stream into the length that it decompresses to, and its elements. `None` if they cannot give so much.
pub fn split(stream: &[u8]) -> Option<(usize, &[u8])> {
    let last = stream.iter().take(5).position(|&byte| byte < 0x80)?;
    let (varint, elements) = stream.split_at(last + 1);
    let len = varint
        .iter()
        .rfold(0, |len, &byte| len << 7 | u64::from(byte & 0x7F));
    let most = elements.len().div_ceil(3).saturating_mul(LONGEST);
    let len = usize::try_from(len).ok().filter(|&len| len <= most)?;
    Some((len, elements))
}

/// Fills `out`. `None` if the elements are corrupt, or give more or less than that.
pub fn decompress(mut elements: &[u8], out: &mut [u8]) -> Option<()> {
    let mut written = 0;
    while !elements.is_empty() {
        (elements, written) = usual_elements(elements, out, written);
        (elements, written) = any_element(elements, out, written)?;
    }
    (written == out.len()).then_some(())
}

/// Decodes up to an unusual element, or to near the end of either slice. It moves a fixed width, whose excess the next
/// element overwrites. Returns the elements that are left, and the length of the output.
#[inline(never)]
fn usual_elements<'a>(
    mut elements: &'a [u8],
    out: &mut [u8],
    mut written: usize,
) -> (&'a [u8], usize) {
    while let Some(window) = elements.first_chunk::<{ LONGEST + SHORT }>()
        && written < out.len().saturating_sub(2 * LONGEST)
    {
        let mut at = 0;
        if window[0] & 3 == 0 {
            let len = usize::from(window[0] >> 2) + 1;
            if len > LONGEST_IN_TAG {
                break;
            }
            out[written..written + SHORT].copy_from_slice(&window[1..=SHORT]);
            if len > SHORT {
                out[written + SHORT..written + LONGEST]
                    .copy_from_slice(&window[1 + SHORT..=LONGEST]);
            }
            written += len;
            at = 1 + len;
        }
        let tag = usize::from(window[at]);
        let copy = COPY_TAGS[tag];
        let len = usize::from(copy.len);
        let offset = usize::from(
            u16::from_le_bytes([window[at + 1], window[at + 2]]) & copy.mask | copy.high_bits,
        );
        if offset < len || offset > written {
            return (&elements[at..], written);
        }
        let from = written - offset;
        out.copy_within(from..from + SHORT, written);
        if len > SHORT {
            out.copy_within(from + SHORT..from + LONGEST, written + SHORT);
        }
        written += len;
        elements = &elements[at + 1 + (tag & 3)..];
    }
    (elements, written)
}

/// Decodes one element, with every check.
fn any_element<'a>(
    elements: &'a [u8],
    out: &mut [u8],
    written: usize,
) -> Option<(&'a [u8], usize)> {
    let (&tag, mut rest) = elements.split_first()?;
    let mut number = |bytes: usize| {
        let little_endian = rest.split_off(..bytes)?;
        Some(
            little_endian
                .iter()
                .rfold(0, |number, &byte| number << 8 | usize::from(byte)),
        )
    };
    let len_in_tag = usize::from(tag >> 2) + 1;
    let copy = COPY_TAGS[usize::from(tag)];
    let (len, offset) = match tag & 3 {
        0 => {
            let len = match len_in_tag {
                ..=LONGEST_IN_TAG => len_in_tag,
                _ => number(len_in_tag - LONGEST_IN_TAG)?.checked_add(1)?,
            };
            let literal = rest.split_off(..len)?;
            out[written..].get_mut(..len)?.copy_from_slice(literal);
            return Some((rest, written + len));
        }
        1 => (copy.len.into(), usize::from(copy.high_bits) | number(1)?),
        2 => (len_in_tag, number(2)?),
        _ => (len_in_tag, number(4)?),
    };
    if offset == 0 || offset > written || len > out.len() - written {
        return None;
    }
    // A copy that overlaps its own output repeats a pattern, of which each step has twice as much to take.
    let from = written - offset;
    let mut done = 0;
    while done < len {
        let step = (len - done).min(offset + done);
        out.copy_within(from..from + step, written + done);
        done += step;
    }
    Some((rest, written + len))
}
