//! A file that is written beside its target, and takes its place once it is whole.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::{NamedTempFile, TempPath};

use super::write_behind::WriteBehind;

/// A file that takes the place of its target only once it is whole.
pub struct AtomicFile {
    file: File,
    /// `None` while it has no name. Nothing is then left of it, however the process ends.
    path: Option<TempPath>,
    target: PathBuf,
}

impl AtomicFile {
    pub fn new(target: PathBuf) -> io::Result<AtomicFile> {
        let (file, path) = match nameless::create(folder_of(&target)) {
            Ok(file) => (file, None),
            Err(_) => {
                // Created like any file, so that it gets the usual permissions rather than a temporary file's.
                let create = |path: &Path| File::options().write(true).create_new(true).open(path);
                let (file, path) = make_beside(&target, create)?.into_parts();
                (file, Some(path))
            }
        };
        if let Ok(existing) = fs::metadata(&target) {
            file.set_permissions(existing.permissions())?;
        }
        Ok(AtomicFile { file, path, target })
    }

    /// It must be dropped before [`AtomicFile::finish`], since Windows cannot rename a file that is open.
    pub fn writer(&self) -> io::Result<Box<dyn Write + Send>> {
        let file = self.file.try_clone()?;
        if self.target.exists() {
            Ok(Box::new(WriteBehind::new(file)))
        } else {
            Ok(Box::new(file))
        }
    }

    /// A file is replaced only by one that is on the disk, so that a power cut cannot take both.
    pub fn finish(self) -> io::Result<FinishedDraft> {
        let AtomicFile { file, path, target } = self;
        if target.exists() {
            file.sync_all()?;
        }
        let path = match path {
            Some(path) => path,
            None => make_beside(&target, |path| nameless::link(&file, path))?.into_temp_path(),
        };
        Ok(FinishedDraft { path, target })
    }
}

/// A whole file under a hidden name. It is removed unless it is put in place.
pub struct FinishedDraft {
    path: TempPath,
    target: PathBuf,
}

impl FinishedDraft {
    pub fn put_in_place(self) -> io::Result<()> {
        self.path
            .persist(self.target)
            .map_err(|failure| failure.error)
    }
}

fn folder_of(target: &Path) -> &Path {
    target.parent().unwrap_or(target)
}

/// Has `make` put a file at a hidden name that is free.
fn make_beside<T>(
    target: &Path,
    make: impl FnMut(&Path) -> io::Result<T>,
) -> io::Result<NamedTempFile<T>> {
    tempfile::Builder::new()
        .prefix(".rddtool-")
        .make_in(folder_of(target), make)
}

#[cfg(target_os = "linux")]
mod nameless {
    use std::fs::File;
    use std::io;
    use std::os::fd::AsRawFd;
    use std::path::{Path, PathBuf};

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    /// Not every file system has such files, and naming one takes /proc.
    pub fn create(folder: &Path) -> io::Result<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from_raw_mode(0o666))?);
        path_in_proc(&file).metadata()?;
        Ok(file)
    }

    pub fn link(file: &File, path: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(
            CWD,
            path_in_proc(file),
            CWD,
            path,
            AtFlags::SYMLINK_FOLLOW,
        )?)
    }

    fn path_in_proc(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }
}

#[cfg(not(target_os = "linux"))]
mod nameless {
    use std::fs::File;
    use std::io;
    use std::path::Path;

    pub fn create(_folder: &Path) -> io::Result<File> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn link(_file: &File, _path: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
