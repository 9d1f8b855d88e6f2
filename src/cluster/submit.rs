//! Runs `spark-submit`, and stops the application when the user interrupts.

use std::env;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};

use super::interrupt::Interrupt;
use super::log::Log;
use super::settings::{Cluster, DeployMode, Interrupted, Listener};
use super::staging::Staging;

const TICK: Duration = Duration::from_millis(20);
/// How long Spark has to stop cleanly.
const GRACE: Duration = Duration::from_secs(20);

/// Spark's scripts.
pub struct Tools {
    submit: PathBuf,
}

impl Tools {
    pub fn find() -> Result<Tools> {
        let home = env::var_os("SPARK_HOME").map(|home| Path::new(&home).join("bin"));
        let path = env::var_os("PATH").unwrap_or_default();
        let mut candidates =
            home.into_iter().chain(env::split_paths(&path)).map(|folder| folder.join("spark-submit"));
        let submit = candidates.find(|candidate| candidate.is_file());
        let advice = "--master needs spark-submit, which is in neither $SPARK_HOME/bin nor PATH; `pip install pyspark` provides it";
        Ok(Tools { submit: submit.context(advice)? })
    }

    fn beside(&self, name: &str) -> PathBuf {
        self.submit.canonicalize().as_ref().unwrap_or(&self.submit).with_file_name(name)
    }
}

/// Runs the driver for `tasks` tasks of the job `name`. `advance` is told how many of them are done.
pub fn run(
    tools: &Tools,
    cluster: &Cluster,
    staging: &Staging,
    (name, tasks): (&str, usize),
    listener: &dyn Listener,
    advance: &dyn Fn(u64),
) -> Result<()> {
    let mode = if cluster.deploy_mode == DeployMode::Cluster { "cluster" } else { "client" };
    let files: Vec<String> = staging.files.iter().map(|file| file_url(file)).collect::<Result<_>>()?;
    let mut command = Command::new(&tools.submit);
    command.args(["--master", &cluster.master, "--deploy-mode", mode, "--name", &format!("rddtool {name}")]);
    command.args(["--files", &files.join(",")]);
    let own_options = env::var("SPARK_SUBMIT_OPTS").unwrap_or_default();
    command.env("SPARK_SUBMIT_OPTS", format!("{QUICK_JIT} {own_options}"));
    for jvm in ["spark.executorEnv", "spark.yarn.appMasterEnv"] {
        command.args(["--conf", &format!("{jvm}.JDK_JAVA_OPTIONS={QUICK_JIT}")]);
    }
    for setting in DEFAULTS.into_iter().chain(cluster.conf.iter().map(String::as_str)) {
        command.args(["--conf", setting]);
    }
    // Without this the result would be looked for before it is there.
    command.args(["--conf", "spark.yarn.submit.waitAppCompletion=true"]);
    command.arg(staging.driver()).arg(staging.outbox()).arg(tasks.to_string());

    let interrupt = Interrupt::watch();
    let (mut child, lines) =
        spawn(command).with_context(|| format!("cannot run {}", tools.submit.display()))?;
    let mut log = Log::new(listener, advance);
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
            lines.try_iter().for_each(|line| _ = log.hear(line));
            if let Some(id) = log.application.as_ref().filter(|id| id.starts_with("application_")) {
                kill_on_yarn(tools, id)
                    .with_context(|| format!("interrupted; stop {id} with `yarn application -kill`"))?;
            }
            return Err(error);
        }
    };
    match staging.failure() {
        Some(failure) => Err(anyhow!(failure)),
        None if status.success() => Ok(()),
        None => {
            listener.last_words(log.last.make_contiguous());
            let hint = log
                .application
                .filter(|_| mode == "cluster")
                .map(|id| format!("; see `yarn logs -applicationId {id}`"));
            Err(anyhow!(
                "spark-submit failed ({status}); its last lines are above{}",
                hint.unwrap_or_default()
            ))
        }
    }
}

/// The user's `--conf` comes later, and so overrides these.
const DEFAULTS: [&str; 2] = ["spark.ui.showConsoleProgress=false", "spark.yarn.report.interval=250ms"];

/// Spark's JVMs only start up and pass frames along, so their optimising compiler would cost more than it saves.
/// It goes through the environment, which leaves a site's `extraJavaOptions` in force.
const QUICK_JIT: &str = "-XX:TieredStopAtLevel=1";

/// `--files` is a list of URLs separated by commas, so a path's own commas and spaces are escaped.
fn file_url(path: &Path) -> Result<String> {
    let escape = |&byte: &u8| match byte.is_ascii_alphanumeric() || b"/-_.".contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    Ok(format!(
        "file://{}",
        std::path::absolute(path)?.as_os_str().as_encoded_bytes().iter().map(escape).collect::<String>()
    ))
}

/// Starts `command` with all that it prints going to the returned channel.
fn spawn(mut command: Command) -> std::io::Result<(Child, Receiver<String>)> {
    let (reader, writer) = std::io::pipe()?;
    // In a group of its own, so that Ctrl-C reaches this process alone, which then stops things in order.
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    let child = command.stdin(Stdio::null()).stdout(writer.try_clone()?).stderr(writer).spawn()?;
    let (sender, lines) = mpsc::channel();
    std::thread::spawn(move || {
        let mut lines = BufReader::new(reader).split(b'\n').map_while(Result::ok);
        lines.try_for_each(|line| sender.send(String::from_utf8_lossy(&line).into_owned()))
    });
    Ok((child, lines))
}

/// Asks first, so that Spark's shutdown hooks run.
fn terminate(child: &mut Child) {
    #[cfg(unix)]
    let _ =
        rustix::process::kill_process(rustix::process::Pid::from_child(child), rustix::process::Signal::TERM);
    wait_or_kill(child);
}

fn wait_or_kill(child: &mut Child) -> bool {
    let deadline = Instant::now() + GRACE;
    while matches!(child.try_wait(), Ok(None)) && Instant::now() < deadline {
        std::thread::sleep(TICK);
    }
    let _ = child.kill();
    child.wait().is_ok_and(|status| status.success())
}

/// On YARN an application outlives its client. Hadoop's own command is among Spark's jars.
fn kill_on_yarn(tools: &Tools, id: &str) -> Result<()> {
    let mut command = Command::new(tools.beside("spark-class"));
    command.args(["org.apache.hadoop.yarn.client.cli.ApplicationCLI", "application", "-kill", id]);
    let (mut child, _lines) = spawn(command)?;
    wait_or_kill(&mut child).then_some(()).context("YARN did not confirm that it was stopped")
}
