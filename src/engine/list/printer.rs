//! Prints chunks that are in order: up to the limit, none that may be withdrawn, and none twice.
//!
//! A listing is printed while its file is read, yet a late line can overturn a guess, and the file is then scanned again. So
//! output is held back from the first chunk that rests on a guess, and a second scan passes over what is printed already:
//!
//! ```text
//! chunk   date          first scan                        second scan, month first
//! 1       2024-03-05    printed                           passed over
//! 2       03/04/2024    held: day first is a guess        printed
//! 3       03/25/2024    overturns it; what is held goes   printed
//! ```
//!
//! For the same reason a limit stops the reading only if no record up to it rests on a guess.

use std::io;

use super::chunk::{RecordChunk, RecordEnd};
use crate::engine::summary::LimitStop;
use crate::input::{Extent, SpillFile};

/// So much of what is held back stays in memory.
const SPOOLED: usize = 8 << 20;

/// Writes to the output.
pub type PrintBytes<'a> = dyn FnMut(&[u8]) -> io::Result<()> + Send + 'a;

/// Prints the chunks of a listing, which must come in order.
pub struct ChunkPrinter<'a> {
    print: &'a mut PrintBytes<'a>,
    limit: Option<usize>,
    /// The bytes that have been printed, by this scan or an earlier one. A later scan gives the same ones again.
    printed: u64,
    scan: PrintedSoFar,
}

/// How far the output has come.
#[derive(Default)]
struct PrintedSoFar {
    /// The lines and the records of the blocks before the next chunk's, in its split.
    lines: u64,
    records: u64,
    listed: usize,
    bytes: u64,
    /// From the first record that may be withdrawn, all wait here for the scan to stand.
    held: Option<(SpillFile, Vec<Extent>)>,
    /// Whether a guess was met, which only the rest of the input can confirm.
    must_read_on: bool,
    stop: Option<LimitStop>,
    failure: Option<io::Error>,
}

impl<'a> ChunkPrinter<'a> {
    pub fn new(limit: Option<usize>, print: &'a mut PrintBytes<'a>) -> ChunkPrinter<'a> {
        ChunkPrinter {
            print,
            limit,
            printed: 0,
            scan: PrintedSoFar::default(),
        }
    }

    /// Before each scan. With `holds_all`, nothing is printed until [`ChunkPrinter::release`].
    pub fn start(&mut self, holds_all: bool) {
        self.scan = PrintedSoFar::default();
        if holds_all {
            self.hold();
        }
    }

    /// Whether the limit is reached, or the output has failed.
    pub fn is_over(&self) -> bool {
        self.scan.stop.is_some() || self.scan.failure.is_some()
    }

    /// Where the limit was reached, if reading stopped there.
    pub fn outcome(&mut self) -> io::Result<Option<LimitStop>> {
        self.scan.failure.take().map_or(Ok(self.scan.stop), Err)
    }

    /// Takes the next chunk of the input, which is from `split`.
    pub fn take(&mut self, split: usize, mut chunk: RecordChunk) {
        let room = self
            .limit
            .map_or(usize::MAX, |limit| limit - self.scan.listed);
        let last = cut_after(&mut chunk, room);
        self.scan.listed += chunk.marks.len().min(room);

        let is_listed = |line| room > 0 && last.is_none_or(|last| line <= last.line);
        if chunk.first_guess.is_some_and(is_listed) {
            self.scan.must_read_on = true;
            self.hold();
        }
        let scan = &mut self.scan;
        if self.limit == Some(scan.listed) && !scan.must_read_on {
            scan.stop = Some(LimitStop {
                split,
                line: last.map_or(0, |last| scan.lines + last.line),
                records: last.map_or(0, |last| scan.records + last.records),
            });
        }
        match chunk.end {
            Some(end) if end.is_last => {
                scan.lines = 0;
                scan.records = 0;
            }
            Some(end) => {
                scan.lines += end.lines;
                scan.records += end.records;
            }
            None => {}
        }
        self.scan.failure = self.pass_on(&chunk.bytes).err();
    }

    fn hold(&mut self) {
        self.scan
            .held
            .get_or_insert_with(|| (SpillFile::buffered(SPOOLED), Vec::new()));
    }

    /// Prints or holds those of `bytes` that no earlier scan has printed.
    fn pass_on(&mut self, bytes: &[u8]) -> io::Result<()> {
        let printed_ahead = self.printed.saturating_sub(self.scan.bytes);
        let repeated = printed_ahead.min(bytes.len() as u64);
        let new = &bytes[repeated as usize..];
        self.scan.bytes += bytes.len() as u64;
        match &mut self.scan.held {
            _ if new.is_empty() => Ok(()),
            Some((file, chunks)) => {
                chunks.push(file.append(new)?);
                Ok(())
            }
            None => {
                self.printed += new.len() as u64;
                (self.print)(new)
            }
        }
    }

    /// Once the scan stands: prints what was held.
    pub fn release(&mut self) -> io::Result<()> {
        let (file, chunks) = self.scan.held.take().unwrap_or_default();
        for chunk in chunks {
            (self.print)(&file.read(chunk)?)?;
        }
        Ok(())
    }
}

/// Drops the bytes after so many `records`. Returns the mark of the last of those, if the chunk has that many.
fn cut_after(chunk: &mut RecordChunk, records: usize) -> Option<RecordEnd> {
    let last = chunk.marks.get(..records)?.last().copied();
    chunk.bytes.truncate(last.map_or(0, |last| last.offset));
    last
}
