//! HDFS through its native protocol, configured by `HADOOP_CONF_DIR`.

use std::collections::HashMap;
use std::io;
use std::sync::{Arc, LazyLock, mpsc};
use std::time::Duration;

use hdfs_native::HdfsError;
use hdfs_native::sync::{Client, ClientBuilder, FileReader};
use parking_lot::Mutex;

use super::storage::{Opened, Place, ReadAt};

/// How long a name node has to give its first answer. The client itself would wait for ever on a silent host.
const PATIENCE: Duration = Duration::from_secs(20);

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
        let rest = url.strip_prefix("hdfs://").ok_or_else(|| io::Error::other("not an hdfs:// address"))?;
        let (authority, path) = rest.find('/').map_or((rest, "/"), |slash| rest.split_at(slash));
        let origin = format!("hdfs://{authority}");
        let mut clients = CLIENTS.lock();
        if !clients.contains_key(&origin) {
            clients.insert(origin.clone(), connect(authority)?);
        }
        Ok(Address { client: clients[&origin].clone(), origin, path: path.to_owned() })
    }

    /// Creates a folder that only its owner can read.
    pub fn create_private_folder(&self) -> io::Result<()> {
        self.client.mkdirs(&self.path, 0o700, true).map_err(translate)
    }

    pub fn remove_folder(&self) -> io::Result<()> {
        self.client.delete(&self.path, true).map(drop).map_err(translate)
    }

    pub fn read_child(&self, name: &str) -> io::Result<Vec<u8>> {
        let file = self.client.read(&format!("{}/{name}", self.path)).map_err(translate)?;
        let mut bytes = vec![0; file.file_length()];
        file.fill_at(&mut bytes, 0)?;
        Ok(bytes)
    }

    /// The files that the path names: itself, those below it, or those that it matches as a glob.
    pub(super) fn files(&self) -> io::Result<Vec<Place>> {
        let mut pending = match self.client.get_file_info(&self.path) {
            Ok(status) => vec![status],
            Err(_) if super::locate::is_glob(&self.path) || self.path.contains('{') => {
                let mut matches = self.client.glob_status(&self.path).map_err(translate)?;
                matches.retain(|status| !is_bookkeeping(&status.path));
                matches
            }
            Err(error) => return Err(translate(error)),
        };
        let mut paths = Vec::new();
        while let Some(status) = pending.pop() {
            if status.isdir {
                let children = self.client.list_status(&status.path, false).map_err(translate)?;
                pending.extend(children.into_iter().filter(|child| !is_bookkeeping(&child.path)));
            } else {
                paths.push(status.path);
            }
        }
        paths.sort();
        Ok(paths.iter().map(|path| Place::Hdfs(format!("{}{path}", self.origin))).collect())
    }
}

/// Hadoop's own jobs pass over `_SUCCESS`, `_temporary`, hidden files, and files still being copied in.
fn is_bookkeeping(path: &str) -> bool {
    path.rsplit('/').next().is_some_and(|name| name.starts_with(['_', '.']) || name.ends_with("._COPYING_"))
}

fn connect(authority: &str) -> io::Result<Client> {
    let node = if authority.is_empty() { "of HADOOP_CONF_DIR" } else { authority };
    let unreachable = |cause: String| io::Error::other(format!("cannot reach the name node {node}: {cause}"));
    // Without a port it may be the name of a service. With one, the client would keep trying where it is refused.
    if authority.contains(':') {
        super::reach(authority).map_err(|error| unreachable(error.to_string()))?;
    }
    let url = (!authority.is_empty()).then(|| format!("hdfs://{authority}"));
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || {
        let builder = url.into_iter().fold(ClientBuilder::new(), ClientBuilder::with_url);
        let _ = sender.send(builder.build().and_then(|client| client.get_file_info("/").map(|_| client)));
    });
    match receiver.recv_timeout(PATIENCE) {
        Ok(client) => client.map_err(|error| unreachable(translate(error).to_string())),
        Err(_) => Err(unreachable(format!("no answer in {} s", PATIENCE.as_secs()))),
    }
}

pub(super) fn open(url: &str) -> io::Result<Opened> {
    let address = Address::of(url)?;
    let file = address.client.read(&address.path).map_err(translate)?;
    Ok(Opened::Seekable { len: file.file_length() as u64, file: Arc::new(file) })
}

impl ReadAt for FileReader {
    fn fill_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        // The client panics on a range that passes the end of the file.
        let count = buffer.len().min(self.file_length().saturating_sub(offset as usize));
        if count > 0 {
            self.read_range_buf(&mut buffer[..count], offset as usize).map_err(translate)?;
        }
        Ok(count)
    }
}

fn translate(error: HdfsError) -> io::Error {
    match error {
        HdfsError::IOError(error) => error,
        HdfsError::FileNotFound(_) => io::Error::new(io::ErrorKind::NotFound, "no such file or folder"),
        // The rest of a server's message is a Java stack trace.
        other => io::Error::other(other.to_string().lines().next().unwrap_or_default().to_owned()),
    }
}
