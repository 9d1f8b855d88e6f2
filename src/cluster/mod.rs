//! Hands a job's splits to Apache Spark, which schedules, shuffles and retries. This binary does all the reading
//! and merging, on the executors.

mod executor;
mod interrupt;
mod log;
mod staging;
mod submit;
#[cfg(test)]
mod tests;
mod wire;

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Context, Result};
pub use executor::{Task, serve};

use self::staging::Staging;
use self::submit::Tools;
use crate::engine::{self, Job, Plan, Scanned, Usage};
use crate::input::{self, Place};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum DeployMode {
    Client,
    Cluster,
}

/// What the user said about the cluster.
pub struct Cluster {
    pub master: String,
    pub deploy_mode: DeployMode,
    pub conf: Vec<String>,
    pub executor_binary: Option<PathBuf>,
    pub split_size: Option<u64>,
}

/// Hears how a Spark run goes.
pub trait Listener {
    fn notice(&self, message: &str);

    /// A line of Spark's own logging.
    fn spark_line(&self, line: &str);

    /// The end of that logging, after a failure that it may explain.
    fn last_words(&self, lines: &[String]);
}

#[derive(Debug, thiserror::Error)]
#[error("interrupted; the Spark application was stopped")]
pub struct Interrupted;

/// A cluster that passed the checks that can be made from here.
pub struct Spark {
    cluster: Cluster,
    tools: Tools,
}

impl Cluster {
    pub fn check(self, inputs: &[Place]) -> Result<Spark> {
        if inputs.contains(&Place::Stdin) {
            return Err(Usage(
                "--master needs files: executors cannot read this machine's standard input".to_owned(),
            )
            .into());
        }
        if self.deploy_mode == DeployMode::Cluster && self.master != "yarn" {
            return Err(Usage("--deploy-mode cluster needs --master yarn".to_owned()).into());
        }
        let tools = Tools::find()?;
        if let Some(masters) = self.master.strip_prefix("spark://") {
            // Spark itself would try for a minute, and then say so in a stack trace.
            input::reach(masters)
                .with_context(|| format!("cannot reach the Spark master {}", self.master))?;
        }
        Ok(Spark { cluster: self, tools })
    }
}

impl Spark {
    /// A task costs a process and a shuffle of its keys, so tasks are large, unless that would leave few of them.
    fn split_size<D: Send>(&self, plan: &Plan<D>) -> u64 {
        self.cluster
            .split_size
            .unwrap_or_else(|| (plan.stored_len().unwrap_or(0) / 16).clamp(128 << 20, 1 << 30))
    }

    pub fn divide<D: Send>(&self, plan: &mut Plan<D>) -> Result<()> {
        if let Some(pipe) = plan.sources.iter().find(|source| source.len.is_none()) {
            return Err(Usage(format!("--master needs files, and {} is a pipe", pipe.name)).into());
        }
        plan.divide(self.split_size(plan))
    }

    /// Each task's splits: small files go together.
    fn tasks<D: Send>(&self, plan: &Plan<D>) -> Vec<Range<usize>> {
        let (limit, mut tasks, mut size) = (self.split_size(plan), Vec::<Range<usize>>::new(), 0);
        for (index, split) in plan.splits.iter().enumerate() {
            let len = split.stored_len(&plan.sources[split.source]).unwrap_or(0);
            match tasks.last_mut().filter(|_| size + len <= limit) {
                Some(task) => (task.end, size) = (index + 1, size + len),
                None => {
                    tasks.push(index..index + 1);
                    size = len;
                }
            }
        }
        tasks
    }

    /// One Spark application that scans the whole plan. The state that comes back is settled and pruned.
    pub fn scan<J: Job>(
        &self,
        job: &J,
        plan: &Plan<J::Dialect>,
        meter: &Arc<AtomicU64>,
        listener: &dyn Listener,
    ) -> Result<Scanned<J::State>> {
        let tasks = self.tasks(plan);
        if tasks.is_empty() {
            return engine::scan(job, plan, 0..0, meter);
        }
        let staging = Staging::new(&self.cluster, &wire::encode_order(job, plan, &tasks)?)?;
        let (before, total) = (meter.load(Ordering::Relaxed), plan.stored_len().unwrap_or(0));
        let advance = |done: u64| meter.store(before + total / tasks.len() as u64 * done, Ordering::Relaxed);
        submit::run(&self.tools, &self.cluster, &staging, (J::NAME, tasks.len()), listener, &advance)?;
        meter.store(before + total, Ordering::Relaxed);

        wire::gather(job, plan.splits.len(), &staging.result()?)
    }
}
