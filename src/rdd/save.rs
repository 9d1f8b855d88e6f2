//! Writes a dataset as Spark does.

use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use super::plan::{Rank, Rdd, Result};
use crate::input::Error;

impl<'a, T: Display + Send + 'a> Rdd<'a, T> {
    /// Writes a new folder with a line for each element, in files `part-00000` and so on, and then an empty `_SUCCESS`.
    /// The folder appears whole or not at all, and it is an error if it exists.
    ///
    /// ```
    /// use rddtool::rdd;
    ///
    /// # let temporary = tempfile::tempdir().unwrap();
    /// # let folder = temporary.path().join("squares");
    /// rdd::parallelize(1..=3).map(|n| n * n).save_as_text_file(&folder)?;
    /// assert_eq!(rdd::text_file(&folder).collect()?, ["1", "4", "9"]);
    /// # Ok::<(), rdd::Error>(())
    /// ```
    pub fn save_as_text_file(&self, folder: impl AsRef<Path>) -> Result<()> {
        let folder = folder.as_ref();
        let failed = |cause| Error::new(folder.display(), cause);
        if folder.symlink_metadata().is_ok() {
            return Err(failed(io::ErrorKind::AlreadyExists.into()));
        }
        let parent = folder
            .parent()
            .filter(|parent| !parent.as_os_str().is_empty())
            .unwrap_or(Path::new("."));
        let draft = fs::create_dir_all(parent)
            .and_then(|()| {
                tempfile::Builder::new()
                    .prefix(".rddtool-")
                    .tempdir_in(parent)
            })
            .map_err(failed)?;
        // One level down, since a temporary folder is private.
        let parts = draft.path().join("parts");
        fs::create_dir(&parts).map_err(failed)?;
        let write = |Rank { segment, index }, items: &mut dyn Iterator<Item = T>| {
            let (path, mut items) = (parts.join(format!("{segment}-{index}")), items.peekable());
            if items.peek().is_none() {
                return Ok(None);
            }
            let mut out = BufWriter::new(File::create(&path)?);
            items
                .try_for_each(|item| writeln!(out, "{item}"))
                .and_then(|()| out.flush())
                .map(|()| Some(path))
        };
        let written: Vec<io::Result<_>> = self.per_ranked_partition(write)?;
        let finish = || {
            let written: Vec<_> = written
                .into_iter()
                .filter_map(io::Result::transpose)
                .collect::<io::Result<_>>()?;
            let digits = written.len().to_string().len().max(5);
            written.iter().enumerate().try_for_each(|(number, path)| {
                fs::rename(path, parts.join(format!("part-{number:0digits$}")))
            })?;
            if written.is_empty() {
                File::create(parts.join("part-00000"))?;
            }
            File::create(parts.join("_SUCCESS"))?;
            fs::rename(&parts, folder)
        };
        finish().map_err(failed)
    }
}
