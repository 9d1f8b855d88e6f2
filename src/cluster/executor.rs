//! What this binary does when a Spark task calls it.

use std::io::{BufWriter, Read, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use parking_lot::Mutex;

use super::wire::{self, Payload, ScanTask, WorkOrder};
use crate::engine::{
    self, Budget, FinishedGroups, PlannedQuery, RecordPrinter, ScanPlan, SharedTables, SplitSummary,
};
use crate::input::{Fault, SpillFile};

#[derive(clap::Args)]
pub struct ExecutorTask {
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

pub fn serve(
    task: &ExecutorTask,
    input: &mut impl Read,
    out: &mut (impl Write + Send),
) -> Result<()> {
    engine::prepare_for_limits();
    let mut order = WorkOrder::decode(
        &std::fs::read(&task.order)
            .with_context(|| format!("cannot read {}", task.order.display()))?,
    )?;
    order.limit_memory(task.memory);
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
    order: &WorkOrder,
    task: usize,
    reducers: usize,
    out: &mut (impl Write + Send),
) -> Result<()> {
    let ScanTask { queries, splits } = order.scans.get(task).context("no such task")?;
    let all = Vec::from_iter(order.queries());
    let planned = Vec::from_iter(queries.iter().map(|&number| all[number]));
    let out = Mutex::new(out);
    let send_summaries = |number: usize, summaries: Vec<SplitSummary>| {
        for (split, mut summary) in splits.clone().zip(summaries) {
            check_machine(all[number].plan, split, &summary)?;
            let data = (summary.take_rejects()?, summary);
            let label = (number, Payload::Summary(split));
            wire::write_frame(split % reducers, label, &data, &mut **out.lock())?;
        }
        anyhow::Ok(())
    };
    if let [PlannedQuery { query, joins, plan }] = planned[..]
        && query.listing.is_some()
    {
        let label = (queries[0], Payload::Records);
        let send = |packet| wire::write_frame(task % reducers, label, &packet, &mut **out.lock());
        let summaries = RecordPrinter::scan_for_client(query, joins, plan, splits.clone(), &send)?;
        return send_summaries(queries[0], summaries);
    }
    let scanned = engine::scan(&planned, splits.clone(), &Default::default())?;
    for (&number, scanned) in queries.iter().zip(scanned) {
        send_summaries(number, scanned.summaries)?;
        for question in 0..all[number].query.questions.len() {
            let pages = scanned.outcome.take_pages(question);
            if pages.is_empty() {
                continue;
            }
            // Ungrouped records have nothing to be merged with, so a reducer only passes them on.
            for piece in FinishedGroups::of_pages(pages).into_pieces() {
                let label = (number, Payload::Groups(question));
                wire::write_frame(task % reducers, label, &piece, &mut **out.lock())?;
            }
        }
        scanned
            .outcome
            .export(reducers, &|reducer, table, entries| {
                let label = (number, Payload::Entries(table));
                wire::write_frame(reducer, label, entries, &mut **out.lock())
            })?;
    }
    Ok(())
}

/// Fails the task for what may be this machine's trouble alone, so that Spark tries it again elsewhere. Any other fault is
/// in the data, and the client weighs it.
fn check_machine(plan: &ScanPlan, split: usize, summary: &SplitSummary) -> Result<()> {
    let source = &plan.sources[plan.splits[split].source];
    match &summary.fault {
        Some(Fault::Unreadable(cause)) if source.is_missing_here() => bail!(
            "{}: executors cannot see this file ({cause}); put it on HDFS, or at the same path on every node",
            source.name
        ),
        Some(fault @ (Fault::Unreadable(_) | Fault::Shrunk)) => bail!("{}: {fault}", source.name),
        _ => Ok(()),
    }
}

/// Writes nothing until all is read, since the driver reads nothing until it has written all.
pub(super) fn merge(order: &WorkOrder, input: &mut impl Read, out: &mut impl Write) -> Result<()> {
    let count = order.queries().len();
    let new_state = |PlannedQuery { query, plan, .. }| {
        SharedTables::for_imports(query, Budget(plan.memory).divided(count).0)
    };
    let states = Vec::from_iter(order.queries().map(new_state));
    let spool = SpillFile::buffered(8 << 20);
    let mut for_client = Vec::new();
    wire::read_frames(input, |label, data| {
        match label {
            (query, Payload::Entries(table)) => {
                states[query].absorb_all(table, postcard::from_bytes(data)?)
            }
            _ => for_client.push((label, spool.append(data)?)),
        }
        Ok(())
    })?;
    for (label, extent) in for_client {
        wire::write_bytes(0, label, &spool.read(extent)?, out)?;
    }
    for (number, (planned, state)) in order.queries().zip(states).enumerate() {
        let finished = engine::finish(&state, planned.query, false)?;
        for (question, groups) in finished.into_iter().enumerate() {
            for piece in groups.into_pieces() {
                wire::write_frame(0, (number, Payload::Groups(question)), &piece, out)?;
            }
        }
    }
    Ok(())
}
