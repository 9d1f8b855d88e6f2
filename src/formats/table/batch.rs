//! Up to 64 lines of a table, cut into fields straight from the block's index.
//!
//! Work on a batch goes column by column, in short loops that keep to registers and that compilers vectorise.

use super::fields::{Delimiter, Row};
use super::layout::Layout;
use crate::formats::index::{Structure, WINDOW};
use crate::lanes::{Column, LANES, Lanes};

/// For each field, where it starts in each line; then one past the end of each line.
#[derive(Default)]
pub struct Cuts(Vec<[u32; LANES]>);

pub struct Batch<'a> {
    pub text: &'a [u8],
    /// The lines that are rows with the table's columns.
    pub rows: Lanes,
    /// Those among them that have quoted fields, none of which holds a line end.
    pub quoted: Lanes,
    /// The number of the line in lane 0.
    pub first_line: u64,
    cuts: &'a [[u32; LANES]],
}

impl<'a> Batch<'a> {
    /// Cuts the lines `first..first + count` of the block.
    #[inline(always)]
    pub fn cut(
        block: &Structure<'a>,
        first: usize,
        count: usize,
        layout: &Layout,
        cuts: &'a mut Cuts,
    ) -> Self {
        cuts.0.resize(layout.width + 1, [0; LANES]);
        let cuts = cuts.0.as_mut_slice();
        let lines = Lines::of(block, first, count);
        // A constant width unrolls the loop over fields.
        let mut rows = match layout.width {
            2 => lines.cut_short(block, &mut cuts[..3]),
            3 => lines.cut_short(block, &mut cuts[..4]),
            4 => lines.cut_short(block, &mut cuts[..5]),
            5 => lines.cut_short(block, &mut cuts[..6]),
            6 => lines.cut_short(block, &mut cuts[..7]),
            7 => lines.cut_short(block, &mut cuts[..8]),
            8 => lines.cut_short(block, &mut cuts[..9]),
            _ => Lanes::NONE,
        } & Lanes::first(count);
        let mut quoted = Lanes::NONE;
        for lane in Lanes::first(count) - rows {
            if let Some(has_quotes) =
                cut_any(block, lines.starts[lane] as usize..lines.stops[lane] as usize, cuts, lane)
            {
                rows.set(lane, true);
                quoted.set(lane, has_quotes);
            }
        }
        let is_empty =
            |field: &[[u32; LANES]]| Lanes::having(|lane| field[1][lane].wrapping_sub(field[0][lane]) == 1);
        if layout.delimiter == Delimiter::Spaces {
            // Between spaces, the special bytes are tabs too, and an empty field is only a run of spaces.
            rows = cuts.windows(2).fold(
                rows - quoted,
                #[inline(always)]
                |rows, field| rows - is_empty(field),
            );
        }
        rows = cuts[layout.columns..].windows(2).fold(
            rows,
            #[inline(always)]
            |rows, blank| rows & is_empty(blank),
        );
        Batch { text: block.text, rows, quoted, first_line: first as u64 + 1, cuts }
    }

    /// Keeps the rows that `holds` accepts, given the offset of their first byte.
    #[inline(always)]
    pub fn retain(&mut self, holds: impl Fn(usize) -> bool) {
        self.rows = self.rows.filter(
            #[inline(always)]
            |lane| holds(self.cuts[0][lane] as usize),
        );
    }

    /// A row that has no quotes.
    #[inline]
    pub fn row<'r>(&'r self, lane: usize, cuts: &'r mut Vec<u32>) -> Row<'r> {
        cuts.clear();
        cuts.extend(self.cuts.iter().map(|field| field[lane]));
        Row { buffer: self.text, cuts }
    }

    /// The field at `index` of each row, without its quotes. A row where it has an escaped one leaves `rows`.
    #[inline(always)]
    pub fn column(&self, index: usize, rows: &mut Lanes) -> Column<'a> {
        let (mut starts, mut lens) = (self.cuts[index], self.cuts[index + 1]);
        (0..LANES).for_each(|lane| lens[lane] = lens[lane].wrapping_sub(starts[lane] + 1));
        for lane in self.quoted & *rows {
            if let [b'"', inner @ .., _] = &self.text[starts[lane] as usize..][..lens[lane] as usize] {
                rows.set(lane, !inner.contains(&b'"'));
                (starts[lane], lens[lane]) = (starts[lane] + 1, inner.len() as u32);
            }
        }
        Column { text: self.text, starts, lens }
    }
}

/// Where the text of each line starts and stops.
struct Lines {
    starts: [u32; LANES],
    stops: [u32; LANES],
}

impl Lines {
    #[inline(always)]
    fn of(block: &Structure, first: usize, count: usize) -> Lines {
        let mut lines = Lines { starts: [0; LANES], stops: [0; LANES] };
        match block.ends[first..].first_chunk() {
            Some(ends) => lines.stops = *ends,
            None => lines.stops[..count].copy_from_slice(&block.ends[first..]),
        }
        lines.starts[0] = block.start(first) as u32;
        (1..LANES).for_each(|lane| lines.starts[lane] = lines.stops[lane - 1] + 1);
        if block.has_returns {
            for (stop, &start) in lines.stops.iter_mut().zip(&lines.starts) {
                *stop = block.stop(start as usize, *stop as usize) as u32;
            }
        }
        lines
    }

    /// Cuts every line without a branch, and returns those for which that was right: they fit one window, have
    /// no special byte, and their last field stops where they do.
    #[inline(always)]
    fn cut_short(&self, block: &Structure, cuts: &mut [[u32; LANES]]) -> Lanes {
        cuts[0] = self.starts;
        for (lane, &start) in self.starts.iter().enumerate() {
            let mut marks = block.marks.from(start as usize);
            for field in &mut cuts[1..] {
                field[lane] = start + 1 + marks.trailing_zeros();
                marks &= marks.wrapping_sub(1);
            }
        }
        let (last, len) =
            (&cuts[cuts.len() - 1], |lane: usize| self.stops[lane].wrapping_sub(self.starts[lane]));
        let regular =
            Lanes::having(|lane| (last[lane] == self.stops[lane] + 1) & (len(lane) <= WINDOW as u32));
        if !block.has_specials {
            return regular;
        }
        regular.filter(|lane| block.specials.from(self.starts[lane] as usize).trailing_zeros() >= len(lane))
    }
}

/// Cuts a line of any length that has just the table's fields, each either wholly quoted or free of quotes.
/// Returns whether any is quoted.
#[inline(always)]
fn cut_any(
    block: &Structure,
    line: std::ops::Range<usize>,
    cuts: &mut [[u32; LANES]],
    lane: usize,
) -> Option<bool> {
    let [first, inner @ .., last] = cuts else { return None };
    (first[lane], last[lane]) = (line.start as u32, line.end as u32 + 1);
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
            let after_ok = (all_marks | all_quotes) >> 1;
            if quotes & quoted & !before_ok | quotes & !quoted & !after_ok != 0 {
                return None;
            }
            (inside, any_quotes) = ((quoted as i64 >> 63) as u64, any_quotes | quotes);
        }
        may_open = (marks | quotes) >> (WINDOW - 1);
        while marks != 0 {
            inner.next()?[lane] = at as u32 + 1 + marks.trailing_zeros();
            marks &= marks - 1;
        }
        if is_last {
            break;
        }
        at += WINDOW;
    }
    (inner.next().is_none() && inside == 0).then_some(any_quotes != 0)
}
