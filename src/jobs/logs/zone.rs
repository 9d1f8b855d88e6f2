//! The time zone that a report is in.

use std::str::FromStr;

use chrono::{DateTime, FixedOffset, Offset, SecondsFormat, TimeZone};
use chrono_tz::{TZ_VARIANTS, Tz};
use serde::{Deserialize, Serialize};

use crate::parse::time;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Zone {
    /// Seconds east of UTC.
    Fixed(i64),
    Named(Tz),
}

impl Default for Zone {
    fn default() -> Zone {
        Zone::Fixed(0)
    }
}

impl FromStr for Zone {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Zone, Self::Err> {
        let named = || {
            TZ_VARIANTS.iter().find(|zone| zone.name().eq_ignore_ascii_case(text)).copied().map(Zone::Named)
        };
        time::offset(text.as_bytes())
            .map(Zone::Fixed)
            .or_else(named)
            .ok_or("use a name such as Europe/Paris, or an offset such as +02:00")
    }
}

impl Zone {
    /// Seconds east of UTC at that instant.
    #[inline]
    pub fn east(self, utc: i64) -> i64 {
        match self {
            Zone::Fixed(east) => east,
            Zone::Named(zone) => {
                zone.offset_from_utc_datetime(&time::civil(utc)).fix().local_minus_utc().into()
            }
        }
    }

    pub fn rfc3339(self, utc: i64) -> Option<String> {
        let offset = FixedOffset::east_opt(self.east(utc) as i32)?;
        Some(
            DateTime::from_timestamp(utc, 0)?
                .with_timezone(&offset)
                .to_rfc3339_opts(SecondsFormat::Secs, true),
        )
    }
}
