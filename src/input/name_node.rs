//! Connects to the name node that an address stands for.

use std::io;
use std::sync::mpsc;
use std::time::Duration;

use hdfs_native::HdfsError;
use hdfs_native::sync::{Client, ClientBuilder};

use super::hadoop_site::{self, HadoopSettings};
use super::network::reach;

/// How long name nodes have to give a first answer. The client itself would wait for ever on a silent host.
const PATIENCE: Duration = Duration::from_secs(20);
/// How long one of several has before the next is tried too.
const HEAD_START: Duration = Duration::from_secs(2);
const USUAL_PORT: u16 = 8020;

/// `authority` is a host, a name service or a mount table; or empty for the configured one.
pub fn connect(scheme: &str, authority: &str) -> io::Result<Client> {
    let node = if authority.is_empty() {
        "of HADOOP_CONF_DIR"
    } else {
        authority
    };
    let unreachable =
        |cause: String| io::Error::other(format!("cannot reach the name node {node}: {cause}"));
    // The client would keep trying where it is refused.
    if authority.contains(':') {
        reach(authority).map_err(|error| unreachable(error.to_string()))?;
    }
    let settings = hadoop_site::settings()?;
    let (sender, outcomes) = mpsc::channel();
    let services = name_services(&settings);
    let attempts = services
        .iter()
        .map(|(_, nodes)| nodes.len())
        .max()
        .unwrap_or(1);
    for attempt in 0..attempts {
        let rotated = |(key, nodes): &(String, Vec<String>)| {
            (
                key.clone(),
                [
                    &nodes[attempt % nodes.len()..],
                    &nodes[..attempt % nodes.len()],
                ]
                .concat()
                .join(","),
            )
        };
        let builder = ClientBuilder::new().with_config(
            settings
                .clone()
                .into_iter()
                .chain(services.iter().map(rotated))
                .chain(missing_fallbacks(&settings)),
        );
        let builder = if authority.is_empty() {
            builder
        } else {
            builder.with_url(format!("{scheme}://{authority}"))
        };
        let sender = sender.clone();
        std::thread::spawn(move || sender.send(builder.build().and_then(first_answer)));
        match outcomes.recv_timeout(if attempt + 1 < attempts {
            HEAD_START
        } else {
            PATIENCE
        }) {
            Ok(Err(HdfsError::InvalidArgument(cause)))
                if cause.contains("No NameNode hosts")
                    && scheme == "hdfs"
                    && !authority.is_empty() =>
            {
                return connect(scheme, &format!("{authority}:{USUAL_PORT}"));
            }
            Ok(outcome) => {
                return outcome.map_err(|error| unreachable(translate(error).to_string()));
            }
            Err(_) => {}
        }
    }
    Err(unreachable(format!(
        "no answer in {} s",
        PATIENCE.as_secs()
    )))
}

fn first_answer(client: Client) -> Result<Client, HdfsError> {
    match client.get_file_info("/") {
        Ok(_) | Err(HdfsError::FileNotFound(_)) => Ok(client),
        Err(error) => Err(error),
    }
}

/// Each setting that lists the name nodes of a highly available service, with that list.
fn name_services(settings: &HadoopSettings) -> Vec<(String, Vec<String>)> {
    let lists = settings
        .iter()
        .filter(|(key, _)| key.starts_with("dfs.ha.namenodes."));
    lists
        .map(|(key, nodes)| {
            (
                key.clone(),
                nodes
                    .split(',')
                    .map(|node| node.trim().to_owned())
                    .collect(),
            )
        })
        .collect()
}

/// Unlike Hadoop, the client refuses a mount table with no fallback. These lead to where no file is.
fn missing_fallbacks(settings: &HadoopSettings) -> impl Iterator<Item = (String, String)> {
    settings.iter().filter_map(|(key, target)| {
        let fallback = format!("{}.linkFallback", key.split_once(".link./")?.0);
        (!settings.contains_key(&fallback)).then(|| {
            (
                fallback,
                format!("{}/.not-mounted", target.trim_end_matches('/')),
            )
        })
    })
}

pub fn translate(error: HdfsError) -> io::Error {
    match error {
        HdfsError::IOError(error) => error,
        HdfsError::FileNotFound(_) => {
            io::Error::new(io::ErrorKind::NotFound, "no such file or folder")
        }
        // The rest of a server's message is a Java stack trace.
        other => io::Error::other(
            other
                .to_string()
                .lines()
                .next()
                .unwrap_or_default()
                .to_owned(),
        ),
    }
}
