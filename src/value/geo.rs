//! The country and the network of an address, from databases in MaxMind's format.

use std::path::Path;

use anyhow::{Context, Result, bail};
use maxminddb::{MaxMindDbError, PathElement::Key, Reader};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::address;
use std::sync::atomic::{AtomicBool, Ordering};

/// Where MaxMind's and DB-IP's layouts have each, then where flat ones do.
const COUNTRY: [&[&str]; 4] = [
    &["country", "iso_code"],
    &["country_code"],
    &["country"],
    &["registered_country", "iso_code"],
];
const NETWORK: [&[&str]; 3] = [
    &["autonomous_system_number"],
    &["traits", "autonomous_system_number"],
    &["asn"],
];

/// The databases of `--geoip`. They are tried in order. Executors get a copy of their bytes.
#[derive(Debug, Default)]
pub struct Databases {
    readers: Vec<(Reader<DatabaseBytes>, DatabaseBytes)>,
    is_damaged: AtomicBool,
}

type DatabaseBytes = std::sync::Arc<[u8]>;

/// A value in a database, which is text or a number. Either is enough for the one member that is read.
#[derive(Deserialize)]
#[serde(untagged)]
enum GeoValue<'a> {
    Text(&'a str),
    Number(u32),
    Other(serde::de::IgnoredAny),
}

impl Databases {
    pub fn open(paths: &[impl AsRef<Path>]) -> Result<Databases> {
        let open = |path: &Path| {
            let bytes: DatabaseBytes = std::fs::read(path)?.into();
            match Reader::from_source(bytes.clone()) {
                Ok(reader) => Ok((reader, bytes)),
                Err(error) => bail!("it is damaged, or is no MaxMind database ({error})"),
            }
        };
        paths
            .iter()
            .map(AsRef::as_ref)
            .map(|path| open(path).with_context(|| format!("--geoip {}", path.display())))
            .collect::<Result<_>>()
            .map(Databases::of)
    }

    fn of(readers: Vec<(Reader<DatabaseBytes>, DatabaseBytes)>) -> Databases {
        Databases {
            readers,
            is_damaged: false.into(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.readers.is_empty()
    }

    /// Whether a look-up has failed so far.
    pub fn is_damaged(&self) -> bool {
        self.is_damaged.load(Ordering::Relaxed)
    }

    fn find<T>(
        &self,
        client: &[u8],
        paths: &[&[&str]],
        read: impl Fn(GeoValue) -> Option<T>,
    ) -> Option<T> {
        self.try_find(client, paths, read)
            .inspect_err(|_| self.is_damaged.store(true, Ordering::Relaxed))
            .ok()?
    }

    fn try_find<T>(
        &self,
        client: &[u8],
        paths: &[&[&str]],
        read: impl Fn(GeoValue) -> Option<T>,
    ) -> Result<Option<T>, MaxMindDbError> {
        let Some(client) = address::parse(client).map(|client| client.to_canonical()) else {
            return Ok(None);
        };
        for (reader, _) in self
            .readers
            .iter()
            .filter(|(reader, _)| client.is_ipv4() || reader.metadata().ip_version == 6)
        {
            let entry = reader.lookup(client)?;
            for path in paths.iter().filter(|_| entry.has_data()) {
                // A path into what is no map is the other layout's, and no damage.
                let is_map = path.len() == 1
                    || matches!(
                        entry.decode_path(&[Key(path[0])])?,
                        Some(GeoValue::Other(_))
                    );
                if is_map
                    && let Some(value) = entry
                        .decode_path(&path.iter().map(|name| Key(name)).collect::<Vec<_>>())?
                        .and_then(&read)
                {
                    return Ok(Some(value));
                }
            }
        }
        Ok(None)
    }

    /// As its ISO code.
    pub fn country(&self, client: &[u8]) -> Option<String> {
        self.find(client, &COUNTRY, |found| match found {
            GeoValue::Text(code) if code.len() == 2 => Some(code.to_ascii_uppercase()),
            _ => None,
        })
    }

    /// The number of its autonomous system.
    pub fn network(&self, client: &[u8]) -> Option<u32> {
        self.find(client, &NETWORK, |found| match found {
            GeoValue::Number(number) => Some(number),
            GeoValue::Text(text) => text.trim_start_matches("AS").parse().ok(),
            GeoValue::Other(_) => None,
        })
    }
}

/// A run has one set of them.
impl PartialEq for Databases {
    fn eq(&self, other: &Databases) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Serialize for Databases {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.readers.iter().map(|(_, bytes)| bytes))
    }
}

impl<'de> Deserialize<'de> for Databases {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Databases, D::Error> {
        let open = |bytes: DatabaseBytes| {
            Ok((
                Reader::from_source(bytes.clone()).map_err(serde::de::Error::custom)?,
                bytes,
            ))
        };
        Vec::<DatabaseBytes>::deserialize(deserializer)?
            .into_iter()
            .map(open)
            .collect::<Result<_, _>>()
            .map(Databases::of)
    }
}
