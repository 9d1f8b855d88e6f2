//! Runs any job over any files: detect each file, scan in parallel, then review what the scan showed.

mod ambiguity;
mod plan;
mod review;
mod scan;
mod summary;

use std::ffi::OsString;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use anyhow::Result;
pub use plan::{Plan, Reading};
pub use review::Account;
pub use scan::{Scanned, scan};
use serde::Serialize;
use serde::de::DeserializeOwned;
pub use summary::SplitSummary;

use crate::formats::table::detect::Hints;
use crate::input::{self, Block, Encoding, Place};
use crate::rdd::Shuffle;
use crate::report::Report;
use crate::value::conventions::{DateOrder, DecimalMark};
use crate::value::tally::Tally;

/// Reads one kind of file into a state that all threads share.
pub trait Reader: Sync {
    /// What detection finds: a plain value that goes to every partition of the file.
    type Dialect: Send + Sync + Serialize + DeserializeOwned;
    type State: Sync;
    /// One thread's memory. All that it took in is in the state once it is dropped.
    type Worker<'a>
    where
        Self: 'a;

    /// What a good line looks like, for when there is none.
    const EXPECTED: &'static str;

    /// `None` if the sample holds nothing but blank rows and comments.
    fn detect(&self, sample: &[u8], hints: Hints) -> Result<Option<Reading<Self::Dialect>>>;

    fn new_state(&self) -> Self::State;

    fn worker<'a>(&'a self, state: &'a Self::State) -> Self::Worker<'a>;

    fn read(
        &self,
        worker: &mut Self::Worker<'_>,
        reading: &Reading<Self::Dialect>,
        block: &Block,
        tally: &mut Tally,
    );

    /// Whether swapping days and months could change the result.
    fn depends_on_date_order(&self) -> bool {
        false
    }
}

/// A subcommand. Its state is a set of keyed tables, so threads and executors merge it in the same way.
pub trait Job: Reader + Serialize + DeserializeOwned {
    const NAME: &'static str;

    /// Learns what it needs from the first file's dialect, before anything is read.
    fn bind(&mut self, _first: Option<&Self::Dialect>) -> Result<()> {
        Ok(())
    }

    /// After a scan: brings keys to their final form, and derives what must outlive pruning.
    fn settle(&self, _state: &mut Self::State) {}

    fn tables(state: &mut Self::State) -> Vec<&mut dyn Shuffle>;

    /// Given all there is of some of the keys, drops those that cannot be in the report.
    fn prune(&self, _state: &mut Self::State) {}

    fn report(&self, state: Self::State) -> Result<Report>;
}

/// What the user said about reading.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub hints: Hints,
    pub encoding: Option<Encoding>,
    pub date_order: Option<DateOrder>,
    pub decimal: Option<DecimalMark>,
    pub strict: bool,
    pub keep_rejects: bool,
    pub partition_size: Option<usize>,
    /// Counts the bytes read.
    pub meter: Arc<AtomicU64>,
}

/// A mistake in the command rather than in the data.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Usage(pub String);

/// Scans with `execute` until a scan stands. A file is read again when its late lines overturn what its first
/// ones suggested, or when a guessed cut between two splits proves wrong.
pub fn run<R: Reader>(
    reader: &R,
    plan: &mut Plan<R::Dialect>,
    mut execute: impl FnMut(&Plan<R::Dialect>) -> Result<Scanned<R::State>>,
) -> Result<(R::State, Account)> {
    let mut round = 0;
    loop {
        let Scanned { state, summaries } = execute(plan)?;
        if let Some(account) = review::review(reader, plan, summaries, round)? {
            return Ok((state, account));
        }
        round += 1;
    }
}

/// The files that `names` stand for, in order.
pub fn locate(names: &[OsString]) -> Result<Vec<Place>> {
    Ok(names.iter().map(|name| input::locate(name)).collect::<Result<Vec<_>, _>>()?.concat())
}

/// A look-up table that was read whole on this machine.
pub struct Loaded<R: Reader> {
    pub state: R::State,
    pub dialect: Option<R::Dialect>,
    pub account: Account,
}

/// Reads a look-up table. It has a layout and an encoding of its own, whatever the user said of the main input.
pub fn load<R: Reader>(reader: &R, places: Vec<Place>, options: &Options) -> Result<Loaded<R>> {
    let options =
        Options { hints: Hints::default(), encoding: None, meter: Arc::default(), ..options.clone() };
    let mut plan = Plan::new(reader, places, &options)?;
    let (state, account) =
        run(reader, &mut plan, |plan| scan(reader, plan, 0..plan.splits.len(), &options.meter))?;
    let dialect = plan.files.into_iter().find_map(|file| Some(file.reading?.dialect));
    Ok(Loaded { state, dialect, account })
}
