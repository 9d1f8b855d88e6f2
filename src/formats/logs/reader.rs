//! Reads a block of a log into batches.
//!
//! The common family, JSON and patterns have quick ways for their usual lines. Any other line is read on its own, into the
//! same batch.

use std::ops::Range;

use bumpalo::Bump;

use super::builder::RequestBuilder;
use super::columns::RequestColumns;
use super::common;
use super::dialect::LogDialect;
use super::format::LogFormat;
use super::line::LineReader;
use super::request::LogRequest;
use super::tail;
use crate::formats::bindings::RecordSink;
use crate::formats::finder::Finder;
use crate::formats::lockstep::LOCKSTEP_LINES;
use crate::input::{Block, LineIndex};
use crate::simd::vectorised;
use crate::value::column::PADDING;

/// Reads a block of a log into batches. Its memory is reused from block to block.
#[derive(Default)]
pub struct LogReader {
    index: LineIndex,
    lines: Vec<Range<usize>>,
    reader: LineReader,
    requests: Option<RequestColumns>,
    arena: Bump,
    /// What is inside each envelope.
    unwrapped: Vec<Vec<u8>>,
    #[cfg(test)]
    reads_one_by_one: bool,
}

impl LogReader {
    /// Its lines are numbered on from those that the tally has.
    pub fn read(&mut self, dialect: &LogDialect, block: &Block, out: &mut RecordSink) {
        let LogReader {
            index,
            lines,
            reader,
            requests,
            arena,
            unwrapped,
            ..
        } = self;
        let copied = dialect
            .envelopes
            .iter()
            .rposition(|envelope| !envelope.is_prefix())
            .map_or(0, |last| last + 1);
        let (outer, prefixes) = dialect.envelopes.split_at(copied);
        let mut text = block.padded();
        let mut len = block.text().len();
        unwrapped.resize_with(outer.len(), Vec::new);
        for (envelope, inner) in outer.iter().zip(unwrapped) {
            inner.clear();
            envelope.unwrap(text, index.lines(&text[..len]), inner);
            len = inner.len();
            inner.extend_from_slice(&[0; PADDING]);
            text = inner;
        }
        lines.clear();
        lines.extend(index.lines(&text[..len]).ranges());
        for prefix in prefixes {
            for line in lines.iter_mut() {
                line.start = prefix
                    .after_prefix(&text[line.clone()])
                    .map_or(line.start, |inner| line.end - inner.len());
            }
        }

        let lines_before = out.tally.lines;
        if dialect.is_passed_over {
            out.tally.lines += lines.len() as u64;
            return;
        }
        arena.reset();
        reader.start(dialect, block.directive.as_deref());
        let requests = requests.get_or_insert_default();
        requests.start(&dialect.fields, dialect.forwarded);
        requests.want_extra(
            dialect.members.extra.len(),
            &dialect.spelled,
            &dialect.extra,
        );
        let mut parser = BlockParser {
            dialect,
            text,
            reader,
            requests,
            arena,
            out,
        };
        match &dialect.format {
            LogFormat::Common if dialect.is_quick_to_read() => parser.read_common(lines),
            #[cfg(test)]
            _ if self.reads_one_by_one => parser.read_one_by_one(lines),
            LogFormat::Json | LogFormat::Patterns(..) => parser.read_in_lockstep(lines),
            _ => parser.read_one_by_one(lines),
        }
        requests.deliver(text, out);
        for (line, reason) in requests.take_refusals() {
            out.tally.lines = line.into();
            let rank = (out.tally.lines - lines_before) as usize - 1;
            out.tally.reject(&text[lines[rank].clone()], reason);
        }
        out.tally.lines = lines_before + lines.len() as u64;
    }
}

/// The lines of one block, on their way into batches.
struct BlockParser<'a, 'r> {
    dialect: &'a LogDialect,
    /// With its padding.
    text: &'a [u8],
    reader: &'a mut LineReader,
    requests: &'a mut RequestColumns,
    arena: &'a Bump,
    out: &'a mut RecordSink<'r>,
}

