//! One run of a saved report, from its file to its outputs.

use std::ffi::OsStr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use anyhow::Result;

use super::assemble;
use super::file::ReportFile;
use super::inputs::Inputs;
use super::params::Params;
use super::schedule::Schedule;
use super::tables::{self, TableInput, TableSpec};
use crate::cli::commands::ReportArgs;
use crate::cli::console::Console;
use crate::cli::output::{self, Destination, OutputFiles, OutputWriter, Status};
use crate::cluster::Spark;
use crate::engine;
use crate::input::Place;
use crate::question::UsageError;
use crate::report::{Document, Format};
use crate::session::{self, KeyOrder, Session, SessionCommand};

/// A report whose file has no fault of its own.
struct LoadedReport {
    title: String,
    params: Params,
    tables: Vec<TableSpec>,
    commands: Vec<SessionCommand>,
}

fn load(file: &ReportFile, set: &[(String, String)]) -> Result<LoadedReport> {
    let saved = file.parse()?;
    let params = Params::new(file, &saved, set)?;
    let (tables, commands): (Vec<TableSpec>, _) =
        tables::read(file, &saved, &params)?.into_iter().unzip();
    let title = match &saved.title {
        Some(title) => {
            let filled = params.fill_text(title.get_ref(), &tables[0].zone);
            filled.map_err(|cause| file.locate(title.span(), "").mistake(cause))?
        }
        None => file
            .path
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned(),
    };
    Ok(LoadedReport {
        title,
        params,
        tables,
        commands,
    })
}

/// Finds the faults that the text of a report has by itself. It opens no file.
#[cfg(feature = "fuzzing")]
pub fn check(text: &str) -> Result<()> {
    let file = ReportFile {
        path: "report.toml".into(),
        text: text.to_owned(),
    };
    load(&file, &[]).map(drop)
}

pub fn run(args: &ReportArgs) -> Result<Status> {
    let started = Instant::now();
    let console = Console::new(&args.verbosity);
    engine::prepare_for_limits();
    let file = ReportFile::read(&args.file)?;
    let LoadedReport {
        title,
        params,
        tables,
        mut commands,
    } = load(&file, &args.set)?;
    let destinations = destinations(args, &tables)?;
    let outputs = OutputFiles::new(
        destinations
            .iter()
            .map(|destination| ("-o", destination.path)),
    )?;
    outputs.spare(&[Place::Local(args.file.clone().into())])?;

    let meter = Arc::<AtomicU64>::default();
    for SessionCommand { options, .. } in &mut commands {
        options.memory = args.running.memory;
        options.partition_size = args.running.partition_size;
        options.meter = meter.clone();
    }
    let inputs = Inputs::new(file.folder(), &outputs);
    let places = locate(&tables, &commands, &inputs)?;
    let all_places = places.concat();
    let cluster = args
        .running
        .cluster()
        .map(|cluster| Spark::check(cluster, &all_places));
    let cluster = cluster.transpose()?;
    session::start_threads(args.running.threads, &all_places)?;

    let mut orders = Vec::new();
    for order in destinations
        .iter()
        .map(|destination| KeyOrder::of(destination.format))
    {
        if !orders.contains(&order) {
            orders.push(order);
        }
    }
    let schedule = Schedule {
        tables: &tables,
        places: &places,
        inputs: &inputs,
        orders: &orders,
        session: Session {
            cluster: cluster.as_ref(),
            monitor: &console,
            meter: &meter,
        },
        console,
    };
    let answered = schedule.run(commands)?;
    let mut documents = Vec::new();
    for destination in &destinations {
        documents.push(Document {
            title: title.clone(),
            params: params.values(),
            ..assemble::document(&tables, &answered, KeyOrder::of(destination.format))?
        });
    }

    for message in assemble::messages(&tables, &answered) {
        console.show(&message);
    }
    for warning in params.unused() {
        console.warn(&warning);
    }
    for (destination, document) in destinations.iter().zip(&mut documents) {
        warn_about_output(destination, document, console);
    }
    let lines = documents[0]
        .inputs
        .iter()
        .map(|(_, totals)| totals.lines)
        .sum();
    console.speed(meter.load(Ordering::Relaxed), lines, started.elapsed());
    let failed_checks = documents[0].failed_checks.clone();
    write(&destinations, documents)?;
    Ok(console.verdict(&failed_checks))
}

/// With several outputs, `--format` is for those whose names do not say theirs.
fn destinations<'a>(
    args: &'a ReportArgs,
    tables: &[TableSpec],
) -> Result<Vec<Destination<'a>>, UsageError> {
    let given = args.format.given();
    let mut destinations = Vec::new();
    if args.output.len() <= 1 {
        let path = args.output.first().map(|path| path.as_path());
        let format = given.or(path.map(Format::of_path)).unwrap_or(Format::Text);
        destinations.push(Destination::new(format, path)?);
    } else {
        let names = args.output.iter().map(|path| (Format::of_path(path), path));
        if given.is_some() && names.clone().all(|(named, _)| named != Format::Text) {
            return Err(UsageError(
                "--format has no use, since the name of each -o says its own".to_owned(),
            ));
        }
        for (named, path) in names {
            let format = given.filter(|_| named == Format::Text).unwrap_or(named);
            destinations.push(Destination::new(format, Some(path))?);
        }
    }
    let shown = tables.iter().filter(|table| table.is_shown).count();
    if shown > 1
        && destinations
            .iter()
            .any(|destination| destination.format.is_one_table())
    {
        return Err(UsageError(format!(
            "CSV, TSV, JSON lines and Parquet hold one table, and this report shows {shown}; write .xlsx, .html, .json or .md"
        )));
    }
    Ok(destinations)
}

/// The files of each table.
fn locate(
    tables: &[TableSpec],
    commands: &[SessionCommand],
    inputs: &Inputs,
) -> Result<Vec<Vec<Place>>> {
    let mut all = Vec::new();
    for (table, command) in tables.iter().zip(commands) {
        let mut places = Vec::new();
        if let TableInput::Input {
            files, location, ..
        } = &table.origin
        {
            for name in files {
                let found = inputs.locate(OsStr::new(name), &command.options.opening);
                places.extend(found.map_err(|error| location.explain(error))?);
            }
        }
        all.push(places);
    }
    Ok(all)
}

fn warn_about_output(destination: &Destination, document: &mut Document, console: Console) {
    if let Some(warning) = destination
        .path
        .and_then(Format::warning_about)
        .filter(|_| destination.format == Format::Text)
    {
        console.warn(&warning);
    }
    for section in &document.sections {
        if let Some(warning) = destination.format.warning(&section.report) {
            let warning = format!("{}: {warning}", section.name);
            console.warn(&warning);
            document.warnings.push(warning);
        }
    }
}

/// The files are all written or none is. Standard output cannot be taken back, so it comes last.
fn write(destinations: &[Destination], documents: Vec<Document>) -> Result<()> {
    let written = |(destination, document): (&Destination, Document)| {
        let mut out = destination.open()?;
        destination
            .format
            .write_document(document, destination.terminal(), &mut out)?;
        anyhow::Ok(out)
    };
    let (files, streams): (Vec<_>, Vec<_>) = destinations
        .iter()
        .zip(documents)
        .partition(|(destination, _)| destination.path.is_some());
    OutputWriter::commit_all(files.into_iter().map(written).collect::<Result<_>>()?)?;
    for stream in streams {
        output::allow_closed(written(stream).and_then(OutputWriter::commit))?;
    }
    Ok(())
}
