//! Reads a block of a log into batches.

use bumpalo::Bump;

use super::columns::Requests;
use super::common::{self, Extras};
use super::dialect::Dialect;
use super::format::Format;
use super::line::LineReader;
use super::tail;
use crate::formats::bindings::Records;
use crate::formats::index::Index;
use crate::input::Block;
use crate::simd::vectorised;
use crate::value::column::PADDING;

/// Memory that is reused from block to block.
#[derive(Default)]
pub struct LogReader {
    index: Index,
    lines: LineReader,
    requests: Option<Requests>,
    arena: Bump,
    /// What is inside each envelope.
    unwrapped: Vec<Vec<u8>>,
}

impl LogReader {
    pub fn read(&mut self, dialect: &Dialect, block: &Block, out: &mut Records) {
        let LogReader { index, lines: reader, requests, arena, unwrapped } = self;
        let (mut padded, mut len) = (block.padded(), block.text().len());
        unwrapped.resize_with(dialect.envelopes.len(), Vec::new);
        for (envelope, inner) in dialect.envelopes.iter().zip(unwrapped) {
            inner.clear();
            envelope.unwrap((padded, len), inner);
            len = inner.len();
            inner.extend_from_slice(&[0; PADDING]);
            padded = inner;
        }
        arena.reset();
        reader.start(dialect, block.directive.as_deref());
        let requests = requests.get_or_insert_default();
        requests.start(&dialect.fields, dialect.forwarded);
        if dialect.format == Format::Common {
            read_common(index, reader, requests, dialect, (padded, len), arena, out);
        } else {
            let lines = index.lines(&padded[..len]);
            for line in (0..lines.len()).map(|line| lines.range(line)) {
                out.tally.lines += 1;
                if let Some(request) =
                    reader.read(dialect, (&padded[line.start..], line.len()), arena, out.tally)
                {
                    requests.push(&request, padded, out);
                }
            }
        }
        requests.deliver(padded, out);
    }
}

/// Most lines of this family are read by a parser of their own, straight from the block's index.
#[inline(never)]
fn read_common(
    index: &mut Index,
    reader: &mut LineReader,
    requests: &mut Requests,
    dialect: &Dialect,
    (padded, len): (&[u8], usize),
    arena: &Bump,
    out: &mut Records,
) {
    let (block, wants_tail) = (index.scan(&padded[..len], common::NEEDLES), dialect.wants_tail());
    vectorised(
        #[inline(always)]
        |_| {
            let mut start = 0;
            for &end in block.ends {
                let stop = block.stop(start, end as usize);
                out.tally.lines += 1;
                if let Some((mut request, after)) = common::quick(&block, start, stop, &mut reader.clock) {
                    if wants_tail {
                        tail::read(Extras { before: &[], after }, dialect, &mut request, out.tally);
                    }
                    requests.push(&request, padded, out);
                } else if let Some(request) =
                    reader.read(dialect, (&padded[start..], stop - start), arena, out.tally)
                {
                    requests.push(&request, padded, out);
                }
                start = end as usize + 1;
            }
        },
    );
}
