//! Runs `spark-submit`, and stops the application when the user interrupts.

use std::path::Path;
use std::process::Command;
use std::sync::mpsc::RecvTimeoutError;

use anyhow::{Context, Result, anyhow};

use super::interrupt::Interrupt;
use super::log::SparkLog;
use super::properties::Properties;
use super::settings::{Cluster, DeployMode, Interrupted, Listener};
use super::staging::Staging;
use super::tools::{SparkTools, TICK, spawn, terminate};

/// One application.
pub struct Submission<'a> {
    pub tools: &'a SparkTools,
    pub cluster: &'a Cluster,
    pub properties: &'a Properties,
    pub staging: &'a Staging,
    pub job: &'a str,
    pub lists_records: bool,
}

impl Submission<'_> {
    fn command(&self) -> Result<Command> {
        let Submission {
            tools,
            cluster,
            properties,
            staging,
            job,
            lists_records,
        } = self;
        let mut command = tools.submit();
        let mode = if cluster.deploy_mode == DeployMode::Cluster {
            "cluster"
        } else {
            "client"
        };
        command.args(["--master", &cluster.master, "--deploy-mode", mode]);
        command.args([
            "--name",
            properties
                .get("spark.app.name")
                .unwrap_or(&format!("rddtool {job}")),
        ]);

        // The flag takes the place of these settings, so their files go in it.
        let mut files: Vec<String> = staging
            .files
            .iter()
            .map(|file| file_url(file))
            .collect::<Result<_>>()?;
        let on_yarn = Some("spark.yarn.dist.files").filter(|_| cluster.master == "yarn");
        files.extend(
            on_yarn
                .into_iter()
                .chain(["spark.files"])
                .filter_map(|key| properties.get(key))
                .map(str::to_owned),
        );
        files.dedup();
        command.args(["--files", &files.join(",")]);

        command.env(
            "SPARK_SUBMIT_OPTS",
            format!(
                "{QUICK_JIT} {}",
                std::env::var("SPARK_SUBMIT_OPTS").unwrap_or_default()
            ),
        );
        let unset = DEFAULTS
            .into_iter()
            .filter(|(key, _)| properties.get(key).is_none())
            .map(|(key, value)| format!("{key}={value}"));
        let tags = properties
            .get("spark.yarn.tags")
            .into_iter()
            .chain([staging.tag()])
            .collect::<Vec<_>>()
            .join(",");
        // Without the first, the result would be looked for before it is there.
        let needed = [
            "spark.yarn.submit.waitAppCompletion=true".to_owned(),
            format!("spark.yarn.tags={tags}"),
        ];
        for setting in unset.chain(cluster.conf.iter().cloned()).chain(needed) {
            command.args(["--conf", &setting]);
        }
        command.arg(staging.driver()).arg(staging.outbox());
        command.arg(if *lists_records { "records" } else { "groups" });
        Ok(command)
    }

    /// `advance` is told how many tasks are done.
    pub fn run(&self, listener: &dyn Listener, advance: &dyn Fn(u64)) -> Result<()> {
        let interrupt = Interrupt::watch();
        let command = self.command()?;
        let script = Path::new(command.get_program()).to_owned();
        let (mut child, lines) =
            spawn(command).with_context(|| format!("cannot run {}", script.display()))?;
        let mut log = SparkLog::new(listener, advance);
        let status = loop {
            let stop = match lines.recv_timeout(TICK) {
                _ if interrupt.is_raised() => Some(Interrupted.into()),
                Ok(line) => log.hear(line),
                Err(RecvTimeoutError::Disconnected) => break child.wait()?,
                // What spark-submit started may outlive it, and hold the pipe open.
                Err(RecvTimeoutError::Timeout) => match child.try_wait()? {
                    Some(status) => break status,
                    None => None,
                },
            };
            if let Some(error) = stop {
                terminate(&mut child);
                for line in lines.try_iter() {
                    log.hear(line);
                }
                if self.cluster.master == "yarn" && error.is::<Interrupted>() {
                    self.tools
                        .kill_on_yarn(log.application, self.staging.tag())?;
                }
                return Err(error);
            }
        };
        // A failure's file may be that of an earlier attempt, so success comes first.
        if status.success() {
            return Ok(());
        } else if let Some(failure) = self.staging.failure() {
            return Err(anyhow!(failure));
        }
        listener.last_words(log.last.make_contiguous());
        let hint = log
            .application
            .filter(|_| self.cluster.deploy_mode == DeployMode::Cluster)
            .map(|id| format!("; see `yarn logs -applicationId {id}`"));
        Err(anyhow!(
            "spark-submit failed ({status}); its last lines are above{}",
            hint.unwrap_or_default()
        ))
    }
}

/// For what neither the user nor the site has set.
const DEFAULTS: [(&str, &str); 4] = [
    ("spark.ui.showConsoleProgress", "false"),
    ("spark.yarn.report.interval", "250ms"),
    ("spark.executorEnv.JDK_JAVA_OPTIONS", QUICK_JIT),
    ("spark.yarn.appMasterEnv.JDK_JAVA_OPTIONS", QUICK_JIT),
];

/// Spark's JVMs only start up and pass frames along, so their optimising compiler would cost more than it saves.
/// It goes through the environment, which leaves a site's `extraJavaOptions` in force.
const QUICK_JIT: &str = "-XX:TieredStopAtLevel=1";

/// `--files` is a list of URLs separated by commas, so a path's own commas and spaces are escaped.
fn file_url(path: &Path) -> Result<String> {
    let escape = |&byte: &u8| {
        if byte.is_ascii_alphanumeric() || b"/-_.".contains(&byte) {
            char::from(byte).to_string()
        } else {
            format!("%{byte:02X}")
        }
    };
    Ok(format!(
        "file://{}",
        std::path::absolute(path)?
            .as_os_str()
            .as_encoded_bytes()
            .iter()
            .map(escape)
            .collect::<String>()
    ))
}
