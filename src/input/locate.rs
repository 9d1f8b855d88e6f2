//! Turns names of files, folders and globs into the files that they stand for.

use std::ffi::OsStr;
use std::io;
use std::path::{Path, PathBuf};

use super::{Error, Place};

/// The files behind `name`, in order of their paths. Finding none is an error.
pub fn locate(name: &OsStr, _: &super::Opening) -> Result<Vec<Place>, Error> {
    let found = match name.to_str() {
        Some("-") => Ok(vec![Place::Stdin]),
        Some(url) if url.starts_with("hdfs://") => super::hdfs::Address::of(url).and_then(|at| at.files()),
        text => local(text.and_then(|text| text.strip_prefix("file://")).map_or(Path::new(name), Path::new)),
    };
    match found {
        Ok(places) if !places.is_empty() => Ok(places),
        Ok(_) => Err(io::Error::new(io::ErrorKind::NotFound, "no file matches")),
        Err(error) => Err(error),
    }
    .map_err(|cause| Error::new(name.display(), cause))
}

pub(super) fn is_glob(name: &str) -> bool {
    name.contains(['*', '?', '['])
}

fn local(path: &Path) -> io::Result<Vec<Place>> {
    let mut files = Vec::new();
    match path.to_str() {
        Some(pattern) if is_glob(pattern) && !path.exists() => {
            let options =
                glob::MatchOptions { require_literal_leading_dot: true, ..glob::MatchOptions::new() };
            for found in glob::glob_with(pattern, options).map_err(io::Error::other)? {
                walk(found.map_err(io::Error::other)?, &mut Vec::new(), &mut files)?;
            }
            // `**/*` matches a folder and also what is in it.
            files.sort();
            files.dedup();
        }
        _ => walk(path.to_owned(), &mut Vec::new(), &mut files)?,
    }
    Ok(files.into_iter().map(|file| Place::Local(file.into())).collect())
}

/// `entered` holds the folders seen so far, so that a link back to one is not followed.
fn walk(path: PathBuf, entered: &mut Vec<PathBuf>, files: &mut Vec<PathBuf>) -> io::Result<()> {
    if !path.is_dir() {
        files.push(path);
        return Ok(());
    }
    let named = |error: io::Error| io::Error::new(error.kind(), format!("{}: {error}", path.display()));
    let real = path.canonicalize().map_err(named)?;
    if entered.contains(&real) {
        return Ok(());
    }
    entered.push(real);
    let mut children = path.read_dir().and_then(Iterator::collect::<io::Result<Vec<_>>>).map_err(named)?;
    children.retain(|child| !child.file_name().as_encoded_bytes().starts_with(b"."));
    children.sort_by_key(|child| child.file_name());
    children.iter().try_for_each(|child| walk(child.path(), entered, files))
}
