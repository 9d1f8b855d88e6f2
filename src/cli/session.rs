//! One run of a job, from its files to its report.

use std::ffi::{OsStr, OsString};
use std::io::{self, IsTerminal};
use std::sync::atomic::Ordering;
use std::time::Instant;

use anyhow::{Context, Result};

use super::args::Common;
use super::console::Console;
use super::output::Destinations;
use crate::engine::{self, Account, Job, Loaded, Options, Plan, Reader, Usage};
use crate::input::Place;
use crate::report::human_size;

/// Below this, starting threads takes longer than they save.
const WORTH_THREADS: u64 = 128 << 10;

pub struct Session<'a> {
    common: &'a Common,
    options: Options,
    console: Console,
    destinations: Destinations<'a>,
    /// Those of the look-up tables.
    accounts: Vec<Account>,
}

impl<'a> Session<'a> {
    /// Runs the job that `build` makes, which may first load look-up tables.
    pub fn run<J: Job>(common: &'a Common, build: impl FnOnce(&mut Session) -> Result<J>) -> Result<()> {
        let started = Instant::now();
        let places = inputs(&common.files)?;
        let destinations = Destinations::new(&common.output)?;
        destinations.spare(&places)?;
        let console = Console::new(&common.output);
        let mut session =
            Session { common, options: common.options(), console, destinations, accounts: Vec::new() };
        start_threads(common.running.threads, &places)?;
        let job = build(&mut session)?;
        session.execute(job, places, started)
    }

    /// Reads a look-up table, which must not be empty.
    pub fn load<R: Reader>(&mut self, reader: &R, name: &OsStr) -> Result<(R::State, R::Dialect)> {
        let places = engine::locate(&[name.to_owned()])?;
        if places.contains(&Place::Stdin) && inputs(&self.common.files)?.contains(&Place::Stdin) {
            return Err(Usage("standard input can only be read once".to_owned()).into());
        }
        self.destinations.spare(&places)?;
        let Loaded { state, dialect, account } = engine::load(reader, places, &self.options)?;
        self.console.account(&account);
        self.accounts.push(account);
        Ok((
            state,
            dialect.with_context(|| format!("{}: it is empty; expected {}", name.display(), R::EXPECTED))?,
        ))
    }

    fn execute<J: Job>(mut self, mut job: J, places: Vec<Place>, started: Instant) -> Result<()> {
        let cluster = self.common.cluster().map(|cluster| cluster.check(&places)).transpose()?;
        let mut seen = std::collections::HashSet::new();
        if let Some(twice) = places.iter().find(|&place| !seen.insert(place)) {
            self.console.warn(&format!("{twice} is given more than once, and is counted each time"));
        }
        let mut plan = Plan::new(&job, places, &self.options)?;
        job.bind(plan.first_dialect())?;
        let meter = &self.options.meter;
        let (state, account) = match &cluster {
            Some(spark) => {
                spark.divide(&mut plan)?;
                let progress = self.console.progress(plan.stored_len(), meter);
                engine::run(&job, &mut plan, |plan| spark.scan(&job, plan, meter, &progress))?
            }
            None => {
                let _progress = self.console.progress(plan.stored_len(), meter);
                let scan = |plan: &Plan<_>| engine::scan(&job, plan, 0..plan.splits.len(), meter);
                let (mut state, account) = engine::run(&job, &mut plan, scan)?;
                job.settle(&mut state);
                (state, account)
            }
        };
        let mut report = job.report(state)?;
        (report.input, report.filters) = (account.totals, self.common.filters());

        self.console.account(&account);
        report.warnings.iter().for_each(|warning| self.console.warn(warning));
        let (bytes, seconds) = (meter.load(Ordering::Relaxed) as f64, started.elapsed().as_secs_f64());
        let (read, rate) = (human_size(bytes), human_size(bytes / seconds));
        self.console.detail(&format!(
            "read {read} in {seconds:.3} s: {rate}/s, {:.0} lines/s",
            account.totals.lines as f64 / seconds
        ));
        self.accounts.push(account);
        self.destinations.write(&mut report, &mut self.accounts)
    }
}

fn inputs(names: &[OsString]) -> Result<Vec<Place>> {
    let places = match names {
        [] if io::stdin().is_terminal() => {
            return Err(Usage("give a FILE, or pipe one in; see --help".to_owned()).into());
        }
        [] => vec![Place::Stdin],
        names => engine::locate(names)?,
    };
    if places.iter().filter(|&place| *place == Place::Stdin).count() > 1 {
        return Err(Usage("standard input can only be read once".to_owned()).into());
    }
    Ok(places)
}

/// Starts rayon's pool, with this thread as a part of it.
fn start_threads(threads: Option<u16>, places: &[Place]) -> Result<()> {
    let len = |place: &Place| match place {
        Place::Local(path) => {
            std::fs::metadata(path).ok().filter(|file| file.is_file()).map(|file| file.len())
        }
        _ => None,
    };
    let is_small = || places.iter().map(len).sum::<Option<u64>>().is_some_and(|total| total < WORTH_THREADS);
    // Zero is rayon's word for all cores.
    let threads = threads.map_or_else(|| usize::from(is_small()), usize::from);
    // A process that runs several commands, as a benchmark or a fuzzer does, keeps the pool of its first.
    match rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread().build_global() {
        Err(error) if std::error::Error::source(&error).is_some() => {
            Err(error).context("cannot start threads; try a lower -j")
        }
        _ => Ok(()),
    }
}
