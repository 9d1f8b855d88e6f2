//! Writes a dataset as Spark does.

use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use super::plan::{PartitionRank, Rdd, Result};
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
        let written = self.per_ranked_partition(|rank, items| write_part(&parts, rank, items))?;
        number_parts(&parts, written).map_err(failed)?;
        fs::rename(&parts, folder).map_err(failed)
    }
}

/// Returns its path, unless it has no items.
fn write_part(
    folder: &Path,
    rank: PartitionRank,
    items: impl Iterator<Item: Display>,
) -> io::Result<Option<PathBuf>> {
    let mut items = items.peekable();
    if items.peek().is_none() {
        return Ok(None);
    }
    let path = folder.join(format!("{}-{}", rank.segment, rank.index));
    let mut out = BufWriter::new(File::create(&path)?);
    for item in items {
        writeln!(out, "{item}")?;
    }
    out.flush()?;
    Ok(Some(path))
}

/// Gives the parts Spark's names, now that their number is known, and marks the folder as whole.
fn number_parts(folder: &Path, written: Vec<io::Result<Option<PathBuf>>>) -> io::Result<()> {
    let mut paths = Vec::new();
    for outcome in written {
        paths.extend(outcome?);
    }
    let digits = paths.len().to_string().len().max(5);
    for (number, path) in paths.iter().enumerate() {
        fs::rename(path, folder.join(format!("part-{number:0digits$}")))?;
    }
    if paths.is_empty() {
        File::create(folder.join("part-00000"))?;
    }
    File::create(folder.join("_SUCCESS"))?;
    Ok(())
}