impl<'a> BlockParser<'a, '_> {
    fn read_one_by_one(&mut self, lines: &[Range<usize>]) {
        for line in lines {
            self.out.tally.lines += 1;
            self.read_any(line);
        }
    }

    #[inline(never)]
    fn read_any(&mut self, line: &Range<usize>) {
        let line = (&self.text[line.start..], line.len());
        let mut request = LogRequest::default();
        if self
            .reader
            .read(self.dialect, line, self.arena, &mut request, self.out.tally)
        {
            self.requests.push_spelled(&request, self.text, self.out);
        }
    }

    #[inline(never)]
    fn read_common(&mut self, lines: &[Range<usize>]) {
        let text = self.text;
        let wants_tail = self.dialect.wants_tail();
        vectorised(
            #[inline(always)]
            move |isa| {
                let finder = Finder { isa, text };
                for line in lines {
                    self.out.tally.lines += 1;
                    let Some((mut request, after)) =
                        common::quick(finder, line.start, line.end, &mut self.reader.clock)
                    else {
                        self.read_any(line);
                        continue;
                    };
                    if wants_tail {
                        let opening = tail::quick_opening(finder, line.end - after.len(), line.end);
                        if opening.is_none_or(|opening| opening.fill(&mut request)) {
                            self.push_with_tail(request, opening, after);
                            continue;
                        }
                    }
                    self.requests.push(&request, text, self.out);
                }
            },
        );
    }

    /// It takes a copy of the request, which otherwise stays in registers.
    #[inline(never)]
    fn push_with_tail(
        &mut self,
        mut request: LogRequest<'a>,
        opening: Option<tail::SplitTail<'a>>,
        after: &'a [u8],
    ) {
        let opening = opening.unwrap_or_else(|| tail::opening(after));
        tail::read_opened(
            [&[]; 2],
            opening,
            self.dialect,
            self.arena,
            &mut request,
            self.out.tally,
        );
        self.requests.push(&request, self.text, self.out);
    }

    #[inline(never)]
    fn read_in_lockstep(&mut self, lines: &[Range<usize>]) {
        let mut builders = [RequestBuilder::new(self.arena); LOCKSTEP_LINES];
        let mut request = LogRequest::default();
        let LogDialect { format, unit, .. } = self.dialect;
        for lines in lines.chunks(LOCKSTEP_LINES) {
            for builder in &mut builders {
                builder.clear();
            }
            let fitting = self
                .reader
                .read_in_lockstep(format, self.text, lines, &mut builders);
            for (row, (line, builder)) in lines.iter().zip(&builders).enumerate() {
                self.out.tally.lines += 1;
                if fitting & 1 << row != 0
                    && builder
                        .finish(&mut self.reader.clock, *unit, &mut request, self.out.tally)
                        .is_ok()
                {
                    self.reader
                        .place_in_zone(self.dialect, &mut request, self.out.tally);
                    self.requests.push_spelled(&request, self.text, self.out);
                } else {
                    self.read_any(line);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::bindings::Scratch;
    use crate::formats::logs::{self, LogField, LogSettings};
    use crate::value::column::Batch;
    use crate::value::tally::Tally;
    use crate::value::zone::Zone;

    /// Each request's line and fields, and how many lines are bad.
    fn requests(dialect: &LogDialect, text: &[u8], reads_one_by_one: bool) -> (Vec<String>, u64) {
        let mut requests = Vec::new();
        let mut tally = Tally::default();
        let out = &mut RecordSink {
            batch: &mut Batch::new(LogField::ALL.len()),
            tally: &mut tally,
            conventions: Default::default(),
            scratch: &mut Scratch::default(),
            sink: &mut |batch, block, _| {
                for row in batch.rows {
                    let value = |field: LogField| {
                        batch.columns[field as usize].value(
                            row,
                            field.type_of(),
                            &Zone::Fixed(0),
                            block,
                        )
                    };
                    requests.push(format!(
                        "{} {:?}",
                        batch.lines[row],
                        LogField::ALL.map(value)
                    ));
                }
            },
            line_field: None,
            questions: None,
        };
        let mut reader = LogReader {
            reads_one_by_one,
            ..LogReader::default()
        };
        reader.read(dialect, &Block::of(text), out);
        (requests, tally.skipped)
    }

    #[test]
    fn lines_in_lockstep_are_what_they_are_one_by_one() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut logs_tried = 0;
        for path in glob::glob(concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/tests/fixtures/cases/*.log"
        ))
        .unwrap()
        {
            let path = path.unwrap();
            let sample = std::fs::read(&path).unwrap();
            let fields = LogField::ALL.into_iter().zip(0..).collect();
            let dialect = logs::detect(&sample, &LogSettings::default(), fields).dialect;
            if !matches!(dialect.format, LogFormat::Json | LogFormat::Patterns(..))
                || !sample.ends_with(b"\n")
            {
                continue;
            }
            let mut text = sample.repeat(1 + 60_000 / sample.len());
            for _ in 0..150 {
                let at = rng.usize(..text.len() - 1);
                text[at] = *rng.choice(b" \"\\[]{}:,-.0x").unwrap();
            }
            let expected = requests(&dialect, &text, true);
            assert_eq!(requests(&dialect, &text, false), expected, "{path:?}");
            logs_tried += usize::from(!expected.0.is_empty());
        }
        assert!(logs_tried >= 20, "{logs_tried}");
    }
}
