//! What reading some lines showed, apart from their data.

use serde::{Deserialize, Serialize};

use super::reason::Reason;

/// Something about a line that bears on how its whole file is read, or that the user should hear of once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Clue(pub(super) u8);

impl Clue {
    pub const DAY_FIRST: Clue = Clue(0);
    pub const MONTH_FIRST: Clue = Clue(1);
    pub const EITHER_ORDER: Clue = Clue(2);
    pub const DECIMAL_POINT: Clue = Clue(3);
    pub const DECIMAL_COMMA: Clue = Clue(4);
    /// `1.200`
    pub const UNCLEAR_POINT: Clue = Clue(5);
    /// `1,200`
    pub const UNCLEAR_COMMA: Clue = Clue(6);
    pub const SEVERAL_WORDS: Clue = Clue(7);
    pub const TOTALS_ROW: Clue = Clue(8);
    pub const REORDERED_HEADER: Clue = Clue(9);
    pub const NO_COMMUNE: Clue = Clue(10);
    pub const UNITLESS_TIMING: Clue = Clue(11);
    const CURRENCIES: u8 = 16;

    pub(super) fn currency(index: usize) -> Clue {
        Clue(Clue::CURRENCIES + index as u8)
    }

    #[inline(always)]
    fn bit(self) -> u64 {
        1 << self.0
    }
}

/// The first line on which each clue was seen.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Clues {
    seen: u64,
    firsts: Vec<(Clue, u64)>,
}

impl Clues {
    pub fn first(&self, clue: Clue) -> Option<u64> {
        self.firsts.iter().find(|&&(known, _)| known == clue).map(|&(_, line)| line)
    }

    /// Adds the clues of later lines, whose numbers start after `offset`.
    pub fn append(&mut self, later: &Clues, offset: u64) {
        let new = later.firsts.iter().filter(|(clue, _)| self.seen & clue.bit() == 0);
        self.firsts.extend(new.map(|&(clue, line)| (clue, line + offset)));
        self.seen |= later.seen;
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BadLine {
    pub line: u64,
    pub reason: String,
    pub text: Vec<u8>,
}

/// The counts for one block, or for several in a row. Line numbers start at 1 with its first line.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally {
    /// While a block is being read, this is the number of the current line.
    pub lines: u64,
    pub records: u64,
    pub skipped: u64,
    pub clues: Clues,
    pub bad: Vec<BadLine>,
    /// Whether `bad` keeps every bad line, or may leave out those after the first [`Tally::SHOWN`].
    pub keeps_all: bool,
    /// The clues of earlier batches. The lines of one batch are not read in order.
    known: u64,
}

impl Tally {
    pub const SHOWN: usize = 5;

    /// A tally for the lines that come after the first `lines`.
    pub fn new(lines: u64, keeps_all: bool) -> Tally {
        Tally { lines, keeps_all, ..Tally::default() }
    }

    #[inline(always)]
    pub(super) fn knows(&self, clue: Clue) -> bool {
        self.known & clue.bit() != 0
    }

    pub(super) fn close_batch(&mut self) {
        self.known = self.clues.seen;
    }

    #[inline(always)]
    pub fn note(&mut self, clue: Clue) {
        if !self.knows(clue) {
            self.note_new(clue);
        }
    }

    #[cold]
    fn note_new(&mut self, clue: Clue) {
        self.clues.seen |= clue.bit();
        match self.clues.firsts.iter_mut().find(|(known, _)| *known == clue) {
            Some((_, first)) => *first = self.lines.min(*first),
            None => self.clues.firsts.push((clue, self.lines)),
        }
    }

    #[cold]
    pub fn reject(&mut self, text: &[u8], reason: Reason) {
        self.skipped += 1;
        let rank = self.bad.partition_point(|bad| bad.line < self.lines);
        if self.keeps_all || rank < Tally::SHOWN {
            self.bad
                .insert(rank, BadLine { line: self.lines, reason: reason.to_string(), text: text.to_vec() });
        }
    }

    /// Adds the lines that come next. Only the first few bad ones are kept.
    pub fn append(&mut self, later: &Tally) {
        let shifted = later.bad.iter().map(|bad| BadLine { line: bad.line + self.lines, ..bad.clone() });
        let room = Tally::SHOWN.saturating_sub(self.bad.len());
        self.bad.extend(shifted.take(room));
        self.clues.append(&later.clues, self.lines);
        self.lines += later.lines;
        self.records += later.records;
        self.skipped += later.skipped;
    }
}
