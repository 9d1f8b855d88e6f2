//! The names of stations, from NOAA's list.

use std::collections::BTreeMap;
use std::ffi::OsStr;

use anyhow::Result;

use crate::engine::{Detect, Loader};
use crate::formats::table::detect::Hints;
use crate::formats::{Dialect, ReadPlan};
use crate::input::{Framing, Sample};
use crate::question::{KeyNotes, Query};

/// Detects NOAA's list of stations.
struct StationList(Query);

impl Detect for StationList {
    fn expected(&self) -> &'static str {
        "ghcnd-stations.txt, with the id in columns 1-11 and the name in columns 42-71"
    }

    fn query(&self) -> &Query {
        &self.0
    }

    fn detect(&self, _: &Sample, _: &Hints) -> Result<Option<ReadPlan>> {
        Ok(Some(ReadPlan::new(
            Dialect::Stations,
            Framing::Lines,
            "list of stations",
        )))
    }
}

/// Of two names for an id, the lesser comes first.
pub fn load_stations(file: &OsStr, loader: &mut Loader) -> Result<KeyNotes> {
    let mut names = BTreeMap::<String, Vec<String>>::new();
    let list = StationList(Query::of_distinct(&["id", "name"]));
    for [id, name] in loader.distinct_rows(&list, file)? {
        let known = names.entry(id).or_default();
        if !name.is_empty() {
            known.push(name);
        }
    }
    Ok(names.into())
}
