//! Where a report goes: to stdout, or to a file that appears whole or not at all.

use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use same_file::Handle;

use super::atomic_file::AtomicFile;
use crate::engine::ScanReport;
use crate::input::Place;
use crate::question::UsageError;
use crate::report::{Format, Terminal};
use crate::value::text;

/// Whoever was reading stdout has seen enough.
#[derive(Debug, thiserror::Error)]
#[error("stdout was closed")]
struct StdoutClosed;

pub fn is_closed(error: &anyhow::Error) -> bool {
    let cause = error
        .downcast_ref::<io::Error>()
        .and_then(io::Error::get_ref);
    cause.is_some_and(|cause| cause.is::<StdoutClosed>())
}

/// It is no failure that the reader of a result has seen enough.
pub fn allow_closed(written: Result<()>) -> Result<()> {
    written.or_else(|error| {
        if is_closed(&error) {
            Ok(())
        } else {
            Err(error)
        }
    })
}

/// How a run ended, if it gave its result.
pub enum Status {
    Success,
    CheckFailed,
}

/// One place that a result is written to.
#[derive(Clone, Copy)]
pub struct Destination<'a> {
    pub format: Format,
    /// `None` for stdout.
    pub path: Option<&'a Path>,
}

impl<'a> Destination<'a> {
    pub fn new(format: Format, path: Option<&'a Path>) -> Result<Self, UsageError> {
        let path = path.filter(|&path| path != Path::new("-"));
        if format.is_binary() && path.is_none() && io::stdout().is_terminal() {
            let (what, extension) = if format == Format::Xlsx {
                ("a workbook", "xlsx")
            } else {
                ("Parquet", "parquet")
            };
            return Err(UsageError(format!(
                "{what} is not for a terminal; add -o FILE.{extension}"
            )));
        }
        Ok(Destination { format, path })
    }

    /// `None` unless a person is watching the result.
    pub fn terminal(&self) -> Option<Terminal> {
        (self.path.is_none() && io::stdout().is_terminal()).then(terminal)
    }

    pub fn open(&self) -> Result<OutputWriter> {
        match self.path {
            Some(path) => OutputWriter::to_file(path),
            None => Ok(OutputWriter::to_stdout(
                self.terminal().is_some() && self.format != Format::Text,
            )),
        }
    }
}

/// The files that a run will write, each with its flag.
pub struct OutputFiles<'a>(Vec<(&'static str, &'a Path)>);

impl<'a> OutputFiles<'a> {
    /// Fails now, rather than after the work, for a file that plainly cannot be written.
    pub fn new(files: impl IntoIterator<Item = (&'static str, Option<&'a Path>)>) -> Result<Self> {
        let files = Vec::from_iter(
            files
                .into_iter()
                .filter_map(|(flag, path)| Some((flag, path?))),
        );
        let mut targets = Vec::new();
        for &(flag, path) in &files {
            let target =
                target(path).with_context(|| format!("cannot write {}", path.display()))?;
            if target.is_dir() {
                bail!("cannot write {}: it is a folder", path.display());
            }
            if targets.contains(&target) && !is_special(&target) {
                return Err(UsageError(format!("-o and {flag} name the same file")).into());
            }
            targets.push(target);
        }
        Ok(OutputFiles(files))
    }

    /// Refuses to overwrite any of `inputs`, under whatever name.
    pub fn spare(&self, inputs: &[Place]) -> Result<(), UsageError> {
        // Opening a named pipe just to identify it would block.
        let handle = |path: &Path| {
            path.is_file()
                .then(|| Handle::from_path(path).ok())
                .flatten()
        };
        for &(flag, path) in &self.0 {
            let Some(existing) = handle(path) else {
                continue;
            };
            let is_it = |place: &&Place| match place {
                Place::Stdin => Handle::stdin().is_ok_and(|input| input == existing),
                Place::Local(input) => {
                    handle(input.as_ref()).is_some_and(|input| input == existing)
                }
                _ => false,
            };
            if let Some(input) = inputs.iter().find(is_it) {
                return Err(UsageError(format!(
                    "{flag} {} would overwrite the input {input}",
                    path.display()
                )));
            }
        }
        Ok(())
    }
}

pub fn write_rejects(path: &Path, scan_reports: &mut [ScanReport]) -> Result<()> {
    let mut out = OutputWriter::to_file(path)?;
    for scan_report in scan_reports {
        scan_report.write_rejects(&mut out)?;
    }
    out.commit()
}

