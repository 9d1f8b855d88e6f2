//! The flags that are `logs`' own.

use std::sync::Arc;

use crate::formats::logs::LogSettings;
use crate::value::geo::Databases;

/// The flags that are `logs`' own.
#[derive(Clone, Debug, Default)]
pub struct LogOptions {
    pub settings: LogSettings,
    pub strip_query: bool,
    pub anonymises: bool,
    pub routes: Vec<String>,
    pub geoip: Arc<Databases>,
    pub full: bool,
    pub visits: bool,
    /// In microseconds.
    pub visit_gap: Option<i64>,
    /// Further extensions of assets, each after a dot.
    pub assets: Vec<String>,
    pub site: Vec<String>,
}
