//! Spark's scripts, and the processes that they start.

use std::env;
use std::ffi::OsString;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};

const SUBMIT: &str = "spark-submit";

pub const TICK: Duration = Duration::from_millis(20);
/// How long Spark has to stop cleanly.
const GRACE: Duration = Duration::from_secs(20);

/// Where Spark's scripts are.
pub struct SparkTools {
    submit: PathBuf,
    /// The `PATH` for Spark's scripts, if they would not find their Python on ours.
    path: Option<OsString>,
}

impl SparkTools {
    pub fn find() -> Result<SparkTools> {
        let path = env::var_os("PATH").unwrap_or_default();
        let home = env::var_os("SPARK_HOME").map(|home| Path::new(&home).join("bin"));
        for folder in home.into_iter().chain(env::split_paths(&path)) {
            let submit = folder.join(SUBMIT);
            if submit.is_file() {
                return Ok(SparkTools { submit, path: None });
            }
        }

        // The wheel's `spark` extra puts it beside rddtool, in an environment that pipx keeps off the `PATH`.
        let beside = env::current_exe().map(|rddtool| rddtool.with_file_name(SUBMIT));
        let Some(submit) = beside.ok().filter(|submit| submit.is_file()) else {
            bail!(
                "--master needs spark-submit, which is in neither $SPARK_HOME/bin nor PATH; \
                 `pip install pyspark` provides it"
            );
        };
        let environment = submit.parent().map(Path::to_owned);
        let folders = environment.into_iter().chain(env::split_paths(&path));
        let path = Some(env::join_paths(folders)?);
        Ok(SparkTools { submit, path })
    }

    pub fn submit(&self) -> Command {
        self.command(&self.submit)
    }

    fn command(&self, script: &Path) -> Command {
        let mut command = Command::new(script);
        if let Some(path) = &self.path {
            command.env("PATH", path);
        }
        command
    }

    fn beside(&self, name: &str) -> PathBuf {
        let resolved = self.submit.canonicalize();
        let submit = resolved.as_ref().unwrap_or(&self.submit);
        submit.with_file_name(name)
    }

    pub fn home(&self) -> PathBuf {
        env::var_os("SPARK_HOME").map_or_else(|| self.beside(".."), PathBuf::from)
    }

    /// On YARN an application outlives its client. Spark's logging may never have shown its `id`, but it has a `tag`.
    pub fn kill_on_yarn(&self, id: Option<String>, tag: &str) -> Result<()> {
        let by_tag = || {
            let listed = self.yarn(&[
                "-list",
                "-appTags",
                tag,
                "-appStates",
                "NEW,NEW_SAVING,SUBMITTED,ACCEPTED,RUNNING",
            ])?;
            let ids = listed
                .iter()
                .filter_map(|line| line.split_whitespace().next())
                .filter(|word| word.starts_with("application_"));
            anyhow::Ok(ids.map(str::to_owned).collect())
        };
        let unknown = || {
            format!(
                "interrupted, but the application may still run; find it with `yarn application -list -appTags {tag}`"
            )
        };
        for id in id.map_or_else(|| by_tag().with_context(unknown), |id| Ok(vec![id]))? {
            self.yarn(&["-kill", &id])
                .with_context(|| format!("interrupted; stop {id} with `yarn application -kill`"))?;
        }
        Ok(())
    }

    /// Hadoop's own command is among Spark's jars. Returns what it printed.
    fn yarn(&self, arguments: &[&str]) -> Result<Vec<String>> {
        let mut command = self.command(&self.beside("spark-class"));
        command
            .args([
                "org.apache.hadoop.yarn.client.cli.ApplicationCLI",
                "application",
            ])
            .args(arguments);
        let (mut child, lines) = spawn(command)?;
        wait_or_kill(&mut child)
            .then(|| lines.iter().collect())
            .context("YARN did not confirm it")
    }
}

/// Starts `command` with all that it prints going to the returned channel.
pub fn spawn(mut command: Command) -> std::io::Result<(Child, Receiver<String>)> {
    let (reader, writer) = std::io::pipe()?;
    // In a group of its own, so that Ctrl-C reaches this process alone, which then stops things in order.
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    let child = command
        .stdin(Stdio::null())
        .stdout(writer.try_clone()?)
        .stderr(writer)
        .spawn()?;
    let (sender, lines) = mpsc::channel();
    std::thread::spawn(move || {
        for line in BufReader::new(reader).split(b'\n').map_while(Result::ok) {
            let line = String::from_utf8_lossy(&line).into_owned();
            if sender.send(line).is_err() {
                break;
            }
        }
    });
    Ok((child, lines))
}

/// Asks first, so that Spark's shutdown hooks run.
pub fn terminate(child: &mut Child) {
    #[cfg(unix)]
    let _ = rustix::process::kill_process(
        rustix::process::Pid::from_child(child),
        rustix::process::Signal::TERM,
    );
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
