//! What this binary does when a Spark task calls it.

use std::io::{BufWriter, Read, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use parking_lot::Mutex;

use super::wire::{self, Order, Piece};
use crate::engine::{self, Lister, State};
use crate::input::{Fault, SpillFile};

#[derive(clap::Args)]
pub struct Task {
    order: PathBuf,
    #[arg(long)]
    threads: usize,
    /// Scan the splits of this task. Without it, merge the frames of standard input
    #[arg(long, requires = "reducers")]
    scan: Option<usize>,
    #[arg(long)]
    reducers: Option<std::num::NonZeroUsize>,
    /// What keyed state may take, unless the user has said
    #[arg(long)]
    memory: Option<u64>,
}

pub fn serve(task: &Task, input: &mut impl Read, out: &mut (impl Write + Send)) -> Result<()> {
    engine::prepare_for_limits();
    let mut order = Order::decode(
        &std::fs::read(&task.order)
            .with_context(|| format!("cannot read {}", task.order.display()))?,
    )?;
    order.plan.memory = order.plan.memory.or(task.memory);
    rayon::ThreadPoolBuilder::new()
        .num_threads(task.threads)
        .use_current_thread()
        .build_global()?;
    let out = &mut BufWriter::with_capacity(1 << 20, out);
    match task.scan.zip(task.reducers) {
        Some((index, reducers)) => scan(&order, index, reducers.get(), out),
        None => merge(&order, input, out),
    }?;
    Ok(out.flush()?)
}

pub(super) fn scan(
    Order {
        query,
        joins,
        plan,
        tasks,
    }: &Order,
    task: usize,
    reducers: usize,
    out: &mut (impl Write + Send),
) -> Result<()> {
    let splits = tasks.get(task).context("no such task")?.clone();
    let out = Mutex::new(out);
    let (state, summaries) = if query.listing.is_some() {
        let send =
            |parcel| wire::write_frame(task % reducers, Piece::Records, &parcel, &mut **out.lock());
        (
            None,
            Lister::scan_for_client(query, joins, plan, splits.clone(), &send)?,
        )
    } else {
        let scanned = engine::scan(query, joins, plan, splits.clone(), &Default::default())?;
        (Some(scanned.outcome), scanned.summaries)
    };
    for (split, mut summary) in splits.zip(summaries) {
        let source = &plan.sources[plan.splits[split].source];
        // These may be this machine's trouble alone, so they fail the task and Spark tries it again elsewhere.
        // Any other fault is in the data, and the client weighs it.
        match &summary.fault {
            Some(Fault::Unreadable(cause)) if source.is_missing_here() => {
                bail!(
                    "{}: executors cannot see this file ({cause}); put it on HDFS, or at the same path on every node",
                    source.name
                )
            }
            Some(fault @ (Fault::Unreadable(_) | Fault::Shrunk)) => {
                bail!("{}: {fault}", source.name)
            }
            _ => wire::write_frame(
                split % reducers,
                Piece::Summary(split),
                &(summary.take_rejects()?, summary),
                &mut **out.lock(),
            )?,
        }
    }
    let Some(state) = state else { return Ok(()) };
    state.export(reducers, &|reducer, table, entries| {
        wire::write_frame(reducer, Piece::Entries(table), entries, &mut **out.lock())
    })
}

/// Writes nothing until all is read, since the driver reads nothing until it has written all.
pub(super) fn merge(
    Order { query, plan, .. }: &Order,
    input: &mut impl Read,
    out: &mut impl Write,
) -> Result<()> {
    let state = State::for_imports(query, plan.memory);
    let spool = SpillFile::buffered(8 << 20);
    let mut for_client = Vec::new();
    wire::read_frames(input, |piece, data| {
        match piece {
            Piece::Entries(table) => state.absorb_all(table, postcard::from_bytes(data)?),
            _ => for_client.push((piece, spool.append(data)?)),
        }
        Ok(())
    })?;
    for (piece, extent) in for_client {
        wire::write_bytes(0, piece, &spool.read(extent)?, out)?;
    }
    for (question, kept) in engine::finish(&state, query, false)?
        .into_iter()
        .enumerate()
    {
        for kept in kept.into_pieces() {
            wire::write_frame(0, Piece::Groups(question), &kept, out)?;
        }
    }
    Ok(())
}
