//! Checks a cluster, cuts a plan into its tasks, and has it scan them.

use std::io::BufReader;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Context, Result};

use super::properties::Properties;
use super::settings::{Cluster, DeployMode, Listener};
use super::staging::Staging;
use super::submit::Submission;
use super::tools::SparkTools;
use super::wire::{self, ScanTask, WorkOrder};
use crate::engine::{self, FinishedGroups, PlannedQuery, RecordPacket, ScanPlan, Scanned};
use crate::input::{self, Place};
use crate::question::UsageError;

/// A cluster that passed the checks that can be made from here.
pub struct Spark {
    cluster: Cluster,
    tools: SparkTools,
}

impl Spark {
    pub fn check(cluster: Cluster, inputs: &[Place]) -> Result<Spark> {
        if inputs.iter().any(Place::is_stdin) {
            return Err(UsageError(
                "--master needs files: executors cannot read this machine's standard input"
                    .to_owned(),
            )
            .into());
        }
        if cluster.deploy_mode == DeployMode::Cluster && cluster.master != "yarn" {
            return Err(UsageError("--deploy-mode cluster needs --master yarn".to_owned()).into());
        }
        let tools = SparkTools::find()?;
        if let Some(masters) = cluster.master.strip_prefix("spark://") {
            // Spark itself would try for a minute, and then say so in a stack trace.
            input::reach(masters)
                .with_context(|| format!("cannot reach the Spark master {}", cluster.master))?;
        }
        Ok(Spark { cluster, tools })
    }

    /// A task costs a process and a shuffle of its keys, so tasks are large, unless that would leave few of them.
    fn split_size(&self, plan: &ScanPlan) -> u64 {
        self.cluster
            .split_size
            .unwrap_or_else(|| (plan.stored_len().unwrap_or(0) / 16).clamp(128 << 20, 1 << 30))
    }

    pub fn divide(&self, plan: &mut ScanPlan) -> Result<()> {
        if let Some(pipe) = plan.sources.iter().find(|source| source.is_pipe()) {
            return Err(
                UsageError(format!("--master needs files, and {} is a pipe", pipe.name)).into(),
            );
        }
        plan.divide(self.split_size(plan))
    }

    /// Each task's splits: small files go together.
    fn tasks(&self, plan: &ScanPlan) -> Vec<Range<usize>> {
        let limit = self.split_size(plan);
        let mut tasks = Vec::<Range<usize>>::new();
        let mut size = 0;
        for (index, split) in plan.splits.iter().enumerate() {
            let len = split.stored_len(&plan.sources[split.source]).unwrap_or(0);
            match tasks.last_mut().filter(|_| size + len <= limit) {
                Some(task) => {
                    task.end = index + 1;
                    size += len;
                }
                None => {
                    tasks.push(index..index + 1);
                    size = len;
                }
            }
        }
        tasks
    }

    /// One Spark application, of this `name`, that scans for all the queries. Its reducers send back only the groups that
    /// can be shown. A query that lists records must be alone.
    pub fn scan(
        &self,
        name: &str,
        queries: &[PlannedQuery],
        meter: &Arc<AtomicU64>,
        listener: &dyn Listener,
        receive: &dyn Fn(RecordPacket),
    ) -> Result<Vec<Scanned<Vec<FinishedGroups>>>> {
        let mut tasks = Vec::new();
        let mut locations = String::new();
        let mut total = 0;
        for sharing in engine::shared_scans(queries) {
            let plan = queries[sharing[0]].plan;
            total += plan.stored_len().unwrap_or(0);
            for splits in self.tasks(plan) {
                locations += &whereabouts(plan, splits.start);
                let queries = sharing.clone();
                tasks.push(ScanTask { queries, splits });
            }
        }
        if tasks.is_empty() {
            return wire::gather(queries, &mut std::io::empty(), receive);
        }
        let Spark { cluster, tools } = self;
        let order = WorkOrder::encode(queries, &tasks)?;
        let properties = &Properties::find(&tools.home(), &cluster.conf);
        let staging = &Staging::new(cluster, properties, &order, &locations)?;
        let before = meter.load(Ordering::Relaxed);
        let advance = |done: u64| {
            meter.store(
                before + total / tasks.len() as u64 * done,
                Ordering::Relaxed,
            )
        };
        Submission {
            tools,
            cluster,
            properties,
            staging,
            job: name,
            lists_records: queries.iter().any(|planned| planned.query.keeps_records()),
        }
        .run(listener, &advance)?;
        meter.store(before + total, Ordering::Relaxed);

        let mut frames = BufReader::with_capacity(1 << 20, staging.result()?);
        wire::gather(queries, &mut frames, receive)
    }
}

/// A line for the driver: the middle of a split and its file, if that is on HDFS.
fn whereabouts(plan: &ScanPlan, split: usize) -> String {
    let source = &plan.sources[plan.splits[split].source];
    let split = &plan.splits[split];
    match source.place.outermost() {
        Place::Hdfs(url) if !url.contains(['\n', '\r']) => {
            format!(
                "{} {url}\n",
                split.start + split.stored_len(source).unwrap_or(0) / 2
            )
        }
        _ => "\n".to_owned(),
    }
}
