//! Up to 64 lines of a table, cut into fields straight from the block's index.
//!
//! Work on a batch goes column by column, in short loops that keep to registers and that compilers vectorise.

use super::fields::{Delimiter, Row};
use super::index::{Structure, WINDOW};
use super::layout::Layout;
use crate::lanes::{LANES, Lanes};

/// For each line, where each of its fields starts, and then one past its end.
#[derive(Default)]
pub(super) struct Cuts(Vec<u32>);

pub struct Batch<'a> {
    pub text: &'a [u8],
    /// The lines that are rows with the table's columns.
    pub rows: Lanes,
    /// Those among them that have quoted fields, none of which holds a line end.
    pub(super) quoted: Lanes,
    /// The number of the line in lane 0.
    pub(super) first_line: u64,
    cuts: &'a [u32],
    stride: usize,
}

/// Where one field is in each row. Other lanes hold anything.
pub struct Column<'a> {
    pub text: &'a [u8],
    pub starts: [u32; LANES],
    pub ends: [u32; LANES],
}

impl<'a> Column<'a> {
    #[inline(always)]
    pub fn get(&self, lane: usize) -> &'a [u8] {
        &self.text[self.starts[lane % LANES] as usize..self.ends[lane % LANES] as usize]
    }

    #[inline(always)]
    pub fn len(&self, lane: usize) -> u32 {
        self.ends[lane].wrapping_sub(self.starts[lane])
    }

    /// The eight bytes from the offset that `at` gives for each lane; zero where the block does not have them.
    #[inline(always)]
    pub fn words(&self, at: impl Fn(usize) -> u32) -> [u64; LANES] {
        let mut words = [0; LANES];
        for (lane, word) in words.iter_mut().enumerate() {
            *word = super::swar::load(self.text, at(lane) as usize).unwrap_or(0);
        }
        words
    }
}

impl<'a> Batch<'a> {
    /// Cuts the lines `first..first + count` of the block.
    #[inline(always)]
    pub(super) fn cut(
        block: &Structure<'a>,
        first: usize,
        count: usize,
        layout: &Layout,
        cuts: &'a mut Cuts,
    ) -> Self {
        let stride = layout.width + 1;
        cuts.0.resize(stride * LANES, 0);
        let cuts = cuts.0.as_mut_slice();
        let (start, ends) = (block.start(first), &block.ends[first..first + count]);
        let spaced = layout.delimiter == Delimiter::Spaces;
        // A constant stride unrolls the loop over fields.
        let mut rows = match stride {
            3 => cut_short(block, start, ends, spaced, cuts, 3),
            4 => cut_short(block, start, ends, spaced, cuts, 4),
            5 => cut_short(block, start, ends, spaced, cuts, 5),
            6 => cut_short(block, start, ends, spaced, cuts, 6),
            7 => cut_short(block, start, ends, spaced, cuts, 7),
            8 => cut_short(block, start, ends, spaced, cuts, 8),
            9 => cut_short(block, start, ends, spaced, cuts, 9),
            _ => Lanes::NONE,
        };
        let mut quoted = Lanes::NONE;
        for lane in Lanes::first(count) - rows {
            let start = block.start(first + lane);
            let line = start..block.stop(start, ends[lane] as usize);
            if let Some(has_quotes) = cut_any(block, line, spaced, &mut cuts[lane * stride..][..stride]) {
                rows.set(lane, true);
                quoted.set(lane, has_quotes);
            }
        }
        if layout.columns < layout.width {
            let blanks = (layout.width - layout.columns) as u32;
            rows = rows.filter(|lane| {
                cuts[lane * stride + layout.width] - cuts[lane * stride + layout.columns] == blanks
            });
        }
        Batch { text: block.text, rows, quoted, first_line: first as u64 + 1, cuts, stride }
    }

