//! Follows the lines of Spark and of the driver.

use std::collections::VecDeque;

use anyhow::anyhow;

use super::settings::Listener;

/// Hadoop tries to connect once a second, for a quarter of an hour.
const RETRIES_HEARD: u32 = 15;
const LAST_LINES: usize = 30;

/// Turns the lines of Spark into progress and messages.
pub struct SparkLog<'a> {
    listener: &'a dyn Listener,
    advance: &'a dyn Fn(u64),
    pub application: Option<String>,
    retries: u32,
    waiting: bool,
    pub last: VecDeque<String>,
}

impl<'a> SparkLog<'a> {
    pub fn new(listener: &'a dyn Listener, advance: &'a dyn Fn(u64)) -> Self {
        SparkLog {
            listener,
            advance,
            application: None,
            retries: 0,
            waiting: false,
            last: VecDeque::new(),
        }
    }

    /// Returns an error if waiting any longer is of no use.
    pub fn hear(&mut self, line: String) -> Option<anyhow::Error> {
        if let Some(done) = line.strip_prefix("rddtool-driver: done ") {
            (self.advance)(done.parse().unwrap_or(0));
            return None;
        }
        self.listener.spark_line(&line);
        let announced = ["rddtool-driver: application ", "Submitting application "]
            .iter()
            .find_map(|words| line.split_once(words));
        if self.application.is_none()
            && let Some(id) = announced.and_then(|(_, rest)| rest.split(' ').next())
        {
            self.listener.notice(&format!("Spark application {id}"));
            self.application = Some(id.to_owned());
        }
        if !self.waiting && line.contains("Initial job has not accepted any resources") {
            self.waiting = true;
            self.listener
                .notice("waiting for executors: the cluster has no worker with enough free cores and memory");
        }
        if let Some((_, server)) = line
            .split_once("Retrying connect to server: ")
            .filter(|_| self.application.is_none())
        {
            self.retries += 1;
            if self.retries >= RETRIES_HEARD {
                let server = server.split(". ").next().unwrap_or(server);
                return Some(anyhow!(
                    "cannot reach YARN's resource manager or HDFS's name node at {server}; check HADOOP_CONF_DIR"
                ));
            }
        }
        // The frames of a stack trace would crowd out its message.
        if !line.starts_with("\tat ") {
            self.last.push_back(line);
            self.last
                .drain(..self.last.len().saturating_sub(LAST_LINES));
        }
        None
    }
}
