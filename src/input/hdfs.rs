//! HDFS through its native protocol, configured by `HADOOP_CONF_DIR`.

use super::storage::Stream;
use std::collections::HashMap;
use std::io;
use std::sync::{Arc, LazyLock};

use hdfs_native::client::FileStatus;
use hdfs_native::sync::{Client, FileReader};
use parking_lot::Mutex;

use super::hadoop_site;
use super::name_node::{connect, translate};
use super::storage::{Access, ReadAt, Seekable};

/// A path on one HDFS file system.
pub struct Address {
    client: Client,
    /// `hdfs://host:port`, or `hdfs://` for the configured default.
    origin: String,
    path: String,
}

impl Address {
    /// Connects to the name node of `url`, once a process.
    pub fn of(url: &str) -> io::Result<Address> {
        static CLIENTS: LazyLock<Mutex<HashMap<String, Client>>> = LazyLock::new(Mutex::default);
        let (scheme, rest) = url
            .split_once("://")
            .ok_or_else(|| io::Error::other("not an hdfs:// address"))?;
        let (authority, path) = rest
            .find('/')
            .map_or((rest, "/"), |slash| rest.split_at(slash));
        let origin = format!("{scheme}://{authority}");
        let mut clients = CLIENTS.lock();
        if !clients.contains_key(&origin) {
            clients.insert(origin.clone(), connect(scheme, authority)?);
        }
        Ok(Address {
            client: clients[&origin].clone(),
            origin,
            path: path.to_owned(),
        })
    }

    /// The client does not say whether a file is being written. But the name node charges for an open block as for a full
    /// one, while the file's length leaves it out.
    fn has_open_block(&self, len: u64) -> bool {
        let (Ok(status), Ok(summary)) = (
            self.client.get_file_info(&self.path),
            self.client.get_content_summary(&self.path),
        ) else {
            return false;
        };
        let (Some(copies @ 1..), Some(block @ 1..)) =
            (status.replication.map(u64::from), status.blocksize)
        else {
            return false;
        };
        let charged = summary.space_consumed / copies;
        charged > len && charged % block == 0 && charged - len <= 2 * block
    }

    /// Creates a folder that only its owner can read.
    pub fn create_private_folder(&self) -> io::Result<()> {
        self.client
            .mkdirs(&self.path, 0o700, true)
            .map_err(translate)
    }

    pub fn remove_folder(&self) -> io::Result<()> {
        self.client
            .delete(&self.path, true)
            .map(drop)
            .map_err(translate)
    }

    pub fn read_child(&self, name: &str) -> io::Result<Stream> {
        let file = self
            .client
            .read(&format!("{}/{name}", self.path))
            .map_err(translate)?;
        let len = file.file_length() as u64;
        Ok(Box::new(
            Seekable {
                file: Arc::new(file),
                len,
            }
            .reader_from(0),
        ))
    }

    /// The files that the path names: itself, those below it, or those that it matches as a glob.
    pub(super) fn files(&self) -> io::Result<Vec<String>> {
        let mut pending = match self.client.get_file_info(&self.path) {
            Ok(status) => vec![status],
            Err(_) if super::names::is_glob(&self.path) || self.path.contains('{') => {
                let mut matches = self.client.glob_status(&self.path).map_err(translate)?;
                matches.retain(|status| !is_bookkeeping(&status.path));
                matches
            }
            Err(error) => return Err(translate(error)),
        };
        pending.extend(self.links_below(&pending)?);
        let mut paths = Vec::new();
        while let Some(status) = pending.pop() {
            if status.isdir {
                let children = self
                    .client
                    .list_status(&status.path, false)
                    .map_err(translate)?;
                super::names::refuse_lake_tables(children.iter().map(|child| child.path.as_str()))?;
                pending.extend(
                    children
                        .into_iter()
                        .filter(|child| !is_bookkeeping(&child.path)),
                );
            } else {
                paths.push(status.path);
            }
        }
        paths.sort();
        paths.dedup();
        Ok(paths
            .iter()
            .map(|path| format!("{}{path}", self.origin))
            .collect())
    }

    /// What a mount table puts inside any of these folders.
    fn links_below(&self, found: &[FileStatus]) -> io::Result<Vec<FileStatus>> {
        let mut links = Vec::new();
        let table = match self.origin.split_once("://") {
            Some(("viewfs", table) | (_, table @ "")) => table,
            _ => return Ok(links),
        };
        let settings = hadoop_site::settings()?;
        for folder in found.iter().filter(|status| status.isdir) {
            for link in hadoop_site::links_below(&settings, table, &folder.path) {
                links.push(self.client.get_file_info(&link).map_err(translate)?);
            }
        }
        Ok(links)
    }
}

/// Spark passes over `_SUCCESS`, `_temporary`, hidden files, and files still being copied in; but not over a partition
/// such as `_src=a`.
fn is_bookkeeping(path: &str) -> bool {
    let name = path.rsplit('/').next().unwrap_or(path);
    name.starts_with('.')
        || name.starts_with('_') && !name.contains('=')
        || name.ends_with("._COPYING_")
}

pub(super) fn open(url: &str) -> io::Result<Access> {
    let address = Address::of(url)?;
    let file = address.client.read(&address.path).map_err(translate)?;
    let whole = Seekable {
        len: file.file_length() as u64,
        file: Arc::new(file),
    };
    if !address.has_open_block(whole.len) {
        return Ok(Access::Seekable(whole));
    }
    // What can be seen of it ends anywhere, so a last line may be only the start of one.
    let start = whole.len.saturating_sub(1 << 20);
    let mut tail = vec![0; (whole.len - start) as usize];
    whole.file.fill_at(&mut tail, start)?;
    let len = start + memchr::memrchr2(b'\n', b'\r', &tail).map_or(0, |end| end as u64 + 1);
    Ok(Access::Unfinished(Seekable { len, ..whole }))
}

impl ReadAt for FileReader {
    fn fill_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        // The client panics on a range that passes the end of the file.
        let count = buffer
            .len()
            .min(self.file_length().saturating_sub(offset as usize));
        if count > 0 {
            self.read_range_buf(&mut buffer[..count], offset as usize)
                .map_err(translate)?;
        }
        Ok(count)
    }
}