    /// A row that has no quotes.
    #[inline(always)]
    pub(super) fn row(&self, lane: usize) -> Row<'a> {
        Row { buffer: self.text, cuts: &self.cuts[lane * self.stride..][..self.stride] }
    }

    /// The field at `index` of each row, without its quotes. A row where it has an escaped one leaves `rows`.
    #[inline(always)]
    pub fn column(&self, index: usize, rows: &mut Lanes) -> Column<'a> {
        let mut column = Column { text: self.text, starts: [0; LANES], ends: [0; LANES] };
        assert!(index + 1 < self.stride && self.cuts.len() == self.stride * LANES);
        let mut cuts = self.cuts;
        for lane in 0..LANES {
            let row;
            (row, cuts) = cuts.split_at(self.stride);
            (column.starts[lane], column.ends[lane]) = (row[index], row[index + 1].wrapping_sub(1));
        }
        for lane in self.quoted & *rows {
            if let [b'"', inner @ .., _] = column.get(lane) {
                rows.set(lane, !inner.contains(&b'"'));
                (column.starts[lane], column.ends[lane]) = (column.starts[lane] + 1, column.ends[lane] - 1);
            }
        }
        column
    }
}

/// Cuts every line without a branch, and returns those for which that was right: they fit one window, and have
/// just the table's fields, no quote, and no empty field between spaces.
#[inline(always)]
fn cut_short(
    block: &Structure,
    mut start: usize,
    ends: &[u32],
    spaced: bool,
    cuts: &mut [u32],
    stride: usize,
) -> Lanes {
    let (mut regular, between_spaces) = (0u64, if spaced { u64::MAX } else { 0 });
    for (cuts, &end) in cuts.chunks_exact_mut(stride).zip(ends) {
        let stop = block.stop(start, end as usize);
        let len = stop - start;
        let after = 1u64.wrapping_shl(len as u32);
        let mut marks = block.marks.from(start) & (after - 1);
        let odd =
            block.specials.from(start) & (after - 1) | (marks << 1 | 1) & (marks | after) & between_spaces;
        let fits = (odd | (marks.count_ones() as usize ^ (stride - 2)) as u64 == 0) & (len <= WINDOW);
        regular = regular << 1 | u64::from(fits);
        (cuts[0], cuts[stride - 1]) = (start as u32, stop as u32 + 1);
        for cut in &mut cuts[1..stride - 1] {
            *cut = start as u32 + 1 + marks.trailing_zeros();
            marks &= marks.wrapping_sub(1);
        }
        start = end as usize + 1;
    }
    Lanes(regular.reverse_bits() >> (LANES - ends.len()))
}

/// Cuts a line of any length that has just the table's fields, each either wholly quoted or free of quotes.
/// Returns whether any is quoted.
#[inline(always)]
fn cut_any(block: &Structure, line: std::ops::Range<usize>, spaced: bool, cuts: &mut [u32]) -> Option<bool> {
    let [first, inner @ .., last] = cuts else { return None };
    (*first, *last) = (line.start as u32, line.end as u32 + 1);
    let mut inner = inner.iter_mut();
    // What the window before leaves: all ones if it ends inside quotes, and whether a quote may come first.
    let (mut inside, mut may_open, mut any_quotes) = (0u64, 1, 0);
    let mut at = line.start;
    loop {
        let len = (line.end - at).min(WINDOW);
        let (within, is_last) = ((1 << len) - 1, at + len == line.end);
        let (all_marks, all_quotes) = (block.marks.from(at), block.specials.from(at));
        let (mut marks, quotes) = (all_marks & within, all_quotes & within);
        if quotes | inside != 0 {
            let quoted =
                [1, 2, 4, 8, 16, 32].iter().fold(quotes, |parity, shift| parity ^ parity << shift) ^ inside;
            marks &= !quoted;
            let before_ok = (marks | quotes) << 1 | may_open;
            let after_ok = (all_marks | all_quotes | u64::from(is_last) << len) >> 1;
            if quotes & quoted & !before_ok | quotes & !quoted & !after_ok != 0 {
                return None;
            }
            (inside, any_quotes) = ((quoted as i64 >> 63) as u64, any_quotes | quotes);
        }
        may_open = (marks | quotes) >> (WINDOW - 1);
        while marks != 0 {
            *inner.next()? = at as u32 + 1 + marks.trailing_zeros();
            marks &= marks - 1;
        }
        if is_last {
            break;
        }
        at += WINDOW;
    }
    let whole = inner.next().is_none() && inside == 0;
    let odd_spacing = || any_quotes != 0 || cuts.windows(2).any(|two| two[1] - two[0] == 1);
    (whole && !(spaced && odd_spacing())).then_some(any_quotes != 0)
}
