//! Runs `spark-submit`, follows what it says, and stops the application when the user interrupts.

use std::collections::VecDeque;
use std::env;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};

use super::staging::Staging;
use super::{Cluster, DeployMode, Interrupted, Listener};

const TICK: Duration = Duration::from_millis(20);
/// How long Spark has to stop cleanly.
const GRACE: Duration = Duration::from_secs(20);
/// Hadoop tries to connect once a second, for a quarter of an hour.
const RETRIES_HEARD: u32 = 15;
const LAST_LINES: usize = 30;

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
    let mut log =
        Log { listener, advance, application: None, retries: 0, waiting: false, last: VecDeque::new() };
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

/// Follows the lines of Spark and of the driver.
struct Log<'a> {
    listener: &'a dyn Listener,
    advance: &'a dyn Fn(u64),
    application: Option<String>,
    retries: u32,
    waiting: bool,
    last: VecDeque<String>,
}

impl Log<'_> {
    /// Returns an error if waiting any longer is of no use.
    fn hear(&mut self, line: String) -> Option<anyhow::Error> {
        if let Some(done) = line.strip_prefix("rddtool-driver: done ") {
            (self.advance)(done.parse().unwrap_or(0));
            return None;
        }
        self.listener.spark_line(&line);
        let announced = ["rddtool-driver: application ", "Submitting application "]
            .iter()
            .find_map(|words| line.split_once(words));
        if let (None, Some(id)) = (&self.application, announced.and_then(|(_, rest)| rest.split(' ').next()))
        {
            self.listener.notice(&format!("Spark application {id}"));
            self.application = Some(id.to_owned());
        }
        if line.contains("Initial job has not accepted any resources")
            && !std::mem::replace(&mut self.waiting, true)
        {
            self.listener
                .notice("waiting for executors: the cluster has no worker with enough free cores and memory");
        }
        if let Some((_, server)) =
            line.split_once("Retrying connect to server: ").filter(|_| self.application.is_none())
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
            self.last.drain(..self.last.len().saturating_sub(LAST_LINES));
        }
        None
    }
}

/// Catches Ctrl-C and SIGTERM while Spark runs. At other times they end the process at once.
struct Interrupt;

static WATCHING: AtomicBool = AtomicBool::new(false);
static RAISED: AtomicBool = AtomicBool::new(false);

impl Interrupt {
    fn watch() -> Interrupt {
        WATCHING.store(true, Ordering::SeqCst);
        // It fails only where an earlier round has set the same handler.
        let _ = ctrlc::set_handler(|| match WATCHING.load(Ordering::SeqCst) {
            true => RAISED.store(true, Ordering::SeqCst),
            false => std::process::exit(130),
        });
        Interrupt
    }

    fn is_raised(&self) -> bool {
        RAISED.load(Ordering::SeqCst)
    }
}

impl Drop for Interrupt {
    fn drop(&mut self) {
        WATCHING.store(false, Ordering::SeqCst);
    }
}