fn terminal() -> Terminal {
    let width = terminal_size::terminal_size().map_or(80, |(width, _)| width.0.into());
    // Making the stream is what has a Windows console take escape codes.
    let stream = anstream::AutoStream::auto(io::stdout());
    Terminal {
        width,
        colour: stream.current_choice() == anstream::ColorChoice::AlwaysAnsi,
    }
}

pub fn to_stdout(write: impl FnOnce(&mut OutputWriter) -> io::Result<()>) -> Result<()> {
    let mut out = OutputWriter::to_stdout(false);
    write(&mut out)?;
    out.commit()
}

/// Where bytes go. Its errors name it. A file is in place only once it is committed.
pub struct OutputWriter {
    out: BufWriter<Box<dyn Write + Send>>,
    /// `None` for stdout.
    path: Option<PathBuf>,
    draft: Option<AtomicFile>,
    /// For a terminal that is given another format than text: the line so far, whose controls must be spelt out.
    line: Option<Vec<u8>>,
}

impl OutputWriter {
    fn new(out: impl Write + Send + 'static, path: Option<&Path>) -> OutputWriter {
        OutputWriter {
            out: BufWriter::with_capacity(64 << 10, Box::new(out)),
            path: path.map(Path::to_owned),
            draft: None,
            line: None,
        }
    }

    fn to_stdout(escapes: bool) -> OutputWriter {
        OutputWriter {
            line: escapes.then(Vec::new),
            ..OutputWriter::new(io::stdout(), None)
        }
    }

    fn to_file(path: &Path) -> Result<OutputWriter> {
        let open = || {
            let target = target(path)?;
            if is_special(&target) {
                return Ok(OutputWriter::new(
                    File::options().append(true).open(target)?,
                    Some(path),
                ));
            }
            let draft = AtomicFile::new(target)?;
            let outlet = OutputWriter::new(draft.writer()?, Some(path));
            io::Result::Ok(OutputWriter {
                draft: Some(draft),
                ..outlet
            })
        };
        open().with_context(|| format!("cannot write {}", path.display()))
    }

    fn explain(path: Option<&Path>, error: io::Error) -> io::Error {
        match path {
            None if error.kind() == io::ErrorKind::BrokenPipe => io::Error::other(StdoutClosed),
            None => io::Error::other(format!("cannot write to stdout: {error}")),
            Some(path) => io::Error::other(format!("cannot write {}: {error}", path.display())),
        }
    }

    pub fn commit(self) -> Result<()> {
        OutputWriter::commit_all(vec![self])
    }

    /// No file takes its place until all are whole.
    pub fn commit_all(outlets: Vec<OutputWriter>) -> Result<()> {
        let mut finished = Vec::new();
        for mut outlet in outlets {
            outlet.flush()?;
            drop(outlet.out);
            if let Some(draft) = outlet.draft {
                let explain = |error| OutputWriter::explain(outlet.path.as_deref(), error);
                finished.push((draft.finish().map_err(explain)?, outlet.path));
            }
        }
        for (draft, path) in finished {
            let explain = |error| OutputWriter::explain(path.as_deref(), error);
            draft.put_in_place().map_err(explain)?;
        }
        Ok(())
    }

    fn write_visibly(&mut self, mut line: Vec<u8>, bytes: &[u8]) -> io::Result<()> {
        for part in bytes.split_inclusive(|&byte| byte == b'\n') {
            line.extend_from_slice(part);
            if let Some(whole) = line.strip_suffix(b"\n") {
                writeln!(self.out, "{}", text::visible(&text::decode(whole)))?;
                line.clear();
            }
        }
        self.line = Some(line);
        Ok(())
    }
}

impl Write for OutputWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = match self.line.take() {
            Some(line) => self.write_visibly(line, bytes),
            None => self.out.write_all(bytes),
        };
        written
            .map(|()| bytes.len())
            .map_err(|error| OutputWriter::explain(self.path.as_deref(), error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out
            .flush()
            .map_err(|error| OutputWriter::explain(self.path.as_deref(), error))
    }
}

/// A device or a pipe, which has no content to replace.
fn is_special(path: &Path) -> bool {
    path.starts_with("/dev") && !path.starts_with("/dev/shm") || path.exists() && !path.is_file()
}

/// The file that writing to `path` would change, through any links.
fn target(path: &Path) -> io::Result<PathBuf> {
    if is_special(path) {
        return Ok(path.to_owned());
    }
    path.canonicalize().or_else(|error| {
        let folder = path
            .parent()
            .filter(|folder| !folder.as_os_str().is_empty())
            .unwrap_or(Path::new("."));
        Ok(folder.canonicalize()?.join(path.file_name().ok_or(error)?))
    })
}
