//! What passes between the client and its executors. It is private to one version, and never stored.
//!
//! The *order* is the query and its plan. Results are *frames*: a reducer's number and a length, as little-endian
//! `u32`s, then a [`Piece`] and its data. The driver reads only those two numbers.

use std::io::{self, Read, Write};
use std::ops::Range;

use anyhow::{Context, Result, bail};
use serde::{Deserialize, Serialize};

use crate::engine::{Budget, FinishedGroups, Join, Parcel, Plan, Scanned, SplitSummary, Store};
use crate::input::SpillFile;
use crate::jobs;
use crate::question::Query;

/// The number after the slash goes up with any change to what is encoded.
const VERSION: &str = concat!(env!("CARGO_PKG_VERSION"), "/6");

#[derive(Deserialize)]
pub struct Order {
    pub query: Query,
    pub joins: Vec<Join>,
    pub plan: Plan,
    /// Each task's splits.
    pub tasks: Vec<Range<usize>>,
}

impl Order {
    pub fn encode(
        query: &Query,
        joins: &[Join],
        plan: &Plan,
        tasks: &[Range<usize>],
    ) -> Result<Vec<u8>> {
        // An executor of any version reads these two texts, and then compares the first with its own.
        Ok(postcard::to_stdvec(&(
            VERSION, "", query, joins, plan, tasks,
        ))?)
    }

    pub fn decode(bytes: &[u8]) -> Result<Order> {
        let ((version, _), rest) =
            postcard::take_from_bytes::<(&str, &str)>(bytes).context("the order is corrupt")?;
        if version != VERSION {
            bail!(
                "the executors' binary is rddtool {VERSION}, but the client is {version}; give a matching --executor-binary"
            );
        }
        let mut order: Order = postcard::from_bytes(rest).context("the order is corrupt")?;
        order.query.functions = jobs::functions().collect();
        Ok(order)
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Piece {
    /// For a reducer: entries of the state's table of this index.
    Entries(usize),
    /// The rejected lines and the summary of this split.
    Summary(usize),
    /// For the client: complete groups of this question.
    Groups(usize),
    /// For the client: a parcel of listed records.
    Records,
}

pub fn write_frame(
    reducer: usize,
    piece: Piece,
    data: &impl Serialize,
    out: &mut impl Write,
) -> io::Result<()> {
    let data = postcard::to_stdvec(data).map_err(io::Error::other)?;
    write_bytes(reducer, piece, &data, out)
}

pub fn write_bytes(
    reducer: usize,
    piece: Piece,
    data: &[u8],
    out: &mut impl Write,
) -> io::Result<()> {
    let head = postcard::to_stdvec(&piece).map_err(io::Error::other)?;
    let len = u32::try_from(head.len() + data.len())
        .map_err(|_| io::Error::other("one key or split has over 4 GB of state"))?;
    out.write_all(&(reducer as u32).to_le_bytes())?;
    out.write_all(&len.to_le_bytes())?;
    out.write_all(&head)?;
    out.write_all(data)
}

/// Gives `take` each frame of `input`.
pub fn read_frames(
    input: &mut impl Read,
    mut take: impl FnMut(Piece, &[u8]) -> Result<()>,
) -> Result<()> {
    let mut frame = Vec::new();
    loop {
        frame.clear();
        input.by_ref().take(8).read_to_end(&mut frame)?;
        let len = match frame[..] {
            [] => return Ok(()),
            [_, _, _, _, a, b, c, d] => u32::from_le_bytes([a, b, c, d]),
            _ => bail!("a frame from Spark is cut"),
        };
        frame.resize(len as usize, 0);
        input
            .read_exact(&mut frame)
            .context("a frame from Spark is cut")?;
        let (piece, data) = postcard::take_from_bytes(&frame)?;
        take(piece, data)?;
    }
}

/// The groups of each question and the summaries of all the `splits`, from what the reducers wrote. Listed records go to
/// `receive`, in order.
pub fn gather(
    query: &Query,
    splits: usize,
    memory: Option<u64>,
    frames: &mut impl Read,
    receive: &dyn Fn(Parcel),
) -> Result<Scanned<Vec<FinishedGroups>>> {
    let mut kept: Vec<FinishedGroups> = query
        .questions
        .iter()
        .map(|_| FinishedGroups::default())
        .collect();
    let mut summaries: Vec<_> = (0..splits).map(|_| None).collect();
    // Parcels come in any order, and may be more than memory holds.
    let spool = SpillFile::buffered(8 << 20);
    let mut parcels = Vec::new();
    let store = Store::new(Budget(memory));
    read_frames(frames, |piece, data| {
        match piece {
            Piece::Groups(question) if question < kept.len() => {
                let mut groups: FinishedGroups = postcard::from_bytes(data)?;
                groups.move_to(&store)?;
                kept[question].append(groups);
            }
            Piece::Summary(split) if matches!(summaries.get(split), Some(None)) => {
                let (rejects, mut summary): (&[u8], SplitSummary) = postcard::from_bytes(data)?;
                summary.add_rejects(rejects)?;
                summaries[split] = Some(summary);
            }
            Piece::Records => {
                let rank = postcard::from_bytes::<Parcel>(data)?.rank();
                parcels.push((rank, spool.append(data)?));
            }
            _ => bail!("a frame from Spark is corrupt, or came twice"),
        }
        Ok(())
    })?;
    parcels.sort_unstable_by_key(|&(rank, _)| rank);
    for (_, extent) in parcels {
        receive(postcard::from_bytes(&spool.read(extent)?)?);
    }
    let summaries = summaries
        .into_iter()
        .collect::<Option<_>>()
        .context("a split did not come back from Spark")?;
    Ok(Scanned::new(kept, summaries))
}
