//! The time zone that a report is in.
//!
//! Its rules are those built into the binary, so that every machine of a cluster has the same. They come from jiff,
//! whose compact tables cost nothing at start-up.

use std::str::FromStr;

use jiff::Timestamp;
use jiff::tz::{TimeZone, TimeZoneDatabase};
use serde::{Deserialize, Serialize};

use super::clock;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Zone {
    /// Seconds east of UTC.
    Fixed(i64),
    Named(Rules),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Rules(TimeZone);

impl TryFrom<String> for Rules {
    type Error = &'static str;

    fn try_from(name: String) -> Result<Rules, Self::Error> {
        let found = TimeZoneDatabase::bundled()
            .get(&name)
            .ok()
            .filter(|zone| !zone.is_unknown());
        found
            .map(Rules)
            .ok_or("use a name such as Europe/Paris, or an offset such as +02:00")
    }
}

impl From<Rules> for String {
    fn from(Rules(zone): Rules) -> String {
        zone.iana_name().unwrap_or_default().to_owned()
    }
}

impl Default for Zone {
    fn default() -> Zone {
        Zone::Fixed(0)
    }
}

impl FromStr for Zone {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Zone, Self::Err> {
        match clock::offset(text.as_bytes()) {
            Some(east) => Ok(Zone::Fixed(east)),
            None => text.to_owned().try_into().map(Zone::Named),
        }
    }
}

impl Zone {
    /// Seconds east of UTC at that instant.
    #[inline]
    pub fn east(&self, utc: i64) -> i64 {
        match self {
            Zone::Fixed(east) => *east,
            Zone::Named(Rules(zone)) => zone
                .to_offset(Timestamp::from_second(utc).unwrap_or(Timestamp::MAX))
                .seconds()
                .into(),
        }
    }
}
