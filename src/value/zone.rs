//! Time zones: the one that a report is in, and that of times which are written with none.
//!
//! Its rules are those built into the binary, so that every machine of a cluster has the same. They come from jiff,
//! whose compact tables cost nothing at start-up.

use std::str::FromStr;

use jiff::Timestamp;
use jiff::tz::{TimeZone, TimeZoneDatabase};
use serde::{Deserialize, Serialize};

use super::clock::{self, DAY};
use super::tally::{Finding, Tally};

/// A time zone: a fixed offset, or a name with its rules.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Zone {
    /// Seconds east of UTC.
    Fixed(i64),
    Named(ZoneRules),
}

/// The offsets that a named zone has had.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct ZoneRules(TimeZone);

impl TryFrom<String> for ZoneRules {
    type Error = &'static str;

    fn try_from(name: String) -> Result<ZoneRules, Self::Error> {
        let found = TimeZoneDatabase::bundled()
            .get(&name)
            .ok()
            .filter(|zone| !zone.is_unknown());
        found
            .map(ZoneRules)
            .ok_or("use a name such as Europe/Paris, or an offset such as +02:00")
    }
}

impl From<ZoneRules> for String {
    fn from(ZoneRules(zone): ZoneRules) -> String {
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
            Zone::Named(ZoneRules(zone)) => zone
                .to_offset(Timestamp::from_second(utc).unwrap_or(Timestamp::MAX))
                .seconds()
                .into(),
        }
    }
}

/// What a time that has no zone is taken for.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Zoneless {
    Utc,
    /// UTC too, but the user is told.
    #[default]
    Doubted,
    In(Zone),
}

impl Zoneless {
    /// The instant at which a clock read `local`. Both are in seconds since 1970.
    ///
    /// Around a change of the clocks, a reading may come twice or never. The offset before the change is then used.
    pub fn to_utc(&self, local: i64, tally: &mut Tally) -> i64 {
        let zone = match self {
            Zoneless::Utc => return local,
            Zoneless::Doubted => {
                tally.note(Finding::ZONELESS_TIME);
                return local;
            }
            Zoneless::In(zone) => zone,
        };
        tally.note(Finding::ZONED_BY_FLAG);
        let [before, after] = [local - DAY, local + DAY].map(|near| zone.east(near));
        if before == after {
            return local - before;
        }
        match [before, after].map(|east| zone.east(local - east) == east) {
            [false, true] => local - after,
            [true, false] => local - before,
            _ => {
                tally.note(Finding::TIME_AT_CHANGE);
                local - before
            }
        }
    }
}
