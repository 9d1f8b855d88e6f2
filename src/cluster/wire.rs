//! What passes between the client and its executors. It is private to one version, and never stored.
//!
//! The *order* is the queries and their plans. Results are *frames*: a reducer's number and a length, as little-endian
//! `u32`s, then the number of a query, a [`Payload`] and its data. The driver reads only those two numbers.

use std::io::{self, Read, Write};
use std::ops::Range;

use anyhow::{Context, Result, bail};
use serde::{Deserialize, Serialize};

use crate::engine::{
    BlobStore, Budget, FinishedGroups, Join, PlannedQuery, RecordPacket, ScanPlan, Scanned,
    SplitSummary,
};
use crate::input::SpillFile;
use crate::jobs;
use crate::question::Query;

/// The number after the slash goes up with any change to what is encoded.
const VERSION: &str = concat!(env!("CARGO_PKG_VERSION"), "/8");

/// All that an executor is told: the queries, and their scans.
#[derive(Deserialize)]
pub struct WorkOrder {
    queries: Vec<OwnedQuery>,
    pub scans: Vec<ScanTask>,
}

/// A [`PlannedQuery`], as an executor receives it.
#[derive(Deserialize)]
struct OwnedQuery {
    query: Query,
    joins: Vec<Join>,
    plan: ScanPlan,
}

/// What one Spark task reads, and for which queries.
#[derive(Serialize, Deserialize)]
pub struct ScanTask {
    pub queries: Vec<usize>,
    pub splits: Range<usize>,
}

impl WorkOrder {
    pub fn encode(queries: &[PlannedQuery], scans: &[ScanTask]) -> Result<Vec<u8>> {
        // An executor of any version reads these two texts, and then compares the first with its own.
        Ok(postcard::to_stdvec(&(VERSION, "", queries, scans))?)
    }

    pub fn queries(&self) -> impl ExactSizeIterator<Item = PlannedQuery<'_>> {
        self.queries
            .iter()
            .map(|OwnedQuery { query, joins, plan }| PlannedQuery { query, joins, plan })
    }

    /// Says what keyed state may take, unless the user has.
    pub fn limit_memory(&mut self, memory: Option<u64>) {
        for OwnedQuery { plan, .. } in &mut self.queries {
            plan.memory = plan.memory.or(memory);
        }
    }

    pub fn decode(bytes: &[u8]) -> Result<WorkOrder> {
        let ((version, _), rest) =
            postcard::take_from_bytes::<(&str, &str)>(bytes).context("the order is corrupt")?;
        if version != VERSION {
            bail!(
                "the executors' binary is rddtool {VERSION}, but the client is {version}; give a matching --executor-binary"
            );
        }
        let mut order: WorkOrder = postcard::from_bytes(rest).context("the order is corrupt")?;
        for OwnedQuery { query, plan, .. } in &mut order.queries {
            query.functions = jobs::functions().collect();
            for read_plan in plan.files.iter_mut().flat_map(|file| &mut file.read_plan) {
                read_plan.link(jobs::decoders());
            }
        }
        Ok(order)
    }
}

/// What a frame holds.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Payload {
    /// For a reducer: entries of the state's table of this index.
    Entries(usize),
    /// The rejected lines and the summary of this split.
    Summary(usize),
    /// For the client: complete groups of this question.
    Groups(usize),
    /// For the client: a packet of listed records.
    Records,
}

/// The number of a query, and what a frame holds of it.
pub type FrameLabel = (usize, Payload);

pub fn write_frame(
    reducer: usize,
    label: FrameLabel,
    data: &impl Serialize,
    out: &mut impl Write,
) -> io::Result<()> {
    let data = postcard::to_stdvec(data).map_err(io::Error::other)?;
    write_bytes(reducer, label, &data, out)
}

pub fn write_bytes(
    reducer: usize,
    label: FrameLabel,
    data: &[u8],
    out: &mut impl Write,
) -> io::Result<()> {
    let head = postcard::to_stdvec(&label).map_err(io::Error::other)?;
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
    mut take: impl FnMut(FrameLabel, &[u8]) -> Result<()>,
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
        let (label, data) = postcard::take_from_bytes(&frame)?;
        take(label, data)?;
    }
}

/// What has come back for one query so far.
struct QueryResults {
    groups: Vec<FinishedGroups>,
    summaries: Vec<Option<SplitSummary>>,
}

/// For each query, the groups of its questions and the summaries of all its splits, from what the reducers wrote. Listed
/// records go to `receive`, in order.
pub fn gather(
    queries: &[PlannedQuery],
    frames: &mut impl Read,
    receive: &dyn Fn(RecordPacket),
) -> Result<Vec<Scanned<Vec<FinishedGroups>>>> {
    const CORRUPT: &str = "a frame from Spark is corrupt, or came twice";
    let nothing_yet = |PlannedQuery { query, plan, .. }: &PlannedQuery| QueryResults {
        groups: query
            .questions
            .iter()
            .map(|_| FinishedGroups::default())
            .collect(),
        summaries: plan.splits.iter().map(|_| None).collect(),
    };
    let mut gathered = Vec::from_iter(queries.iter().map(nothing_yet));
    // Packets come in any order, and may be more than memory holds.
    let spool = SpillFile::buffered(8 << 20);
    let mut packets = Vec::new();
    let store = BlobStore::new(Budget(queries[0].plan.memory));
    read_frames(frames, |(query, piece), data| {
        let QueryResults { groups, summaries } = gathered.get_mut(query).context(CORRUPT)?;
        match piece {
            Payload::Groups(question) if question < groups.len() => {
                let mut more: FinishedGroups = postcard::from_bytes(data)?;
                more.move_to(&store)?;
                groups[question].append(more);
            }
            Payload::Summary(split) if matches!(summaries.get(split), Some(None)) => {
                let (rejects, mut summary): (&[u8], SplitSummary) = postcard::from_bytes(data)?;
                summary.add_rejects(rejects)?;
                summaries[split] = Some(summary);
            }
            Payload::Records => {
                let rank = postcard::from_bytes::<RecordPacket>(data)?.rank();
                packets.push((rank, spool.append(data)?));
            }
            _ => bail!(CORRUPT),
        }
        Ok(())
    })?;
    packets.sort_unstable_by_key(|&(rank, _)| rank);
    for (_, extent) in packets {
        receive(postcard::from_bytes(&spool.read(extent)?)?);
    }
    let mut scanned = Vec::new();
    for QueryResults { groups, summaries } in gathered {
        let summaries = summaries.into_iter().collect::<Option<_>>();
        let summaries = summaries.context("a split did not come back from Spark")?;
        scanned.push(Scanned::new(groups, summaries));
    }
    Ok(scanned)
}
