//! The flags that are `logs`' own.

use crate::formats::logs::Format;
use crate::value::zone::Zone;

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub format: Option<Format>,
    pub strip_query: bool,
    pub forwarded: bool,
    pub full: bool,
    pub zone: Zone,
}
