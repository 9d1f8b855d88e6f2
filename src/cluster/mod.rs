//! Hands a job's splits to Apache Spark, which schedules, shuffles and retries. This binary does all the reading
//! and merging, on the executors.

mod executor;
mod interrupt;
mod log;
mod properties;
mod settings;
mod spark;
mod staging;
mod submit;
#[cfg(test)]
mod tests;
mod tools;
mod wire;

pub use executor::{ExecutorTask, serve};
pub use settings::{Cluster, DeployMode, Interrupted, Listener};
pub use spark::Spark;
