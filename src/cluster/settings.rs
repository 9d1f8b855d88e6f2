//! What the user says about a cluster, and hears back from it.

use std::path::PathBuf;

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
