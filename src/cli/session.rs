//! One run of a job, from its files to its report.

use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use anyhow::{Context, Result};
use hashbrown::HashSet;

use super::args::Common;
use super::console::Console;
use super::output::{Destinations, Outlet};
use crate::cluster::Spark;
use crate::engine::{
    self, Answer, Files, FinishedGroups, Job, Join, Lister, Loader, Options, Plan, ScanReport,
};
use crate::input::Place;
use crate::jobs::joins::{self, JoinOptions};
use crate::jobs::versus;
use crate::question::{ComparedSpans, Listing, Matching, Query, Request, Usage};
use crate::report::{Printer, Report, Table};
use crate::value::address;
use crate::value::cell::{Type, Value};

/// Below this, starting threads takes longer than they save.
const WORTH_THREADS: u64 = 128 << 10;
/// Threads that read from S3 mostly wait, so there are at least so many.
const REQUESTS_AT_ONCE: usize = 16;

/// The question of a command.
#[derive(Default)]
pub struct Asked {
    pub request: Request,
    pub joins: Vec<JoinOptions>,
    /// For the columns of those.
    pub matching: Matching,
    /// For the heading of a page.
    pub filters: Vec<String>,
}

/// Runs the job that `build` makes, which may look at the first file and load look-up tables.
pub fn run<J: Job>(
    common: &Common,
    asked: Asked,
    build: impl FnOnce(&Request, &mut Files, &mut Loader) -> Result<J>,
) -> Result<()> {
    let started = Instant::now();
    let console = Console::new(&common.output);
    let mut options = common.options();
    options.opening.mentions = asked.request.mentions();
    engine::prepare_for_limits();
    let places = inputs(&common.files, &options)?;
    let destinations = Destinations::new(&common.output)?;
    destinations.spare(&places)?;
    let cluster = common
        .cluster()
        .map(|cluster| Spark::check(cluster, &places))
        .transpose()?;
    start_threads(common.running.threads, &places)?;

    let reads_stdin = places.iter().any(Place::is_stdin);
    let check = |table: &[Place]| {
        if reads_stdin && table.iter().any(Place::is_stdin) {
            Err(Usage(ONCE.to_owned()).into())
        } else {
            Ok(destinations.spare(table)?)
        }
    };
    let mut files = Files::new(places, options.clone());
    let mut loader = Loader {
        options: &options,
        check: &check,
        scan_reports: Vec::new(),
    };
    let Asked {
        mut request,
        joins,
        matching,
        filters,
    } = asked;
    let prepared = (|| {
        let opened = joins::open(joins, matching, &mut request, &loader)?;
        let job = build(&request, &mut files, &mut loader)?;
        let joins = joins::load(opened, job.query(), &mut loader)?;
        anyhow::Ok((job, joins))
    })();
    // What the look-up tables showed may be why the rest failed.
    let mut scan_reports = loader.scan_reports;
    for scan_report in &scan_reports {
        console.scan_report(scan_report, false);
    }
    let (job, (joins, join_options)) = prepared?;
    let job: &dyn Job = &job;

    if let Some(warning) = counted_twice(&files.places) {
        console.warn(&warning);
    }
    let mut plan = Plan::new(job, files)?;
    if let Some(spark) = &cluster {
        spark.divide(&mut plan)?;
    }
    let mut scan = Scan {
        job,
        joins: &joins,
        plan: &mut plan,
        cluster: cluster.as_ref(),
        meter: &options.meter,
        console,
    };
    let (mut report, scan_report, printer) = scan.answer(&destinations)?;
    report.input = scan_report.totals;
    report.filters = filters;
    report.hides_addresses = job.hides_addresses();
    joins::report(&join_options, &joins, &scan_report, &mut report);
    report.warnings.extend(job.query().warnings.iter().cloned());
    report.warnings.extend(unused_zone(job.query()));
    report.warnings.extend(common.output.warning());
    report
        .warnings
        .extend(destinations.format().warning(&report));
    report
        .warnings
        .extend(printer.as_ref().and_then(Printer::warning));
    for mut slip in engine::unmet_equalities(job.query(), &joins, &plan, &scan_report) {
        if report.hides_addresses {
            slip = address::scrubbed(&slip);
        }
        report.warnings.push(slip);
    }

    console.scan_report(&scan_report, job.describes_input());
    // A plan may quote an address that was asked for.
    if !job.hides_addresses() {
        console.plan(job.query());
    }
    for warning in &report.warnings {
        console.warn(warning);
    }
    let bytes = options.meter.load(Ordering::Relaxed);
    console.speed(bytes, scan_report.totals.lines, started.elapsed());

    scan_reports.push(scan_report);
    add_provenance(&mut report, &plan, &scan_reports);
    destinations.write_rejects(&mut scan_reports)?;
    // Freeing the readings of many files takes a while, and the process need not wait for it.
    rayon::spawn(move || drop(plan));
    if let Some(printer) = printer {
        return printer.finish(report)?.commit();
    }
    let mut out = destinations.open()?;
    destinations
        .format()
        .write(&mut report, destinations.terminal(), &mut out)?;
    out.commit()
}

