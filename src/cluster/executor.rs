//! What this binary does when a Spark task calls it.

use std::io::{BufWriter, Read, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, bail};

use super::wire::{self, Order};
use crate::engine::{self, Job, Scanned};
use crate::input::Fault;
use crate::jobs::accidents::Accidents;
use crate::jobs::group::Group;
use crate::jobs::logs::Logs;
use crate::jobs::meteo::Meteo;
use crate::jobs::ventes::Ventes;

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
}

pub fn serve(task: &Task, input: &mut impl Read, out: &mut impl Write) -> Result<()> {
    let order =
        std::fs::read(&task.order).with_context(|| format!("cannot read {}", task.order.display()))?;
    let (name, order) = wire::open_order(&order)?;
    rayon::ThreadPoolBuilder::new().num_threads(task.threads).use_current_thread().build_global()?;
    let out = &mut BufWriter::with_capacity(1 << 20, out);
    match name {
        Ventes::NAME => perform::<Ventes>(task, order, input, out),
        Logs::NAME => perform::<Logs>(task, order, input, out),
        Meteo::NAME => perform::<Meteo>(task, order, input, out),
        Accidents::NAME => perform::<Accidents>(task, order, input, out),
        Group::NAME => perform::<Group>(task, order, input, out),
        _ => bail!("unknown job {name}"),
    }?;
    Ok(out.flush()?)
}

fn perform<J: Job>(task: &Task, order: &[u8], input: &mut impl Read, out: &mut impl Write) -> Result<()> {
    let order = wire::decode_order::<J>(order)?;
    match task.scan.zip(task.reducers) {
        Some((index, reducers)) => scan(order, index, reducers.get(), out),
        None => merge(&order.job, input, out),
    }
}

pub(super) fn scan<J: Job>(
    Order { job, plan, tasks }: Order<J>,
    task: usize,
    reducers: usize,
    out: &mut impl Write,
) -> Result<()> {
    let splits = tasks.get(task).context("no such task")?.clone();
    let Scanned { mut state, summaries } = engine::scan(&job, &plan, splits.clone(), &Default::default())?;
    for (split, summary) in splits.zip(summaries) {
        let source = &plan.sources[plan.splits[split].source];
        // These may be this machine's trouble alone, so they fail the task and Spark tries it again elsewhere.
        // Any other fault is in the data, and the client weighs it.
        match &summary.fault {
            Some(Fault::Unreadable(cause)) if source.is_missing_here() => bail!(
                "{}: executors cannot see this file ({cause}); put it on HDFS, or at the same path on every node",
                source.name
            ),
            Some(fault @ (Fault::Unreadable(_) | Fault::Shrunk)) => bail!("{}: {fault}", source.name),
            _ => wire::write_summary(split, summary, reducers, out)?,
        }
    }
    job.settle(&mut state);
    wire::write_state::<J>(&mut state, reducers, out)
}

/// Writes nothing until all is read, since the driver reads nothing until it has written all.
pub(super) fn merge<J: Job>(job: &J, input: &mut impl Read, out: &mut impl Write) -> Result<()> {
    let (mut state, mut summaries) = (job.new_state(), Vec::new());
    wire::absorb::<J>(input, &mut state, |split, summary| {
        summaries.push((split, summary));
        Ok(())
    })?;
    summaries.into_iter().try_for_each(|(split, summary)| wire::write_summary(split, summary, 1, out))?;
    job.prune(&mut state);
    wire::write_state::<J>(&mut state, 1, out)
}
