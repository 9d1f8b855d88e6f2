//! What passes between the client and its executors. It is private to one version, and never stored.
//!
//! The *order* is the job and its plan. Results are *frames*: a reducer's number and a length, as little-endian
//! `u32`s, then a [`Piece`]. The driver reads only those two numbers.

use std::io::{self, Read, Write};
use std::ops::Range;

use anyhow::{Context, Result, bail};
use serde::{Deserialize, Serialize};

use crate::engine::{Job, Plan, Scanned, SplitSummary};

/// The number after the slash goes up with any change to what is encoded.
const VERSION: &str = concat!(env!("CARGO_PKG_VERSION"), "/1");

pub struct Order<J: Job> {
    pub job: J,
    pub plan: Plan<J::Dialect>,
    /// Each task's splits.
    pub tasks: Vec<Range<usize>>,
}

pub fn encode_order<J: Job>(job: &J, plan: &Plan<J::Dialect>, tasks: &[Range<usize>]) -> Result<Vec<u8>> {
    Ok(postcard::to_stdvec(&(VERSION, J::NAME, job, plan, tasks))?)
}

/// The job's name, and the rest of the order.
pub fn open_order(bytes: &[u8]) -> Result<(&str, &[u8])> {
    let ((version, name), rest) =
        postcard::take_from_bytes::<(&str, &str)>(bytes).context("the order is corrupt")?;
    if version != VERSION {
        bail!(
            "the executors' binary is rddtool {VERSION}, but the client is {version}; give a matching --executor-binary"
        );
    }
    Ok((name, rest))
}

pub fn decode_order<J: Job>(rest: &[u8]) -> Result<Order<J>> {
    let (job, plan, tasks) = postcard::from_bytes(rest).context("the order is corrupt")?;
    Ok(Order { job, plan, tasks })
}

/// Its data follows it, to the end of the frame.
#[derive(Serialize, Deserialize)]
enum Piece {
    /// Entries of the state's table of this index.
    Table(usize),
    /// The summary of this split, then its rejected lines.
    SplitSummary(usize),
}

fn write_frame(reducer: usize, piece: &Piece, data: &[u8], out: &mut impl Write) -> io::Result<()> {
    let head = postcard::to_stdvec(piece).map_err(io::Error::other)?;
    let len = u32::try_from(head.len() + data.len())
        .map_err(|_| io::Error::other("one key or split has over 4 GB of state"))?;
    [&(reducer as u32).to_le_bytes()[..], &len.to_le_bytes(), &head, data]
        .iter()
        .try_for_each(|part| out.write_all(part))
}

pub fn write_state<J: Job>(state: &mut J::State, reducers: usize, out: &mut impl Write) -> Result<()> {
    for (index, table) in J::tables(state).into_iter().enumerate() {
        table.export(reducers, &mut |reducer, data| write_frame(reducer, &Piece::Table(index), data, out))?;
    }
    Ok(())
}

pub fn write_summary(
    split: usize,
    mut summary: SplitSummary,
    reducers: usize,
    out: &mut impl Write,
) -> Result<()> {
    let data = [postcard::to_stdvec(&summary)?, summary.take_rejects()?].concat();
    Ok(write_frame(split % reducers, &Piece::SplitSummary(split), &data, out)?)
}

/// Merges all the frames of `input` into `state`, and passes each summary on with the index of its split.
pub fn absorb<J: Job>(
    input: &mut impl Read,
    state: &mut J::State,
    mut summary: impl FnMut(usize, SplitSummary) -> Result<()>,
) -> Result<()> {
    let (mut tables, mut frame) = (J::tables(state), Vec::new());
    loop {
        frame.clear();
        input.by_ref().take(8).read_to_end(&mut frame)?;
        let len = match frame[..] {
            [] => return Ok(()),
            [_, _, _, _, a, b, c, d] => u32::from_le_bytes([a, b, c, d]),
            _ => bail!("a frame from Spark is cut"),
        };
        frame.resize(len as usize, 0);
        input.read_exact(&mut frame).context("a frame from Spark is cut")?;
        match postcard::take_from_bytes(&frame)? {
            (Piece::Table(index), data) => {
                tables.get_mut(index).context("a frame from Spark is corrupt")?.import(data)?
            }
            (Piece::SplitSummary(split), data) => {
                let (mut entered, rejects) = postcard::take_from_bytes::<SplitSummary>(data)?;
                entered.add_rejects(rejects)?;
                summary(split, entered)?;
            }
        }
    }
}

/// The state and the summaries of all the `splits`, from what the reducers wrote.
pub fn gather<J: Job>(job: &J, splits: usize, mut frames: &[u8]) -> Result<Scanned<J::State>> {
    let mut state = job.new_state();
    let mut summaries: Vec<_> = (0..splits).map(|_| None).collect();
    absorb::<J>(&mut frames, &mut state, |split, summary| {
        match summaries.get_mut(split) {
            Some(slot @ None) => *slot = Some(summary),
            _ => bail!("split {split} came back twice"),
        }
        Ok(())
    })?;
    let summaries =
        summaries.into_iter().collect::<Option<_>>().context("a split did not come back from Spark")?;
    Ok(Scanned { state, summaries })
}
