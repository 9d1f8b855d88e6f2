//! The files that go to Spark, and the folder through which the result comes back. All are removed afterwards.

use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tempfile::TempDir;

use super::properties::Properties;
use super::settings::{Cluster, DeployMode};
use crate::input::hdfs::Address;

/// The driver knows these names too.
const BINARY: &str = "rddtool-executor";
const ORDER: &str = "rddtool-order";
const TASKS: &str = "rddtool-tasks";
const DRIVER: &str = "rddtool_driver.py";

/// The files of one application, here and on the cluster.
pub struct Staging {
    local: TempDir,
    tag: String,
    /// What executors are sent.
    pub files: Vec<PathBuf>,
    /// In cluster mode the driver runs elsewhere, and writes to this folder on HDFS instead.
    remote: Option<String>,
}

impl Staging {
    /// `tasks` has a line for each, which says where its data is.
    pub fn new(
        cluster: &Cluster,
        properties: &Properties,
        order: &[u8],
        tasks: &str,
    ) -> Result<Staging> {
        let mut builder = tempfile::Builder::new();
        // The order may hold signed addresses.
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let local = builder
            .prefix("rddtool-")
            .rand_bytes(12)
            .tempdir()
            .context("cannot create a temporary folder")?;
        let mut files = vec![
            local.path().join(BINARY),
            local.path().join(ORDER),
            local.path().join(TASKS),
        ];
        let binary = cluster
            .executor_binary
            .clone()
            .map_or_else(std::env::current_exe, Ok)?;
        fs::copy(&binary, &files[0])
            .with_context(|| format!("cannot ship {} to the executors", binary.display()))?;
        fs::write(&files[1], order)?;
        fs::write(&files[2], tasks)?;
        fs::write(local.path().join(DRIVER), include_str!("driver.py"))?;
        // On YARN, Spark ships Hadoop's configuration itself.
        if let Some(folder) =
            std::env::var_os("HADOOP_CONF_DIR").filter(|_| cluster.master != "yarn")
        {
            let sites =
                ["core-site.xml", "hdfs-site.xml"].map(|name| Path::new(&folder).join(name));
            files.extend(sites.into_iter().filter(|site| site.is_file()));
        }
        let remote = (cluster.deploy_mode == DeployMode::Cluster)
            .then(|| remote_folder(properties, local.path()));
        if let Some(url) = &remote {
            Address::of(url)
                .and_then(|folder| folder.create_private_folder())
                .with_context(|| format!("cannot create the staging folder {url}"))?;
        }
        // YARN keeps tags in lower case.
        let tag = local
            .path()
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .to_lowercase();
        Ok(Staging {
            local,
            tag,
            files,
            remote,
        })
    }

    /// A name that no other run has.
    pub fn tag(&self) -> &str {
        &self.tag
    }

    pub fn driver(&self) -> PathBuf {
        self.local.path().join(DRIVER)
    }

    /// Where the driver is to leave its outcome.
    pub fn outbox(&self) -> std::ffi::OsString {
        self.remote
            .as_ref()
            .map_or_else(|| self.local.path().into(), Into::into)
    }

    pub fn result(&self) -> Result<Box<dyn Read + Send>> {
        self.read("result").context("Spark ended without a result")
    }

    /// The driver's account of a failure, if it could give one.
    pub fn failure(&self) -> Option<String> {
        io::read_to_string(self.read("failure").ok()?).ok()
    }

    fn read(&self, name: &str) -> io::Result<Box<dyn Read + Send>> {
        match &self.remote {
            Some(url) => Address::of(url)?.read_child(name),
            None => Ok(Box::new(fs::File::open(self.local.path().join(name))?)),
        }
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        if let Some(url) = &self.remote {
            let _ = Address::of(url).and_then(|folder| folder.remove_folder());
        }
    }
}

/// Beside Spark's own staging folders.
fn remote_folder(properties: &Properties, local: &Path) -> String {
    let user = ["HADOOP_USER_NAME", "USER", "LOGNAME"]
        .iter()
        .find_map(|name| std::env::var(name).ok())
        .or_else(account_name);
    let base = properties.get("spark.yarn.stagingDir").unwrap_or("/user");
    let scheme = if base.starts_with('/') { "hdfs://" } else { "" };
    let name = local.file_name().unwrap_or_default().display();
    format!(
        "{scheme}{}/{}/.sparkStaging/{name}",
        base.trim_end_matches('/'),
        user.as_deref().unwrap_or("rddtool")
    )
}

/// Containers and cron jobs often have no `USER`.
fn account_name() -> Option<String> {
    let output = std::process::Command::new("id")
        .arg("-un")
        .output()
        .ok()
        .filter(|output| output.status.success())?;
    Some(String::from_utf8(output.stdout).ok()?.trim().to_owned())
}
