//! Where a report goes: to stdout, or to a file that appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use same_file::Handle;

use super::args::Output;
use crate::engine::Account;
use crate::input::Place;
use crate::question::Usage;
use crate::report::{Format, Report, Terminal};
use crate::value::text;

/// Whoever was reading stdout has seen enough.
#[derive(Debug, thiserror::Error)]
#[error("stdout was closed")]
pub struct Closed;

pub struct Destinations<'a> {
    format: Format,
    result: Option<&'a Path>,
    rejects: Option<&'a Path>,
}

impl<'a> Destinations<'a> {
    /// Fails now, rather than after the work, for a file that plainly cannot be written.
    pub fn new(output: &'a Output) -> Result<Self> {
        let result = output
            .output
            .as_deref()
            .filter(|&path| path != Path::new("-"));
        let destinations = Destinations {
            format: output.format(),
            result,
            rejects: output.rejects.as_deref(),
        };
        if destinations.format == Format::Xlsx && result.is_none() && io::stdout().is_terminal() {
            return Err(
                Usage("a workbook is not for a terminal; add -o FILE.xlsx".to_owned()).into(),
            );
        }
        let mut targets = Vec::new();
        for (flag, path) in destinations.files() {
            let target =
                target(path).with_context(|| format!("cannot write {}", path.display()))?;
            if target.is_dir() {
                bail!("cannot write {}: it is a folder", path.display());
            }
            if targets.contains(&target) && !is_special(&target) {
                return Err(Usage(format!("-o and {flag} name the same file")).into());
            }
            targets.push(target);
        }
        Ok(destinations)
    }

    fn files(&self) -> impl Iterator<Item = (&'static str, &'a Path)> {
        [("-o", self.result), ("--rejects", self.rejects)]
            .into_iter()
            .filter_map(|(flag, path)| Some((flag, path?)))
    }

    /// Refuses to overwrite any of `inputs`, under whatever name.
    pub fn spare(&self, inputs: &[Place]) -> Result<(), Usage> {
        // Opening a named pipe just to identify it would block.
        let handle = |path: &Path| {
            path.is_file()
                .then(|| Handle::from_path(path).ok())
                .flatten()
        };
        for (flag, path) in self.files() {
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
                return Err(Usage(format!(
                    "{flag} {} would overwrite the input {input}",
                    path.display()
                )));
            }
        }
        Ok(())
    }

    pub fn write(&self, report: &mut Report, accounts: &mut [Account]) -> Result<()> {
        if let Some(path) = self.rejects {
            to_file(path, |out| {
                accounts
                    .iter_mut()
                    .try_for_each(|account| account.write_rejects(out))
            })?;
        }
        match self.result {
            Some(path) => to_file(path, |out| self.format.write(report, None, out)),
            None if !io::stdout().is_terminal() => {
                to_stdout(|out| self.format.write(report, None, out))
            }
            None if self.format == Format::Text => {
                to_stdout(|out| self.format.write(report, Some(terminal()), out))
            }
            None => to_stdout(|out| {
                let mut raw = Vec::new();
                self.format.write(report, None, &mut raw)?;
                text::decode(&raw)
                    .split_terminator('\n')
                    .try_for_each(|line| writeln!(out, "{}", text::visible(line)))
            }),
        }
    }
}

fn terminal() -> Terminal {
    let width = terminal_size::terminal_size().map_or(80, |(width, _)| width.0.into());
    Terminal {
        width,
        colour: anstream::AutoStream::choice(&io::stdout()) != anstream::ColorChoice::Never,
    }
}

pub fn to_stdout(
    write: impl FnOnce(&mut BufWriter<io::StdoutLock>) -> io::Result<()>,
) -> Result<()> {
    match buffered(io::stdout().lock(), write) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Err(Closed.into()),
        outcome => outcome.context("cannot write to stdout"),
    }
}

fn buffered<W: Write>(
    out: W,
    write: impl FnOnce(&mut BufWriter<W>) -> io::Result<()>,
) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(64 << 10, out);
    write(&mut out).and_then(|()| out.flush())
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

fn to_file(path: &Path, write: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>) -> Result<()> {
    let replace = || {
        let target = target(path)?;
        if is_special(&target) {
            return buffered(&File::options().append(true).open(target)?, write);
        }
        // Created like any file, so that it gets the usual permissions rather than a temporary file's.
        let create = |path: &Path| File::options().write(true).create_new(true).open(path);
        let draft = tempfile::Builder::new()
            .prefix(".rddtool-")
            .make_in(target.parent().unwrap_or(&target), create)?;
        if let Ok(existing) = fs::metadata(&target) {
            draft.as_file().set_permissions(existing.permissions())?;
        }
        buffered(draft.as_file(), write)?;
        draft.as_file().sync_all()?;
        draft
            .persist(target)
            .map(drop)
            .map_err(|failure| failure.error)
    };
    replace().with_context(|| format!("cannot write {}", path.display()))
}
