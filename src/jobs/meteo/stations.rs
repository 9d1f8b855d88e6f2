//! NOAA's fixed-width list of stations.

use anyhow::Result;
use hashbrown::HashMap;
use parking_lot::Mutex;

use crate::engine::{Reader, Reading};
use crate::formats::table::detect::Hints;
use crate::input::{self, Block, Framing};
use crate::value::reason::Reason;
use crate::value::tally::Tally;
use crate::value::text;

/// Names by id.
pub type Stations = HashMap<Vec<u8>, String>;

pub struct StationList;

impl Reader for StationList {
    type Dialect = ();
    type State = Mutex<Stations>;
    type Worker<'a> = &'a Mutex<Stations>;

    const EXPECTED: &'static str =
        "ghcnd-stations.txt, with the id in columns 1-11 and the name in columns 42-71";

    fn detect(&self, _: &[u8], _: Hints) -> Result<Option<Reading<()>>> {
        Ok(Some(Reading::lines((), Framing::Lines, "list of stations")))
    }

    fn new_state(&self) -> Self::State {
        Mutex::default()
    }

    fn worker<'a>(&'a self, state: &'a Self::State) -> Self::Worker<'a> {
        state
    }

    fn read(&self, stations: &mut &Mutex<Stations>, _: &Reading<()>, block: &Block, tally: &mut Tally) {
        for line in input::lines(block.text()) {
            tally.lines += 1;
            if matches!(line.trim_ascii(), [] | [b'#', ..]) {
                continue;
            }
            let Some((id, name)) = station(&text::decode(text::without_bom(line))) else {
                tally.reject(line, Reason::new("no id, latitude and longitude in columns 1-30"));
                continue;
            };
            tally.records += 1;
            // Blocks come in any order, so of two names for an id the lesser is kept, not the first.
            let mut stations = stations.lock();
            if !name.is_empty() && stations.get(id.as_bytes()).is_none_or(|known| name < *known) {
                stations.insert(id.into_bytes(), name);
            }
        }
    }
}

fn station(line: &str) -> Option<(String, String)> {
    let columns = |first: usize, last: usize| {
        line.chars().take(last).skip(first - 1).collect::<String>().trim().to_owned()
    };
    let has_position =
        [columns(12, 20), columns(21, 30)].iter().all(|degrees| degrees.parse::<f32>().is_ok());
    has_position.then(|| (columns(1, 11), columns(42, 71)))
}
