//! Spark's scripts, and the processes that they start.

use std::env;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

pub const TICK: Duration = Duration::from_millis(20);
/// How long Spark has to stop cleanly.
const GRACE: Duration = Duration::from_secs(20);

pub struct Tools {
    pub submit: PathBuf,
}

impl Tools {
    pub fn find() -> Result<Tools> {
        let home = env::var_os("SPARK_HOME").map(|home| Path::new(&home).join("bin"));
        let path = env::var_os("PATH").unwrap_or_default();
        let mut candidates = home
            .into_iter()
            .chain(env::split_paths(&path))
            .map(|folder| folder.join("spark-submit"));
        let submit = candidates.find(|candidate| candidate.is_file());
        let advice = "--master needs spark-submit, which is in neither $SPARK_HOME/bin nor PATH; `pip install pyspark` provides it";
        Ok(Tools {
            submit: submit.context(advice)?,
        })
    }

    fn beside(&self, name: &str) -> PathBuf {
        self.submit
            .canonicalize()
            .as_ref()
            .unwrap_or(&self.submit)
            .with_file_name(name)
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
        let mut command = Command::new(self.beside("spark-class"));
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
        let mut lines = BufReader::new(reader).split(b'\n').map_while(Result::ok);
        lines.try_for_each(|line| sender.send(String::from_utf8_lossy(&line).into_owned()))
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