/// A plan that is ready to be scanned, here or on a cluster.
struct Scan<'a> {
    job: &'a dyn Job,
    joins: &'a [Join],
    plan: &'a mut Plan,
    cluster: Option<&'a Spark>,
    meter: &'a Arc<AtomicU64>,
    console: Console,
}

impl Scan<'_> {
    /// Listed records are printed on the way, by a printer that is still to be finished.
    fn answer(
        &mut self,
        destinations: &Destinations,
    ) -> Result<(Report, ScanReport, Option<Printer<Outlet>>)> {
        let Some(listing) = &self.job.query().listing else {
            let (kept, scan_report) = self.group()?;
            let answers = engine::answers(self.job.query(), kept, self.plan.memory)?;
            return Ok((report(self.job, answers, &scan_report)?, scan_report, None));
        };
        let terminal = destinations.terminal();
        let columns = listing.plan.shown().map(|output| output.column.clone());
        let out = destinations.open()?;
        let mut printer = Printer::new(destinations.format(), terminal, columns.collect(), out)?;
        let (set_aside, scan_report) =
            self.list(listing, terminal.is_some(), &mut |rows| printer.take(rows))?;
        if let Some(records) = set_aside {
            printer.take_table(&records)?;
        }
        Ok((
            Report::new("Records", Vec::new()),
            scan_report,
            Some(printer),
        ))
    }

    fn group(&mut self) -> Result<(Vec<FinishedGroups>, ScanReport)> {
        let Scan {
            job, joins, meter, ..
        } = *self;
        let progress = self.console.progress(self.plan.stored_len(), meter, true);
        if let Some(spark) = self.cluster {
            return engine::run(job, self.plan, |plan| {
                spark.scan(job, joins, plan, meter, &progress, &drop)
            });
        }
        let (finish, scan_report) = engine::run(job, self.plan, |plan| {
            engine::answer_here(job.query(), joins, plan, meter)
        })?;
        Ok((finish()?, scan_report))
    }

    /// Returns the records that could not be printed as they were read, if there are such.
    fn list(
        &mut self,
        listing: &Listing,
        is_watched: bool,
        print: &mut (dyn FnMut(&[u8]) -> io::Result<()> + Send),
    ) -> Result<(Option<Table>, ScanReport)> {
        let Scan {
            job,
            joins,
            meter,
            cluster,
            ..
        } = *self;
        // A bar would be drawn among the records.
        let progress = self.console.progress(
            self.plan.stored_len(),
            meter,
            !is_watched || !listing.streams(),
        );
        let mut print = |rows: &[u8]| print(rows);
        let mut lister = Lister::new(job.query(), listing, self.plan.memory, &mut print);
        let ((), scan_report) = engine::run(job, self.plan, |plan| {
            let Some(spark) = cluster else {
                return lister.scan_here(joins, plan, meter);
            };
            lister.start(true);
            let scanned = spark.scan(job, joins, plan, meter, &progress, &|parcel| {
                lister.receive(parcel)
            })?;
            lister.scanned(scanned.summaries)
        })?;
        drop(progress);
        Ok((lister.finish()?, scan_report))
    }
}

