//! The summary of one split, put together in order from blocks that finish in any.

use std::collections::BTreeMap;
use std::io::{self, BufRead, Write};

use serde::{Deserialize, Serialize};

use crate::input::{Block, Extent, Fault, SpillFile};
use crate::value::tally::{BadLine, Tally};
use crate::value::{swar, text};

/// What the blocks of one split showed, apart from their records.
#[derive(Default, Serialize, Deserialize)]
pub struct SplitSummary {
    pub(super) tally: Tally,
    /// What ended the split early, just after the lines in `tally`.
    pub fault: Option<Fault>,
    /// The last directive in the split.
    pub(super) directive: Option<Vec<u8>>,
    /// Every bad line, as `line: reason<TAB>text`. It moves to a temporary file when it grows.
    #[serde(skip)]
    rejects: Option<(SpillFile, Vec<Extent>)>,
    #[serde(skip)]
    early: BTreeMap<u64, BlockSummary>,
    #[serde(skip)]
    entered: u64,
}

/// The last record that a limit let through: its line in its split, and the split's records up to it.
#[derive(Clone, Copy)]
pub struct LimitStop {
    pub split: usize,
    pub line: u64,
    pub records: u64,
}

/// What one block adds.
struct BlockSummary {
    tally: Tally,
    fault: Option<Fault>,
    directive: Option<Vec<u8>>,
}

impl SplitSummary {
    /// A bad line's number is known once all the blocks before its own have been counted.
    pub(super) fn enter(&mut self, block: &Block, tally: Tally) {
        self.early.insert(
            block.number,
            BlockSummary {
                tally,
                fault: block.fault.clone(),
                directive: block.new_directive.clone(),
            },
        );
        while self.fault.is_none()
            && let Some(page) = self.early.remove(&self.entered)
        {
            self.entered += 1;
            self.fault = page.fault;
            if page.tally.keeps_all && !page.tally.bad.is_empty() {
                let lines: String = page
                    .tally
                    .bad
                    .iter()
                    .map(|bad| reject_line(bad, self.tally.lines))
                    .collect();
                if let Err(error) = self.add_rejects(lines.as_bytes()) {
                    self.fault = Some(Fault::Unreadable(format!(
                        "cannot set its bad lines aside: {error}"
                    )));
                }
            }
            self.tally.append(&page.tally);
            self.directive = page.directive.or(self.directive.take());
        }
    }

    /// Forgets the lines that were read after a stop, since how many they are depends on the size of blocks. All the bad
    /// ones must have been kept.
    pub(super) fn truncate(&mut self, stop: LimitStop) -> io::Result<()> {
        let rejects = self.take_rejects()?;
        let is_before = |line: &&[u8]| {
            let number = line
                .split(|&byte| byte == b':')
                .next()
                .and_then(swar::unsigned);
            number.is_some_and(|number| number <= stop.line)
        };
        self.tally.skipped = 0;
        for line in rejects
            .split_inclusive(|&byte| byte == b'\n')
            .take_while(is_before)
        {
            self.add_rejects(line)?;
            self.tally.skipped += 1;
        }
        self.tally.lines = stop.line;
        self.tally.records = stop.records;
        self.tally.bad.retain(|bad| bad.line <= stop.line);
        self.tally.left_out.retain(|row| row.line <= stop.line);
        self.tally.unlisted.truncate(stop.line);
        self.tally.findings.truncate(stop.line);
        self.fault = None;
        Ok(())
    }

    /// Takes whole lines.
    pub fn add_rejects(&mut self, lines: &[u8]) -> io::Result<()> {
        let empty = || (SpillFile::buffered(1 << 20), Vec::new());
        let (file, extents) = self.rejects.get_or_insert_with(empty);
        extents.push(file.append(lines)?);
        Ok(())
    }

    pub fn take_rejects(&mut self) -> io::Result<Vec<u8>> {
        let mut lines = Vec::new();
        let (file, extents) = self.rejects.take().unwrap_or_default();
        for extent in extents {
            file.read_into(extent, &mut lines)?;
        }
        Ok(lines)
    }

    /// Writes the bad lines under the file's `name`, their numbers moved on by `offset`.
    pub(super) fn write_rejects(
        &mut self,
        name: &str,
        offset: u64,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let Some((file, extents)) = &self.rejects else {
            return Ok(());
        };
        let name = text::visible(name);
        for &extent in extents {
            for line in file.read(extent)?.lines() {
                let line = line?;
                let (number, rest) = line.split_once(':').unwrap_or_default();
                let number: u64 = number.parse().map_err(io::Error::other)?;
                writeln!(out, "{name}:{}:{rest}", offset + number)?;
            }
        }
        Ok(())
    }
}

/// The text keeps its tabs, so that a mended line can be read again.
fn reject_line(bad: &BadLine, offset: u64) -> String {
    let cells: Vec<String> = text::decode(&bad.text)
        .split('\t')
        .map(|cell| text::visible(cell).into_owned())
        .collect();
    format!(
        "{}: {}\t{}\n",
        offset + bad.line,
        text::visible(&bad.reason),
        cells.join("\t")
    )
}
