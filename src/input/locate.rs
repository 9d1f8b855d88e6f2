//! Turns names of files, folders and globs into the files that they stand for.

use std::ffi::OsStr;
use std::io;
use std::path::{Path, PathBuf};

use super::fault::Error;
use super::names::{is_glob, is_not_data, refuse_lake_tables};
use super::open::OpenOptions;
use super::place::Place;
use super::{hdfs, s3};

/// The files behind `name`, in order of their paths. Finding none is an error.
pub fn locate(name: &OsStr, opening: &OpenOptions) -> Result<Vec<Place>, Error> {
    let url = name.to_str().unwrap_or_default();
    let found = match url.split_once("://") {
        _ if name == "-" => Ok(vec![Place::Stdin]),
        Some(("hdfs" | "viewfs", _)) => hdfs::Address::of(url)
            .and_then(|at| at.files())
            .map(|urls| urls.into_iter().map(Place::Hdfs).collect()),
        Some(("s3" | "s3a", _)) => s3::list(url, opening.is_anonymous)
            .map(|objects| objects.into_iter().map(Place::S3).collect()),
        Some(("file", path)) => local(Path::new(path)),
        Some((scheme, _)) if !Path::new(name).exists() => Err(io::Error::new(
            io::ErrorKind::Unsupported,
            format!("{scheme}:// is not read; download the file, or pipe it in"),
        )),
        _ => local(Path::new(name)),
    };
    match found {
        Ok(places) if !places.is_empty() => Ok(places),
        Ok(_) => Err(io::Error::new(io::ErrorKind::NotFound, "no file matches")),
        Err(error) => Err(error),
    }
    .map_err(|cause| Error::new(name.display(), cause))
}

fn local(path: &Path) -> io::Result<Vec<Place>> {
    let mut files = Vec::new();
    match path.to_str() {
        Some(pattern) if is_glob(pattern) && !path.exists() => {
            let options = glob::MatchOptions {
                require_literal_leading_dot: true,
                ..glob::MatchOptions::new()
            };
            for found in glob::glob_with(pattern, options).map_err(io::Error::other)? {
                walk(
                    found.map_err(io::Error::other)?,
                    &mut Vec::new(),
                    &mut files,
                )?;
            }
            // `**/*` matches a folder and also what is in it.
            files.sort();
            files.dedup();
            let mut folders: Vec<&Path> = files.iter().filter_map(|file| file.parent()).collect();
            folders.dedup();
            for folder in folders {
                refuse_enclosing_table(folder)?;
            }
        }
        _ => {
            if path.is_dir() {
                refuse_enclosing_table(path)?;
            }
            walk(path.to_owned(), &mut Vec::new(), &mut files)?;
        }
    }
    Ok(files
        .into_iter()
        .map(|file| Place::Local(file.into()))
        .collect())
}

/// Where Delta Lake, Hudi and Iceberg say which files are a part of a table.
const TABLE_LOGS: [&str; 3] = ["_delta_log", ".hoodie", "metadata"];

fn refuse_table(folder: &Path) -> io::Result<()> {
    for log in TABLE_LOGS {
        let Ok(entries) = folder.join(log).read_dir() else {
            continue;
        };
        let mut paths = vec![log.to_owned()];
        paths.extend(
            entries
                .flatten()
                .map(|entry| format!("{log}/{}", entry.file_name().display())),
        );
        refuse_lake_tables(paths.iter().map(String::as_str))?;
    }
    Ok(())
}

/// A partition of such a table has dead files too.
fn refuse_enclosing_table(folder: &Path) -> io::Result<()> {
    let folder = std::path::absolute(folder.join("."))?;
    for folder in folder.ancestors() {
        refuse_table(folder)?;
        let name = folder.file_name().unwrap_or_default().to_string_lossy();
        if !name.contains('=') && name != "data" {
            break;
        }
    }
    Ok(())
}

/// `entered` holds the folders seen so far, so that a link back to one is not followed.
fn walk(path: PathBuf, entered: &mut Vec<PathBuf>, files: &mut Vec<PathBuf>) -> io::Result<()> {
    if !path.is_dir() {
        files.push(path);
        return Ok(());
    }
    let named =
        |error: io::Error| io::Error::new(error.kind(), format!("{}: {error}", path.display()));
    let real = path.canonicalize().map_err(named)?;
    if entered.contains(&real) {
        return Ok(());
    }
    entered.push(real);
    let mut children = path
        .read_dir()
        .and_then(Iterator::collect::<io::Result<Vec<_>>>)
        .map_err(named)?;
    if children
        .iter()
        .any(|child| TABLE_LOGS.iter().any(|log| child.file_name() == *log))
    {
        refuse_table(&path)?;
    }
    children.retain(|child| !is_not_data(&child.file_name().to_string_lossy()));
    children.sort_by_cached_key(|child| child.file_name());
    for child in children {
        // The listing knows this already, and asking again is a call for each file.
        if child.file_type().is_ok_and(|kind| kind.is_file()) {
            files.push(child.path());
        } else {
            walk(child.path(), entered, files)?;
        }
    }
    Ok(())
}