fn unused_zone(query: &Query) -> Option<String> {
    let has_instants = query
        .program
        .fields
        .iter()
        .any(|&(_, of)| of == Type::Instant);
    let is_unused = query.program.zone.is_some() && !has_instants;
    is_unused.then(|| "--tz has no effect, since the question uses no time of day".to_owned())
}

fn report(job: &dyn Job, mut answers: Vec<Answer>, scan_report: &ScanReport) -> Result<Report> {
    let ends = |period: usize| {
        ["min", "max"].map(|end| answers[period].figure(end).unwrap_or(Value::Null))
    };
    let period = job.query().period.map(ends);
    let comparisons = versus::members(job.query(), &mut answers)?;
    let repeated_sums = joins::repeated_sums(job.query(), &mut answers)?;
    let mut report = job.report(answers, scan_report)?;
    report.warnings.extend(repeated_sums);
    report
        .warnings
        .extend(versus::warnings(job.query(), scan_report.dates));
    report.members.splice(..0, comparisons);
    report.period = period;
    report.comparison = job
        .query()
        .comparisons
        .spans
        .as_ref()
        .map(ComparedSpans::describe);
    Ok(report)
}

/// A page may be sent to anyone, so it names files without their folders.
fn add_provenance(report: &mut Report, plan: &Plan, scan_reports: &[ScanReport]) {
    let bare = |name: &str| {
        name.rsplit(std::path::is_separator)
            .next()
            .unwrap_or(name)
            .to_owned()
    };
    let names = plan.sources.iter().map(|source| &source.name);
    report.files = names.clone().map(|name| bare(name)).collect();

    let without_folder = |message: &String| {
        let shortened = |name: &String| Some(bare(name) + message.strip_prefix(name)?);
        names
            .clone()
            .find_map(shortened)
            .unwrap_or_else(|| message.clone())
    };
    let mut warnings = Vec::new();
    for scan_report in scan_reports {
        warnings.extend(scan_report.warnings.iter().map(without_folder));
        report
            .left_out
            .extend(scan_report.left_out.iter().map(without_folder));
    }
    report.warnings.splice(..0, warnings);

    if report.hides_addresses {
        let texts = [
            &mut report.files,
            &mut report.filters,
            &mut report.warnings,
            &mut report.left_out,
        ];
        for text in texts.into_iter().flatten() {
            *text = address::scrubbed(text);
        }
    }
}

const ONCE: &str = "standard input can only be read once";

fn inputs(names: &[OsString], options: &Options) -> Result<Vec<Place>> {
    if names.is_empty() && io::stdin().is_terminal() {
        return Err(Usage("give a FILE, or pipe one in; see --help".to_owned()).into());
    }
    if names.iter().filter(|&name| name == "-").count() > 1 {
        return Err(Usage(ONCE.to_owned()).into());
    }
    let stdin = ["-".into()];
    engine::locate(
        if names.is_empty() { &stdin } else { names },
        &options.opening,
    )
}

/// Starts rayon's pool, with this thread as a part of it.
fn start_threads(threads: Option<u16>, places: &[Place]) -> Result<()> {
    let len = |place: &Place| match place {
        Place::Local(path) => std::fs::metadata(path)
            .ok()
            .filter(|file| file.is_file())
            .map(|file| file.len()),
        _ => None,
    };
    let is_small = || {
        let mut total = 0;
        for place in places {
            match len(place) {
                Some(len) if total + len < WORTH_THREADS => total += len,
                _ => return false,
            }
        }
        true
    };
    // Zero is rayon's word for all cores.
    let usual = || {
        if places.iter().any(|place| matches!(place, Place::S3(_))) {
            std::thread::available_parallelism()
                .map_or(1, usize::from)
                .max(REQUESTS_AT_ONCE)
        } else {
            usize::from(is_small())
        }
    };
    let threads = threads.map_or_else(usual, usize::from);
    // A process that runs several commands, as a benchmark or a fuzzer does, keeps the pool of its first.
    match rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .use_current_thread()
        .build_global()
    {
        Err(error) if std::error::Error::source(&error).is_some() => {
            Err(error).context("cannot start threads; try a lower -j")
        }
        _ => Ok(()),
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
