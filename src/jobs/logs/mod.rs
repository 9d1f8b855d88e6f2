//! `logs`: who asked a web server for what, and how it went.

mod counter;
mod field;
mod latency;
mod panel;
mod summary;
mod traffic;
mod worker;
mod zone;

use anyhow::Result;
use serde::{Deserialize, Serialize};
pub use zone::Zone;

use self::field::{FIELDS, Field};
use self::panel::Panel;
use self::traffic::{Overall, Traffic};
use self::worker::Worker;
use crate::engine::{Job, Reader, Reading};
use crate::formats::logs::{Dialect, Format};
use crate::formats::table::detect::Hints;
use crate::input::{self, Block, Framing};
use crate::question::filter::Test;
use crate::question::window::Window;
use crate::question::{Query, parts};
use crate::rdd::{Keyed, Shuffle};
use crate::report::Report;
use crate::value::tally::Tally;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Options {
    pub format: Option<Format>,
    pub strip_query: bool,
    pub forwarded: bool,
    pub full: bool,
    pub zone: Zone,
}

#[derive(Serialize, Deserialize)]
pub struct Logs {
    options: Options,
    /// Whether the result is the rows of `--by`, the only panel, rather than the report.
    grouped: bool,
    panels: Vec<Panel>,
    top: usize,
    tests: Vec<(Field, Test)>,
    window: Window,
}

impl Logs {
    pub fn new(query: &Query, options: Options) -> Result<Logs> {
        let by = FIELDS.keys(&query.by, |_| true)?;
        let (grouped, top) = (!by.is_empty(), query.order.top.unwrap_or(5));
        if !grouped {
            query.order.refuse_sorting()?;
        }
        let panels = match (grouped, options.full) {
            (true, _) => vec![Panel::grouped(by, &query.order)?],
            (false, true) => Panel::full_report(top)?,
            (false, false) => Vec::new(),
        };
        let conditions: Vec<_> = query.conditions.iter().map(field::spelled_out).collect();
        let tests = FIELDS.tests(&conditions, Field::nature)?;
        Ok(Logs { options, grouped, panels, top, tests, window: query.window.clone() })
    }
}

pub struct State {
    overall: Keyed<Overall>,
    ips: Keyed<u64>,
    resources: Keyed<u64>,
    /// Tagged with the status.
    statuses: Keyed<u64>,
    panels: Vec<Keyed<Traffic>>,
}

impl Reader for Logs {
    type Dialect = Dialect;
    type State = State;
    type Worker<'a> = Worker<'a>;

    const EXPECTED: &'static str =
        "an access log (common, combined, JSON lines, W3C or AWS; --log-format describes any other)";

    fn detect(&self, sample: &[u8], _: Hints) -> Result<Option<Reading<Dialect>>> {
        let format =
            self.options.format.clone().unwrap_or_else(|| Format::detect(input::lines(sample).take(200)));
        let (framing, name) =
            (if format == Format::W3c { Framing::Directed } else { Framing::Lines }, format.name());
        Ok(Some(Reading::lines(Dialect { format, forced: self.options.format.is_some() }, framing, name)))
    }

    fn new_state(&self) -> State {
        let (overall, ips, resources, statuses) = Default::default();
        State {
            overall,
            ips,
            resources,
            statuses,
            panels: self.panels.iter().map(|_| Keyed::default()).collect(),
        }
    }

    fn worker<'a>(&'a self, state: &'a State) -> Worker<'a> {
        Worker::new(self, state)
    }

    fn read(&self, worker: &mut Worker, reading: &Reading<Dialect>, block: &Block, tally: &mut Tally) {
        worker.read(&reading.dialect, block, tally);
    }
}

impl Job for Logs {
    const NAME: &'static str = "logs";

    fn settle(&self, state: &mut State) {
        for counts in [&mut state.ips, &mut state.resources] {
            parts::decode(counts, 1, |_| true);
        }
        self.panels.iter().zip(&mut state.panels).for_each(|(panel, rows)| panel.decode(rows));
    }

    fn tables(state: &mut State) -> Vec<&mut dyn Shuffle> {
        let fixed: [&mut dyn Shuffle; 4] =
            [&mut state.overall, &mut state.ips, &mut state.resources, &mut state.statuses];
        fixed.into_iter().chain(state.panels.iter_mut().map(|rows| rows as &mut dyn Shuffle)).collect()
    }

    fn prune(&self, state: &mut State) {
        summary::prune(self, state);
        self.panels.iter().zip(&mut state.panels).for_each(|(panel, rows)| panel.prune(rows));
    }

    fn report(&self, state: State) -> Result<Report> {
        summary::report(self, state)
    }
}
