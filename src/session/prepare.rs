//! Binds a command to its files: builds its job, loads its look-up tables and plans its scan.

use anyhow::Result;
use hashbrown::HashSet;

use super::command::SessionCommand;
use crate::engine::{Files, Job, Join, Loader, Locate, PlannedQuery, ScanPlan, ScanReport};
use crate::input::Place;
use crate::jobs::joins::{self, JoinOptions};

/// A command that is ready to be scanned for.
pub struct PreparedCommand {
    pub job: Box<dyn Job>,
    pub plan: ScanPlan,
    /// Whether Spark is to scan it, if there is a cluster.
    pub is_remote: bool,
    pub(super) joins: Vec<Join>,
    pub(super) join_options: Vec<JoinOptions>,
    pub(super) filters: Vec<String>,
    pub(super) has_source_zone: bool,
    /// Set if some lines may be in two of its files.
    pub(super) overlap: Option<String>,
}

impl PreparedCommand {
    /// `locate` finds look-up tables. What reading those showed is added to `lookups`, even if the rest then fails, since
    /// it may be why.
    pub fn new(
        command: SessionCommand,
        places: Vec<Place>,
        locate: &Locate,
        lookups: &mut Vec<ScanReport>,
    ) -> Result<PreparedCommand> {
        let SessionCommand {
            mut request,
            mut options,
            joins,
            matching,
            filters,
            build,
        } = command;
        options.opening.mentions = request.mentions();
        let mut files = Files::new(places, options.clone());
        let mut loader = Loader {
            options: &options,
            locate,
            scan_reports: lookups,
        };
        let opened = joins::open(joins, matching, &mut request, &loader)?;
        let job = build(&request, &mut files, &mut loader)?;
        let (joins, join_options) = joins::load(opened, job.query().shown(), &mut loader)?;
        Ok(PreparedCommand {
            overlap: counted_twice(&files.places),
            plan: ScanPlan::new(&*job, files)?,
            is_remote: false,
            has_source_zone: options.hints.source_zone.is_some(),
            job,
            joins,
            join_options,
            filters,
        })
    }

    pub(super) fn planned(&self) -> PlannedQuery<'_> {
        let query = self.job.query();
        PlannedQuery {
            query,
            // A query whose sessions are its result leaves the joins to those.
            joins: &self.joins[..query.joins.len()],
            plan: &self.plan,
        }
    }
}

/// A file may be given twice, or lie beside its own archive, as while logs are rotated.
fn counted_twice(places: &[Place]) -> Option<String> {
    let names: Vec<String> = places.iter().map(Place::to_string).collect();
    let mut seen = HashSet::new();
    if let Some(twice) = names.iter().find(|name| !seen.insert(name.as_str())) {
        return Some(format!(
            "{twice} is given more than once, and is counted each time"
        ));
    }
    names.iter().find_map(|name| {
        let (plain, ending) = name.rsplit_once('.')?;
        let is_copy = ["gz", "zst", "bz2", "xz"].contains(&ending) && seen.contains(plain);
        is_copy.then(|| format!("{name} may have the same lines as {plain}, and both are counted"))
    })
}
